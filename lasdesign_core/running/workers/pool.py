"""One bounded pool of workers, shared fairly between owners, with a bounded cache of answers."""

import logging
import math
import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Literal, NamedTuple, Self

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.settings import Settings
from lasdesign_core.basics.watch import OutOfTimeError
from lasdesign_core.running.workers.contract import Answer, Job, Runner, StoppedError
from lasdesign_core.running.workers.process import ProcessRunner

# A job that has run this long is a long one, and may have to make way for others.
_SHORT_SECONDS = 1.0
_ROLL_CALL_SECONDS = 0.5
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Ticket(Generic[Answer]):
    """A job's progress. `news` is its latest report, and `version` grows with every change."""

    job: Job[Answer] | None
    key: str
    state: Literal["waiting", "running", "finished", "dropped"] = "waiting"
    answer: Answer | None = None
    news: Any = None
    error: Exception | None = None
    version: int = 0
    started: float = math.inf
    is_long: bool = False

    @property
    def finished(self) -> bool:
        return self.state == "finished"

    @property
    def latest(self) -> Answer | None:
        """The answer, or for jobs that report answers so far, the last of those."""
        news = self.news  # Read first: the answer may arrive, and clear it, at any moment.
        return news if self.answer is None else self.answer


class _Claim(NamedTuple):
    """An owner's claim on the next free worker. The least one wins."""

    can_wait: bool
    running: int
    is_long: bool
    last_served: float
    owner: str


