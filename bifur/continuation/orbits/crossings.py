"""What can be told from the orbits at the two ends of a step: turns, and multipliers that cross."""

import math
from typing import NamedTuple

from bifur.continuation.orbits.cycle import REAL_ANGLE, SIGNIFICANT, TRUSTED, Cycle
from bifur.kernels.orbits.layout import PARAMETER

# In the logarithm: multipliers beyond this are far from the circle, and all alike; and one step may
# take a multiplier across less than half of the band.
BAND, _GREATEST_MOVE = 3.0, 2.5
# Of the way to the circle: a multiplier that moves less than this twice in a row is going nowhere.
_STEADY_MOVE = 0.1
# Of the way to the circle: a parabola through three orbits is too rough to come nearer than this.
_NEAR_MISS = 0.6


class Outside(NamedTuple):
    """How many multipliers are outside the circle; the parities of those above 1 and below -1."""

    size: int
    is_odd_above: bool
    is_odd_below: bool

    def flips(self, other: "Outside") -> list[int]:
        """Which of 1 and -1 a multiplier has passed."""
        pairs = zip((1, -1), self[1:], other[1:], strict=True)
        return [target for target, own, theirs in pairs if own != theirs]


def outside(cycle: Cycle, slots: range, size: int | None = None) -> Outside:
    """Count a block's first `size` multipliers as outside; by default, those that seem to be."""
    if size is None:
        size = sum(log > 0 for log in cycle.logs[slots.start : slots.stop])
    angles = cycle.angles[slots.start : slots.start + size]
    return Outside(size, angles.count(0.0) % 2 == 1, angles.count(math.pi) % 2 == 1)


def is_trusted(cycle: Cycle, slots: range) -> bool:
    log_errors = cycle.log_errors[slots.start : slots.stop]
    return max(log_errors) < TRUSTED or all(
        cycle.log_errors[k] < TRUSTED or cycle.side(k) for k in slots
    )


def banded(log: float) -> float:
    return min(max(log, -BAND), BAND)


def may_be_a_jump(a: Cycle, b: Cycle, slots: range) -> bool:
    """Whether a multiplier passes 1 with no turn: at a branch point, or by a change of branch."""
    return (
        max(a.logs[0], b.logs[0]) > 0
        and outside(a, slots).is_odd_above != outside(b, slots).is_odd_above
        and a.direction * b.direction > 0
        and is_trusted(a, slots)
        and is_trusted(b, slots)
    )


def hides_two_turns(a: Cycle, b: Cycle, step: float) -> bool:
    """Whether the cubic through both values and slopes turns, by Fritsch and Carlson's test."""
    change = b.value - a.value
    first, last = a.tangent.item(PARAMETER) * step, b.tangent.item(PARAMETER) * step
    if first * last <= 0 or min(abs(first), abs(last)) < SIGNIFICANT * b.parameter_error:
        return False
    return abs(first + last) - 3 * change * math.copysign(1.0, first) > math.sqrt(first * last)


def hides_a_crossing(
    path: list[Cycle], lengths: list[float], b: Cycle, step: float, slots: range
) -> bool:
    """Whether more may happen between the last orbit and b than their multipliers show."""
    a = path[-1]
    before, now, after = (cycle.logs[slots.start] for cycle in (path[-2:][0], a, b))
    if max(now, after) < -BAND or max(abs(after - now), abs(now - before)) < -_STEADY_MOVE * now:
        return False  # as on most steps: all stay well inside
    if not (is_trusted(a, slots) and is_trusted(b, slots)):
        return False
    if (first := outside(a, slots)) != (last := outside(b, slots)):
        # One multiplier crosses, or one pair; or one passes through the circle from end to end.
        gained = abs(last.size - first.size)
        return (gained, len(first.flips(last))) not in ((1, 1), (2, 0), (0, 2))
    return _pair_changes_sign(a, b, slots) or any(
        abs(banded(a.logs[slot]) - banded(b.logs[slot])) > _GREATEST_MOVE
        or (len(path) > 2 and _may_dip_across((path[-2], a, b), (lengths[-1], step), slot))
        or (len(path) > 1 and _rebounds((path[-2], a, b), slot))
        for slot in slots
        if max(a.logs[slot], b.logs[slot]) >= -BAND
    )


def _pair_changes_sign(a: Cycle, b: Cycle, slots: range) -> bool:
    """Whether a repeated multiplier has gone right through the circle. No parity shows that."""

    def count(cycle: Cycle, angle: float) -> int:
        has_it = (k for k in slots if abs(abs(cycle.angles[k]) - angle) < REAL_ANGLE)
        return sum(cycle.side(k) > 0 for k in has_it)

    above, below = (count(b, angle) - count(a, angle) for angle in (0.0, math.pi))
    return above == -below and abs(above) > 1


def _rebounds(cycles: tuple[Cycle, Cycle, Cycle], slot: int) -> bool:
    """Whether a multiplier was bound to pass 1 between the last two values, and has not.

    Where parts are nearly alike, a pitchfork falls into two branches that almost touch. A step that
    leaps from one to the other sees the multiplier come back in a V, too sharp for a parabola.
    """
    old, a, b = cycles
    now, before, step = a.logs[slot], a.value - old.value, b.value - a.value
    if before * step <= 0 or (now + (now - old.logs[slot]) * step / before) * now >= 0:
        return False
    return all(
        cycle.angles[slot] == 0 and cycle.side(slot) * now > 0 and cycle.direction * a.direction > 0
        for cycle in cycles
    )


def _may_dip_across(
    cycles: tuple[Cycle, Cycle, Cycle], lengths: tuple[float, float], slot: int
) -> bool:
    """Whether the parabola through a multiplier's last three logarithms comes near zero."""
    (r0, r1, r2), (before, step) = (cycle.logs[slot] for cycle in cycles), lengths
    slope = (r2 - r1) / step
    curvature = (slope - (r1 - r0) / before) / (step + before)
    vertex = 0.5 * (step - slope / curvature) if curvature * r1 > 0 else -1.0
    is_near = 0 < vertex < step and abs(curvature) * vertex**2 > _NEAR_MISS * abs(r1)
    return is_near and all(cycle.side(slot) for cycle in cycles)
