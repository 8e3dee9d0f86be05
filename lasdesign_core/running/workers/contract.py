"""A piece of work for a worker, and what can become of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

Answer = TypeVar("Answer", covariant=True)


@dataclass(frozen=True, eq=False)
class Job(Generic[Answer]):
    """`function(*arguments, watch)`. Jobs with the same key have the same answer."""

    key: str
    function: Callable[..., Answer]
    arguments: tuple[Any, ...]
    # A worker that takes longer than this is taken to hang.
    seconds: float = math.inf


class WorkerLostError(RuntimeError):
    """A worker died, hung or ran out of memory. The message is fit for the job's owner."""


class OverrunError(WorkerLostError):
    """A worker was stopped because it ran past its time limit."""


class StoppedError(Exception):
    """The job was stopped on request."""


class Runner(Protocol):
    """One worker, here or elsewhere, that replaces itself when it is lost."""

    def run(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any: ...

    def close(self) -> None: ...
