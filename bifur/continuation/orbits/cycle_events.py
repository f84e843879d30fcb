"""The special points of a branch of cycles: its turns, and where multipliers cross the unit circle.

A turn proves a fold, however poor the multipliers are. Every other point needs trusted ones.
"""

import cmath
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY
from bifur.continuation.orbits.collocation import FINEST_SHARE, Collocation, Unsolved
from bifur.continuation.orbits.crossings import banded, is_trusted, outside
from bifur.continuation.orbits.cycle import REAL_ANGLE, SIGNIFICANT, TRUSTED, Cycle
from bifur.kernels.rates import LOWEST_LOG
from bifur.results.kinds import PointKind
from bifur.tolerances import HALF_THE_DIGITS

# As a share of a step: how well the place is located around which a branch point is interpolated.
_ROUGHLY = 1e-2
# A multiplier with a smaller logarithm is on the circle: more is left only at a jump.
AT_CIRCLE = 1e-3
# A multiplier with a greater error than the first is computed again on a finer mesh, which must
# agree to within the second.
_NEEDS_CHECK, _CONFIRMED = 1e-4, 0.05
# Of the stretch that is interpolated: two zeros that are closer are one, blurred by an uneven mesh.
_APART = 0.05


@dataclass(eq=False)
class CycleEvent:
    """A special orbit. `invaders` are the absent variables that own the critical multiplier."""

    kind: PointKind
    cycle: Cycle
    residual: float
    invaders: list[int] = field(default_factory=list)
    can_switch: bool = True

    @property
    def is_repeated(self) -> bool:
        """Whether several real multipliers pass the circle together, as symmetry makes them do."""
        return self.cycle.count_near(-1 if self.kind == "period-doubling" else 1, AT_CIRCLE) > 1


class _Change(NamedTuple):
    """Between two orbits, a real multiplier passes `target`; or if that is 0, a pair crosses."""

    first: int
    last: int
    slots: range
    target: int
    slot: int


def _changes(path: list[Cycle], slots: range, has_origin: bool) -> Iterator[_Change]:
    """The crossings of one block. A multiplier within its error of the circle keeps its side."""
    if all(cycle.logs[slots.start] < 0 for cycle in path):
        return
    # With no origin another walk goes the other way, and one of the two must see a crossing here.
    is_shared = not has_origin and path[0].log_error < TRUSTED
    before, first = outside(path[0], slots) if is_shared else None, 0
    for index, cycle in enumerate(path):
        if not is_trusted(cycle, slots):
            continue
        sides = [cycle.side(slot) for slot in slots]
        least, most = sides.count(1), len(sides) - sides.count(-1)
        if before is None and least < most and index < len(path) // 2:
            continue  # it is still leaving a special orbit
        now = outside(cycle, slots, min(max(before.size if before else 0, least), most))
        if before is not None and now != before:
            flips, gained = before.flips(now), now.size - before.size
            slot = slots.start + min(before.size, now.size, len(slots) - 1)
            targets = [0] if abs(gained) >= 2 and not flips else flips
            yield from (_Change(first, index, slots, target, slot) for target in targets)
        if least == most or now != before:
            first = index
        before = now


def _turns(path: list[Cycle]) -> list[tuple[int, int]]:
    """For each turn of the parameter, the indices of the orbits on both sides."""
    clear = [
        (index, direction) for index, cycle in enumerate(path) if (direction := cycle.direction)
    ]
    return [(i, j) for (i, one), (j, other) in itertools.pairwise(clear) if one != other]


def _is_level(part: list[Cycle]) -> bool:
    """Whether these orbits' values differ only by their errors, and most show no slope."""
    spread = np.ptp([cycle.value for cycle in part])
    is_vertical = 2 * sum(not cycle.direction for cycle in part) > len(part)
    return is_vertical and bool(spread < SIGNIFICANT * max(cycle.parameter_error for cycle in part))


def _log_product(cycle: Cycle, slots: range, target: int) -> float:
    """The logarithm of the product of the multipliers' distances from 1 or -1."""
    total = 0.0
    for slot in slots:
        log, angle = cycle.logs[slot], cycle.angles[slot]
        total += max(log, 0.0) + math.log(abs(cmath.exp(complex(-abs(log), angle)) - target) + TINY)
    return total


