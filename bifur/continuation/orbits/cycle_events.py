"""The special points of a branch of cycles: where a trusted multiplier crosses the unit circle."""

import cmath
import contextlib
import dataclasses
from dataclasses import dataclass, field

import numpy as np

from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.results.kinds import PointKind

# With more doubt in the multipliers than this, no point is reported.
TRUSTED = 1e-2
# A scaled slope of the parameter below this has no sign.
_LEVEL = 1e-5
# A branch of full-grown orbits with a smaller slope runs along a canard.
_VERTICAL, _FULL_GROWN = 1e-6, 0.02
# In the logarithm: multipliers beyond this are far from the circle, and all alike; one step may
# take a multiplier across less than half of the band; and beyond the last, its angle is rounding.
_BAND, _GREATEST_MOVE, _NO_ANGLE = 3.0, 2.5, 25.0
# Of the way to the circle: a parabola through three orbits is too rough to come nearer than this.
_NEAR_MISS = 0.6
# As shares of a step: how well a crossing is located, and a turn, whose slope is far noisier; and
# how near each other the two multipliers of a pair then cross.
_LOCATED, _TURN_LOCATED, _ONE_CROSSING = 1e-10, 1e-3, 1e-6
# In radians, about the root of a multiplier's error: a smaller angle is that of a real one.
_REAL_ANGLE = 1e-4
# In the logarithm: what may be left at a located crossing that is no jump, and the doubt below
# which no finer mesh is asked. That must give the multiplier again to within the last.
_AT_CIRCLE, _BEYOND_DOUBT, _CONFIRMED = 1e-3, 1e-4, 0.05
# At a pitchfork's tip, a multiplier is 1 to within this, and this share of its neighbours' gap.
_TOUCHING, _TOUCHING_SHARE = 1e-4, 0.1


@dataclass(eq=False)
class CycleEvent:
    kind: PointKind
    cycle: Cycle
    residual: float
    invaders: list[int] = field(default_factory=list)
    can_switch: bool = True


def _is_blind(cycle: Cycle) -> bool:
    """Along a canard the branch is vertical, and beyond the plane its multipliers are noise."""
    return len(cycle.z) > 3 and abs(cycle.slope) < _VERTICAL and cycle.amplitude > _FULL_GROWN


def _banded(log: float) -> float:
    return min(max(log, -_BAND), _BAND)


def hides_a_crossing(path: list[Cycle], lengths: list[float], b: Cycle, step: float) -> bool:
    """Whether a multiplier may have crossed and returned between the last orbit and b."""
    a = path[-1]
    if max(a.doubt, b.doubt) > TRUSTED or _is_blind(b):
        return False
    return any(
        _passes_one_with_no_turn(a, b, slot)
        or _moves_too_far(a, b, slot)
        or (len(path) > 2 and _may_dip_across((path[-2], a, b), (lengths[-1], step), slot))
        for slot, logs in enumerate(zip(a.logs, b.logs, strict=True))
        if max(logs) >= -_BAND
    )


def _passes_one_with_no_turn(a: Cycle, b: Cycle, slot: int) -> bool:
    """That is a branch point, or a jump to a branch close by."""
    before, after = a.multipliers[slot], b.multipliers[slot]
    is_real = before.real > 0 and not (before.imag or after.imag)
    return a.logs[slot] * b.logs[slot] < 0 < a.slope * b.slope and is_real and slot < len(b.z) - 2


def _moves_too_far(a: Cycle, b: Cycle, slot: int) -> bool:
    """Also through zero, from one side of the circle to the other."""
    low, high = sorted((a.logs[slot], b.logs[slot]))
    flips = low < _NO_ANGLE and (a.multipliers[slot] * b.multipliers[slot].conjugate()).real < 0
    return (flips and high > 0) or _banded(high) - _banded(low) > _GREATEST_MOVE


def _may_dip_across(
    cycles: tuple[Cycle, Cycle, Cycle], lengths: tuple[float, float], slot: int
) -> bool:
    """By the parabola through three orbits."""
    (r0, r1, r2), (before, step) = (cycle.logs[slot] for cycle in cycles), lengths
    if not (r1 * r2 > 0 and min(abs(r1), abs(r2)) > cycles[1].blur + cycles[2].blur):
        return False
    slope = (r2 - r1) / step
    curvature = (slope - (r1 - r0) / before) / (step + before)
    vertex = 0.5 * (step - slope / curvature) if curvature * r1 > 0 else -1.0
    return 0 < vertex < step and abs(curvature) * vertex**2 > _NEAR_MISS * abs(r1)


