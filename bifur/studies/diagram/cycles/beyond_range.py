"""Hopf points just beyond the range, whose unstable cycles may reach into it, unseen by any run."""

from collections.abc import Iterator, Mapping

import numpy as np

from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.system import System
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT, in_slots
from bifur.results.stops import Stop

# Of the range: how far beyond it a Hopf point is sought, and where inside its cycles are taken up.
_REACH, _INSIDE = 0.25, 0.0037
# A straight line through two growth rates misjudges the way to their zero by at most this factor.
_EXTRAPOLATION_MARGIN = 2.0


def outskirts(
    system: System, curves: Mapping[str, Curve]
) -> Iterator[tuple[tuple[float, float], float]]:
    """For each end with such a point: a range that holds it, and a value in both ranges."""
    low, high = system.span
    for end, sign in (low, -1), (high, 1):
        ways = [way for curve in curves.values() for way in _ways_to_hopf(curve, end, sign)]
        # A parameter that is positive in the range may mean nothing below zero.
        reach = min(_REACH * (high - low), 0.5 * end if sign < 0 <= end else np.inf)
        if ways and min(ways) < reach:
            inside = end - sign * _INSIDE * (high - low)
            ends = (
                2 * inside - end,
                end + sign * min(_EXTRAPOLATION_MARGIN * min(ways), 1.5 * reach),
            )
            yield (min(ends), max(ends)), inside


def _ways_to_hopf(curve: Curve, end: float, sign: int) -> Iterator[float]:
    for stop, pair in zip(curve.ends, (curve.samples[1::-1], curve.samples[-2:]), strict=True):
        if stop is Stop.RANGE and len(pair) == 2 and np.isclose(pair[1, POINT, -1], end, atol=0):
            (before, last), step = in_slots(pair, GROWTH), sign * np.diff(pair[:, POINT, -1])[0]
            ways = step * last / (before - last)
            yield from ways[(in_slots(pair[1], FREQUENCY) > 0) & (ways > 0)].tolist()
