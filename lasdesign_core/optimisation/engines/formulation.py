"""The auxiliary problem's linear part as a SCIP model, with the tied copies substituted away."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt.scip import Expr, Term

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.engines.scip import Scip
from lasdesign_core.optimisation.restrictions import Restrictions

# SCIP silently drops a coefficient of up to half this size.
NEGLIGIBLE = 2e-9
_LARGEST_WHOLE = 1e4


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
        self,
        rules: Restrictions,
        watch: Watch,
        ceiling: Ints | None = None,
        lazy_windows: bool = False,
        on_fault: Callable[[], None] = lambda: None,
    ) -> None:
        self.rules, self._watch = rules, watch
        self.scip = Scip(watch, on_fault)
        self.model = self.scip.model
        self.variables: list[Any] = []
        # The largest size that each variable can have.
        self.reach: list[float] = []
        self._terms: list[Any] = []
        self.contradictory = False
        self._lazy_windows = lazy_windows
        self._add_points(rules.ceiling if ceiling is None else ceiling)
        self._add_shared_cells()
        self.add_row(self.total(np.ones(len(rules.step))), *rules.size)
        for per_point, per_cell, lower, upper in zip(
            rules.per_point, rules.per_cell, rules.lower, rules.upper, strict=True
        ):
            self.add_row(self.total(per_point, per_cell), lower, upper)
        self._add_patient_totals()
        self._add_cell_totals()

    def add_variable(self, vtype: str, upper: float, lower: float = 0) -> int:
        self.reach.append(max(upper, -lower))
        variable = self.model.addVar(vtype=vtype, lb=lower, ub=upper)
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
                # Totals and switches are branched on first, except with groups, where that is slow.
                if len(rules.cell_of) == 1:
                    self.model.chgVarBranchPriority(self.variables[-1], -1)
            if switched[point]:
                self._switch[own[point]] = self.add_variable("B", 1)
                if room[point] > 0:
                    link = self.expression(
                        [self._extra[point], self._switch[own[point]]], [1, -room[point]]
                    )
                    self.add_constraint(link <= 0)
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
                self._switch[cell] = self.add_variable("B", 1)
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

    def trimmed(self, row: Sum) -> tuple[Sum, float]:
        """The sum without the terms that SCIP would drop, and the most that they could add."""
        small = np.abs(row.coefficients) < NEGLIGIBLE
        if not small.any():
            return row, 0.0
        doubt = np.abs(row.coefficients[small]) @ np.take(self.reach, row.variables[small])
        return Sum(row.variables[~small], row.coefficients[~small], row.constant), float(doubt)

    def add_row(self, row: Sum, lower: float, upper: float) -> None:
        lower, upper, coefficients = lower - row.constant, upper - row.constant, row.coefficients
        if not len(coefficients):
            self.contradictory |= not lower <= 0 <= upper
            return
        largest = np.abs(coefficients).max()
        is_whole = largest < 1e9 and np.array_equal(coefficients, np.rint(coefficients))
        if is_whole:
            # Rounding the sides settles at once that 100 patients are no cohorts of three.
            unit = float(np.gcd.reduce(coefficients.astype(np.int64)))
            lower, upper = np.ceil(lower / unit - 1e-10), np.floor(upper / unit + 1e-10)
            coefficients, largest = coefficients / unit, largest / unit
        if not is_whole or largest > _LARGEST_WHOLE:
            unit = largest / 100
            row, doubt = self.trimmed(Sum(row.variables, coefficients / unit))
            lower, upper, coefficients = (
                lower / unit - doubt,
                upper / unit + doubt,
                row.coefficients,
            )
        if lower > upper or lower > 1e18 or upper < -1e18:
            self.contradictory = True
        elif lower > -1e18 or upper < 1e18:
            expression = self.expression(row.variables, coefficients)
            self.add_constraint((expression <= min(upper, 1e20)) >= max(lower, -1e20))

    def add_constraint(self, constraint: Any, lazy: bool = False) -> None:
        """A lazy row enters the LP only once it is broken."""
        self._watch.check()
        # The other two flags keep SCIP from a slow and fruitless search for knapsack cuts.
        self.model.addCons(constraint, initial=not lazy, separate=lazy, modifiable=lazy)

    def add_lp_row(self, constraint: Any) -> None:
        """A row for the LP alone. Propagating one whose coefficients span many powers of ten
        turns rounding into bounds on whole numbers, and so loses designs.
        """
        self._watch.check()
        self.model.addCons(constraint, separate=False, enforce=False, check=False, propagate=False)

    def _add_whole_total(
        self, variables: list[int], coefficients: list[float] | None = None
    ) -> int:
        """An integer variable that equals a sum, and is there to be branched on."""
        total = self.add_variable("I", len(self.rules.cell_of) * self.rules.size[1])
        self.model.markDoNotAggrVar(self.variables[total])
        self.model.markDoNotMultaggrVar(self.variables[total])
        coefficients = [1.0] * len(variables) if coefficients is None else coefficients
        self.add_constraint(self.expression([*variables, total], [*coefficients, -1]) == 0)
        return total

    def _add_patient_totals(self) -> None:
        """Neighbours are nearly interchangeable, so branch on the patients below a mark."""
        unit = np.gcd.reduce(self.rules.step)
        for partition in self.rules.cell_of:
            below: list[int] = []
            for cells in stretches(np.bincount(partition, self.open) > 0):
                part = self.patients(np.flatnonzero(np.isin(partition, cells)))
                coefficients = [*part.coefficients / unit, *(1 for _ in below)]
                if np.array_equal(coefficients, np.rint(coefficients)):
                    below = [self._add_whole_total([*part.variables, *below], coefficients)]

    def _add_cell_totals(self) -> None:
        """Count the used cells in ever wider, overlapping intervals.

        "None here, or at least one" settles an arm's set-up cost, which a running total cannot.
        """
        leaves = stretches(self._switch >= 0)
        level = [self._add_whole_total(self._switch[leaf].tolist()) for leaf in leaves]
        self._add_windows(np.cumsum([0, *map(len, leaves)]), level)
        while len(level) > 1:
            pairs = [self._add_whole_total(list(pair)) for pair in pairwise(level)]
            level = pairs[::2] + level[len(level) // 2 * 2 :]

    def _add_windows(self, edges: Ints, totals: list[int]) -> None:
        """Spacing rows, shortened by `totals`, which count the switches between the `edges`."""
        present = np.flatnonzero(self._switch >= 0)
        switches = self._switch[present].tolist()
        in_use = np.concatenate([[0], np.cumsum(self._in_use)])
        first, stop, capacity = self.rules.windows.T
        rows = zip(
            present.searchsorted(first),
            present.searchsorted(stop),
            capacity - in_use[stop] + in_use[first],
            strict=True,
        )
        # Of the windows that start at the same switch, the widest for each capacity is enough.
        widest = {(low, room): high for low, high, room in rows if high - low > room}
        covered = (0, 0)
        for (low, room), high in widest.items():
            if (high, -room) <= covered:
                continue
            covered = (high, -room)
            a, b = edges.searchsorted(low), edges.searchsorted(high, "right") - 1
            members = switches[low:high]
            if a < b:
                members = switches[low : edges[a]] + totals[a:b] + switches[edges[b] : high]
            row = self.expression(members, np.ones(len(members))) <= int(room)
            self.add_constraint(row, self._lazy_windows and low != edges[a])

    def patients(self, points: Ints) -> Sum:
        per_point = np.zeros(len(self.open))
        per_point[points] = 1
        return self.total(per_point)

    def ceiling(self, upper_bounds: Floats) -> Ints:
        """The most patients at each point, given upper bounds on the variables."""
        switches = self._switch[self.rules.cell_of]
        closed = ((switches >= 0) & (np.append(upper_bounds, 1)[switches] < 0.5)).any(axis=0)
        return np.rint(self.counts(upper_bounds) * ~closed).astype(np.int64)

    def counts(self, values: Floats) -> Floats:
        """The patients at each point, given the values of the variables."""
        padded = np.append(values, 0.0)
        return (
            self._base
            + self._start * padded[self._switch[self.rules.cell_of[-1]]]
            + self.rules.step * padded[self._extra]
        )


def stretches(included: Bools) -> list[Ints]:
    """Runs of about √n of the n included positions; a wide gap also ends a run."""
    members = np.flatnonzero(included)
    length = max(2.0, len(members) ** 0.5)
    gaps = np.diff(members)
    wide = np.flatnonzero(gaps > max(length, 2 * np.median(gaps))) if len(gaps) else gaps
    return [
        stretch
        for run in np.split(members, wide + 1)
        if len(run)
        for stretch in np.array_split(run, max(1, round(len(run) / length)))
    ]
