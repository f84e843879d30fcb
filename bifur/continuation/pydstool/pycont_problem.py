"""PyCont as a problem for the driver. It is asked for a leg of a few steps at a time.

Each step is checked, and a doubtful one is asked for again, shorter. Every event is a point that
PyCont located, as it located it. A change of stability that it never locates is recorded as missed.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.driver import Problem, Rejected, StepLimits
from bifur.continuation.equilibria.corners import is_near_hole
from bifur.continuation.equilibria.crossing import ON_STEP
from bifur.continuation.equilibria.curve import Curve, Event, Seed, Sign, mark_critical
from bifur.continuation.equilibria.detection import BLUR, DEGENERATE_RADIUS
from bifur.continuation.residuals import Evidence
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, POINT, TANGENT
from bifur.kernels.stepping import judge_step
from bifur.kernels.walls import land, put_on_wall
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import ABOVE_ROUNDING, LOCATED, NEWTON, SAME, SINGULAR_REACH

# It fails, or steps over an event, this far from a singular point.
PYCONT_REACH = 1e-5
# PyCont lengthens its steps by a fifth each. A step that is longer by this is a jump.
_STEP_FACTOR = 1.5
# As shares of a growth rate at a step's end: what may be left at PyCont's point, and the least at
# the other end for a sign there to count.
_LEFT_AT_ZERO, _LEAST_SIGNED = 1e-5, 1e-3
_SIGNS = {"BP": Sign.CROSSING, "LP": Sign.FOLD, "H": Sign.HOPF}


class Located(NamedTuple):
    label: str
    sample: Floats


class Leg(NamedTuple):
    samples: list[Floats]
    located: Located | None  # within the last step


class NextPoint(NamedTuple):
    """A sample, and the event in the step to it."""

    sample: Floats
    event: Event | None = None
    is_on_wall: bool = False


class PyContProblem(Problem[NextPoint]):
    def __init__(
        self,
        seed: Seed,
        settings: Settings,
        leg: Callable[["PyContProblem"], Leg],
        direction: float,
    ) -> None:
        self.face, self.field, self._ask = seed.face, seed.face.field, leg
        assert seed.face.walls is not None
        self._own_walls = seed.face.walls.solid()
        limits = StepLimits(settings.max_step, 0.1 * SAME, PYCONT_REACH, slack=ABOVE_ROUNDING)
        super().__init__(limits, self._own_walls.stops)
        self.samples = [seed.sample.copy()]
        self.samples[0][TANGENT] *= direction
        self.events: list[Event] = []
        self.missed: list[Floats] = []
        self._leg, self.is_retrying, self._runs_away = Leg([], None), False, False

    @property
    def count(self) -> int:
        return len(self.samples)

    @property
    def last(self) -> NextPoint:
        return NextPoint(self.samples[-1])

    def retry(self) -> None:
        self._leg, self.is_retrying = Leg([], None), True

    def advance(self, room: int) -> tuple[NextPoint, float]:
        a = self.samples[-1]
        if not self._leg.samples:
            if beyond := self._wall_ahead():
                return beyond, 1.0
            self._leg, self.is_retrying = self._ask(self), False
            if not self._leg.samples:
                raise Rejected
        b = self._leg.samples.pop(0)
        self.step = float(
            np.fmin(self.field.distance(a[POINT], b[POINT]), _STEP_FACTOR * self.step)
        )
        self._keep_on_face(b)
        if not judge_step(self.face.equations, self.face.blocks, a, b)[0]:
            raise Rejected
        if self._leg.samples:
            return NextPoint(b), 1.0
        located = self._leg.located
        event = self._event(a, b, located) if located and self.face.fill_spectrum(b) else None
        return NextPoint(b, event), _STEP_FACTOR

    def _gaps(self, u: Floats) -> list[float]:
        return self._own_walls.clearances(self.face.equations, u, self.samples[-1][POINT])

    def clearances(self, point: NextPoint) -> list[float]:
        return self._gaps(point.sample[POINT])

    def _wall_ahead(self) -> NextPoint | None:
        """A point beyond a wall just ahead, over which PyCont cannot step if it is undefined."""
        beyond = self.samples[-1].copy()
        beyond[POINT] += SINGULAR_REACH * beyond[TANGENT]
        pairs = zip(self.clearances(self.last), self._gaps(beyond[POINT]), strict=True)
        is_blocked = any(
            now < ABOVE_ROUNDING and then < -SAME * SINGULAR_REACH for now, then in pairs
        )
        return NextPoint(beyond) if is_blocked else None

    def on_wall(self, outside: NextPoint, wall: int) -> NextPoint | None:
        a, (b, event, _) = self.samples[-1], outside
        if self.clearances(self.last)[wall] < ABOVE_ROUNDING:
            return None
        if event and abs(self._gaps(event.point)[wall]) < ABOVE_ROUNDING:
            return NextPoint(event.sample, event, True)
        end = self.face.new_sample()
        if math.isinf(land(self.face.equations, self._own_walls.rows[wall], a, b, end)[1]):
            raise Rejected
        return NextPoint(
            end, event if event and min(self._gaps(event.point)) >= -ABOVE_ROUNDING else None, True
        )

    def start_within(self, point: NextPoint) -> NextPoint | None:
        a, first, event = self.samples[-1], self.samples[0], point.event
        step = Curve(self.face, np.array([a, point.sample]), (Stop.CLOSED, Stop.CLOSED))
        if not step.covers(first[POINT][None])[0]:
            return None
        way = partial(self.field.distance, a[POINT])
        return NextPoint(
            first.copy(), event if event and way(event.point) < way(first[POINT]) else None
        )

    def accept(self, point: NextPoint) -> None:
        a, (b, event, is_on_wall), face = self.samples[-1], point, self.face
        if not face.fill_spectrum(b):
            raise Rejected
        if is_on_wall and face.face_under(b[POINT]) is not face.face_under(a[POINT]):
            mark_critical(b)
        _, is_resolved, self._runs_away = judge_step(face.equations, face.blocks, a, b)
        is_explained = not (_changes(a, b) & ~_zeros(a, b, event)).any()
        if not (is_explained and (is_resolved or (event and b is event.sample))):
            if self.step > SAME:
                raise Rejected
            if not is_explained:
                self.missed.append(b[POINT])
        if event:
            self.events.append(event)
            inner = min(self.field.distance(event.point, end[POINT]) for end in (a, b))
            if inner > NEWTON:
                self.samples.append(event.sample)
        self.samples.append(b)

    def ending(self) -> Stop | None:
        return Stop.UNBOUNDED if self._runs_away else None

    def heads_for(self, wall: int) -> bool:
        last = self.samples[-1]
        return self._own_walls.slope(wall, last[TANGENT], self.field.scale(last[POINT])) < SAME

    def why_stuck(self) -> Stop:
        return Stop.UNDEFINED if is_near_hole(self.face, self.samples[-1][POINT]) else Stop.STALLED

    def evidence(self) -> Evidence:
        return Evidence(self.field, np.array([sample[POINT] for sample in self.samples]))

    def keep_only(self, count: int) -> None:
        lost, self.samples = self.samples[count:], self.samples[:count]
        self.events = [
            event
            for event in self.events
            if all(self.field.distance(event.point, s[POINT]) > NEWTON for s in lost)
        ]

    def _keep_on_face(self, sample: Floats) -> None:
        absent = self.face.equations.places < 0
        if not (np.abs(sample[POINT, absent]) <= SAME * self.field.point_floor[absent]).all():
            raise Rejected
        sample[POINT, absent] = sample[TANGENT, absent] = 0.0

    def _event(self, a: Floats, b: Floats, located: Located) -> Event | None:
        """The event at PyCont's point. None if that is not on this step."""
        u, scale = located.sample[POINT], self.field.scale(a[POINT])
        chord = (b[POINT] - a[POINT]) / scale
        s = float(chord @ ((u - a[POINT]) / scale) / (chord @ chord))
        sample = self.face.interpolate(a, b, s)
        if not (0 <= s <= 1 and self.field.distance(sample[POINT], u) < ON_STEP * self.step):
            return None
        sample[POINT] = u
        self.face.project(sample[POINT])
        if located.label == "BP":
            tiny = np.abs(u[:-1]) < SAME * self.field.state_floor
            self.face.faces.holding(np.flatnonzero(~tiny).tolist()).project(sample[POINT])
        for row, gap in zip(self._own_walls.rows, self._gaps(sample[POINT]), strict=True):
            if abs(gap) < LOCATED:
                put_on_wall(self.face.equations, row, sample[POINT], a[POINT])
        if not self.face.fill_spectrum(sample):
            return None
        event = Event(_SIGNS[located.label], sample, self.face, radius=SAME)
        zeros = _zeros(a, b, event)
        slots = np.flatnonzero(zeros & _changes(a, b) if _changes(a, b).any() else zeros).tolist()
        if not slots:
            return None
        mark_critical(sample, slots)
        event.face = self.face.widened(i for slot in slots for i in self.face.block_of[slot])
        event.multiplicity = len(slots)
        is_blurred = all((np.abs(e[GROWTH]) < BLUR * e[NOISE])[slots].all() for e in (a, b))
        if event.sign is Sign.FOLD and is_blurred:
            # At the tip of a pitchfork, rounding alone turns the side branch to and fro.
            event.radius = DEGENERATE_RADIUS
        if event.sign is Sign.HOPF:
            event.omega = float(np.abs(sample[FREQUENCY, slots]).max())
            event.multiplicity = max(len(slots) // 2, 1)
        return event


def _changes(a: Floats, b: Floats) -> Flags:
    """The real parts that change side. One that was zero at `a` counts by its rounding error."""
    is_clear = np.abs(b[GROWTH]) > b[NOISE]
    is_clear &= np.maximum(np.abs(a[GROWTH]), _LEAST_SIGNED * np.abs(b[GROWTH])) > a[NOISE]
    return np.asarray(is_clear & (a[GROWTH] * b[GROWTH] < 0))[:-1]


def _zeros(a: Floats, b: Floats, event: Event | None) -> Flags:
    """The real parts that vanish at the event."""
    if event is None:
        return np.zeros(a.shape[1] - 1, dtype=bool)
    ends = np.maximum(np.abs(a[GROWTH]), np.abs(b[GROWTH]))
    return np.asarray((np.abs(event.sample[GROWTH]) < _LEFT_AT_ZERO * ends) & (ends > a[NOISE]))[
        :-1
    ]
