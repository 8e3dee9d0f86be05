"""The approximate design: the best weights under the size alone, with their certificate.

Newton's method runs on a few points at a time. A minimum over targets or sets is softened, and a
little weight is spread over all points, so that the criterion is smooth; both fade stage by stage.
The certificate is a mixture of tangent planes, which bounds every design at every stage.
"""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.basics.quantities import Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.optimisation.objective import TermStack

_SOFTNESSES = 0.1 * 0.2 ** np.arange(9)
_LEAST_SPREAD = 1e-13
_STEPS, _HALVINGS = 40, 25
_FIRST_POINTS, _NEW_POINTS = 16, 12
# For rounding, and for the leeway with which singular designs are scored.
_ALLOWANCE = 1 + 5e-8


@dataclass(frozen=True, eq=False)
class Approximate:
    """No design of the largest size has a value above `bound`."""

    weights: Floats
    value: float
    # The height of the certificate's plane if every patient were at one point.
    heights: Floats

    @property
    def bound(self) -> float:
        return max(float(self.heights.max()), self.value)


def _soft_minimum(logs: Floats, softness: float) -> tuple[Floats, Floats]:
    """Along the last axis, with each element's share in it."""
    least = logs.min(axis=-1, keepdims=True)
    shares = np.exp((least - logs) / softness)
    total = shares.sum(axis=-1, keepdims=True)
    return (least - softness * np.log(total))[..., 0], shares / total


