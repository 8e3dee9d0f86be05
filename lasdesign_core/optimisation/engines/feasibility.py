"""Is there any design at all? A mixed-integer linear question, far quicker than the optimum."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.engines.formulation import Formulation


def find_design(
    problem: AuxiliaryProblem,
    accepts: Callable[[Ints], bool],
    watch: Watch,
    *,
    estimable: bool,
    most_of: Floats | None = None,
) -> Ints | None:
    """An accepted design, with a positive value if `estimable`, or None if none exists.

    With `most_of`, an amount per patient at each point, it is the design with the largest total.
    """
    if estimable and not problem.objective.terms:
        return None
    fewest = fewest_points(problem) if estimable else 0
    formulation = Formulation(problem.restrictions.needing_points(fewest), watch)
    model = formulation.model
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParams({"numerics/feastol": 1e-8, "misc/usesymmetry": 0, "presolving/maxrestarts": 0})
    # These trees are small, so cuts and strong branching cost more than they save.
    model.setParams({"separating/maxroundsroot": 2, "separating/maxrounds": 0})
    model.setParam("branching/pscost/priority", 100_000)
    if most_of is not None:
        total = formulation.total(most_of)
        model.setObjective(formulation.expression(total.variables, total.coefficients), "maximize")
    while not formulation.contradictory:
        formulation.scip.optimize()
        if model.getStatus() == "infeasible":
            break
        if model.getStatus() != "optimal":
            raise OutOfTimeError
        solution = model.getBestSol()
        values = np.rint([solution[variable] for variable in formulation.variables])
        counts = formulation.counts(values).astype(np.int64)
        blind = estimable and problem.primary_value(counts) == 0
        if not blind and accepts(counts):
            return counts
        model.freeTransform()
        if blind:
            formulation.add_row(formulation.patients(_telling_points(problem, counts)), 1, np.inf)
        else:
            _exclude(formulation, counts)
    return None


def fewest_points(problem: AuxiliaryProblem) -> int:
    """No design on fewer points has the rank that the criterion needs."""
    fewest = 1
    for term, needed in zip(problem.objective.terms, problem.scorer.needed, strict=True):
        for block, place in zip(term.blocks, problem.objective.places(term), strict=True):
            rank = np.linalg.matrix_rank(needed[:, place], tol=1e-6)
            fewest = max(fewest, math.ceil(rank / problem.factors[block].shape[1]))
    if fewest > 1:
        return fewest
    # One target has rank 1, yet a single point seldom sees it; the solver would try each in turn.
    alone = (np.eye(1, problem.primary_points, point)[0] for point in range(problem.primary_points))
    return 1 if any(map(problem.primary_value, alone)) else 2


def _telling_points(problem: AuxiliaryProblem, counts: Ints) -> Ints:
    """Few points, one of which any estimable design must use, found from an inestimable design."""
    gain = problem.entries @ problem.objective.plane(counts @ problem.entries, 1e-9 * counts.sum())
    rank = np.where(counts > 0, -np.inf, gain).argsort().argsort()

    def sees(size: int) -> bool:
        return problem.primary_value(counts + (rank < size)) > 0

    blind = bisect_left(range(len(counts) + 1), True, key=sees) - 1
    return np.flatnonzero((counts == 0) & (rank >= blind))


def _exclude(formulation: Formulation, counts: Ints) -> None:
    """Rule out one design: any other has fewer patients at one of its points, or more in all."""
    largest = formulation.rules.size[1]
    ways = [
        (np.eye(1, len(counts), point)[0], counts[point] - 1)
        for point in np.flatnonzero(counts).tolist()
    ]
    switches = []
    for per_point, limit in [*ways, (-np.ones(len(counts)), -counts.sum() - 1)]:
        switches.append(formulation.add_variable("B", 1))
        total = formulation.total(per_point)
        row = formulation.expression(
            [*total.variables, switches[-1]], [*total.coefficients, largest + 1]
        )
        formulation.model.addCons(row <= limit + largest + 1 - total.constant)
    formulation.model.addCons(formulation.expression(switches, np.ones(len(switches))) >= 1)