def _test_for(change: _Change, like: Cycle) -> Callable[[Cycle], float]:
    """Its test function: for a real μ the product of μ ∓ 1, which is smooth where μ passes 0."""
    _, _, slots, target, slot = change
    if not target:
        return lambda cycle: banded(cycle.logs[slot])
    unit = _log_product(like, slots, target)

    def test(cycle: Cycle) -> float:
        log = min(max(_log_product(cycle, slots, target) - unit, LOWEST_LOG), -LOWEST_LOG)
        counts = outside(cycle, slots)
        is_odd = counts.is_odd_above if target > 0 else counts.is_odd_below
        return -math.exp(log) if is_odd else math.exp(log)

    return test


def _nearest(cycle: Cycle, slots: range, target: int) -> int:
    """The slot of the multiplier that is nearest to 1 or -1; or for 0, to the circle."""
    angle = math.pi if target < 0 else 0.0
    return min(
        slots,
        key=lambda k: abs(cycle.logs[k]) + abs(target) * abs(abs(cycle.angles[k]) - angle),
    )


class Events:
    """Locates the special orbits of a finished path.

    `path` is a copy with those put in. Near the `untrusted` orbits a multiplier seems to cross, but
    its error is too great to tell.
    """

    def __init__(
        self, collocation: Collocation, path: list[Cycle], tip: CycleEvent | None, has_origin: bool
    ) -> None:
        """A `tip` is the path's last orbit. If it `has_origin`, it leaves a special one."""
        path = path[:-1] if tip else path
        self._collocation, self._steps, self._turns = collocation, path, _turns(path)
        self._placed: list[tuple[float, Cycle]] = []
        self.found: list[CycleEvent] = []
        self.untrusted: list[Cycle] = []
        changes = [
            change for slots in collocation.blocks for change in _changes(path, slots, has_origin)
        ]
        for change in changes:
            self._locate(change)
        for turn in self._turns:
            self._locate_turn(*turn)
        if tip:
            self._add(len(path), tip)
        self.path = self._merged()
        self.found.sort(key=lambda event: self.path.index(event.cycle))

    def _add(self, position: float, event: CycleEvent) -> None:
        event.cycle = dataclasses.replace(event.cycle, is_critical=True)
        self._placed.append((position, event.cycle))
        self.found.append(event)

    def _merged(self) -> list[Cycle]:
        """All orbits in order. A plain one between two special ones carries the stability."""
        entries = [*((float(k), cycle) for k, cycle in enumerate(self._steps)), *self._placed]
        for one, other in itertools.pairwise(sorted(position for position, _ in self._placed)):
            if (step := int(one)) == int(other) and step + 1 < len(self._steps):
                middle, (a, b) = 0.5 * (one + other), self._steps[step : step + 2]
                with contextlib.suppress(Unsolved):
                    entries.append((middle, self._collocation.part_way(a, b, middle - step)))
        return [cycle for _, cycle in sorted(entries, key=lambda entry: entry[0])]

    def _step_with(self, test: Callable[[Cycle], float], first: int, last: int) -> int:
        """The last step in which the test changes its sign."""
        side = np.sign(test(self._steps[last]))
        steps = range(last - 1, first - 1, -1)
        return next((k for k in steps if test(self._steps[k]) * side <= 0), first)

    def _locate(self, change: _Change) -> None:
        first, last, slots, target, _ = change
        path, collocation = self._steps, self._collocation
        step = self._step_with(test := _test_for(change, path[last]), first, last)
        a, b = path[step : step + 2]
        invaders = collocation.slot_variables(slots.start)
        is_within = target == 1 and not invaders
        turn = self._turn_near(first, last) if is_within else None
        goes_on = is_within and turn is None and a.direction * b.direction > 0
        try:
            if goes_on:
                s, cycle = collocation.by_interpolation(a, b, test, _ROUGHLY)
            else:
                s, cycle = collocation.crossing(a, b, test)
            slot = _nearest(cycle, slots, target)
            is_sure = goes_on or self._is_confirmed(cycle, slot)
        except Unsolved:
            is_sure = False
        if not is_sure:
            if turn is None:
                self.untrusted.append(a)
            elif all(not end.direction and end.log_error < TRUSTED for end in (a, b)):
                # Along a canard the slopes are only noise, so the multiplier places the fold.
                self._turns.remove(turn)
                self._add_fold(step, 0.0, a)
            return
        angle = abs(cycle.angles[slot])
        if angle > REAL_ANGLE and target != 1:
            kind: PointKind = (
                collocation.dynamics.cycle_pair_kind
                if angle < math.pi - REAL_ANGLE
                else "period-doubling"
            )
        else:
            kind = "cycle-fold" if is_within and not goes_on else "cycle-branch-point"
        if turn:
            self._turns.remove(turn)
        position = step + min(s, 1 - FINEST_SHARE)
        self._add(position, CycleEvent(kind, cycle, abs(cycle.logs[slot]), invaders))

    def _turn_near(self, first: int, last: int) -> tuple[int, int] | None:
        """A turn between these orbits, or else one from which the parameter has not moved."""
        within = ((i, j) for i, j in self._turns if i < last and first < j)
        beside = (
            (i, j)
            for i, j in self._turns
            if _is_level(self._steps[min(j, first) : max(i, last) + 1])
        )
        return next(itertools.chain(within, beside), None)

    def _locate_turn(self, first: int, last: int) -> None:
        """List the fold at a turn that the multipliers did not show."""
        step = self._step_with(_slope, first, last)
        s, cycle = _turn_between(self._collocation, *self._steps[step : step + 2])
        slots, ends = self._collocation.blocks[0], (self._steps[first], self._steps[last])
        if len({outside(end, slots).is_odd_above for end in ends}) == 1:
            self.untrusted.append(cycle)  # a second multiplier passes 1, too near to tell apart
        self._add_fold(step, s, cycle)

    def _add_fold(self, step: int, s: float, cycle: Cycle) -> None:
        residual = abs(cycle.logs[_nearest(cycle, self._collocation.blocks[0], 1)])
        self._add(step + min(s, 1 - FINEST_SHARE), CycleEvent("cycle-fold", cycle, residual))

    def _is_confirmed(self, cycle: Cycle, slot: int) -> bool:
        """Whether the multiplier is on the circle: by a small error, or on a finer mesh too."""
        log_error = cycle.log_errors[slot]
        if abs(cycle.logs[slot]) > max(AT_CIRCLE, log_error):
            return False
        if log_error < _NEEDS_CHECK or self._collocation.slot_variables(slot):
            return True
        finer = self._collocation.on_halved_mesh(cycle)
        gaps = [abs(multiplier - cycle.multipliers[slot]) for multiplier in finer.multipliers]
        return min(gaps) < _CONFIRMED and finer.log_errors[int(np.argmin(gaps))] < TRUSTED


