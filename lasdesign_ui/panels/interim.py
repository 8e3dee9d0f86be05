"""A trial under way: the decision first, then the ladder, the outcomes, the fit and the rest."""

import html

import streamlit as st

from lasdesign_core.analysis.observations import Observations
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.next_step import Review
from lasdesign_core.output import conduct_tables
from lasdesign_core.output.ladder_picture import ladder_html
from lasdesign_core.scenario.models.base import TOXICITY
from lasdesign_ui.answers.designs import Design, Designs
from lasdesign_ui.answers.studies import review_ticket
from lasdesign_ui.inputs.conduct import conduct_inputs
from lasdesign_ui.inputs.outcomes import cohort_form, has_outcomes, outcome_table
from lasdesign_ui.inputs.uploads import current_reading, show_reading
from lasdesign_ui.panels.fit import fit_panel, unguarded_panel
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets.text import as_sentence, literal, show_error, show_table, styled


def interim_panel(designs: Designs) -> Design | None:
    """Returns the plan as it stands: once there are outcomes, that of the continued trial."""
    scenario, trial = designs.scenario, designs.scenario.trial
    if not has_outcomes(trial):
        return designs.final
    try:
        seen = Observations.of(trial, scenario.document.outcomes)
    except InputError as error:
        show_error(f"The saved outcomes do not fit this model and its groups. {as_sentence(error)}")
        st.button("Remove the outcomes", on_click=session().write, args=(("outcomes",), None))
        return designs.final
    if not trial.has(TOXICITY):
        return unguarded_panel(designs, seen)
    ticket = review_ticket(designs)
    found: Review | None = None if ticket.error or session().mistakes else ticket.latest
    _decision(found, is_working=not ticket.finished)
    shown = designs.or_last("ladder", found)
    left, right = st.container(key="chart-and-table").columns(2, gap="medium")
    with left, st.container(key="ladder"):
        if shown:
            st.html(ladder_html(shown))
    if found and found.paths:
        with right:
            _what_if(found)
    if found and found.step.decision == "treat":
        cohort_form(trial, found.step)
    elif found and found.step.decision == "wait":
        st.caption("Move the pending patients to their outcomes in the table below.")
    if found:
        show_table(conduct_tables.step_rows(found), "By step")
        st.caption(conduct_tables.step_note(found))
    st.subheader("Outcomes so far", anchor=False)
    outcome_table(trial, shown.ladder.doses.tolist() if shown else ())
    st.caption("Outcomes are saved in the scenario file, and never go into a link.")
    if found and len(seen.doses):
        _fit_and_plan(designs, seen, found)
    if found:
        rule = found.now.rule(found.ladder, Watch(), is_live=True)
        show_table(conduct_tables.decision_rows(rule), "Decision table")
    st.subheader("How the trial is run", anchor=False)
    conduct_inputs(scenario)
    if not len(seen.doses):
        return designs.final
    if found and found.ongoing and found.whole_plan:
        return Design(found.ongoing, found.whole_plan)
    return None


def _decision(found: Review | None, is_working: bool) -> None:
    """An earlier decision is never left standing, not even faded."""
    tone, first, rest = "calm", "Working on the decision" if is_working else "No decision", ""
    if session().mistakes:
        first, rest = "No decision", ": mend the mistake in the inputs first."
    elif found:
        upload, step = current_reading("outcomes"), found.step
        is_doubtful = step.needs_care or bool(upload and upload.warnings)
        is_go = step.decision == "treat" or step.selected is not None
        tone = (
            "stop" if step.decision == "stop" else "safe" if is_go and not is_doubtful else "care"
        )
        first, colon, rest = step.reason.partition(": ")
        rest = colon + rest
    sentence = f"<b>{html.escape(first)}</b>{html.escape(rest)}"
    with st.container(key="decision", gap="xsmall"):
        st.html(f'<div class="las-decision {tone}" role="status">{sentence}</div>')
        if found and found.step.notes:
            st.caption(literal(" ".join(found.step.notes)))
        show_reading("outcomes")


def _what_if(found: Review) -> None:
    styled("What if, in this cohort", "name")
    show_table(conduct_tables.path_rows(found), "What if")
    if found.ladder.has_efficacy:
        st.caption("Responses can change the dose, but not its ceiling.")


def _fit_and_plan(designs: Designs, seen: Observations, found: Review) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        fit_panel(designs.scenario, seen, found.theta)
    if rows := conduct_tables.remaining_rows(found):
        with right:
            st.subheader("The patients who remain", anchor=False)
            show_table(rows, "The patients who remain")
            st.caption(conduct_tables.remaining_note(found))
