"""The same jobs on a Dask cluster. Each runs in a worker process there, so it can still be stopped."""

import pickle
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Event, KilledWorker, Queue

from lasdesign_core.workers.job import Job, OverrunError, StoppedError, WorkerLostError
from lasdesign_core.workers.process import ProcessRunner

_POLL_SECONDS = 0.05
_QUEUE_SECONDS = 60.0
_local = threading.local()


class DaskRunner:
    def __init__(self, scheduler: str, memory_megabytes: float) -> None:
        self._scheduler, self._memory = scheduler, memory_megabytes
        self._client: Any = None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def run(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any:
        try:
            if self._client is None:
                self._client = Client(self._scheduler, timeout=5, set_as_default=False)
            return self._follow(job, report, should_stop)
        except (OSError, CancelledError, KilledWorker) as error:
            self.close()
            raise WorkerLostError(
                "The Dask cluster could not be reached, or lost the job."
            ) from error

    def _follow(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any:
        name, deadline = (
            f"lasdesign-{uuid.uuid4().hex}",
            time.monotonic() + job.seconds + _QUEUE_SECONDS,
        )
        news, wanted = Queue(name, client=self._client), Event(name, client=self._client)
        wanted.set()
        future = self._client.submit(_run_there, pickle.dumps(job), name, self._memory, key=name)
        try:
            while not future.done():
                for message in news.get(batch=True):
                    report(pickle.loads(message))
                if should_stop():
                    raise StoppedError
                if time.monotonic() > deadline:
                    raise OverrunError("The Dask cluster did not answer within the time limit.")
                time.sleep(_POLL_SECONDS)
            return future.result()
        finally:
            wanted.clear()
            future.cancel()
            news.close()


def _run_there(job: bytes, name: str, memory_megabytes: float) -> Any:
    if not hasattr(_local, "runner"):
        _local.runner = ProcessRunner(memory_megabytes)
    news, wanted = Queue(name), Event(name)
    try:
        return _local.runner.run(
            pickle.loads(job),
            lambda message: news.put(pickle.dumps(message)),
            lambda: not wanted.is_set(),
        )
    except StoppedError:
        return None
    finally:
        news.close()
