"""One bounded pool of workers, shared fairly between owners, with a bounded cache of answers."""

import logging
import math
import pickle
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, Self

from lasdesign_core.errors import InputError
from lasdesign_core.watch import OutOfTimeError
from lasdesign_core.workers.job import Answer, Job, Runner, StoppedError
from lasdesign_core.workers.process import ProcessRunner

# A job that has run this long is a long one, and long ones may not hold every worker.
_SHORT_SECONDS = 1.0
_ROLL_CALL_SECONDS = 0.5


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
        return self.news if self.answer is None else self.answer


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

    def want(self, owner: str, jobs: Sequence[Job[Any]], retry: bool = False) -> list[Ticket[Any]]:
        """Replace what an owner wants. A job that failed stays failed until `retry`."""
        with self._changed:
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
            self._set_wanted(owner, tickets)
            return tickets

    def _set_wanted(self, owner: str, tickets: list[Ticket[Any]]) -> None:
        before, self._wanted[owner] = self._wanted.get(owner, []), tickets
        still = {ticket for wanted in self._wanted.values() for ticket in wanted}
        for ticket in before:
            if ticket not in still and not ticket.finished:
                self._update(ticket, state="dropped")
        self._changed.notify_all()

    def wait(self, condition: Callable[[], bool], seconds: float | None = None) -> bool:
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

    def _update(self, ticket: Ticket[Any], **changes: object) -> None:
        with self._changed:
            vars(ticket).update(changes, version=ticket.version + 1)
            self._changed.notify_all()

    def _forget_absent_owners(self) -> None:
        if time.monotonic() >= self._next_roll_call:
            self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS
            for owner in [owner for owner in self._wanted if not self._is_present(owner)]:
                self._set_wanted(owner, [])
                del self._wanted[owner]
                self._served.pop(owner, None)

    def _long_running(self) -> list[Ticket[Any]]:
        return [
            t for t in self._running if t.is_long or time.monotonic() - t.started > _SHORT_SECONDS
        ]

    def _next(self) -> Ticket[Any] | None:
        """The first waiting job of the owner who has least running; a first wish before other wishes."""
        self._forget_absent_owners()
        room_for_long = len(self._long_running()) < max(1, self._workers - 1)
        offers = []
        for owner, tickets in self._wanted.items():
            ready = (
                t for t in tickets if t.state == "waiting" and (room_for_long or not t.is_long)
            )
            if ticket := next(ready, None):
                running = len(self._running.intersection(tickets))
                offers.append(
                    (
                        (ticket is not tickets[0], running, self._served.get(owner, 0.0)),
                        owner,
                        ticket,
                    )
                )
        if not offers:
            return None
        _, owner, ticket = min(offers, key=lambda offer: offer[0])
        self._served[owner] = ticket.started = time.monotonic()
        ticket.state = "running"
        self._running.add(ticket)
        return ticket

    def _should_stop(self, ticket: Ticket[Any]) -> bool:
        with self._changed:
            self._forget_absent_owners()
            if self._closed or ticket.state == "dropped":
                return True
            long = self._long_running()
            if (
                self._workers < 2
                or len(long) < self._workers
                or ticket is not max(long, key=lambda t: t.started)
            ):
                return False
            # Long jobs hold every worker, so the youngest makes way and starts again later.
            return any(
                other.state == "waiting"
                and not other.is_long
                and (other is tickets[0] or ticket not in tickets)
                for tickets in self._wanted.values()
                for other in tickets
            )

    def _serve(self, new_runner: Callable[[], Runner]) -> None:
        runner = new_runner()
        try:
            while not self._closed:
                with self._changed:
                    if (ticket := self._next()) is None:
                        self._changed.wait(0 if self._closed else _ROLL_CALL_SECONDS)
                        continue
                self._run(runner, ticket)
        finally:
            runner.close()

    def _run(self, runner: Runner, ticket: Ticket[Any]) -> None:
        assert ticket.job is not None
        try:
            answer = runner.run(
                ticket.job,
                lambda news: self._update(ticket, news=news),
                lambda: self._should_stop(ticket),
            )
        except StoppedError:
            with self._changed:
                if ticket.state == "running":
                    self._update(ticket, state="waiting", is_long=True)
        except (
            Exception
        ) as error:  # Whatever went wrong, the owner must hear of it and the pool must go on.
            if not isinstance(error, InputError | OutOfTimeError):
                logging.getLogger(__name__).warning("A job failed: %s", error)
            self._update(ticket, state="finished", error=error)
        else:
            self._remember(ticket, answer)
        with self._changed:
            self._running.discard(ticket)

    def _remember(self, ticket: Ticket[Any], answer: object) -> None:
        size = len(pickle.dumps(answer))
        with self._changed:
            self._update(ticket, state="finished", answer=answer, news=None, job=None)
            self._cache[ticket.key] = ticket, size
            held = sum(size for _, size in self._cache.values())
            while len(self._cache) > self._cache_entries or held > self._cache_bytes:
                held -= self._cache.popitem(last=False)[1][1]
