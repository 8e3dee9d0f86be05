"""The approximate design of a scenario: shares of the patients, with the size as the only limit."""

import time
from dataclasses import dataclass, replace
from typing import Any

from lasdesign_core.basics.quantities import Floats
from lasdesign_core.basics.watch import OutOfTimeError, Watch
from lasdesign_core.optimisation.approximate import approximate_optimum, efficient_rounding
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.planning.result import Result, points_in_use, with_design
from lasdesign_core.planning.set_optima import size_only
from lasdesign_core.planning.solve import OUT_OF_TIME, Options, scored_problem
from lasdesign_core.scenario.scenario import Scenario

CERTIFIED_GAP = 1e-4
_LEFT_OUT = "The size is the only limit: the scenario's constraints are left out."
_INESTIMABLE = Result(
    status="inestimable", message="No design on these doses estimates the target."
)


@dataclass(frozen=True)
class Share:
    dose: float
    weight: float
    group: str | None = None
    label: str | None = None


@dataclass(frozen=True, eq=False)
class ApproximateDesign:
    """`result` has the value and the bound, on the scale of an exact design, and no allocation."""

    result: Result
    shares: tuple[Share, ...] = ()
    # By (group, dose). The design is optimal if this is nowhere above 1.
    sensitivity: Floats | None = None
    rounded: Result | None = None

    def to_dict(self) -> dict[str, Any]:
        weights = [
            {key: value for key, value in vars(share).items() if value is not None}
            for share in self.shares
        ]
        return self.result.to_dict() | {"weights": weights or None}


def approximate_design(scenario: Scenario, options: Options, watch: Watch) -> ApproximateDesign:
    started, watch = time.perf_counter(), watch.limited(options.time_limit)
    trial, size = scenario.trial, scenario.trial.size[1]
    try:
        problem, doubt = scored_problem(size_only(scenario), watch)
    except OutOfTimeError:
        return ApproximateDesign(OUT_OF_TIME)
    if not problem.scorer.objective.terms:
        return ApproximateDesign(_INESTIMABLE)
    found = approximate_optimum(AuxiliaryProblem.of(problem), watch)
    if not found.value:
        return ApproximateDesign(OUT_OF_TIME if watch.expired else _INESTIMABLE)
    gap = found.bound * doubt / found.value - 1
    result = Result(
        status="optimal" if gap <= CERTIFIED_GAP else "feasible",
        value=found.value,
        bound=found.bound * doubt,
        gap=gap,
        message=_LEFT_OUT if scenario.constraints else None,
    )
    weights, counts = found.weights.reshape(trial.shape), efficient_rounding(found.weights, size)
    shares = tuple(
        Share(dose, float(share), *names) for dose, share, *names in points_in_use(trial, weights)
    )
    rounded = Result(status="evaluated", value=problem.value(counts))
    return ApproximateDesign(
        replace(result, seconds=time.perf_counter() - started),
        shares,
        found.heights.reshape(trial.shape) / found.value,
        with_design(rounded, trial, counts),
    )
