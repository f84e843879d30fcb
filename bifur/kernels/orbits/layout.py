"""The collocation scheme, and the arrays of one mesh.

An orbit in m variables on N intervals is an array z of shape (m + 1, 5, N). z[i, k, j] is variable
i at node k of interval j: the interval's start, then its four Gauss points. z[m, 0, 0] is the
logarithm of the period, and z[m, 0, 1:] the free parameters. Time runs from 0 to 1. The interval
comes last so that the processor works on several intervals at once.
"""

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.kernels.foreign import lapack_address
from bifur.kernels.rates import Coordinates
from bifur.kernels.workspace import (
    Cube,
    Hypercube,
    IndexVector,
    LapackIntegers,
    Matrix,
    Vector,
    Workspace,
)

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
NODES = np.append(0.0, 0.5 + 0.5 * _ROOTS)
WEIGHTS = np.append(0.0, 0.5 * _WEIGHTS)
# From the values at the nodes to the polynomial's coefficients.
MONOMIALS = np.linalg.inv(np.vander(NODES, increasing=True))


def _rules() -> tuple[Floats, Floats]:
    """Each has Butcher's matrix, and below it the nodes' weights in the interval's end value."""
    c, powers, rules = NODES[1:, None], np.arange(4), np.zeros((2, 5, 5))
    basis = np.linalg.inv(c**powers)
    rules[0, :4, :4] = (c ** (powers + 1) / (powers + 1)) @ basis
    rules[0, 4] = MONOMIALS.sum(axis=0)
    at_end, slopes = basis.sum(axis=0), (powers * c ** (powers - 1.0)) @ basis
    rules[1, :4, :4] = np.linalg.solve(
        np.outer(at_end, at_end) - slopes.T * WEIGHTS[1:], np.diag(WEIGHTS[1:])
    )
    rules[1, 4, 1:] = at_end
    return rules[0], rules[1]


# Collocation keeps each multiplier on its side of the circle, but damps a very fast decay too
# little. The discontinuous Galerkin rule on the same nodes, of order 7, damps it fully.
GAUSS, DAMPING = _rules()

# Rows of a report, which has shape (REPORT_ROWS, n + 4).
LOW, HIGH = 0, 1  # the extremes of each variable
NEW_SCALE = 2  # the metric that suits this orbit
REAL, IMAGINARY = 3, 4  # the m - 1 multipliers other than the trivial one
GROWTH = 5  # by variable of the model: the integral of its own diagonal entry, where it is absent
SUMMARY = 6
REPORT_ROWS = 7
# Entries of SUMMARY.
ERROR, AMPLITUDE, TRIVIAL, DEFECT, DIVERGENCE = range(5)


class Work(Workspace):
    """The linear algebra is in units of `scale`, and holds for any number k of free parameters.

    Its e = k + 2 extra columns are the logarithm of the period, the parameters, and the residual.
    """

    function: int
    context: int
    dggev: int
    coordinates: Coordinates
    diagonal: IndexVector  # (n,) the output that is an absent variable's growth rate, or -1
    signs: Vector  # that of the coordinates
    scale: Vector  # the same
    floor: Vector  # (m + 2,) as in `Field`, for the present variables
    widths: Vector  # (N,)
    inputs: Cube  # (5, N, inputs) each node has its own, so a constant may depend on the time
    outputs: Cube  # (5, N, outputs)
    rates: Hypercube  # (m, m + k + 1, 5, N) see `fill_rates`
    stages: Cube  # (4m, 5m + e, N) see `condense`
    maps: Cube  # (m, m + e, N) from the start of an interval to its end
    reduced: Cube  # the same, across the flow
    conditions: Cube  # (k + 1, N, m) sums over the mesh points that the orbit must meet
    stack: Matrix  # (2m + k + 2, 3m + e) see `eliminate_interior`; the last row is scratch
    pivots: Cube  # (N, m, 3m + e)
    final: Matrix  # (m + 2, m + 4) the system that closes a periodic orbit
    steps: Hypercube  # (2, m + 1, 5, N) Newton's step, and the tangent
    lanes: Matrix  # (3, N) scratch
    scratch: Vector
    integers: LapackIntegers


def new_work(
    function: int,
    context: int,
    coordinates: Coordinates,
    diagonal: Indices,
    floor: Floats,
    inputs: Floats,
    outputs: int,
) -> Work:
    m, count = len(coordinates.signs), inputs.shape[1]
    free = len(coordinates.unknowns) - m
    extras = free + 2
    return Work(
        function, context, lapack_address("dggev"), coordinates, diagonal, coordinates.signs,
        coordinates.scale, floor, np.empty(count), inputs,
        outputs=np.empty((5, count, outputs)),
        rates=np.zeros((m, m + free + 1, 5, count)),
        stages=np.empty((4 * m, 5 * m + extras, count)),
        maps=np.empty((m, m + extras, count)),
        reduced=np.empty((m, m + extras, count)),
        conditions=np.empty((free + 1, count, m)),
        stack=np.zeros((2 * m + free + 2, 3 * m + extras)),
        pivots=np.empty((count, m, 3 * m + extras)),
        final=np.empty((m + 2, m + 4)),
        steps=np.zeros((2, m + 1, 5, count)),
        lanes=np.empty((3, count)),
        scratch=np.empty(2 * m * m + 40 * m),
        integers=np.zeros(4, dtype=np.int32),
    )  # fmt: skip
