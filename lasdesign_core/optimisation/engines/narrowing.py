"""How many patients a stretch of points can have in any design that beats the best so far.

A lower ceiling closes points, and makes the LP pay more of the set-up cost of the rest.
"""

from collections.abc import Callable

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT

from lasdesign_core.basics.quantities import Ints
from lasdesign_core.optimisation.engines.formulation import Sum, stretches
from lasdesign_core.optimisation.engines.relaxation import Relaxation, solution

_ROUNDS = 8
# The objective per patient: large, because the tolerance on reduced costs is absolute.
_WEIGHT = 1000.0
# A reduced cost that is wrong by SCIP's 1e-7, over a range of this many scales, is 0.01 patients.
_WIDEST = 1e5


def narrowed(relaxation: Relaxation, is_over: Callable[[], bool]) -> Ints:
    """The new ceiling. SCIP must have just solved the LP of its root node."""
    model, ceiling = relaxation.model, relaxation.ceiling()
    assert model.getDepth() == 0, "below the root, the LP leaves out some designs"
    value, cutoff = relaxation.variables[-1], model.getObjlimit()
    if relaxation.value > 2 * relaxation.scale or relaxation.reach > _WIDEST * relaxation.scale:
        return ceiling  # So far from the scale, the LP's tolerances could hide whole patients.
    tolerance = max(1e-7, 0.1 * (relaxation.value - cutoff) / relaxation.scale)
    # Far more than the LP's tolerances could hide, and far less than a patient.
    allowance = 1e-2 + 1e-5 * relaxation.problem.restrictions.size[1]
    model.startDive()
    try:
        model.chgVarObjDive(value, 0)
        model.chgVarLbDive(value, cutoff * (1 - 1e-7))
        for stretch in stretches(ceiling > 0):
            if is_over():
                break
            total = relaxation.formulation.patients(stretch)
            most = _largest(relaxation, total, tolerance)
            ceiling[stretch] = np.minimum(ceiling[stretch], np.floor(most + allowance))
    finally:
        model.endDive()
    return ceiling


def _largest(relaxation: Relaxation, total: Sum, tolerance: float) -> float:
    """An upper bound on a total. Every round gives one; more planes only make it lower."""
    model, largest = relaxation.model, np.inf
    variables = [relaxation.variables[number] for number in total.variables]
    for variable, coefficient in zip(variables, total.coefficients, strict=True):
        model.chgVarObjDive(variable, -coefficient * _WEIGHT)
    for _ in range(_ROUNDS):
        failed, _ = model.solveDiveLP()
        if failed or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            break
        largest = float(solution(variables) @ total.coefficients + total.constant)
        if not relaxation.cut(tolerance, diving=True):
            break
    for variable in variables:
        model.chgVarObjDive(variable, 0)
    return largest
