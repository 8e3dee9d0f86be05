"""The decision on a real trial under way."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from lasdesign_core.analysis.observations import SAFE, TOXIC, Observations, evaluated
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, Ints, counted, listed, plain
from lasdesign_core.basics.watch import Watch
from lasdesign_core.conduct.adviser import FINISHED, STOP, TREAT, WAIT, Advice, Adviser, can_adapt
from lasdesign_core.conduct.ladder import Ladder, check_can_be_run
from lasdesign_core.conduct.reasons import reason_for, why_stopped
from lasdesign_core.conduct.solved_plans import under_way
from lasdesign_core.optimisation.engines.contest import OPTIMAL_GAP
from lasdesign_core.planning.result import Result, arms_of, with_design
from lasdesign_core.planning.solve import scored_problem
from lasdesign_core.scenario.arrays import build_problem
from lasdesign_core.scenario.records import Outcome
from lasdesign_core.scenario.scenario import Scenario

Decision = Literal["treat", "wait", "stop", "finished"]
_NAMES: dict[int, Decision] = {TREAT: "treat", WAIT: "wait", STOP: "stop", FINISHED: "finished"}
_MOST_PATHS = 13


@dataclass(frozen=True)
class GroupStanding:
    group: str
    highest_allowed: float | None
    closed: tuple[float, ...]
    selected: float | None


@dataclass(frozen=True, kw_only=True)
class NextStep:
    """docs/conduct.md describes each field; one that does not apply is None."""

    decision: Decision
    dose: float | None = None
    patients: int | None = None
    group: str | None = None
    highest_allowed: float | None = None
    closed: tuple[float, ...] = ()
    selected: float | None = None
    reason: str
    rule: str
    gives_way: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    groups: tuple[GroupStanding, ...] | None = None
    remaining: Result | None = None

    def to_dict(self) -> dict[str, Any]:
        """The answer as strict JSON data."""
        data = {each.name: getattr(self, each.name) for each in fields(self)}
        data |= {key: list(value) for key, value in data.items() if isinstance(value, tuple)}
        if self.groups:
            data["groups"] = [asdict(own) | {"closed": list(own.closed)} for own in self.groups]
        return data | {"remaining": self.remaining.to_dict() if self.remaining else None}


@dataclass(frozen=True, eq=False)
class Review:
    """A decision with all that a page shows beside it."""

    step: NextStep
    ladder: Ladder
    states: Ints
    advice: Advice
    # The refitted parameters, where the model has a refit and there are outcomes.
    theta: Floats | None = None
    # The scenario that the remaining plan answers, and that plan with the treated patients.
    ongoing: Scenario | None = None
    whole_plan: Result | None = None
    # The decision after each number of toxicities in the next cohort.
    paths: dict[int, NextStep] = field(default_factory=dict)

    @property
    def needs_care(self) -> bool:
        """Whether a limit gives way, even the lowest step looks toxic, or the doses look wrong."""
        is_cornered = self.advice.guard.is_cornered(self.ladder)
        return bool(self.step.gives_way) or is_cornered or not self.ladder.trial.on_grid.all()

    def next_cohort(self) -> Result | None:
        """The cohort to treat, with the figures of the trial once it is treated."""
        if self.ongoing is None or self.whole_plan is None:
            return None
        trial, new = self.ongoing.trial, np.zeros(self.ongoing.trial.shape, dtype=np.int64)
        new[self.advice.group[0], self.ladder.places[self.advice.rung[0]]] = self.advice.patients[0]
        value = build_problem(self.ongoing.keeping(())).value(trial.treated + new)
        part = with_design(
            Result(status=self.whole_plan.status, value=value), trial, trial.treated + new
        )
        return replace(part, allocation=arms_of(trial, new))


def observed(scenario: Scenario, outcomes: Iterable[Outcome]) -> Observations:
    """For a trial that is to be run under the guard."""
    check_can_be_run(scenario.trial)
    return Observations.of(scenario.trial, outcomes)


def review(
    scenario: Scenario,
    observations: Observations,
    cohort: int | None,
    with_paths: bool,
    watch: Watch,
) -> Review:
    """`cohort` is the size of the cohorts to come, if not the trial's own."""
    ladder = Ladder.of(scenario, watch, observations.doses)
    adviser = Adviser(ladder, ladder.conduct.rule == "adaptive", watch, cohort)
    states = ladder.states_of(observations)
    advice = adviser.advise(states[None])
    found = Review(_step(adviser, states, advice), ladder, states, advice)
    if can_adapt(ladder) and evaluated(states).any():
        with suppress(InputError):  # The decision stands even where the model does not.
            found = replace(found, theta=adviser.refit.thetas(states[None])[0])
    if advice.decision[0] != TREAT:
        return found
    found = _with_plan(found, watch)
    if with_paths:
        if watch.report:
            watch.report(found)
        found = replace(found, paths=_paths(adviser, states, advice))
    return found


