"""How a branch of cycles ends, other than at a wall: on another branch, or in a limit."""

import contextlib
import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.crossings import BAND
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent, turn_without_crossing
from bifur.continuation.orbits.starts import Start
from bifur.kernels.orbits.layout import HIGH, LOG_PERIOD, LOW, PARAMETER
from bifur.results.stops import Stop


class Meeting(Enum):
    """How it met another branch."""

    HOPF = auto()  # it shrank to an equilibrium
    HALVING = auto()  # it became a shorter cycle, taken twice
    FACE = auto()  # a population died out
    LOOSE_END = auto()  # it reached the place where another walk along it was cut off
    TURN = auto()  # it reached the tip of a pitchfork


# Whether the time that a later orbit adds to an earlier one is spent at saddles or saddle-nodes.
Divergence = Callable[[Cycle, Cycle], bool]


class _Settling(NamedTuple):
    """The period is `growth` times its least, and the parameter moves by less than `rate`, in
    relative terms, for each e-fold of it."""

    rate: float
    growth: float


# Beside a saddle the parameter converges exponentially, so it settles while the period is short.
_SETTLED = _Settling(rate=1e-6, growth=1.5)
# Beside a saddle-node it converges like a power, which is extrapolated from a long period.
_CREEPING = _Settling(rate=1e-3, growth=300)
# Where no further step converges, the first signs must do.
_BEGINNING = _Settling(rate=_CREEPING.rate, growth=_SETTLED.growth)
# The power is 2 beside a saddle-node. Below this, it is no such law; and the way that is left to
# the limit is known to this share.
_LEAST_POWER, _OF_THE_WAY = 0.2, 0.1
# A period that has grown so much diverges, though no saddle is known nearby.
_BEYOND_DOUBT = 1e5

# Cycles that branch off this near the limit, in relative terms, differ by little more than errors.
UNRESOLVED = 1e-5

# A scaled size that is only the error of a mesh; or with none, that of Newton's method.
_LOST_SIZE, _LOST_IN_ROUNDING = 1e-6, 1e-10

# Of a step: how far the branch may lie off its chord.
_SAG = 0.1

# Scaled slopes of the parameter. It nears its limit like the size of a dying population, or like
# the inverse of an exploding one; along a neutral family only the orbits' error moves it.
_LEVEL_AT_FACE, _LEVEL_AT_INFINITY, _LEVEL_IF_NEUTRAL = 1e-3, 1e-4, 1e-7
# In the scaled parameter: no regime is so narrow.
_AT_AN_END = 1e-6
# Relative to its floor, a population that never exceeds this has died out.
_EXTINCT = 1e-7
# A long orbit that is stuck, with jumps so many times shorter than its slow phases, has lost them
# in the rounding of the time.
_FINEST_JUMP = 1e4
# In typical sizes: an orbit is unbounded from here; or from there, if it can go no further.
_FAR, _FAR_IF_STUCK = 1e8, 1e5
# Beside a degenerate Hopf point any branch is level, so a neutral one must stay so to this size,
# and for so many steps.
_FULL_GROWN, _LEVEL_STEPS = 0.3, 10
# Of the last amplitude: a smaller orbit has fallen onto the equilibrium, which has any period.
_COLLAPSED = 0.1
# Of the amplitude: the two halves of an orbit are alike.
_ALIKE_HALVES = 0.1
# An uneven mesh makes a doubling look like a fold to an orbit whose halves are as alike as this.
_EQUAL_HALVES = 5e-3
# The parameter must have settled over this last share of the period, and not only around a fold.
_LAST_PART = 0.85


def _is_vanishing(before: float, now: float, step: float, error: float) -> bool:
    """Of a scaled size. Steps go 0.6 of the way to its zero, so it falls to 0.4 in each.

    One that falls as fast as the branch moves is believed at the size of a branch's first orbit.
    One that falls slowly must be ten times smaller, and below `error` it is the orbit's own error.
    """
    is_fast = now < min(3e-3, 0.6 * before) and before - now > 0.3 * step
    return is_fast or now < min(2e-4, 0.8 * before) or now < error


def _share_of_step(cycle: Cycle, a: Cycle, b: Cycle) -> float | None:
    """None unless the step passes this orbit."""
    if (cycle.period - a.period) * (cycle.period - b.period) > (_SAG**2 * b.period) ** 2:
        return None
    offset, chord = (cycle.outline(other) - cycle.outline(a) for other in (cycle, b))
    share = offset @ chord / (chord @ chord)
    aside = np.linalg.norm(offset - share * chord)
    is_near = aside < _SAG * np.linalg.norm(chord) + cycle.error
    return float(share) if is_near and 0 <= share <= 1 else None


