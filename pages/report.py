from collections.abc import Callable
from functools import partial

import streamlit as st

from lasdesign_core.output import words
from lasdesign_core.output.report import report_html
from lasdesign_core.output.spreadsheets import allocation_csv, workbook
from lasdesign_ui.panels.design import proof_badge, way_out
from lasdesign_ui.shell.frame import page
from lasdesign_ui.shell.toolbar import link_box
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets.charts import dose_axis
from lasdesign_ui.widgets.text import file_name, show_table, styled

with page("report", whole_sequence=True) as designs:
    scenario, final, state = designs.scenario, designs.final, session()
    results = [design.result for design in designs.sequence if design]
    log_axis, ready = dose_axis(scenario.trial).log, designs.settled and not state.mistakes
    with st.container(horizontal=True, vertical_alignment="center", key="status"):
        st.header("Send it on", anchor=False, width="content")
        proof_badge(final)
    downloads: list[tuple[str, str, Callable[[], str | bytes], str]] = [
        (
            "Report",
            ".html",
            lambda: report_html(scenario, results, log_axis, final.listed if final else None),
            "Opens offline, and prints on A4.",
        ),
        (
            "Workbook",
            ".xlsx",
            lambda: workbook(scenario, results),
            "Every design and figure, for Excel.",
        ),
        (
            "Allocation",
            ".csv",
            lambda: allocation_csv(scenario.trial, results[-1]),
            "Doses and patients alone.",
        ),
    ]
    for column, (title, ending, content, purpose) in zip(st.columns(3), downloads, strict=True):
        column.download_button(
            f"{title} ({ending})",
            content,
            file_name(scenario, ending),
            on_click="ignore",
            type="primary" if ending == ".html" else "secondary",
            icon=":material/download:",
            disabled=not ready or (ending == ".csv" and not designs.allocation),
            width="stretch",
        )
        column.caption(purpose if designs.settled else "Ready once every design is settled.")
    st.subheader("A link to this scenario", anchor=False)
    link_box("save-for-link")
    if final and not final.result.allocation:
        way_out(final)
    elif final:
        st.subheader("For the protocol", anchor=False)
        key = scenario, final.result.allocation, final.result.efficiency, final.proof
        styled(
            state.memo("paragraph", key, partial(words.protocol_paragraph, scenario, final.result)),
            "prose",
        )
    st.subheader("Assumptions", anchor=False)
    assumptions = words.assumptions(scenario).items()
    show_table([{"Input": name, "Assumed": text} for name, text in assumptions], "Assumptions")
