"""A worker process on this machine, seen from its parent."""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import psutil

from lasdesign_core.settings import ONE_THREAD
from lasdesign_core.workers.job import Job, OverrunError, StoppedError, WorkerLostError

_POLL_SECONDS = 0.02
_STOP_GRACE_SECONDS = 0.6
_START_SECONDS = 60.0
_Message = tuple[str, Any]


class ProcessRunner:
    """A plain subprocess, because a `multiprocessing` child would run Streamlit's page again.

    On Linux the process dies with the thread that started it, so keep to one lasting thread.
    """

    def __init__(self, memory_megabytes: float = math.inf) -> None:
        self._memory = memory_megabytes
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lasdesign_core.workers.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | ONE_THREAD
            | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        self._ready = False
        self._messages: queue.Queue[_Message] = queue.Queue()
        threading.Thread(
            target=_relay, args=(self._process.stdout, self._messages), daemon=True
        ).start()

    def _replace(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            if self._process.stdin:
                self._process.stdin.close()

    def _send(self, job: Job[Any] | None) -> None:
        assert self._process.stdin is not None
        # A dead worker shows as the end of its messages.
        with suppress(OSError):
            self._process.stdin.write(pickle.dumps(job))
            self._process.stdin.flush()

    def _megabytes(self) -> float:
        try:
            return float(psutil.Process(self._process.pid).memory_info().rss) / 1e6
        except psutil.Error:
            return 0.0

    def run(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any:
        if self._process.poll() is not None:
            self._replace()
        try:
            return self._follow(job, report, should_stop)
        except WorkerLostError:
            self._replace()
            raise

    def _follow(
        self, job: Job[Any], report: Callable[[Any], None], should_stop: Callable[[], bool]
    ) -> Any:
        deadline, stopping = (
            time.monotonic() + (job.seconds if self._ready else _START_SECONDS),
            False,
        )
        if self._ready:
            self._send(job)
        while True:
            try:
                kind, content = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "nothing", None
            if stopping and (kind in ("answer", "error", "ended") or time.monotonic() > deadline):
                if kind not in ("answer", "error"):
                    self._replace()
                raise StoppedError
            if kind == "answer":
                return content
            if kind == "ended":
                raise WorkerLostError("The worker was stopped from outside, and has been replaced.")
            if isinstance(content, MemoryError) or self._megabytes() > self._memory:
                raise WorkerLostError(
                    "The worker ran out of memory, and has been replaced. Try fewer doses or sets."
                )
            if kind == "error":
                raise content
            if kind == "ready":
                self._ready, deadline = True, time.monotonic() + job.seconds
                self._send(job)
            elif kind == "report" and not stopping:
                report(content)
            if time.monotonic() > deadline and not stopping:
                raise OverrunError(
                    "The worker did not answer within the time limit, and has been replaced."
                )
            if not stopping and should_stop():
                if not self._ready:
                    raise StoppedError
                stopping, deadline = True, time.monotonic() + _STOP_GRACE_SECONDS
                self._send(None)


def _relay(output: IO[bytes], messages: "queue.Queue[_Message]") -> None:
    with output, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(output))
    messages.put(("ended", None))
