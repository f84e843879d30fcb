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
from bifur.kernels.orbits.layout import SLOPES, STRETCH
from bifur.tolerances import HALF_THE_DIGITS

# Of an interval: a corner this near another point is on it.
_ON_THE_POINT = HALF_THE_DIGITS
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
        plain = self.plain_widths(fitted)
        points = _places(plain, fitted.widths.cumsum())
        corners = [place for place in _distinct(_places(plain, times)) if place % 1]
        return float(abs(points[:, None] - corners).min(axis=0).max(initial=0.0))

    def flow(self, fitted: Cycle) -> Floats:
        """The velocity at the plain mesh's points, in an orbit's array."""
        flow = np.zeros((*fitted.z.shape[:2], len(self.firsts)))
        flow[:-1, 0] = (SLOPES[0] @ fitted.z[:-1] / fitted.widths)[:, self.firsts]
        return flow

    def on_plain_mesh(self, fitted: Cycle, widths: Floats) -> Cycle:
        """The orbit as its branch sees it."""
        z, tangent = fitted.on(widths, fitted.z, fitted.tangent)
        tangent[-1, STRETCH] = (
            np.add.reduceat(fitted.tangent[-1, STRETCH] * fitted.widths, self.firsts) / widths
        )
        shares = np.add.reduceat(fitted.shares, self.firsts)
        unit = 1 / fitted.norm(tangent)
        own = MeshOrbit(
            fitted.widths, fitted.z, unit * fitted.tangent, fitted.report, fitted.shares
        )
        cycle = dataclasses.replace(
            fitted, widths=widths, z=z, tangent=unit * tangent, shares=shares, fitted=own
        )
        cycle.needs(shares)
        return cycle


def _places(widths: Floats, times: Floats) -> Floats:
    """Each time as the index of its interval, plus the share of that."""
    return np.interp(times, np.append(0.0, widths.cumsum()), np.arange(len(widths) + 1))


def _distinct(places: Floats) -> list[float]:
    """These rising places, with those that are nearly on a mesh point or on another put there."""
    kept = [-1.0]
    for place in places.tolist():
        if abs(place - round(place)) < _ON_THE_POINT:
            kept.append(round(place))
        elif place - kept[-1] >= _ON_THE_POINT:
            kept.append(place)
    return kept[1:]


def fitted_mesh(widths: Floats, times: Floats) -> FittedMesh:
    """The plain mesh, with its intervals split at these rising times."""
    count = len(widths)
    corners = {place % count for place in _distinct(_places(widths, times))}
    places = np.array(sorted(corners.union(range(count + 1))), dtype=float)
    parts = np.diff(places)
    breaks = parts < _SLIVER
    breaks |= np.roll(breaks, 1)
    breaks[places.searchsorted(list(corners))] = True
    firsts = places.searchsorted(np.arange(count))
    return FittedMesh(parts * widths[places[:-1].astype(int)], breaks, firsts)
