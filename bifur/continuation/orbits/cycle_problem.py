"""A branch of cycles as a problem for the driver."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bifur.continuation.driver import Pace, Problem, Rejected
from bifur.continuation.orbits.collocation import FINE, ON_A_WALL, ROUGH, Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import Endings
from bifur.continuation.orbits.cycle_events import Watch, hides_a_crossing
from bifur.continuation.orbits.starts import Start
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits.layout import HIGH, LOW
from bifur.kernels.pace import FASTEST_GROWTH, ease_for
from bifur.results.stops import Stop

# Radians between successive tangents. A curved predictor allows more than for equilibria.
_MAX_BEND, _AIMED_BEND = 0.4, 0.15
# Of `max_step`. An orbit is dear, and its length counts the period too.
_LONGEST = 1.5
# A hundred times the accuracy of an orbit: a shorter step has no direction.
_SHORTEST = 100 * FINE
# Orbits often turn singular towards an end of the range, and fail this far before it.
_EDGE = 1e-5
# Below this, a step is taken whatever the multipliers do.
_RESOLVED_STEP = 1e-4
# Corners in the equations make a branch of discrete orbits rough on this scale.
_CORNER_STEP = 5e-3
# In units of `cycle_tolerance`: how far a change of mesh may move an orbit.
_MESH_JITTER = 30
# An orbit's true error may be this many times its estimate.
_ERROR_MARGIN = 10
# In steps: how far the corrector may move the prediction, on a smooth and on a rough branch.
_STRAY, _ROUGH_STRAY = 0.3, 3.0
# Below these, an amplitude and a multiplier's logarithm magnify the error that is left.
_SMALL_ORBIT, _NEARLY_SINGULAR = 0.1, 1 / 30
# Of the way to a point where the branch ends, so that a poor estimate still stops short of it.
_SHARE_OF_THE_WAY = 0.6
# Two solutions for one orbit agree so well in period, and in their scaled extremes.
_SAME_PERIOD, _SAME_EXTREMES = 1e-5, 1e-4


class _Bound(NamedTuple):
    """A wall for one extreme of one coordinate. The inside is above it for the row LOW."""

    row: int
    variable: int
    level: float
    stop: Stop

    def height(self, cycle: Cycle) -> float:
        above = cycle.report.item(self.row, self.variable) - self.level
        return above if self.row == LOW else -above


def _bounds_of(collocation: Collocation) -> list[_Bound]:
    """A logarithm needs no wall at zero."""
    system, bounds = collocation.face.system, []
    for k, (i, sign) in enumerate(zip(collocation.face.present, collocation.signs, strict=True)):
        index = system.kept[i]
        for row, wall in (LOW, system.lower[index]), (HIGH, system.upper[index]):
            can_meet = math.isfinite(wall) and (not sign or sign * wall > 0)
            if can_meet and system.names[i] not in system.angles:
                side = row if sign >= 0 else LOW + HIGH - row
                level = math.log(abs(wall)) if sign else wall
                bounds.append(_Bound(side, k, level, Stop.BOUNDS if wall else Stop.ORTHANT))
    return bounds


def _ease_after(iterations: int) -> float:
    """From a good prediction, Newton's method needs three."""
    return FASTEST_GROWTH if iterations <= 3 else 1.2 if iterations == 4 else 0.8


