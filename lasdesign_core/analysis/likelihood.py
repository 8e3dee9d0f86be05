"""Maximum likelihood for categorical outcomes, for thousands of trials at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lasdesign_core.basics import limits
from lasdesign_core.basics.quantities import Bools, Floats, Ints
from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.linalg import sweep
from lasdesign_core.scenario.models.categorical import CategoricalModel
from lasdesign_core.scenario.models.population import Population

CELLS_AT_ONCE = 1_000_000
_ITERATIONS = 200
# Scoring that has not converged by then is overshooting or creeping, and gets its steps rescaled.
_PLAIN_ITERATIONS = 8
# Per patient, in orthonormal coordinates. Estimates that run off to infinity pass below it.
_NO_INFORMATION = 1e-12
# For central differences in the predictors, which are on the scale of a logit.
_NUDGE = 1e-5
_NO_WATCH = Watch()


@dataclass(frozen=True, eq=False)
class Fits:
    """One row per trial, which is NaN where the data do not identify the model.

    A fit is `penalised` where the likelihood has no finite, single maximum. The penalty is Firth's.
    Where that has no maximum either, as when cumulative logits would cross, the fit is also
    `smoothed`: one patient per parameter is spread evenly over all arms and categories.
    """

    theta: Floats
    covariance: Floats
    penalised: Bools
    smoothed: Bools

    @property
    def failed(self) -> Bools:
        return np.isnan(self.theta[:, 0])

    def not_rising(self, population: Population) -> Bools:
        """By trial and `rising_slopes`. A slope that is 0 but for rounding is not positive."""
        assert isinstance(population.model, CategoricalModel)
        slopes = [population.names.index(name) for name in population.model.rising_slopes]
        return self.theta[:, slopes] <= 1e-5 * np.sqrt(self.covariance[:, slopes, slopes])

    def can_have(self, target: str, population: Population) -> Bools:
        """The MTD needs toxicity, the first slope, to rise; the best dose needs all slopes to."""
        needed = self.not_rising(population)[:, : 1 if target == "mtd" else None]
        return ~self.failed & ~needed.any(axis=1)


class _Point(NamedTuple):
    objective: Floats
    gradient: Floats
    information: Floats
    inverse: Floats


class Likelihood:
    """For counts of shape (trials, arms, categories).

    The unknown is a shift from a starting point, in coordinates in which the predictors are
    orthonormal, so the dose unit does not matter.
    """

    def __init__(self, population: Population, doses: Floats, groups: Ints) -> None:
        assert isinstance(population.model, CategoricalModel)
        self._model = population.model
        size = len(doses) * (len(self._model.lengths) * len(population.names)) ** 2
        what = "numbers in the fit (arms × curves² × parameters²)"
        limits.at_most(size, limits.PROBLEM_SIZE, what)
        basis = self._model.basis(self._model.covariate(doses))
        self._eta = np.einsum("ajk,ak->aj", basis, population.group_thetas[groups])
        design = (basis @ population.embedding[groups]).reshape(self._eta.size, -1)
        scale = np.abs(design).max(axis=0).clip(min=1e-200)
        left, spreads, right = np.linalg.svd(design / scale, full_matrices=False)
        self.identified = len(spreads) == len(scale) and bool(spreads[-1] > 1e-10 * spreads[0])
        self._design = left.reshape(*self._eta.shape, -1)
        self._back = right.T / spreads.clip(min=1e-100) / scale[:, None]
        pairs = np.einsum("aim,ajn->aijmn", self._design, self._design)
        self._pairs = pairs.reshape(-1, left.shape[1] ** 2)
        # Start at the assumed curves, flattened until no arm lies so far out that it seems silent.
        flattening = 1 - 3 / max(3.0, float(np.abs(self._eta).max()))
        start = -flattening * np.tensordot(self._eta, self._design, 2)
        self._eta = self._eta + self._design @ start
        self._start = population.theta + self._back @ start

    def fit(self, counts: Ints, watch: Watch = _NO_WATCH) -> Fits:
        trials, m = len(counts), len(self._start)
        fits = Fits(
            np.full((trials, m), np.nan),
            np.full((trials, m, m), np.nan),
            *np.zeros((2, trials), dtype=bool),
        )
        parts = min(trials, 1 + counts.size * self._eta.shape[1] // CELLS_AT_ONCE)
        with np.errstate(all="ignore"):
            for rows in np.array_split(np.arange(trials), parts) if self.identified else ():
                self._fit_rows(counts[rows].astype(float), rows, fits, watch)
        return fits

    def _fit_rows(self, counts: Floats, rows: Ints, fits: Fits, watch: Watch) -> None:
        shift = self._maximise(counts, watch)
        shift[~self._is_peak(shift, counts)] = np.nan
        unfitted, penalised = np.isnan(shift[:, 0]), np.zeros(len(rows), dtype=bool)
        # Efficacy that was seen at one dose only is missing data, which no penalty may make up.
        at_start = self._evaluate(np.zeros_like(shift[unfitted]), counts[unfitted])
        penalised[unfitted] = _is_informed(at_start.inverse, counts[unfitted])
        shift[penalised] = self._maximise(counts[penalised], watch, firth=True)
        smoothed = penalised & np.isnan(shift[:, 0])
        counts[smoothed] += shift.shape[1] / counts[0].size
        shift[smoothed] = self._maximise(counts[smoothed], watch)
        fitted = ~np.isnan(shift[:, 0])
        inverse = self._evaluate(shift[fitted], counts[fitted]).inverse
        fits.theta[rows] = self._start + shift @ self._back.T
        fits.covariance[rows[fitted]] = self._back @ inverse @ self._back.T
        fits.penalised[rows], fits.smoothed[rows] = penalised & fitted, smoothed & fitted

    def _predictors(self, shift: Floats) -> Floats:
        return self._eta + np.tensordot(shift, self._design, (1, 2))

    def _summed(self, by_arm: Floats) -> Floats:
        """Matrices on each arm's predictors, as one matrix on the shift."""
        flat = by_arm.reshape(len(by_arm), len(self._pairs)) @ self._pairs
        return flat.reshape(len(by_arm), len(self._start), len(self._start))

    def _evaluate(self, shift: Floats, counts: Floats, firth: bool = False) -> _Point:
        eta, information_at = self._predictors(shift), self._model.data_information
        log_cells, scores = self._model.cells(eta)
        objective = np.einsum("tac,tac->t", counts, log_cells)
        slope = np.einsum("tac,tacj->taj", counts, scores)
        information = self._summed(information_at(eta, counts))
        inverse, log_determinant = _inverted(information)
        if firth:
            objective += log_determinant / 2
            leverage = inverse.reshape(len(eta), self._pairs.shape[1]) @ self._pairs.T
            leverage = leverage.reshape(*eta.shape, eta.shape[-1])
            for j, nudge in enumerate(_NUDGE * np.eye(eta.shape[-1])):
                change = information_at(eta + nudge, counts) - information_at(eta - nudge, counts)
                slope[..., j] += np.einsum("taij,taij->ta", leverage, change) / (4 * _NUDGE)
        # Crossed cumulative logits leave probabilities that do not add up.
        objective[~(np.abs(np.exp(log_cells).sum(axis=-1) - 1).max(axis=1) < 1e-9)] = -np.inf
        return _Point(objective, np.tensordot(slope, self._design, 2), information, inverse)

    def _maximise(self, counts: Floats, watch: Watch, firth: bool = False) -> Floats:
        """Fisher scoring with step halving. Trials that do not converge come back as NaN."""
        found = np.full((len(counts), len(self._start)), np.nan)
        active, best = np.arange(len(counts)), np.full(len(counts), -np.inf)
        shift, step, gradient = np.zeros((3, *found.shape))
        for iteration in range(_ITERATIONS):
            if not len(active):
                break
            watch.check()
            point = self._evaluate(shift + step, counts[active], firth)
            better = point.objective >= best - 1e-13 * np.abs(best) - 1e-13
            scoring = np.einsum("tmn,tn->tm", point.inverse, point.gradient)
            stretch = np.ones(len(active))
            if iteration > _PLAIN_ITERATIONS:
                # The curvature that scoring assumed along the last step, over the one it met.
                assumed = np.einsum("tm,tmn,tn->t", step, point.information, step)
                met = np.einsum("tm,tm->t", step, gradient - point.gradient)
                stretch = np.where(met > 0, assumed / met, 1).clip(0.05, 5)
            shift[better] += step[better]
            best[better], gradient[better] = point.objective[better], point.gradient[better]
            length, reach = np.abs(scoring).max(axis=1), np.abs(shift).max(axis=1).clip(min=5)
            stretch = np.minimum(stretch, reach / length)
            step = np.where(better[:, None], scoring * stretch[:, None], step / 2)
            lost = better & ~(_is_informed(point.inverse, counts[active]) & np.isfinite(best))
            done = better & ~lost & (length < 1e-7 * reach)
            found[active[done]] = (shift + step)[done]
            going = ~(done | lost | (np.abs(step).max(axis=1) < 1e-12))
            active, best, shift, step, gradient = (
                array[going] for array in (active, best, shift, step, gradient)
            )
        return found

    def _is_peak(self, shift: Floats, counts: Floats) -> Bools:
        """Scoring uses the expected curvature, so it would also stop anywhere on a level ridge."""
        eta, cells = self._predictors(np.nan_to_num(shift)), self._model.cells
        bends = [
            np.einsum("tac,tacj->taj", counts, cells(eta - nudge)[1] - cells(eta + nudge)[1])
            for nudge in _NUDGE * np.eye(eta.shape[-1])
        ]
        observed = self._summed(np.stack(bends, axis=-1) / (2 * _NUDGE))
        expected = self._summed(self._model.data_information(eta, counts))
        ratios = np.einsum("tmn,tnm->t", _inverted(observed)[0], expected)
        return (ratios > 0) & (ratios < 1e6)


def _inverted(matrices: Floats) -> tuple[Floats, Floats]:
    inverse, log_determinant = sweep(np.ascontiguousarray(matrices.transpose(1, 2, 0)))
    return inverse.transpose(2, 0, 1), log_determinant


def _is_informed(inverse: Floats, counts: Floats) -> Bools:
    variance = np.einsum("tmm->tm", inverse) * counts.sum(axis=(1, 2))[:, None]
    return np.asarray(((variance > 0) & (variance < 1 / _NO_INFORMATION)).all(axis=1))
