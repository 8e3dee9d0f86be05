"""Planning questions as jobs for the workers, keyed by what decides their answers."""

import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any

from lasdesign_core.planning.frontier import Sweep, solve_stretch, stretches
from lasdesign_core.planning.simulation import Runs, batches, simulate_batch
from lasdesign_core.planning.solve import Options, solve_design
from lasdesign_core.result import Arm, Result
from lasdesign_core.scenario import Scenario
from lasdesign_core.workers.job import Answer, Job

_GRACE_SECONDS = 2.0
_SIMULATION_BATCH_SECONDS = 600.0


def _identity(argument: object) -> object:
    if isinstance(argument, Scenario):
        return argument.fingerprint
    if isinstance(argument, Sweep):
        return argument.scenario.fingerprint, argument.position, argument.limit.key
    if isinstance(argument, Options):
        # Hints change how soon the answer comes, not what it is.
        return argument.engine, argument.time_limit, argument.explain
    if isinstance(argument, Result):
        return argument.allocation
    return [_identity(item) for item in argument] if isinstance(argument, list) else argument


def job(
    function: Callable[..., Answer], *arguments: Any, solves: int = 1, seconds: float = math.inf
) -> Job[Answer]:
    """With `Options` among the arguments, the job may take that time limit for each of its `solves`."""
    for argument in arguments:
        if isinstance(argument, Options) and argument.time_limit is not None:
            seconds = solves * (1.05 * argument.time_limit + _GRACE_SECONDS)
    content = repr((function.__module__, function.__qualname__, _identity(list(arguments))))
    return Job(hashlib.sha256(content.encode()).hexdigest(), function, arguments, seconds)


def design_job(scenario: Scenario, options: Options) -> Job[Result]:
    return job(solve_design, scenario, options)


def frontier_jobs(
    sweep: Sweep, values: Sequence[float], options: Options
) -> list[Job[dict[float, Result]]]:
    return [
        job(solve_stretch, sweep, stretch, options, solves=len(stretch))
        for stretch in stretches(sweep, values)
    ]


def simulation_jobs(
    truth: Scenario, allocation: tuple[Arm, ...], trials: int, seed: int
) -> list[Job[Runs]]:
    truth = truth.keeping(())
    return [
        job(simulate_batch, truth, allocation, seed, batch, seconds=_SIMULATION_BATCH_SECONDS)
        for batch in batches(trials, seed)
    ]
