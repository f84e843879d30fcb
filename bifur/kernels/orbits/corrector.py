"""Newton's method for a periodic orbit."""

import math

from bifur.arrays import Floats
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import inner, kernel
from bifur.kernels.orbits.layout import GAUSS, Work
from bifur.kernels.orbits.linear import condense, solve

# Below this, exp underflows.
LOWEST_LOG = -700.0
# In scaled terms. A longer step is cut to this.
_LONGEST_STEP = 1.0


@inner
def _power(x: float, exponent: int) -> float:
    result = 1 / x if exponent < 0 else 1.0
    for _ in range(exponent):
        result *= x
    return result


@kernel
def evaluate(work: Work, z: Floats) -> None:
    m, count, rates = len(work.signs), len(work.widths), work.rates
    by_row, by_column = work.scratch[:m], work.scratch[m:]
    by_column[m] = work.scale[m]
    for k in range(5):
        for j in range(count):
            inputs, outputs = work.inputs[k, j], work.outputs[k, j]
            for i in range(m):
                value = z[i, k, j]
                if work.signs[i] != 0.0:
                    value = work.signs[i] * math.exp(max(value, LOWEST_LOG))
                inputs[work.unknowns[i]] = value
            inputs[work.unknowns[m]] = z[m, 0, 1]
            call(work.function, (address_of(outputs, 0), address_of(inputs, 0), work.context))
            for i in range(m):
                x, g, power = inputs[work.unknowns[i]], outputs[work.unknowns[i]], work.powers[i]
                stretch = x if work.signs[i] != 0.0 else 1.0
                factor = _power(x, power)
                by_row[i], by_column[i] = factor / work.scale[i], stretch * work.scale[i]
                for c in range(m + 1):
                    rates[i, c, k, j] = 0.0
                rates[i, m + 1, k, j] = by_row[i] * g
                if power != 0:
                    rates[i, i, k, j] = (
                        power * g * (factor if work.signs[i] != 0.0 else _power(x, power - 1))
                    )
            for e in range(len(work.entries) if k else 0):
                r, c = work.entries[e, 1], work.entries[e, 2]
                rates[r, c, k, j] += outputs[work.entries[e, 0]] * by_column[c] * by_row[r]


@kernel
def _apply(z: Floats, step: Floats, scale: Floats) -> float:
    """Take Newton's step, and return its scaled size."""
    m = len(scale) - 1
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
    z[m, 0, 1] += factor * step[m, 0, 1] * scale[m]
    return size


def correct(
    work: Work, z: Floats, normal: Floats, tolerance: float, patience: int
) -> tuple[int, float]:
    """Move z onto the branch, across `normal`. Returns the iterations, or 0, and the last step.

    Steps may fail to shrink during the first `patience` iterations. This loop is not compiled:
    that would save a few microseconds, and compile the three kernels in it a second time.
    """
    previous = math.inf
    for iteration in range(1, patience + 8):
        evaluate(work, z)
        condense(work, z, GAUSS)
        if not solve(work, normal):
            break
        size = _apply(z, work.steps[0], work.scale)
        # Near a singular orbit, rounding keeps the steps from shrinking further.
        if size <= tolerance or 0.5 * previous < size < 1e-7:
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