def _slope(cycle: Cycle) -> float:
    return cycle.slope


def _turn_between(collocation: Collocation, a: Cycle, b: Cycle) -> tuple[float, Cycle]:
    try:
        return collocation.between(a, b, _slope, HALF_THE_DIGITS)
    except Unsolved:
        return (0.0, a) if abs(a.slope) < abs(b.slope) else (1.0, b)


def turn_without_crossing(
    collocation: Collocation, a: Cycle, b: Cycle
) -> CycleEvent | tuple[float, Cycle] | None:
    """What a step holds if the branch turns in it, but no multiplier has passed 1.

    At the tip of a pitchfork, seen from its side, one only touches 1: that event. Or it crosses at
    a fold and again at a branch point close by: a share of the step between the two, and its orbit.
    """
    slots = collocation.blocks[0]
    if a.direction * b.direction >= 0 or not all(cycle.side(k) for cycle in (a, b) for k in slots):
        return None
    if outside(a, slots).is_odd_above != outside(b, slots).is_odd_above:
        return None
    test = _test_for(_Change(0, 1, slots, 1, 0), a)
    try:
        s, tip = collocation.by_interpolation(a, b, _slope, _ROUGHLY)
        shares, near = collocation.around(a, b, s)
        zeros = np.roots(np.polyfit(shares, [test(cycle) for cycle in near], 3))
        one, other = sorted(zeros, key=lambda zero: abs(zero - s))[:2]
        if abs(one - other) > _APART * (shares[-1] - shares[0]) and not one.imag:
            s = min(max(0.5 * (one + other).real, 0.0), 1.0)
            return s, collocation.part_way(a, b, s)
    except Unsolved:
        return None
    residual = abs(tip.logs[_nearest(tip, slots, 1)])
    if residual > AT_CIRCLE:
        return None
    tip.is_critical = True
    return CycleEvent("cycle-branch-point", tip, residual, can_switch=False)