class Watch:
    """Remembers on which side each multiplier was last seen clearly."""

    def __init__(self, collocation: Collocation) -> None:
        self.collocation = collocation
        self.seen: dict[int, int] = {}  # slot -> index in the path
        self.events: list[CycleEvent] = []
        self.doubtful: list[float] = []

    def look(self, path: list[Cycle]) -> None:
        """Locate what happened up to the last orbit, and insert those orbits into the path."""
        b, found = path[-1], []
        is_blind = _is_blind(b) and len(path) > 1 and bool(self.seen)
        if is_blind:
            is_invaded = max(b.logs[self.collocation.size - 1 :], default=-1.0) > 0
            b.stands_for = None if is_invaded else path[-2].stands_for or path[-2]
        for slot, log in enumerate(b.logs):
            if not (is_blind and slot < self.collocation.size - 1) and abs(log) > min(b.blur, 1.0):
                first = self.seen.get(slot)
                if first is not None and path[first].logs[slot] * log < 0:
                    found.append((slot, first))
                self.seen[slot] = len(path) - 1
        located = [entry for slot, first in found if (entry := self._locate(path, slot, first))]
        previous = None
        for position, event in sorted(located, key=lambda entry: -entry[0]):
            if previous is not None and previous - position < _ONE_CROSSING:
                continue  # the other multiplier of a pair
            index = int(position) + 1
            new = [event.cycle]
            if previous is not None and int(previous) == int(position):
                new += self._middle(event.cycle, path[index])
            path[index:index] = new
            for later in path[index:]:
                later.stands_for = later.stands_for and b
            self.seen = {slot: k + len(new) * (k >= index) for slot, k in self.seen.items()}
            self.events.append(event)
            previous = position

    def _middle(self, a: Cycle, b: Cycle) -> list[Cycle]:
        try:
            return [self.collocation.part_way(a, b, 0.5)]
        except Unsolved:
            return []

    def _locate(self, path: list[Cycle], slot: int, first: int) -> tuple[float, CycleEvent] | None:
        side = path[first].logs[slot]
        step = next(k for k in range(first, len(path) - 1) if path[k + 1].logs[slot] * side <= 0)
        a, b = path[step], path[step + 1]
        invaders, slopes = (
            self.collocation.slot_variables(slot),
            (path[first].slope, path[-1].slope),
        )
        turns = not invaders and slopes[0] * slopes[1] < 0
        try:
            s, cycle = self.collocation.between(a, b, lambda c: _banded(c.logs[slot]), _LOCATED)
            cycle = self.collocation.part_way(a, b, s) if cycle in (a, b) else cycle
            is_sure = self._is_confirmed(cycle, slot)
        except Unsolved:
            s, cycle, is_sure = 0.5, dataclasses.replace(a), False
        # A turn of the parameter proves a fold, however poor the multipliers are.
        is_fold = turns and all(
            c.multipliers[slot].real > 0 or c.logs[slot] < 0 for c in (path[first], path[-1])
        )
        if not (is_sure or is_fold):
            self.doubtful.append(cycle.value)
            (a if a.logs[slot] < 0 else b).is_critical = True
            return None
        cycle.is_critical, angle = True, abs(cmath.phase(cycle.multipliers[slot]))
        if is_sure and angle > _REAL_ANGLE and not (is_fold and _is_blind(cycle)):
            kind: PointKind = "torus" if angle < cmath.pi - _REAL_ANGLE else "period-doubling"
        elif turns or (not invaders and min(map(abs, slopes)) < _LEVEL):
            kind = "cycle-fold"
        else:
            kind = "cycle-branch-point"
            if not invaders:
                with contextlib.suppress(Unsolved, np.linalg.LinAlgError):
                    cycle = self.collocation.by_interpolation(a, b, s, slot)
                    cycle.is_critical = True
        return step + min(s, 1 - 10 * _LOCATED), CycleEvent(
            kind, cycle, abs(cycle.logs[slot]), invaders
        )

    def _is_confirmed(self, cycle: Cycle, slot: int) -> bool:
        """Unless the trivial multiplier is very good, a finer mesh must agree."""
        if abs(cycle.logs[slot]) > max(_AT_CIRCLE, cycle.doubt):
            return False
        if cycle.doubt < _BEYOND_DOUBT or self.collocation.slot_variables(slot):
            return True
        finer = self.collocation.on_halved_mesh(cycle)
        return (
            finer.doubt < TRUSTED
            and min(abs(m - cycle.multipliers[slot]) for m in finer.multipliers) < _CONFIRMED
        )

    def side_turn(self, path: list[Cycle]) -> CycleEvent | None:
        """A turn at which a multiplier only touches 1: a pitchfork, seen from its side branch."""
        a, b = path[-2:]
        if a.slope * b.slope >= 0 or a.is_critical or min(abs(a.slope), abs(b.slope)) < _LEVEL:
            return None
        within = range(self.collocation.size - 1)
        slot = min(within, key=lambda k: abs(b.multipliers[k] - 1))
        if (
            not a.logs
            or a.logs[slot] * b.logs[slot] < 0
            or min(abs(a.logs[slot]), abs(b.logs[slot])) < b.blur
        ):
            return None
        try:
            cycle = self.collocation.between(a, b, lambda cycle: cycle.slope, _TURN_LOCATED)[1]
        except Unsolved:
            cycle = min((a, b), key=lambda cycle: abs(cycle.slope))
        residual = min(abs(cycle.multipliers[k] - 1) for k in within)
        if (
            residual > min(_TOUCHING, _TOUCHING_SHARE * max(abs(a.logs[slot]), abs(b.logs[slot])))
            or cycle.doubt > TRUSTED
        ):
            return None
        return CycleEvent("cycle-branch-point", cycle, residual, can_switch=False)
