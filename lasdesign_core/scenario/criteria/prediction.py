"""Criteria about the fitted curves over a range of doses: I and G."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.quantities import Floats, exact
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

    def subject(self, trial: Trial) -> str:
        if self.start is None and self.stop is None:
            return "the whole of the curves" if trial.has_doses else "the response at every point"
        doses = trial.grid[trial.between(self.start, self.stop)[trial.on_grid]]
        return f"the curves from {exact(doses[0])} to {trial.dose_text(doses[-1])}"


class IOptimality(PredictionCriterion):
    kind: str = "I"

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        regressors = self.regressors(trial, population)
        return [
            Aim(
                "variance",
                regressors.reshape(1, -1, regressors.shape[2]) / np.sqrt(len(regressors)),
            )
        ]


class GOptimality(PredictionCriterion):
    kind: str = "G"

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        return [Aim("variance", self.regressors(trial, population))]
