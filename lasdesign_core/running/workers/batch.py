"""Run a list of jobs to the end, for the command line and the Python API."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

from lasdesign_core.basics.errors import InputError, quoted
from lasdesign_core.basics.settings import MOST_WORKERS
from lasdesign_core.basics.watch import Watch
from lasdesign_core.running.workers.contract import Job, OverrunError

Progress = Callable[[int, int], None]


def run_all(
    jobs: Sequence[Job[Any]],
    workers: int = 1,
    progress: Progress | None = None,
    isolate: bool = False,
) -> list[Any]:
    """The answers in order. A job that was stopped at its time limit gives its last report or None.

    One worker means this process, unless the jobs must be isolated so that they can be stopped.
    """
    if not (isinstance(workers, Integral) and 1 <= workers <= MOST_WORKERS):
        reason = f"must be a whole number from 1 to {MOST_WORKERS}, not {quoted(workers)}"
        raise InputError(reason, "workers")
    progress = progress or (lambda done, total: None)
    if min(workers, len(jobs)) <= 1 and not isolate:
        answers = []
        for done, job in enumerate(jobs):
            progress(done, len(jobs))
            answers.append(job.function(*job.arguments, Watch()))
        progress(len(jobs), len(jobs))
        return answers
    from lasdesign_core.running.workers.pool import Pool
    from lasdesign_core.running.workers.process import ProcessRunner

    modules = sorted({job.function.__module__ for job in jobs})
    with Pool(min(workers, len(jobs)), partial(ProcessRunner, preload=modules)) as pool:
        tickets = pool.want("batch", jobs)
        while True:
            all_done = pool.wait(lambda: all(ticket.finished for ticket in tickets), 0.1)
            for ticket in tickets:
                if ticket.error and not isinstance(ticket.error, OverrunError):
                    raise ticket.error
            progress(sum(ticket.finished for ticket in tickets), len(jobs))
            if all_done:
                return [ticket.latest for ticket in tickets]
