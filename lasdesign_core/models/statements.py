"""Parameters from what clinicians know, such as "10 % toxicity at 60 mg", and back."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.errors import InputError
from lasdesign_core.models.base import Model
from lasdesign_core.models.bivariate import BivariateProbit
from lasdesign_core.models.categorical import CategoricalModel
from lasdesign_core.models.contingent import TwoStageModel
from lasdesign_core.models.links import LINKS, Link
from lasdesign_core.models.multinomial import Logistic
from lasdesign_core.quantities import Floats, exact, rounded


@dataclass(frozen=True)
class Statement:
    dose: float
    probability: float


@dataclass(frozen=True)
class Curve:
    """One rising curve F(a + b·x) of a model; curve j has the parameters 2j and 2j + 1."""

    name: str
    link: Link


def curves_of(model: Model) -> list[Curve]:
    """The curves that two statements each can set; none if the model has no such form."""
    if isinstance(model, TwoStageModel):
        return [
            Curve("toxicity", model.links[0]),
            Curve("efficacy given no toxicity", model.links[1]),
        ]
    if isinstance(model, BivariateProbit):
        return [Curve("toxicity", LINKS["probit"]), Curve("efficacy", LINKS["probit"])]
    return [Curve("toxicity", LINKS["logit"])] if isinstance(model, Logistic) else []


def probability_at(
    model: CategoricalModel, curve: int, dose: float, overall: bool = False
) -> float:
    """With `overall`, the second curve is read as success: efficacy and no toxicity."""
    eta = model.predictors(model.covariate(np.array([dose])), model.theta)[0]
    if overall and curve:
        return float(model.outcome("success", np.array([dose]), model.theta)[0])
    return float(np.exp(curves_of(model)[curve].link.event(eta[curve : curve + 1])[0][0]))


def dose_with(model: CategoricalModel, curve: int, probability: float) -> float:
    intercept, slope = model.theta[2 * curve : 2 * curve + 2]
    return float(
        model.dose_at(
            np.array((curves_of(model)[curve].link.quantile(probability) - intercept) / slope)
        )
    )


def from_statements(
    model: CategoricalModel, pairs: list[tuple[Statement, Statement]], overall: bool = False
) -> Floats:
    """The parameters of the curves through two statements each."""
    theta = model.theta
    for index, (curve, pair) in enumerate(zip(curves_of(model), pairs, strict=True)):
        low, high = sorted(pair, key=lambda statement: statement.dose)
        if low.dose == high.dose:
            raise InputError(f"the two statements on {curve.name} need different doses")
        doses = np.array([low.dose, high.dose])
        model.check_doses(doses, theta)
        chances = np.array([low.probability, high.probability])
        if not np.all((chances > 0) & (chances < 1)):
            raise InputError(f"a chance of {curve.name} must be above 0 % and below 100 %")
        if overall and index:
            chances = _given_no_toxicity(doses, chances, model.outcome("toxicity", doses, theta))
        if chances[1] <= chances[0]:
            raise InputError(
                f"{curve.name} must rise with the dose, but these statements make it {rounded(100 * chances[0], 3)} % "
                f"at {exact(low.dose)} and {rounded(100 * chances[1], 3)} % at {exact(high.dose)}"
            )
        (first, second), (left, right) = map(curve.link.quantile, chances), model.covariate(doses)
        slope = (second - first) / (right - left)
        theta[2 * index : 2 * index + 2] = first - slope * left, slope
    return theta


def _given_no_toxicity(doses: Floats, success: Floats, toxicity: Floats) -> Floats:
    for dose, chance, toxic in zip(doses, success, toxicity, strict=True):
        if chance >= 1 - toxic:
            raise InputError(
                f"{rounded(100 * chance, 3)} % success at {exact(dose)} cannot hold: {rounded(100 * toxic, 3)} % "
                f"have toxicity there, which leaves only {rounded(100 * (1 - toxic), 3)} % who could succeed"
            )
    return success / (1 - toxicity)
