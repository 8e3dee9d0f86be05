"""The default engine: branch and bound in SCIP, with the criterion as tangent planes."""

from contextlib import suppress

import numpy as np

from lasdesign_core.basics.quantities import Bools
from lasdesign_core.basics.watch import OutOfTimeError
from lasdesign_core.optimisation.engines import endgame, tree
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.relaxation import MOST_ENTRIES
from lasdesign_core.optimisation.engines.scip import NumericalError
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.engines.supports import promising_points
from lasdesign_core.optimisation.engines.tree import Purpose, Tree

# After a numerical failure, the proof starts again at the next scale.
_SCALES = (1000.0, 300.0, 5000.0)
# Most small problems end within this many nodes, and narrowing them first would only cost time.
_QUICK_NODES = 200
_SCOUT_POINTS = 80
_SCOUT_NODES = 60
_NARROW_AGAIN_BELOW = 0.85


def prove(contest: Contest, search: Search) -> None:
    """Improve the contest's design and lower its bound until they meet or time is up."""
    problem = contest.problem
    # With many groups the LPs are dense, and a tree takes seconds to find a good design.
    if (
        len(problem.restrictions.cell_of) > 1
        and problem.objective.entry_count > MOST_ENTRIES
        and np.count_nonzero(problem.restrictions.ceiling) > tree.MANY_POINTS
    ):
        search.wander()
    with suppress(OutOfTimeError):
        for scale in _SCALES:
            with suppress(NumericalError):
                _Proof(contest, search, scale).run()


class _Proof:
    """Every design above the contest's cutoff has at most `ceiling` patients at each point."""

    def __init__(self, contest: Contest, search: Search, scale: float) -> None:
        self._contest, self._search, self._scale = contest, search, scale
        self._ceiling = contest.problem.restrictions.ceiling

    def run(self) -> None:
        if not self._contest.is_over:
            promising = promising_points(self._contest, self._search, self._ceiling > 0)
            self._ceiling = self._ceiling * promising
        if (points := np.count_nonzero(self._ceiling)) <= tree.MANY_POINTS:
            is_slow = self._contest.problem.objective.entry_count > MOST_ENTRIES
            self._grow("prove", _QUICK_NODES // 8 if is_slow else _QUICK_NODES)
        else:
            self._grow("narrow")
            has_groups = len(self._contest.problem.restrictions.cell_of) > 1
            # Groups share their doses, so a thinned grid has no good design to find.
            if has_groups and np.count_nonzero(self._ceiling) == points:
                self._grow("prove")
            self._scout()
        while not self._contest.is_over:
            while self._grow("narrow") < _NARROW_AGAIN_BELOW:
                pass
            if not self._contest.is_over:
                endgame.finish(self._contest, self._ceiling)
            value = self._contest.value
            # A tree stops early only to start again smaller, or rescaled at a far better design.
            if self._grow("prove") >= 1 and self._contest.value == value:
                return

    def _grow(self, purpose: Purpose, nodes: int = -1) -> float:
        """Run one tree, and say what share of the ceiling is left."""
        before = self._ceiling
        if not self._contest.is_over:
            grown = Tree(self._contest, self._search, self._scale, before, purpose)
            grown.run(nodes)
            self._ceiling = grown.ceiling
        return (self._ceiling.sum() + 1) / (before.sum() + 1)

    def _scout(self) -> None:
        """A near-optimal design from small trees: on a coarse grid, then around the best design."""
        is_open = self._ceiling > 0
        stride = max(2, int(is_open.sum()) // _SCOUT_POINTS)
        self._look_among((np.cumsum(is_open) % stride == 0) | self._near_best(0))
        self._look_among(self._near_best(stride))

    def _near_best(self, distance: int) -> Bools:
        assert self._contest.best is not None
        points = np.arange(len(self._ceiling))[:, None]
        return np.abs(points - np.flatnonzero(self._contest.best)).min(axis=1) <= distance

    def _look_among(self, points: Bools) -> None:
        if not self._contest.is_over:
            ceiling = np.where(points, self._ceiling, self._contest.problem.restrictions.fixed)
            Tree(self._contest, self._search, self._scale, ceiling, "scout").run(_SCOUT_NODES)
