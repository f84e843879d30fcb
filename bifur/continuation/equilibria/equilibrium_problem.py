"""Following a curve in one direction: the decisions that the stepping kernel hands back."""

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.equilibria.corners import is_at_jump, is_near_hole, past_corner
from bifur.continuation.equilibria.crossing import locate_crossing
from bifur.continuation.equilibria.curve import Seed, mark_critical
from bifur.continuation.walls import put_on_wall
from bifur.kernels import workspace
from bifur.kernels.stepping import LIMIT_SLACK, trace
from bifur.kernels.workspace import POINT, TANGENT
from bifur.results.settings import Settings
from bifur.results.stops import Stop

_FIRST_STEP = 0.2  # of the longest
_SHRINK = 0.45
# A crossing with a smaller gap is exact but for rounding.
_EXACT_GAP = 1e-13
# A crossing that cannot be located within so short a step is degenerate, and is stepped over.
_BLIND_STEP = 1e-4
# In scaled length: a point this near its target is the target.
_THERE = 1e-10
_MAX_DECISIONS = 400  # in a row, without headway


class Walk:
    """After `run`: `samples`, and the indices of those that are crossings or follow a leap."""

    def __init__(self, seed: Seed, direction: float, settings: Settings) -> None:
        self.face, self.field, self.settings = seed.face, seed.face.field, settings
        assert seed.face.limits is not None
        self.limits = seed.face.limits.facing(seed.sample[POINT])
        self.buffer = np.empty((min(256, settings.max_points), *seed.sample.shape))
        self.buffer[0] = seed.sample
        self.buffer[0, TANGENT] *= direction
        self.count, self.orientation = 1, seed.orientation * direction
        self.step = _FIRST_STEP * settings.max_step
        self.face.fill_slopes(self.buffer[0], 0.01 * self.step)
        self.target = np.full_like(seed.sample, np.nan)
        self.target_is_crossing = self.target_flips = False
        self.crossings: list[int] = []
        self.leaps: list[int] = []

    @property
    def samples(self) -> Floats:
        return self.buffer[: self.count]

    @property
    def last(self) -> Floats:
        return self.buffer[self.count - 1]

    def run(self) -> Stop:
        decisions = {
            workspace.ARRIVED: self._arrive,
            workspace.CROSSED: self._cross,
            workspace.LEFT: self._leave,
            workspace.CLOSED: self._close,
            workspace.FULL: self._grow,
            workspace.STALLED: self._stall,
            workspace.UNDEFINED: lambda: self._give_up(Stop.UNDEFINED),
            workspace.RAN_AWAY: lambda: Stop.UNBOUNDED,
        }
        idle = 0
        while idle < _MAX_DECISIONS:
            outcome, self.count, self.step, self.orientation = trace(
                self.face.equations, self.face.blocks, self.limits.rows, self.buffer, self.count,
                self.target, self.step, self.settings.max_step, self.orientation,
            )  # fmt: skip
            idle = 0 if outcome == workspace.ARRIVED and self.step > 1e-6 else idle + 1
            if (stop := decisions[outcome]()) is not None:
                return stop
        return self._give_up(Stop.STALLED)

    def _grow(self) -> Stop | None:
        room = min(self.count, self.settings.max_points - self.count)
        if room <= 0:
            return Stop.TOO_LONG
        self.buffer = np.concatenate([self.buffer, np.empty((room, *self.last.shape))])
        return None

    def _aim(self, sample: Floats, *, flips: bool = False) -> bool:
        """Make a located point the next target. False if its Jacobian is undefined."""
        under = self.face.face_under(sample[POINT])
        # A population may be tiny without having crossed to another face.
        vanishes = under is not self.face.face_under(self.last[POINT]) or self._is_on_face(sample)
        crossing = flips or (under is not self.face and vanishes)
        if crossing:
            under.project(sample[POINT])
        if not self.face.fill_spectrum(sample):
            return False
        if crossing:
            mark_critical(sample)
        self.target, self.target_is_crossing, self.target_flips = sample, crossing, flips
        distance = self.field.distance(self.last[POINT], sample[POINT])
        if distance < _THERE:
            self.buffer[self.count - 1] = sample
            self._arrive()
        else:
            self.step = distance
        return True

    def _is_on_face(self, sample: Floats) -> bool:
        return not sample[POINT, self.face.unknowns[:-1]].all()

    def _arrive(self) -> None:
        if self.target_is_crossing and self.count - 1 not in self.crossings:
            self.crossings.append(self.count - 1)
        if self.target_flips:
            self.orientation = -self.orientation
        self.target = np.full_like(self.target, np.nan)
        self.target_is_crossing = self.target_flips = False
        self.step = max(self.step, 0.01 * self.settings.max_step)
        self.face.fill_slopes(self.last, 0.01 * self.step)

    def _cross(self) -> Stop | None:
        a, b = self.last, self.buffer[self.count]
        crossing = locate_crossing(self.face, a, b)
        if crossing is None:
            if self.step < _BLIND_STEP:
                return self._leap(b, -self.orientation) if self._inside(b) else self._leave()
        elif crossing.gap < max(_EXACT_GAP, (100 * self.step) ** 2 * (self.step < 1e-7)):
            self._snap_to_walls(crossing.sample[POINT])
            if self._inside(crossing.sample) and self._aim(crossing.sample, flips=True):
                return None
        return self._shorten(Stop.STALLED)

    def _inside(self, sample: Floats) -> bool:
        return bool(self._clearances(sample).min() >= -LIMIT_SLACK)

    def _clearances(self, sample: Floats) -> Floats:
        return self.limits.clearances(sample[POINT], self.field.scale(self.last[POINT]))

    def _snap_to_walls(self, u: Floats) -> None:
        scale = self.field.scale(u)
        for row in self.limits.rows[np.abs(self.limits.clearances(u, scale)) < 1e-11]:
            put_on_wall(row, u, scale)

    def _shorten(self, reason: Stop) -> Stop | None:
        self.step *= _SHRINK
        return self._give_up(reason) if self.step < _THERE else None

    def _leap(self, sample: Floats, orientation: float) -> Stop | None:
        """Accept a point beyond a stretch that cannot be resolved."""
        if not self.face.fill_spectrum(sample):
            return Stop.UNDEFINED
        self.step = max(self.step, 1e-6)
        self.face.fill_slopes(sample, 0.01 * self.step)
        self.buffer[self.count] = sample
        self.leaps.append(self.count)
        self.count, self.orientation = self.count + 1, orientation
        return None

    def _leave(self) -> Stop | None:
        a, b = self.last, self.buffer[self.count]
        before, after = self._clearances(a), self._clearances(b)
        outside = (after < -0.5 * LIMIT_SLACK).nonzero()[0]
        if not len(outside):
            return self._shorten(Stop.STALLED)
        wall = min(outside.tolist(), key=lambda k: max(before.item(k), 0) / (before[k] - after[k]))
        row, scale = self.limits.rows[wall], self.field.scale(a[POINT])
        unit, inward = abs(row[:-1]).dot(scale), row[:-1].dot(a[TANGENT])
        heading = max(abs(inward), abs(row[:-1].dot(b[TANGENT]))) / unit
        if heading < 1e-7 and after[wall] > -1e-9 and self.limits.stops[wall] != Stop.RANGE:
            row[-1] += 1e-9 * unit  # the curve runs along the wall, and only rounding crossed it
            return None
        if before[wall] <= LIMIT_SLACK:
            if inward > 1e-7 * unit and self.step > 1e-7:
                return self._shorten(Stop.STALLED)
            if self.limits.stops[wall] is None:
                row *= -1
            return self.limits.stops[wall]
        return self._aim_at_wall(row, a, b)

    def _aim_at_wall(self, row: Floats, a: Floats, b: Floats) -> Stop | None:
        def clearance(s: float) -> float:
            return float(row[:-1].dot(self.face.interpolate(a, b, s)[POINT]) + row[-1])

        s = bracketed_root(clearance, 1e-6)
        sample, scale = self.face.interpolate(a, b, s), self.field.scale(a[POINT])
        guess = sample[POINT].copy()
        put_on_wall(row, sample[POINT], scale)
        solved = self.face.correct(sample, row[:-1] * np.sign(row[:-1] @ sample[TANGENT]))
        put_on_wall(row, sample[POINT], scale)
        near = self.field.distance(guess, sample[POINT]) < 0.05 * self.step
        if solved and near and self._inside(sample) and self._aim(sample):
            return None
        self.step *= max(s, 0.01) * 2
        return self._shorten(Stop.STALLED if self.face.fill_spectrum(sample) else Stop.UNDEFINED)

    def _close(self) -> Stop | None:
        first = self.buffer[0]
        if (self.buffer[self.count, POINT] == first[POINT]).all():
            self.count += 1
            return Stop.CLOSED
        self.target = first.copy()
        self.step = self.field.distance(self.last[POINT], first[POINT])
        return None

    def _stall(self) -> Stop | None:
        if not self.field.code.has_corners:
            return self._give_up(Stop.STALLED)
        if is_at_jump(self.face, self.last):
            return Stop.JUMP
        seed = past_corner(self.face, self.last)
        if seed is None or not self._inside(seed.sample):
            return self._give_up(Stop.STALLED)
        return self._leap(seed.sample, seed.orientation)

    def _give_up(self, reason: Stop) -> Stop:
        u = self.last[POINT]
        if self.face.system.is_at_edge(u, 1e-6):
            return Stop.RANGE
        return Stop.UNDEFINED if is_near_hole(self.face, u) else reason
