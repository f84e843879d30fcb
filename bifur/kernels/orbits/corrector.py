"""Newton's method for an orbit, with any boundary conditions."""

import math
from collections.abc import Callable

from bifur.arrays import Floats
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import kernel
from bifur.kernels.newton import STAGNANT_TOLERANCE
from bifur.kernels.orbits.intervals import condense
from bifur.kernels.orbits.layout import GAUSS, Work
from bifur.kernels.rates import fill_rates

# Below this, exp underflows.
LOWEST_LOG = -700.0
# In scaled terms. A longer step is cut to this.
_LONGEST_STEP = 1.0
# Beyond its patience, Newton's method has converged within so many steps or never will.
_MAX_ITERATIONS = 7

# From `maps` to `steps`, across a normal; False if singular. See `periodic.solve`.
Closing = Callable[[Work, Floats], bool]


@kernel
def evaluate(work: Work, z: Floats) -> None:
    m, unknowns = len(work.signs), work.coordinates.unknowns
    for k in range(5):
        for j in range(len(work.widths)):
            inputs, outputs = work.inputs[k, j], work.outputs[k, j]
            for i in range(m):
                value = z[i, k, j]
                if work.signs[i] != 0.0:
                    value = work.signs[i] * math.exp(max(value, LOWEST_LOG))
                inputs[unknowns[i]] = value
            for c in range(m, len(unknowns)):
                inputs[unknowns[c]] = z[m, 0, 1 + c - m]
            call(work.function, (address_of(outputs, 0), address_of(inputs, 0), work.context))
            fill_rates(work.coordinates, inputs, outputs, work.rates[:, :, k, j])


@kernel
def _apply(z: Floats, step: Floats, scale: Floats) -> float:
    """Take Newton's step, and return its scaled size."""
    m = len(z) - 1
    size = total = 0.0
    for i in range(m + 1):
        for k in range(5):
            line = step[i, k]
            for j in range(len(line)):
                size = size if size > abs(line[j]) else abs(line[j])
            total += line[0] + line[1]
    if not math.isfinite(total + size):
        return math.nan
    factor = min(1.0, _LONGEST_STEP / size)
    for i in range(m):
        for k in range(5):
            line, change, stretch = z[i, k], step[i, k], factor * scale[i]
            for j in range(len(line)):
                line[j] += stretch * change[j]
    z[m, 0, 0] += factor * step[m, 0, 0]
    for c in range(m, len(scale)):
        z[m, 0, 1 + c - m] += factor * step[m, 0, 1 + c - m] * scale[c]
    return size


def correct(
    work: Work, close: Closing, z: Floats, normal: Floats, tolerance: float, patience: int
) -> tuple[int, float]:
    """Move z onto the branch, across `normal`. Returns the iterations, or 0, and the last step.

    Steps may fail to shrink during the first `patience` iterations. This loop is not compiled:
    that would save a few microseconds, and compile the three kernels in it a second time.
    """
    previous = math.inf
    for iteration in range(1, patience + _MAX_ITERATIONS + 1):
        evaluate(work, z)
        condense(work, z, GAUSS)
        if not close(work, normal):
            break
        size = _apply(z, work.steps[0], work.scale)
        # Near a singular orbit, rounding keeps the steps from shrinking further.
        if size <= tolerance or 0.5 * previous < size < STAGNANT_TOLERANCE:
            return iteration, size
        if math.isnan(size) or (size > previous and iteration > patience):
            break
        previous = size
    return 0, math.inf


@kernel
def inner_product(scale: Floats, a: Floats, b: Floats) -> float:
    """Every mesh point counts alike, so that a short, fast stretch counts as much as a long one."""
    m, count = len(scale) - 1, a.shape[2]
    total = a[m, 0, 0] * b[m, 0, 0] + (a[m, 0, 1] / scale[m]) * (b[m, 0, 1] / scale[m])
    for i in range(m):
        part, inverse = 0.0, 1 / scale[i]
        for j in range(count):
            part += (a[i, 0, j] * inverse) * (b[i, 0, j] * inverse)
        total += part / count
    return total
