"""How a cycle's mesh moves with the pulses that the free parameter moves."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import EPSILON, Floats
from bifur.continuation.forcing import Forcing
from bifur.continuation.orbits.collocation import Unsolved

# Of the parameter's scale: the most that it is nudged for a difference.
_NUDGE = 1e-6


class MeshMotion(NamedTuple):
    """The `widths` at one `value`, their `slopes`, and a `nudge` that moves no pulse far."""

    value: float
    widths: Floats
    slopes: Floats
    nudge: float

    def widths_at(self, value: float) -> Floats:
        widths = self.widths + self.slopes * (value - self.value)
        if not widths.min() > 0:
            raise Unsolved
        return widths


def carried(forcing: Forcing, widths: Floats, turns: int, start: float, end: float) -> Floats:
    """The widths at the value `end`. The mesh stretches evenly between two flanks of pulses."""
    before, after = forcing.flanks(start, end)
    phases = turns * np.append(0.0, widths.cumsum()) % 1
    moved = widths + np.diff(np.interp(phases, before, after - before)) / turns
    return np.asarray(moved if moved.min() > 0 else widths)  # or two pulses have changed places


def motion_of(
    forcing: Forcing, widths: Floats, turns: int, value: float, scale: float
) -> MeshMotion:
    # Rounding and curvature spoil a difference alike at the geometric mean.
    nudge = scale * min(_NUDGE, max((EPSILON * widths.min()) ** 0.5, 0.01 * widths.min()))
    changes = carried(forcing, widths, turns, value, value + nudge) - widths
    return MeshMotion(value, widths, changes / nudge, nudge)
