"""One branch and bound in SCIP.

SCIP never holds a design of its own. It is asked for anything better than the contest's cutoff;
each integer point that it reaches is offered to the contest and then cut off. When no node is
left, the cutoff is the proven bound.
"""

import time
from typing import Any, Literal

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from lasdesign_core.basics.quantities import Ints
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.narrowing import narrowed
from lasdesign_core.optimisation.engines.relaxation import Relaxation, solution
from lasdesign_core.optimisation.engines.scip import NumericalError
from lasdesign_core.optimisation.engines.search import Search

# "scout" looks at some of the designs only, so its bound proves nothing; "narrow" ends at the root.
Purpose = Literal["prove", "narrow", "scout"]
Verdict = dict[str, Any]

# Above this many open points, a smaller model repays the cost of building it.
MANY_POINTS = 160
_RESCALE_AFTER = 2.0
_REPORT_SECONDS = 0.25
_RESTART_SHARE = 0.7
# Any verdict will do after a fault, because nothing of that tree is recorded.
_ABANDONED = {"result": SCIP_RESULT.CUTOFF}


class Tree(Conshdlr):  # type: ignore[misc]
    """`ceiling` starts as given, and falls as SCIP rules out patients from all better designs."""

    def __init__(
        self, contest: Contest, search: Search, scale: float, ceiling: Ints, purpose: Purpose
    ) -> None:
        self.ceiling = ceiling
        self._contest, self._search, self._purpose = contest, search, purpose
        self._lp = Relaxation(contest, scale, ceiling)
        self._scip = self._lp.formulation.scip
        self._lp.model.setObjlimit(self._cutoff)
        self._lp.model.includeConshdlr(
            self,
            "tangent",
            "the criterion",
            sepapriority=1,
            enfopriority=-2_000_000,
            chckpriority=-1,
            sepafreq=1,
            needscons=False,
        )
        self._node = self._rounds = self._enforcements = 0
        self._next_search, self._next_report = 1, 0.0
        self._stopped = False

    @property
    def _cutoff(self) -> float:
        return self._contest.cutoff / self._lp.unit

    def run(self, nodes: int = -1) -> None:
        assert self._contest.best is not None
        model = self._lp.model
        model.setParam("limits/nodes", nodes)
        if self._purpose == "narrow":
            model.setParams({"limits/nodes": 1, "separating/maxstallroundsroot": -1})
        try:
            bound = -np.inf if self._lp.formulation.contradictory else self._optimize()
            if not self._lp.is_sound(self._contest.best):
                raise NumericalError
            self._record(bound)
        finally:
            # The model and this handler refer to each other, and would wait for the collector.
            self._scip.free()

    def _optimize(self) -> float:
        """Run SCIP, and return its bound."""
        model = self._lp.model
        self._scip.optimize()
        self._contest.nodes += model.getNNodes()
        status = model.getStatus()
        if status == "infeasible":
            return -np.inf
        if status not in ("timelimit", "nodelimit", "userinterrupt"):
            raise NumericalError
        return model.getDualbound()

    def _record(self, bound: float) -> None:
        if self._purpose != "scout" and bound < self._lp.scale * 1e12:
            self._contest.prove(max(bound * self._lp.unit, self._contest.cutoff))

    def _stop(self) -> None:
        self._stopped = True
        self.model.interruptSolve()

    def _enter_node(self) -> None:
        contest = self._contest
        if (node := self.model.getNNodes()) != self._node:
            self._node, self._rounds, self._enforcements = node, 0, 0
            if node > 1 and node.bit_count() == 1:
                self._restart_if_smaller()
        if node > 1 and time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _REPORT_SECONDS
            assert contest.best is not None
            if self._lp.is_sound(contest.best):
                self._record(self.model.getDualbound())
            contest.on_progress(contest)
        self._follow_contest()

    def _restart_if_smaller(self) -> None:
        points = np.count_nonzero(self.ceiling)
        if self._purpose == "prove" and points > MANY_POINTS and self._node <= 64:
            self.ceiling = self._lp.ceiling()
            if np.count_nonzero(self.ceiling) < _RESTART_SHARE * self._lp.formulation.open.sum():
                self._stop()

    def _follow_contest(self) -> None:
        if self._cutoff > self.model.getObjlimit():
            self.model.setObjlimit(self._cutoff)
        if (
            self._contest.is_over
            or self._contest.value / self._lp.unit > _RESCALE_AFTER * self._lp.scale
        ):
            self._stop()

    def consinitsol(self, constraints: Any) -> None:
        self._scip.guarded(self._lp.attach, None)

    def conssepalp(self, constraints: Any, nusefulconss: int) -> Verdict:
        return self._scip.guarded(self._separate, {"result": SCIP_RESULT.DIDNOTRUN})

    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> Verdict:
        return self._scip.guarded(lambda: self._enforce(solinfeasible), _ABANDONED)

    def consenfops(self, *arguments: Any) -> Verdict:
        return self._scip.guarded(self._enforce_without_lp, _ABANDONED)

    def _separate(self) -> Verdict:
        self._enter_node()
        self._rounds += 1
        lead = (self._lp.value - self._cutoff) / self._lp.scale
        rounds = 30 if self._node == 1 else 8 if self._lp.is_direct else 3
        if self._rounds <= rounds and self._lp.cut(min(max(lead / 10, 1e-7), 1e-4)):
            return {"result": SCIP_RESULT.SEPARATED}
        if self._node >= self._next_search:
            self._next_search = 2 * self._node + 8
            self._search.from_weights(self._lp.weights(), thorough=False)
            self._follow_contest()
        if self._purpose == "narrow" and not self._stopped:
            self.ceiling = narrowed(self._lp, lambda: self._contest.watch.expired)
            self._stop()
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def _enforce(self, is_infeasible: bool) -> Verdict:
        self._enter_node()
        if is_infeasible:
            return {"result": SCIP_RESULT.INFEASIBLE}
        self._contest.offer(np.rint(self._lp.weights()).astype(np.int64))
        self._follow_contest()
        if self._lp.value <= self.model.getObjlimit():
            return {"result": SCIP_RESULT.CUTOFF}
        self._enforcements += 1
        if self._enforcements <= 100 and self._lp.cut(1e-7):
            return {"result": SCIP_RESULT.SEPARATED}
        return self._branch_around(np.rint(solution(self._lp.choices)).tolist())

    def _enforce_without_lp(self) -> Verdict:
        """The LP failed at this node, so go on by branching alone."""
        return self._branch_around([round(choice.getLbLocal()) for choice in self._lp.choices])

    def _branch_around(self, values: list[float]) -> Verdict:
        """Isolate a point that no plane cuts off, such as one that breaks a limit by 1e-7."""
        choices = self._lp.choices
        free = [
            (value, number)
            for number, value in enumerate(values)
            if choices[number].getUbLocal() - choices[number].getLbLocal() > 0.5
        ]
        if not free:
            self._contest.offer(self._lp.formulation.counts(np.array(values)).astype(np.int64))
            self._follow_contest()
            return {"result": SCIP_RESULT.CUTOFF}
        value, number = max(free)
        self.model.branchVarVal(choices[number], value)
        return {"result": SCIP_RESULT.BRANCHED}

    def conscheck(self, *arguments: Any) -> Verdict:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        def lock() -> None:
            locks = nlockspos + nlocksneg
            for variable in map(self.model.getTransformedVar, self._lp.formulation.variables):
                self.model.addVarLocksType(variable, locktype, locks, locks)

        self._scip.guarded(lock, None)
