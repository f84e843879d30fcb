"""What the kernels work on: one curve's equations, scratch arrays, and the layout of samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bifur.arrays import Floats, Indices

# A sample is one point of a curve, as an array of shape (FIELDS, n + 1).
POINT = 0  # u = (x, p)
TANGENT = 1  # du/ds, of unit length in the metric at u
REAL = 2  # eigenvalues, block by block, by falling real part within a block
IMAGINARY = 3
SLOPE = 4  # d(REAL)/ds
NOISE = 5  # a real part up to this size has no trustworthy sign
FIELDS = 6

# Outcomes of Newton's method.
SOLVED, DIVERGED, UNDEFINED = 0, 1, 2
# Outcomes of tracing, beside UNDEFINED.
ARRIVED, CROSSED, LEFT, CLOSED, STALLED, RAN_AWAY, FULL = range(3, 10)

EPSILON = float(np.finfo(float).eps)


class Equations(NamedTuple):
    """g_i(u) = 0 for the m variables that are present on one face; the others stay 0."""

    function: int
    context: int
    inputs: Floats  # u, then the constants
    outputs: Floats  # g, then the entries (rows, columns) of dg/du
    rows: Indices
    columns: Indices
    powers: Indices  # f_i = x_i**powers[i] * g_i
    unknowns: Indices  # (m + 1,) the present variables, then the parameter
    places: Indices  # (n + 1,) the inverse of `unknowns`; -1 where absent
    floor: Floats  # (n + 2,) see `newton.set_scale`
    matrix: Floats  # (m + 1, m + 3) the bordered Jacobian and two right-hand sides
    vectors: Floats  # (VECTORS, n + 1) scratch


# Rows of `Equations.vectors`. GUESS is followed by its tangent, like a sample's POINT.
SCALE, NORMAL, STEP, NULL, SHIFT, GUESS = range(6)
VECTORS = 7


class Blocks(NamedTuple):
    """The diagonal blocks of the Jacobian's block-triangular form, whose eigenvalues it shares."""

    dgeev: int
    order: Indices  # the variables, block by block
    starts: Indices  # where each block begins in `order`, then n
    jacobian: Floats  # (n, n)
    work: Floats  # one block, then LAPACK's workspace
    integers: NDArray[np.int32]  # LAPACK's scalar arguments
    nearby: Floats  # a scratch sample
