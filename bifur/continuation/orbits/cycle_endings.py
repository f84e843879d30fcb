"""How a branch of cycles ends, other than at a wall: on another branch, or in a limit."""

import itertools
import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent, Watch
from bifur.continuation.orbits.starts import Start
from bifur.kernels.orbits.layout import HIGH, LOW
from bifur.results.stops import Stop


class Meeting(Enum):
    """How it met another branch."""

    HOPF = auto()  # it shrank to an equilibrium
    HALVING = auto()  # it became a shorter cycle, taken twice
    FACE = auto()  # a population died out
    TURN = auto()  # it reached the tip of a pitchfork


class _Divergence(NamedTuple):
    """The period is `growth` times its least, and the parameter moves by less than `rate`, in
    relative terms, for each e-fold of it."""

    rate: float
    growth: float


# Beside a saddle the parameter converges exponentially, so it settles while the period is short.
_SETTLED = _Divergence(rate=1e-6, growth=1.5)
# Beside a saddle-node it converges like a power, which is extrapolated from a long period.
_CREEPING = _Divergence(rate=1e-3, growth=300)
# Where no further step converges, the first signs must do.
_BEGINNING = _Divergence(rate=_CREEPING.rate, growth=_SETTLED.growth)
# A period that has grown so much diverges, though no saddle is known nearby.
_BEYOND_DOUBT = 1e5

# Scaled slopes of the parameter. It nears its limit like the size of a dying population, or like
# the inverse of an exploding one; along a neutral family only the orbits' error moves it.
_LEVEL_AT_FACE, _LEVEL_AT_INFINITY, _LEVEL_IF_NEUTRAL = 1e-3, 1e-4, 1e-7
# Relative to its floor, a population that never exceeds this has died out.
_EXTINCT = 1e-7
# In typical sizes: an orbit is unbounded from here; or from there, if it can go no further.
_FAR, _FAR_IF_STUCK = 1e8, 1e5
# Beside a degenerate Hopf point any branch is level, so a neutral one must stay so to this size.
_FULL_GROWN = 0.3
# As shares of the amplitude: the two halves of an orbit are alike, and are one.
_ALIKE_HALVES, _EQUAL_HALVES = 0.1, 0.02
# Within its first orbits a doubled branch is still beside the doubling that it left.
_LEAVING = 5


def _is_vanishing(before: float, now: float, step: float) -> bool:
    """Of a scaled size. Steps go 0.6 of the way to its zero, so it falls to 0.4 in each.

    One that falls as fast as the branch moves is believed at the size of a branch's first orbit.
    One that falls slowly must be ten times smaller, and below 1e-6 it is the orbit's own error.
    """
    is_fast = now < min(3e-3, 0.6 * before) and before - now > 0.3 * step
    return is_fast or now < min(2e-4, 0.8 * before) or now < 1e-6


