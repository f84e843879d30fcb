"""The special points of a branch of cycles: where a trusted multiplier crosses the unit circle."""

import cmath
import contextlib
import dataclasses
from dataclasses import dataclass, field

import numpy as np

from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle

# With more doubt in the multipliers than this, no point is reported.
TRUSTED = 1e-2
# A scaled slope of the parameter below this has no sign.
_LEVEL = 1e-5


@dataclass(eq=False)
class CycleEvent:
    kind: str
    cycle: Cycle
    residual: float
    invaders: list[int] = field(default_factory=list)
    can_switch: bool = True


def _is_blind(cycle: Cycle) -> bool:
    """Along a canard the branch is vertical, and beyond the plane its multipliers are noise."""
    return len(cycle.z) > 3 and abs(cycle.slope) < 1e-6 and cycle.amplitude > 0.02


def hides_a_crossing(path: list[Cycle], lengths: list[float], b: Cycle, step: float) -> bool:
    """Whether a multiplier may have crossed and returned between the last orbit and b."""
    a = path[-1]
    if max(a.doubt, b.doubt) > TRUSTED or _is_blind(b):
        return False
    for slot, (r1, r2) in enumerate(zip(a.logs, b.logs, strict=True)):
        if max(r1, r2) < -3:
            continue
        # Passing +1 with no turn is a branch point, or a jump to a branch close by.
        is_real = a.multipliers[slot].real > 0 and not (
            a.multipliers[slot].imag or b.multipliers[slot].imag
        )
        if r1 * r2 < 0 < a.slope * b.slope and is_real and slot < len(b.z) - 2:
            return True
        # Through zero, from one side of the circle to the other.
        flips = (
            min(r1, r2) < 25 and (a.multipliers[slot] * b.multipliers[slot].conjugate()).real < 0
        )
        if (flips and max(r1, r2) > 0) or abs(min(max(r1, -3), 3) - min(max(r2, -3), 3)) > 2.5:
            return True
        if len(path) > 2 and r1 * r2 > 0 and min(abs(r1), abs(r2)) > 3 * (a.doubt + b.doubt):
            slope, before = (r2 - r1) / step, (r1 - path[-2].logs[slot]) / lengths[-1]
            curvature = (slope - before) / (step + lengths[-1])
            vertex = 0.5 * (step - slope / curvature) if curvature * r1 > 0 else -1.0
            if 0 < vertex < step and abs(curvature) * vertex**2 > 0.6 * abs(r1):
                return True
    return False


class Watch:
    """Remembers on which side each multiplier was last seen clearly."""

    def __init__(self, problem: Collocation) -> None:
        self.problem = problem
        self.seen: dict[int, int] = {}  # slot -> index in the path
        self.events: list[CycleEvent] = []
        self.doubtful: list[float] = []

    def look(self, path: list[Cycle]) -> None:
        """Locate what happened up to the last orbit, and insert those orbits into the path."""
        b, found = path[-1], []
        is_blind = _is_blind(b) and len(path) > 1 and bool(self.seen)
        if is_blind:
            is_invaded = max(b.logs[self.problem.size - 1 :], default=-1.0) > 0
            b.stands_for = None if is_invaded else path[-2].stands_for or path[-2]
        for slot, log in enumerate(b.logs):
            if not (is_blind and slot < self.problem.size - 1) and abs(log) > min(3 * b.doubt, 1.0):
                first = self.seen.get(slot)
                if first is not None and path[first].logs[slot] * log < 0:
                    found.append((slot, first))
                self.seen[slot] = len(path) - 1
        located = [entry for slot, first in found if (entry := self._locate(path, slot, first))]
        previous = None
        for position, event in sorted(located, key=lambda entry: -entry[0]):
            if previous is not None and previous - position < 1e-6:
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
            return [self.problem.part_way(a, b, 0.5)]
        except Unsolved:
            return []

    def _locate(self, path: list[Cycle], slot: int, first: int) -> tuple[float, CycleEvent] | None:
        side = path[first].logs[slot]
        step = next(k for k in range(first, len(path) - 1) if path[k + 1].logs[slot] * side <= 0)
        a, b = path[step], path[step + 1]
        invaders, slopes = self.problem.slot_variables(slot), (path[first].slope, path[-1].slope)
        turns = not invaders and slopes[0] * slopes[1] < 0
        try:
            s, cycle = self.problem.between(a, b, lambda c: min(max(c.logs[slot], -3), 3), 1e-10)
            cycle = self.problem.part_way(a, b, s) if cycle in (a, b) else cycle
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
        if is_sure and angle > 1e-4 and not (is_fold and _is_blind(cycle)):
            kind = "torus" if angle < cmath.pi - 1e-4 else "period-doubling"
        elif turns or (not invaders and min(map(abs, slopes)) < _LEVEL):
            kind = "cycle-fold"
        else:
            kind = "cycle-branch-point"
            if not invaders:
                with contextlib.suppress(Unsolved, np.linalg.LinAlgError):
                    cycle = self.problem.by_interpolation(a, b, s, slot)
                    cycle.is_critical = True
        return step + min(s, 1 - 1e-9), CycleEvent(kind, cycle, abs(cycle.logs[slot]), invaders)

    def _is_confirmed(self, cycle: Cycle, slot: int) -> bool:
        """Unless the trivial multiplier is very good, a finer mesh must agree."""
        if abs(cycle.logs[slot]) > max(1e-3, cycle.doubt):
            return False
        if cycle.doubt < 1e-4 or self.problem.slot_variables(slot):
            return True
        finer = self.problem.on_halved_mesh(cycle)
        return (
            finer.doubt < TRUSTED
            and min(abs(m - cycle.multipliers[slot]) for m in finer.multipliers) < 0.05
        )

    def side_turn(self, path: list[Cycle]) -> CycleEvent | None:
        """A turn at which a multiplier only touches 1: a pitchfork, seen from its side branch."""
        a, b = path[-2:]
        if a.slope * b.slope >= 0 or a.is_critical or min(abs(a.slope), abs(b.slope)) < _LEVEL:
            return None
        within = range(self.problem.size - 1)
        slot = min(within, key=lambda k: abs(b.multipliers[k] - 1))
        if (
            not a.logs
            or a.logs[slot] * b.logs[slot] < 0
            or min(abs(a.logs[slot]), abs(b.logs[slot])) < 3 * b.doubt
        ):
            return None
        try:
            cycle = self.problem.between(a, b, lambda cycle: cycle.slope, 1e-3)[1]
        except Unsolved:
            cycle = min((a, b), key=lambda cycle: abs(cycle.slope))
        residual = min(abs(cycle.multipliers[k] - 1) for k in within)
        if (
            residual > min(1e-4, 0.1 * max(abs(a.logs[slot]), abs(b.logs[slot])))
            or cycle.doubt > TRUSTED
        ):
            return None
        return CycleEvent("cycle-branch-point", cycle, residual, can_switch=False)