class Pool:
    """Each owner says what it wants now, most urgent first. Work that nobody wants is stopped."""

    def __init__(
        self,
        workers: int,
        new_runner: Callable[[], Runner] = ProcessRunner,
        is_present: Callable[[str], bool] = lambda _: True,
        cache_entries: int = 2000,
        cache_bytes: int = 50_000_000,
    ) -> None:
        self._workers, self._is_present = workers, is_present
        self._cache_entries, self._cache_bytes = cache_entries, cache_bytes
        self._changed = threading.Condition()
        self._wanted: dict[str, list[Ticket[Any]]] = {}
        self._startable: dict[str, int | None] = {}
        self._served: dict[str, float] = {}
        self._running: set[Ticket[Any]] = set()
        self._cache: OrderedDict[str, tuple[Ticket[Any], int]] = OrderedDict()
        self._closed, self._next_roll_call = False, 0.0
        self._threads = [
            threading.Thread(target=self._serve, args=(new_runner,), daemon=True)
            for _ in range(workers)
        ]
        for thread in self._threads:
            thread.start()

    @classmethod
    def from_settings(
        cls,
        settings: Settings,
        is_present: Callable[[str], bool] = lambda _: True,
        preload: Sequence[str] = (),
    ) -> Self:
        """The server's pool: processes on this machine, or on the Dask cluster if one is set."""
        new_runner: Callable[[], Runner] = partial(
            ProcessRunner, settings.worker_megabytes, preload
        )
        if settings.scheduler:
            from lasdesign_core.running.workers.cluster import DaskRunner

            new_runner = partial(DaskRunner, settings.scheduler, settings.worker_megabytes, preload)
        return cls(settings.workers, new_runner, is_present)

    def want(
        self,
        owner: str,
        jobs: Sequence[Job[Any]],
        retry: bool = False,
        startable: int | None = None,
    ) -> list[Ticket[Any]]:
        """Replace what an owner wants. A job that failed stays failed until `retry`.

        With `startable`, only that many of the first jobs may start for now.
        """
        with self._changed:
            self._startable[owner] = startable
            known = {
                ticket.key: ticket
                for tickets in self._wanted.values()
                for ticket in tickets
                if not ticket.error
            }
            known |= {
                ticket.key: ticket
                for ticket in self._wanted.get(owner, ())
                if not (retry and ticket.error)
            }
            for job in jobs:
                if job.key in self._cache:
                    self._cache.move_to_end(job.key)
                    known[job.key] = self._cache[job.key][0]
            tickets = [known.setdefault(job.key, Ticket(job, job.key)) for job in jobs]
            self._set_wanted(owner, list(tickets))
            return tickets

    def wait(self, condition: Callable[[], bool], seconds: float | None = None) -> bool:
        """Until a condition on tickets holds; False if the time passes first."""
        with self._changed:
            return self._changed.wait_for(condition, seconds)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _set_wanted(self, owner: str, tickets: list[Ticket[Any]]) -> None:
        before, self._wanted[owner] = self._wanted.get(owner, []), tickets
        still = {ticket for wanted in self._wanted.values() for ticket in wanted}
        for ticket in before:
            if ticket not in still and not ticket.finished:
                self._update(ticket, state="dropped")
        self._changed.notify_all()

    def _update(self, ticket: Ticket[Any], **changes: object) -> None:
        """Readers take no lock, so pass `state` last: a finished ticket then has its answer."""
        with self._changed:
            vars(ticket).update(changes, version=ticket.version + 1)
            self._changed.notify_all()

    def _forget_absent_owners(self) -> None:
        if time.monotonic() < self._next_roll_call:
            return
        self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS
        try:
            absent = [owner for owner in self._wanted if not self._is_present(owner)]
        except Exception:  # The caller's fault must not end a worker's thread.
            _log.exception("Could not tell which visitors are present")
            return
        for owner in absent:
            self._set_wanted(owner, [])
            del self._wanted[owner], self._startable[owner]
            self._served.pop(owner, None)

    def _claims(self) -> Iterator[tuple[_Claim, Ticket[Any]]]:
        """For each owner's next job. A fresh first wish is what a visitor is looking at."""
        for owner, tickets in self._wanted.items():
            startable = tickets[: self._startable[owner]]
            if ticket := next((t for t in startable if t.state == "waiting"), None):
                claim = _Claim(
                    can_wait=ticket.is_long or ticket is not tickets[0],
                    running=len(self._running.intersection(tickets)),
                    is_long=ticket.is_long,
                    last_served=self._served.get(owner, 0.0),
                    owner=owner,
                )
                yield claim, ticket

    def _next(self) -> Ticket[Any] | None:
        """Wait for a job to run; None once the pool is closed."""
        with self._changed:
            while not self._closed:
                self._forget_absent_owners()
                if claims := list(self._claims()):
                    claim, ticket = min(claims)
                    self._served[claim.owner] = time.monotonic()
                    self._update(ticket, started=time.monotonic(), state="running")
                    self._running.add(ticket)
                    return ticket
                self._changed.wait(_ROLL_CALL_SECONDS)
        return None

    def _should_stop(self, ticket: Ticket[Any]) -> bool:
        with self._changed:
            self._forget_absent_owners()
            return self._closed or ticket.state == "dropped" or self._must_make_way(ticket)

    def _must_make_way(self, ticket: Ticket[Any]) -> bool:
        """When long jobs hold every worker, the busiest owner's youngest starts again later.

        The oldest is never the one, so long jobs do finish.
        """
        long = [
            other
            for other in self._running
            if other.state == "running"
            and (other.is_long or time.monotonic() - other.started > _SHORT_SECONDS)
        ]
        if len(long) < max(2, self._workers):
            return False
        shares = [self._running.intersection(tickets) for tickets in self._wanted.values()]
        held = {job: min(len(share) for share in shares if job in share) for job in long}
        oldest = min(long, key=lambda job: job.started)
        if ticket is not max(set(long) - {oldest}, key=lambda job: (held[job], job.started)):
            return False
        return any(
            not claim.is_long and (not claim.can_wait or claim.running < held[ticket])
            for claim, _ in self._claims()
        )

    def _serve(self, new_runner: Callable[[], Runner]) -> None:
        runner = new_runner()
        try:
            while ticket := self._next():
                self._run(runner, ticket)
        finally:
            runner.close()

    def _run(self, runner: Runner, ticket: Ticket[Any]) -> None:
        assert ticket.job is not None
        answer, error, size = None, None, 0
        try:
            answer = runner.run(
                ticket.job,
                lambda news: self._update(ticket, news=news),
                lambda: self._should_stop(ticket),
            )
            size = len(pickle.dumps(answer))
        except Exception as fault:  # Whatever it is, the owner must hear and the pool go on.
            error = fault
            if not isinstance(error, InputError | OutOfTimeError | StoppedError):
                _log.warning("A job failed: %s", error)
        with self._changed:
            self._running.discard(ticket)
            if error is None:
                self._update(ticket, answer=answer, news=None, job=None, state="finished")
                self._remember(ticket, size)
            elif not isinstance(error, StoppedError):
                self._update(ticket, error=error, state="finished")
            elif ticket.state == "running":
                self._update(ticket, is_long=True, state="waiting")

    def _remember(self, ticket: Ticket[Any], size: int) -> None:
        if size > self._cache_bytes:
            return
        self._cache[ticket.key] = ticket, size
        held = sum(size for _, size in self._cache.values())
        while len(self._cache) > self._cache_entries or held > self._cache_bytes:
            held -= self._cache.popitem(last=False)[1][1]