def _way_left(path: Sequence[Cycle]) -> float:
    """To the parameter's limit, if it nears one like a power of the period; and otherwise 0."""
    b = path[-1]
    a = next((cycle for cycle in reversed(path) if cycle.period < _LAST_PART * b.period), path[0])
    rates = [c.tangent[PARAMETER] / c.tangent[LOG_PERIOD] for c in (a, b)]
    power = np.log(rates[0] / rates[1]) / np.log(b.period / a.period)
    return float(rates[1] / power) if power > _LEAST_POWER and b.heading else 0.0


def limit_of(path: Sequence[Cycle], span: tuple[float, float]) -> float:
    b, way = path[-1], _way_left(path)
    ends = (end for end in span if abs(b.value + way - end) < _OF_THE_WAY * abs(way))
    return next(ends, min(max(b.value + way, span[0]), span[1]))


def _logarithmic_peaks(
    collocation: Collocation, a: Cycle, b: Cycle
) -> list[tuple[int, float, float]]:
    """Each such variable, with its greatest values in logarithms of its floor."""
    before, now = (cycle.report[HIGH].tolist() for cycle in (a, b))
    floors = np.log(collocation.field.floor[:-2]).tolist()
    return [
        (i, before[k] - floors[i], now[k] - floors[i])
        for k, i in enumerate(collocation.face.present)
        if collocation.signs[k]
    ]


def dying_variables(collocation: Collocation, a: Cycle, b: Cycle) -> list[int]:
    """From one orbit to the next. A variable that others feed cannot die, however rare it is."""
    face, peaks = collocation.face, _logarithmic_peaks(collocation, a, b)
    fading = [i for i, before, now in peaks if now < min(before, math.log(_EXTINCT))]
    left = face.faces.holding({*face.present} - {*fading}).present if fading else ()
    return [i for i in fading if i not in left]


