"""A design, and what every move of patients from one point to another would do to it."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem

# About how many numbers one round of moves may touch; larger problems look at fewer points.
_WORK = 400_000
_MOST_SHIFTED = 12


@dataclass(frozen=True, eq=False)
class Moves:
    """Arrays with one column per move. The first move changes nothing."""

    source: Ints
    target: Ints
    amount: Ints
    entries: Floats
    log_value: Floats
    activity: Floats
    # Patients missing from, or in excess of, the limits of used cells and the size.
    misfit: Floats

    def applied(self, counts: Ints, *chosen: int) -> Ints:
        moved = np.append(counts, 0)
        for move in chosen:
            moved[self.source[move]] -= self.amount[move]
            moved[self.target[move]] += self.amount[move]
        return moved[:-1]


@dataclass(frozen=True, eq=False)
class Shifts:
    """Whole designs, one in each row of `designs`, with the columns of `Moves`."""

    designs: Ints
    log_value: Floats
    activity: Floats
    misfit: Floats


class Neighbourhood:
    """One point past the last stands for outside the trial, so moves can also change its size."""

    def __init__(self, problem: AuxiliaryProblem) -> None:
        self.problem, self.rules = problem, problem.restrictions
        rules, cells = self.rules, len(self.rules.least)
        self.ridge = 1e-9 * rules.size[1]
        self.points = np.flatnonzero(rules.ceiling > 0)
        self._outside = problem.primary_points
        self._entries = np.pad(problem.entries.T, ((0, 0), (0, 1)))
        self._per_point = np.pad(rules.per_point, ((0, 0), (0, 1)))
        self._per_cell = np.pad(rules.per_cell, ((0, 0), (0, 1)))
        self._cell_of = np.pad(rules.cell_of, ((0, 0), (0, 1)), constant_values=cells)
        self._step, self._fixed = np.append(rules.step, 1), np.append(rules.fixed, 0)
        self._least, self._most = (
            np.append(rules.least, 0),
            np.append(rules.most, 2 * rules.size[1]),
        )
        self._reach = np.append(rules.reach, cells)
        cost = len(rules.lower) + sum(
            term.targets.shape[2] ** 3 / 2 + term.targets.shape[0]
            for term in problem.objective.terms
        )
        self._width = int(np.clip(_WORK / cost / 30, 16, 128))
        self._random = np.random.default_rng(0)

    def clashes(self, one: Ints, other: Ints) -> Bools:
        """Whether two cells are too close to be used together."""
        low, high = np.minimum(one, other), np.maximum(one, other)
        return (low < high) & (high <= self._reach[low])

    def _targets(self, counts: Ints, support: Ints) -> Ints:
        if len(self.points) <= self._width:
            return self.points
        distances = np.unique(
            np.geomspace(1, len(counts) / 20, max(2, self._width // 16)).astype(int)
        )
        near = (support[:, None] + np.concatenate([[0], distances, -distances])).ravel()
        near = self._random.permutation(near)[: 2 * self._width]
        anywhere = self._random.choice(self.points, self._width // 3, replace=False)
        return np.intersect1d(np.concatenate([support, near, anywhere]), self.points)

    def _candidates(self, counts: Ints, totals: Floats) -> tuple[Ints, Ints, Ints]:
        rules, size = self.rules, int(counts.sum())
        support = np.flatnonzero(counts > rules.fixed)
        if len(support) > self._width // 2 + 4:
            support = self._random.choice(support, self._width // 2 + 4, replace=False)
        sources, targets = support, self._targets(counts, support)
        if size < rules.size[1]:
            sources = np.append(sources, self._outside)
        if size > rules.size[0]:
            targets = np.append(targets, self._outside)
        free = (np.append(counts, rules.size[1] - size) - self._fixed)[sources, None]
        step, own = self._step[sources, None], self._cell_of[0, sources, None]
        sizes = np.array([1, *(4**k for k in range(1, 9) if 4**k <= rules.size[1] // 8)])
        step = np.maximum(step, rules.step.min())
        wanted = [
            step * sizes,
            free,
            self._least[self._cell_of[0, targets]].max(initial=1) + 0 * free,
            totals[own] - self._most[own],
        ]
        amounts = np.sort(
            np.minimum(-(-np.hstack(wanted).astype(np.int64) // step) * step, free), axis=1
        )
        row, column = np.nonzero((amounts > 0) & (np.diff(amounts, prepend=0, axis=1) != 0))
        source, amount = (
            np.repeat(values, len(targets)) for values in (sources[row], amounts[row, column])
        )
        target = np.tile(targets, len(row))
        valid = (
            (source != target)
            & (amount % self._step[target] == 0)
            & (amount % self._step[source] == 0)
        )
        return source[valid], target[valid], amount[valid]

    def _misfit(self, totals: Ints | Floats, cells: Ints) -> Floats:
        short = np.minimum(self._least[cells] - totals, totals)
        return np.maximum(np.maximum(short, totals - self._most[cells]), 0) * (
            cells < len(self.rules.least)
        )

    def moves(self, counts: Ints) -> Moves:
        rules = self.rules
        totals = np.append(rules.cell_totals(counts), rules.size[1] + 1)
        used = np.flatnonzero(totals[:-1])
        source, target, amount = self._candidates(counts, totals)
        if len(rules.windows):
            clashing = self.clashes(np.arange(len(totals))[:, None], used).sum(axis=1)
            apart = np.ones(len(source), dtype=bool)
            for left, entered in zip(
                self._cell_of[:, source], self._cell_of[:, target], strict=True
            ):
                freed = (totals[left] == amount) & self.clashes(left, entered)
                apart &= (totals[entered] > 0) | (clashing[entered] == freed)
            source, target, amount = source[apart], target[apart], amount[apart]
        source, target, amount = (
            np.concatenate([[0], values]) for values in (source, target, amount)
        )

        activity = (rules.per_point @ counts + rules.per_cell[:, used].sum(axis=1))[:, None]
        activity = activity + amount * (
            self._per_point.take(target, 1) - self._per_point.take(source, 1)
        )
        size = counts.sum() + amount * (
            (source == self._outside).astype(int) - (target == self._outside)
        )
        misfit = self._misfit(totals[used], used).sum() + np.maximum(
            np.maximum(rules.size[0] - size, size - rules.size[1]), 0
        )
        for left, entered in zip(self._cell_of[:, source], self._cell_of[:, target], strict=True):
            moved = amount * (left != entered)
            for cells, change in ((left, -moved), (entered, moved)):
                before = totals[cells]
                misfit += self._misfit(before + change, cells) - self._misfit(before, cells)
                activity += self._per_cell.take(cells, 1) * (
                    np.sign(before + change) - np.sign(before)
                )
        entries = (counts @ self.problem.entries)[:, None]
        entries = entries + amount * (self._entries.take(target, 1) - self._entries.take(source, 1))
        log_value = self.problem.objective.log_estimates(entries, self.ridge)
        return Moves(source, target, amount, entries, log_value, activity, misfit)

    def shifts(self, counts: Ints) -> Shifts:
        """Every group's patients at one dose moved elsewhere, or at a run of doses moved a little.

        Spacing and a least number at each dose allow no way there by single moves.
        """
        rules = self.rules
        doses = int(rules.cell_of[0, -1]) + 1
        free = (counts - rules.fixed).reshape(-1, doses)
        used = np.flatnonzero(free.any(axis=0))[:_MOST_SHIFTED]
        others = np.unique(self._targets(counts, np.flatnonzero(counts)) % doses)
        order = np.arange(len(used))
        first, last = np.triu_indices(len(used))
        in_run = (order >= first[:, None]) & (order <= last[:, None])
        anywhere = np.where(np.eye(len(used), dtype=bool), others[:, None, None], used)
        nearby = used + np.array([-2, -1, 1, 2])[:, None, None] * in_run
        places = np.vstack([used, *anywhere, *nearby])
        places = places[((places >= 0) & (places < doses)).all(axis=1)]
        designs = np.tile(counts.reshape(-1, doses), (len(places), 1, 1))
        designs[:, :, used] -= free[:, used]
        for dose, place in zip(used, places.T, strict=True):
            designs[np.arange(len(places)), :, place] += free[:, dose]
        flat = designs.reshape(len(places), -1)
        totals = np.hstack([designs.sum(axis=1), flat]) if len(rules.cell_of) > 1 else flat
        is_apart = rules.are_apart(totals.T > 0)
        is_apart[0] = True
        flat, totals = flat[is_apart], totals[is_apart]
        misfit = self._misfit(totals, np.arange(totals.shape[1])).sum(axis=1)
        size = counts.sum()
        return Shifts(
            flat,
            self.problem.objective.log_estimates(self._entries[:, :-1] @ flat.T, self.ridge),
            rules.per_point @ flat.T + rules.per_cell @ (totals.T > 0),
            misfit + max(rules.size[0] - size, size - rules.size[1], 0),
        )
