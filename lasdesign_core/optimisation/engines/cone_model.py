"""cvxpy's standard form as a SCIP model.

cvxpy's own interface to SCIP cannot be interrupted, swallows SCIP's errors, and leaves an error
printer behind that can crash a later solve.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyscipopt import quicksum

from lasdesign_core.basics.watch import Watch


def load_cone_program(model: Any, data: Mapping[str, Any], watch: Watch) -> list[Any]:
    """Minimise c·x, with b − Ax zero, then not negative, then in the cones. Returns x."""
    count, cones = len(data["c"]), data["dims"]
    lower, upper = (
        np.full(count, default) if data[key] is None else data[key]
        for key, default in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    variables = []
    for number, cost in enumerate(data["c"].tolist()):
        if number in data["bool_vars_idx"]:
            variables.append(model.addVar(vtype="B", obj=cost))
        else:
            kind = "I" if number in data["int_vars_idx"] else "C"
            variables.append(model.addVar(vtype=kind, obj=cost, lb=lower[number], ub=upper[number]))
    matrix, sides = data["A"].tocsr(), data["b"].tolist()

    def used(row: int) -> Any:
        watch.check()
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True)
        return quicksum(coefficient * variables[column] for column, coefficient in terms)

    first = cones.zero + cones.nonneg
    for row in np.flatnonzero(np.diff(matrix.indptr)[:first]).tolist():
        model.addCons(used(row) == sides[row] if row < cones.zero else used(row) <= sides[row])
    for length in cones.soc:
        radius, *others = (model.addVar(lb=None if place else 0) for place in range(length))
        for row, member in enumerate([radius, *others], first):
            model.addCons(member + used(row) == sides[row])
        model.addCons(quicksum(member * member for member in others) <= radius * radius)
        first += length
    return variables
