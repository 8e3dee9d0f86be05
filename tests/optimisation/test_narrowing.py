"""Narrowing may close a point, or cap it, only if no better design needs it."""

import numpy as np

from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.engines.tree import Tree
from lasdesign_core.scenario.arrays import build_problem, checker
from tests import listing
from tests.effort import cases
from tests.optimisation.small_problems import small_problem


def narrowed_points(seed):
    """From a good, a middling and the worst design: how often a point's ceiling was lowered."""
    scenario = small_problem(seed)
    designs = [] if scenario.is_worst_case else listing.allowed(scenario)
    if not designs:
        return 0
    values, designs = listing.values(scenario, designs), np.reshape(designs, (len(designs), -1))
    ranked = np.argsort(-values)[: np.count_nonzero(values)]
    problem, lowered = AuxiliaryProblem.of(build_problem(scenario)), 0
    assert np.all(designs <= problem.restrictions.ceiling)
    for start in {*ranked[2:3], *ranked[20:21], *ranked[-1:]}:
        contest = Contest(problem, checker(scenario), Watch())
        assert contest.offer(designs[start])
        tree = Tree(contest, Search(contest), 1000, problem.restrictions.ceiling, "narrow")
        tree.run()
        assert np.all(designs[values > contest.cutoff] <= tree.ceiling), seed
        lowered += np.count_nonzero(tree.ceiling < problem.restrictions.ceiling)
    return lowered


def test_every_better_design_stays_under_the_ceiling(monkeypatch):
    monkeypatch.setattr(Search, "from_weights", lambda *_, **__: None)
    seeds = cases(30, 60)
    assert sum(narrowed_points(1000 + seed) for seed in seeds) > 5 / 3 * len(seeds)
