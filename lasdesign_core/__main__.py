"""`lasdesign` and `python -m lasdesign_core`."""

import os
import signal
import sys

from lasdesign_core.basics.settings import ONE_THREAD

_INTERRUPTED = 130


def main() -> None:
    # An exception could be swallowed by a library that is loading. Workers end with their parent.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    # The matrices are tiny, so more threads only get in each other's way.
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    _reserve_standard_output()
    from lasdesign_core.cli.commands import app

    app(prog_name="lasdesign")


def _reserve_standard_output() -> None:
    """Solvers print from C, through a buffer that may empty only at exit: never into our JSON."""
    ours = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # A narrow encoding must not turn a finished result into a traceback.
    sys.stdout = os.fdopen(ours, "w", buffering=1, encoding=sys.stdout.encoding, errors="replace")


if __name__ == "__main__":
    main()
