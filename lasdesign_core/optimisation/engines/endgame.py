"""When few points are left, list the designs that one tangent plane lets beat the best.

Where the criterion is nearly flat, as for a target dose on a fine grid, such designs differ only in
how their whole numbers happen to fall, and branching would visit them one by one.
"""

import numpy as np
from numpy.typing import NDArray

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.optimisation.engines.contest import Contest

_Counts = NDArray[np.int16]

_MOST_POINTS, _MOST_ENTRIES = 40, 12
# Designs × points that are held at once.
_MOST_NUMBERS = 12_000_000
_AT_ONCE = 20_000
_ROUNDS = 40
_MOST_OFFERS = 200


def finish(contest: Contest, ceiling: Ints) -> None:
    """Every better design is under `ceiling`. Ends the contest if they are few enough to try."""
    problem, points = contest.problem, np.flatnonzero(ceiling)
    smallest, size = problem.restrictions.size
    if (
        not smallest == size < 2**15
        or not 0 < len(points) <= _MOST_POINTS
        or problem.objective.entry_count > _MOST_ENTRIES
    ):
        return
    entries = problem.entries[points]
    designs = _within_reach(_gains(contest, points), ceiling[points], size, contest.cutoff)
    if designs is None:
        return
    designs, offers = _sifted(contest, designs, entries), 0
    for start in range(0, len(designs), _AT_ONCE):
        contest.watch.check()
        matrices = designs[start : start + _AT_ONCE] @ entries
        bounds = (problem.objective.lowest_planes(matrices, 1e-9 * size) * matrices).sum(axis=1)
        rivals = np.flatnonzero(~(bounds * (1 + 1e-8) <= contest.cutoff))
        counts = np.zeros((len(rivals), len(ceiling)), dtype=np.int64)
        counts[:, points] = designs[start + rivals]
        allowed = np.flatnonzero(problem.restrictions.admitted(counts)) if len(rivals) else rivals
        for row in allowed[np.argsort(-bounds[rivals[allowed]])].tolist():
            if not bounds[rivals[row]] * (1 + 1e-8) <= contest.cutoff:
                if (offers := offers + 1) > _MOST_OFFERS:
                    return
                contest.offer(counts[row])
    contest.prove(contest.cutoff)


def _sifted(contest: Contest, designs: _Counts, entries: Floats) -> _Counts:
    """The planes of a few designs rule out most of the others, for far less work."""
    floor, parts = 1e-9 * contest.problem.restrictions.size[1], 1 + len(designs) // _AT_ONCE
    matrices = np.concatenate([part @ entries for part in np.array_split(designs, parts)])
    rows = np.arange(len(designs))
    for _ in range(6):
        sample = matrices[rows[:: max(1, len(rows) // 8)]]
        for plane in contest.problem.objective.lowest_planes(sample, floor) if len(rows) else ():
            rows = rows[~(matrices[rows] @ plane * (1 + 1e-8) <= contest.cutoff)]
    return designs[rows]


def _gains(contest: Contest, points: Ints) -> Floats:
    """What a patient adds at each point, under the flattest plane near the best design."""
    assert contest.best is not None
    entries, size = contest.problem.entries[points], contest.problem.restrictions.size[1]
    weights, found = contest.best[points] + 0.01, []
    for turn in range(1, _ROUNDS):
        weights *= size / weights.sum()
        found.append(entries @ contest.problem.objective.plane(weights @ entries, 1e-9 * size))
        weights *= found[-1].clip(min=1e-300) ** 0.5
        if turn % 5 == 0 and (gap := size * found[-1].max() - contest.value) > 0:
            # These steps level the plane at once, but would take long to drop the poorer points.
            weights *= np.exp(size * (found[-1] - found[-1].max()) / gap).clip(min=1e-3)
    return min(found, key=np.max)


def _within_reach(gains: Floats, ceiling: Ints, size: int, cutoff: float) -> _Counts | None:
    """All designs whose gains add up to the cutoff or more; None if they are too many."""
    order, losses = np.argsort(gains), gains.max() - gains
    spare = np.array([size * gains.max() * (1 + 1e-9) - cutoff])
    if not np.isfinite(spare[0]):
        return None
    designs, left = np.zeros((1, 0), dtype=np.int16), np.array([size])
    for place, point in enumerate(order.tolist()):
        least = (left - ceiling[order[place + 1 :]].sum()).clip(min=0)
        most = np.minimum(left, ceiling[point])
        if losses[point] > 0:
            most = np.minimum(most, np.floor(spare / losses[point] + 1e-9)).astype(np.int64)
        choices = (most - least + 1).clip(min=0)
        if choices.sum() * max(len(order), 16) > _MOST_NUMBERS:
            return None
        rows = np.repeat(np.arange(len(left)), choices)
        counts = least[rows] + np.arange(len(rows)) - (np.cumsum(choices) - choices)[rows]
        designs = np.column_stack([designs[rows], counts.astype(np.int16)])
        left, spare = left[rows] - counts, spare[rows] - counts * losses[point]
    return designs[:, np.argsort(order)]
