"""The worker process: reads pickled jobs from its parent, and writes back progress and answers."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any

from lasdesign_core.errors import InputError
from lasdesign_core.watch import OutOfTimeError, Watch
from lasdesign_core.workers.job import Job

_SET_PARENT_DEATH_SIGNAL = 1


def main() -> None:
    if sys.platform == "linux":
        # The listener below cannot notice a dead parent while a solver holds the GIL.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    # SoPlex prints to the process's own output, which must not be the channel.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    import lasdesign_core.planning.solve  # noqa: F401  Loaded before the first job arrives.

    jobs: queue.Queue[tuple[Job[Any], threading.Event]] = queue.Queue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()

    def send(kind: str, content: object) -> None:
        channel.write(pickle.dumps((kind, content)))
        channel.flush()

    send("ready", None)
    while True:
        job, stop = jobs.get()
        try:
            send(
                "answer",
                job.function(
                    *job.arguments,
                    Watch(cancelled=stop.is_set, report=lambda news: send("report", news)),
                ),
            )
        except (InputError, OutOfTimeError, MemoryError) as error:
            send("error", MemoryError() if isinstance(error, MemoryError) else error)
        except Exception as error:
            traceback.print_exc()
            send(
                "error",
                RuntimeError(
                    f"lasdesign hit an internal error ({type(error).__name__}); the log has the details."
                ),
            )


def _listen(jobs: "queue.Queue[tuple[Job[Any], threading.Event]]") -> None:
    """None from the parent stops the current job, and the end of the input ends the process."""
    stop = threading.Event()
    try:
        while True:
            if (job := pickle.load(sys.stdin.buffer)) is None:
                stop.set()
            else:
                stop = threading.Event()
                jobs.put((job, stop))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
