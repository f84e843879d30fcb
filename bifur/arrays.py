"""Names for the array types, the limits of floating point, and runs within an array."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
# Added to a size that may be zero, before dividing by it or taking its logarithm.
TINY = 1e-300
# Up to this, the cube of a size is still a number.
HUGE = 1e100


def equal_runs(steps: NDArray[Any]) -> list[tuple[Any, int, int]]:
    """The runs of equal entries, one for each step of a curve: the entry, first and last point."""
    edges = [0, *((steps[1:] != steps[:-1]).nonzero()[0] + 1).tolist(), len(steps)]
    return [(steps.item(a), a, b) for a, b in itertools.pairwise(edges) if b > a]
