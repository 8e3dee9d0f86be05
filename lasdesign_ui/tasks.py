"""Small questions of the pages that can still be slow, so the workers answer them."""

from lasdesign_core.auxiliary import AuxiliaryProblem
from lasdesign_core.planning.precision import Estimate, standard_errors, value_under
from lasdesign_core.planning.sample_size import LimitName, fewest_patients
from lasdesign_core.planning.solve import Options
from lasdesign_core.problem import build_problem
from lasdesign_core.result import Arm, Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import Watch


def precision(scenario: Scenario, allocation: tuple[Arm, ...], _: Watch) -> list[Estimate]:
    return standard_errors(scenario, allocation)


def values_under(scenarios: list[Scenario], allocation: tuple[Arm, ...], _: Watch) -> list[float]:
    return [value_under(scenario, allocation) for scenario in scenarios]


def auxiliary_size(scenario: Scenario, _: Watch) -> dict[str, int]:
    problem = AuxiliaryProblem.of(build_problem(scenario))
    return {
        "Design points": problem.primary_points,
        "Rank-one factors per point": problem.rank,
        "Auxiliary points": problem.points,
        "Linear rows": len(problem.rows().lower),
        "Parameters": len(scenario.trial.nominal.names),
    }


def smallest_trial(
    scenario: Scenario, error: float, scaling: list[LimitName], options: Options, watch: Watch
) -> Result:
    """The design alone: answers are shared between visitors, and a scenario is its owner's."""
    found = fewest_patients(scenario, error, scaling, options, watch)
    return found.result or Result(
        status="infeasible",
        message=f"No trial of up to {found.largest_tried:,} patients reaches this standard error "
        "within the limits. Let more of them grow with the trial, or ask for less.",
    )
