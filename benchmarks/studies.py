"""The targets for a frontier and a simulation, each against the plain way of doing the same."""

import time
import warnings
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks import trials
from benchmarks.measure import Baseline, Figure
from lasdesign_core import Arm, solve
from lasdesign_core.basics.watch import Watch
from lasdesign_core.planning.frontier import Sweep, useful_values
from lasdesign_core.planning.solve import Options
from lasdesign_core.running.keyed_jobs import design_job, frontier_jobs
from lasdesign_core.running.planner import Planner
from lasdesign_core.running.workers.contract import Job
from lasdesign_core.running.workers.pool import Pool

_BUDGET, _POINTS, _REPEATS = 2, 15, 5
_TRIALS = 10_000


def _seconds_for(pool: Pool, jobs: Sequence[Job[Any]]) -> float:
    started = time.perf_counter()
    tickets = pool.want("benchmark", jobs)
    pool.wait(lambda: all(ticket.finished for ticket in tickets))
    for ticket in tickets:
        if ticket.error:
            raise ticket.error
    return time.perf_counter() - started


def _on_warm_workers(workers: int, jobs: Sequence[Job[Any]]) -> float:
    with Pool(workers) as pool:
        # Enough different jobs that every worker has started before they run out.
        _seconds_for(pool, [design_job(trials.warm_up(size), Options()) for size in range(20, 50)])
        return _seconds_for(pool, jobs)


def frontier(_: Baseline) -> Iterator[Figure]:
    sweep, options = Sweep.of(trials.six()[-1], _BUDGET), Options()
    values = useful_values(sweep, _POINTS, options, Watch())
    separate = [design_job(sweep.at(value), options) for value in values]
    runs = [
        (_on_warm_workers(2, frontier_jobs(sweep, values, options)), _on_warm_workers(1, separate))
        for _ in range(_REPEATS)
    ]
    swept, apart = map(median, zip(*runs, strict=True))
    yield Figure(
        f"a {len(values)}-point budget frontier on two workers",
        "0.5 × separate solves on one",
        f"{swept / apart:.2f} × ({swept:.2f} s against {apart:.2f} s)",
        swept <= apart / 2,
    )


def _statsmodels_seconds(allocation: Sequence[Arm]) -> float:
    """Only the fits are timed: two logistic regressions for each trial."""
    import statsmodels.api as sm  # type: ignore[import-untyped]

    random, model = np.random.default_rng(0), trials.REFERENCE["model"]
    doses, patients = np.array([(arm.dose, arm.patients) for arm in allocation]).T
    treated = np.tile(patients.astype(int), (_TRIALS, 1))
    toxic = random.binomial(treated, expit(model["a1"] + model["b1"] * doses))
    success = random.binomial(treated - toxic, expit(model["a2"] + model["b2"] * doses))
    regressors = np.column_stack([np.ones(len(doses)), doses])
    started = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Many small trials have no finite fit.
        for events, at_risk in zip([*toxic, *success], [*treated, *treated - toxic], strict=True):
            counts = np.column_stack([events, at_risk - events])
            sm.GLM(counts[at_risk > 0], regressors[at_risk > 0], sm.families.Binomial()).fit()
    return time.perf_counter() - started


def simulation(_: Baseline) -> Iterator[Figure]:
    scenario = trials.six()[-1]
    allocation = solve(scenario).allocation or ()
    started = time.perf_counter()
    Planner(Options()).simulation(scenario, allocation, _TRIALS, seed=0)
    ours = time.perf_counter() - started
    theirs = _statsmodels_seconds(allocation)
    yield Figure(
        f"{_TRIALS:,} simulated trials on one worker",
        "20 × faster than statsmodels",
        f"{theirs / ours:.0f} × ({ours:.2f} s against {theirs:.1f} s)",
        theirs >= 20 * ours,
    )
