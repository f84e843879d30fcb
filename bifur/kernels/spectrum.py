"""The growth rates of disturbances at a sample, and their slopes along the curve.

The kind of dynamics supplies the routine that computes them, so no other kernel knows where
stability ends.
"""

import math

import numpy as np

from bifur.kernels.equations import Equations
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import kernel
from bifur.kernels.rates import Coordinates
from bifur.kernels.samples import GROWTH, LAYER, NOISE, POINT, SLOPE, TANGENT
from bifur.kernels.workspace import IndexVector, LapackIntegers, Matrix, Vector, Workspace

# A slope is a difference over this share of a step.
SLOPE_OFFSET = 0.01
# Errors at two close points mostly cancel, so a difference counts from this share of the noise.
VISIBLE_CHANGE = 0.02


class Blocks(Workspace):
    """The diagonal blocks of the Jacobian's block-triangular form, whose eigenvalues it shares."""

    # `void routine(equations, blocks, sample)` fills GROWTH, FREQUENCY and NOISE. Where they are
    # undefined, it makes the last GROWTH NaN.
    routine: int
    is_map: int
    dgeev: int
    coordinates: Coordinates  # all the variables, as they are
    order: IndexVector  # the variables, block by block
    starts: IndexVector  # where each block begins in `order`, then n
    jacobian: Matrix  # (n, n + 2) see `fill_rates`
    work: Vector  # one block, its vectors, then LAPACK's workspace
    integers: LapackIntegers  # LAPACK's scalar arguments
    nearby: Matrix  # a scratch sample


def _no_spectrum() -> Blocks:
    indices, vector, matrix = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))
    none = Coordinates(indices, np.zeros((0, 3), np.int64), indices, vector, vector, matrix)
    return Blocks(0, 0, 0, none, indices, indices, matrix, vector, np.zeros(0, np.int32), matrix)


NO_SPECTRUM = _no_spectrum()


@kernel
def fill_spectrum(equations: Equations, blocks: Blocks, sample: Matrix) -> bool:
    """Fill GROWTH, FREQUENCY and NOISE. False where they are undefined."""
    n = sample.shape[1] - 1
    sample[GROWTH, n] = 0.0
    if blocks.routine:
        call(blocks.routine, (equations.address, blocks.address, address_of(sample, 0)))
    return not math.isnan(sample[GROWTH, n])


@kernel
def fill_slopes(equations: Equations, blocks: Blocks, sample: Matrix, step: float) -> None:
    """Fill SLOPE, for a step of this length ahead or behind. Slopes only steer the step size."""
    if blocks.routine:
        nearby, offset = blocks.nearby, SLOPE_OFFSET * step
        for i in range(sample.shape[1]):
            nearby[POINT, i] = sample[POINT, i] + offset * sample[TANGENT, i]
        defined = fill_spectrum(equations, blocks, nearby)
        for layer in range(0, len(sample) - GROWTH, LAYER):
            for k in range(len(blocks.order)):
                change = nearby[GROWTH + layer, k] - sample[GROWTH + layer, k]
                visible = VISIBLE_CHANGE * nearby[NOISE + layer, k] < abs(change) < math.inf
                sample[SLOPE + layer, k] = change / offset if defined and visible else 0.0
