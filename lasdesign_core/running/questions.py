"""Small questions that can still be slow, in the form in which a worker answers them."""

from lasdesign_core.basics.watch import Watch
from lasdesign_core.optimisation.auxiliary import AuxiliaryProblem
from lasdesign_core.planning.precision import Estimate, standard_errors, value_under
from lasdesign_core.planning.result import Arm
from lasdesign_core.scenario.arrays import build_problem
from lasdesign_core.scenario.scenario import Scenario


def precision(scenario: Scenario, allocation: tuple[Arm, ...], _: Watch) -> list[Estimate]:
    return standard_errors(scenario, allocation)


def values_under(scenarios: list[Scenario], allocation: tuple[Arm, ...], _: Watch) -> list[float]:
    return [value_under(scenario, allocation) for scenario in scenarios]


def auxiliary_size(scenario: Scenario, _: Watch) -> dict[str, int]:
    problem = AuxiliaryProblem.of(build_problem(scenario))
    return {
        "Design points": problem.primary_points,
        "Factors per point": problem.rank,
        "Auxiliary points": problem.points,
        "Linear rows": len(problem.rows().lower),
        "Parameters": len(scenario.trial.nominal.names),
    }
