"""The public functions. docs/python.md is their manual."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from lasdesign_core.auxiliary import AuxiliaryProblem
from lasdesign_core.planning.evaluate import place, score
from lasdesign_core.planning.frontier import Sweep
from lasdesign_core.planning.solve import Options, scored_problem, size_only
from lasdesign_core.result import Arm, Result
from lasdesign_core.runs import Planner
from lasdesign_core.scenario import Scenario
from lasdesign_core.watch import Watch


def solve(
    scenario: Scenario,
    *,
    engine: Literal["tangent", "misocp"] = "tangent",
    time_limit: float | None = None,
) -> Result:
    """The best design under all constraints; at the time limit, the best so far with its gap."""
    return Planner(Options(engine, time_limit)).designs([scenario])[0]


def sequence(
    scenario: Scenario,
    *,
    engine: Literal["tangent", "misocp"] = "tangent",
    time_limit: float | None = None,
    workers: int = 1,
) -> list[Result]:
    """w0 … wK, with efficiencies against w0. The time limit is per design."""
    return Planner(Options(engine, time_limit), workers).sequence(scenario)


def evaluate(
    scenario: Scenario,
    allocation: Mapping[float, int] | Iterable[Arm],
    *,
    time_limit: float | None = None,
) -> Result:
    """Score patients by dose. The time limit is for the optimum that the efficiency refers to."""
    arms = (
        [Arm(*pair) for pair in allocation.items()]
        if isinstance(allocation, Mapping)
        else list(allocation)
    )
    place(scenario, arms)  # Bad input is refused before any solving.
    return score(
        scenario,
        arms,
        solve(size_only(scenario), time_limit=time_limit),
        Watch().limited(time_limit),
    )


def frontier(
    scenario: Scenario,
    constraint: int,
    values: Sequence[float] | None = None,
    *,
    key: str | None = None,
    time_limit: float | None = None,
    workers: int = 1,
) -> list[tuple[float, Result]]:
    """The design at each value of one limit of a constraint (from 1); by default over its useful range."""
    return Planner(Options(time_limit=time_limit), workers).frontier(
        Sweep.of(scenario, constraint, key), values
    )


def auxiliary_problem(scenario: Scenario) -> AuxiliaryProblem:
    """The problem of Theorem 1, as the engines read it."""
    return AuxiliaryProblem.of(scored_problem(scenario, Watch())[0])
