"""When there is no design: which constraints clash, and the nearest limits that would work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lasdesign_core import limits
from lasdesign_core.auxiliary import AuxiliaryProblem
from lasdesign_core.constraints.base import Limit, point_noun
from lasdesign_core.engines.feasibility import fewest_points, find_design
from lasdesign_core.errors import InputError
from lasdesign_core.problem import build_restrictions
from lasdesign_core.quantities import Ints, counted, plain, times
from lasdesign_core.result import Remedy, Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import OutOfTimeError, Watch


def checker(scenario: Scenario) -> Callable[[Ints], bool]:
    """The test that every reported design passes. It reads the constraints, not the solver's rows."""
    trial = scenario.trial

    def accepts(flat: Ints) -> bool:
        counts = flat.reshape(trial.shape)
        new = counts - trial.treated
        return bool(
            trial.size[0] <= counts.sum() <= trial.size[1]
            and new.min() >= 0
            and not new[:, ~trial.on_grid].any()
            and not scenario.broken_by(counts)
        )

    return accepts


class Prober:
    """Asks of variations on one scenario whether they have a design."""

    def __init__(self, scenario: Scenario, problem: AuxiliaryProblem, watch: Watch) -> None:
        self.scenario, self._problem, self._watch = scenario, problem, watch
        self._known: list[Ints] = []

    def has_design(self, varied: Scenario, estimable: bool = True) -> bool:
        accepts, problem = checker(varied), self._problem
        for counts in reversed(self._known):
            if accepts(counts) and (not estimable or problem.value(problem.lift(counts)) > 0):
                return True
        problem = replace(problem, restrictions=build_restrictions(varied))
        found = find_design(problem, accepts, self._watch, estimable=estimable)
        self._known += [] if found is None else [found]
        return found is not None

    def minimal_conflict(self, estimable: bool) -> tuple[int, ...]:
        """Drop each constraint in turn, and leave it out if the rest still clash."""
        kept = list(self.scenario.constraints)
        for position in reversed(kept.copy()):
            rest = [other for other in kept if other != position]
            if not self.has_design(self.scenario.keeping(rest), estimable):
                kept = rest
        return tuple(kept)

    def tightest(
        self,
        position: int,
        limit: Limit,
        beyond: float,
        test: Callable[[Scenario], bool] | None = None,
    ) -> float | None:
        """The multiple of the limit's step nearest to `beyond`, on its looser side, that has a design."""
        rules, outward = self.scenario.constraints, 1 if limit.is_upper else -1
        first = math.floor(outward * beyond / limit.step + 1e-9) + 1
        last = math.ceil(outward * limit.loosest / limit.step - 1e-9)

        def works(steps: int) -> bool:
            try:
                changed = rules[position].changed(**{limit.key: times(outward * steps, limit.step)})
            except InputError:
                return False  # It has passed the constraint's other limit.
            return (test or self.has_design)(
                self.scenario.varied(constraints=rules | {position: changed})
            )

        if not limit.monotone:
            found = next((steps for steps in range(first, last + 1) if works(steps)), None)
            return None if found is None else times(outward * found, limit.step)
        if first > last or not works(last):
            return None
        while first < last:
            middle = (first + last) // 2
            first, last = (first, middle) if works(middle) else (middle + 1, last)
        return times(outward * last, limit.step)

    def nearest_sizes(self) -> Iterator[int]:
        """The next larger and the next smaller size that have a design; those between need not."""
        trial = self.scenario.trial
        smallest, largest = trial.size
        ranges = {
            "minimize": (largest + 1, min(limits.PATIENTS, 4 * largest + 100)),
            "maximize": (int(trial.treated.sum()) + 1, smallest - 1),
        }
        for sense in ("minimize", "maximize"):
            if ranges[sense][0] <= ranges[sense][1]:
                varied = self.scenario.varied(trial=replace(trial, size=ranges[sense]))
                problem = replace(self._problem, restrictions=build_restrictions(varied))
                found = find_design(
                    problem, checker(varied), self._watch, estimable=True, size=sense
                )
                if found is not None:
                    yield int(found.sum())

    def remedies(self, conflict: tuple[int, ...]) -> Iterator[Remedy]:
        scenario, trial = self.scenario, self.scenario.trial
        for position in conflict:
            constraint = scenario.constraints[position]
            if not self.has_design(
                scenario.keeping(other for other in scenario.constraints if other != position)
            ):
                continue
            nearest = [
                (limit.key, self.tightest(position, limit, value))
                for limit, value in constraint.set_limits(trial)
            ]
            for key, value in nearest:
                if value is not None:
                    phrase = constraint.changed(**{key: value}).describe(trial)
                    yield Remedy(
                        position, key, plain(value), f"Allow {phrase[0].lower()}{phrase[1:]}"
                    )
            if all(value is None for _, value in nearest):
                yield Remedy(position, None, None, f"Switch off “{constraint.describe(trial)}”")
        for size in self.nearest_sizes():
            yield Remedy(None, "patients", size, f"Plan for {counted(size, 'patient')}")


def explain(scenario: Scenario, problem: AuxiliaryProblem, watch: Watch, in_full: bool) -> Result:
    """The result of a scenario that is known to have no design that estimates the target."""
    prober = Prober(scenario, problem, watch)
    inestimable = prober.has_design(scenario, estimable=False)
    result = Result(
        status="inestimable" if inestimable else "infeasible",
        message=_what_is_missing(scenario, problem)
        if inestimable
        else "No design keeps all the constraints.",
    )
    if not in_full:
        return result
    try:
        culprits = prober.minimal_conflict(inestimable)
        result = replace(
            result,
            conflict=None if inestimable else culprits,
            message=f"{result.message} {_blame(scenario, culprits)}".strip(),
        )
        if watch.report:
            watch.report(result)
        remedies = tuple(prober.remedies(culprits))
    except OutOfTimeError:
        return replace(
            result, message=f"{result.message} Time ran out while looking for a way out."
        )
    hopeless = (
        ""
        if remedies or not culprits
        else " No single change is enough: loosen two or more constraints."
    )
    return replace(result, remedies=remedies, message=f"{result.message}{hopeless}")


def _blame(scenario: Scenario, culprits: tuple[int, ...]) -> str:
    if not culprits:
        return ""
    smallest, largest = scenario.trial.size
    size = (
        counted(largest, "patient") if smallest == largest else f"{smallest} to {largest} patients"
    )
    sentences = [
        f"“{scenario.constraints[position].describe(scenario.trial)}”" for position in culprits
    ]
    if len(sentences) == 1:
        return f"With {size}, the obstacle is {sentences[0]}."
    return (
        f"With {size}, the obstacle is {', '.join(sentences[:-1])} together with {sentences[-1]}."
    )


def _what_is_missing(scenario: Scenario, problem: AuxiliaryProblem) -> str:
    trial = scenario.trial
    noun = "dose and group combination" if trial.group_names else point_noun(trial)
    opening = (
        f"No design within the limits can estimate {scenario.document.criterion.subject(trial)}"
    )
    if problem.value(problem.lift(np.ones(problem.primary_points, dtype=np.int64))) == 0:
        advice = (
            "Offer more doses where the curves rise, or check their unit"
            if trial.has_doses
            else "Add points, or estimate contrasts only"
        )
        return f"{opening}: even all the {noun}s on offer together say too little. {advice}."
    needed = counted(max(2, fewest_points(problem)), f"different {noun}")
    return f"{opening}: that takes patients at {needed} or more, where the outcome is not nearly certain."
