"""A curve of special equilibria as a problem for the driver, on the stepping kernel."""

from collections import deque
from functools import partial

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curves.chart import Chart, LocusPoint, ParameterPlane, Step
from bifur.continuation.curves.conditions import Condition
from bifur.continuation.curves.locus import Locus
from bifur.continuation.driver import Problem, StepLimits, Stuck, walk_both_ways
from bifur.continuation.equilibria.corners import is_near_hole
from bifur.continuation.residuals import Evidence
from bifur.kernels import newton, stepping
from bifur.kernels.samples import POINT, TANGENT
from bifur.kernels.spectrum import NO_SPECTRUM
from bifur.kernels.walls import WALL_SLACK, land, put_on_wall
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import HALF_THE_DIGITS, NEWTON, SINGULAR_REACH, UNBOUNDED

# Few enough that the scales and borders of a chart's first point still fit its last.
_STEPS_PER_CHART = 8
# Of `max_step`. No spectrum steers these steps, and regions are drawn with their chords.
_LONGEST = 0.4


def follow_locus(
    plane: ParameterPlane, condition: Condition, seed: LocusPoint, settings: Settings
) -> Locus | None:
    """The whole curve through a seed, or None if that is singular.

    The seed's tangent is along the parameter that its slice held.
    """
    across = np.where(seed.tangent[-2:] == 0, plane.parameter_scales(seed.values), 0.0)
    chart = Chart(plane, condition, seed, across)
    sample, orientation = chart.first_sample(seed.tangent)
    if not orientation or plane.distance(seed.xpq, chart.point_of(sample).xpq) > SINGULAR_REACH:
        return None
    problem_for = partial(LocusProblem, Step(chart, sample, sample), across, settings)
    behind, ahead, ends = walk_both_ways(problem_for, settings.max_points)
    plane.raise_pending()
    steps = [step.reversed() for step in reversed(behind.steps)] + ahead.steps
    return Locus(plane, condition, steps, ends) if steps else None


class LocusProblem(Problem[Step]):
    """One direction of a curve. Its points are the ends of steps, taken a chart at a time."""

    def __init__(self, start: Step, across: Floats, settings: Settings, direction: float) -> None:
        self.plane, self.condition = start.chart.plane, start.chart.condition
        self._start = start if direction > 0 else start.reversed()
        self._across, self._own_walls = across, start.chart.walls()
        longest = _LONGEST * settings.max_step
        limits = StepLimits(longest, NEWTON, SINGULAR_REACH, NEWTON, WALL_SLACK)
        super().__init__(limits, self._own_walls.stops)
        self.steps: list[Step] = []
        self._ahead: deque[Step] = deque()
        self._obstacle: Stop | None = None

    @property
    def count(self) -> int:
        return len(self.steps) + 1

    @property
    def last(self) -> Step:
        return self.steps[-1] if self.steps else self._start

    def advance(self, room: int) -> tuple[Step, float]:
        if not (self._ahead or self._obstacle):
            self._run_chart()
        if not self._ahead:
            raise Stuck
        return self._ahead.popleft(), 1.0

    def _new_chart(self, point: LocusPoint) -> Chart:
        scales = self.plane.parameter_scales(point.values)
        normal = (point.tangent[-2:] / scales)[::-1] * (1, -1)
        if (length := np.linalg.norm(normal)) > HALF_THE_DIGITS:
            self._across = scales * normal / length
        return Chart(self.plane, self.condition, point, self._across)

    def _run_chart(self) -> None:
        chart = self._new_chart(point := self.last.end)
        first, orientation = chart.first_sample(point.tangent)
        samples, count = np.zeros((_STEPS_PER_CHART + 1, *first.shape)), 1
        samples[0], outcome = first, stepping.FULL if orientation else stepping.STALLED
        failures = stepping.STALLED, newton.UNDEFINED
        while count < len(samples) and outcome not in (*failures, stepping.LEFT):
            outcome, count, self.step, orientation = stepping.trace(
                chart.equations, NO_SPECTRUM, self._own_walls.rows, samples, count,
                stepping.NO_TARGET, self.step, self.limits.longest, orientation,
            )  # fmt: skip
            if outcome not in (stepping.FULL, *failures):
                # Curves cross at points of codimension two, which are found afterwards.
                count, orientation = count + 1, 0.0
        if outcome in failures:
            self._obstacle = Stop.STALLED
        is_crossing = self.condition.sort == "crossing"
        # Moore's slack is rounding error while two branches cross.
        if is_crossing and (np.abs(samples[:count, POINT, -2]) > HALF_THE_DIGITS).any():
            self._obstacle = Stop.JOINED  # the crossing was an isolated one
        else:
            self._ahead.extend(Step(chart, samples[k], samples[k + 1]) for k in range(count - 1))

    def clearances(self, point: Step) -> list[float]:
        return self._own_walls.clearances(point.chart.equations, point.b[POINT], point.a[POINT])

    def on_wall(self, outside: Step, wall: int) -> Step | None:
        (chart, a, b), row, end = outside, self._own_walls.rows[wall], outside.chart.new_sample()
        s, _ = land(chart.equations, row, a, b, end)
        rough = chart.interpolate(a, b, s)
        if (
            not self.plane.distance(chart.point_of(rough).xpq, chart.point_of(end).xpq)
            < SINGULAR_REACH
        ):
            put_on_wall(chart.equations, row, (end := rough)[POINT], a[POINT])
        step = Step(chart, a, end)
        is_there = self.plane.distance(step.start.xpq, step.end.xpq) < self.limits.shortest
        return None if is_there else step

    def start_within(self, point: Step) -> Step | None:
        start = self._start.end
        s = Locus(self.plane, self.condition, [point]).position_of(start)
        if s is None:
            return None
        end = point.chart.interpolate(point.a, point.b, s)
        end[POINT, point.chart.columns] = start.xpq
        return point._replace(b=end)

    def accept(self, point: Step) -> None:
        self.steps.append(point)

    def ending(self) -> Stop | None:
        is_far = self.plane.system.is_far(self.last.b[POINT, : self.plane.field.size], UNBOUNDED)
        return Stop.UNBOUNDED if is_far else None

    def heads_for(self, wall: int) -> bool:
        chart, _, sample = self.last
        scale = np.ones(chart.width)
        scale[chart.columns] = self.plane.scale(self.last.end.xpq)
        return self._own_walls.slope(wall, sample[TANGENT], scale) < HALF_THE_DIGITS

    def why_stuck(self) -> Stop:
        if self._obstacle is Stop.JOINED:
            return Stop.JOINED
        face = self.plane.faces.holding(self.condition.present)
        self.plane.raise_pending()
        is_hole = is_near_hole(face, self.plane.go_to(self.last.end.xpq))
        return Stop.UNDEFINED if is_hole else Stop.STALLED

    def evidence(self) -> Evidence:
        rows = np.array([step.end.xpq for step in (self._start, *self.steps)])
        return Evidence(self.plane.field, self.plane.inputs(rows[:, :-1], rows[:, -1]))

    def keep_only(self, count: int) -> None:
        del self.steps[count - 1 :]
