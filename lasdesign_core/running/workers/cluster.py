"""The same jobs on a Dask cluster. There too each has a process, so that it can be stopped."""

import operator
import pickle
import pkgutil
import threading
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, Queue, get_worker

from lasdesign_core.running.workers.contract import Job, OverrunError, StoppedError, WorkerLostError
from lasdesign_core.running.workers.process import ProcessRunner

_POLL_SECONDS = 0.05
_REPLY_SECONDS = 10
_QUEUE_SECONDS = 60.0
_CLUSTER_FAULTS = (OSError, CancelledError, KilledWorker)
_local = threading.local()


class DaskRunner:
    def __init__(
        self, scheduler: str, memory_megabytes: float, preload: Sequence[str] = ()
    ) -> None:
        self._scheduler, self._memory, self._preload = scheduler, memory_megabytes, preload
        self._client: Any = None

    def close(self) -> None:
        if (client := self._client) is not None:
            self._client = None
            with suppress(*_CLUSTER_FAULTS):
                client.close(timeout=_REPLY_SECONDS)

    def run(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any:
        try:
            if self._client is None or self._client.status != "running":
                self.close()
                self._client = Client(self._scheduler, timeout=_REPLY_SECONDS, set_as_default=False)
            answer, error = self._follow(job, report, should_stop)
        except _CLUSTER_FAULTS as fault:
            self.close()
            raise WorkerLostError(
                "The Dask cluster could not be reached, or lost the job."
            ) from fault
        if error is not None:
            raise error
        return answer

    def _follow(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> tuple[Any, Exception | None]:
        name = f"lasdesign-{uuid.uuid4().hex}"
        deadline = time.monotonic() + job.seconds + _QUEUE_SECONDS
        news = self._ask(lambda: Queue(name, client=self._client))
        # By name, because the scheduler unpickles each task and may not have lasdesign.
        runner = self._client.submit(pkgutil.resolve_name, f"{__name__}:_run_there", pure=False)
        arguments = pickle.dumps(job), name, self._memory, self._preload
        future = self._client.submit(operator.call, runner, *arguments, key=f"run-{name}")
        ended = threading.Event()
        future.add_done_callback(lambda _: ended.set())
        try:
            while True:
                has_ended = ended.wait(_POLL_SECONDS)
                for message in self._ask(lambda: news.get(batch=True)):
                    report(pickle.loads(message))
                if has_ended:
                    return pickle.loads(self._ask(future.result))
                if should_stop():
                    raise StoppedError
                if time.monotonic() > deadline:
                    raise OverrunError("The Dask cluster did not answer within the time limit.")
        finally:
            if self._client.status == "running":
                future.release()
                news.close()

    def _ask(self, request: Callable[[], Awaitable[Any]]) -> Any:
        """A call to the scheduler. Left to itself, Dask waits minutes for one that has gone."""

        async def reply() -> Any:
            return await request()

        if self._client.status != "running":
            raise ConnectionError("the scheduler has gone")
        return self._client.sync(reply, callback_timeout=_REPLY_SECONDS)


def _run_there(job: bytes, name: str, memory_megabytes: float, preload: Sequence[str]) -> bytes:
    """The answer and the error. Dask would log a raised error together with the scenario."""
    if not hasattr(_local, "runner"):
        _local.runner = ProcessRunner(memory_megabytes, preload)
    news, worker = Queue(name), get_worker()

    def is_unwanted() -> bool:
        # Dask marks the task so when its future is released, and when the server has died.
        state = getattr(worker.state.tasks.get(f"run-{name}"), "state", "cancelled")
        return state == "cancelled" or worker.status.name in ("closing", "closed", "failed")

    try:
        answer = _local.runner.run(
            pickle.loads(job), lambda message: news.put(pickle.dumps(message)), is_unwanted
        )
    except Exception as error:
        return pickle.dumps((None, error))
    finally:
        news.close()
    return pickle.dumps((answer, None))
