"""A mesh with further points at the corners that an orbit passes.

The orbit is then smooth within each interval, so collocation keeps its order. As the rates are
continuous, a point that is off by δ costs only δ² in the orbit, and δ in the multipliers. So the
points need not be unknowns: to solve, move them and solve again converges quadratically.

A branch keeps to its plain mesh, on which orbits can be compared, however the corners come and go.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats, Indices
from bifur.continuation.orbits.cycle import Cycle, MeshOrbit
from bifur.kernels.orbits.layout import STRETCH
from bifur.tolerances import HALF_THE_DIGITS

# Of an interval: a corner this near another point is on it.
ON_THE_POINT = HALF_THE_DIGITS
# Of an interval: a shorter part has a fourth derivative that says nothing of its neighbours' error.
_SLIVER = 0.05


class FittedMesh(NamedTuple):
    """`breaks` is as in `Work`, and `firsts` has the first part of each plain interval."""

    widths: Floats
    breaks: Flags
    firsts: Indices

    def plain_widths(self, fitted: Cycle) -> Floats:
        return np.add.reduceat(fitted.widths, self.firsts)

    def misfit(self, fitted: Cycle, times: Floats) -> float:
        """How far a corner is from a mesh point at most, as a share of a plain interval."""
        edges = np.append(0.0, fitted.widths.cumsum())
        places = np.interp(times, edges[[*self.firsts, -1]], range(len(self.firsts) + 1))
        points = np.interp(edges, edges[[*self.firsts, -1]], range(len(self.firsts) + 1))
        return float(abs(points[:, None] - places).min(axis=0).max(initial=0.0))

    def on_plain_mesh(self, fitted: Cycle, widths: Floats) -> Cycle:
        """The orbit as its branch sees it."""
        z, tangent = fitted.on(widths, fitted.z, fitted.tangent)
        tangent[-1, STRETCH] = (
            np.add.reduceat(fitted.tangent[-1, STRETCH] * fitted.widths, self.firsts) / widths
        )
        shares = np.add.reduceat(fitted.shares, self.firsts)
        cycle = dataclasses.replace(
            fitted, widths=widths, z=z, tangent=tangent / fitted.norm(tangent), shares=shares,
            fitted=MeshOrbit(fitted.widths, fitted.z, fitted.tangent, fitted.report, fitted.shares),
        )  # fmt: skip
        cycle.needs(shares)
        return cycle


def fitted_mesh(widths: Floats, times: Floats) -> FittedMesh:
    """The plain mesh, with its intervals split at these rising times."""
    count, edges = len(widths), np.append(0.0, widths.cumsum())
    on_points, inner = [], [-1.0]
    for place in np.interp(times, edges, range(count + 1)).tolist():
        if abs(place - round(place)) < ON_THE_POINT:
            on_points.append(round(place) % count)
        elif place - inner[-1] >= ON_THE_POINT:
            inner.append(place)
    places = np.sort([*range(count + 1), *inner[1:]])
    parts, firsts = np.diff(places), places.searchsorted(range(count))
    breaks = (places[:-1] % 1 > 0) | (parts < _SLIVER) | np.roll(parts < _SLIVER, 1)
    breaks[firsts[on_points]] = True
    return FittedMesh(parts * widths[places[:-1].astype(int)], breaks, firsts)
