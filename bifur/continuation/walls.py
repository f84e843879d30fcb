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

    def __post_init__(self) -> None:
        self._weights, self._offsets = self.rows[:, :-1], self.rows[:, -1]
        self._sizes = np.abs(self._weights)

    def clearances(self, u: Floats, scale: Floats) -> Floats:
        """The scaled distance to each wall; negative outside."""
        return (self._weights.dot(u) + self._offsets) / self._sizes.dot(scale)

    def facing(self, u: Floats) -> "Limits":
        """A copy whose passable rows have u on their inner side."""
        rows = self.rows.copy()
        for k, stop in enumerate(self.stops):
            if stop is None and rows[k, :-1] @ u < 0:
                rows[k] *= -1
        return Limits(rows, self.stops)

    def admit(self, u: Floats, scale: Floats) -> bool:
        pairs = zip(self.clearances(u, scale).tolist(), self.stops, strict=True)
        return not any(gap < -LIMIT_SLACK and stop is not None for gap, stop in pairs)


def limits_on(system: System, present: tuple[int, ...]) -> Limits | None:
    """None if the whole face is out of bounds."""
    width = system.lift.shape[1]
    on_face = np.zeros(width)
    on_face[[*present, -1]] = 1.0
    parameter, one = np.eye(2, width, width - 2)
    rows = [parameter - system.span[0] * one, system.span[1] * one - parameter]
    stops: list[Stop | None] = [Stop.RANGE, Stop.RANGE]
    variables = system.lift * on_face
    moving = np.asarray(variables[:, :-1].any(axis=1))
    for variable, moves, low, high in zip(
        variables, moving, system.lower, system.upper, strict=True
    ):
        if not moves:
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
    index = int((abs(row[:-1]) * scale).argmax())
    u[index] = 0.0
    u[index] = -(math.fsum(row[:-1] * u) + row[-1]) / row[index] + 0.0
