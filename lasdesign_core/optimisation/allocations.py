"""Every allocation of a small problem, counted at once and handed out in blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lasdesign_core.basics.quantities import Ints
from lasdesign_core.optimisation.restrictions import Restrictions

# points × patients still to place: the size of the tables that number the allocations.
_LARGEST_TABLE = 2_000_000


@dataclass(frozen=True, eq=False)
class _Choice:
    """How one point's share follows from an allocation's number, given the places still free.

    `order` lists the numbers of free places so that those one cohort apart are neighbours, and
    `running` sums over it the ways in which the later points can fill them.
    """

    point: int
    order: Ints
    position: Ints
    running: Ints


class Allocations:
    """Those of an allowed size, in whole cohorts and under each point's ceiling.

    `count` is None if there are more than `most`. The other rows are for the caller to check.
    """

    def __init__(self, rules: Restrictions, most: int) -> None:
        self._fixed, self._choices = rules.fixed, list[_Choice]()
        room, treated = rules.ceiling - rules.fixed, int(rules.fixed.sum())
        points = np.flatnonzero(room > 0)
        self._unit = unit = int(np.gcd.reduce(rules.step[points])) or 1
        self._places = places = (rules.size[1] - treated) // unit
        self.count: int | None = 0 if places < 0 else None
        if places < 0 or len(points) * (places + 1) > _LARGEST_TABLE:
            return
        free = np.arange(places + 1)
        # With a range of sizes, some places may stay empty.
        ways = (treated + (places - free) * unit >= rules.size[0]).astype(np.int64)
        for point in points[::-1].tolist():
            step = int(rules.step[point]) // unit
            order = np.argsort(free % step, kind="stable")
            position, running = order.argsort(), np.cumsum(ways[order])
            options = 1 + np.minimum(free, room[point] // unit) // step
            before = np.append(0, running)[position + 1 - options]
            # Clipped against overflow; a number that large is never reached.
            ways = np.minimum(running[position] - before, most + 1)
            if ways[-1] > most:
                return
            self._choices.insert(0, _Choice(point, order, position, running))
        self.count = int(ways[-1])

    def blocks(self, length: int) -> Iterator[Ints]:
        """Arrays of shape (up to `length`, points), which hold each allocation once."""
        assert self.count is not None
        for first in range(0, self.count, length):
            number = np.arange(first, min(first + length, self.count))
            free = np.full(len(number), self._places)
            block = np.repeat(self._fixed[:, None], len(number), axis=1)
            for choice in self._choices:
                mark = choice.running[choice.position[free]] - number
                found = choice.running.searchsorted(mark)
                left = choice.order[found]
                block[choice.point] += (free - left) * self._unit
                free, number = left, choice.running[found] - mark
            yield block.T
