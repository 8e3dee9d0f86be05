"""With at most three points in use, bound every choice of them, and close the points that lose.

The LP spreads its patients over more points than any design may use, so its bound is weak there.
A box is one run of neighbouring points for each point in use. No design in it beats the size times
the steepest of its points under a tangent plane, whichever plane that is.
"""

from itertools import product

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.search import Search
from lasdesign_core.optimisation.restrictions import Restrictions

_MOST_POINTS = 3
_ROUNDS = 6
# Boxes × numbers in a plane. With more, other limits bind, and this bound knows nothing of them.
_MOST_WORK = 400_000


def most_points(rules: Restrictions) -> int | None:
    """How many points a design can use, if that is few."""
    if len(rules.cell_of) > 1:
        return None
    counting = ~rules.per_point.any(axis=1) & (rules.per_cell == 1).all(axis=1)
    most = min(rules.upper[counting].min(initial=np.inf), rules.size[1] / rules.least.min())
    return int(most) if 1 <= most < _MOST_POINTS + 1 else None


def promising_points(contest: Contest, search: Search, is_open: Bools) -> Bools:
    """The points that a design above the cutoff may use, and those of the best design."""
    problem, points = contest.problem, np.flatnonzero(is_open)
    if (used := most_points(problem.restrictions)) is None or not len(points):
        return is_open
    width = 1 << (len(points) - 1).bit_length()
    padded = np.pad(points, (0, width - len(points)), "edge")
    boxes, shares = np.zeros((1, used), dtype=np.int64), np.full((1, used), 1 / used)
    halves = np.array(list(product((0, 1), repeat=used)))
    cost = sum(term.targets.size for term in problem.objective.terms)
    while width > 1 and 0 < len(boxes) * len(halves) * cost <= _MOST_WORK:
        if contest.watch.expired:
            break
        width //= 2
        boxes = (2 * boxes[:, None] + halves).reshape(-1, used)
        is_new = (np.diff(boxes) >= 0).all(axis=1) & (boxes[:, -1] * width < len(points))
        boxes, shares = boxes[is_new], shares.repeat(len(halves), axis=0)[is_new]
        members = padded.reshape(-1, width)[boxes]
        stays, shares = _bounded(contest, search, members, 0.9 * shares + 0.1 / used)
        boxes = boxes[stays]
    assert contest.best is not None
    promising = contest.best > 0
    promising[padded.reshape(-1, width)[np.unique(boxes)]] = True
    return promising & is_open


def _bounded(
    contest: Contest, search: Search, members: Ints, shares: Floats
) -> tuple[Ints, Floats]:
    """The boxes that may hold a better design, with good shares of patients for their runs."""
    problem, size = contest.problem, contest.problem.restrictions.size[1]
    stays, entries = np.arange(len(members)), problem.entries[members]
    means = entries.mean(axis=2)
    for _ in range(_ROUNDS):
        matrices = size * np.einsum("bk,bke->be", shares, means[stays])
        planes = problem.objective.lowest_planes(matrices, 1e-6 * size)
        gains = np.einsum("bkwe,be->bkw", entries[stays], planes)
        # A bound that is no number rules out nothing.
        is_open = ~(size * gains.max(axis=(1, 2)) * (1 + 1e-9) <= contest.cutoff)
        stays, gains, shares = stays[is_open], gains[is_open], shares[is_open]
        if not len(stays):
            return stays, shares
        shares = shares * gains.mean(axis=2).clip(min=1e-300) ** 0.8
        shares /= shares.sum(axis=1, keepdims=True)
    middles = members[..., members.shape[2] // 2]
    matrices = size * np.einsum("bk,bke->eb", shares, problem.entries[middles[stays]])
    best = problem.objective.log_estimates(matrices, 1e-9 * size).argmax()
    weights = np.bincount(middles[stays[best]], size * shares[best], problem.primary_points)
    search.from_weights(weights.astype(float), thorough=False)
    return stays, shares