class CycleProblem(Problem[Cycle]):
    """Afterwards: the orbits in `path`, their events in `watch`, and what they met in `endings`.

    `lingers` tells whether an orbit passes close to a saddle.
    """

    def __init__(self, start: Start, lingers: Callable[[Cycle], bool], direction: float) -> None:
        self.start, self.collocation, first = start, start.collocation, start.first
        self.settings, self.system = self.collocation.settings, self.collocation.face.system
        self._bounds = _bounds_of(self.collocation)
        walls = [Stop.RANGE, Stop.RANGE, *(bound.stop for bound in self._bounds)]
        super().__init__(Pace(_LONGEST * self.settings.max_step, _SHORTEST, _EDGE), walls)
        self.step /= _LONGEST
        if start.origin:
            self.step = min(self.step, first.distance_to(start.origin))
        self.path = [dataclasses.replace(first, tangent=direction * first.tangent)]
        self._lengths: list[float] = []
        self.watch = Watch(self.collocation)
        self.watch.look(self.path)
        self.endings = Endings(start, self.path, self._lengths, self.watch, lingers)
        self._has_corners = self.collocation.field.code.has_corners
        self.retry()

    @property
    def count(self) -> int:
        return len(self.path)

    @property
    def last(self) -> Cycle:
        return self.path[-1]

    def retry(self) -> None:
        self._curvature = np.zeros_like(self.last.z)

    def advance(self, room: int) -> tuple[Cycle, float]:
        a, collocation = self.last, self.collocation
        step = self.step = min(self.step, _SHARE_OF_THE_WAY * self.endings.distance_left())
        widths, tolerance = collocation.next_mesh(a), self._tolerance_after(a)
        z, tangent, curvature = a.on(widths, a.z, a.tangent, self._curvature)
        guess = z + step * (tangent + (0.5 * step) * curvature)
        b = collocation.solve(widths, guess, tangent, a, tolerance, 6 if self._has_corners else 2)
        change = b.tangent - tangent
        bend = a.norm(change)
        jitter = _MESH_JITTER * self.settings.cycle_tolerance
        is_rough = step < (_CORNER_STEP if self._has_corners else jitter)
        reach = (_ROUGH_STRAY if is_rough else _STRAY) * step + _ERROR_MARGIN * a.error
        if a.norm(b.z - guess) > reach or not (is_rough or self._is_resolved(b, bend)):
            raise Rejected
        refined = collocation.refined(b, tolerance=tolerance)
        self._curvature = b.on(refined.widths, change * (0.0 if is_rough else 1 / step))[0]
        ease = min(ease_for(bend, _AIMED_BEND), _ease_after(b.iterations))
        return refined, FASTEST_GROWTH if is_rough else ease

    def _tolerance_after(self, a: Cycle) -> float:
        size = min([a.amplitude, *self.endings.halves[-1:]])
        nearest = min(map(abs, a.logs[: self.collocation.size - 1]))
        share = min(1.0, size / _SMALL_ORBIT) * min(1.0, nearest / _NEARLY_SINGULAR)
        return max(ROUGH * share, FINE)

    def _is_resolved(self, b: Cycle, bend: float) -> bool:
        return not bend > _MAX_BEND and not (
            self.step > _RESOLVED_STEP and hides_a_crossing(self.path, self._lengths, b, self.step)
        )

    def clearances(self, point: Cycle) -> list[float]:
        (low, high), value, scale = self.system.span, point.value, point.scale.tolist()
        margin = _ERROR_MARGIN * point.error
        bounds = (bound.height(point) / scale[bound.variable] + margin for bound in self._bounds)
        return [(value - low) / scale[-1], (high - value) / scale[-1], *bounds]

    def on_wall(self, outside: Cycle, wall: int) -> Cycle | None:
        if self.walls[wall] is not Stop.RANGE:
            height = self._bounds[wall - 2].height
            return self.collocation.between(self.last, outside, height, ON_A_WALL)[1]
        if self.clearances(self.last)[wall] < 0:
            return None
        return self.collocation.at_value(self.last, outside, self.system.span[wall])

    def start_within(self, point: Cycle) -> Cycle | None:
        """Only a branch that was entered in its middle can come back to its start."""
        first = self.path[0]
        before, after = ((end.value - first.value) * first.slope for end in (self.last, point))
        if self.start.origin is not None or not before < 0 <= after:
            return None
        try:
            again = self.collocation.at_value(self.last, point, first.value)
        except Unsolved:
            return None
        m = self.collocation.size
        gaps = (again.report - first.report)[[LOW, HIGH], :m] / first.scale[:m]
        is_as_long = abs(again.period / first.period - 1) < _SAME_PERIOD
        return again if is_as_long and np.abs(gaps).max() < _SAME_EXTREMES else None

    def accept(self, point: Cycle) -> None:
        self.path.append(point)
        self._lengths.append(self.step)
        self.watch.look(self.path)

    def ending(self) -> Stop | None:
        return self.endings.test()

    def why_stuck(self) -> Stop:
        return self.endings.why_stuck()

    def evidence(self) -> Evidence:
        return self.collocation.evidence(self.path)

    def keep_only(self, count: int) -> None:
        del self.path[count:]
        self.watch.events = [event for event in self.watch.events if event.cycle in self.path]
        self.endings.meeting = None
