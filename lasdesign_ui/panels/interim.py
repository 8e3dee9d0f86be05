"""The fit to the outcomes so far, and where the patients who remain should go."""

from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from lasdesign_core.analysis.fit import Fit, fit_outcomes, refitted
from lasdesign_core.analysis.observations import Observations, categorical_model
from lasdesign_core.basics.errors import InputError
from lasdesign_core.conduct.remaining import additions, continued, next_cohort, plan_the_rest
from lasdesign_core.output import result_tables, words
from lasdesign_core.output.axis import BLUE, GREY
from lasdesign_core.output.design_chart import design_chart, fit_chart
from lasdesign_core.planning.result import Arm, arms_of, counts_of
from lasdesign_core.running.keyed_jobs import job
from lasdesign_core.scenario.constraints.cohort import Cohort
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.answers.designs import Design, Designs
from lasdesign_ui.answers.page_work import options
from lasdesign_ui.inputs.trial_tables import (
    has_outcomes,
    observations,
    outcome_inputs,
    outcomes_csv,
)
from lasdesign_ui.panels.design import proof_badge, way_out
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.charts import chart_and_table, dose_axis, draw
from lasdesign_ui.widgets.fields import local
from lasdesign_ui.widgets.text import file_name, show_note, show_table, show_warning, shown_mistake

Arms = tuple[Arm, ...]


@dataclass(slots=True)
class InterimInputs:
    group: int = 0
    use_fit: bool = True
    # By the scenario's own cohort size.
    cohort: dict[int, int] = field(default_factory=dict)
    no_skipping: bool = False


def interim_panel(designs: Designs) -> Design | None:
    """Returns the plan as it stands: once there are outcomes, that of the continued trial."""
    scenario, trial, seen = designs.scenario, designs.scenario.trial, None
    if not has_outcomes(trial):
        return designs.final
    # A column that is out of sight would not be filled in.
    width = len(categorical_model(trial).categories) + bool(trial.group_names)
    left, right = st.columns([width + 1.5, 3] if width > 3 else 2, gap="medium")
    with left:
        st.subheader("Outcomes so far", anchor=False)
        outcome_inputs(trial)
        with shown_mistake():
            seen = observations(trial)
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.download_button(
                "Keep as CSV",
                partial(outcomes_csv, trial, seen) if seen else b"",
                file_name(scenario, "-outcomes.csv"),
                on_click="ignore",
                icon=":material/download:",
                disabled=seen is None,
            )
            st.caption("Outcomes are in neither the file nor the link, so a reload loses them.")
    with right:
        st.subheader("The fit", anchor=False)
        if seen is None:
            show_note("Type or upload the number of patients with each outcome at each dose.")
            return designs.final
        fit = _fit(scenario, seen)
    if fit:
        estimates = result_tables.estimate_rows(trial, fit.targets + fit.parameters, "Estimate")
        with left if width > 3 else right:
            show_table(estimates[: len(fit.targets)], "The fitted doses")
            with st.expander("The fitted parameters", expanded=not fit.targets):
                show_table(estimates[len(fit.targets) :], "The fitted parameters")
    with shown_mistake():
        return _remaining(designs, seen, fit)
    return None


def _fit(scenario: Scenario, seen: Observations) -> Fit | None:
    key = scenario, seen.doses.tobytes(), seen.counts.tobytes()
    try:
        fit = session().memo("fit", key, lambda: fit_outcomes(scenario, seen))
    except InputError as error:
        show_warning(f"{words.capitalised(str(error))}.")
        return None
    if fit.note:
        show_warning(fit.note)
    group, groups = 0, dict(enumerate(scenario.trial.group_names))
    if groups:
        group = fields.choice(
            local(InterimInputs, "group"), "Curves of", groups, radio=True, horizontal=True
        )
    chart = fit_chart(dose_axis(scenario.trial.including(seen.doses)), fit.theta, seen, 250, group)
    draw(chart, "fit", "The fitted curves over the observed shares")
    st.caption("Points are the observed shares. The faint curves are those assumed in planning.")
    return fit


