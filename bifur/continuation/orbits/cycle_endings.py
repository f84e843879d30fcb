"""How a branch of cycles ends, other than at a wall: on another branch, or in a limit.

Each ending rests on a quantity that is seen to go to zero. With none, a stall stays a stall.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.crossings import BAND
from bifur.continuation.orbits.cycle import COLLAPSED, FIRST_AMPLITUDE, FULL_AMPLITUDE, Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.continuation.orbits.period_growth import (
    EARLIER_PERIOD,
    Divergence,
    end_approached,
    settled_since,
    way_left,
)
from bifur.continuation.orbits.starts import Start
from bifur.kernels.orbits.layout import HIGH, LOW
from bifur.kernels.step_control import FASTEST_GROWTH
from bifur.results.stops import Stop
from bifur.tolerances import HALF_THE_DIGITS, SAME, UNBOUNDED

# In scaled length: a walk stops at most this far short of the singular orbit on which it ends.
SHORT_OF_THE_END = 1e-2
# The parameter nears a limit if it moves by less than this, in relative terms, for each e-fold of
# what runs away: the period, the size, or a dying population.
CONVERGING = 1e-3
# In units of the least period. Beside a saddle the parameter converges exponentially, so a short
# period shows it. Beside a saddle-node it converges like a power, which takes a long one. And the
# last diverges though no saddle is known.
_PERIOD_AT_SADDLE, _PERIOD_AT_FOLD, _HUGE_PERIOD = 1.5, 300, 1e5
# An orbit whose jumps are so many times shorter than its slow phases loses them in rounding.
_FINEST_JUMP = 1e4
# In typical sizes: an orbit that can go no further is unbounded from here.
_HUGE_IF_STUCK = 1e5
# Beside a fold or a degenerate Hopf point any branch is vertical, but not for so many steps.
_NEUTRAL_STEPS = 10
# Of a step: how far the branch may lie off its chord.
_SAG = 0.1
# Of the amplitude: the two halves of an orbit are alike.
_ALIKE_HALVES = 0.1
# An uneven mesh makes a doubling look like a fold to an orbit whose halves are as alike as this.
_EQUAL_HALVES = 5e-3


class Meeting(Enum):
    """How a branch met another."""

    HOPF = auto()  # it shrank to an equilibrium
    HALVING = auto()  # it became a shorter cycle, taken twice
    FACE = auto()  # a population died out
    OPEN_END = auto()  # it reached the place where another walk along it was cut off
    TURN = auto()  # it reached the tip of a pitchfork


class Verdict(NamedTuple):
    """What a path has met. Its owner drops the last `dropped` orbits, and then adds `last`."""

    meeting: Meeting | None = None
    dropped: int = 0
    last: Cycle | None = None
    dying: Sequence[int] = ()
    open_end: Cycle | None = None
    tip: CycleEvent | None = None


def way_to_zero(before: float, now: float, step: float) -> float:
    """How much further a size goes on to zero, if it falls as it did in the last step."""
    return now * step / (before - now) if now < before else math.inf


def _is_vanishing(before: float, now: float, step: float, error: float) -> bool:
    """Whether a scaled size is lost in its error, or so near zero that a step might pass it."""
    reach = min(SHORT_OF_THE_END, FASTEST_GROWTH * step)
    return now < error or (now < FIRST_AMPLITUDE and way_to_zero(before, now, step) < reach)


def share_of_step(cycle: Cycle, a: Cycle, b: Cycle) -> float | None:
    """Where the step from a to b passes this orbit; None if it does not."""
    if (cycle.period - a.period) * (cycle.period - b.period) > (_SAG**2 * b.period) ** 2:
        return None
    offset, chord = (cycle.outline(other) - cycle.outline(a) for other in (cycle, b))
    share = offset @ chord / (chord @ chord)
    aside = np.linalg.norm(offset - share * chord)
    is_near = aside < _SAG * np.linalg.norm(chord) + cycle.error
    return float(share) if is_near and 0 <= share <= 1 else None


def _logarithmic_peaks(
    collocation: Collocation, a: Cycle, b: Cycle
) -> list[tuple[int, float, float]]:
    """Each variable that is kept as a logarithm, and its two peaks relative to its floor."""
    before, now = (cycle.report[HIGH].tolist() for cycle in (a, b))
    floors = np.log(collocation.field.state_floor).tolist()
    return [
        (i, before[k] - floors[i], now[k] - floors[i])
        for k, i in enumerate(collocation.face.present)
        if collocation.signs[k]
    ]


def dying_variables(collocation: Collocation, a: Cycle, b: Cycle) -> list[int]:
    """Those that die out from one orbit to the next. One that others feed cannot, however rare."""
    face, peaks = collocation.face, _logarithmic_peaks(collocation, a, b)
    fading = [i for i, before, now in peaks if now < min(before, math.log(HALF_THE_DIGITS))]
    left = face.faces.holding({*face.present} - {*fading}).present if fading else ()
    return [i for i in fading if i not in left]


def _blurred_count(path: Sequence[Cycle]) -> int:
    """How many orbits before a halving an uneven mesh has bent.

    The true branch levels out towards its halving. The computed one turns and steepens.
    """
    for last in range(len(path) - 1, 1, -1):
        a, b = path[last - 1], path[last]
        levels_out = a.slope * b.slope > 0 and abs(b.slope) < abs(a.slope)
        clear = _EQUAL_HALVES if levels_out else _ALIKE_HALVES * b.amplitude
        if b.half_turn_difference() >= min(clear, a.half_turn_difference()):
            return len(path) - 1 - last
    return len(path) - 2


class Endings:
    """Judges the paths that leave one start. It changes neither them nor itself.

    open_ends          the orbits at which other walks were cut off
    keeps_near_stable  whether to leave a branch where it is far from stable
    """

    def __init__(
        self, start: Start, explains: Divergence, open_ends: Sequence[Cycle] = (),
        keeps_near_stable: bool = False,
    ) -> None:  # fmt: skip
        self._origin, self._collocation, self._explains = start.origin, start.collocation, explains
        self._open_ends, self._keeps_near_stable = open_ends, keeps_near_stable
        self._system = start.collocation.face.system
        may_be_doubled = start.is_doubled or not start.origin
        self._may_halve = may_be_doubled and start.collocation.may_halve(start.first)

    def sizes(self, cycle: Cycle) -> list[float]:
        """What vanishes at a Hopf point; and if the branch may have one, at a period halving."""
        if self._may_halve:
            return [cycle.amplitude, cycle.half_turn_difference()]
        return [cycle.amplitude]

    def distance_left(self, path: Sequence[Cycle], steps: Sequence[float]) -> float:
        """The way to a Hopf point or a halving. A step through one would retrace the branch."""
        if steps:
            pairs = zip(self.sizes(path[-2]), self.sizes(path[-1]), strict=True)
            return min(way_to_zero(before, now, steps[-1]) for before, now in pairs)
        if self._may_halve and not self._origin:  # no step has shown yet which way that lies
            return 0.5 * path[0].half_turn_difference()
        return math.inf

    def has_collapsed(self, a: Cycle, b: Cycle) -> bool:
        """Whether a step has fallen onto an equilibrium or a shorter cycle."""
        if b.amplitude < COLLAPSED * a.amplitude:
            return True
        if not self._may_halve:
            return False
        before = a.half_turn_difference()
        is_clear = not self._collocation.trivial_multipliers or before > _EQUAL_HALVES
        return is_clear and b.half_turn_difference() < COLLAPSED * before

    def meeting(self, path: Sequence[Cycle], step: float) -> Verdict | None:
        """What the last step, of this length, has met."""
        a, b = path[-2:]
        if _is_vanishing(a.amplitude, b.amplitude, step, self._collocation.least_size):
            return Verdict(Meeting.HOPF)
        for end in self._open_ends:
            if (share := share_of_step(end, a, b)) is not None:
                try:
                    last = self._collocation.part_way(a, b, share)
                except Unsolved:
                    last = b
                return Verdict(Meeting.OPEN_END, dropped=1, last=last, open_end=end)
        if self._may_halve and (halving := self._halving(path, step)):
            return halving
        if abs(b.slope) < CONVERGING and (dying := dying_variables(self._collocation, a, b)):
            return Verdict(Meeting.FACE, dying=dying)
        return None

    def _halving(self, path: Sequence[Cycle], step: float) -> Verdict | None:
        a, b = path[-2:]
        before, now = a.half_turn_difference(), b.half_turn_difference()
        if min(before, now) > _ALIKE_HALVES * b.amplitude:
            return None
        has_mesh, error = self._collocation.has_mesh_error, self._collocation.least_size
        unit = 1.0
        if not has_mesh:  # deep in a cascade, the halves never differ much
            greatest = max(error, *(cycle.half_turn_difference() for cycle in path))
            unit = min(greatest / _ALIKE_HALVES, 1.0)
        first, second = (c.on(b.widths, shift=0.5)[0] - c.on(b.widths)[0] for c in (a, b))
        if b.dot(first, second) < 0:  # the halves have changed places
            kept = path[:-1]
        elif _is_vanishing(before / unit, now / unit, step / unit, error / unit):
            kept = path
        else:
            return None
        is_blurred = has_mesh and len(kept) > 2 and kept[-1].half_turn_difference() < _EQUAL_HALVES
        blurred = _blurred_count(kept) if is_blurred else 0
        return Verdict(Meeting.HALVING, dropped=len(path) - len(kept) + blurred)

    def limit(self, path: Sequence[Cycle], least_period: float) -> Stop | None:
        """Why a path that has met nothing need go no further."""
        last = path[-1]
        growth = last.period / least_period
        if self._creeps_to_an_end(*path[-2:]):
            return Stop.RANGE
        if self._keeps_near_stable and max(last.logs) > BAND:
            return Stop.UNSTABLE
        if (
            (growth >= _PERIOD_AT_SADDLE and self._has_settled(path, SAME, growth))
            or (growth >= _PERIOD_AT_FOLD and self._converges(path, growth))
            or (growth > _HUGE_PERIOD and end_approached(path, self._system.span) is not None)
        ):
            return Stop.PERIOD
        if self._is_neutral_family(path):
            return Stop.NEUTRAL
        return Stop.UNBOUNDED if self._explodes(path, UNBOUNDED) else None

    def why_stuck(self, path: Sequence[Cycle], least_period: float) -> Stop:
        """Why no step converges. The laws of `limit` must hold, though they have held less long."""
        last = path[-1]
        growth = last.period / least_period
        if (growth >= _PERIOD_AT_SADDLE and self._converges(path, growth)) or (
            growth > _PERIOD_AT_FOLD and end_approached(path, self._system.span) is not None
        ):
            return Stop.PERIOD
        if self._explodes(path, _HUGE_IF_STUCK):
            return Stop.UNBOUNDED
        is_longest = last.period > EARLIER_PERIOD * max(cycle.period for cycle in path)
        has_slowed = growth > _PERIOD_AT_FOLD and is_longest and last.direction
        return Stop.TOO_SLOW if has_slowed and last.unevenness > _FINEST_JUMP else Stop.STALLED

    def _creeps_to_an_end(self, a: Cycle, b: Cycle) -> bool:
        """Whether it nears an end for ever, as a logarithm does whose inflow is the parameter."""
        if self._collocation.trivial_multipliers or abs(b.slope) >= CONVERGING:
            return False
        before, now = (min(abs(c.value - end) for end in self._system.span) for c in (a, b))
        return bool(now < min(before, SAME * b.scale[-1]))

    def _has_settled(self, path: Sequence[Cycle], rate: float, growth: float) -> bool:
        """Whether the parameter moves at less than this rate, and saddles explain the period."""
        last = path[-1]
        if self._collocation.imposed_period(last, last.value):
            return False
        earlier = settled_since(path, rate * (abs(last.value) + self._system.field.floor.item(-2)))
        return earlier is not None and (growth > _HUGE_PERIOD or self._explains(earlier, last))

    def _converges(self, path: Sequence[Cycle], growth: float) -> bool:
        """Whether the parameter nears a limit, at least like a power of the period."""
        has_a_law = not path[-1].direction or way_left(path) != 0
        return has_a_law and self._has_settled(path, CONVERGING, growth)

    def _is_neutral_family(self, path: Sequence[Cycle]) -> bool:
        """Whether the whole path is vertical, and has a multiplier of 1 though it is full grown."""
        last = path[-1]
        is_side_branch = self._origin and self._origin.amplitude
        return (
            len(path) > _NEUTRAL_STEPS
            and not is_side_branch
            and last.amplitude > FULL_AMPLITUDE
            and all(abs(path[-k].slope) < HALF_THE_DIGITS for k in range(1, len(path)))
            and not all(map(last.side, range(len(last.logs))))
            and not self._has_rare_invader(*path[-2:])
        )

    def _has_rare_invader(self, a: Cycle, b: Cycle) -> bool:
        peaks = _logarithmic_peaks(self._collocation, a, b)
        return any(before < now < 0 for _, before, now in peaks)

    def _explodes(self, path: Sequence[Cycle], factor: float) -> bool:
        """Whether the orbit has outgrown its first size, while the parameter nears a limit."""
        if abs(path[-1].slope) >= CONVERGING:
            return False
        first, last = (self._extremes(cycle) for cycle in (path[0], path[-1]))
        return self._system.is_far(last, factor) and bool(abs(last).max() > abs(first).max())

    def _extremes(self, cycle: Cycle) -> Floats:
        collocation = self._collocation
        return collocation.points(cycle.report[[LOW, HIGH], : collocation.size].T, 0.0)[:, :-1]