class Endings:
    """Watches a growing path, and the lengths of its steps."""

    def __init__(
        self,
        start: Start,
        path: list[Cycle],
        lengths: list[float],
        explains: Divergence,
    ) -> None:
        self._path, self._lengths, self._explains = path, lengths, explains
        self._collocation, self._field = start.collocation, start.collocation.field
        self._error = _LOST_SIZE if self._collocation.has_mesh_error else _LOST_IN_ROUNDING
        self._shortest, self._level_steps = start.first.period, 0
        self._has_origin = start.origin is not None
        self._is_side_branch = bool(start.origin and start.origin.amplitude)
        may_halve = (start.is_doubled or not start.origin) and self._collocation.may_halve(
            start.first
        )
        self.halves = [start.first.half_turn_difference()] if may_halve else []
        self.meeting: Meeting | None = None
        self.loose_ends: list[Cycle] = []
        self.keeps_near_stable = False
        self.tip: CycleEvent | None = None

    def distance_left(self) -> float:
        """To a Hopf point or a period halving. A step through one would retrace the branch."""
        if self.halves and not self._lengths and not self._has_origin:
            return 0.5 * self.halves[0]  # no step has shown yet which way that lies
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
        if self._creeps_to_an_end():
            return Stop.RANGE
        if self.keeps_near_stable and max(b.logs) > BAND:
            return Stop.UNSTABLE
        if (
            self._diverges(_SETTLED)
            or self._diverges(_CREEPING)
            or self._diverges_at_an_end(_BEYOND_DOUBT)
        ):
            return Stop.PERIOD
        if abs(b.slope) < _LEVEL_IF_NEUTRAL:
            self._level_steps += 1
            if self._is_neutral_family():
                return Stop.NEUTRAL
        return Stop.UNBOUNDED if abs(b.slope) < _LEVEL_AT_INFINITY and self._is_far(_FAR) else None

    def _creeps_to_an_end(self) -> bool:
        """As where the parameter is an inflow, and a logarithm falls for ever."""
        (a, b), span = self._path[-2:], self._collocation.face.system.span
        before, now = (min(abs(c.value - end) for end in span) / b.scale[-1] for c in (a, b))
        is_level = abs(b.slope) < _LEVEL_AT_FACE and self._collocation.dynamics.is_driven
        return bool(is_level and now < min(before, _AT_AN_END))

    def why_stuck(self) -> Stop:
        if self._diverges(_BEGINNING) or self._diverges_at_an_end(_CREEPING.growth):
            return Stop.PERIOD
        if self._is_far(_FAR_IF_STUCK):
            return Stop.UNBOUNDED
        last = self._path[-1]
        is_longest = last.period > _LAST_PART * max(cycle.period for cycle in self._path)
        is_slow = is_longest and last.heading and last.unevenness > _FINEST_JUMP
        return Stop.TOO_SLOW if is_slow else Stop.STALLED

    def _meeting(self) -> Meeting | None:
        (a, b), step = self._path[-2:], self._lengths[-1]
        if _is_vanishing(a.amplitude, b.amplitude, step, self._error):
            return Meeting.HOPF
        for end in self.loose_ends:
            if (share := _share_of_step(end, a, b)) is not None:
                with contextlib.suppress(Unsolved):
                    self._path[-1] = self._collocation.part_way(a, b, share)
                self.loose_ends = [end]
                return Meeting.LOOSE_END
        if self._is_halving():
            if self._collocation.has_mesh_error and self.halves[-1] < _EQUAL_HALVES:
                self._drop_blurred_orbits()
            return Meeting.HALVING
        if abs(b.slope) < _LEVEL_AT_FACE and self.dying():
            return Meeting.FACE
        turn = turn_without_crossing(self._collocation, a, b)
        if isinstance(turn, CycleEvent):
            self._path[-1], self.tip = turn.cycle, turn
            return Meeting.TURN
        if turn:
            self._path.insert(-1, turn)
            self._lengths[-1:] = turn.distance_to(a), b.distance_to(turn)
            self.halves[-1:-1] = self.halves[-1:]
        return None

    def _drop_blurred_orbits(self) -> None:
        """A branch levels out towards its halving. An uneven mesh makes it turn and steepen."""
        path, halves = self._path, self.halves
        while len(path) > 2 and halves[-1] < halves[-2]:
            a, b = path[-2:]
            levels_out = a.slope * b.slope > 0 and abs(b.slope) < abs(a.slope)
            if halves[-1] >= (_EQUAL_HALVES if levels_out else _ALIKE_HALVES * b.amplitude):
                return
            del path[-1], halves[-1]

    def _is_halving(self) -> bool:
        a, b = self._path[-2:]
        if not self.halves or min(self.halves[-2:]) > _ALIKE_HALVES * b.amplitude:
            return False
        before, after = (c.on(b.widths, shift=0.5)[0] - c.on(b.widths)[0] for c in (a, b))
        if b.dot(before, after) < 0:  # the halves have changed places
            del self._path[-1], self.halves[-1]
            return True
        # Deep in a cascade, the halves never differ much.
        unit = (
            1.0
            if self._collocation.has_mesh_error
            else min(max(*self.halves, self._error) / _ALIKE_HALVES, 1)
        )
        sizes = (size / unit for size in (*self.halves[-2:], self._lengths[-1], self._error))
        return _is_vanishing(*sizes)

    def stands_still_at(self, index: int) -> bool:
        """Along a canard; or from there on, while the period grows."""
        path, value = self._path, self._path[index].value
        reach = UNRESOLVED * (abs(value) + self._field.floor.item(-2))
        return not any(cycle.heading for cycle in path[max(index - 2, 0) : index + 3]) or (
            _LAST_PART * path[-1].period > path[index].period
            and all(abs(cycle.value - value) < reach for cycle in path[index:])
        )

    def _is_neutral_family(self) -> bool:
        b = self._path[-1]
        return (
            _LEVEL_STEPS <= self._level_steps == len(self._lengths)
            and not self._is_side_branch
            and b.amplitude > _FULL_GROWN
            and not all(map(b.side, range(len(b.logs))))
            and not self._has_rare_invader()
        )

    def _has_rare_invader(self) -> bool:
        peaks = _logarithmic_peaks(self._collocation, *self._path[-2:])
        return any(before < now < 0 for _, before, now in peaks)

    def dying(self) -> list[int]:
        return dying_variables(self._collocation, *self._path[-2:])

    def has_collapsed(self, b: Cycle) -> bool:
        """Whether a step has fallen onto an equilibrium or a shorter cycle."""
        if b.amplitude < _COLLAPSED * self._path[-1].amplitude:
            return True
        is_driven = self._collocation.dynamics.is_driven
        may_halve = self.halves and (is_driven or self.halves[-1] > _EQUAL_HALVES)
        return bool(may_halve and b.half_turn_difference() < _COLLAPSED * self.halves[-1])

    def _is_far(self, factor: float) -> bool:
        collocation = self._collocation
        extremes = collocation.points(self._path[-1].report[[LOW, HIGH], : collocation.size].T, 0.0)
        return collocation.face.system.is_far(extremes[:, :-1], factor)

    def _diverges(self, sign: _Settling) -> bool:
        b = self._path[-1]
        if b.period < sign.growth * self._shortest or self._collocation.dynamics.is_driven:
            return False
        if sign is not _SETTLED and b.heading and not _way_left(self._path):
            return False
        drift = sign.rate * (abs(b.value) + self._field.floor.item(-2))
        for a in reversed(self._path):
            gained = max(math.log(b.period / a.period), -math.log(_LAST_PART))
            if abs(b.value - a.value) > drift * gained:
                return False
            if a.period < _LAST_PART * b.period:
                return b.period > _BEYOND_DOUBT * self._shortest or self._explains(a, b)
        return False

    def _diverges_at_an_end(self, growth: float) -> bool:
        """Like a power of the distance to it, as where a slow rate goes to zero."""
        span = self._collocation.face.system.span
        return (
            self._path[-1].period > growth * self._shortest and limit_of(self._path, span) in span
        )
