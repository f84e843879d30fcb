"""Curves of special cycles: a level line of one multiplier on the surface of all cycles."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curves.chart import Sheet
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import TRUSTED
from bifur.results.stops import Stop

_DIFFERENCE = 1e-5
_SHORTEST, _MAX_POINTS = 1e-4, 400


class Spot(NamedTuple):
    cycle: Cycle
    second: float

    @property
    def values(self) -> Floats:
        return np.array([self.cycle.value, self.second])


class Move(NamedTuple):
    """A direction on the surface: of the orbit with p, and of q."""

    z: Floats
    second: float


class CycleLocus:
    def __init__(self, sheet: Sheet, problem: Collocation, kind: str) -> None:
        self.sheet, self.problem, self.kind = sheet, problem, kind
        self.slots: list[int] = []

    def solve(self, like: Cycle, z: Floats, second: float) -> Spot:
        self.sheet.system.set_second(second)
        self.problem.constants_changed()
        return Spot(self.problem.solve(like.widths, z, like.tangent, like, 1e-9), second)

    def critical(self, cycle: Cycle) -> int:
        def gap(slot: int) -> float:
            multiplier = cycle.multipliers[slot]
            if self.kind == "torus":
                return abs(cycle.logs[slot]) + (not multiplier.imag)
            return abs(multiplier + (1 if self.kind == "period-doubling" else -1))

        return min(self.slots or range(len(cycle.logs)), key=gap)

    def level(self, spot: Spot) -> float:
        return spot.cycle.logs[self.critical(spot.cycle)]

    def changes_an_attractor(self, cycle: Cycle) -> bool:
        logs = sorted(cycle.logs, key=abs)[2 if self.kind == "torus" else 1 :]
        return max(logs, default=-1.0) < 0

    def frame(self, spot: Spot) -> tuple[Move, Move, float]:
        """Unit moves along the curve and across it, and the level's slope across."""
        cycle, unit = spot.cycle, float(self.sheet.parameter_scales(spot.values)[1])
        size = _DIFFERENCE * min(1.0, 10 * cycle.amplitude)
        along = self.solve(cycle, cycle.z + size * cycle.tangent, spot.second)
        shift = size * min(1.0, 10 * cycle.amplitude)
        aside = self.solve(cycle, cycle.z, spot.second + shift * unit)
        change = (aside.cycle.z - cycle.z) / shift
        length = math.hypot(cycle.norm(change), 1.0)
        a = (self.level(along) - self.level(spot)) / size
        b = (self.level(aside) - self.level(spot)) / (shift * length)
        slope = math.hypot(a, b) + 1e-300

        def move(x: float, y: float) -> Move:
            return Move(
                (x * cycle.tangent + y * change / length) / slope, y * unit / (length * slope)
            )

        return move(-b, a), move(a, b), slope

    def _onto_curve(
        self, like: Cycle, z: Floats, second: float, across: Move, slope: float, reach: float
    ) -> Spot:
        offset, spot = 0.0, self.solve(like, z, second)
        for _ in range(8):
            level = self.level(spot)
            if abs(level) < 1e-8 * slope + 1e-10:
                return spot
            change = -level / slope
            if not abs(offset := offset + change) < reach:
                break
            spot = self.solve(
                like, spot.cycle.z + change * across.z, spot.second + change * across.second
            )
            slope = (self.level(spot) - level) / change or slope
        raise Unsolved

    def _remeshed(self, spot: Spot, previous: Move | None) -> tuple[Spot, Move | None]:
        cycle = spot.cycle
        widths = self.problem.next_mesh(cycle)
        z, tangent, old = cycle.on(
            widths, cycle.z, cycle.tangent, previous.z if previous else cycle.z
        )
        like = self.problem.unsolved(widths, z)
        like.tangent = tangent
        return self.solve(like, z, spot.second), previous and Move(old, previous.second)

    def walk(self, start: Spot, direction: float, longest: float) -> tuple[list[Spot], Stop]:
        self.slots = []
        owner = self.problem.slot_variables(self.critical(start.cycle))
        self.slots = [
            k for k in range(len(start.cycle.logs)) if self.problem.slot_variables(k) == owner
        ]
        spots, previous, step = [start], None, 0.2 * longest
        while len(spots) < _MAX_POINTS:
            try:
                base, old = self._remeshed(spots[-1], previous)
                along, across, slope = self.frame(base)
            except Unsolved:
                return spots, _stall(spots)
            unit = self.sheet.parameter_scales(base.values)[1]
            sign = (
                math.copysign(
                    1.0, base.cycle.dot(along.z, old.z) + along.second * old.second / unit**2
                )
                if old
                else direction
            )
            previous = Move(sign * along.z, sign * along.second)
            step = min(step, max(0.5 * base.cycle.amplitude, _SHORTEST))
            while not (new := self._try_step(base, previous, across, slope, step)):
                if (step := 0.4 * step) < _SHORTEST:
                    return spots, _stall(spots)
            spots.append(new)
            if stop := self._ending(spots, across, slope):
                return spots, stop
            step = min(1.5 * step, longest)
        return spots, Stop.TOO_LONG

    def _try_step(
        self, base: Spot, along: Move, across: Move, slope: float, step: float
    ) -> Spot | None:
        z, second = base.cycle.z + step * along.z, base.second + step * along.second
        try:
            new = self._onto_curve(base.cycle, z, second, across, slope, 0.15 * step)
        except Unsolved:
            return None
        angle = abs(cmath.phase(new.cycle.multipliers[self.critical(new.cycle)]))
        wanted = {"period-doubling": angle > 3.14, "torus": 1e-3 < angle < 3.14}.get(
            self.kind, angle < 1e-3
        )
        return new if wanted and base.cycle.norm(new.cycle.z - z) < 0.3 * step else None

    def _ending(self, spots: list[Spot], across: Move, slope: float) -> Stop | None:
        (a, b), ends = spots[-2:], self.sheet.ends
        inside = np.clip(b.values, ends[:, 0], ends[:, 1])
        if (inside != b.values).any():
            spots[-1] = self._at_edge(a, b, inside, across, slope)
            return Stop.RANGE
        if b.cycle.amplitude < min(a.cycle.amplitude, 2e-3):
            return Stop.JOINED
        if b.cycle.period > 30 * spots[0].cycle.period or b.cycle.doubt > TRUSTED:
            return Stop.PERIOD
        scale = self.sheet.parameter_scales(b.values)
        gaps = [
            np.linalg.norm((x.values - y.values) / scale)
            for x, y in ((a, spots[0]), (b, spots[0]), (a, b))
        ]
        if (
            len(spots) > 10
            and gaps[0] + gaps[1] < 1.05 * gaps[2]
            and abs(b.cycle.period / spots[0].cycle.period - 1) < 0.1
        ):
            spots[-1] = spots[0]
            return Stop.CLOSED
        return None

    def _at_edge(self, a: Spot, b: Spot, inside: Floats, across: Move, slope: float) -> Spot:
        shares = np.where(inside != b.values, (inside - a.values) / (b.values - a.values), np.inf)
        k, like = int(np.argmin(shares)), b.cycle
        for _ in range(4):
            if abs(b.values[k] - inside[k]) < 1e-10 * self.sheet.parameter_scales(inside)[k]:
                break
            s, start = (
                (inside[k] - a.values[k]) / (b.values[k] - a.values[k]),
                a.cycle.on(like.widths)[0],
            )
            try:
                a, b = (
                    b,
                    self._onto_curve(
                        like,
                        start + s * (b.cycle.z - start),
                        a.second + s * (b.second - a.second),
                        across,
                        slope,
                        1.0,
                    ),
                )
            except Unsolved:
                break
        return b


def _stall(spots: list[Spot]) -> Stop:
    """A curve of small cycles ends on a Hopf curve, where its multiplier is too flat to follow."""
    return Stop.JOINED if spots[-1].cycle.amplitude < 0.03 else Stop.STALLED


def first_spot(locus: CycleLocus, guess: Cycle, second: float) -> Spot:
    """Its tangent is unknown, so any normal will do that changes both its size and p."""
    guess.tangent = guess.z - guess.z.mean(axis=(1, 2), keepdims=True)
    guess.tangent[-1] = 0.0
    guess.tangent[-1, 0, 1] = 0.37 * guess.scale[-1]
    first = locus.solve(guess, guess.z, second)
    if guess.norm(first.cycle.z - guess.z) > 1e-2:
        raise Unsolved
    return first
