"""Running SCIP so that no exception is lost in it, and Ctrl-C is always heard."""

import contextvars
import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import pyscipopt

from lasdesign_core.basics.watch import Watch

Answer = TypeVar("Answer")
_POLL_SECONDS = 0.05


class NumericalError(Exception):
    """SCIP's LP failed, or a plane cut off a known design."""


class Scip:
    """One model. `on_fault` is to cut short whatever long work its callbacks are doing.

    PySCIPOpt prints and drops an exception from a callback, and a signal's exception can arise
    before a callback's first `try`. So SCIP runs in a thread of its own, which gets no signals.
    """

    def __init__(self, watch: Watch, on_fault: Callable[[], None] = lambda: None) -> None:
        self.model: Any = pyscipopt.Model()
        self.model.hideOutput()
        self.model.setParam("misc/catchctrlc", False)
        self._watch, self._on_fault = watch, on_fault
        self._faults: list[BaseException] = []
        self._is_solving = False

    def optimize(self) -> None:
        """Raises what a callback raised or what interrupted the wait, or else NumericalError."""
        _default_error_printer()()
        self.model.setParam("limits/time", self._watch.remaining)
        self._is_solving = True
        try:
            self._apart(self.model.optimizeNogil)
        finally:
            self._is_solving = False

    def free(self) -> None:
        """For a model with callbacks, which are called once more."""
        self._apart(self.model.free)

    def guarded(self, callback: Callable[[], Answer], after_a_fault: Answer) -> Answer:
        """Run a callback. If it raises, stop SCIP and keep the exception for `optimize`."""
        if not self._faults:
            try:
                return callback()
            except BaseException as fault:
                self._keep(fault)
        self._interrupt()
        return after_a_fault

    def _keep(self, fault: BaseException) -> None:
        self._faults.append(fault)
        if not _is_from_scip(fault):
            self._on_fault()

    def _interrupt(self) -> None:
        # SCIP refuses this in a few short stages; the next poll asks again.
        with suppress(Exception):
            if self._is_solving:
                self.model.interruptSolve()

    def _apart(self, work: Callable[[], object]) -> None:
        claim, wake, ended = threading.Lock(), threading.Lock(), list[bool]()

        def run() -> None:
            if claim.acquire(blocking=False):
                try:
                    work()
                except BaseException as fault:
                    self._keep(fault)
                ended.append(True)
                wake.release()

        wake.acquire()
        unstarted = [
            threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
        ]
        # The model must not be touched while SCIP has it, however often Ctrl-C is pressed.
        while not ended:
            try:
                if unstarted:
                    unstarted.pop().start()
                if not wake.acquire(timeout=_POLL_SECONDS) and (
                    self._faults or self._watch.cancelled()
                ):
                    self._interrupt()
            except BaseException as fault:
                self._keep(fault)
                if claim.acquire(blocking=False):
                    break
        faults, self._faults = self._faults, []
        for kept in faults:
            if not _is_from_scip(kept):
                raise kept
        if faults:
            raise NumericalError from faults[0]


def _is_from_scip(fault: BaseException) -> bool:
    """PySCIPOpt raises a bare Exception for SCIP's own errors, other than for memory."""
    return type(fault) is Exception and str(fault).startswith("SCIP")


@cache
def _default_error_printer() -> Callable[[], object]:
    """A call that undoes `redirectOutput()`, which cvxpy's own SCIP interface uses.

    That installs a Python printer for the whole process, which crashes if SCIP reports an error
    while the GIL is released. We never call it, but a user's other code may.
    """
    try:
        return ctypes.CDLL(pyscipopt.scip.__file__).SCIPmessageSetErrorPrintingDefault
    except (OSError, AttributeError):
        return lambda: None
