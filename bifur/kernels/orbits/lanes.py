"""Eight numbers in one instruction. Numba's own vector loops are slow to compile, and to start.

Arrays are contiguous, and are indexed as if they were flat. `compiler.intrinsics` gives kernels
the same functions, and arithmetic on their results, as vector instructions.
"""

import numpy as np

from bifur.arrays import Floats

LANES = 8


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def load(array: Floats, index: int) -> Floats:
    return array.flat[index : index + LANES]


def store(array: Floats, index: int, lanes: Floats) -> None:
    array.flat[index : index + LANES] = lanes


def spread(number: float) -> Floats:
    return np.full(LANES, number)


def any_exceeds(first: Floats, second: Floats) -> bool:
    """Whether first > second in some lane."""
    return bool((first > second).any())
