"""The linear relaxation that SCIP solves: the formulation, and the criterion as tangent planes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.formulation import NEGLIGIBLE, Formulation, Sum
from lasdesign_core.optimisation.engines.planes import Plane, Planes
from lasdesign_core.optimisation.engines.scip import NumericalError

_SETTINGS = {
    "branching/relpscost/degeneracyaware": 0,
    "branching/relpscost/initcand": 5,
    "branching/relpscost/maxproprounds": 0,
    "branching/relpscost/maxreliable": 1,
    "conflict/enable": False,
    "constraints/linear/rangedrowpropagation": False,
    "constraints/linear/sepafreq": 1,
    "cutselection/hybrid/minortho": 0.1,
    "cutselection/hybrid/minorthoroot": 0.1,
    "lp/rowagelimit": 3,
    "misc/usesymmetry": 0,
    "nlp/disable": True,
    "nodeselection/bfs/maxplungedepth": 0,
    "nodeselection/bfs/minplungedepth": 0,
    "nodeselection/bfs/stdpriority": 10**6,
    "presolving/maxrestarts": 0,
    "propagating/pseudoobj/freq": -1,
    "timing/statistictiming": False,
}
# Each entry of M costs the LP a dense row. With more, planes are written in the counts instead.
MOST_ENTRIES = 24
# SCIP takes 1e20 for infinite.
_HIGHEST = 1e19


class Relaxation:
    """Designs under `ceiling`, in units in which the best design so far has the value `scale`."""

    def __init__(self, contest: Contest, scale: float, ceiling: Ints) -> None:
        assert contest.best is not None
        self.scale, self.unit = scale, contest.value / scale
        self.problem = problem = contest.problem.scaled_at(contest.best, scale)
        self.formulation = Formulation(
            problem.restrictions,
            contest.watch,
            ceiling,
            lazy_windows=True,
            on_fault=contest.abandon,
        )
        self.model = model = self.formulation.model
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_SETTINGS)
        self.is_direct = problem.objective.entry_count > MOST_ENTRIES
        self._planes = Planes(problem, scale, by_term=not self.is_direct)
        self._integers = len(self.formulation.variables)
        self._add_criterion(contest.best)
        self.variables: list[Any] = []

    def _add_criterion(self, start: Ints) -> None:
        formulation, size = self.formulation, self.problem.restrictions.size[1]
        usable = formulation.open | (self.problem.restrictions.fixed > 0)
        # By how much each entry's variable may differ from the entry, for the terms left out.
        self._doubts = np.zeros(self._planes.entries + self._planes.levels)
        for number, per_point in enumerate(() if self.is_direct else self.problem.entries.T):
            total, doubt = formulation.trimmed(formulation.total(per_point))
            # Each patient is in one term only.
            self._doubts[number] = min(doubt, NEGLIGIBLE * size)
            ends = 2 * size * per_point[usable]
            entry = formulation.add_variable("C", ends.max(initial=0) + 1, ends.min(initial=0) - 1)
            row = formulation.expression([*total.variables, entry], [*total.coefficients, -1])
            formulation.add_lp_row(row == -total.constant)
        highest = self._planes.highest(start, usable)
        if not highest.max() < _HIGHEST:
            raise NumericalError
        for bound in highest.tolist():
            formulation.add_variable("C", bound)
        self.model.setObjective(formulation.variables[-1], "maximize")
        first = self._planes.violated(self._planes.point_of(start), -np.inf)
        for total in map(self._in_variables, first):
            row = formulation.expression(total.variables, total.coefficients)
            formulation.add_lp_row(row >= -total.constant)

    def _in_variables(self, plane: Plane) -> Sum:
        """The plane as a sum that is at least 0, loosened by all that is left out of it."""
        if self.is_direct:
            slopes = np.zeros(self._planes.entries)
            slopes[plane.columns[:-1]] = plane.coefficients[:-1]
            total = self.formulation.total(self.problem.entries @ slopes)
            variables = np.append(total.variables, self._integers)
            whole = Sum(
                variables, np.append(total.coefficients, plane.coefficients[-1]), total.constant
            )
        else:
            blur = float(np.abs(plane.coefficients) @ self._doubts[plane.columns])
            whole = Sum(self._integers + plane.columns, plane.coefficients, blur)
        total, doubt = self.formulation.trimmed(whole)
        return Sum(total.variables, total.coefficients, total.constant + doubt) if doubt else total

    def attach(self) -> None:
        """SCIP solves a copy of the model; the methods below work on that copy, once it exists."""
        self.variables = list(map(self.model.getTransformedVar, self.formulation.variables))

    @property
    def choices(self) -> list[Any]:
        """The integer variables."""
        return self.variables[: self._integers]

    @property
    def value(self) -> float:
        return self.variables[-1].getLPSol()

    @property
    def reach(self) -> float:
        """The largest size that any variable can have."""
        return max(self.formulation.reach)

    def weights(self) -> Floats:
        """The patients at each point in the LP's solution."""
        return self.formulation.counts(solution(self.choices))

    def ceiling(self) -> Ints:
        """The most patients at each point in a better design, as far as SCIP has found."""
        return self.formulation.ceiling(np.array([each.getUbGlobal() for each in self.choices]))

    def cut(self, tolerance: float, diving: bool = False) -> bool:
        """Add planes if the LP's solution overrates the criterion; say whether it did."""
        model, point = self.model, solution(self.variables[self._integers :])
        if self.is_direct:
            point = np.append(self.weights() @ self.problem.entries, point)
        planes = self._planes.violated(point, tolerance)
        for total in map(self._in_variables, planes):
            row = model.createEmptyRowUnspec(lhs=-total.constant, local=False, removable=True)
            model.cacheRowExtensions(row)
            pairs = zip(total.variables.tolist(), total.coefficients.tolist(), strict=True)
            for number, coefficient in pairs:
                model.addVarToRow(row, self.variables[number], coefficient)
            model.flushRowExtensions(row)
            if diving:
                model.addRowDive(row)
            else:
                model.addCut(row, forcecut=True)
            model.releaseRow(row)
        return bool(planes)

    def is_sound(self, counts: Ints) -> bool:
        """No plane cuts off this design, as none should."""
        return self._planes.hold_at(counts)


def solution(variables: Sequence[Any]) -> Floats:
    return np.array([variable.getLPSol() for variable in variables])
