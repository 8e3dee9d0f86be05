"""Criteria about parameters or their contrasts: D, A and MV."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from lasdesign_core.basics import limits
from lasdesign_core.basics.errors import InputError, unknown
from lasdesign_core.basics.quantities import Floats, counted, listed
from lasdesign_core.optimisation.problem import Aim
from lasdesign_core.scenario.criteria.base import Criterion
from lasdesign_core.scenario.models.population import Population
from lasdesign_core.scenario.schema import ListOf, PerParameter, Text, check_distinct, no_more_than
from lasdesign_core.scenario.trial import Trial


def checked_vector(vector: tuple[float, ...], population: Population, field: str) -> Floats:
    if len(vector) != len(population.names):
        names = ", ".join(population.names)
        raise InputError(
            f"has {counted(len(vector), 'entry')}, but needs one for each of {names}", field
        )
    if np.abs(vector).max() < 1e-100:
        raise InputError("must not be all zeros", field)
    return np.array(vector)


class ParameterCriterion(Criterion):
    parameters: ListOf[Text] | None = None
    contrasts: (
        Annotated[ListOf[PerParameter], no_more_than(limits.CONTRASTS, "contrasts")] | None
    ) = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.parameters is not None and self.contrasts is not None:
            raise InputError("give either parameters or contrasts")
        for key in ("parameters", "contrasts"):
            if getattr(self, key) == ():
                raise InputError("must not be empty", key)
        check_distinct(self.parameters or (), "parameters")
        return self

    def columns(self, population: Population) -> Floats:
        """The columns of K, as rows."""
        if self.contrasts is not None:
            return np.array(
                [
                    checked_vector(contrast, population, f"contrasts[{position}]")
                    for position, contrast in enumerate(self.contrasts, 1)
                ]
            )
        names = population.names
        for name in self.parameters or ():
            if name not in names:
                raise InputError(unknown("parameter", name, names), "parameters")
        return np.eye(len(names))[[names.index(name) for name in self.parameters or names]]

    def aims_under(self, trial: Trial, thetas: Floats) -> list[Aim]:
        return self._constant_aims(trial)

    def subject(self, trial: Trial) -> str:
        if self.contrasts is not None:
            return counted(len(self.contrasts), "contrast")
        return listed(self.parameters) if self.parameters else "all parameters"


class DOptimality(ParameterCriterion):
    kind: str = "D"

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        columns = self.columns(population)
        balanced = columns / np.abs(columns).max(axis=0).clip(min=1e-200)
        balanced /= np.abs(balanced).max(axis=1, keepdims=True)
        if np.linalg.matrix_rank(balanced) < len(columns):
            raise InputError(
                "must be linearly independent for D; leave out those that follow from others",
                "contrasts",
            )
        return [Aim("determinant", columns[None])]


class AOptimality(ParameterCriterion):
    kind: str = "A"

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        columns = self.columns(population)
        return [Aim("variance", columns[None] / np.sqrt(len(columns)))]


class MVOptimality(ParameterCriterion):
    kind: str = "MV"

    def aims(self, trial: Trial, population: Population) -> list[Aim]:
        return [Aim("variance", self.columns(population)[:, None])]
