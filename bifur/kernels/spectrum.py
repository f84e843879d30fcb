"""Eigenvalues of the Jacobian at a sample, their slopes along the curve, and their noise."""

import math

from bifur.arrays import Floats
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import evaluate
from bifur.kernels.small_eigenvalues import three_by_three, two_by_two
from bifur.kernels.workspace import (
    IMAGINARY,
    NOISE,
    POINT,
    REAL,
    SLOPE,
    TANGENT,
    Blocks,
    Equations,
)

# About a thousand roundings, relative to the fastest rate in the block.
_RELATIVE_NOISE = 2e-13
# Slopes are differences of eigenvalues, and count from a fiftieth of the noise.
_SMALL_ERROR = 0.05 * _RELATIVE_NOISE
NO_VECTORS = ord("N") * 0x01010101  # LAPACK's flag, in either byte order


@inner
def _fill_jacobian(equations: Equations, jacobian: Floats, u: Floats, rates: Floats) -> None:
    """df/dx at an equilibrium, from f_i = x_i**m_i * g_i.

    `rates` gets the size of the terms that may cancel in each variable's own growth rate.
    """
    evaluate(equations, u)
    n = len(jacobian)
    for i in range(n):
        rates[i] = 0.0
        for j in range(n):
            jacobian[i, j] = 0.0
        if equations.places[i] < 0 and equations.powers[i] == 1:
            jacobian[i, i] = equations.outputs[i]
        elif not math.isfinite(equations.outputs[i]):
            jacobian[i, i] = math.nan
    for k in range(len(equations.rows)):
        i, j, entry = equations.rows[k], equations.columns[k], equations.outputs[n + k]
        if equations.places[i] >= 0 or equations.powers[i] == 0:
            for _ in range(equations.powers[i]):
                entry *= u[i]
            if j < n:
                jacobian[i, j] += entry
            elif equations.places[i] >= 0 and math.isfinite(entry):
                floor = equations.floor
                rates[i] += abs(entry) * (abs(u[n]) + floor[n]) / (abs(u[i]) + floor[i])
        elif equations.places[j] >= 0 and equations.powers[i] == 1:
            rates[i] += abs(entry * u[j]) if math.isfinite(entry) else 0.0


@inner
def _by_lapack(blocks: Blocks, size: int, real: Floats, imaginary: Floats) -> bool:
    integers = blocks.integers
    integers[0], integers[1], integers[2] = NO_VECTORS, size, len(blocks.work) - size * size
    flag, order = address_of(integers, 0), address_of(integers, 1)
    matrix, work = address_of(blocks.work, 0), address_of(blocks.work, size * size)
    call(
        blocks.dgeev,
        (
            flag, flag, order, matrix, order, address_of(real, 0), address_of(imaginary, 0),
            work, order, work, order, work, address_of(integers, 2), address_of(integers, 3),
        ),
    )  # fmt: skip
    return bool(integers[3] == 0)


@inner
def _sort_falling(real: Floats, imaginary: Floats) -> None:
    for k in range(1, len(real)):
        while k > 0 and real[k] > real[k - 1]:
            real[k], real[k - 1] = real[k - 1], real[k]
            imaginary[k], imaginary[k - 1] = imaginary[k - 1], imaginary[k]
            k -= 1


@kernel
def eigenvalues(equations: Equations, blocks: Blocks, sample: Floats) -> bool:
    """Fill REAL, IMAGINARY and NOISE. False where the Jacobian is undefined."""
    jacobian, rates = blocks.jacobian, blocks.nearby[SLOPE]
    _fill_jacobian(equations, jacobian, sample[POINT], rates)
    for block in range(len(blocks.starts) - 1):
        start, end = blocks.starts[block], blocks.starts[block + 1]
        size, squared_rate, total = end - start, 0.0, 0.0
        for r in range(size):
            for c in range(size):
                i, j = blocks.order[start + r], blocks.order[start + c]
                blocks.work[r * size + c] = jacobian[i, j]
                total += jacobian[i, j]
                # These products do not depend on the variables' units.
                squared_rate = max(squared_rate, abs(jacobian[i, j] * jacobian[j, i]))
        if not math.isfinite(total):
            return False
        real, imaginary = sample[REAL][start:end], sample[IMAGINARY][start:end]
        rate = math.sqrt(squared_rate)
        for k in range(start, end):
            rate = max(rate, rates[blocks.order[k]])
        if size == 1:
            real[0], imaginary[0] = blocks.work[0], 0.0
        elif size == 2:
            two_by_two(blocks.work, real, imaginary)
        elif size == 3 and three_by_three(blocks.work, real, imaginary, _SMALL_ERROR * rate):
            pass
        elif not _by_lapack(blocks, size, real, imaginary):
            return False
        _sort_falling(real, imaginary)
        for k in range(start, end):
            sample[NOISE, k] = _RELATIVE_NOISE * rate
    return True


@kernel
def slopes(equations: Equations, blocks: Blocks, sample: Floats, offset: float) -> None:
    """Fill SLOPE by a difference along the tangent. Slopes only steer the step size."""
    nearby = blocks.nearby
    for i in range(sample.shape[1]):
        nearby[POINT, i] = sample[POINT, i] + offset * sample[TANGENT, i]
    defined = eigenvalues(equations, blocks, nearby)
    for k in range(len(blocks.order)):
        change = nearby[REAL, k] - sample[REAL, k]
        visible = defined and abs(change) > 0.02 * nearby[NOISE, k]
        sample[SLOPE, k] = change / offset if visible else 0.0
