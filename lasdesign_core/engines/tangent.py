"""The default engine: branch and bound in SCIP, with the criterion as tangent planes.

SCIP never holds a design of its own. It is asked for anything better than the contest's cutoff;
each integer point that it reaches is offered to the contest and then cut off. When no node is
left, the cutoff is the proven bound.
"""

import time
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr

from lasdesign_core.engines.contest import Contest
from lasdesign_core.engines.formulation import Formulation
from lasdesign_core.engines.search import Search
from lasdesign_core.quantities import Floats
from lasdesign_core.watch import OutOfTimeError

_SETTINGS = {
    "branching/relpscost/initcand": 10,
    "branching/relpscost/maxproprounds": 0,
    "branching/relpscost/maxreliable": 1,
    "conflict/enable": False,
    "constraints/linear/sepafreq": 1,
    "misc/usesymmetry": 0,
    "nlp/disable": True,
    "nodeselection/bfs/maxplungedepth": 0,
    "nodeselection/bfs/minplungedepth": 0,
    "nodeselection/bfs/stdpriority": 10**6,
    "presolving/maxrestarts": 0,
    "timing/statistictiming": False,
}
# After a numerical failure in SCIP, the next scale is tried.
_SCALES = (1000.0, 300.0, 5000.0)
_FLOORS = (1e-2, 1e-4, 1e-6, 1e-8)
_RESCALE_AFTER = 2.0


def prove(contest: Contest, search: Search) -> None:
    """Improve the contest's design and lower its bound until they meet or time is up."""
    for scale in _SCALES:
        while not contest.is_over:
            start = contest.value
            try:
                _Tree(contest, search, scale).run()
            except OutOfTimeError:
                return
            if contest.value == start:
                break


