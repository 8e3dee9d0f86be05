"""The targets for single designs."""

import json
import math
from collections.abc import Iterator
from statistics import median

from benchmarks import trials
from benchmarks.measure import Baseline, Figure, Solve, warm_worker
from lasdesign_core import Scenario

_REPEATS = 5


def _check(solve: Solve, expected: float | None, name: str) -> None:
    """A fast wrong answer must not pass for a figure."""
    found = solve.result.value
    if math.isfinite(solve.proven) and not math.isclose(found or 0, expected or 0, rel_tol=2e-6):
        raise RuntimeError(f"{name} has the value {found}, but {expected} is right")


def reference(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        runs = [list(map(worker.solve, trials.six())) for _ in range(_REPEATS)]
        memory = worker.memory("peak memory of a worker, reference designs")
    for run in runs:
        for stage, (solve, value) in enumerate(zip(run, baseline.values, strict=True)):
            _check(solve, value, f"w{stage}")
    total = median(sum(solve.proven for solve in run) for run in runs)
    yield baseline.figure("the six reference designs, proven on one worker", total, 20)
    first = median(max(solve.within_one_percent for solve in run) for run in runs)
    yield Figure.of_time("a design within 1 %, slowest of the six", first, 0.3)
    yield memory


def rules(baseline: Baseline) -> Iterator[Figure]:
    folder, seconds = trials.ROOT / "tests/cases/rules", {}
    with warm_worker() as worker:
        for name, expected in json.loads((folder / "expected.json").read_bytes()).items():
            solve = worker.solve(Scenario(json.loads((folder / f"{name}.json").read_bytes())))
            _check(solve, expected.get("value"), name)
            seconds[name] = solve.proven
    work = f"slowest of {len(seconds)} cases of constraints and criteria"
    yield baseline.figure(work, max(seconds.values()), 10)
    yield Figure.of_time("a conflict, with its ways out", seconds["conflict"], 1)


def varied(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        seconds = [worker.solve(scenario).proven for scenario in trials.varied()]
    yield baseline.figure(f"{len(seconds)} varied trials, median", median(seconds), 100)
    yield baseline.figure(f"{len(seconds)} varied trials, slowest", max(seconds), 10)


def many_doses(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        solves = list(map(worker.solve, trials.fine_grid()))
        memory = worker.memory("peak memory of a worker, 1,001 doses")
    first = max(solve.within_one_percent for solve in solves)
    yield Figure.of_time("1,001 doses: a design within 1 %, slowest of the six", first, 2)
    proven = max(solve.proven for solve in solves)
    yield baseline.figure("1,001 doses: proven, slowest of the six", proven, 3)
    yield memory


def many_patients(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        proven = max(worker.solve(scenario).proven for scenario in trials.large_trial())
    yield baseline.figure("1,000 patients: proven, slowest of the six", proven, 25)


def many_sets(_: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        solves = [worker.solve(scenario, time_limit=20) for scenario in trials.many_sets()]
    first = max(solve.within_one_percent for solve in solves)
    yield Figure.of_time("20 parameter sets: a design within 1 %, slowest of the six", first, 2)
    close = max(solve.gap_under(0.005) for solve in solves)
    yield Figure.of_time("20 parameter sets: a gap under 0.5 %, slowest of the six", close, 20)
