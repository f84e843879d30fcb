"""A curve of special cycles as a problem for the driver."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curves.chart import SINGULAR_EDGE
from bifur.continuation.curves.cycle_locus import CycleLocus, CycleLocusPoint, Directions, Move
from bifur.continuation.driver import Pace, Problem, Rejected, Stuck
from bifur.continuation.orbits.collocation import FINE, Unsolved
from bifur.continuation.orbits.cycle import TRUSTED
from bifur.continuation.orbits.cycle_endings import dying_variables
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits.layout import PARAMETER
from bifur.results.kinds import PAIR_KINDS
from bifur.results.settings import Settings
from bifur.results.stops import Stop

# Ten times the differences that give the curve's direction.
_SHORTEST = 1e-4
# Of the longest step. Each point takes a dozen orbits, so a walk at this pace would take minutes.
_CRAWL = 0.03
# Those differences are too rough to steer by the bend, so steps grow evenly until one fails.
_EASE = 1.5
# In steps: how far the multiplier's level line may lie off the prediction, and the orbit in all.
_OFF_LINE, _STRAY = 0.15, 0.3
# A curve of small cycles ends on a Hopf curve, where its multiplier is too flat to follow. It has
# met it at the first amplitude; or at the second, if it can go no further.
_AT_HOPF, _NEAR_HOPF = 2e-3, 0.03
# In radians. A torus curve meets one of folds or doublings, where its pair turns real.
_RESONANT = 0.05
# A period that has grown so much is on its way to a connecting orbit.
_LONG_PERIOD = 30
# The start is on a step if the way through it is only this much longer, and the periods so alike.
_DETOUR, _SAME_PERIOD = 1.05, 0.1


class _Base(NamedTuple):
    """The last point on a fresh mesh, and the directions there."""

    spot: CycleLocusPoint
    directions: Directions


class CycleLocusProblem(Problem[CycleLocusPoint]):
    def __init__(
        self, locus: CycleLocus, start: CycleLocusPoint, settings: Settings, direction: float
    ) -> None:
        pace = Pace(settings.max_step, _SHORTEST, SINGULAR_EDGE, _CRAWL * settings.max_step)
        super().__init__(pace, [Stop.RANGE] * 4)
        self.locus, self.plane, self.spots, self._direction = locus, locus.plane, [start], direction
        self._base: _Base | None = None
        self._heading: Move | None = None
        self._counted: int | None = None

    @property
    def count(self) -> int:
        return len(self.spots)

    @property
    def last(self) -> CycleLocusPoint:
        return self.spots[-1]

    def _based(self) -> _Base:
        if self._base is None:
            try:
                spot, old = self.locus.remeshed(self.last, self._heading)
                directions = self.locus.directions(spot)
            except Unsolved:
                raise Stuck from None
            along, sign = directions.along, self._direction
            if old:
                unit = self.plane.parameter_scales(spot.values)[1]
                overlap = spot.cycle.dot(along.z, old.z) + along.second * old.second / unit**2
                sign = math.copysign(1.0, overlap)
            self._heading = Move(sign * along.z, sign * along.second)
            self._base = _Base(spot, directions._replace(along=self._heading))
        return self._base

    def advance(self, room: int) -> tuple[CycleLocusPoint, float]:
        if self._counted is None:  # the other direction shares the count
            self._counted = self.locus.collocation.spent
        self.spent = self.locus.collocation.spent - self._counted
        (cycle, second), directions = self._based()
        step = self.step = min(self.step, max(0.5 * self.locus.size(cycle), _SHORTEST))
        z, second = cycle.z + step * directions.along.z, second + step * directions.along.second
        new = self.locus.onto_curve(cycle, z, second, directions, _OFF_LINE * step)
        if not (
            self.locus.is_of_its_kind(new.cycle) and cycle.norm(new.cycle.z - z) < _STRAY * step
        ):
            raise Rejected
        return new, _EASE

    def clearances(self, point: CycleLocusPoint) -> list[float]:
        values, ends = point.values, self.plane.ends
        scales = self.plane.parameter_scales(values)
        return [*(values - ends[:, 0]) / scales, *(ends[:, 1] - values) / scales]

    def on_wall(self, outside: CycleLocusPoint, wall: int) -> CycleLocusPoint:
        """By the secant method, as far as it gets."""
        (side, axis), a, b, like = divmod(wall, 2), self.last, outside, outside.cycle
        for _ in range(4):
            if abs(self.clearances(b)[wall]) < FINE:
                break
            s = (self.plane.ends[axis, side] - a.values[axis]) / (b.values - a.values)[axis]
            start = a.cycle.on(like.widths)[0]
            z, second = start + s * (b.cycle.z - start), a.second + s * (b.second - a.second)
            try:
                a, b = b, self.locus.onto_curve(like, z, second, self._based().directions, 1.0)
            except Unsolved:
                break
        return b

    def start_within(self, point: CycleLocusPoint) -> CycleLocusPoint | None:
        first, scale = self.spots[0], self.plane.parameter_scales(point.values)
        a, b = ((end.values - first.values) / scale for end in (self.last, point))
        is_on_the_way = np.linalg.norm(a) + np.linalg.norm(b) < _DETOUR * np.linalg.norm(b - a)
        is_as_long = abs(point.cycle.period / first.cycle.period - 1) < _SAME_PERIOD
        return first if is_on_the_way and is_as_long else None

    def accept(self, point: CycleLocusPoint) -> None:
        self.spots.append(point)
        self._base = None

    def ending(self) -> Stop | None:
        a, b = (spot.cycle for spot in self.spots[-2:])
        if self.locus.size(b) < min(self.locus.size(a), _AT_HOPF):
            return Stop.JOINED
        if dying_variables(self.locus.collocation, a, b):
            return Stop.JOINED
        is_long = (
            not self.locus.collocation.dynamics.is_driven
            and b.period > _LONG_PERIOD * self.spots[0].cycle.period
        )
        return Stop.PERIOD if is_long or b.doubts[self.locus.critical(b)] > TRUSTED else None

    def why_stuck(self) -> Stop:
        cycle = self.last.cycle
        is_resonant = self.locus.kind in PAIR_KINDS and self.locus.off_the_axis(cycle) < _RESONANT
        return Stop.JOINED if is_resonant or self.locus.size(cycle) < _NEAR_HOPF else Stop.STALLED

    def heads_along(self, change: Floats) -> bool:
        """Whether its first step changes the two parameters in this direction."""
        along, scales = (
            self._based().directions.along,
            self.plane.parameter_scales(self.last.values),
        )
        return bool(np.array([along.z[PARAMETER], along.second]) @ (change / scales**2) > 0)

    def evidence(self) -> Evidence:
        parts = []
        for cycle, second in self.spots:  # a delay may depend on the second parameter
            self.plane.system.set_second(second)
            field, inputs, speeds, slack = self.locus.collocation.evidence([cycle])
            parts.append((np.append(inputs, field.inputs[inputs.size :]), speeds, slack))
        return Evidence(field, *(np.vstack(column) for column in zip(*parts, strict=True)))

    def keep_only(self, count: int) -> None:
        del self.spots[count:]