class _Tree(Conshdlr):  # type: ignore[misc]
    def __init__(self, contest: Contest, search: Search, scale: float) -> None:
        assert contest.best is not None
        self.contest, self.search, self.scale = contest, search, scale
        self.unit = contest.value / scale
        self.problem = contest.problem.scaled_at(contest.best, scale)
        self.objective = self.problem.objective
        self.formulation = formulation = Formulation(
            self.problem.restrictions, contest.watch, lazy=True
        )
        self.integers = len(formulation.variables)
        model = formulation.model
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_SETTINGS)

        # Columns of a plane: the entries of M, one level per term, and the value.
        self.entry_count, terms = self.objective.entry_count, len(self.objective.terms)
        for column in self.problem.entries.T:
            total, entry = formulation.total(column), formulation.add_variable("C", None, None)
            row = formulation.expression([*total.variables, entry], [*total.coefficients, -1])
            model.addCons(row == -total.constant)
        for _ in range(terms + 1):
            formulation.add_variable("C", None)
        model.setObjective(formulation.variables[-1], "maximize")
        self.planes: list[tuple[Floats, Floats]] = []
        start = np.concatenate([contest.best @ self.problem.entries, np.full(terms + 1, scale)])
        for columns, coefficients in self._violated(start, -np.inf):
            model.addCons(formulation.expression(self.integers + columns, coefficients) >= 0)
        model.setObjlimit(contest.cutoff / self.unit)
        model.includeConshdlr(
            self,
            "tangent",
            "the criterion",
            sepapriority=1,
            enfopriority=-2_000_000,
            chckpriority=-1,
            sepafreq=1,
            needscons=False,
        )
        self.node = self.rounds = self.enforcements = 0
        self.next_search = 1
        self.next_report = 0.0
        self.stopped = False

    def run(self) -> None:
        model, contest = self.formulation.model, self.contest
        try:
            self.formulation.optimize()
        except Exception as error:  # PySCIPOpt raises a bare Exception for SCIP's LP errors.
            if "SCIP" not in str(error):
                raise
        else:
            if model.getStatus() == "userinterrupt" and not self.stopped:
                raise KeyboardInterrupt
            if model.getStatus() == "infeasible":
                self._record(-np.inf)
            elif model.getStatus() in ("timelimit", "userinterrupt"):
                self._record(model.getDualbound())
            contest.nodes += model.getNNodes()
        finally:
            # The model and this handler refer to each other, and would wait for the garbage collector.
            model.free()

    def _record(self, dual_bound: float) -> None:
        """Pass on SCIP's bound, unless a plane cuts off the best design, which would void it."""
        assert self.contest.best is not None
        entries = self.contest.best @ self.problem.entries
        levels = np.exp(self.objective.log_terms(entries))
        point = np.concatenate([entries, levels, [self.contest.value / self.unit]])
        if all(
            point[columns] @ coefficients >= -1e-7 * self.scale
            for columns, coefficients in self.planes
        ):
            self.contest.prove(max(dual_bound * self.unit, self.contest.cutoff))

    def _violated(self, point: Floats, tolerance: float) -> list[tuple[Any, Floats]]:
        """Planes, as (columns, coefficients) with a sum ≥ 0, that the point breaks by over `tolerance`."""
        entries, levels, value = point[: self.entry_count], point[self.entry_count : -1], point[-1]
        planes = self.objective.term_planes(entries, self.scale * _FLOORS[-1])
        heights = planes @ entries
        steep = np.abs(planes).max(axis=1) > 30
        for floor in _FLOORS[:-1] if steep.any() else ():
            # Near a singular matrix, a flatter plane is safer and often cuts nearly as deep.
            flatter = self.objective.term_planes(entries, self.scale * floor)
            enough = steep & (flatter @ entries <= (heights + levels) / 2)
            planes[enough], steep = flatter[enough], steep & ~enough
            if not steep.any():
                break
        found = []
        for term in np.flatnonzero(levels - heights > tolerance * self.scale):
            columns = np.flatnonzero(planes[term])
            found.append(
                (
                    np.append(columns, self.entry_count + term),
                    np.append(planes[term, columns], -1.0),
                )
            )
        mixtures = self.objective.mixtures(
            np.maximum(levels, max(levels.max(), 1e-3 * self.scale) * 1e-4)
        )
        for mixture in mixtures[value - mixtures @ levels > tolerance * self.scale]:
            columns = np.flatnonzero(mixture)
            found.append(
                (
                    self.entry_count + np.append(columns, len(levels)),
                    np.append(mixture[columns], -1.0),
                )
            )
        self.planes += found
        return found

    def _cut(self, tolerance: float) -> bool:
        point = np.array([variable.getLPSol() for variable in self.columns])
        planes = self._violated(point, tolerance)
        for columns, coefficients in planes:
            row = self.model.createEmptyRowUnspec(lhs=0.0, local=False, removable=True)
            for column, coefficient in zip(columns.tolist(), coefficients.tolist(), strict=True):
                self.model.addVarToRow(row, self.columns[column], coefficient)
            self.model.addCut(row, forcecut=True)
            self.model.releaseRow(row)
        return bool(planes)

    def _weights(self) -> Floats:
        return self.formulation.counts(np.array([variable.getLPSol() for variable in self.choices]))

    def _enter_node(self) -> None:
        if self.model.getNNodes() != self.node:
            self.node, self.rounds, self.enforcements = self.model.getNNodes(), 0, 0
        if self.node > 1 and time.monotonic() > self.next_report:
            self.next_report = time.monotonic() + 0.25
            self.contest.prove(max(self.model.getDualbound() * self.unit, self.contest.cutoff))
            self.contest.on_progress(self.contest)
        self._follow_contest()

    def _follow_contest(self) -> None:
        if self.contest.cutoff / self.unit > self.model.getObjlimit():
            self.model.setObjlimit(self.contest.cutoff / self.unit)
        if self.contest.is_over or self.contest.value / self.unit > _RESCALE_AFTER * self.scale:
            self.stopped = True
            self.model.interruptSolve()

    def consinitsol(self, constraints: Any) -> None:
        variables = [
            self.model.getTransformedVar(variable) for variable in self.formulation.variables
        ]
        self.choices, self.columns = variables[: self.integers], variables[self.integers :]

    def conssepalp(self, constraints: Any, nusefulconss: int) -> dict[str, Any]:
        self._enter_node()
        self.rounds += 1
        lead = (
            self.model.getSolVal(None, self.columns[-1]) - self.model.getObjlimit()
        ) / self.scale
        tolerance = float(np.clip(lead * 0.1, 1e-7, 1e-4))
        if self.rounds <= (3 if self.node > 1 else 30) and self._cut(tolerance):
            return {"result": SCIP_RESULT.SEPARATED}
        if self.node >= self.next_search:
            self.next_search = self.node * 2 + 8
            self.search.from_weights(self._weights(), thorough=False)
            self._follow_contest()
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def consenfolp(
        self, constraints: Any, nusefulconss: int, solinfeasible: bool
    ) -> dict[str, Any]:
        self._enter_node()
        if solinfeasible:
            return {"result": SCIP_RESULT.INFEASIBLE}
        self.contest.offer(np.rint(self._weights()).astype(np.int64))
        self._follow_contest()
        if self.columns[-1].getLPSol() <= self.model.getObjlimit():
            return {"result": SCIP_RESULT.CUTOFF}
        self.enforcements += 1
        if self.enforcements <= 100 and self._cut(1e-7):
            return {"result": SCIP_RESULT.SEPARATED}
        return self._branch_around([round(variable.getLPSol()) for variable in self.choices])

    def consenfops(
        self, constraints: Any, nusefulconss: int, solinfeasible: bool, objinfeasible: bool
    ) -> dict[str, Any]:
        """The LP failed at this node, so go on by branching alone."""
        return self._branch_around([round(variable.getLbLocal()) for variable in self.choices])

    def _branch_around(self, values: list[int]) -> dict[str, Any]:
        """Isolate a point that no plane cuts off, such as one that breaks a limit by 1e-7."""
        free = [
            (value, number)
            for number, value in enumerate(values)
            if self.choices[number].getUbLocal() - self.choices[number].getLbLocal() > 0.5
        ]
        if not free:
            self.contest.offer(
                self.formulation.counts(np.array(values, dtype=float)).astype(np.int64)
            )
            self._follow_contest()
            return {"result": SCIP_RESULT.CUTOFF}
        value, number = max(free)
        self.model.branchVarVal(self.choices[number], value)
        return {"result": SCIP_RESULT.BRANCHED}

    def conscheck(self, *arguments: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        locks = nlockspos + nlocksneg
        for variable in self.formulation.variables:
            self.model.addVarLocksType(
                self.model.getTransformedVar(variable), locktype, locks, locks
            )
