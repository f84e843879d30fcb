"""Following a curve with PyCont, a few steps at a time.

Each step is checked, and a doubtful one is asked for again, shorter. Every event is a point that
PyCont located, as it located it. A change of stability that it never locates is recorded as missed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.equilibria.corners import is_near_hole
from bifur.continuation.equilibria.curve import Curve, Event, Seed, Sign, mark_critical
from bifur.continuation.equilibria.detection import DEGENERATE_RADIUS
from bifur.continuation.walls import put_on_wall
from bifur.kernels.stepping import judge_step
from bifur.kernels.workspace import IMAGINARY, NOISE, POINT, REAL, TANGENT
from bifur.results.settings import Settings
from bifur.results.stops import Stop

# In scaled length: how well PyCont places a point, and the shortest step worth asking of it.
_RADIUS = 1e-6
_SHORTEST = 1e-6
# An eigenvalue that stays within this many rounding errors of zero is not resolved.
_BLUR = 1e5
_SIGNS = {"BP": Sign.CROSSING, "LP": Sign.FOLD, "H": Sign.HOPF}


class Located(NamedTuple):
    label: str
    sample: Floats


class Leg(NamedTuple):
    samples: list[Floats]
    located: Located | None  # within the last step


class _Rejected(Exception):
    """The step must be taken again, shorter."""


class Track:
    """One direction of a curve."""

    def __init__(
        self, seed: Seed, direction: float, settings: Settings, leg: Callable[["Track"], Leg]
    ) -> None:
        self.face, self.field, self.settings, self.leg = seed.face, seed.face.field, settings, leg
        assert seed.face.limits is not None
        self.limits = seed.face.limits
        self.samples = [seed.sample.copy()]
        self.samples[0][TANGENT] *= direction
        self.events: list[Event] = []
        self.missed: list[Floats] = []
        self.step, self.is_retrying = 0.2 * settings.max_step, False

    def run(self) -> Stop:
        while len(self.samples) < self.settings.max_points:
            if self.step < 0.1 * _SHORTEST:
                return self._give_up()
            if stop := self._wall_ahead():
                return stop
            samples, located = self.leg(self)
            try:
                if not samples:
                    raise _Rejected
                for sample in samples:
                    if stop := self._take(sample, located if sample is samples[-1] else None):
                        return stop
                self.step, self.is_retrying = min(1.5 * self.step, self.settings.max_step), False
            except _Rejected:
                self.step, self.is_retrying = 0.4 * self.step, True
        return Stop.TOO_LONG

    def _give_up(self) -> Stop:
        u = self.samples[-1][POINT]
        if self.face.system.is_at_edge(u, 1e-5):
            return Stop.RANGE
        return Stop.UNDEFINED if is_near_hole(self.face, u) else Stop.STALLED

    def _clearances(self, u: Floats) -> Floats:
        clearances = self.limits.clearances(u, self.field.scale(self.samples[-1][POINT]))
        return np.where([stop is None for stop in self.limits.stops], np.inf, clearances)

    def _wall_ahead(self) -> Stop | None:
        u, tangent = self.samples[-1][POINT], self.samples[-1][TANGENT]
        blocked = (self._clearances(u) < 1e-12) & (self._clearances(u + 1e-4 * tangent) < -1e-10)
        return self.limits.stops[int(np.argmax(blocked))] if blocked.any() else None

    def _take(self, b: Floats, located: Located | None) -> Stop | None:
        a = self.samples[-1]
        # PyCont lengthens its steps by a fifth each. A longer one is a jump.
        self.step = float(np.fmin(self.field.distance(a[POINT], b[POINT]), 1.5 * self.step))
        self._keep_on_face(b)
        if not judge_step(self.face.equations, self.face.blocks, a, b)[0]:
            raise _Rejected
        event = self._event(a, b, located) if located and self.face.fill_spectrum(b) else None
        stop = None
        if self._clearances(b[POINT]).min() < -1e-12:
            b, stop = self._end_at_wall(a, b, event)
            event = event if event and self._clearances(event.point).min() >= -1e-12 else None
        if not self.face.fill_spectrum(b):
            raise _Rejected
        if self.face.face_under(b[POINT]) is not self.face.face_under(a[POINT]) and stop:
            mark_critical(b)
        _, is_resolved, runs_away = judge_step(self.face.equations, self.face.blocks, a, b)
        is_explained = not (_changes(a, b) & ~_zeros(a, b, event)).any()
        if not (is_explained and (is_resolved or b is getattr(event, "sample", None))):
            if self.step > _SHORTEST:
                raise _Rejected
            self.missed += [] if is_explained else [b[POINT]]
        if self._closes(a, b):
            self.samples.append(self.samples[0].copy())
            return Stop.CLOSED
        self._accept(a, b, event)
        return Stop.UNBOUNDED if runs_away else stop

    def _keep_on_face(self, sample: Floats) -> None:
        absent = self.face.equations.places < 0
        if not (np.abs(sample[POINT, absent]) <= _RADIUS * self.field.floor[:-1][absent]).all():
            raise _Rejected
        sample[POINT, absent] = sample[TANGENT, absent] = 0.0

    def _closes(self, a: Floats, b: Floats) -> bool:
        if len(self.samples) < 10:
            return False
        step = Curve(self.face, np.array([a, b]), (Stop.CLOSED, Stop.CLOSED))
        return bool(step.covers(self.samples[0][POINT][None])[0])

    def _event(self, a: Floats, b: Floats, located: Located) -> Event | None:
        """None if PyCont's point is not on this step: its solver for BP can wander."""
        u, scale = located.sample[POINT], self.field.scale(a[POINT])
        chord = (b[POINT] - a[POINT]) / scale
        s = float(chord @ ((u - a[POINT]) / scale) / (chord @ chord))
        sample = self.face.interpolate(a, b, s)
        if not (0 <= s <= 1 and self.field.distance(sample[POINT], u) < 0.01 * self.step):
            return None
        sample[POINT] = u
        self.face.project(sample[POINT])
        if located.label == "BP":
            tiny = np.abs(u[:-1]) < _RADIUS * self.field.floor[:-2]
            self.face.faces.holding(np.flatnonzero(~tiny).tolist()).project(sample[POINT])
        for wall in np.flatnonzero(np.abs(self._clearances(sample[POINT])) < 1e-9):
            put_on_wall(self.limits.rows[wall], sample[POINT], scale)
        if not self.face.fill_spectrum(sample):
            return None
        event = Event(_SIGNS[located.label], sample, self.face, radius=_RADIUS)
        zeros = _zeros(a, b, event)
        slots = np.flatnonzero(zeros & _changes(a, b) if _changes(a, b).any() else zeros).tolist()
        if not slots:
            return None
        mark_critical(sample, slots)
        event.face = self.face.widened(i for slot in slots for i in self.face.block_of(slot))
        event.multiplicity = len(slots)
        is_blurred = all((np.abs(e[REAL]) < _BLUR * e[NOISE])[slots].all() for e in (a, b))
        if event.sign is Sign.FOLD and is_blurred:
            # At the tip of a pitchfork, rounding alone turns the side branch to and fro.
            event.radius = DEGENERATE_RADIUS
        if event.sign is Sign.HOPF:
            event.omega = float(np.abs(sample[IMAGINARY, slots]).max())
            event.multiplicity = max(len(slots) // 2, 1)
        return event

    def _end_at_wall(self, a: Floats, b: Floats, event: Event | None) -> tuple[Floats, Stop | None]:
        before, after = self._clearances(a[POINT]), self._clearances(b[POINT])
        outside = np.flatnonzero(after < -1e-12)
        wall = outside[np.argmin(before[outside] / (before[outside] - after[outside]))]
        row, stop = self.limits.rows[wall], self.limits.stops[wall]
        if event and abs(self._clearances(event.point)[wall]) < 1e-12:
            return event.sample, stop
        s = bracketed_root(lambda s: row[:-1] @ self.face.interpolate(a, b, s)[POINT] + row[-1])
        end = self.face.interpolate(a, b, s)
        if not self.face.correct(end, row[:-1] * np.sign(row[:-1] @ end[TANGENT])):
            raise _Rejected
        put_on_wall(row, end[POINT], self.field.scale(a[POINT]))
        return end, stop

    def _accept(self, a: Floats, b: Floats, event: Event | None) -> None:
        if event:
            self.events.append(event)
            inner = min(self.field.distance(event.point, end[POINT]) for end in (a, b))
            self.samples += [event.sample] * (inner > 1e-10)
        self.samples.append(b)


def _changes(a: Floats, b: Floats) -> Flags:
    """The real parts that change side. One that was zero at `a` counts by its rounding error."""
    is_clear = np.abs(b[REAL]) > b[NOISE]
    is_clear &= np.maximum(np.abs(a[REAL]), 1e-3 * np.abs(b[REAL])) > a[NOISE]
    return np.asarray(is_clear & (a[REAL] * b[REAL] < 0))[:-1]


def _zeros(a: Floats, b: Floats, event: Event | None) -> Flags:
    """The real parts that vanish at the event."""
    if event is None:
        return np.zeros(a.shape[1] - 1, dtype=bool)
    ends = np.maximum(np.abs(a[REAL]), np.abs(b[REAL]))
    return np.asarray((np.abs(event.sample[REAL]) < 1e-5 * ends) & (ends > a[NOISE]))[:-1]
