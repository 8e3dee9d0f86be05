"""What a design will tell: standard errors, and how it does under other criteria."""

from dataclasses import dataclass

import numpy as np

from lasdesign_core.criteria.base import Aim, Criterion
from lasdesign_core.criteria.target import target_criteria
from lasdesign_core.errors import InputError
from lasdesign_core.planning.evaluate import place
from lasdesign_core.problem import build_problem
from lasdesign_core.quantities import Floats
from lasdesign_core.result import Arm
from lasdesign_core.scenario import Scenario


@dataclass(frozen=True)
class Estimate:
    """A value with its asymptotic standard error, which is None if it cannot be estimated."""

    name: str
    value: float
    standard_error: float | None
    is_dose: bool = False


def nominal(scenario: Scenario, criterion: dict[str, object]) -> Scenario:
    """The scenario's setting under its nominal parameters and another criterion, unconstrained."""
    return scenario.replace(
        criterion=criterion, constraints=None, uncertainty=None, pins=None, costs=None
    )


def standard_errors(
    scenario: Scenario, allocation: tuple[Arm, ...], doses_only: bool = False
) -> list[Estimate]:
    """For the target doses, in dose units, and then for the parameters."""
    trial = scenario.trial
    # A private copy, whose aim is swapped for each estimate; parsing it each time would be slow.
    placed, counts = place(nominal(scenario, {"kind": "D"}), allocation)

    def error(gradient: Floats) -> float | None:
        placed.aims = [[Aim("variance", gradient[None, None])]]
        precision = build_problem(placed).value(counts)
        return precision**-0.5 if precision else None

    estimates = []
    for criterion in target_criteria(trial):
        try:
            dose, gradient = criterion.locate(trial, trial.nominal)
        except InputError:
            continue  # These curves have no such dose.
        estimates.append(Estimate(criterion.subject(trial), dose, error(gradient), is_dose=True))
    if doses_only:
        return estimates
    names, values = trial.nominal.names, trial.nominal.theta.tolist()
    parameters = zip(names, values, np.eye(len(names)), strict=True)
    return estimates + [Estimate(name, value, error(unit)) for name, value, unit in parameters]


def other_purposes(scenario: Scenario) -> list[tuple[Criterion, Scenario]]:
    """The usual criteria that fit the model, each with its unconstrained scenario."""
    candidates = [{"kind": kind} for kind in ("D", "A", "MV", "I", "G")]
    purposes = []
    for keys in [
        *(criterion.to_dict() for criterion in target_criteria(scenario.trial)),
        *candidates,
    ]:
        try:
            other = nominal(scenario, keys).replace(patients=scenario.trial.size[1])
        except InputError:
            continue
        purposes.append((other.document.criterion, other))
    return purposes


def value_under(scenario: Scenario, allocation: tuple[Arm, ...]) -> float:
    placed, counts = place(scenario, allocation)
    return build_problem(placed).value(counts)
