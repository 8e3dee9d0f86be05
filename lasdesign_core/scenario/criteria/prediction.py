"""Criteria about the fitted curves over a range of doses: I and G."""

from abc import abstractmethod
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, dose_number
from lasdesign_core.optimisation.problem import Aim
from lasdesign_core.scenario.criteria.base import Criterion
from lasdesign_core.scenario.models.population import Population
from lasdesign_core.scenario.schema import Number, check_order
from lasdesign_core.scenario.trial import Trial


class PredictionCriterion(Criterion):
    start: Number | None = Field(None, alias="from")
    stop: Number | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, "start", "stop")
        return self

    def regressors(self, trial: Trial, population: Population) -> Floats:
        """trace(H(x) M⁻) is the variance criterion with the regressors of x as K."""
        inside = trial.between(self.start, self.stop)[trial.on_grid]
        if not inside.any():
            raise InputError("no dose lies between from and to")
        regressors = population.regressors(trial.grid)[:, inside]
        if np.abs(regressors).max() < 1e-100:
            raise InputError(
                "the curves are flat at 0 or 1 over these doses, so there is nothing to predict"
            )
        return regressors.reshape(-1, *regressors.shape[2:])

    @abstractmethod
    def _targets(self, regressors: Floats) -> Floats:
        """From regressors of shape (..., points, r, m)."""

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        return [Aim("variance", self._targets(self.regressors(trial, population)))]

    def aims_under(self, trial: Trial, thetas: Floats) -> list[Aim]:
        doses = trial.doses[trial.between(self.start, self.stop) & trial.on_grid]
        regressors = trial.nominal.model.regressors(doses, thetas[:, None])
        return [Aim("variance", self._targets(regressors))]

    def subject(self, trial: Trial) -> str:
        if self.start is None and self.stop is None:
            return "the whole of the curves" if trial.has_doses else "the response at every point"
        doses = trial.grid[trial.between(self.start, self.stop)[trial.on_grid]]
        return f"the curves from {dose_number(doses[0])} to {trial.dose_text(doses[-1])}"


class IOptimality(PredictionCriterion):
    kind: str = "I"

    def _targets(self, regressors: Floats) -> Floats:
        *leading, points, _, m = regressors.shape
        return regressors.reshape(*leading, 1, -1, m) / np.sqrt(points)


class GOptimality(PredictionCriterion):
    kind: str = "G"

    def _targets(self, regressors: Floats) -> Floats:
        return regressors
