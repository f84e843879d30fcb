"""A limit on the time of symbolic work, which can otherwise run for ever."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from sympy.polys.polyerrors import BasePolynomialError

Result = TypeVar("Result")


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy would catch."""


class Budget:
    def __init__(self, seconds: float) -> None:
        self.remaining = self.total = seconds
        self.ran_out = False

    def attempt(self, work: Callable[[], Result], share: float = 0.15) -> Result | None:
        """None if the work takes more than its share of the time, or is beyond SymPy."""
        seconds, start = min(share * self.total, self.remaining), time.monotonic()
        try:
            if seconds <= 0:
                raise _OutOfTime
            return _within(seconds, work)
        except _OutOfTime:
            self.ran_out = True
        except (NotImplementedError, BasePolynomialError, RecursionError):
            pass
        finally:
            self.remaining -= time.monotonic() - start
        return None


def _within(seconds: float, work: Callable[[], Result]) -> Result:
    """An exception sent to this thread. Unlike a signal, it works in any thread on any system."""
    thread, lock, done = ctypes.c_ulong(threading.get_ident()), threading.Lock(), threading.Event()

    def interrupt() -> None:
        # Again and again, because Python ignores one that lands in a finaliser.
        delay = seconds
        while not done.wait(delay):
            with lock:
                if not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_OutOfTime))
            delay = 0.5

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        return work()
    finally:
        try:
            with lock:
                done.set()
        finally:
            done.set()
