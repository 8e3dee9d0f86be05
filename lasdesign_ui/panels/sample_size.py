"""The fewest patients for a wanted standard error of a target dose."""

from dataclasses import dataclass, field

import streamlit as st

from lasdesign_core.basics.quantities import counted, exact, round_step, rounded
from lasdesign_core.output import result_tables, words
from lasdesign_core.planning.sample_size import (
    LimitName,
    averaged,
    fewest_patients,
    resized,
    scalable_limits,
)
from lasdesign_core.running import questions
from lasdesign_core.running.keyed_jobs import job
from lasdesign_core.scenario.criteria.target import target_criteria
from lasdesign_core.scenario.scenario import Scenario
from lasdesign_ui.answers.designs import Design, Designs
from lasdesign_ui.answers.page_work import options
from lasdesign_ui.panels.design import proof_badge, show_design_chart
from lasdesign_ui.state.session import session
from lasdesign_ui.widgets import fields
from lasdesign_ui.widgets.fields import local
from lasdesign_ui.widgets.text import literal, show_note, show_table, show_warning


@dataclass(slots=True)
class SampleSizeInputs:
    target: str | None = None
    # By the error that the page opens with, which follows the range of doses.
    wanted_error: dict[float, float] = field(default_factory=dict)
    # By the constraint's position and kind, and the limit's key.
    grows: dict[tuple[int, str, str], bool] = field(default_factory=dict)


def sample_size_panel(designs: Designs) -> None:
    scenario, trial = designs.scenario, designs.scenario.trial
    targets = {criterion.subject(trial): criterion for criterion in target_criteria(trial)}
    if not targets:
        show_note("This model has no target dose, such as the MTD, to size the trial for.")
        return
    left, right = st.columns([1, 2], gap="large")
    with left:
        names = {name: words.capitalised(name) for name in targets}
        target = fields.choice(local(SampleSizeInputs, "target"), "To be estimated", names)
        opening = round_step(float(trial.grid[-1] - trial.grid[0]) / 40)
        label = "Wanted standard error" + (f" ({trial.unit})" if trial.unit else "")
        wanted = fields.number(
            local(SampleSizeInputs, "wanted_error").entry(opening, opening), label, opening / 10
        )
        _show_current_error(designs, target)
        scaling = _scaling_inputs(scenario)
    with right:
        aimed = averaged(scenario.replace(criterion=targets[target].to_dict(), pins=None))
        _search(designs, aimed, wanted, scaling)


def _search(designs: Designs, aimed: Scenario, wanted: float, scaling: list[LimitName]) -> None:
    question = job(fewest_patients, aimed, wanted, scaling, options(), solves=2)
    ticket, found = designs.work.one(question), None
    with st.container():
        if (result := ticket.answer) is None:
            sizes = "{} to {} patients".format(*ticket.news) if ticket.news else "small trials"
            if not ticket.finished:
                st.badge(f"Trying {sizes}", color="gray", icon=":material/hourglass_empty:")
        elif result.allocation:
            found = Design(resized(aimed, result.patients, result.patients, scaling), result)
        else:
            show_warning(result.message or "")
    if shown := designs.or_last("sample-size", found):
        with st.container(key="sample-size"):
            _show(shown, is_current=found is not None)


def _show_current_error(designs: Designs, target: str) -> None:
    if arms := designs.allocation:
        estimates = designs.work.one(
            job(questions.precision, designs.scenario.keeping(()), arms)
        ).answer
        for estimate in estimates or []:
            if estimate.name == target and estimate.standard_error:
                error = f"{rounded(estimate.standard_error, 3)} {designs.scenario.trial.unit}"
                st.caption(literal(f"Under the assumed values, the plan has {error.strip()}."))


def _scaling_inputs(scenario: Scenario) -> list[LimitName]:
    scalable, scaling = scalable_limits(scenario), []
    if scalable:
        st.markdown("**Limits that grow with the trial**")
        st.caption(
            f"In proportion, from {scenario.trial.size[1]} patients. The others stay as they are."
        )
    for (position, key), (limit, value) in scalable.items():
        rule = scenario.constraints[position]
        label = f"{rule.title}: {limit.label.lower()} {exact(value)}"
        grows = local(SampleSizeInputs, "grows").entry((position, rule.kind, key), True)
        if fields.switch(grows, label):
            scaling.append((position, key))
    return scaling


def _adopt(scenario: Scenario) -> None:
    state = session()
    notice = (
        f"The plan now has {scenario.trial.size_text} and the limits for that size, and its aim is "
        f"{scenario.document.criterion.describe(scenario.trial)}"
        + (f", {robust}" if (robust := words.robustness(scenario)) else "")
    )
    pinned = scenario.replace(pins=state.draft.get("pins"))
    state.change(pinned.to_dict(), f"{notice}. Undo brings the old plan back.")


def _show(design: Design, is_current: bool) -> None:
    scenario, trial, result = design.scenario, design.scenario.trial, design.result
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header(f"{counted(result.patients, 'patient')} needed", anchor=False, width="content")
        proof_badge(design)
        st.space("stretch")
        st.button(
            "Make it the plan",
            type="primary",
            on_click=_adopt,
            args=(scenario,),
            disabled=not is_current,
        )
    assert result.value is not None
    error = f"{rounded(result.value**-0.5)} {trial.unit}".strip()
    if scenario.document.uncertainty:
        error += ", as a weighted geometric mean over the parameter sets"
    st.markdown(literal(f"Its standard error is {error}. No smaller trial reaches the wanted one."))
    show_design_chart(design, "sample-size", 300)
    row = result_tables.design_row(trial, result)
    del row["Efficiency"], row["Criterion"], row["Status"]
    show_table([row], "The smallest trial")
    title = "Limits at this size"
    show_table([{title: rule.describe(trial)} for rule in scenario.constraints.values()], title)
