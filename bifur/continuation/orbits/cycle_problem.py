"""Following a branch of cycles in one direction, until it ends."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bifur.continuation.orbits.collocation import FINE, ROUGH, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent, Watch, hides_a_crossing
from bifur.continuation.orbits.starts import Start
from bifur.kernels.orbits.layout import HIGH, LOW
from bifur.results.stops import Stop

# Radians between successive tangents.
_MAX_BEND, _AIMED_BEND = 0.4, 0.15
_MIN_STEP = 1e-8
# Below this, a step is taken whatever the multipliers do.
_RESOLVED_STEP = 1e-4
# Corners in the equations make a branch of discrete orbits rough on this scale.
_CORNER_STEP = 5e-3
# Relative to its floor, a population that never exceeds this has died out.
EXTINCT = 1e-7


class CycleWalk:
    """After `run`, `path` has the orbits, and `ending` says how it met another branch.

    `lingers` tells whether an orbit passes close to a saddle.
    """

    def __init__(self, start: Start, direction: float, lingers: Callable[[Cycle], bool]) -> None:
        self.start, self.problem, self.lingers = start, start.problem, lingers
        self.settings, self.system = start.problem.settings, start.problem.face.system
        first = start.first
        self.path = [
            Cycle(
                first.widths,
                first.z,
                direction * first.tangent,
                first.report,
                first.shares,
                first.multipliers,
                first.logs,
                first.doubt,
            )
        ]
        self.lengths: list[float] = []
        self.watch = Watch(start.problem)
        self.watch.look(self.path)
        self.ending = ""  # "hopf", "halving", "face" or "turn"
        gap = first.norm(first.z - start.origin.on(first.widths)[0]) if start.origin else math.inf
        self.step = min(gap, 0.2 * self.settings.max_step)
        self.curvature = np.zeros_like(first.z)
        self.shortest = first.period
        self.halves = [first.half_turn_difference()] if start.is_doubled or not start.origin else []
        self.level_steps, self.has_corners = 0, start.problem.field.code.has_corners
        self.limits = self._limits()

    def _limits(self) -> list[tuple[int, int, float, Stop]]:
        """Row of the report, variable, wall and stop. A logarithm needs no wall at zero."""
        system, limits = self.system, []
        for k, i in enumerate(self.problem.face.present):
            index, sign = system.kept[i], self.problem.signs[k]
            for row, wall in (LOW, system.lower[index]), (HIGH, system.upper[index]):
                if (
                    math.isfinite(wall)
                    and system.names[i] not in system.angles
                    and (not sign or sign * wall > 0)
                ):
                    side = row if sign >= 0 else LOW + HIGH - row
                    limits.append(
                        (
                            side,
                            k,
                            math.log(abs(wall)) if sign else wall,
                            Stop.BOUNDS if wall else Stop.ORTHANT,
                        )
                    )
        return limits

    def run(self) -> Stop:
        low, high = self.system.span
        if not low <= self.path[0].value <= high:
            return Stop.RANGE
        while len(self.path) < self.settings.max_points:
            try:
                b, stop = self._clipped(self._advance())
            except Unsolved:
                self.step *= 0.4
                self.curvature = np.zeros_like(self.path[-1].z)
                if self.step < _MIN_STEP:
                    return self._give_up()
                continue
            self.path.append(b)
            self.watch.look(self.path)
            if stop := stop or self._ending():
                return stop
        return Stop.TOO_LONG

    def _advance(self) -> Cycle:
        a, problem = self.path[-1], self.problem
        step = self.step = self._limited(a)
        widths = problem.next_mesh(a)
        z, tangent, curvature = a.on(widths, a.z, a.tangent, self.curvature)
        guess = z + step * (tangent + (0.5 * step) * curvature)
        tolerance = ROUGH * min(1.0, 10 * a.amplitude, 10 * self.halves[-1] if self.halves else 1.0)
        # With a multiplier near 1, the tangent magnifies what error is left.
        tolerance = max(tolerance * min(1.0, 30 * min(map(abs, a.logs[: problem.size - 1]))), FINE)
        b = problem.solve(widths, guess, tangent, a, tolerance, 6 if self.has_corners else 2)
        change = b.tangent - tangent
        bend, iterations = a.norm(change), b.iterations
        # A change of mesh moves the orbit a little, however short the step.
        is_tiny = step < (_CORNER_STEP if self.has_corners else 30 * self.settings.cycle_tolerance)
        if (bend > _MAX_BEND and not is_tiny) or a.norm(b.z - guess) > (
            3 if is_tiny else 0.3
        ) * step + 10 * a.error:
            raise Unsolved
        if (
            step > _RESOLVED_STEP
            and not is_tiny
            and hides_a_crossing(self.path, self.lengths, b, step)
        ):
            raise Unsolved
        refined = problem.refined(b, tolerance=tolerance)
        self.curvature = b.on(refined.widths, change * (0.0 if is_tiny else 1 / step))[0]
        self.lengths.append(step)
        growth = min(
            2.0,
            _AIMED_BEND / (bend + 1e-9),
            2.0 if iterations <= 3 else 1.2 if iterations == 4 else 0.8,
        )
        self.step = min(1.5 * self.settings.max_step, step * (2.0 if is_tiny else growth))
        return refined

    def _limited(self, a: Cycle) -> float:
        """Stepping through a Hopf point or a period halving would retrace the branch."""
        step = self.step
        if len(self.path) > 1 and a.amplitude < self.path[-2].amplitude:
            shrinking = (self.path[-2].amplitude - a.amplitude) / self.lengths[-1]
            step = min(step, 0.6 * a.amplitude / shrinking)
        if len(self.halves) > 1 and self.halves[-1] < self.halves[-2]:
            step = min(
                step, 0.6 * self.halves[-1] * self.lengths[-1] / (self.halves[-2] - self.halves[-1])
            )
        return step

    def _clipped(self, b: Cycle) -> tuple[Cycle, Stop | None]:
        a, stop = self.path[-1], None
        for row, k, wall, reason in self.limits:
            side = 1 if row == LOW else -1
            if side * (b.report[row, k] - wall) < -10 * b.error * b.scale[k]:
                b = self.problem.between(a, b, partial(_clearance, row, k, wall), 1e-6)[1]
                stop = reason
        low, high = self.system.span
        if not low <= b.value <= high:
            b, stop = self.problem.at_value(a, b, min(max(b.value, low), high)), Stop.RANGE
        return b, stop

    def _ending(self) -> Stop | None:
        a, b = self.path[-2:]
        self.shortest = min(self.shortest, b.period)
        if self.halves:
            self.halves.append(b.half_turn_difference())
        turn = self.watch.side_turn(self.path)
        if self._has_passed_halving(turn):
            self.ending = "halving"
        elif self._is_near_its_end([a.amplitude, b.amplitude]):
            self.ending = "hopf"
        elif (
            self.halves
            and self.halves[-1] < 0.1 * b.amplitude
            and self._is_near_its_end(self.halves)
        ):
            self.ending = "halving"
        elif abs(b.slope) < 1e-3 and self.dying():
            self.ending = "face"
        elif turn:
            turn.cycle.is_critical, self.path[-1], self.ending = True, turn.cycle, "turn"
            self.watch.events.append(turn)
        if self.ending:
            return Stop.JOINED
        if self._diverges(1e-6, 1.5) or self._diverges(1e-3, 300):
            return Stop.PERIOD
        if abs(b.slope) < 1e-7:
            self.level_steps += 1
            if (
                b.amplitude > 0.3
                and not self._has_rare_invader()
                and self.level_steps >= len(self.lengths)
                and min(map(abs, b.logs)) < 3 * b.doubt
            ):
                return Stop.NEUTRAL
        if abs(b.slope) < 1e-4 and self._is_far(b, 1e8):
            return Stop.UNBOUNDED
        return Stop.CLOSED if self._closes() else None

    def _has_passed_halving(self, turn: CycleEvent | None) -> bool:
        """An uneven mesh makes a doubling look like a fold from the doubled side. Drop that."""
        for event in filter(None, [turn, *self.watch.events[-1:]] if self.halves else []):
            cycle = event.cycle
            if event.kind != "period-doubling" and cycle in (*self.path[-3:], turn and turn.cycle):
                is_twice = cycle.half_turn_difference() < 0.02 * cycle.amplitude
                if is_twice and len(self.path) > 5:
                    self.watch.events = [other for other in self.watch.events if other is not event]
                    del self.path[self.path.index(cycle) if cycle in self.path else -1 :]
                    return True
        return False

    def _is_near_its_end(self, sizes: list[float]) -> bool:
        """A size that falls as fast as the branch moves is about to vanish."""
        before, now = sizes[-2:]
        is_fast = now < min(3e-3, 0.6 * before) and before - now > 0.3 * self.lengths[-1]
        return is_fast or now < min(2e-4, 0.8 * before) or now < 1e-6

    def _has_rare_invader(self) -> bool:
        a, b = self.path[-2:]
        rows = np.flatnonzero(self.problem.signs)
        floors = np.log(self.problem.field.floor[self.problem.face.unknowns[rows]])
        return bool(
            ((a.report[HIGH, rows] < b.report[HIGH, rows]) & (b.report[HIGH, rows] < floors)).any()
        )

    def dying(self) -> list[int]:
        a, b, face = *self.path[-2:], self.problem.face
        return [
            i
            for k, i in enumerate(face.present)
            if self.problem.signs[k]
            and b.report[HIGH, k] < min(a.report[HIGH, k], math.log(EXTINCT * face.field.floor[i]))
        ]

    def _is_far(self, b: Cycle, factor: float) -> bool:
        face = self.problem.face
        extremes = self.problem.points(b.report[[LOW, HIGH], : self.problem.size].T, 0.0)
        return bool(
            (
                np.abs(extremes[:, :-1])
                > factor * np.maximum(face.field.floor[:-2], self.system.sizes)
            ).any()
        )

    def _diverges(self, rate: float, growth: float) -> bool:
        """Whether the period has grown, and goes on growing while the parameter stands still."""
        b = self.path[-1]
        if b.period < growth * self.shortest:
            return False
        size = abs(b.value) + self.system.field.floor[-2]
        for c, d in itertools.pairwise(self.path[-3:]):
            if not abs(d.value - c.value) < rate * size * math.log(d.period / c.period):
                return False
        return b.period > 1e5 * self.shortest or self.lingers(b)

    def _closes(self) -> bool:
        """Only a branch that was entered in its middle can come back to its start."""
        if self.start.origin is not None or len(self.path) < 10:
            return False
        first, (a, b) = self.path[0], self.path[-2:]
        if not (a.value - first.value) * first.slope < 0 <= (b.value - first.value) * first.slope:
            return False
        try:
            again = self.problem.at_value(a, b, first.value)
        except Unsolved:
            return False
        m = self.problem.size
        gaps = (again.report - first.report)[[LOW, HIGH], :m] / first.scale[:m]
        if abs(again.period / first.period - 1) < 1e-5 and np.abs(gaps).max() < 1e-4:
            self.path[-1] = again
        return self.path[-1] is again

    def _give_up(self) -> Stop:
        b = self.path[-1]
        if self._diverges(1e-3, 1.5):
            return Stop.PERIOD
        if self.system.is_at_edge(np.append(np.ones(self.system.field.size), b.value), 1e-5):
            return Stop.RANGE
        return Stop.UNBOUNDED if self._is_far(b, 1e5) else Stop.STALLED


def _clearance(row: int, variable: int, wall: float, cycle: Cycle) -> float:
    return float(cycle.report[row, variable] - wall)
