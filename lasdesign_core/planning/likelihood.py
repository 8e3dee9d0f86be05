"""Maximum likelihood for categorical outcomes, for thousands of trials at once."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.linalg import sweep
from lasdesign_core.models.categorical import CategoricalModel
from lasdesign_core.models.population import Population
from lasdesign_core.quantities import Bools, Floats, Ints

_ITERATIONS = 200
# In whitened coordinates, per patient: estimates that run off to infinity drive the information below this.
_NO_INFORMATION = 1e-11


@dataclass(frozen=True, eq=False)
class Fits:
    """One row per trial. Where the likelihood has no finite maximum, Firth's penalty is used.

    Where even that has no single maximum, because the data do not identify the model, the row is NaN.
    """

    theta: Floats
    covariance: Floats
    penalised: Bools

    @property
    def failed(self) -> Bools:
        return np.isnan(self.theta[:, 0])


class Likelihood:
    """For counts of shape (trials, arms, categories). It works on orthonormal predictors, so units do not matter."""

    def __init__(self, population: Population, doses: Floats, groups: Ints) -> None:
        assert isinstance(population.model, CategoricalModel)
        self._model, self._start = population.model, population.theta
        basis = self._model.basis(self._model.covariate(doses))
        self._eta = np.einsum("ajk,ak->aj", basis, population.group_thetas[groups])
        design = (basis @ population.embedding[groups]).reshape(self._eta.size, -1)
        scale = np.abs(design).max(axis=0).clip(min=1e-200)
        left, spreads, right = np.linalg.svd(design / scale, full_matrices=False)
        self.identified = len(spreads) == len(scale) and bool(spreads[-1] > 1e-10 * spreads[0])
        self._design = left.reshape(*self._eta.shape, -1)
        self._back = right.T / spreads.clip(min=1e-100) / scale[:, None]
        self._pairs = np.einsum("aim,ajn->aijmn", self._design, self._design).reshape(
            -1, left.shape[1] ** 2
        )

    def fit(self, counts: Ints) -> Fits:
        trials, m = len(counts), len(self._start)
        shift, information = np.full((trials, m), np.nan), np.full((trials, m, m), np.nan)
        if not self.identified:
            return Fits(shift, information, np.zeros(trials, dtype=bool))
        with np.errstate(all="ignore"):
            for firth in (False, True):
                open_ = np.flatnonzero(np.isnan(shift[:, 0]))
                shift[open_], information[open_] = self._maximise(
                    counts[open_].astype(float), firth
                )
        fitted = ~np.isnan(shift[:, 0])
        covariance = np.full((trials, m, m), np.nan)
        covariance[fitted] = self._back @ np.linalg.inv(information[fitted]) @ self._back.T
        return Fits(
            self._start + shift @ self._back.T,
            covariance,
            np.isin(np.arange(trials), open_) & fitted,
        )

    def _evaluate(
        self, shift: Floats, counts: Floats, firth: bool
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The objective, its gradient, the information and its inverse."""
        trials, m = shift.shape
        eta = self._eta + np.tensordot(shift, self._design, (1, 2))
        log_cells, scores = self._model.cells(eta)
        objective = np.einsum("tac,tac->t", counts, log_cells)
        slope = np.einsum("tac,tacj->taj", counts, scores)
        weights = self._model.data_information(eta, counts).reshape(trials, len(self._pairs))
        information = (weights @ self._pairs).reshape(trials, m, m)
        inverse, log_determinant = sweep(np.ascontiguousarray(information.transpose(1, 2, 0)))
        inverse = inverse.transpose(2, 0, 1)
        if firth:
            objective += log_determinant / 2
            leverage = (inverse.reshape(trials, m * m) @ self._pairs.T).reshape(
                *eta.shape, eta.shape[-1]
            )
            for j, nudge in enumerate(1e-5 * np.eye(eta.shape[-1])):
                change = self._model.data_information(
                    eta + nudge, counts
                ) - self._model.data_information(eta - nudge, counts)
                slope[..., j] += np.einsum("taij,taij->ta", leverage, change) / 4e-5
        # Crossed cumulative logits leave probabilities that do not add up.
        objective[~(np.abs(np.exp(log_cells).sum(axis=-1) - 1).max(axis=1) < 1e-9)] = -np.inf
        return objective, np.tensordot(slope, self._design, 2), information, inverse

    def _maximise(self, counts: Floats, firth: bool) -> tuple[Floats, Floats]:
        """Fisher scoring with step halving. Trials that do not converge come back as NaN."""
        trials, m = len(counts), len(self._start)
        found, found_information = np.full((trials, m), np.nan), np.full((trials, m, m), np.nan)
        active, patients = np.arange(trials), counts.sum(axis=(1, 2))
        shift = np.tile(self._central_start(), (trials, 1))
        best, step = np.full(trials, -np.inf), np.zeros((trials, m))
        for _ in range(_ITERATIONS):
            if not len(active):
                break
            objective, gradient, information, inverse = self._evaluate(
                shift + step, counts[active], firth
            )
            better = objective >= best - 1e-12 * np.abs(best) - 1e-12
            shift[better] += step[better]
            best[better] = objective[better]
            newton = np.einsum("tmn,tn->tm", inverse, gradient)
            length = np.abs(newton).max(axis=1)
            step = np.where(
                better[:, None],
                newton * np.minimum(1, 5 / length.clip(min=1e-300))[:, None],
                step / 2,
            )
            variance = np.einsum("tmm->tm", inverse)
            lost = better & ~(
                (variance.max(axis=1) * patients[active] < 1 / _NO_INFORMATION)
                & (variance.min(axis=1) > 0)
            )
            done = better & ~lost & (length < 1e-6) & np.isfinite(best)
            found[active[done]], found_information[active[done]] = (
                (shift + newton)[done],
                information[done],
            )
            going = ~(done | lost | (np.abs(step).max(axis=1) < 1e-12))
            active, shift, best, step = active[going], shift[going], best[going], step[going]
        return found, found_information

    def _central_start(self) -> Floats:
        """The assumed parameters, shrunk until no arm is so far in a tail that it seems to say nothing."""
        shrink = 1 - 3 / max(3.0, float(np.abs(self._eta).max()))
        return -shrink * np.tensordot(self._eta, self._design, 2)
