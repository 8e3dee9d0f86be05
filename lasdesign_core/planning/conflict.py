"""When there is no design: which constraints clash, and the nearest limits that would work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import counted, plain, times
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.feasibility import find_design
from lasdesign_core.planning.obstacles import (
    is_out_of_reach,
    named,
    what_is_missing,
    why_infeasible,
)
from lasdesign_core.planning.result import Remedy, Result
from lasdesign_core.scenario.arrays import build_restrictions, checker
from lasdesign_core.scenario.constraints.base import Limit
from lasdesign_core.scenario.scenario import Scenario


class Prober:
    """Asks of variations on one scenario whether they have a design."""

    def __init__(self, scenario: Scenario, problem: AuxiliaryProblem, watch: Watch) -> None:
        self.scenario, self._problem, self._watch = scenario, problem, watch
        # Designs to try before the solver, which is slow to find one that estimates anything.
        self._known = [scenario.trial.spread_over(doses).ravel() for doses in (3, 5, 10)]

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
        """The nearest multiple of the step on the looser side of `beyond` that has a design."""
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
        # A modest range first: it nearly always holds the answer, and is far easier to search.
        modest = min(limits.PATIENTS, 4 * largest + 100)
        larger = self._size_within(largest + 1, modest, "minimize") or self._size_within(
            modest + 1, limits.PATIENTS, "minimize"
        )
        smaller = self._size_within(int(trial.treated.sum()) + 1, smallest - 1, "maximize")
        yield from filter(None, (larger, smaller))

    def _size_within(
        self, smallest: int, largest: int, sense: Literal["minimize", "maximize"]
    ) -> int | None:
        if smallest > largest:
            return None
        varied = self.scenario.varied(trial=replace(self.scenario.trial, size=(smallest, largest)))
        problem = replace(self._problem, restrictions=build_restrictions(varied))
        found = find_design(problem, checker(varied), self._watch, estimable=True, size=sense)
        return None if found is None else int(found.sum())

    def remedies(self, conflict: tuple[int, ...]) -> Iterator[Remedy]:
        scenario, trial = self.scenario, self.scenario.trial
        for position in conflict:
            rule = scenario.constraints[position]
            others = [other for other in scenario.constraints if other != position]
            if not self.has_design(scenario.keeping(others)):
                continue
            nearest = {
                limit.key: found
                for limit, value in rule.set_limits(trial)
                if (found := self.tightest(position, limit, value)) is not None
            }
            for key, value in nearest.items():
                allowance = rule.for_group(rule.changed(**{key: value}).allowance(trial, key))
                yield Remedy(position, key, plain(value), f"Allow {allowance}")
            if not nearest:
                yield Remedy(position, None, None, f"Switch off {named(scenario, [position])}")
        for size in self.nearest_sizes():
            yield Remedy(None, "patients", size, f"Plan for {counted(size, 'patient')}")


def applied(scenario: Scenario, remedy: Remedy) -> Scenario:
    """The scenario after the change that a remedy suggests."""
    if remedy.constraint is None:
        return scenario.replace(patients=remedy.value)
    change = {"enabled": False} if remedy.key is None else {remedy.key: remedy.value}
    return scenario.with_constraint(remedy.constraint, **change)


def explain(scenario: Scenario, problem: AuxiliaryProblem, watch: Watch, in_full: bool) -> Result:
    """The result of a scenario that is known to have no design that estimates the target."""
    prober = Prober(scenario, problem, watch)
    inestimable = prober.has_design(scenario, estimable=False)
    result = (
        Result(status="inestimable", message=what_is_missing(scenario, problem))
        if inestimable
        else Result(status="infeasible", message="No design keeps all the constraints.")
    )
    if not in_full:
        return result
    try:
        culprits = prober.minimal_conflict(inestimable)
        if not inestimable:
            cause = why_infeasible(scenario, culprits)
            result = replace(result, conflict=culprits, message=f"{cause}.")
        elif culprits:
            blame = f"That is due to {named(scenario, culprits)}."
            result = replace(result, message=f"{result.message} {blame}")
        if watch.report:
            watch.report(result)
        remedies = tuple(prober.remedies(culprits))
    except OutOfTimeError:
        return replace(
            result, message=f"{result.message} Time ran out while looking for a way out."
        )
    if remedies:
        ending = _choices(remedies)
    elif is_out_of_reach(problem):
        ending = "" if inestimable else what_is_missing(scenario, problem)
    else:
        ending = "No single change is enough: two or more limits must give way."
    return replace(result, remedies=remedies, message=f"{result.message} {ending}".strip())


def _choices(remedies: tuple[Remedy, ...]) -> str:
    """The remedies as one sentence: "Allow 5 doses, or 16 patients per dose, or plan for …"."""
    parts = [remedies[0].text]
    for before, remedy in pairwise(remedies):
        repeated = [verb for verb in ("Allow ", "Plan for ") if before.text.startswith(verb)]
        if repeated and remedy.text.startswith(repeated[0]):
            parts.append(remedy.text.removeprefix(repeated[0]))
        else:
            parts.append(remedy.text[0].lower() + remedy.text[1:])
    return ", or ".join(parts) + "."
