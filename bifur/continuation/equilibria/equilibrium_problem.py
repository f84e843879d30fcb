"""A curve of equilibria as a problem for the driver. The kernel takes the steps that are plain."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.driver import Problem, Rejected, StepLimits, Stuck
from bifur.continuation.equilibria.corners import is_at_jump, is_near_hole, past_corner
from bifur.continuation.equilibria.crossing import Crossing, locate_crossing
from bifur.continuation.equilibria.curve import Seed, mark_critical
from bifur.continuation.equilibria.detection import BLUR
from bifur.continuation.residuals import Evidence
from bifur.kernels import newton, stepping
from bifur.kernels.samples import GROWTH, NOISE, POINT, TANGENT
from bifur.kernels.segments import CUBIC_ERROR, SAME_POINT
from bifur.kernels.step_control import SHRINK
from bifur.kernels.walls import WALL_SLACK, land, put_on_wall
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import HALF_THE_DIGITS, LOCATED, NEWTON, ROUNDING, SAME, SINGULAR_REACH

# Most curves need no more points; the buffer doubles for the others.
_FIRST_ROOM = 256
# Python sees Ctrl-C only between calls. This much work takes about a third of a second.
_WORK_PER_CALL = 1e8
# Of the longest step: the least with which to leave a located point, however close it came.
_LEAVING_STEP = 0.01


class NextPoint(NamedTuple):
    """A sample, and what is special about it."""

    sample: Floats
    orientation: float
    is_crossing: bool = False
    is_leap: bool = False  # over a stretch that cannot be resolved
    replaces_last: bool = False


class EquilibriumProblem(Problem[NextPoint]):
    """One direction of a branch.

    It leaves `samples`, and the indices of those that are `crossings` or follow one of the `leaps`.
    """

    def __init__(self, seed: Seed, settings: Settings, direction: float) -> None:
        self.face, self.field = seed.face, seed.face.field
        assert seed.face.walls is not None
        self.own_walls = seed.face.walls.facing(seed.sample[POINT])
        limits = StepLimits(
            settings.max_step, NEWTON, SAME, crawl=SAME, slack=WALL_SLACK, shrink=SHRINK
        )
        super().__init__(limits, self.own_walls.stops)
        self._buffer = np.empty((min(_FIRST_ROOM, settings.max_points), *seed.sample.shape))
        self._buffer[0] = seed.sample
        self._buffer[0, TANGENT] *= direction
        self._count, self._orientation = 1, seed.orientation * direction
        self._outcome, self._obstacle = stepping.FULL, Stop.STALLED
        self.crossings: list[int] = []
        self.leaps: list[int] = []

    @property
    def samples(self) -> Floats:
        return self._buffer[: self._count]

    @property
    def count(self) -> int:
        return self._count

    @property
    def last(self) -> NextPoint:
        return NextPoint(self._buffer[self._count - 1], self._orientation)

    @property
    def _here(self) -> Floats:
        return self._buffer[self._count - 1, POINT]

    def _trace(self, target: Floats, most: int) -> None:
        buffer = self._buffer[: self._count + most]
        self._outcome, self._count, self.step, self._orientation = stepping.trace(
            self.face.equations, self.face.blocks, self.own_walls.rows, buffer, self._count,
            target, self.step, self.limits.longest, self._orientation,
        )  # fmt: skip
        self.face.raise_pending()

    def advance(self, room: int) -> tuple[NextPoint, float]:
        if self._count == len(self._buffer):
            self._buffer = np.concatenate([self._buffer, self._buffer[:room]])
        self._obstacle = Stop.STALLED
        self._trace(stepping.NO_TARGET, 1 + int(_WORK_PER_CALL / self.face.work_per_point))
        if self._outcome == stepping.FULL:
            self._count -= 1
        elif self._outcome == stepping.CROSSED:
            return self._cross(), 1.0
        elif self._outcome == stepping.STALLED:
            return self._turn_corner(), 1.0
        elif self._outcome == newton.UNDEFINED:
            self._obstacle = Stop.UNDEFINED
            raise Stuck
        return NextPoint(self._buffer[self._count], self._orientation), 1.0

    def _reach(self, target: Floats) -> None:
        """Walk up to a finished sample. Whatever comes first is met again by the next step."""
        self.step = self.field.distance(self._here, target[POINT])
        self._trace(target, len(self._buffer))
        is_back = (
            self._outcome == stepping.CLOSED
            and (self._buffer[self._count, POINT] == target[POINT]).all()
        )
        if not (self._outcome == stepping.ARRIVED or is_back):
            self.step = max(self.step, SAME)
            raise Rejected

    def _arrive(self, sample: Floats, *, flips: bool = False) -> NextPoint:
        """Walk to a located point. The orientation flips where two curves of this face cross."""
        face, under = self.face, self.face.face_under(sample[POINT])
        is_crossing = flips or (under is not face and self._has_just_vanished(sample))
        if is_crossing:
            under.project(sample[POINT])
        if not face.fill_spectrum(sample):
            self._obstacle = Stop.STALLED if flips else Stop.UNDEFINED
            raise Rejected
        if flips and face.feels_forcing:
            # The other curve may solve the frozen equations only.
            is_crossing = bool((abs(sample[GROWTH, :-1]) < BLUR * sample[NOISE, :-1]).any())
        if is_crossing:
            mark_critical(sample)
        is_here = self.field.distance(self._here, sample[POINT]) < self.limits.shortest
        if not is_here:
            self._reach(sample)
        self.step = max(self.step, _LEAVING_STEP * self.limits.longest)
        orientation = -self._orientation if flips else self._orientation
        return NextPoint(sample, orientation, is_crossing, replaces_last=is_here)

    def _has_just_vanished(self, sample: Floats) -> bool:
        """Whether this step has reached another face. A population may be tiny without that."""
        face, u = self.face, sample[POINT]
        return face.face_under(u) is not face.face_under(self._here) or not all(
            u[i] for i in face.present
        )

    def _cross(self) -> NextPoint:
        beyond = self._buffer[self._count]
        crossing = locate_crossing(self.face, self.last.sample, beyond)
        if crossing is None and self.step < SINGULAR_REACH:
            return self._leap(beyond, -self._orientation)
        if crossing is None or not self._is_true(crossing):
            raise Rejected
        u, walls = crossing.sample[POINT], self.own_walls
        for row, gap in zip(walls.rows, walls.clearances(self.face.equations, u, u), strict=True):
            if abs(gap) < NEWTON:  # the wall passes through the crossing
                put_on_wall(self.face.equations, row, u, u)
        if not self._is_inside(crossing.sample):
            raise Rejected
        return self._arrive(crossing.sample, flips=True)

    def _is_true(self, crossing: Crossing) -> bool:
        """Whether no step can tell the curves apart. They miss each other by the gap's root."""
        is_unresolvable = self.step < SAME_POINT and crossing.gap**0.5 < 100 * self.step
        return crossing.gap < ROUNDING or is_unresolvable

    def _turn_corner(self) -> NextPoint:
        if self.field.code.has_corners:
            if is_at_jump(self.face, self.last.sample):
                self._obstacle = Stop.JUMP
                raise Stuck
            seed = past_corner(self.face, self.last.sample)
            if seed and self._is_inside(seed.sample):
                return self._leap(seed.sample, seed.orientation)
        raise Stuck

    def _leap(self, sample: Floats, orientation: float) -> NextPoint:
        if self._is_inside(sample):
            if not self.face.fill_spectrum(sample):
                self._obstacle = Stop.UNDEFINED
                raise Stuck
            self.step = max(self.step, SAME)
        return NextPoint(sample, orientation, is_leap=True)

    def _is_inside(self, sample: Floats) -> bool:
        return min(self.clearances(NextPoint(sample, 0.0))) >= -WALL_SLACK

    def clearances(self, point: NextPoint) -> list[float]:
        return self.own_walls.clearances(self.face.equations, point.sample[POINT], self._here)

    def on_wall(self, outside: NextPoint, wall: int) -> NextPoint | None:
        last, row = self.last, self.own_walls.rows[wall]
        if self.walls[wall] is not Stop.RANGE and self.clearances(outside)[wall] > -LOCATED:
            slopes = (self._slope_across(wall, end.sample) for end in (last, outside))
            if max(map(abs, slopes)) < HALF_THE_DIGITS:  # only rounding crossed it, so it gives way
                row[-1] += LOCATED * abs(row[:-1]).dot(self.field.scale(self._here))
                raise Rejected
        if self.clearances(last)[wall] > WALL_SLACK:
            point = self._land(row, last.sample, outside.sample)
        elif self.step > SAME_POINT and self._slope_across(wall, last.sample) > HALF_THE_DIGITS:
            raise Rejected  # it goes in before it comes out
        else:
            point = None
        if self.walls[wall] is None:
            row *= -1
        return point

    def _slope_across(self, wall: int, sample: Floats) -> float:
        return self.own_walls.slope(wall, sample[TANGENT], self.field.scale(self._here))

    def heads_for(self, wall: int) -> bool:
        return self._slope_across(wall, self.last.sample) < HALF_THE_DIGITS

    def _land(self, row: Floats, a: Floats, b: Floats) -> NextPoint:
        sample, step = self.face.new_sample(), self.step
        s, stray = land(self.face.equations, row, a, b, sample)
        # If it fails, the next step ends just short of the wall.
        self.step *= 2 * max(s, _LEAVING_STEP)
        if stray < CUBIC_ERROR * step and self._is_inside(sample):
            return self._arrive(sample)
        self._obstacle = Stop.STALLED if self.face.fill_spectrum(sample) else Stop.UNDEFINED
        raise Rejected

    def start_within(self, point: NextPoint) -> NextPoint | None:
        if self._outcome != stepping.CLOSED:
            return None
        self._reach(first := self._buffer[0].copy())
        return NextPoint(first, self._orientation)

    def accept(self, point: NextPoint) -> None:
        if not point.replaces_last:
            self._count += 1
        index = self._count - 1
        self._buffer[index], self._orientation = point.sample, point.orientation
        if point.is_crossing and index not in self.crossings:
            self.crossings.append(index)
        if point.is_leap:
            self.leaps.append(index)

    def ending(self) -> Stop | None:
        return Stop.UNBOUNDED if self._outcome == stepping.RAN_AWAY else None

    def why_stuck(self) -> Stop:
        is_hole = self._obstacle is Stop.STALLED and is_near_hole(self.face, self._here)
        return Stop.UNDEFINED if is_hole else self._obstacle

    def evidence(self) -> Evidence:
        return Evidence(self.field, self.samples[:, POINT].copy())

    def keep_only(self, count: int) -> None:
        self._count = count
        self.crossings = [k for k in self.crossings if k < count]
        self.leaps = [k for k in self.leaps if k < count]
