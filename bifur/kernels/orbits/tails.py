"""How near the ends of a connection are to its saddles."""

import math
from typing import Any

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.orbits.connecting import END, Ends
from bifur.kernels.orbits.layout import HIGH, LOW, Work
from bifur.kernels.workspace import Matrix, Vector

# The extent of a variable that hardly moves is this share of its size. That of one with a spike,
# which makes the extent a poor measure of nearness, is this many times its size at the saddle.
_LEAST_EXTENT, _GREATEST_EXTENT = 1e-3, 5.0


@inner
def unit_of(low: Any, high: Any, saddle: Any, floor: Any) -> Any:
    """The unit in which nearness to a saddle is measured, for numbers or arrays."""
    extent = high - low + _LEAST_EXTENT * np.maximum(-low, high)
    return np.minimum(extent, _GREATEST_EXTENT * (abs(saddle) + floor)) + TINY


@inner
def _leading(growths: Floats, count: int) -> tuple[float, float]:
    """The sizes of the last of the `count` greatest, and of the next."""
    above, below = math.inf, -math.inf
    for own in growths:
        rank = 0
        for other in growths:
            rank += other > own
        above, below = (min(above, own), below) if rank < count else (above, max(below, own))
    return abs(above), abs(below)


@kernel
def tail_of(
    work: Work, ends: Ends, side: int, report: Matrix, saddle: Vector, extremes: Matrix
) -> tuple[float, float, float]:
    """See `Tail`. It fills `extremes`, of shape (2, n), with those of the variables themselves."""
    distance, speed, slowest, unknowns = 0.0, 0.0, math.inf, work.coordinates.unknowns
    for k in range(len(work.signs)):
        i, sign, low, high = unknowns[k], work.signs[k], report[LOW, k], report[HIGH, k]
        if sign != 0.0:
            low, high = sign * math.exp(low), sign * math.exp(high)
        extremes[0, i], extremes[1, i] = min(low, high), max(low, high)
        unit = unit_of(extremes[0, i], extremes[1, i], saddle[i], work.floor[k])
        distance = max(distance, abs(ends.places[side, k] - saddle[i]) / unit)
        rate = abs(ends.rates[side, k, len(work.scale)] * work.scale[k])
        speed = max(speed, rate * (abs(ends.places[side, k]) if sign else 1.0) / unit)
        slowest = min(slowest, rate)
    stretching, shrinking = _leading(ends.growths[side], ends.unstable)
    own, other = (shrinking, stretching) if side == END else (stretching, shrinking)
    if side == END and ends.is_singular:
        return distance, slowest, 1 + other / (slowest + TINY)
    # The orbit may still be moving in a faster direction than the leading one.
    return distance, own, 2 + other / (max(own, speed / (distance + TINY)) + TINY)
