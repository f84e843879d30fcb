"""The collocation scheme, and the arrays of one mesh.

An orbit in m variables on N intervals is an array z of shape (m + 1, 5, N). z[i, k, j] is variable
i at node k of interval j: the interval's start, then its four Gauss points. z[LOG_PERIOD] is the
logarithm of the period, and the free parameters follow it. Time runs from 0 to 1. The interval
comes last so that the processor works on several intervals at once; P is N, padded for that.

The quartic of an interval meets the equations at the Gauss points. That keeps each multiplier on
its side of the circle, but leaves a very fast decay undamped, and the system singular. So a stiff
interval meets them at the Radau points instead.
"""

import numpy as np
from numpy.polynomial import legendre

from bifur.arrays import Floats, Indices
from bifur.kernels.foreign import lapack_address
from bifur.kernels.orbits.lanes import LANES, padded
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

GAUSS, RADAU = range(2)
# In e-folds over one interval: enough to choose its rule and its length.
ROUGH_EXPONENT = 1e-4
# NumPy 2.5 gives even real roots as complex numbers.
_RADAU_POINTS = legendre.legroots([0, 0, 0, -1, 1]).real
RULE_POINTS = 0.5 + 0.5 * np.array([legendre.leggauss(4)[0], _RADAU_POINTS])
NODES = np.append(0.0, RULE_POINTS[GAUSS])
# Rows of z[m], in an orbit, a step or a tangent: its single numbers; and in the last two, the
# stretch of each interval (see `sliding.py`).
SCALARS, STRETCH = range(2)
LOG_PERIOD, PARAMETER, SECOND_PARAMETER = ((-1, SCALARS, k) for k in range(3))
FIRST_PARAMETER = PARAMETER[-1]  # its place among the SCALARS
PERIOD_AND_PARAMETER = np.s_[-1, SCALARS, :2]
MIDDLE = 2  # the node that stands for its interval
# From the values at the nodes to the polynomial's coefficients, its last value and its last slope.
MONOMIALS = np.linalg.inv(np.vander(NODES, increasing=True))
END_VALUE, END_SLOPE = MONOMIALS.sum(axis=0), np.arange(5) @ MONOMIALS
SLOPES = (np.vander(NODES, 4, increasing=True) * np.arange(1, 5)) @ MONOMIALS[1:]  # at the nodes


def _integrals(points: Floats, ends: Floats) -> Floats:
    powers = np.arange(1, 5)
    return (ends[:, None] ** powers / powers) @ np.linalg.inv(np.vander(points, increasing=True))


# For each rule: Butcher's matrix and weights; and for rises above the interval's start, the maps
# from the Gauss points to its own, and back.
BUTCHER = np.array([_integrals(points, points) for points in RULE_POINTS])
WEIGHTS = np.array([_integrals(points, np.ones(1))[0] for points in RULE_POINTS])
TO_RULE = np.array([np.eye(4), (np.vander(RULE_POINTS[RADAU], 5, True) @ MONOMIALS)[:, 1:]])
FROM_RULE = np.linalg.inv(TO_RULE)

# Rows of a report, which has shape (REPORT_ROWS, n + SUMMARY_SIZE).
#   LOW, HIGH   the extremes of each variable
#   NEW_SCALE   the metric that suits this orbit
#   LOG, ANGLE  of the multipliers other than the trivial one
#   GROWTH      by variable of the model: the integral of its diagonal entry, where it is absent
LOW, HIGH, NEW_SCALE, LOG, ANGLE, GROWTH, SUMMARY = range(7)
REPORT_ROWS = SUMMARY + 1
# Entries of SUMMARY. STIFFNESS is the least trace of a Jacobian times its interval's duration, and
# REACH about its greatest eigenvalue. NEEDED and WORST are the sum and the greatest of the shares.
ERROR, AMPLITUDE, TRIVIAL, DEFECT, DIVERGENCE, STIFFNESS, REACH, NEEDED, WORST = range(9)
SUMMARY_SIZE = WORST + 1