def _step(adviser: Adviser, states: Ints, advice: Advice) -> NextStep:
    ladder, decision, guard = adviser.ladder, int(advice.decision[0]), advice.guard

    def dose(rung: int) -> float | None:
        return None if rung < 0 else plain(ladder.doses[rung])

    def closed(groups: slice | list[int]) -> tuple[float, ...]:
        return tuple(map(plain, ladder.doses[guard.closed[0, groups].all(axis=0) & ladder.is_step]))

    chosen = adviser.choose(states[None])[0] if decision == FINISHED else None
    selected = np.full(len(states), -1) if chosen is None else chosen
    highest = np.where(
        (guard.awaited[0] < 0) & (decision in (TREAT, FINISHED)), guard.highest[0], -1
    )
    standings = tuple(
        GroupStanding(name, dose(highest[group]), closed([group]), dose(selected[group]))
        for group, name in enumerate(ladder.trial.group_names)
    )
    step = NextStep(
        decision=_NAMES[decision],
        highest_allowed=dose(highest.max()),
        closed=closed(slice(None)),
        selected=dose(selected.min()),
        reason=reason_for(ladder, states, advice, chosen),
        rule="adaptive" if adviser.adapts else "guarded",
        notes=tuple(_notes(adviser, states, advice)),
        groups=standings or None,
    )
    if decision != TREAT:
        return step
    assert advice.plans is not None
    return replace(
        step,
        dose=dose(advice.rung[0]),
        patients=int(advice.patients[0]),
        group=ladder.trial.group_keys[advice.group[0]],
        gives_way=tuple(np.flatnonzero(advice.plans.gives_way[0]).tolist()),
    )


def _notes(adviser: Adviser, states: Ints, advice: Advice) -> Iterator[str]:
    ladder, trial = adviser.ladder, adviser.ladder.trial
    if ladder.conduct.rule == "adaptive" and not adviser.adapts:
        yield (
            f"The {trial.nominal.model.kind} model is not refitted, so the rule is guarded: it "
            "plans with the assumed curves."
        )
    if advice.plans is not None and advice.plans.lost_aim[0]:
        subject = ladder.scenario.document.criterion.subject(trial)
        yield (
            f"Under the refit, {subject} does not exist, so the plan falls back on all parameters "
            "(D-optimality)."
        )
    for group, name in enumerate(trial.group_names if advice.decision[0] in (TREAT, WAIT) else ()):
        if not advice.worthwhile[0, group].any():
            yield f"No more patients among {name}: {why_stopped(ladder, states, group)}."
    if ladder.has_efficacy and (unknown := states[..., SAFE].sum()):
        yield (
            f"The response of {counted(unknown, 'patient')} is not known; they count for toxicity "
            "alone."
        )
    if len(strangers := ladder.doses[~trial.on_grid[ladder.places]]):
        given = listed([trial.dose_text(dose) for dose in strangers[:6]])
        yield (
            f"Some patients had doses that are not on offer: {given}. Check the unit, and that "
            "these are no dose levels."
        )
    if (extra := states.sum() - trial.size[1]) > 0:
        yield (
            f"The outcomes have {counted(extra, 'patient')} more than the trial's {trial.size[1]}."
        )


def _with_plan(found: Review, watch: Watch) -> Review:
    ladder, outlook, plans = found.ladder, found.advice.outlook, found.advice.plans
    assert outlook is not None
    assert plans is not None
    ongoing, _ = under_way(
        ladder, found.states, None if outlook.thetas is None else outlook.thetas[0]
    )
    trial, new = ongoing.trial, ladder.on_all_doses(plans.cohorts[0] + plans.short[0])
    # A worst case is scored against the optima of the trial as it was planned.
    scored = ladder.scenario if outlook.thetas is None else ongoing
    value = scored_problem(scored.keeping(()), watch)[0].value(trial.treated + new)
    whole = Result(
        status="evaluated",
        value=0.0,
        message="The doses allowed so far cannot estimate the target.",
    )
    if value:
        bound = None if np.isnan(plans.bound[0]) else max(value, float(plans.bound[0]))
        gap = None if bound is None else bound / value - 1
        is_proven = gap is not None and gap <= OPTIMAL_GAP
        whole = Result(
            status="optimal" if is_proven else "feasible", value=value, bound=bound, gap=gap
        )
    whole = with_design(replace(whole, violated=found.step.gives_way), trial, trial.treated + new)
    step = replace(found.step, remaining=replace(whole, allocation=arms_of(trial, new)))
    return replace(found, step=step, ongoing=ongoing, whole_plan=whole)


def _paths(adviser: Adviser, states: Ints, advice: Advice) -> dict[int, NextStep]:
    """The others of the cohort are without toxicity, and their responses not yet known."""
    size, paths = int(advice.patients[0]), {}
    for toxic in range(min(size + 1, _MOST_PATHS)):
        after = states.copy()
        after[advice.group[0], advice.rung[0], [TOXIC, SAFE]] += toxic, size - toxic
        paths[toxic] = _step(adviser, after, adviser.advise(after[None]))
    return paths