class _Terms:
    """A stack of terms at one design. By target, term(M) ≤ exp(logs) · ⟨slopes, M⟩ for every M."""

    def __init__(self, stack: TermStack, entries: Floats, softness: float) -> None:
        self.stack, self._softness, targets = stack, softness, stack.targets
        self._inverse = np.linalg.inv(entries[stack.index])
        u, k = targets @ self._inverse[:, None], targets.shape[2]
        if stack.is_determinant:
            values, vectors = np.linalg.eigh(u @ targets.swapaxes(2, 3))
            u = (vectors / np.sqrt(np.abs(values))[:, :, None]).swapaxes(2, 3) @ u
            logs = -2 / k * np.linalg.slogdet(u @ targets.swapaxes(2, 3))[1]
            self._slopes = u.swapaxes(2, 3) @ u / k
        else:
            variances = (u * targets).sum(axis=(2, 3)).clip(min=1e-300)
            logs = -np.log(variances)
            self._slopes = u.swapaxes(2, 3) @ u / variances[..., None, None]
        self.soft_logs, self._shares = _soft_minimum(logs, softness)
        self.mixed_logs = (self._shares * logs).sum(axis=1)
        self.slope = np.einsum("tj,tjab->tab", self._shares, self._slopes)

    def derivatives(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Each log term's gradient in these points' weights, and their Hessians' weighted sum."""
        matrices, terms = points[:, self.stack.index].swapaxes(0, 1), len(self.slope)

        def flat(stacked: Floats) -> Floats:
            return stacked.reshape(terms, stacked.shape[1], -1)

        def traces(left: Floats, right: Floats) -> Floats:
            return flat(left) @ flat(right.swapaxes(2, 3)).swapaxes(1, 2)

        by_target = traces(self._slopes, matrices)
        gradients = np.einsum("tj,tjs->ts", self._shares, by_target)
        sloped = self.slope[:, None] @ matrices
        hessians = -2 * traces(sloped, self._inverse[:, None] @ matrices)
        if self.stack.is_determinant:
            hessians += self.stack.targets.shape[2] * traces(sloped, sloped)
        else:
            apart = by_target - gradients[:, None]
            spread = (apart * self._shares[..., None]).swapaxes(1, 2) @ apart
            hessians += gradients[..., None] * gradients[:, None]
            hessians += (1 - 1 / self._softness) * spread
        return gradients, np.tensordot(weights, hessians, 1)


class _Smoothed:
    """The softened criterion at these weights. Its `merit` is largest where they add up to 1."""

    def __init__(self, problem: AuxiliaryProblem, weights: Floats, softness: float) -> None:
        objective = problem.objective
        self.weights, self._problem, self._softness = weights, problem, softness
        self.spread = max(0.1 * softness**2, _LEAST_SPREAD)
        # The whitening makes the identity the mean information of the points.
        entries = np.append(weights @ problem.entries + self.spread * objective.diagonal, 0)
        self._parts = [_Terms(stack, entries, softness) for stack in objective.stacks]
        soft, mixed = np.zeros((2, len(objective.terms)))
        for part in self._parts:
            soft[part.stack.positions] = part.soft_logs
            mixed[part.stack.positions] = part.mixed_logs
        log, self._shares = _soft_minimum(objective.weights @ soft + objective.log_scales, softness)
        self.merit = float(log - weights.sum())
        self.height = np.exp(self._shares @ (objective.weights @ mixed + objective.log_scales))
        self._term_weights = self._shares @ objective.weights

    def gains(self) -> Floats:
        """The logarithm's derivative by each point's weight."""
        plane = np.zeros(self._problem.objective.entry_count + 1)
        for part in self._parts:
            slopes = part.slope * self._term_weights[part.stack.positions, None, None]
            np.add.at(plane, part.stack.index, slopes)
        return self._problem.entries @ plane[:-1]

    def curvature(self, points: Ints) -> Floats:
        """Minus the Hessian in these points' weights."""
        objective, entries = self._problem.objective, self._problem.entries[points]
        padded, hessian = np.pad(entries, ((0, 0), (0, 1))), np.zeros((len(points),) * 2)
        gradients = np.zeros((len(objective.terms), len(points)))
        for part in self._parts:
            own = part.stack.positions
            gradients[own], bend = part.derivatives(padded, self._term_weights[own])
            hessian += bend
        by_row = objective.weights @ gradients
        apart = by_row - self._shares @ by_row
        return (apart.T * self._shares) @ apart / self._softness - hessian

    def after_newton_step(self, gains: Floats) -> "_Smoothed | None":
        from scipy.optimize import nnls  # Slow to load, and a plain design does not need it.

        around = np.pad(gains, 1)
        peaks = np.flatnonzero((gains > 1) & (gains >= np.maximum(around[:-2], around[2:])))
        steepest = peaks[np.argsort(-gains[peaks])[:_NEW_POINTS]]
        points = np.union1d(np.flatnonzero(self.weights), steepest)
        values, vectors = np.linalg.eigh(self.curvature(points))
        roots = np.sqrt(values.clip(min=0) + 1e-14 * values.max() + 1e-9)
        root, now, slope = (vectors * roots).T, self.weights[points], gains[points] - 1
        try:
            goal, _ = nnls(root, root @ now + slope @ vectors / roots, maxiter=30 * len(points))
        except RuntimeError:
            return None
        for share in 0.5 ** np.arange(_HALVINGS):
            weights = self.weights.copy()
            weights[points] = now + share * (goal - now)
            moved = _Smoothed(self._problem, weights, self._softness)
            if moved.merit >= self.merit + 0.1 * share * slope @ (goal - now) - 1e-14:
                return moved
        return None


def approximate_optimum(problem: AuxiliaryProblem, watch: Watch, gap: float = 2e-7) -> Approximate:
    """It ends at this relative gap, or with the best that it has. The objective must have terms."""
    size, count = problem.restrictions.size[1], problem.primary_points
    weights = np.zeros(count)
    weights[np.linspace(0, count - 1, _FIRST_POINTS).astype(int)] = 1 / min(count, _FIRST_POINTS)
    best, value, heights = weights, 0.0, np.full(count, np.inf)
    for softness in _SOFTNESSES.tolist():
        state = _Smoothed(problem, weights, softness)
        for _ in range(_STEPS):
            gains = state.gains()
            if (found := size * _ALLOWANCE * state.height * gains).max() < heights.max():
                heights = found
            slack = max(gains.max() - 1, float(state.weights @ np.abs(gains - 1)))
            if slack <= softness / 8 or watch.expired:
                break
            if (moved := state.after_newton_step(gains)) is None:
                break
            state = moved
        weights = state.weights
        # A singular optimum may need its smallest weights, or even the spread, to be estimable.
        for each in (weights * (weights > 1e-6), weights, weights + state.spread / count):
            design = each / (each.sum() or 1)
            if (reached := problem.primary_value(size * design)) > value * (1 + gap / 10):
                best, value = design, reached
            if reached > heights.max() * (1 - 10 * softness):
                break
        if heights.max() <= value * (1 + gap) or watch.expired:
            break
    return Approximate(best, value, heights)


def efficient_rounding(weights: Floats, size: int) -> Ints:
    """Pukelsheim and Rieder (1992). With more points than patients, the heaviest are kept."""
    support = np.argsort(-weights, kind="stable")[: min(size, np.count_nonzero(weights))]
    shares = weights[support] / weights[support].sum()
    patients = np.ceil((size - len(support) / 2) * shares).astype(np.int64)
    while patients.sum() < size:
        patients[(patients / shares).argmin()] += 1
    while patients.sum() > size:
        patients[((patients - 1) / shares).argmax()] -= 1
    counts = np.zeros(len(weights), dtype=np.int64)
    counts[support] = patients
    return counts