class Work(Workspace):
    """The linear algebra is in units of `scale`, and holds for k = 1 or 2 free parameters.

    Its e = k + 2 extra columns are the logarithm of the period, the parameters, and the residual.
    A length with a + is padded.
    """

    function: int
    context: int
    dgeev: int
    coordinates: Coordinates
    diagonal: IndexVector  # (n,) the output that is an absent variable's growth rate, or -1
    ranks: IndexVector  # (m,) the order of elimination, which keeps a sparse system sparse
    signs: Vector  # that of the coordinates
    scale: Vector  # the same
    floor: Vector  # (m + 2,) as in `Field`, for the present variables
    widths: Vector  # (N,)
    breaks: Vector  # (N,) 1 if the orbit is not smooth at the interval's start
    durations: Vector  # (P,)
    rules: Vector  # (P,) GAUSS or RADAU
    inputs: Cube  # (5, N, inputs) each node has its own, so a constant may depend on the time
    outputs: Cube  # (5, N, outputs)
    rates: Hypercube  # (m, m + k + 1, 5, P) see `fill_rates`
    rises: Cube  # (m, 5, P) from an interval's start to the rule's points; first, its end's gap
    flow: Matrix  # (m, N) the direction of motion
    system: Cube  # (4m + 1, 5m + e, LANES) of a few intervals; the last row is scratch
    stages: Hypercube  # (m, 4, m + e, P) from the start of an interval to its Gauss points
    maps: Cube  # (m, m + e, P) and to its end
    kept: Cube  # the same, while the mesh slides
    moves: Matrix  # (m + 1, P) and its t and ε²
    reduced: Cube  # the maps across the flow
    conditions: Cube  # (k + 1, N, m) sums over the mesh points that the orbit must meet
    products: (
        Cube  # (2, m + e + k + 1, (m + e + 1)+) of a group of maps, then its part in those sums
    )
    groups: IndexVector  # (N + 2,) their number, and the first interval of each
    stack: Matrix  # (2m + k + 1, (3m + e)+) see `eliminate_interior`
    pivots: Cube  # (N, m, 3m + e)
    final: Matrix  # (m + 2, m + 4) the system that closes a periodic orbit
    steps: Hypercube  # (2, m + 1, 5, P) Newton's step, and the tangent
    pair: Matrix  # (2m, 2m+) see `floquet.py`
    lanes: Matrix  # (4, N) scratch
    scratch: Vector
    integers: LapackIntegers


def new_work(
    function: int,
    context: int,
    coordinates: Coordinates,
    diagonal: Indices,
    floor: Floats,
    inputs: Floats,
    outputs: Floats,
) -> Work:
    m, count, room = len(coordinates.signs), inputs.shape[1], padded(inputs.shape[1])
    free = len(coordinates.unknowns) - m
    extras = free + 2
    links = np.bincount(coordinates.entries[:, 1:].ravel(), minlength=m)[:m]
    # Only hubs move to the end: the user's order usually keeps neighbours together.
    ranks = (links > 2 * np.sort(links)[m // 2]).argsort(kind="stable").argsort()
    return Work(
        function, context, lapack_address("dgeev"), coordinates, diagonal, ranks,
        coordinates.signs, coordinates.scale, floor,
        widths=np.empty(count),
        breaks=np.zeros(count),
        durations=np.zeros(room),
        rules=np.zeros(room),
        inputs=inputs,
        outputs=outputs,
        rates=np.zeros((m, m + free + 1, 5, room)),
        rises=np.zeros((m, 5, room)),
        flow=np.zeros((m, count)),
        system=np.empty((4 * m + 1, 5 * m + extras, LANES)),
        stages=np.empty((m, 4, m + extras, room)),
        maps=np.empty((m, m + extras, room)),
        kept=np.empty((m, m + extras, room)),
        moves=np.zeros((m + 1, room)),
        reduced=np.empty((m, m, room)),
        conditions=np.empty((free + 1, count, m)),
        products=np.zeros((2, m + extras + free + 1, padded(m + extras + 1))),
        groups=np.zeros(count + 2, dtype=np.int64),
        stack=np.zeros((2 * m + free + 1, padded(3 * m + extras))),
        pivots=np.empty((count, m, 3 * m + extras)),
        final=np.empty((m + 2, m + 4)),
        steps=np.zeros((2, m + 1, 5, room)),
        pair=np.zeros((2 * m, 2 * padded(m))),
        lanes=np.empty((4, count)),
        scratch=np.empty(4 * m * m + 48 * m),
        integers=np.zeros(4, dtype=np.int32),
    )  # fmt: skip
