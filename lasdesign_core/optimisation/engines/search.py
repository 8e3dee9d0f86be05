"""Our own search: a good design in milliseconds, to show first and to start the proof from."""

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.optimisation.engines.contest import Contest
from lasdesign_core.optimisation.engines.moves import Moves, Neighbourhood, Shifts

_PAIRED_MOVES = 150
# Pairs × rows that are held at once.
_PAIR_WORK = 2_000_000
_MOST_PAIRS = 1500
_PATIENCE = 16


class Search:
    """Exchange of patients under an augmented Lagrangian, then among feasible designs only."""

    def __init__(self, contest: Contest) -> None:
        self._contest, self._problem = contest, contest.problem
        self._rules = rules = contest.problem.restrictions
        self._near = Neighbourhood(contest.problem)
        self._seen: set[bytes] = set()
        # Rows in units in which moving the whole trial changes them by about 1.
        span = np.ptp(rules.per_point, axis=1) + np.abs(rules.per_point).max(axis=1) * (
            rules.size[0] < rules.size[1]
        )
        self._unit = np.maximum(
            span * rules.size[1] + 4 * np.abs(rules.per_cell).max(axis=1), 1e-100
        )[:, None]
        self._priced = (span > 0)[:, None]
        self._prices = np.zeros((2, len(span), 1))
        # Without groups, a single move can take a whole dose.
        self._shifts_doses = len(rules.cell_of) > 1 and bool(rules.tracked.any())

    def from_scratch(self, thorough: bool = True) -> None:
        self.from_weights(self._continuous_optimum(), thorough)

    def from_weights(self, weights: Floats, thorough: bool = True) -> None:
        """Round patients per point to a design, repair it and improve it."""
        counts = self._rounded(weights)
        if counts.tobytes() in self._seen or self._contest.watch.expired:
            return
        self._seen.add(counts.tobytes())
        if thorough and self._priced.any():
            for stiffness in (10.0, 30.0, 100.0):
                counts, moves = self._descend(counts, stiffness)
                self._prices = (
                    np.maximum(0, self._prices + stiffness * self._excess(moves.activity[:, :1]))
                    * self._priced
                )
        self._settle(counts)

    def _settle(self, counts: Ints) -> None:
        for stiffness in (300, 1e6):
            counts, moves = self._descend(counts, stiffness)
            if self._feasible(moves)[0]:
                break
        self._polish(counts, moves)

    def wander(self) -> None:
        """Start again from shifts of the best design, the promising more often, while that pays."""
        contest, random, misses = self._contest, np.random.default_rng(0), 0
        while misses < _PATIENCE and not contest.is_over:
            assert contest.best is not None
            shifts, before = self._near.shifts(contest.best), contest.value
            order = np.argsort(-self._merit(shifts, 1.0))
            counts = shifts.designs[order[int(len(order) * random.random() ** 2)]]
            self._settle(self._descend(counts, 3.0)[0])
            misses = 0 if contest.value > before * (1 + 2e-4) else misses + 1

    def _continuous_optimum(self) -> Floats:
        """A rough optimum under the size alone, by the multiplicative algorithm."""
        entries, objective, size = (
            self._problem.entries,
            self._problem.objective,
            self._rules.size[1],
        )
        weights = np.zeros(len(entries))
        weights[self._near.points] = size / max(1, len(self._near.points))
        for _ in range(12):
            gain = (entries @ objective.plane(weights @ entries, 1e-6 * size)).clip(min=0)
            if not gain @ weights > 0:
                break
            weights = weights * gain**0.7
            weights *= size / weights.sum()
        self._contest.bound_from(weights)
        # Gathered on a few points, as exact designs are.
        arms = min(size, 2 + 2 * max(objective.block_sizes) ** 2)
        picks = np.cumsum(weights).searchsorted((np.arange(arms) + 0.5) * weights.sum() / arms)
        return np.bincount(picks.clip(max=len(weights) - 1), minlength=len(weights)) * size / arms

    def _rounded(self, weights: Floats) -> Ints:
        """Whole cohorts on points far enough apart; a dropped point's share joins its rival."""
        rules = self._rules
        free = (weights - rules.fixed).clip(min=0)
        kept = np.flatnonzero(rules.fixed).tolist()
        support = np.flatnonzero(free > 1e-6)
        for point in (
            support[np.argsort(-free[support], kind="stable")].tolist()
            if len(rules.windows)
            else []
        ):
            rivals = self._near.clashes(rules.cell_of[:, [point]], rules.cell_of[:, kept]).any(
                axis=0
            )
            if rivals.any() and point not in kept:
                free[kept[rivals.argmax()]] += free[point]
                free[point] = 0
            else:
                kept.append(point)
        size = np.clip(round(weights.sum()), *rules.size) - rules.fixed.sum()
        shares = free * max(size, 0) / max(free.sum(), 1e-9) / rules.step
        # Rounding the running total keeps the patients of each stretch of doses together.
        cohorts = np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0).astype(np.int64)
        return rules.fixed + cohorts * rules.step

    def _excess(self, activity: Floats) -> Floats:
        """By how much rows are above their upper and below their lower limits."""
        return (
            np.stack([activity - self._rules.upper[:, None], self._rules.lower[:, None] - activity])
            / self._unit
        )

    def _feasible(self, moves: Moves) -> Bools:
        return (moves.misfit == 0) & (self._excess(moves.activity) <= 0).all(axis=(0, 1))

    def _merit(self, moves: Moves | Shifts, stiffness: float) -> Floats:
        pressure = np.maximum(0, self._prices + stiffness * self._excess(moves.activity))
        return (
            moves.log_value
            - (pressure**2).sum(axis=(0, 1)) / (2 * stiffness)
            - (1 + stiffness / 10) * moves.misfit / self._rules.size[1]
        )

    def _descend(self, counts: Ints, stiffness: float) -> tuple[Ints, Moves]:
        for _ in range(200):
            moves = self._near.moves(counts)
            merit = self._merit(moves, stiffness)
            # Early rounds only need to come close.
            to_beat = merit[0] + 1e-3 / stiffness
            if self._contest.watch.expired:
                break
            if merit.max() > to_beat:
                counts = moves.applied(counts, int(merit.argmax()))
                continue
            if not self._shifts_doses:
                break
            merit = self._merit(shifts := self._near.shifts(counts), stiffness)
            if merit.max() <= to_beat:
                break
            counts = shifts.designs[merit.argmax()]
        else:
            moves = self._near.moves(counts)
        return counts, moves

    def _polish(self, counts: Ints, moves: Moves) -> None:
        if self._contest.best is None and self._contest.watch.report:
            self._contest.offer(counts)  # Someone is waiting to see a design.
        for _ in range(60):
            values = np.where(self._feasible(moves), moves.log_value, -np.inf)
            best = int(values.argmax())
            if values[best] > values[0] + 1e-9:
                better: Ints | None = moves.applied(counts, best)
            else:
                self._contest.offer(counts)
                better = self._best_pair(counts, moves, values[0])
            if better is None or self._contest.watch.expired:
                break
            counts, moves = better, self._near.moves(better)
        self._contest.offer(counts)

    def _best_pair(self, counts: Ints, moves: Moves, to_beat: float) -> Ints | None:
        """Against a tight limit, one move spends what another saves."""
        change = (moves.activity - moves.activity[:, :1]) / self._unit
        gain = moves.log_value - ((self._prices[0] - self._prices[1]) * change).sum(axis=0)
        top = np.argsort(-(gain - 1e-3 * moves.misfit / self._rules.size[1]))
        top = top[: min(_PAIRED_MOVES, int((_PAIR_WORK / (1 + len(change))) ** 0.5))]
        one, other = (top[side] for side in np.triu_indices(len(top)))
        activity = (
            moves.activity.take(one, 1) + moves.activity.take(other, 1) - moves.activity[:, :1]
        )
        fits = (self._excess(activity) <= 0).all(axis=(0, 1))
        fits &= (
            (moves.misfit[one] + moves.misfit[other] <= moves.misfit[0])
            | (moves.source[one] == moves.target[other])
            | (moves.target[one] == moves.source[other])
        )
        available = np.append(counts, self._rules.size[1])
        fits &= (moves.source[one] != moves.source[other]) | (
            moves.amount[one] + moves.amount[other] <= available[moves.source[one]]
        )
        one, other = one[fits], other[fits]
        promising = np.argsort(-moves.log_value[one] - moves.log_value[other])[:_MOST_PAIRS]
        one, other = one[promising], other[promising]
        entries = moves.entries.take(one, 1) + moves.entries.take(other, 1) - moves.entries[:, :1]
        values = (
            self._problem.objective.log_estimates(entries, self._near.ridge)
            if len(one)
            else np.zeros(0)
        )
        for pair in np.argsort(-values)[:30]:
            if values[pair] <= to_beat + 1e-9:
                break
            if self._rules.admits(paired := moves.applied(counts, one[pair], other[pair])):
                return paired
        return None
