"""The design that is best in the worst case, proving only those sets' optima that matter.

Dividing each set's value by an upper limit on its optimum gives a value that is guaranteed.
Dividing by a lower limit gives a problem whose bound holds for the true one. The two meet once the
optima of the sets that can be the worst are known.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.approximate import approximate_optimum
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.optimise import optimise
from lasdesign_core.optimisation.problem import Problem
from lasdesign_core.optimisation.rough_bounds import rough_bounds
from lasdesign_core.planning.set_optima import SetOptima
from lasdesign_core.scenario.arrays import checker
from lasdesign_core.scenario.scenario import Scenario

# How far above the worst efficiency a set may be and still get a close limit, or a proof.
_CLOSE_WITHIN, _PROVEN_WITHIN = 1.15, 1.05
# So few proofs take less time than finding out which of them can be spared.
_FEW_SETS = 4
_FIRST_GAP = 1e-2


class WorstCase:
    """`problem` has a row for each set, not yet divided by its optimum."""

    def __init__(
        self,
        scenario: Scenario,
        problem: Problem,
        watch: Watch,
        gap: float,
        on_progress: Callable[[], None],
    ) -> None:
        self._problem, self._accepts = problem, checker(scenario)
        self._optima, self._watch, self._gap = SetOptima.of(scenario), watch, gap
        self._on_progress = on_progress
        self.best: Ints | None = None
        self.bound, self.nodes = 1.0, 0
        # Without a design, whether any keeps the constraints; None if no engine has said.
        self.has_design: bool | None = None

    @property
    def value(self) -> float:
        return 0.0 if self.best is None else float(self._efficiencies(self.best).min())

    def run(self, hints: Sequence[Ints]) -> None:
        optima, every = self._optima, np.ones(len(self._optima.upper), dtype=bool)
        if not np.isfinite(optima.upper).all():
            np.fmin(
                optima.upper, rough_bounds(AuxiliaryProblem.of(self._problem)), out=optima.upper
            )
            optima.approximate(~np.isfinite(optima.upper), self._watch)
        first = self._contest(every, enough=0.0)
        for counts in hints:
            first.offer(counts)
        if first.best is None:
            Search(first).from_scratch(thorough=False)
        if first.best is None:
            optimise(first)
        if first.best is None:
            self.has_design = first.has_design
            return
        with suppress(OutOfTimeError):
            if np.count_nonzero(~optima.is_proven) > _FEW_SETS:
                self._until_settled(optima.approximate, _CLOSE_WITHIN, self._improve)
            margin = _PROVEN_WITHIN if np.count_nonzero(~optima.is_proven) > _FEW_SETS else math.inf
            self._until_settled(optima.prove, margin, self._prove)

    def _improve(self, contest: Contest) -> None:
        assert self.best is not None
        contest.prove(approximate_optimum(contest.problem, self._watch, _FIRST_GAP).bound)
        search = Search(contest)
        search.from_weights(self.best.astype(float))
        search.wander()

    def _prove(self, contest: Contest) -> None:
        assert self.best is not None
        optimise(contest, hints=[self.best])

    def _until_settled(
        self,
        limit: Callable[[Bools, Watch], None],
        margin: float,
        improve: Callable[[Contest], None],
    ) -> None:
        """Again as long as the design that comes out is worst under a set that was passed over."""
        assert self.best is not None
        leader, known = self.best, self._optima.is_proven.copy()
        while True:
            efficiencies = self._efficiencies(leader)
            known |= efficiencies <= margin * efficiencies.min()
            limit(known, self._watch)
            contest = self._contest(known)
            contest.offer(self.best)
            improve(contest)
            contest.on_progress(contest)
            leader = self.best if contest.best is None else contest.best
            if known[self._efficiencies(leader).argmin()] or self._watch.expired:
                return

    def _by_set(self, counts: Ints) -> Floats:
        scorer = self._problem.scorer
        logs = scorer.objective.weights @ scorer.log_terms(counts) + scorer.objective.log_scales
        return np.exp(logs)

    def _efficiencies(self, counts: Ints) -> Floats:
        return self._by_set(counts) / self._optima.upper

    def _contest(self, known: Bools, enough: float | None = None) -> Contest:
        optima, nodes = self._optima, self.nodes
        scales = np.where(known, optima.upper, optima.lower)
        problem = AuxiliaryProblem.of(self._problem.relative_to(scales))

        def follow(contest: Contest) -> None:
            assert contest.best is not None
            # No set's optimum is below what some design reaches.
            np.maximum(optima.lower, self._by_set(contest.best), out=optima.lower)
            if self._efficiencies(contest.best).min() > self.value:
                self.best = contest.best
            self.bound = min(self.bound, contest.bound * float((scales / optima.lower).max()))
            self.nodes = nodes + contest.nodes
            self._on_progress()

        return Contest(problem, self._accepts, self._watch, self._gap, enough, follow)
