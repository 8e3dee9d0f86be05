"""Which tangent planes cut off a point that overrates the criterion."""

from typing import NamedTuple

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem

_FLOORS = (1e-2, 1e-4, 1e-6, 1e-8)
# A steeper plane is divided down to this. The LP's tolerance on duals is absolute, so on a row with
# large coefficients it could hide a better design; on a small one it only loosens the bound.
_STEEP = 30
# Beyond this the level's own coefficient would be lost, so the plane is withheld and SCIP branches.
STEEPEST = 1e4
# What the LP notices of a broken row.
_FELT = 2e-6
# A worst case gets planes for several sets at once, which saves rounds.
_WORST_SETS = 4


class Plane(NamedTuple):
    """coefficients · point[columns] ≥ 0 at every design."""

    columns: Ints
    coefficients: Floats


class Planes:
    """A point is the entries of M, then `levels` numbers, the last of which is the value.

    `by_term` gives each term a level and planes of its own, so that far fewer rounds are needed.
    Otherwise each plane bounds the value directly.
    """

    def __init__(self, problem: AuxiliaryProblem, scale: float, by_term: bool) -> None:
        self._problem, objective = problem, problem.objective
        self._objective, self._scale, self._by_term = objective, scale, by_term
        self.entries = objective.entry_count
        self.levels = 1 + len(objective.terms) * by_term
        self._direct = min(_WORST_SETS, len(objective.weights))
        self._made: list[Plane] = []

    def point_of(self, counts: Ints) -> Floats:
        logs = self._problem.log_terms(counts)
        terms = np.exp(logs) if self._by_term else np.zeros(0)
        return np.concatenate(
            [counts @ self._problem.entries, terms, [self._objective.combined(logs)]]
        )

    def highest(self, start: Ints, usable: Bools) -> Floats:
        """Upper bounds on the levels, for designs on these points."""
        problem = self._problem
        slopes = self._slopes(start @ problem.entries, _FLOORS[0])
        gains = (problem.entries[usable] @ slopes.T).max(axis=0, initial=0)
        levels = 2 * np.maximum(problem.restrictions.size[1] * gains, self._scale)
        return (
            np.append(levels, self._objective.combined(np.log(levels)))
            if self._by_term
            else levels.min(keepdims=True)
        )

    def hold_at(self, counts: Ints) -> bool:
        """Whether a design keeps every plane made so far; if not, nothing that they show stands."""
        point = self.point_of(counts)
        return all(
            point[columns] @ row >= 1e-7 * self._scale * row[-1] for columns, row in self._made
        )

    def violated(self, point: Floats, tolerance: float) -> list[Plane]:
        """Planes that the point breaks by over `tolerance`, relative to the scale."""
        entries, value, margin = point[: self.entries], point[-1], tolerance * self._scale
        levels = point[self.entries : -1] if self._by_term else np.full(self._direct, value)
        slopes, heights = self._tangents(entries, levels)
        found = [
            _above(slopes[level], 0, self.entries + level * self._by_term)
            for level in np.flatnonzero(levels - heights > margin).tolist()
        ]
        if self._by_term:
            lowest = 1e-4 * max(levels.max(), 1e-3 * self._scale)
            mixtures = self._objective.mixtures(np.maximum(levels, lowest))
            for mixture in mixtures[value - mixtures @ levels > margin]:
                found.append(_above(mixture, self.entries, len(point) - 1))
        found = [plane for plane in found if plane.coefficients[-1] <= -_STEEP / STEEPEST]
        if tolerance > 0:
            found = [plane for plane in found if point[plane.columns] @ plane.coefficients < -_FELT]
        self._made += found
        return found

    def _slopes(self, entries: Floats, floor: float) -> Floats:
        if self._by_term:
            return self._objective.term_planes(entries, self._scale * floor)
        return self._objective.lowest_planes(entries[None], self._scale * floor, _WORST_SETS)

    def _tangents(self, entries: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """A plane for each level, and its height here."""
        slopes = self._slopes(entries, _FLOORS[-1])
        heights = slopes @ entries
        steepness = np.abs(slopes).max(axis=1)
        steep = steepness > _STEEP
        # Near a singular matrix, a flatter plane is safer and often cuts nearly as deep.
        for floor in _FLOORS[:-1]:
            if not steep.any():
                break
            flatter = self._slopes(entries, floor)
            usable = steep & (np.abs(flatter).max(axis=1) <= STEEPEST)
            enough = usable & (flatter @ entries <= (heights + levels) / 2)
            taken = enough | (usable & (steepness > STEEPEST))
            slopes[taken], steep = flatter[taken], steep & ~enough
        return slopes, slopes @ entries


def _above(slopes: Floats, first: int, level: int) -> Plane:
    """slopes · point[first:] ≥ point[level]."""
    (columns,) = slopes.nonzero()
    return Plane(
        np.append(first + columns, level),
        np.append(slopes[columns], -1.0) / max(1.0, np.abs(slopes).max() / _STEEP),
    )
