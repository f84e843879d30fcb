"""A limit on the time of symbolic work, which can otherwise run for ever."""

import ctypes
import gc
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import sympy.physics.units  # noqa: F401 - SymPy would import it in mid-work, where a cut breaks it
from sympy.polys.polyerrors import BasePolynomialError

Result = TypeVar("Result")
# However busy the machine is, work ends after so many times its limit.
_MAX_STRETCH = 3
# Time enough for the work to unwind before it is interrupted again.
_RETRY_SECONDS = 0.5


class _OutOfTime(BaseException):
    """Ends an attempt. It is not an Exception, which SymPy would catch."""


class _Stopwatch:
    """A clock that hardly counts waiting for a processor, so that load changes no result."""

    def __init__(self) -> None:
        self._wall, self._processor = time.monotonic(), time.process_time()

    def seconds(self) -> float:
        wall = time.monotonic() - self._wall
        return min(wall, max(time.process_time() - self._processor, wall / _MAX_STRETCH))


class Budget:
    def __init__(self, seconds: float) -> None:
        self.remaining = self.total = seconds
        self.ran_out = False

    def attempt(self, work: Callable[[], Result], share: float = 0.15) -> Result | None:
        """The work's result; None if it takes more than its share of time, or is beyond SymPy."""
        seconds, watch = min(share * self.total, self.remaining), _Stopwatch()
        collects = gc.isenabled()
        try:
            gc.disable()  # in a large program, one collection can outlast a share
            if seconds <= 0:
                raise _OutOfTime
            return _within(seconds, work)
        except _OutOfTime:
            self.ran_out = True
        except (NotImplementedError, BasePolynomialError, RecursionError):
            pass
        finally:
            self.remaining -= watch.seconds()
            if collects:
                gc.enable()
        return None


def _within(seconds: float, work: Callable[[], Result]) -> Result:
    """Do the work, and interrupt it after so long by an exception sent to this thread.

    Unlike a signal, that works in any thread on any system.
    """
    thread, lock, done = ctypes.c_ulong(threading.get_ident()), threading.Lock(), threading.Event()
    watch = _Stopwatch()

    def interrupt() -> None:
        # Again and again, because Python ignores one that lands in a finaliser.
        delay = seconds
        while not done.wait(delay):
            if (delay := seconds - watch.seconds()) > 0:
                continue
            with lock:
                if not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_OutOfTime))
            delay = _RETRY_SECONDS

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        return work()
    finally:
        try:
            with lock:
                done.set()
        finally:
            done.set()
