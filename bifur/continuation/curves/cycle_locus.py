"""Curves of special cycles: a level line of one multiplier on the surface of all cycles."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.orbits.collocation import OTHER_ORBIT, Collocation, Unsolved
from bifur.continuation.orbits.cycle import REAL_ANGLE, SMALL_AMPLITUDE, Cycle, level_of
from bifur.continuation.orbits.cycle_endings import SHORT_OF_THE_END, way_to_zero
from bifur.kernels.orbits.layout import PARAMETER
from bifur.results.kinds import PAIR_KINDS, PointKind
from bifur.tolerances import DIFFERENCE, LOCATED, NEWTON, SAME

# In scaled length: a point this near the level line is on it.
_ON_LINE = 1e-8
# In scaled length: this far before a curve ends on another, its level may be too flat to follow.
_FLAT_END = 0.03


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
    """The equations of one such curve. Orbits are solved for with the second parameter held."""

    def __init__(self, plane: ParameterPlane, collocation: Collocation, kind: PointKind) -> None:
        self.plane, self.collocation, self.kind = plane, collocation, kind
        self.slots: list[int] = []

    def solve(self, like: Cycle, z: Floats, second: float) -> CycleLocusPoint:
        self.plane.system.set_second(second)
        self.collocation.constants_changed()
        return CycleLocusPoint(
            self.collocation.solve(like.widths, z, like.tangent, like, LOCATED), second
        )

    def critical(self, cycle: Cycle) -> int:
        """The slot of the multiplier that defines the curve."""
        multipliers = cycle.multipliers

        def gap(slot: int) -> float:
            multiplier = multipliers[slot]
            if self.kind in PAIR_KINDS:
                return abs(cycle.logs[slot]) + (0.0 if multiplier.imag else 1.0)
            return abs(multiplier + (1 if self.kind == "period-doubling" else -1))

        return min(self.slots or range(len(cycle.logs)), key=gap)

    def keep_to_block_of(self, cycle: Cycle) -> None:
        """Look only at the critical multiplier's block, since one of another may pass it."""
        owners = list(map(self.collocation.slot_variables, range(len(cycle.logs))))
        self.slots = [k for k, owner in enumerate(owners) if owner == owners[self.critical(cycle)]]

    def level(self, point: CycleLocusPoint) -> float:
        """Zero on the curve. For a real multiplier a product, smooth where another passes it."""
        if self.kind in PAIR_KINDS:
            return point.cycle.logs[self.critical(point.cycle)]
        target = -1 if self.kind == "period-doubling" else 1
        return level_of(np.array(point.cycle.multipliers)[self.slots], target)

    def changes_an_attractor(self, cycle: Cycle) -> bool:
        logs = sorted(cycle.logs, key=abs)[2 if self.kind in PAIR_KINDS else 1 :]
        return max(logs, default=-1.0) < 0

    def directions(self, point: CycleLocusPoint) -> Directions:
        cycle, unit = point.cycle, float(self.plane.parameter_scales(point.values)[1])
        # Beside a Hopf curve the surface bends within the differences, so they shrink.
        smallness = min(1.0, cycle.amplitude / SMALL_AMPLITUDE)
        size = DIFFERENCE * smallness
        along = self.solve(cycle, cycle.z + size * cycle.tangent, point.second)
        shift = size * smallness
        aside = self.solve(cycle, cycle.z, point.second + shift * unit)
        change = (aside.cycle.z - cycle.z) / shift
        length = math.hypot(cycle.norm(change), 1.0)
        a = (self.level(along) - self.level(point)) / size
        b = (self.level(aside) - self.level(point)) / (shift * length)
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
        offset, point = 0.0, self.solve(like, z, second)
        for _ in range(8):
            level = self.level(point)
            if abs(level) < _ON_LINE * slope + NEWTON:
                return point
            change = -level / slope
            if not abs(offset := offset + change) < reach:
                break
            point = self.solve(
                like, point.cycle.z + change * across.z, point.second + change * across.second
            )
            slope = (self.level(point) - level) / change or slope
        raise Unsolved

    def remeshed(
        self, point: CycleLocusPoint, previous: Move | None
    ) -> tuple[CycleLocusPoint, Move | None]:
        cycle = point.cycle
        widths = self.collocation.next_mesh(cycle)
        z, tangent, old = cycle.on(
            widths, cycle.z, cycle.tangent, previous.z if previous else cycle.z
        )
        like = self.collocation.unsolved(widths, z)
        like.tangent = tangent
        return self.solve(like, z, point.second), previous and Move(old, previous.second)

    def angle(self, cycle: Cycle) -> float:
        return abs(cycle.angles[self.critical(cycle)])

    def size(self, cycle: Cycle) -> float:
        """What vanishes on a Hopf curve; and for a doubled cycle, on the curve of doublings."""
        may_halve = self.collocation.may_halve(cycle)
        return min(cycle.amplitude, cycle.half_turn_difference() if may_halve else math.inf)

    def off_the_axis(self, cycle: Cycle) -> float:
        """The critical multiplier's angle from the real axis. A torus curve ends where it is 0."""
        return min(self.angle(cycle), math.pi - self.angle(cycle))

    def move_in_plane(self, a: CycleLocusPoint, b: CycleLocusPoint) -> float:
        """The scaled distance between their parameters."""
        return math.hypot(*(b.values - a.values) / self.plane.parameter_scales(b.values))

    def is_ending(self, a: CycleLocusPoint, b: CycleLocusPoint) -> bool:
        """Whether the step from a to b shows that the curve ends on another one just beyond.

        There its orbits' size goes to zero, or the squared angle of its critical pair.
        """
        unit = self.plane.parameter_scales(b.values).item(1)
        step = math.hypot(b.cycle.distance_to(a.cycle), (b.second - a.second) / unit)
        to_point = way_to_zero(self.size(a.cycle), self.size(b.cycle), step)
        return min(to_point, self._way_to_resonance(a, b, step)) < _FLAT_END

    def is_double(self, cycle: Cycle) -> bool:
        """Whether the critical pair is a double real multiplier, but for errors."""
        return self.kind in PAIR_KINDS and self.off_the_axis(cycle) ** 2 < SAME

    def is_resonant(self, a: CycleLocusPoint, b: CycleLocusPoint) -> bool:
        """Whether the pair has become so by closing in, and is not merely slow all along."""
        return (
            self.is_double(b.cycle)
            and self._way_to_resonance(a, b, self.move_in_plane(a, b)) < SHORT_OF_THE_END
        )

    def _way_to_resonance(self, a: CycleLocusPoint, b: CycleLocusPoint, step: float) -> float:
        if self.kind not in PAIR_KINDS:
            return math.inf
        return way_to_zero(self.off_the_axis(a.cycle) ** 2, self.off_the_axis(b.cycle) ** 2, step)

    def is_of_its_kind(self, cycle: Cycle) -> bool:
        return self.kind not in PAIR_KINDS or self.off_the_axis(cycle) > REAL_ANGLE


def first_point(locus: CycleLocus, guess: Cycle, second: float) -> CycleLocusPoint:
    """Solve for a stored orbit again. Any normal will do that changes both its size and p."""
    guess.tangent = guess.z - guess.z.mean(axis=(1, 2), keepdims=True)
    guess.tangent[-1] = 0.0
    guess.tangent[PARAMETER] = 0.37 * guess.scale[-1]
    first = locus.solve(guess, guess.z, second)
    if guess.norm(first.cycle.z - guess.z) > OTHER_ORBIT:
        raise Unsolved
    locus.keep_to_block_of(first.cycle)
    return first
