"""Machine code and memory whose address is a plain integer, so that one kernel serves all models.

`compiler.intrinsics` gives kernels the same functions as single instructions.
"""

import ctypes
import functools
from typing import Any

import numpy as np

from bifur.arrays import Floats

# LAPACK's flags, in either byte order.
NO_VECTORS, VECTORS = ord("N") * 0x01010101, ord("V") * 0x01010101


def call(address: int, pointers: tuple[int, ...]) -> None:
    """Call `void f(void *, ...)` with a tuple of addresses."""
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(pointers))
    prototype(int(address))(*map(int, pointers))


def address_of(array: Any, index: int) -> int:
    """The address of one element of a contiguous array."""
    return int(array.ctypes.data + index * array.itemsize)


def matrix_at(address: int, rows: int, columns: int) -> Floats:
    """The inverse of `address_of`."""
    first = ctypes.cast(address, ctypes.POINTER(ctypes.c_double))
    return np.ctypeslib.as_array(first, (rows, columns))


def python_api(name: str, result: Any, *arguments: Any) -> Any:
    """A function of Python's C interface. `ctypes.pythonapi` shares its prototypes with others."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


@functools.cache
def lapack_address(routine: str) -> int:
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[routine]
    name = python_api("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    pointer = python_api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(capsule, name))
