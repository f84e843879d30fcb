"""Linear delay equations on a periodic mesh, as the entries of a sparse matrix.

Variable i at node k of interval j is unknown (5 j + k) m + i. Row k = 0 joins the interval to the
one before, and rows 1 to 4 are the equations at its Radau points. A past value may lie before the
mesh begins, and then its columns are negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from bifur.arrays import Floats, Indices
from bifur.kernels.orbits import layout

NODES = len(layout.NODES)
POINTS, WEIGHTS = layout.RULE_POINTS[layout.RADAU], layout.WEIGHTS[layout.RADAU]
_POWERS = np.arange(NODES)
_SLOPE_MONOMIALS = _POWERS[1:, None] * layout.MONOMIALS[1:]
# From an interval's nodes to the slopes at its Radau points.
SLOPES = np.vander(POINTS, NODES - 1, increasing=True) @ _SLOPE_MONOMIALS
# From values at an interval's start and its Radau points to those at its nodes.
_TO_NODES = np.vander(layout.NODES) @ np.linalg.inv(np.vander(np.append(0.0, POINTS)))


def velocities(rises: Floats, widths: Floats) -> Floats:
    """The slopes at the nodes, from those at the Radau points, which are one order more exact."""
    slopes = SLOPES @ rises / widths
    return np.asarray(_TO_NODES @ np.hstack([np.roll(slopes[:, -1:], 1, axis=2), slopes]))


class Stencils:
    """For each argument of the equations, and each Radau point: where on the mesh it is read.

    `sources` has each one's variable, and `lags` its delay in periods. `intervals` has the shape
    (arguments, N, 4), and counts on below zero; `weights` has that of each node too.
    """

    def __init__(self, widths: Floats, sources: Indices, lags: Floats) -> None:
        self.widths, self.sources, self.lags = widths, sources, lags
        count, starts = len(widths), widths.cumsum() - widths
        times = starts[:, None] + widths[:, None] * POINTS - lags[:, None, None]
        turns = np.floor(times)
        found = starts.searchsorted(times - turns, side="right") - 1 + count * turns.astype(int)
        self.intervals = np.minimum(found, np.arange(count)[:, None])  # never from a later one
        turns, self._wrapped = np.divmod(self.intervals, count)
        shares = (times - turns - starts[self._wrapped]) / widths[self._wrapped]
        self._powers = np.vander(shares.ravel(), NODES, increasing=True)
        self.weights = (self._powers @ layout.MONOMIALS).reshape(*shares.shape, NODES)

    def read(self, z: Floats) -> tuple[Floats, Floats]:
        """The arguments of this orbit, and their changes for each period."""
        nodes = z[self.sources[:, None, None], :, self._wrapped]
        rises, slopes = nodes - nodes[..., :1], self._powers[:, :-1] @ _SLOPE_MONOMIALS
        changes = np.einsum("ajrk,ajrk->ajr", rises, slopes.reshape(rises.shape))
        values = nodes[..., 0] + np.einsum("ajrk,ajrk->ajr", rises, self.weights)
        return values, changes / self.widths[self._wrapped]


class Entries(NamedTuple):
    rows: Indices
    columns: Indices
    values: Floats

    def matrix(self, height: int, width: int) -> csc_array:
        return csc_array((self.values, (self.rows, self.columns)), shape=(height, width))


def entries_of(stencils: Stencils, slopes: Floats) -> Entries:
    """The matrix of the linear equations.

    `slopes`, of shape (m, arguments, N, 4), are the derivatives times the intervals' durations.
    The first m arguments are the present values.
    """
    m, count = len(slopes), slopes.shape[2]
    own = np.arange(m)
    is_used = slopes.any(axis=(2, 3)) | np.eye(m, slopes.shape[1], dtype=bool)
    equations, arguments = np.nonzero(is_used)
    values = -slopes[equations, arguments][..., None] * stencils.weights[arguments]
    values[equations == arguments] += SLOPES
    firsts = m * NODES * np.arange(count)[:, None]
    rows = equations[:, None, None] + firsts + m * _POWERS[1:]
    columns = stencils.sources[arguments, None, None] + m * NODES * stencils.intervals[arguments]
    joints = (firsts + own).ravel()
    before = joints[:, None] + m * np.arange(-NODES, 1)
    return Entries(
        np.concatenate([rows.repeat(NODES), joints.repeat(NODES + 1)]),
        np.concatenate([(columns[..., None] + m * _POWERS).ravel(), before.ravel()]),
        np.concatenate([values.ravel(), np.tile(np.append(-layout.END_VALUE, 1.0), len(joints))]),
    )
