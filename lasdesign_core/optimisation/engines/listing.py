"""The third engine: score every allocation. It needs no LP, no plane and no search."""

import numpy as np

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.allocations import Allocations
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.contest import Contest

# In numbers touched, of which a core manages some 1e8 a second.
MOST_WORK = 4_000_000_000
QUICK_WORK = 100_000_000
_BLOCK_WORK = 1_000_000
# The ridge makes the quick estimates upper bounds, and keeps their rounding far below the margin.
_RIDGE, _MARGIN = 1e-9, 1e-3
_FIRST_SCORED = 4


def _work_for_one(problem: AuxiliaryProblem) -> int:
    rules, terms = problem.restrictions, problem.objective.terms
    scoring = sum(2 * term.targets.shape[2] ** 3 + 2 * len(term.targets) for term in terms)
    return 4 * len(rules.least) + 2 * len(rules.lower) + scoring + 20


def allocations_within(problem: AuxiliaryProblem, work: int) -> Allocations:
    return Allocations(problem.restrictions, work // _work_for_one(problem))


def checked_allocations(problem: AuxiliaryProblem) -> Allocations:
    allocations = allocations_within(problem, MOST_WORK)
    if allocations.count is None:
        raise InputError(
            f"listing takes up to {MOST_WORK // _work_for_one(problem):,} allocations of a problem "
            "like this, and it has more; use tangent, or cohorts, fewer doses or fewer patients",
            "engine",
        )
    return allocations


def prove(contest: Contest) -> None:
    """Unless time runs out, this also settles `contest.has_design`."""
    problem = contest.problem
    allocations, each = checked_allocations(problem), _work_for_one(problem)
    has_design = False
    for block in allocations.blocks(max(64, _BLOCK_WORK // each)):
        if contest.best is None:
            contest.watch.check()
        elif contest.watch.expired or contest.has_enough:
            return
        designs = block[problem.restrictions.admitted(block)]
        has_design = has_design or any(map(contest.accepts, designs))
        if len(designs) and problem.objective.terms:
            _offer_the_best(contest, designs)
    contest.has_design = has_design
    if contest.best is not None:
        contest.prove(contest.value)


def upper_estimates(problem: AuxiliaryProblem, designs: Ints) -> Floats:
    """No less than each design's value, and many times quicker."""
    entries = problem.entries.T @ designs.T
    ridge = _RIDGE * max(problem.restrictions.size[1], entries.max())
    return np.exp(problem.objective.log_estimates(entries, ridge) + _MARGIN)


def _offer_the_best(contest: Contest, designs: Ints) -> None:
    """The likeliest few first, since their values spare most of the others from being scored."""
    estimates = upper_estimates(contest.problem, designs)
    order = np.argsort(-estimates, kind="stable")
    for rows in np.split(order, [_FIRST_SCORED]):
        if len(rivals := designs[rows[estimates[rows] > contest.value]]):
            values = contest.problem.scorer.values(rivals)
            for row in np.argsort(-values, kind="stable"):
                if values[row] <= contest.value * (1 + 1e-12) or contest.offer(rivals[row]):
                    break
