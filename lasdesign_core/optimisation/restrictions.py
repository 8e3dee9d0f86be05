"""The linear and sparsity constraints of a problem as arrays, and the builder that fills them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints, slack


@dataclass(frozen=True, eq=False)
class Restrictions:
    """lower ≤ per_point·w + per_cell·z ≤ upper, where z says which cells have patients.

    A cell is a set of points. Each row of `cell_of` partitions the points: the last into single
    points and, where there are groups, the first into doses. Three families of rows are kept
    in short form, because engines exploit them:

    - a used cell has between `least` and `most` patients;
    - cells i < j ≤ reach[i] are not both used, unless both are in use already;
    - a point has `fixed` patients plus a multiple of `step`.
    """

    size: tuple[int, int]
    per_point: Floats
    per_cell: Floats
    lower: Floats
    upper: Floats
    cell_of: Ints
    least: Ints
    most: Ints
    reach: Ints
    fixed: Ints
    step: Ints

    def cell_totals(self, amounts: Ints | Floats) -> Floats:
        repeated = np.tile(amounts, len(self.cell_of))
        return np.bincount(self.cell_of.ravel(), repeated, len(self.least)).astype(float)

    @cached_property
    def windows(self) -> Ints:
        """Rows (first, past the last, capacity): maximal runs of cells that exclude each other."""
        first = np.flatnonzero(
            (self.reach > np.arange(len(self.reach))) & (np.diff(self.reach, prepend=-1) > 0)
        )
        stop = self.reach[first] + 1
        in_use = np.concatenate([[0], np.cumsum(self.cell_totals(self.fixed) > 0)])
        return np.column_stack([first, stop, np.maximum(1, in_use[stop] - in_use[first])])

    @cached_property
    def tracked(self) -> Bools:
        """The cells whose use some row depends on; an engine needs no 0/1 variable for the rest."""
        covered = np.maximum.accumulate(np.concatenate([[-1], self.reach[:-1]]))
        cells = np.arange(len(self.reach))
        return (
            self.per_cell.any(axis=0) | (self.least > 1) | (self.reach > cells) | (covered >= cells)
        )

    @cached_property
    def ceiling(self) -> Ints:
        """The most patients that each point can have, as far as each row alone shows."""
        smallest, largest = self.size
        ceiling = self.most[self.cell_of].min(axis=0).astype(float)
        for sign, limits in ((1, self.upper), (-1, -self.lower)):
            for row in np.flatnonzero(np.isfinite(limits)):
                rate, setup = sign * self.per_point[row], sign * self.per_cell[row]
                best = rate.min()
                room = limits[row] - min(best * smallest, best * largest) - setup.clip(max=0).sum()
                room = room - setup.clip(min=0)[self.cell_of].sum(axis=0)
                noise = (
                    1e-12 * (abs(limits[row]) + abs(best) * largest + np.abs(setup).sum()) + 1e-200
                )
                ceiling = np.minimum(
                    ceiling, (room + noise) / np.maximum(rate - best, noise / 2 / largest)
                )
        steps = np.floor((ceiling.clip(min=0) + 1e-9 - self.fixed) / self.step).astype(np.int64)
        return self.fixed + steps.clip(min=0) * self.step

    def needing_points(self, fewest: int) -> "Restrictions":
        """With one more row: at least this many points are used."""
        if fewest < 2:
            return self
        return replace(
            self,
            per_point=np.vstack([self.per_point, np.zeros(len(self.step))]),
            per_cell=np.vstack(
                [self.per_cell, np.isin(np.arange(len(self.least)), self.cell_of[-1])]
            ),
            lower=np.append(self.lower, fewest),
            upper=np.append(self.upper, np.inf),
        )

    def on_points(self, points: Ints) -> "Restrictions":
        """For designs that use these points alone, in a problem whose cells are its points."""
        assert len(self.cell_of) == 1
        return replace(
            self,
            per_point=self.per_point[:, points],
            per_cell=self.per_cell[:, points],
            cell_of=np.arange(len(points))[None],
            reach=points.searchsorted(self.reach[points], "right") - 1,
            **{name: getattr(self, name)[points] for name in ("least", "most", "fixed", "step")},
        )

    def excess(self, counts: Ints) -> float:
        """How far a design goes beyond the upper limits, each in its own unit."""
        totals = self.cell_totals(counts)
        if totals[self.most == 0].sum() > self.cell_totals(self.fixed)[self.most == 0].sum():
            return np.inf
        activity = self.per_point @ counts + self.per_cell @ (totals > 0)
        crowding = [
            np.count_nonzero(totals[first:stop]) - most for first, stop, most in self.windows
        ]
        return float(np.r_[activity - self.upper, totals - self.most, crowding].clip(min=0).sum())

    def has_room(self, designs: Ints, points: Ints) -> Bools:
        """By (design, point): whether one more patient there stays within the upper limits."""
        totals, cells = np.array([*map(self.cell_totals, designs)]), self.cell_of[:, points]
        is_used = totals > 0
        is_new = ~is_used[:, None, cells]
        activity = designs @ self.per_point.T + is_used @ self.per_cell.T
        added = self.per_point[:, points] + (self.per_cell[:, cells] * is_new).sum(axis=2)
        fits = ((added <= 0) | (activity[..., None] + added <= self.upper[:, None])).all(axis=1)
        is_full = totals >= self.most
        for first, stop, capacity in self.windows:
            near = is_used[:, first:stop]
            is_full[:, first:stop] |= ~near & (near.sum(axis=1, keepdims=True) >= capacity)
        return fits & ~is_full[:, cells].any(axis=1)

    def admits(self, counts: Ints) -> bool:
        return bool(self.admitted(counts[None])[0])

    def admitted(self, designs: Ints) -> Bools:
        """Which rows of (designs, points) keep every restriction."""
        counts = totals = designs.T
        if len(self.cell_of) > 1:
            by_dose = counts.reshape(-1, self.cell_of[0, -1] + 1, len(designs)).sum(axis=0)
            totals = np.concatenate([by_dose, counts])
        used, size, new = totals > 0, counts.sum(axis=0), counts - self.fixed[:, None]
        activity = self.per_point @ counts + self.per_cell @ used
        kept = (size >= self.size[0]) & (size <= self.size[1])
        kept &= ((activity >= self.lower[:, None]) & (activity <= self.upper[:, None])).all(axis=0)
        kept &= ((totals >= self.least[:, None] * used) & (totals <= self.most[:, None])).all(
            axis=0
        )
        kept &= (new >= 0).all(axis=0)
        if self.step.max() > 1:
            kept &= (new % self.step[:, None] == 0).all(axis=0)
        return kept & self.are_apart(used)

    def are_apart(self, used: Bools) -> Bools:
        """Which columns of (cells, designs) use no cells that exclude each other."""
        if not len(self.windows):
            return np.ones(used.shape[1], dtype=bool)
        running = np.cumsum(np.pad(used, ((1, 0), (0, 0))), axis=0)
        first, stop, capacity = self.windows.T
        return (running[stop] - running[first] <= capacity[:, None]).all(axis=0)


class RestrictionBuilder:
    """Constraints state themselves over (group, dose); `group=None` means all groups together."""

    def __init__(self, size: tuple[int, int], fixed: Ints) -> None:
        self._size, self._fixed = size, fixed
        groups, self._doses = fixed.shape
        points = np.arange(fixed.size)
        self._cell_of = (
            points[None] if groups == 1 else np.stack([points % self._doses, points + self._doses])
        )
        cells = int(self._cell_of.max()) + 1
        self._least = np.ones(cells, dtype=np.int64)
        self._most = np.full(cells, size[1], dtype=np.int64)
        self._reach = np.arange(cells)
        self._step = np.ones(fixed.shape, dtype=np.int64)
        self._per_point: list[Floats] = []
        self._per_cell: list[Floats] = []
        self._sides: list[tuple[float, float]] = []

    def _cells(self, group: int | None) -> slice:
        first = 0 if group is None or len(self._fixed) == 1 else (group + 1) * self._doses
        return slice(first, first + self._doses)

    def _members(self, group: int | None) -> Bools:
        return np.array([[group in (None, index)] for index in range(len(self._fixed))])

    def add_row(
        self,
        *,
        per_patient: Floats | Bools | float = 0.0,
        per_dose: Floats | Bools | float = 0.0,
        constant: float = 0.0,
        lower: float | None = None,
        upper: float | None = None,
        group: int | None = None,
    ) -> None:
        if lower is None and upper is None:
            return
        per_cell = np.zeros(len(self._least))
        per_cell[self._cells(group)] = per_dose
        self._per_cell.append(per_cell)
        self._per_point.append(
            (np.ones(self._fixed.shape) * per_patient * self._members(group)).ravel()
        )
        self._sides.append(
            (
                -np.inf if lower is None else lower - slack(lower) - constant,
                np.inf if upper is None else upper + slack(upper) - constant,
            )
        )

    def limit_used_doses(self, least: Floats, most: Floats, group: int | None) -> None:
        cells = self._cells(group)
        self._least[cells] = np.maximum(self._least[cells], np.minimum(least, self._size[1] + 1))
        self._most[cells] = np.minimum(self._most[cells], most)

    def cap_points(self, most: Ints) -> None:
        own = self._cell_of[-1]
        self._most[own] = np.minimum(self._most[own], most.ravel())

    def close(self, points: Bools, group: int | None = None) -> None:
        """No further patients at these points."""
        self.cap_points(np.where(points & self._members(group), self._fixed, self._size[1]))

    def keep_apart(self, reach: Ints, group: int | None) -> None:
        cells = self._cells(group)
        self._reach[cells] = np.maximum(self._reach[cells], reach + cells.start)

    def in_multiples_of(self, size: int, group: int | None) -> None:
        combined = np.lcm(self._step, np.where(self._members(group), size, 1))
        self._step = np.minimum(combined, self._size[1] + 1)

    def build(self) -> Restrictions:
        lower, upper = np.array(self._sides).reshape(-1, 2).T
        return Restrictions(
            size=self._size,
            per_point=np.array(self._per_point).reshape(-1, self._fixed.size),
            per_cell=np.array(self._per_cell).reshape(-1, len(self._least)),
            lower=lower,
            upper=upper,
            cell_of=self._cell_of,
            least=self._least,
            most=self._most,
            reach=self._reach,
            fixed=self._fixed.ravel(),
            step=self._step.ravel(),
        )
