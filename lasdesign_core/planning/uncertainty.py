"""What if the parameters are not as guessed: sensitivity of a design, and sets from ranges."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lasdesign_core import limits
from lasdesign_core.errors import InputError
from lasdesign_core.models.categorical import CategoricalModel
from lasdesign_core.models.emax import Emax
from lasdesign_core.models.statements import Statement, curves_of, from_statements
from lasdesign_core.planning.evaluate import score
from lasdesign_core.planning.solve import Options, size_only, solve_design
from lasdesign_core.quantities import Floats
from lasdesign_core.result import Arm, Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import Watch

SHIFTS = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)
STEEPNESS = (0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0)


@dataclass(frozen=True)
class Departure:
    """One curve moved along the dose axis by `amount`, or made `amount` times as steep."""

    curve: str
    is_shift: bool
    amount: float
    truth: Scenario


def departures(scenario: Scenario) -> list[Departure]:
    """Truths that differ from the guess in one way each. Shifts are on the model's dose scale."""
    model, grid = scenario.trial.nominal.model, scenario.trial.grid
    changes: list[tuple[str, bool, float, Floats]] = []
    if isinstance(model, CategoricalModel):
        covariate = model.covariate(grid)
        names = [curve.name for curve in curves_of(model)] or [
            f"the logit of {name}" for name in model.intercepts
        ]
        for index, name in enumerate(names):
            for amount in np.multiply(SHIFTS, np.ptp(covariate)).tolist():
                changes.append((name, True, amount, _reshaped(model, index, amount, 1)))
            changes += [
                (name, False, factor, _reshaped(model, index, 0, factor)) for factor in STEEPNESS
            ]
    elif isinstance(model, Emax):
        unit = np.eye(len(model.theta))
        changes += [
            (
                "the response",
                True,
                3 * share * model.ed50,
                model.theta + 3 * share * model.ed50 * unit[2],
            )
            for share in SHIFTS
        ]
        changes += [
            ("the response", False, factor, model.theta * factor ** unit[3])
            for factor in STEEPNESS
            if len(unit) > 3
        ]
    found = []
    for name, is_shift, amount, theta in changes:
        try:
            truth = scenario.replace(
                model=model.to_dict() | model.keys_for(theta), uncertainty=None, pins=None
            )
        except InputError:
            continue  # No such model exists, as when cumulative logits would cross.
        found.append(Departure(name, is_shift, amount, truth))
    return found


def _reshaped(model: CategoricalModel, index: int, shift: float, factor: float) -> Floats:
    """Parameters with one predictor shifted, and steepened around the place where it is 0."""
    parts = np.split(model.theta, np.cumsum(model.lengths)[:-1])
    moved = (
        factor * np.polynomial.Polynomial(parts[index])(np.polynomial.Polynomial([-shift, 1])).coef
    )
    parts[index] = np.pad(moved, (0, len(parts[index]) - len(moved)))
    return np.concatenate(parts)


def under_truths(
    truths: list[Scenario], allocations: list[tuple[Arm, ...]], options: Options, watch: Watch
) -> list[list[Result]]:
    """Each allocation scored under each truth, against that truth's own size-only optimum."""
    scored: list[list[Result]] = []
    for truth in truths:
        reference = solve_design(size_only(truth), options, watch.silent())
        watch.check()
        scored.append([score(truth, allocation, reference, watch) for allocation in allocations])
    return scored


@dataclass(frozen=True)
class StatementRange:
    """The probability lies between `low` and `high` at this dose."""

    dose: float
    low: float
    high: float


def sample_sets(
    model: CategoricalModel,
    ranges: list[tuple[StatementRange, StatementRange]],
    count: int,
    seed: int,
    overall: bool = False,
) -> list[dict[str, Any]]:
    """Parameter sets from a scrambled Halton sample of the ranges; draws that cannot hold are passed over."""
    from scipy.stats import qmc

    limits.at_most(count, limits.PARAMETER_SETS, "parameter sets")
    flat = [statement for pair in ranges for statement in pair]
    if any(not 0 < statement.low <= statement.high < 1 for statement in flat):
        raise InputError("each range must run upward, above 0 % and below 100 %")
    sets: list[dict[str, Any]] = []
    reason = ""
    for draw in qmc.Halton(len(flat), rng=seed).random(20 * count):
        drawn = [
            Statement(s.dose, s.low + share * (s.high - s.low))
            for s, share in zip(flat, draw, strict=True)
        ]
        try:
            theta = from_statements(model, list(zip(drawn[::2], drawn[1::2], strict=True)), overall)
        except InputError as error:
            reason = str(error)
            continue
        sets.append(model.keys_for(np.array([float(f"{value:.5g}") for value in theta])))
        if len(sets) == count:
            return sets
    raise InputError(f"too few curves fit these ranges; for example, {reason}")