def _remaining(designs: Designs, seen: Observations, fit: Fit | None) -> Design | None:
    heading = st.container(horizontal=True, vertical_alignment="center", key="status")
    heading.header("The patients who remain", anchor=False, width="content")
    usable = fit if fit and not fit.obstacle else None
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        bases = ({True: "The fitted parameters"} if usable else {}) | {
            False: "The assumed parameters"
        }
        use_fit = fields.choice(local(InterimInputs, "use_fit"), "Plan with", bases, width=220)
        rules = designs.scenario.constraints.values()
        usual = next((rule.size for rule in rules if isinstance(rule, Cohort)), 3)
        size = fields.whole_number(
            local(InterimInputs, "cohort").entry(usual, usual),
            "Next cohort",
            1,
            designs.scenario.trial.size[1],
            width=100,
        )
        no_skipping = fields.switch(
            local(InterimInputs, "no_skipping"), "Skip no untried dose on the way up"
        )
    scenario = refitted(designs.scenario, usable) if usable and use_fit else designs.scenario
    ongoing = continued(scenario, seen, no_skipping)
    ticket = designs.work.one(job(plan_the_rest, ongoing, options()))
    plan = Design(ongoing, ticket.latest, not ticket.finished) if ticket.latest else None
    with heading:
        proof_badge(plan)
    with st.container():
        cohort = _cohort(designs, plan, size) if plan and plan.result.allocation else None
        if plan and not plan.result.allocation:
            way_out(plan)
    shown = designs.or_last(
        "remaining", (plan, cohort) if plan and plan.result.allocation else None
    )
    if shown:
        with st.container(key="remaining"):
            _show(*shown)
    return plan


def _cohort(designs: Designs, plan: Design, size: int) -> Arms | None:
    if plan.working:
        return None
    size = min(size, plan.result.patients - int(plan.scenario.trial.treated.sum()))
    cohort = designs.work.one(job(next_cohort, plan.scenario, plan.result, size, options())).answer
    if cohort and not cohort.allocation:
        show_warning(cohort.message or words.proof(cohort))
    return additions(plan.scenario, cohort) if cohort and cohort.allocation else None


def _show(plan: Design, cohort: Arms | None) -> None:
    trial = plan.scenario.trial
    treated = arms_of(trial, trial.treated)
    series = {"Treated": treated, "To come": additions(plan.scenario, plan.result)}
    totals = result_tables.figures(trial, plan.result)
    del totals["Efficiency"]
    metrics = {name: str(sum(arm.patients for arm in arms)) for name, arms in series.items()}
    metrics |= {f"{name}, whole trial": value for name, value in totals.items()}
    for column, (name, value) in zip(st.columns(4), metrics.items(), strict=False):
        column.metric(name, value)
    left, right = chart_and_table()
    with left:
        chart = design_chart(dose_axis(trial), series, 340, colours=(GREY, BLUE))
        draw(chart, "remaining", "Patients treated and to come")
    counts = {
        "Treated": trial.treated,
        "To come": counts_of(trial, series["To come"]),
        "Next cohort": counts_of(trial, cohort),
    }
    rows = []
    for arm, row in zip(
        plan.result.allocation or (), result_tables.allocation_rows(trial, plan.result), strict=True
    ):
        place = trial.group_index(arm.group) or 0, trial.index_of(arm.dose)
        kept = {
            key: row[key] for key in (words.dose_heading(trial), "Group", "Toxicity") if key in row
        }
        rows.append(kept | {name: str(n[place] or words.NOTHING) for name, n in counts.items()})
    with right:
        show_table(rows, "The patients who remain")
        st.caption(
            "The next cohort is the most informative part of those to come, whatever its risk. "
            "A toxicity cap at the side keeps new patients from the riskier doses."
        )
