"""Allocate the patients who remain, given those already treated."""

from dataclasses import replace

import numpy as np

from lasdesign_core.constraints import Cohort, NoSkipping
from lasdesign_core.constraints.base import Constraint
from lasdesign_core.constraints.expected import ExpectedTotal
from lasdesign_core.constraints.next_cohort import WithinPlan
from lasdesign_core.errors import InputError
from lasdesign_core.planning.observations import Observations, categorical_model, clinical_counts
from lasdesign_core.planning.solve import Options, solve_design
from lasdesign_core.quantities import counted, rounded, within
from lasdesign_core.result import Arm, Result, counts_of, with_design
from lasdesign_core.scenario import Scenario
from lasdesign_core.trial import History
from lasdesign_core.watch import Watch


def continued(
    scenario: Scenario, observations: Observations, no_skipping: bool = False
) -> Scenario:
    """The scenario with the treated patients fixed, and their outcomes and costs counted as spent."""
    if no_skipping:
        scenario = scenario.replace(
            constraints=[*scenario.to_dict().get("constraints", []), NoSkipping().to_dict()]
        )
    trial = scenario.trial.including(observations.doses)
    treated, largest = int(observations.counts.sum()), trial.size[1]
    if treated >= largest:
        raise InputError(
            f"{counted(treated, 'patient')} treated, and the trial has {largest}, so none remain"
        )
    counts = np.zeros((*trial.shape, observations.counts.shape[2]), dtype=np.int64)
    np.add.at(
        counts,
        (slice(None), [trial.index_of(dose) or 0 for dose in observations.doses]),
        observations.counts,
    )
    history = History(counts.sum(axis=2), clinical_counts(categorical_model(trial), counts))
    return scenario.varied(
        trial=replace(trial, history=history, size=(max(trial.size[0], treated + 1), largest))
    )


def plan_the_rest(scenario: Scenario, options: Options, watch: Watch) -> Result:
    """The best design for the whole trial that includes the treated patients."""
    result = solve_design(scenario, options, watch)
    if result.status != "infeasible":
        return result
    return replace(result, message=" ".join([*_used_up(scenario), result.message or ""]))


def _used_up(scenario: Scenario) -> list[str]:
    """A sentence for each upper limit that the treated patients alone have reached."""
    trial, sentences = scenario.trial, []
    for rule in scenario.constraints.values():
        if isinstance(rule, ExpectedTotal):
            spent, limit = (
                float(rule.totals(trial, trial.treated).max()),
                getattr(rule, "max", None),
            )
            if limit is not None and within(spent, limit, None):
                sentences.append(
                    f"“{rule.describe(trial)}” is used up: the treated patients already account for {rounded(spent)}."
                )
        elif not _upper_limits_hold(scenario, rule):
            sentences.append(
                f"“{rule.describe(trial)}” is already exceeded by the treated patients ({rule.usage(trial, trial.treated)})."
            )
    return sentences


def _upper_limits_hold(scenario: Scenario, rule: Constraint) -> bool:
    keys = rule.to_dict()
    uppers = {key: value for key, value in keys.items() if not key.startswith("min")}
    if rule.kind in ("balance", "linear") or not any(key.startswith("max") for key in keys):
        return True
    return rule.parse(uppers).holds(scenario.trial, scenario.trial.treated)


def additions(scenario: Scenario, result: Result) -> tuple[Arm, ...]:
    """The new patients in a design for the whole trial."""
    trial = scenario.trial
    new = (counts_of(trial, result.allocation) - trial.treated).clip(min=0)
    return with_design(result, replace(trial, history=None), new).allocation or ()


def next_cohort(
    scenario: Scenario, plan: Result, size: int, options: Options, watch: Watch
) -> Result:
    """The most informative `size` patients out of a plan for all who remain.

    Taking them from that plan means that the trial can still be finished within its limits.
    """
    trial = scenario.trial
    most = counts_of(trial, plan.allocation)
    kept: dict[int, Constraint] = {}
    for position, rule in scenario.constraints.items():
        if isinstance(rule, Cohort):
            kept[position] = rule
        elif isinstance(rule, NoSkipping):
            # Within one cohort nobody has yet been observed at the next dose up.
            rule.in_scope(trial, most)[:, rule.untried(trial)[1:]] = 0
    total = int(trial.treated.sum()) + size
    kept[0] = WithinPlan.parse({"most": most.tolist()})
    cohort = scenario.varied(constraints=kept, trial=replace(trial, size=(total, total)))
    result = solve_design(cohort, replace(options, explain=False), watch)
    if result.status != "infeasible":
        return result
    room = int((most - trial.treated).sum())
    why = (
        f"only {room} of its patients are at doses that may be given next"
        if room < size
        else "that is no whole number of cohorts"
    )
    return replace(result, message=f"The plan has no next cohort of {size}: {why}.")
