"""A branch of cycles as a problem for the driver."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.driver import Problem, Rejected, StepLimits
from bifur.continuation.orbits.collocation import FINE, ROUGH, Collocation, Unsolved
from bifur.continuation.orbits.crossings import (
    BAND,
    hides_a_crossing,
    hides_two_turns,
    may_be_a_jump,
)
from bifur.continuation.orbits.cycle import (
    ERROR_MARGIN,
    SMALL_AMPLITUDE,
    UNEVEN_MESH,
    Chord,
    Cycle,
    MeshOrbit,
    equidistributed,
)
from bifur.continuation.orbits.cycle_endings import Endings, Meeting, Verdict, share_of_step
from bifur.continuation.orbits.cycle_events import CycleEvent, turn_without_crossing
from bifur.continuation.orbits.period_growth import Divergence
from bifur.continuation.orbits.starts import Start
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits.layout import HIGH, LOW, STRETCH
from bifur.kernels.orbits.metric import extrapolate, gap
from bifur.kernels.orbits.sliding import stretch
from bifur.kernels.step_control import FASTEST_GROWTH, step_factor
from bifur.results.stops import Stop
from bifur.tolerances import SAME, SINGULAR_REACH

# Radians between successive tangents. A curved predictor allows more than for equilibria.
_MAX_BEND, _AIMED_BEND = 0.4, 0.15
# Of `max_step`. An orbit is dear, and its length counts the period too.
_LONGEST = 1.5
# A hundred times the accuracy of an orbit: a shorter step has no direction.
_SHORTEST = 100 * FINE
# Orbits often turn singular towards an end of the range, and fail this far before it.
_EDGE = 1e-5
# A branch point is passed with a step of about this. A shorter might slip onto the other branch.
_OVER_A_BRANCH_POINT = 0.025
# Of `UNEVEN_MESH`: a mesh goes on sliding down to this, so that it does not switch at every step.
_STILL_UNEVEN = 0.3
# Work on an orbit that is far from stable counts so many times against the budget.
_FAR_FROM_STABLE = 4
# Corners between mesh points make a branch of discrete orbits rough on this scale.
_CORNER_STEP = 5e-3
# In units of `cycle_tolerance`: how far a change of mesh may move an orbit.
_MESH_NOISE = 30
# A step this many times the error gives a direction that is worth extrapolating.
_CLEAR_STEP = 1e3
# In steps: how far the corrector may move the prediction, on a smooth and on a rough branch.
STRAY, _ROUGH_STRAY = 0.3, 3.0
# Below this, a multiplier's logarithm magnifies the error that Newton's method leaves.
_NEARLY_SINGULAR = 1 / 30
# Of the way to a point where the branch ends, so that a poor estimate still stops short of it.
_SHARE_OF_THE_WAY = 0.6


class _Bound(NamedTuple):
    """A wall for one extreme of one coordinate. The inside is above it for the row LOW."""

    row: int
    variable: int
    level: float
    stop: Stop

    def height(self, cycle: Cycle) -> float:
        above = cycle.report.item(self.row, self.variable) - self.level
        return above if self.row == LOW else -above


def _bounds_of(collocation: Collocation) -> list[_Bound]:
    """The walls that an orbit can meet. A logarithm needs none at zero."""
    system, bounds = collocation.face.system, []
    for k, (i, sign) in enumerate(zip(collocation.face.present, collocation.signs, strict=True)):
        index = system.kept[i]
        for row, wall in (LOW, system.lower[index]), (HIGH, system.upper[index]):
            can_meet = math.isfinite(wall) and (not sign or sign * wall > 0)
            if can_meet and system.names[i] not in system.angles:
                side = row if sign >= 0 else LOW + HIGH - row
                level = math.log(abs(wall)) if sign else wall
                bounds.append(_Bound(side, k, level, Stop.BOUNDS if wall else Stop.ORTHANT))
    return bounds


def _step_factor_after(iterations: int) -> float:
    """The factor for the next step. From a good prediction, Newton's method needs three."""
    return FASTEST_GROWTH if iterations <= 3 else 1.2 if iterations == 4 else 0.8


