"""The auxiliary problem's linear part as a SCIP model, with the tied copies substituted away."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import Model
from pyscipopt.scip import Expr, Term

from lasdesign_core.quantities import Floats, Ints
from lasdesign_core.restrictions import Restrictions
from lasdesign_core.watch import Watch


@dataclass(frozen=True)
class Sum:
    """Σ coefficients · variables + constant, with the variables by number."""

    variables: Ints
    coefficients: Floats
    constant: float = 0.0


class Formulation:
    """A point's count is base + start·z + step·extra, which needs one linking row instead of two.

    `contradictory` is set where the rows are seen to be infeasible before SCIP runs.
    """

    def __init__(
        self, rules: Restrictions, watch: Watch, ceiling: Ints | None = None, lazy: bool = False
    ) -> None:
        self.rules, self._watch = rules, watch
        self.model: Any = Model()
        self.model.hideOutput()
        self.variables: list[Any] = []
        self._terms: list[Any] = []
        self.contradictory = False
        self._lazy = lazy
        self._add_points(rules.ceiling if ceiling is None else ceiling)
        self._add_shared_cells()
        self.add_row(self.total(np.ones(len(rules.step))), *rules.size)
        for per_point, per_cell, lower, upper in zip(
            rules.per_point, rules.per_cell, rules.lower, rules.upper, strict=True
        ):
            self.add_row(self.total(per_point, per_cell), lower, upper)
        self._add_running_totals()
        self._add_windows()

    def add_variable(
        self, vtype: str, upper: float | None, lower: float | None = 0, priority: int = 0
    ) -> int:
        variable = self.model.addVar(vtype=vtype, lb=lower, ub=upper)
        if priority:
            self.model.chgVarBranchPriority(variable, priority)
        self.variables.append(variable)
        self._terms.append(Term(variable))
        return len(self.variables) - 1

    def expression(self, variables: Ints | list[int], coefficients: Floats | list[float]) -> Any:
        terms = [self._terms[number] for number in np.asarray(variables).tolist()]
        return Expr(dict(zip(terms, np.asarray(coefficients, dtype=float).tolist(), strict=True)))

    def _add_points(self, ceiling: Ints) -> None:
        rules, own = self.rules, self.rules.cell_of[-1]
        in_use = rules.fixed > 0
        shortfall = (rules.least[own] - rules.fixed).clip(min=0)
        smallest = rules.fixed - (-shortfall // rules.step) * rules.step
        self.contradictory |= bool(
            np.any(in_use & ((smallest > ceiling) | (rules.fixed > rules.most[own])))
        )
        self.open = smallest <= ceiling
        switched = rules.tracked[own] & ~in_use & self.open
        self._base, self._start = smallest * in_use, smallest * switched
        room = (ceiling - self._base - self._start) // rules.step * self.open
        self._extra = np.full(len(own), -1)
        self._switch = np.full(len(rules.least), -1)
        self._in_use = rules.cell_totals(rules.fixed) > 0
        for point in np.flatnonzero(self.open).tolist():
            if room[point] > 0:
                self._extra[point] = self.add_variable("I", int(room[point]))
            if switched[point]:
                self._switch[own[point]] = self.add_variable("B", 1, priority=3)
                if room[point] > 0:
                    link = self.expression(
                        [self._extra[point], self._switch[own[point]]], [1, -room[point]]
                    )
                    self._add_constraint(link <= 0, False)
        self._ceiling = ceiling * self.open

    def _add_shared_cells(self) -> None:
        """Cells of several points: a dose across patient groups."""
        rules = self.rules
        capacity = rules.cell_totals(self._ceiling)
        for partition in rules.cell_of[:-1]:
            for cell in np.unique(partition[self.open]).tolist():
                total, most = (
                    self.total(1.0 * (partition == cell)),
                    min(rules.most[cell], capacity[cell]),
                )
                if self._in_use[cell] or not rules.tracked[cell]:
                    if most < min(capacity[cell], rules.size[1]) or rules.least[cell] > 1:
                        self.add_row(total, rules.least[cell] * self._in_use[cell], most)
                    continue
                self._switch[cell] = self.add_variable("B", 1, priority=3)
                variables = np.append(total.variables, self._switch[cell])
                self.add_row(
                    Sum(variables, np.append(total.coefficients, -rules.least[cell])), 0, np.inf
                )
                self.add_row(Sum(variables, np.append(total.coefficients, -most)), -np.inf, 0)

    def total(self, per_point: Floats, per_cell: Floats | None = None) -> Sum:
        """per_point·w + per_cell·z in the model's variables."""
        per_switch = np.zeros(len(self._switch)) if per_cell is None else per_cell.copy()
        constant = float(per_point @ self._base + per_switch @ self._in_use)
        per_switch[self.rules.cell_of[-1]] += per_point * self._start
        variables = np.concatenate([self._extra, self._switch])
        coefficients = np.concatenate([per_point * self.rules.step, per_switch])
        present = (variables >= 0) & (coefficients != 0)
        return Sum(variables[present], coefficients[present], constant)

    def add_row(self, row: Sum, lower: float, upper: float, lazy: bool = False) -> None:
        self._watch.check()
        lower, upper, coefficients = lower - row.constant, upper - row.constant, row.coefficients
        if not len(coefficients):
            self.contradictory |= not lower <= 0 <= upper
            return
        largest = np.abs(coefficients).max()
        if largest < 1e9 and np.array_equal(coefficients, np.rint(coefficients)):
            # Rounding the sides settles at once that 100 patients are no cohorts of three.
            unit = float(np.gcd.reduce(coefficients.astype(np.int64)))
            lower, upper = np.ceil(lower / unit - 1e-10), np.floor(upper / unit + 1e-10)
        else:
            unit = largest / 100
            lower, upper = lower / unit, upper / unit
        if lower > upper or lower > 1e18 or upper < -1e18:
            self.contradictory = True
        elif lower > -1e18 or upper < 1e18:
            expression = self.expression(row.variables, coefficients / unit)
            self._add_constraint((expression <= min(upper, 1e20)) >= max(lower, -1e20), lazy)

    def _add_constraint(self, constraint: Any, lazy: bool) -> None:
        """A lazy row enters the LP only while it is needed."""
        lazy = lazy and self._lazy
        self.model.addCons(constraint, initial=not lazy, removable=lazy)

    def _add_running_totals(self) -> None:
        """Neighbouring points are nearly interchangeable, so branch on how many lie below a mark."""
        rules, points, cells = self.rules, np.arange(len(self._extra)), np.arange(len(self._switch))
        for members, priority, on_cells in (
            (cells[self._switch >= 0], 3, True),
            (points[self.open], 3, False),
        ):
            stride = max(3, round(len(members) ** 0.5))
            previous: list[int] = []
            for first in range(0, len(members), stride):
                stretch = members[first : first + stride]
                if on_cells:
                    part = Sum(self._switch[stretch], np.ones(len(stretch)))
                else:
                    part = self.total(np.isin(points, stretch) / np.gcd.reduce(rules.step))
                    if not np.array_equal(part.coefficients, np.rint(part.coefficients)):
                        continue
                running = self.add_variable(
                    "I", len(rules.cell_of) * rules.size[1], priority=priority
                )
                self.model.markDoNotAggrVar(self.variables[running])
                self.model.markDoNotMultaggrVar(self.variables[running])
                coefficients = [*part.coefficients, *(1 for _ in previous), -1]
                self.model.addCons(
                    self.expression([*part.variables, *previous, running], coefficients) == 0
                )
                previous = [running]

    def _add_windows(self) -> None:
        present = np.flatnonzero(self._switch >= 0)
        in_use = np.concatenate([[0], np.cumsum(self._in_use)])
        first, stop, capacity = self.rules.windows.T
        rows = zip(
            present.searchsorted(first),
            present.searchsorted(stop),
            capacity - in_use[stop] + in_use[first],
            strict=True,
        )
        covered = (0, 0)
        for low, high, room in rows:
            if high - low > room and (high, -room) > covered:
                self._watch.check()
                self._add_constraint(
                    self.expression(self._switch[present[low:high]], np.ones(high - low))
                    <= int(room),
                    True,
                )
                covered = (high, -room)

    def counts(self, values: Floats) -> Floats:
        """The patients at each point, given the values of the variables."""
        padded = np.append(values, 0.0)
        return (
            self._base
            + self._start * padded[self._switch[self.rules.cell_of[-1]]]
            + self.rules.step * padded[self._extra]
        )

    def optimize(self) -> None:
        self.model.setParam("limits/time", self._watch.remaining)
        # Without the GIL, so that a worker still hears that its job was cancelled.
        self.model.optimizeNogil()
