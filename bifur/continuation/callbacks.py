"""Python functions that kernels call."""

import ctypes
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats


class Callback:
    """A Python function of three addresses, which a kernel can call. Since no exception can pass
    through a kernel, one is kept for `check`, and `fail` ends the kernel's work."""

    def __init__(self, function: Callable[..., object], fail: Callable[..., object]) -> None:
        self._error: BaseException | None = None

        def guarded(*addresses: int) -> None:
            try:
                (fail if self._error else function)(*addresses)
            except BaseException as error:  # noqa: BLE001
                self._error = error
                fail(*addresses)

        self._code = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(guarded)
        self.address = int(ctypes.cast(self._code, ctypes.c_void_p).value or 0)

    def check(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error


def floats_at(address: int, count: int) -> Floats:
    return np.frombuffer(memoryview((ctypes.c_double * count).from_address(address)))