class CycleProblem(Problem[Cycle]):
    """One direction of a branch. It alone changes `path`, and `verdict` says how that ended.

    `explains`, `open_ends` and `keeps_near_stable` are as for `Endings`.
    """

    def __init__(
        self, start: Start, explains: Divergence, direction: float,
        open_ends: Sequence[Cycle] = (), keeps_near_stable: bool = False,
    ) -> None:  # fmt: skip
        self.start, self.collocation, first = start, start.collocation, start.first
        self.settings, self.system = self.collocation.settings, self.collocation.face.system
        self._bounds = _bounds_of(self.collocation)
        walls = [Stop.RANGE, Stop.RANGE, *(bound.stop for bound in self._bounds)]
        # A step below `_resolved` is taken whatever the multipliers do. With no mesh, the cycles
        # deep in a cascade can be resolved.
        shortest, self._resolved = _SHORTEST, SINGULAR_REACH
        if not self.collocation.has_mesh_error:
            shortest, self._resolved = FINE, _SHORTEST
        super().__init__(StepLimits(_LONGEST * self.settings.max_step, shortest, _EDGE), walls)
        self.step /= _LONGEST
        if start.origin:
            self.step = min(self.step, first.distance_to(start.origin))
        self.path = [dataclasses.replace(first, tangent=direction * first.tangent)]
        self._lengths: list[float] = []
        self._least_period = first.period
        self._judge = Endings(start, explains, open_ends, keeps_near_stable)
        self.verdict = Verdict()
        # How far apart two solutions for one orbit may be.
        self._noise = _SHORTEST
        if self.collocation.has_mesh_error:
            self._noise = _MESH_NOISE * self.settings.cycle_tolerance
        # A doubled cycle's two halves are compared at equal times.
        self._may_slide = self.collocation.may_slide and not start.is_doubled
        self._counted, self._is_smooth = self.collocation.spent, False

    @property
    def count(self) -> int:
        return len(self.path)

    @property
    def last(self) -> Cycle:
        return self.path[-1]

    def retry(self) -> None:
        self._is_smooth = False

    def _predicted(self, step: float) -> tuple[Chord, Floats]:
        """The chord from the last orbit, on a mesh that suits it, to the guess; and the tangent."""
        a, widths = self.last, self.collocation.next_mesh(self.last)
        z, tangent = (a.z, a.tangent) if widths is a.widths else a.on(widths, a.z, a.tangent)
        if a.slides:
            guess, moved = a.z + step * a.tangent, a.widths.copy()
            stretch(moved, guess, step * a.tangent[-1, STRETCH])
            if widths is not a.widths:
                uneven, moved = moved, equidistributed(moved, a.shares, len(widths))
                guess = dataclasses.replace(a, widths=uneven).on(moved, guess)[0]
                if a.fitted:  # the plain quartics cut its corners
                    guess += z - MeshOrbit.on(a, widths)[0]
            return Chord(z, widths, guess, moved), tangent
        if not self._is_smooth:
            return Chord(z, widths, z + step * tangent, widths), tangent
        old, guess = self.path[-2], np.empty(z.shape)
        back, turn = (
            (old.z, old.tangent) if widths is old.widths else old.on(widths, old.z, old.tangent)
        )
        extrapolate(a.scale, z, tangent, back, turn, step, guess)
        return Chord(z, widths, guess, widths), tangent

    def _choose_mesh_motion(self) -> None:
        """Let the mesh slide or not. The tangent depends on it, so the orbit is solved anew."""
        a = self.last
        if self.count > 1 and a.widths is self.path[-2].widths and not a.slides:
            return
        slides = self._may_slide and a.unevenness > (_STILL_UNEVEN if a.slides else 1) * UNEVEN_MESH
        if (slides := slides and a.amplitude > SMALL_AMPLITUDE) != a.slides:
            self.path[-1] = self.collocation.solve(a.widths, a.z, a.tangent, a, FINE, 2, slides)
            self.path[-1].chord, self._is_smooth = a.chord, False

    def advance(self, room: int) -> tuple[Cycle, float]:
        self._choose_mesh_motion()
        a, collocation, scale = self.last, self.collocation, self.last.scale
        way_left = self._judge.distance_left(self.path, self._lengths)
        step = self.step = min(self.step, _SHARE_OF_THE_WAY * way_left)
        chord, tangent = self._predicted(step)
        guess, tolerance = chord.last, self._tolerance_after(a)
        to_slide = 1 if a.slides else 0  # iterations that a sliding mesh adds
        patience = 6 if collocation.is_rough else 2 + to_slide
        b = collocation.solve(chord.last_widths, guess, tangent, a, tolerance, patience, a.slides)
        bend = gap(scale, b.tangent, tangent)
        is_rough = step < (_CORNER_STEP if collocation.is_rough else self._noise)
        reach = (_ROUGH_STRAY if is_rough else STRAY) * step + ERROR_MARGIN * a.error
        if gap(scale, b.z, guess) > reach or not (is_rough or self._is_resolved(b, bend)):
            raise Rejected
        if self._judge.has_collapsed(a, b):
            raise Rejected
        refined = collocation.refined(b, tolerance=tolerance)
        if refined.error > max(ERROR_MARGIN * a.error, self._noise):
            raise Rejected
        if a.slides:
            refined.chord = chord._replace(last=b.z, last_widths=b.widths)
        # The cubic magnifies the orbits' errors by the cube of the ratio of the steps.
        self._is_smooth = not is_rough and step > _CLEAR_STEP * b.error
        factor = min(step_factor(bend, _AIMED_BEND), _step_factor_after(b.iterations - to_slide))
        return refined, FASTEST_GROWTH if is_rough else factor

    def _tolerance_after(self, a: Cycle) -> float:
        size = min(self._judge.sizes(a))
        nearest = min(map(abs, a.logs[: len(self.collocation.blocks[0])]))
        share = min(1.0, size / SMALL_AMPLITUDE) * min(1.0, nearest / _NEARLY_SINGULAR)
        return max(ROUGH * share, FINE)

    def _is_resolved(self, b: Cycle, bend: float) -> bool:
        a, step, blocks = self.last, self.step, self.collocation.blocks
        if bend > _MAX_BEND or (step > _OVER_A_BRANCH_POINT and may_be_a_jump(a, b, blocks[0])):
            return False
        return step <= self._resolved or not (
            hides_two_turns(a, b, step)
            or any(hides_a_crossing(self.path, self._lengths, b, step, slots) for slots in blocks)
        )

    def clearances(self, point: Cycle) -> list[float]:
        (low, high), value, scale = self.system.span, point.value, point.scale.tolist()
        margin = ERROR_MARGIN * point.error + FINE
        bounds = (bound.height(point) / scale[bound.variable] + margin for bound in self._bounds)
        return [(value - low) / scale[-1], (high - value) / scale[-1], *bounds]

    def on_wall(self, outside: Cycle, wall: int) -> Cycle | None:
        if self.walls[wall] is not Stop.RANGE:
            height = self._bounds[wall - 2].height
            return self.collocation.between(self.last, outside, height, SAME)[1]
        if self.clearances(self.last)[wall] < 0:
            return None
        return self.collocation.at_value(self.last, outside, self.system.span[wall])

    def start_within(self, point: Cycle) -> Cycle | None:
        """The first orbit again. Only a branch that was entered in its middle can come back."""
        first, last = self.path[0], self.last
        if self.start.origin is not None:
            return None
        before, after = ((end.value - first.value) * first.slope for end in (last, point))
        try:
            if before < 0 <= after:
                again = self.collocation.at_value(last, point, first.value)
            elif last.slope * point.slope < 0 and share_of_step(first, last, point) is not None:
                # Round a fold, a step may pass the first value twice.
                chord, own = first.outline(point) - first.outline(last), first.outline(first)
                again = self.collocation.between(
                    last, point, lambda cycle: float((first.outline(cycle) - own) @ chord)
                )[1]
            else:
                return None
        except Unsolved:
            return None
        allowed = SAME + self._noise + ERROR_MARGIN * (first.error + again.error)
        return again if first.likeness_gap(again) < allowed else None

    def accept(self, point: Cycle) -> None:
        self.path.append(point)
        self._lengths.append(self.step)
        self._least_period = min(self._least_period, point.period)
        is_near = max(point.logs) < BAND or not point.direction
        work = self.collocation.spent - self._counted
        self.spent += work if is_near else _FAR_FROM_STABLE * work
        self._counted = self.collocation.spent

    def ending(self) -> Stop | None:
        verdict = self._judge.meeting(self.path, self._lengths[-1]) or self._resolve_turn()
        if verdict is None:
            return self._judge.limit(self.path, self._least_period)
        self.verdict = verdict
        del self.path[self.count - verdict.dropped :]
        if verdict.last:
            self.path.append(verdict.last)
        return Stop.JOINED

    def _resolve_turn(self) -> Verdict | None:
        """End at the tip of a pitchfork, or split a step that holds a fold and a branch point."""
        a, b = self.path[-2:]
        turn = turn_without_crossing(self.collocation, a, b)
        if isinstance(turn, CycleEvent):
            return Verdict(Meeting.TURN, dropped=1, last=turn.cycle, tip=turn)
        if turn:
            share, middle = turn
            b.chord = b.chord and b.chord.part(share, 1.0)
            self.path.insert(-1, middle)
            self._lengths[-1:] = middle.distance_to(a), b.distance_to(middle)
        return None

    def why_stuck(self) -> Stop:
        return self._judge.why_stuck(self.path, self._least_period)

    def evidence(self) -> Evidence:
        return self.collocation.evidence([cycle.as_solved for cycle in self.path])

    def keep_only(self, count: int) -> None:
        del self.path[count:]
        self.verdict = Verdict()
