"""Curves of special cycles: a level line of one multiplier on the surface of all cycles."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle, level_of
from bifur.kernels.orbits.layout import PARAMETER
from bifur.results.kinds import PAIR_KINDS, PointKind

# About the cube root of rounding, for a level that is good to about 1e-15 of its terms.
_DIFFERENCE = 1e-5
# Below this amplitude the surface curves within the differences, so they shrink with it.
_SMALL_ORBIT = 0.1
# In scaled length off the level line; and in the level, for where that is flat.
_ON_LINE, _LEVEL_NOISE = 1e-8, 1e-10
# Newton's last step is applied, so this leaves a level that is good for those differences.
_TOLERANCE = 1e-9
# In radians. Rounding splits a double real multiplier by about the root of its error.
_REAL_ANGLE = 1e-3
# In scaled length: a stored special orbit that moves further when solved again is another.
_STRAY = 1e-2


class CycleLocusPoint(NamedTuple):
    cycle: Cycle
    second: float

    @property
    def values(self) -> Floats:
        return np.array([self.cycle.value, self.second])


class Move(NamedTuple):
    """A direction on the surface: of the orbit with p, and of q."""

    z: Floats
    second: float


class Directions(NamedTuple):
    """Unit moves along the curve and across it, and the level's slope across."""

    along: Move
    across: Move
    slope: float


class CycleLocus:
    def __init__(self, plane: ParameterPlane, collocation: Collocation, kind: PointKind) -> None:
        self.plane, self.collocation, self.kind = plane, collocation, kind
        self.slots: list[int] = []

    def solve(self, like: Cycle, z: Floats, second: float) -> CycleLocusPoint:
        self.plane.system.set_second(second)
        self.collocation.constants_changed()
        return CycleLocusPoint(
            self.collocation.solve(like.widths, z, like.tangent, like, _TOLERANCE), second
        )

    def critical(self, cycle: Cycle) -> int:
        multipliers = cycle.multipliers

        def gap(slot: int) -> float:
            multiplier = multipliers[slot]
            if self.kind in PAIR_KINDS:
                return abs(cycle.logs[slot]) + (not multiplier.imag)
            return abs(multiplier + (1 if self.kind == "period-doubling" else -1))

        return min(self.slots or range(len(cycle.logs)), key=gap)

    def keep_to_block_of(self, cycle: Cycle) -> None:
        """A multiplier of another block may pass the critical one."""
        owners = list(map(self.collocation.slot_variables, range(len(cycle.logs))))
        self.slots = [k for k, owner in enumerate(owners) if owner == owners[self.critical(cycle)]]

    def level(self, spot: CycleLocusPoint) -> float:
        """For a real multiplier a product, which stays smooth where another one passes it."""
        if self.kind in PAIR_KINDS:
            return spot.cycle.logs[self.critical(spot.cycle)]
        target = -1 if self.kind == "period-doubling" else 1
        return level_of(np.array(spot.cycle.multipliers)[self.slots], target)

    def changes_an_attractor(self, cycle: Cycle) -> bool:
        logs = sorted(cycle.logs, key=abs)[2 if self.kind in PAIR_KINDS else 1 :]
        return max(logs, default=-1.0) < 0

    def directions(self, spot: CycleLocusPoint) -> Directions:
        cycle, unit = spot.cycle, float(self.plane.parameter_scales(spot.values)[1])
        size = _DIFFERENCE * min(1.0, cycle.amplitude / _SMALL_ORBIT)
        along = self.solve(cycle, cycle.z + size * cycle.tangent, spot.second)
        shift = size * min(1.0, cycle.amplitude / _SMALL_ORBIT)
        aside = self.solve(cycle, cycle.z, spot.second + shift * unit)
        change = (aside.cycle.z - cycle.z) / shift
        length = math.hypot(cycle.norm(change), 1.0)
        a = (self.level(along) - self.level(spot)) / size
        b = (self.level(aside) - self.level(spot)) / (shift * length)
        slope = math.hypot(a, b) + TINY

        def move(x: float, y: float) -> Move:
            return Move(
                (x * cycle.tangent + y * change / length) / slope, y * unit / (length * slope)
            )

        return Directions(move(-b, a), move(a, b), slope)

    def onto_curve(
        self, like: Cycle, z: Floats, second: float, directions: Directions, reach: float
    ) -> CycleLocusPoint:
        _, across, slope = directions
        offset, spot = 0.0, self.solve(like, z, second)
        for _ in range(8):
            level = self.level(spot)
            if abs(level) < _ON_LINE * slope + _LEVEL_NOISE:
                return spot
            change = -level / slope
            if not abs(offset := offset + change) < reach:
                break
            spot = self.solve(
                like, spot.cycle.z + change * across.z, spot.second + change * across.second
            )
            slope = (self.level(spot) - level) / change or slope
        raise Unsolved

    def remeshed(
        self, spot: CycleLocusPoint, previous: Move | None
    ) -> tuple[CycleLocusPoint, Move | None]:
        cycle = spot.cycle
        widths = self.collocation.next_mesh(cycle)
        z, tangent, old = cycle.on(
            widths, cycle.z, cycle.tangent, previous.z if previous else cycle.z
        )
        like = self.collocation.unsolved(widths, z)
        like.tangent = tangent
        return self.solve(like, z, spot.second), previous and Move(old, previous.second)

    def angle(self, cycle: Cycle) -> float:
        return abs(cycle.angles[self.critical(cycle)])

    def size(self, cycle: Cycle) -> float:
        """It vanishes on a Hopf curve; and for a doubled cycle, on the curve of doublings."""
        may_halve = self.collocation.may_halve(cycle)
        return min(cycle.amplitude, cycle.half_turn_difference() if may_halve else math.inf)

    def off_the_axis(self, cycle: Cycle) -> float:
        """The critical multiplier's angle from the real axis. A torus curve ends where it is 0."""
        return min(self.angle(cycle), math.pi - self.angle(cycle))

    def is_of_its_kind(self, cycle: Cycle) -> bool:
        return self.kind not in PAIR_KINDS or self.off_the_axis(cycle) > _REAL_ANGLE


def first_point(locus: CycleLocus, guess: Cycle, second: float) -> CycleLocusPoint:
    """Its tangent is unknown, so any normal will do that changes both its size and p."""
    guess.tangent = guess.z - guess.z.mean(axis=(1, 2), keepdims=True)
    guess.tangent[-1] = 0.0
    guess.tangent[PARAMETER] = 0.37 * guess.scale[-1]
    first = locus.solve(guess, guess.z, second)
    if guess.norm(first.cycle.z - guess.z) > _STRAY:
        raise Unsolved
    locus.keep_to_block_of(first.cycle)
    return first
