"""Time solves in a real worker process, and compare them with targets."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks import trials
from lasdesign_core import Result, Scenario
from lasdesign_core.optimisation.optimise import Engine
from lasdesign_core.planning.solve import Options
from lasdesign_core.running.keyed_jobs import PRELOAD, design_job
from lasdesign_core.running.workers.contract import Job
from lasdesign_core.running.workers.process import ProcessRunner


class Figure(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool

    @classmethod
    def of_time(cls, work: str, seconds: float, most: float, formula: str = "") -> "Figure":
        measured = f"{seconds:.2f} s" if math.isfinite(seconds) else "not reached"
        target = f"{formula} = {most:.2f} s" if formula else f"{most:g} s"
        return cls(work, target, measured, seconds <= most)


class Baseline(NamedTuple):
    seconds: float

    def figure(self, work: str, seconds: float, divisor: float) -> Figure:
        formula = (
            "B" if divisor == 1 else f"B / {divisor:g}" if divisor > 1 else f"{1 / divisor:g} B"
        )
        return Figure.of_time(work, seconds, self.seconds / divisor, formula)


@dataclass(frozen=True)
class Solve:
    """Each result that a solve reported, with the seconds until it arrived. The last is final."""

    steps: list[tuple[float, Result]]

    @property
    def result(self) -> Result:
        return self.steps[-1][1]

    @property
    def proven(self) -> float:
        settled = self.result.status in ("optimal", "infeasible")
        return self.steps[-1][0] if settled else math.inf

    @property
    def within_one_percent(self) -> float:
        """Judged by the final bound, so that it holds even if the optimum stays unknown."""
        bound = self.result.bound or math.inf
        return self._first(lambda result: (result.value or 0) >= 0.99 * bound)

    def gap_under(self, gap: float) -> float:
        return self._first(lambda result: result.gap is not None and result.gap < gap)

    def _first(self, holds: Callable[[Result], bool]) -> float:
        return next((seconds for seconds, result in self.steps if holds(result)), math.inf)


class Worker:
    def __init__(self, runner: ProcessRunner) -> None:
        self._runner = runner

    def solve(
        self, scenario: Scenario, time_limit: float = 60, engine: Engine = "tangent"
    ) -> Solve:
        steps: list[tuple[float, Result]] = []
        started = time.perf_counter()

        def note(result: Result) -> None:
            steps.append((time.perf_counter() - started, result))

        job = design_job(scenario, Options(engine, time_limit))
        note(self._runner.run(job, note, lambda: False))
        return Solve(steps)

    def run(self, job: Job[Any]) -> Any:
        return self._runner.run(job, lambda _: None, lambda: False)

    def memory(self, work: str) -> Figure:
        (process,) = psutil.Process().children()
        status = Path(f"/proc/{process.pid}/status")
        peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text() if status.exists() else "")
        if peak is None:
            return Figure(work, "400 MB", "measured on Linux only", False)
        megabytes = int(peak[1]) * 1024 / 1e6
        return Figure(work, "400 MB", f"{megabytes:.0f} MB", megabytes < 400)


@contextmanager
def warm_worker() -> Iterator[Worker]:
    """A new process that has loaded its modules, as the app's workers have."""
    with closing(ProcessRunner(preload=PRELOAD)) as runner:
        worker = Worker(runner)
        worker.solve(trials.warm_up())
        yield worker
