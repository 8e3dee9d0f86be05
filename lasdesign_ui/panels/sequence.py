"""The designs w0* … wK*, and what each constraint cost and saved."""

import streamlit as st

from lasdesign_core.output.tables import result_tables
from lasdesign_core.planning.sequence import stage_titles
from lasdesign_ui.answers.designs import Designs
from lasdesign_ui.panels.design import design_cards
from lasdesign_ui.widgets.text import show_table

# A browser slows down under more charts than this; the table lists every design.
_MOST_CHARTS = 24


def sequence_panel(designs: Designs) -> None:
    scenario, titles = designs.scenario, stage_titles(designs.scenario)
    shown = {}
    for step, design in enumerate(designs.sequence[:_MOST_CHARTS]):
        last = designs.last_shown(key := f"step-{step}")
        # Redrawing these charts would keep the browser from showing the recommended design.
        waits = last and design and last.result != design.result and designs.work.put_off()
        shown[f"w{step}* · {titles[step]}"] = designs.or_last(key, None if waits else design)
    design_cards(shown, "step", across=2)
    if len(designs.sequence) > _MOST_CHARTS:
        st.caption(f"The first {_MOST_CHARTS} designs are charted. The table has them all.")
    results = [design.result if design else None for design in designs.sequence]
    working = [bool(design and design.working) for design in designs.sequence]
    show_table(result_tables.sequence_rows(scenario, results, working), "The sequence of designs")
    if scenario.constraints:
        st.subheader("What each constraint cost and saved", anchor=False)
        show_table(
            result_tables.price_rows(scenario, results), "What each constraint cost and saved"
        )