class Endings:
    """Watches a growing path, and the lengths of its steps."""

    def __init__(
        self,
        start: Start,
        path: list[Cycle],
        lengths: list[float],
        watch: Watch,
        lingers: Callable[[Cycle], bool],
    ) -> None:
        self._path, self._lengths, self._watch, self._lingers = path, lengths, watch, lingers
        self._collocation, self._field = start.collocation, start.collocation.field
        self._shortest, self._level_steps = start.first.period, 0
        may_halve = start.is_doubled or not start.origin
        self.halves = [start.first.half_turn_difference()] if may_halve else []
        self.meeting: Meeting | None = None

    def distance_left(self) -> float:
        """To a Hopf point or a period halving. A step through one would retrace the branch."""
        pairs = [[cycle.amplitude for cycle in self._path[-2:]], self.halves[-2:]]
        falling = (pair for pair in pairs if len(pair) == 2 and pair[1] < pair[0])
        ways = (now * self._lengths[-1] / (before - now) for before, now in falling)
        return min(ways, default=math.inf)

    def test(self) -> Stop | None:
        b = self._path[-1]
        self._shortest = min(self._shortest, b.period)
        if self.halves:
            self.halves.append(b.half_turn_difference())
        self.meeting = self._meeting()
        if self.meeting:
            return Stop.JOINED
        if self._diverges(_SETTLED) or self._diverges(_CREEPING):
            return Stop.PERIOD
        if abs(b.slope) < _LEVEL_IF_NEUTRAL:
            self._level_steps += 1
            if self._is_neutral_family():
                return Stop.NEUTRAL
        return Stop.UNBOUNDED if abs(b.slope) < _LEVEL_AT_INFINITY and self._is_far(_FAR) else None

    def why_stuck(self) -> Stop:
        if self._diverges(_BEGINNING):
            return Stop.PERIOD
        return Stop.UNBOUNDED if self._is_far(_FAR_IF_STUCK) else Stop.STALLED

    def _meeting(self) -> Meeting | None:
        (a, b), step, turn = self._path[-2:], self._lengths[-1], self._watch.side_turn(self._path)
        if self._has_passed_halving(turn):
            return Meeting.HALVING
        if _is_vanishing(a.amplitude, b.amplitude, step):
            return Meeting.HOPF
        are_alike = self.halves and self.halves[-1] < _ALIKE_HALVES * b.amplitude
        if are_alike and _is_vanishing(self.halves[-2], self.halves[-1], step):
            return Meeting.HALVING
        if abs(b.slope) < _LEVEL_AT_FACE and self.dying():
            return Meeting.FACE
        if turn:
            turn.cycle.is_critical, self._path[-1] = True, turn.cycle
            self._watch.events.append(turn)
            return Meeting.TURN
        return None

    def _has_passed_halving(self, turn: CycleEvent | None) -> bool:
        """An uneven mesh makes a doubling look like a fold from the doubled side. Drop that."""
        path, watch = self._path, self._watch
        for event in filter(None, [turn, *watch.events[-1:]] if self.halves else []):
            cycle = event.cycle
            if event.kind != "period-doubling" and cycle in (*path[-3:], turn and turn.cycle):
                is_twice = cycle.half_turn_difference() < _EQUAL_HALVES * cycle.amplitude
                if is_twice and len(path) > _LEAVING:
                    watch.events = [other for other in watch.events if other is not event]
                    del path[path.index(cycle) if cycle in path else -1 :]
                    return True
        return False

    def _is_neutral_family(self) -> bool:
        b = self._path[-1]
        return (
            self._level_steps == len(self._lengths)
            and b.amplitude > _FULL_GROWN
            and min(map(abs, b.logs)) < b.blur
            and not self._has_rare_invader()
        )

    def _logarithmic_peaks(self) -> list[tuple[int, float, float]]:
        """Each such variable, with its last two greatest values in logarithms of its floor."""
        a, b = (cycle.report[HIGH].tolist() for cycle in self._path[-2:])
        floors = np.log(self._field.floor[: self._field.size]).tolist()
        return [
            (i, a[k] - floors[i], b[k] - floors[i])
            for k, i in enumerate(self._collocation.face.present)
            if self._collocation.signs[k]
        ]

    def _has_rare_invader(self) -> bool:
        return any(before < now < 0 for _, before, now in self._logarithmic_peaks())

    def dying(self) -> list[int]:
        peaks = self._logarithmic_peaks()
        return [i for i, before, now in peaks if now < min(before, math.log(_EXTINCT))]

    def _is_far(self, factor: float) -> bool:
        collocation = self._collocation
        extremes = collocation.points(self._path[-1].report[[LOW, HIGH], : collocation.size].T, 0.0)
        return collocation.face.system.is_far(extremes[:, :-1], factor)

    def _diverges(self, sign: _Divergence) -> bool:
        b = self._path[-1]
        if b.period < sign.growth * self._shortest:
            return False
        drift = sign.rate * (abs(b.value) + self._field.floor[-2])
        is_standing = all(
            abs(d.value - c.value) < drift * math.log(d.period / c.period)
            for c, d in itertools.pairwise(self._path[-3:])
        )
        return is_standing and (b.period > _BEYOND_DOUBT * self._shortest or self._lingers(b))
