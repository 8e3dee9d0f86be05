"""The worker process: reads pickled jobs from its parent, and writes back progress and answers."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from importlib import import_module
from typing import BinaryIO

from lasdesign_core.basics.errors import InputError
from lasdesign_core.basics.watch import OutOfTimeError, Watch

_SET_PARENT_DEATH_SIGNAL = 1
_Orders = queue.SimpleQueue[tuple[bytes, threading.Event]]


def main() -> None:
    if sys.platform == "linux":
        # The listener below cannot notice a dead parent while a solver holds the GIL.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if sys.platform != "win32":
        # The pages must stay quick while every core is solving.
        os.nice(10)
    # SoPlex prints to the process's own output, which must not be the channel.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # On Windows, loading NumPy touches descriptor 0, and waits for any read there (numpy issue
    # 24290).
    source = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    orders = _Orders()
    threading.Thread(target=_listen, args=(source, orders), daemon=True).start()

    def send(kind: str, content: object) -> None:
        channel.write(pickle.dumps((kind, content)))
        channel.flush()

    for module in sys.argv[1:]:  # What the jobs will need, so that the first does not wait for it.
        import_module(module)
    send("ready", os.getpid())
    while True:
        pickled, stop = orders.get()
        watch = Watch(cancelled=stop.is_set, report=lambda news: send("report", news))
        try:
            job = pickle.loads(pickled)
            send("answer", job.function(*job.arguments, watch))
        except (InputError, OutOfTimeError) as error:
            send("error", error)
        except MemoryError:
            send("error", MemoryError())
        except Exception as error:  # The owner gets a sentence, and the log the traceback.
            traceback.print_exc()
            fault = f"lasdesign hit an internal error ({type(error).__name__})"
            send("error", RuntimeError(f"{fault}; the log has the details."))


def _listen(source: BinaryIO, orders: _Orders) -> None:
    """None from the parent stops the current job, and the end of the input ends the process."""
    stop = threading.Event()
    try:
        while True:
            if (pickled := pickle.load(source)) is None:
                stop.set()
            else:
                stop = threading.Event()
                orders.put((pickled, stop))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
