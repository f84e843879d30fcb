"""The collocation scheme, and the arrays of one mesh.

An orbit in m variables on N intervals is an array z of shape (m + 1, 5, N). z[i, k, j] is variable
i at node k of interval j: the interval's start, then its four Gauss points. z[m, 0, 0] is the
logarithm of the period, and z[m, 0, 1] the parameter. Time runs from 0 to 1. The interval comes
last so that the processor works on several intervals at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bifur.arrays import Floats, Indices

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


class Work(NamedTuple):
    """The linear algebra is in units of `scale`."""

    function: int
    context: int
    dggev: int
    entries: Indices  # (count, 3) an output, and its row and column on the face
    diagonal: Indices  # (n,) the output that is an absent variable's growth rate, or -1
    unknowns: Indices  # (m + 1,)
    powers: Indices  # (m,) the rate of z_i is x_i**powers[i] * g_i
    signs: Floats  # (m,) x = sign * exp(z), or x = z where the sign is 0
    floor: Floats  # (m + 2,) as in `Field`, for the present variables
    scale: Floats  # (m + 1,) of each variable, then of the parameter
    widths: Floats  # (N,)
    inputs: Floats  # (5, N, inputs)
    outputs: Floats  # (5, N, outputs)
    rates: Floats  # (m, m + 2, 5, N) the Jacobian, the derivative by the parameter, the rate
    stages: Floats  # (4m, 5m + 3, N) see `condense`
    maps: Floats  # (m, m + 3, N) from the start of an interval to its end
    reduced: Floats  # the same, across the flow
    stack: Floats  # (2m + 3, 3m + 3) see `solve`; the last row is scratch
    pivots: Floats  # (N, m, 3m + 3)
    final: Floats  # (m + 2, m + 4)
    steps: Floats  # (2, m + 1, 5, N) Newton's step, and the tangent
    lanes: Floats  # (3, N) scratch
    scratch: Floats
    integers: NDArray[np.int32]
