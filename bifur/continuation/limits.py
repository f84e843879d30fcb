"""The walls that a branch may meet, as rows with row @ (u, 1) >= 0 inside."""

import math
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.kernels.stepping import LIMIT_SLACK
from bifur.results.stops import Stop


@dataclass
class Limits:
    """A row with no stop is a face that the branch may pass; it is turned round as it does."""

    rows: Floats
    stops: list[Stop | None]

    def clearances(self, u: Floats, scale: Floats) -> Floats:
        """The scaled distance to each wall; negative outside."""
        return (self.rows[:, :-1] @ u + self.rows[:, -1]) / (np.abs(self.rows[:, :-1]) @ scale)

    def facing(self, u: Floats) -> "Limits":
        """A copy whose passable rows have u on their inner side."""
        rows = self.rows.copy()
        for row, stop in zip(rows, self.stops, strict=True):
            if stop is None and row[:-1] @ u < 0:
                row *= -1
        return Limits(rows, self.stops)

    def admit(self, u: Floats, scale: Floats) -> bool:
        outside = np.flatnonzero(self.clearances(u, scale) < -LIMIT_SLACK)
        return all(self.stops[index] is None for index in outside)


def limits_on(system: System, present: tuple[int, ...]) -> Limits | None:
    """None if the whole face is out of bounds."""
    width = system.lift.shape[1]
    on_face = np.zeros(width)
    on_face[[*present, -1]] = 1.0
    parameter, one = np.eye(2, width, width - 2)
    rows = [parameter - system.span[0] * one, system.span[1] * one - parameter]
    stops: list[Stop | None] = [Stop.RANGE, Stop.RANGE]
    for variable, low, high in zip(system.lift * on_face, system.lower, system.upper, strict=True):
        if not variable[:-1].any():
            if not low <= variable[-1] <= high:
                return None
            continue
        if low > -np.inf:
            rows.append(variable - low * one)
            stops.append(Stop.ORTHANT if low == 0 else Stop.BOUNDS)
        if high < np.inf:
            rows.append(high * one - variable)
            stops.append(Stop.BOUNDS)
    for i in present:
        index = system.kept[i]
        if system.field.code.powers[i] and system.lower[index] < 0 < system.upper[index]:
            rows.append(system.lift[index])
            stops.append(None)
    return Limits(np.array(rows), stops)


def put_on_wall(row: Floats, u: Floats, scale: Floats) -> None:
    index = int(np.argmax(np.abs(row[:-1]) * scale))
    u[index] = 0.0
    u[index] = -(math.fsum(row[:-1] * u) + row[-1]) / row[index] + 0.0
