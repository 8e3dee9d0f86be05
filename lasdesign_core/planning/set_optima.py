"""Each parameter set's own optimum under the size alone, by which a worst case divides."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lasdesign_core.basics.quantities import Bools, Ints
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.approximate import approximate_optimum, efficient_rounding
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.optimise import Engine, optimise
from lasdesign_core.scenario.arrays import build_problem, checker
from lasdesign_core.scenario.scenario import Scenario

_CLOSE_GAP, _PROVEN_GAP = 3e-4, 1e-7
_REMEMBERED = 32


def size_only(scenario: Scenario) -> Scenario:
    """w0 of the sequence: no constraints, and the largest size."""
    largest = scenario.trial.size[1]
    return scenario.varied(constraints={}, trial=replace(scenario.trial, size=(largest, largest)))


def under_set(scenario: Scenario, index: int) -> Scenario:
    """The scenario with one of its parameter sets as the only one."""
    model = scenario.trial.sets[index].model
    # Left out before they are written: with many sets, that would take most of the time.
    bare = scenario.document.model_copy(update={"uncertainty": None, "pins": ()})
    local = Scenario(bare.to_dict() | {"model": model.to_dict()})
    trial = scenario.trial
    return local.varied(
        constraints=scenario.constraints,
        trial=replace(
            local.trial,
            doses=trial.doses,
            on_grid=trial.on_grid,
            size=trial.size,
            history=trial.history,
        ),
    )


class SetOptima:
    """Limits on the optima, which only ever close in. Both are 0 for a set that has no design."""

    def __init__(self, plain: Scenario, engine: Engine) -> None:
        self._plain, self._engine, sets = plain, engine, len(plain.trial.sets)
        self.lower, self.upper = np.zeros(sets), np.full(sets, np.inf)
        self.is_close, self.is_proven = np.zeros((2, sets), dtype=bool)
        self._rounded: dict[int, Ints] = {}

    @classmethod
    def of(cls, scenario: Scenario, engine: Engine = "tangent") -> "SetOptima":
        """Scenarios that differ in their constraints alone share what is known."""
        plain = size_only(scenario)
        found = _known.setdefault((engine, plain.fingerprint), cls(plain, engine))
        if len(_known) > _REMEMBERED:
            _known.popitem(last=False)
        return found

    def _contest(self, index: int, watch: Watch) -> Contest:
        alone = under_set(self._plain, index)
        problem = AuxiliaryProblem.of(build_problem(alone))
        return Contest(problem, checker(alone), watch.silent(), _PROVEN_GAP)

    def _close_in(self, index: int, contest: Contest) -> None:
        self.lower[index] = max(self.lower[index], contest.value)
        self.upper[index] = max(min(self.upper[index], contest.bound), self.lower[index])

    def approximate(self, sets: Bools, watch: Watch) -> None:
        """From above by the approximate design, and from below by its rounding."""
        for index in np.flatnonzero(sets & ~self.is_close).tolist():
            watch.check()
            contest = self._contest(index, watch)
            if contest.problem.objective.terms:
                found = approximate_optimum(contest.problem, Watch(), _CLOSE_GAP)
                self._rounded[index] = efficient_rounding(found.weights, self._plain.trial.size[1])
                contest.offer(self._rounded[index])
                contest.prove(found.bound)
                self._close_in(index, contest)
            self.is_close[index] = True

    def prove(self, sets: Bools, watch: Watch) -> None:
        """In half of the time that is left; a set whose share is too short keeps a gap."""
        wanted = np.flatnonzero(sets & ~self.is_proven).tolist()
        if self._engine == "tangent":
            self.approximate(sets, watch)
        for left, index in zip(range(len(wanted), 0, -1), wanted, strict=True):
            watch.check()
            contest = self._contest(index, watch.limited(watch.remaining / 2 / left))
            hints = [self._rounded[index]] if index in self._rounded else []
            with suppress(OutOfTimeError):
                optimise(contest, self._engine, hints)
            if contest.best is None and contest.watch.expired and not self.lower[index]:
                # Nothing can be scored without some design.
                contest = replace(self._contest(index, watch), enough=0.0)
                optimise(contest, self._engine)
            if contest.best is None and not self.lower[index]:
                watch.check()
                contest.prove(0.0)
            self._close_in(index, contest)
            is_tight = self.upper[index] <= self.lower[index] * (1 + 2 * _PROVEN_GAP)
            self.is_close[index], self.is_proven[index] = True, is_tight


_known: OrderedDict[tuple[Engine, str], SetOptima] = OrderedDict()
