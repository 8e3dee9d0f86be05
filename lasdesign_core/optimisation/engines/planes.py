"""Which tangent planes cut off a point that overrates the criterion."""

from typing import NamedTuple

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.objective import Objective

_FLOORS = (1e-2, 1e-4, 1e-6, 1e-8)
_STEEP = 30


class Plane(NamedTuple):
    """coefficients · point[columns] ≥ 0 at every design."""

    columns: Ints
    coefficients: Floats


class Planes:
    """A point is the entries of M, then `levels` numbers, the last of which is the value.

    `by_term` gives each term a level and planes of its own, so that far fewer rounds are needed.
    Otherwise each plane bounds the value directly.
    """

    def __init__(self, objective: Objective, scale: float, by_term: bool) -> None:
        self._objective, self._scale, self._by_term = objective, scale, by_term
        self.entries = objective.entry_count
        self.levels = 1 + len(objective.terms) * by_term
        self._made: list[Plane] = []

    def point_of(self, entries: Floats) -> Floats:
        terms = np.exp(self._objective.log_terms(entries)) if self._by_term else np.zeros(0)
        return np.concatenate([entries, terms, [self._objective.value(entries)]])

    def hold_at(self, entries: Floats) -> bool:
        """Whether a design keeps every plane made so far; if not, nothing that they show stands."""
        point = self.point_of(entries)
        return all(point[columns] @ row >= -1e-7 * self._scale for columns, row in self._made)

    def violated(self, point: Floats, tolerance: float) -> list[Plane]:
        """Planes that the point breaks by over `tolerance`, relative to the scale."""
        entries, value, margin = point[: self.entries], point[-1], tolerance * self._scale
        levels = point[self.entries : -1] if self._by_term else point[-1:]
        slopes, heights = self._tangents(entries, levels)
        found = [
            _above(slopes[level], 0, self.entries + level)
            for level in np.flatnonzero(levels - heights > margin).tolist()
        ]
        if self._by_term:
            lowest = 1e-4 * max(levels.max(), 1e-3 * self._scale)
            mixtures = self._objective.mixtures(np.maximum(levels, lowest))
            for mixture in mixtures[value - mixtures @ levels > margin]:
                found.append(_above(mixture, self.entries, len(point) - 1))
        self._made += found
        return found

    def _slopes(self, entries: Floats, floor: float) -> Floats:
        if self._by_term:
            return self._objective.term_planes(entries, self._scale * floor)
        return self._objective.plane(entries, self._scale * floor)[None]

    def _tangents(self, entries: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """A plane for each level, and the most that the level can truly be."""
        slopes = self._slopes(entries, _FLOORS[-1])
        heights = slopes @ entries
        steep = np.abs(slopes).max(axis=1) > _STEEP
        # Near a singular matrix, a flatter plane is safer and often cuts nearly as deep.
        for floor in _FLOORS[:-1]:
            if not steep.any():
                break
            flatter = self._slopes(entries, floor)
            enough = steep & (flatter @ entries <= (heights + levels) / 2)
            slopes[enough], steep = flatter[enough], steep & ~enough
        return slopes, heights


def _above(slopes: Floats, first: int, level: int) -> Plane:
    """slopes · point[first:] ≥ point[level]."""
    (columns,) = slopes.nonzero()
    return Plane(np.append(first + columns, level), np.append(slopes[columns], -1.0))
