"""Whether the period of a branch of cycles diverges, and at what value of the parameter."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bifur.continuation.orbits.cycle import Cycle
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER

# Whether the time that a later orbit adds to an earlier one is spent at saddles or saddle-nodes.
Divergence = Callable[[Cycle, Cycle], bool]

# The last orbit is compared with one of this share of its period, and not with a neighbour: beside
# a fold the parameter stands still too.
EARLIER_PERIOD = 0.85
# The parameter nears its limit like a power of the period, which is 2 beside a saddle-node. Below
# this, it is no such law.
_LEAST_POWER = 0.2
# The share to which that law gives the way that is left to the limit.
_EXTRAPOLATION_ERROR = 0.1


def _earlier(path: Sequence[Cycle]) -> Cycle:
    period = EARLIER_PERIOD * path[-1].period
    return next((cycle for cycle in reversed(path) if cycle.period < period), path[0])


def settled_since(path: Sequence[Cycle], drift: float) -> Cycle | None:
    """The earlier orbit, if the parameter has since moved less than `drift` for each e-fold."""
    last = path[-1]
    for cycle in reversed(path):
        e_folds = max(math.log(last.period / cycle.period), -math.log(EARLIER_PERIOD))
        if abs(last.value - cycle.value) > drift * e_folds:
            return None
        if cycle.period < EARLIER_PERIOD * last.period:
            return cycle
    return None


def way_left(path: Sequence[Cycle]) -> float:
    """The way to the parameter's limit, if it nears one like a power of the period; or else 0."""
    a, b = _earlier(path), path[-1]
    rates = [c.tangent[PARAMETER] / c.tangent[LOG_PERIOD] for c in (a, b)]
    power = np.log(rates[0] / rates[1]) / np.log(b.period / a.period)
    return float(rates[1] / power) if power > _LEAST_POWER and b.direction else 0.0


def end_approached(path: Sequence[Cycle], span: tuple[float, float]) -> float | None:
    """The end of the range at which the period diverges, as where a slow rate goes to zero."""
    way = way_left(path)
    limit, error = path[-1].value + way, _EXTRAPOLATION_ERROR * abs(way)
    return next((end for end in span if abs(limit - end) < error), None)


def limit_of(path: Sequence[Cycle], span: tuple[float, float]) -> float:
    """The value within the range at which the period diverges."""
    end = end_approached(path, span)
    return min(max(path[-1].value + way_left(path), span[0]), span[1]) if end is None else end
