"""A curve of special cycles as a problem for the driver."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.closure import passes_start
from bifur.continuation.curves.cycle_locus import CycleLocus, CycleLocusPoint, Directions, Move
from bifur.continuation.driver import Problem, Rejected, StepLimits, Stuck
from bifur.continuation.orbits.collocation import FINE, Unsolved
from bifur.continuation.orbits.cycle import FIRST_AMPLITUDE, TRUSTED
from bifur.continuation.orbits.cycle_endings import SHORT_OF_THE_END, dying_variables
from bifur.continuation.orbits.cycle_problem import STRAY
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits.layout import PARAMETER
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import SAME, SINGULAR_REACH

# Ten times the differences that give the curve's direction.
_SHORTEST = 1e-4
# Of the longest step. Each point takes a dozen orbits, so a walk at this pace would take minutes.
_CRAWL = 0.03
# Those differences are too rough to steer by the bend, so steps grow evenly until one fails.
_STEP_FACTOR = 1.5
# In steps: how far the multiplier's level line may lie off the prediction.
_OFF_LINE = 0.15
# A period that has grown so much diverges, if the parameters have all but stopped meanwhile.
_LONG_PERIOD = 30


class _Base(NamedTuple):
    """The last point on a fresh mesh, and the directions there."""

    point: CycleLocusPoint
    directions: Directions


class CycleLocusProblem(Problem[CycleLocusPoint]):
    """One direction of such a curve."""

    def __init__(
        self, locus: CycleLocus, start: CycleLocusPoint, settings: Settings, direction: float
    ) -> None:
        limits = StepLimits(
            settings.max_step, _SHORTEST, SINGULAR_REACH, _CRAWL * settings.max_step
        )
        super().__init__(limits, [Stop.RANGE] * 4)
        self.locus, self.plane = locus, locus.plane
        self.points, self._direction = [start], direction
        self._base: _Base | None = None
        self._tangent: Move | None = None
        self._counted: int | None = None

    @property
    def count(self) -> int:
        return len(self.points)

    @property
    def last(self) -> CycleLocusPoint:
        return self.points[-1]

    def _based(self) -> _Base:
        if self._base is None:
            try:
                point, old = self.locus.remeshed(self.last, self._tangent)
                directions = self.locus.directions(point)
            except Unsolved:
                raise Stuck from None
            along, sign = directions.along, self._direction
            if old:
                unit = self.plane.parameter_scales(point.values)[1]
                overlap = point.cycle.dot(along.z, old.z) + along.second * old.second / unit**2
                sign = math.copysign(1.0, overlap)
            self._tangent = Move(sign * along.z, sign * along.second)
            self._base = _Base(point, directions._replace(along=self._tangent))
        return self._base

    def advance(self, room: int) -> tuple[CycleLocusPoint, float]:
        if self._counted is None:  # the other direction shares the count
            self._counted = self.locus.collocation.spent
        self.spent = self.locus.collocation.spent - self._counted
        if self.locus.is_double(self.last.cycle) or self.locus.size(self.last.cycle) < SAME:
            raise Stuck  # it lies on another curve, which a step would follow instead
        (cycle, second), directions = self._based()
        step = self.step = min(self.step, max(0.5 * self.locus.size(cycle), _SHORTEST))
        z, second = cycle.z + step * directions.along.z, second + step * directions.along.second
        new = self.locus.onto_curve(cycle, z, second, directions, _OFF_LINE * step)
        is_trusted = new.cycle.log_errors[self.locus.critical(new.cycle)] <= TRUSTED
        is_near = cycle.norm(new.cycle.z - z) < STRAY * step
        if not (is_trusted and is_near and self.locus.is_of_its_kind(new.cycle)):
            raise Rejected
        return new, _STEP_FACTOR

    def clearances(self, point: CycleLocusPoint) -> list[float]:
        values, ends = point.values, self.plane.ends
        scales = self.plane.parameter_scales(values)
        return [*(values - ends[:, 0]) / scales, *(ends[:, 1] - values) / scales]

    def on_wall(self, outside: CycleLocusPoint, wall: int) -> CycleLocusPoint:
        """The point on the wall, by the secant method, or as near as that gets."""
        side, axis = divmod(wall, 2)
        a, b, like = self.last, outside, outside.cycle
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
        first, scale = self.points[0], self.plane.parameter_scales(point.values)
        a, b = (complex(*(end.values - first.values) / scale) for end in (self.last, point))
        return first if passes_start(a, b, point.cycle.period / first.cycle.period) else None

    def accept(self, point: CycleLocusPoint) -> None:
        self.points.append(point)
        self._base = None

    def ending(self) -> Stop | None:
        a, b = self.points[-2:]
        # Smaller orbits have a multiplier that is too flat to follow.
        if self.locus.size(b.cycle) < FIRST_AMPLITUDE and self.locus.is_ending(a, b):
            return Stop.JOINED
        if self.locus.is_resonant(a, b) or dying_variables(
            self.locus.collocation, a.cycle, b.cycle
        ):
            return Stop.JOINED
        return Stop.PERIOD if self._diverges(a, b) else None

    def _diverges(self, a: CycleLocusPoint, b: CycleLocusPoint) -> bool:
        is_long = b.cycle.period > _LONG_PERIOD * self.points[0].cycle.period
        if not is_long or self.locus.collocation.imposed_period(b.cycle, b.cycle.value):
            return False
        e_folds = math.log(b.cycle.period / a.cycle.period)
        return self.locus.move_in_plane(a, b) < SHORT_OF_THE_END * e_folds

    def why_stuck(self) -> Stop:
        is_ending = self.count > 1 and self.locus.is_ending(*self.points[-2:])
        return Stop.JOINED if is_ending else Stop.STALLED

    def heads_along(self, change: Floats) -> bool:
        """Whether its first step changes the two parameters in this direction."""
        along, scales = (
            self._based().directions.along,
            self.plane.parameter_scales(self.last.values),
        )
        return bool(np.array([along.z[PARAMETER], along.second]) @ (change / scales**2) > 0)

    def evidence(self) -> Evidence:
        parts = []
        for cycle, second in self.points:  # a delay may depend on the second parameter
            self.plane.system.set_second(second)
            field, inputs, speeds, slack = self.locus.collocation.evidence([cycle.as_solved])
            parts.append((np.append(inputs, field.inputs[inputs.size :]), speeds, slack))
        return Evidence(field, *(np.vstack(column) for column in zip(*parts, strict=True)))

    def keep_only(self, count: int) -> None:
        del self.points[count:]
