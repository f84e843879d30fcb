"""The walls that a branch may meet, as rows with row @ (u, 1) >= 0 inside."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.kernels.equations import Equations
from bifur.kernels.walls import fill_clearances
from bifur.results.stops import Stop


class Walls(NamedTuple):
    """Walls, and why a curve stops at each. Last come faces that it may pass, with no stop."""

    rows: Floats
    stops: list[Stop | None]

    def clearances(self, equations: Equations, u: Floats, near: Floats) -> list[float]:
        """The distance to each wall, in the metric at `near`; negative outside."""
        clearances = np.empty(len(self.stops))
        fill_clearances(equations, self.rows, near, u, clearances)
        return clearances.tolist()

    def slope(self, wall: int, tangent: Floats, scale: Floats) -> float:
        """How fast the distance to a wall grows along this tangent."""
        weights = self.rows[wall, :-1]
        return float(weights.dot(tangent) / abs(weights).dot(scale))

    def solid(self) -> "Walls":
        count = len(self.stops) - self.stops.count(None)
        return Walls(self.rows[:count], self.stops[:count])

    def facing(self, u: Floats) -> "Walls":
        """A copy whose passable rows have u on their inner side."""
        rows = self.rows.copy()
        for k, stop in enumerate(self.stops):
            if stop is None and rows[k, :-1] @ u < 0:
                rows[k] *= -1
        return Walls(rows, self.stops)


def walls_on(system: System, present: tuple[int, ...]) -> Walls | None:
    """The walls of a face. None if all of it is out of bounds."""
    states, (first, last) = [0.0] * system.field.size, system.span
    walls: list[tuple[list[float], Stop | None]] = [
        ([*states, 1.0, -first], Stop.RANGE),
        ([*states, -1.0, last], Stop.RANGE),
    ]
    lift = np.zeros(system.lift.shape)
    lift[:, [*present, -1]] = system.lift[:, [*present, -1]]
    lower, upper = system.lower.tolist(), system.upper.tolist()
    for (*weights, offset), low, high in zip(lift.tolist(), lower, upper, strict=True):
        if not any(weights):
            if offset < low or offset > high:
                return None
            continue
        if low > -math.inf:
            walls.append(([*weights, offset - low], Stop.ORTHANT if low == 0 else Stop.BOUNDS))
        if high < math.inf:
            walls.append(([*(-weight for weight in weights), high - offset], Stop.BOUNDS))
    for i in present:
        index = system.kept[i]
        if lower[index] < 0 < upper[index] and system.field.code.powers[i]:
            walls.append((lift[index].tolist(), None))
    return Walls(np.array([row for row, _ in walls]), [stop for _, stop in walls])
