"""The targets for single designs."""

import json
import math
from collections.abc import Iterator
from statistics import median

from benchmarks import trials
from benchmarks.measure import Baseline, Figure, Solve, Worker, warm_worker
from lasdesign_core import load_scenario
from lasdesign_core.planning.approximate import approximate_design
from lasdesign_core.planning.solve import Options
from lasdesign_core.running.keyed_jobs import job

_REPEATS = 5


def _check(solve: Solve, expected: float | None, name: str) -> None:
    """A fast wrong answer must not pass for a figure."""
    found = solve.result.value
    if math.isfinite(solve.proven) and not math.isclose(found or 0, expected or 0, rel_tol=2e-6):
        raise RuntimeError(f"{name} has the value {found}, but {expected} is right")


def _check_the_six(solves: list[Solve]) -> None:
    expected = json.loads((trials.ROOT / "tests/cases/main/expected.json").read_bytes())
    for stage, solve in enumerate(solves):
        _check(solve, expected[f"w{stage}"]["value"], f"w{stage}")


def _cases(worker: Worker, folder: str) -> dict[str, float]:
    """The seconds to each proof."""
    seconds, path = {}, trials.ROOT / folder
    for name, expected in json.loads((path / "expected.json").read_bytes()).items():
        solve = worker.solve(load_scenario(path / f"{name}.json"))
        _check(solve, expected.get("value"), name)
        seconds[name] = solve.proven
    return seconds


def reference(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        runs = [list(map(worker.solve, trials.six())) for _ in range(_REPEATS)]
        memory = worker.memory("peak memory of a worker, reference designs")
    for run in runs:
        _check_the_six(run)
    total = median(sum(solve.proven for solve in run) for run in runs)
    yield baseline.figure("the six reference designs, proven on one worker", total, 50)
    first = median(max(solve.within_one_percent for solve in run) for run in runs)
    yield Figure.of_time("a design within 1 %, slowest of the six", first, 0.3)
    yield memory


def cone_program(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        worker.solve(trials.warm_up(), engine="misocp")
        solves = [worker.solve(scenario, engine="misocp") for scenario in trials.six()]
    _check_the_six(solves)
    total = sum(solve.proven for solve in solves)
    yield baseline.figure("the six reference designs by `misocp`", total, 2)


def hard(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        seconds = _cases(worker, "benchmarks/hard")
        memory = worker.memory("peak memory of a worker, hard cases")
    yield baseline.figure(f"{len(seconds)} hard cases, in all", sum(seconds.values()), 1)
    for name in sorted(seconds, key=seconds.__getitem__, reverse=True):
        yield baseline.figure(f"hard case `{name}`", seconds[name], 4)
    yield memory


def early(baseline: Baseline) -> Iterator[Figure]:
    """What a solve that is stopped at B / 10 reports."""
    path = trials.ROOT / "benchmarks/hard"
    with warm_worker() as worker:
        for name, expected in json.loads((path / "expected.json").read_bytes()).items():
            result = worker.solve(
                load_scenario(path / f"{name}.json"), baseline.seconds / 10
            ).result
            short = max(0.0, 1 - (result.value or 0) / expected["value"])
            yield Figure(
                f"`{name}` after B / 10, short by", "0.5 %", f"{100 * short:.2f} %", short <= 0.005
            )


def approximate(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        work = job(approximate_design, trials.six()[-1], Options())
        seconds = [worker.run(work).result.seconds for _ in range(_REPEATS)]
    yield baseline.figure("the reference example's approximate design", median(seconds), 100)


def first_worst_case(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        for count in (50, 200):
            seconds, _ = worker.solve(trials.many_sets(count, "worst-case")[2], 2).steps[0]
            yield baseline.figure(f"a first design for the worst of {count} sets", seconds, 20)


def rules(baseline: Baseline) -> Iterator[Figure]:
    with warm_worker() as worker:
        seconds = _cases(worker, "tests/cases/rules")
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
