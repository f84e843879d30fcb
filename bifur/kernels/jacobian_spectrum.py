"""A spectrum from the eigenvalues λ of the Jacobian: a flow's own, or a map's multipliers 1 + λ."""

import math

from bifur.arrays import Floats
from bifur.kernels.eigenvalue_errors import by_lapack, refine
from bifur.kernels.equations import Equations, evaluate
from bifur.kernels.foreign import NO_VECTORS, matrix_at
from bifur.kernels.jit import callback, inner
from bifur.kernels.rates import fill_rates
from bifur.kernels.samples import FIELDS, FREQUENCY, GROWTH, NOISE, POINT, SLOPE
from bifur.kernels.small_eigenvalues import by_polynomial, two_by_two
from bifur.kernels.spectrum import VISIBLE_CHANGE, Blocks

# About a thousand roundings, relative to the fastest rate in the block.
RELATIVE_NOISE = 2e-13
# An eigenvalue gets its own bound if it is this slow beside that rate, and if its real part has
# fewer digits than this leaves. Its terms get a wider margin, since only some cancellation is seen.
_SLOW_SHARE, _BLURRED_NOISES, _OWN_NOISE = 1e-3, 1e6, 10 * RELATIVE_NOISE
# A shortcut's error must hardly show in a slope, which is a difference of eigenvalues.
_SMALL_ERROR = 2.5 * VISIBLE_CHANGE * RELATIVE_NOISE


@inner
def _fill_jacobian(equations: Equations, blocks: Blocks, u: Floats) -> None:
    evaluate(equations, u)
    g, n = equations.outputs, len(blocks.order)
    for i in range(n):
        if equations.places[i] >= 0:
            g[i] *= 0.0  # what is left is rounding, which would swamp a rare species' row
    fill_rates(blocks.coordinates, u, g, blocks.jacobian)
    for i in range(n):
        if not math.isfinite(g[i]):
            blocks.jacobian[i, i] = math.nan


@inner
def _fill_cancelling(equations: Equations, blocks: Blocks, u: Floats, sizes: Floats) -> None:
    """The size of the terms that may cancel in each variable's own growth rate."""
    n, floor = len(blocks.order), equations.floor
    for i in range(n):
        by_parameter = blocks.jacobian[i, n]
        is_counted = equations.places[i] >= 0 and math.isfinite(by_parameter)
        size = abs(by_parameter) * (abs(u[n]) + floor[n]) / (abs(u[i]) + floor[i])
        sizes[i] = size if is_counted else 0.0
    for k in range(len(equations.rows)):
        i, j, entry = equations.rows[k], equations.columns[k], equations.outputs[n + k]
        is_invader = equations.places[i] < 0 and equations.powers[i] == 1
        if is_invader and equations.places[j] >= 0 and math.isfinite(entry):
            sizes[i] += abs(entry * u[j])


@inner
def _sort_falling(real: Floats, imaginary: Floats, noise: Floats) -> None:
    for k in range(1, len(real)):
        while k > 0 and real[k] > real[k - 1]:
            real[k], real[k - 1] = real[k - 1], real[k]
            imaginary[k], imaginary[k - 1] = imaginary[k - 1], imaginary[k]
            noise[k], noise[k - 1] = noise[k - 1], noise[k]
            k -= 1


@inner
def _to_multipliers(real: Floats, imaginary: Floats, noise: Floats) -> None:
    for k in range(len(real)):
        x, y = real[k], imaginary[k]
        real[k] = (x * (2 + x) + y * y) / (math.hypot(1 + x, y) + 1)  # |μ| - 1, with all its digits
        imaginary[k] = math.atan2(y + 0.0, 1 + x)
        noise[k] += RELATIVE_NOISE * (abs(x) + abs(y))


@inner
def _eigenvalues(equations: Equations, blocks: Blocks, sample: Floats) -> bool:
    """Fill the sample's spectrum, block by block. False where the Jacobian is undefined."""
    jacobian, rates = blocks.jacobian, blocks.nearby[SLOPE]
    _fill_jacobian(equations, blocks, sample[POINT])
    _fill_cancelling(equations, blocks, sample[POINT], rates)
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
        real, imaginary = sample[GROWTH][start:end], sample[FREQUENCY][start:end]
        rate = math.sqrt(squared_rate)
        for k in range(start, end):
            rate = max(rate, rates[blocks.order[k]])
        if size == 1:
            real[0], imaginary[0] = blocks.work[0], 0.0
        elif size == 2:
            two_by_two(blocks.work, real, imaginary)
        elif size <= 4 and by_polynomial(blocks.work, real, imaginary, _SMALL_ERROR * rate):
            pass
        elif not by_lapack(blocks, NO_VECTORS, real, imaginary):
            return False
        noise, is_slow = sample[NOISE][start:end], False
        for k in range(size):
            noise[k] = RELATIVE_NOISE * rate
            is_slow |= (
                abs(real[k]) < _BLURRED_NOISES * noise[k] and abs(imaginary[k]) < _SLOW_SHARE * rate
            )
        if (
            is_slow
            and size > 1
            and not refine(blocks, start, rates, _OWN_NOISE, real, imaginary, noise)
        ):
            return False
        if blocks.is_map:
            _to_multipliers(real, imaginary, noise)
        _sort_falling(real, imaginary, noise)
    return True


@callback
def jacobian_routine(equations: Equations, blocks: Blocks, address: int) -> None:
    """The `Blocks.routine` of flows and maps."""
    n = len(blocks.order)
    sample = matrix_at(address, FIELDS, n + 1)
    if not _eigenvalues(equations, blocks, sample):
        sample[GROWTH, n] = math.nan
