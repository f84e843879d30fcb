"""Where a run leads. It goes on in ever longer segments, until one of them tells."""

from typing import NamedTuple

import numpy as np

from bifur.continuation.faces import Face
from bifur.kernels.integrator.layout import SPREAD
from bifur.simulation.aperiodic import living, simulated
from bifur.simulation.attractors import attractor_of, period_of
from bifur.simulation.dips import Dips
from bifur.simulation.drift import counting, keeps_growing, unbounded
from bifur.simulation.integration import FOREVER, MOST_TANGENTS, Integrator
from bifur.simulation.outcomes import KNOWN, LINGERS, Fate, reached
from bifur.simulation.regular_motion import (
    MANY_E_FOLDS,
    NEUTRAL_E_FOLDS,
    Window,
    change_of_dips,
    regular_fate,
)
from bifur.simulation.resting import rest, singular_extinction
from bifur.simulation.segment import TREND, Segment
from bifur.simulation.targets import WINDOW_STEPS

# In steps. Each further segment is twice as long.
_FIRST_SEGMENT = 1000
# So many of the first segments may be those of a transient. Only so many of the last can tell a
# torus from a long cycle.
_SETTLED_SEGMENT = 3
# A torus that is in doubt is followed for so many segments more.
_WHILE_IN_DOUBT = 4
# A weak Allee effect takes about this long to bring a population back from the least number.
_LONGEST_WAIT = 1e280
# With delays there is no end of directions. So many make up a volume: a torus's, and one across it.
_VOLUME = 3
# No segment has more numbers than this.
_LONGEST_SEGMENT = 3e6


class Patience(NamedTuple):
    """How long a run is followed.

    segments  how many are tried
    e_folds   by which chaos must spread neighbouring runs, before it is taken for no transient
    tangents  how many exponents it gets; if over two, they are taken over all those e-folds
    steps     the most in one segment
    wait      a factor on how long a search waits for a transient to end
    solves    whether a cycle is solved for
    """

    segments: int
    e_folds: float
    tangents: int
    steps: int
    wait: int
    solves: bool = True


USUAL = Patience(6, 40, 2, 40_000, 1)
LONGER = Patience(8, 40, 2, 160_000, 1)
THOROUGH = Patience(8, 1500, MOST_TANGENTS, 600_000, 4)


def fate_of(integrator: Integrator, home: Face, patience: Patience) -> Fate:
    """Go on until the run arrives at a target, or shows where else it leads. `home` is the face of
    its start."""
    follower, before = _Follower(integrator, home, patience), None
    for number in range(patience.segments):
        is_last = number == patience.segments - 1
        now = follower.window(_FIRST_SEGMENT << number, before, follower.tangents(number, before))
        fate = follower.ending(now.segment)
        if not fate and before:
            fate = keeps_growing(integrator, follower.origin, before.segment, now.segment)
        if fate:
            return fate
        if (now.growths[:1] > MANY_E_FOLDS).any() and not follower.dips.depths:
            fate, now = follower.chaos(now)
        elif before and number >= patience.segments - _SETTLED_SEGMENT:
            fate = regular_fate(integrator, home, before, now, is_last)
            if fate and fate.outcome == "torus" and is_last:
                fate = follower.doubtful_torus(now) or fate
        if not fate and before and is_last:
            fate = follower.last_resort(before, now)
        if fate:
            return fate
        before = now
    return Fate("not settled", None, f"has not settled by t = {follower.elapsed:.3g}")


class _Follower:
    """Takes one run from segment to segment. Each has its own time from 0, or its steps would be
    lost in the rounding."""

    def __init__(self, integrator: Integrator, home: Face, patience: Patience) -> None:
        self._integrator, self._home, self._patience = integrator, home, patience
        self._span = FOREVER * integrator.time_scale
        self._is_over = False  # whether the last segment lasted that long
        self._most_steps = min(patience.steps, int(_LONGEST_SEGMENT / (len(integrator.moving) + 1)))
        self._e_folds = 0.0  # of the first tangent vector, in all
        self.origin = integrator.point
        self.elapsed = integrator.time
        self.dips = Dips(integrator)

    def tangents(self, number: int, before: Window | None) -> int:
        """How many tangent vectors the segment with this number carries."""
        # A run that is on its way to known chaos needs no exponents to show that.
        if before is None or (self._integrator.watches_motion and number < _SETTLED_SEGMENT):
            return 0
        may_be_chaos = not (before.growths[:1] <= NEUTRAL_E_FOLDS).any()
        return 1 if may_be_chaos and self._patience.tangents == 2 else self._patience.tangents

    def _spend(self, work: float) -> None:
        self._integrator.work += work

    def _advance(self, steps: int, tangents: int) -> Segment:
        integrator = self._integrator
        integrator.epoch, integrator.time = self.elapsed, 0.0
        segment = integrator.advance(self._span, steps, tangents=tangents)
        self.elapsed += integrator.time
        self._is_over = integrator.time >= self._span
        self.dips.add(segment)
        return segment

    def window(self, steps: float, before: Window | None, tangents: int) -> Window:
        """The next segment, with the growth of so many tangent vectors."""
        integrator, steps = self._integrator, int(min(steps, self._most_steps))
        if before and integrator.has_ended:
            return Window(before.segment, np.zeros(tangents), 0.0)
        carried = tangents
        if tangents and before:
            is_living = living(integrator, before.segment)
            tangents = int(min(tangents, integrator.dimension(is_living)))
            carried = max(tangents, _VOLUME) if integrator.history and tangents > 1 else tangents
            integrator.set_tangents(carried, is_living)
            segment = self._advance(
                min(steps // 8, _FIRST_SEGMENT), carried
            )  # they find directions
            if integrator.has_ended or self._is_over:
                return Window(segment, np.zeros(tangents), 0.0)
            integrator.reset_growths()
        segment, growths = self._advance(steps, carried), integrator.run.growths
        self._e_folds += growths.item(0) if tangents else 0.0
        spread = growths[:_VOLUME].sum() if integrator.history else integrator.run.clock[SPREAD]
        return Window(segment, growths[:tangents].copy(), float(spread))

    def ending(self, segment: Segment) -> Fate | None:
        """The fate that one segment shows by itself, with no exponents."""
        integrator = self._integrator
        if integrator.arrival is not None:
            return KNOWN
        if integrator.failure:
            outcome, cause = integrator.failure
            drift = unbounded(integrator, segment) if outcome == "blow-up" else None
            if drift and drift.outcome == "counting":
                integrator.failure = None  # a count may be of any size
                return drift
            return Fate(outcome, None, cause)
        if fate := singular_extinction(self._home, segment):
            return fate
        # A run that keeps to a known cycle will arrive there, which is far cheaper than solving.
        may_solve = self._patience.solves and not integrator.is_arriving(segment.duration)
        if found := attractor_of(self._home, segment, self._spend if may_solve else None):
            return reached(found)
        if (fate := self.dips.fate()) or not self._is_over:
            return fate
        # A rare population that grows will come back, however late.
        is_rare = integrator.is_log & (segment.coordinates[-1] < -MANY_E_FOLDS)
        if (is_rare & (integrator.growth_rates() > 0)).any():
            has_waited, self._span = self._span == _LONGEST_WAIT, _LONGEST_WAIT
            return LINGERS if has_waited else None
        return unbounded(integrator, segment) or rest(integrator, self._home, self.origin, segment)

    def chaos(self, first: Window) -> tuple[Fate | None, Window]:
        """The fate of a run that is chaotic in this window, and its last window. Chaos must last,
        and be chaotic again afterwards."""
        steps, tangents = len(first.segment.times), self._patience.tangents
        is_measured = tangents > 2
        wanted = steps * self._patience.e_folds / first.growths[0]
        # A symmetric start keeps its symmetry for ever, though chaos may repel across it.
        self._integrator.disturb(living(self._integrator, first.segment))
        long = self.window(max(wanted, 3 * WINDOW_STEPS), first, tangents if is_measured else 0)
        last = self.window(steps * min(1.0, 2 * MANY_E_FOLDS / first.growths[0]), long, 1)
        is_chaotic = (last.growths[:1] >= 2 * NEUTRAL_E_FOLDS).any()
        if self._integrator.has_ended or not (is_chaotic and np.isfinite(long.growths[:1]).all()):
            return self.ending(last.segment), last
        exponents = long.exponents if is_measured else first.exponents
        if not is_measured:
            duration = first.segment.duration + last.segment.duration
            exponents[0] = (first.growths[0] + last.growths[0]) / duration
        return simulated("chaos", self._integrator, long.segment, exponents), last

    def doubtful_torus(self, before: Window) -> Fate | None:
        """The fate of a run whose section shows no single curve, after further segments. Many
        small loops look like the bands of weak chaos, until that has had time to spread."""
        integrator, growths = self._integrator, np.zeros(len(before.growths))
        for _ in range(_WHILE_IN_DOUBT):
            now = self.window(len(before.segment.times), before, len(growths))
            if (fate := self.ending(now.segment)) or len(now.growths) < len(growths):
                return fate  # a population may have died out meanwhile
            growths += now.growths
            if growths[0] > 2 * NEUTRAL_E_FOLDS:
                return simulated("chaos", integrator, now.segment, now.exponents)
        # A torus too comes back as near as one likes, so a locked one must also draw runs in.
        is_held = growths[self._home.dynamics.collocation.trivial_multipliers] < -MANY_E_FOLDS
        if is_held and (period := period_of(self._home, now.segment, len(now.segment.times))):
            return simulated("cycle", integrator, now.segment, now.exponents, period)
        return None

    def last_resort(self, before: Window, now: Window) -> Fate | None:
        """The fate of a run that no single segment has told."""
        integrator, segment = self._integrator, now.segment
        if fate := counting(integrator, before.segment, segment):
            return fate
        is_deep = integrator.is_log & (segment.coordinates.min(axis=0) < -MANY_E_FOLDS)
        is_deep &= living(integrator, segment)
        deepening = change_of_dips(integrator, before.segment, segment) > TREND
        if is_deep.sum() > 1 and deepening.sum() > 1:
            return self.dips.heteroclinic_cycle()
        # Intermittent chaos has long quiet spells, so that no one segment need show it.
        has_spread = self._e_folds > 2 * MANY_E_FOLDS and (now.growths[:1] > NEUTRAL_E_FOLDS).any()
        if has_spread and not is_deep.any():
            return simulated("chaos", integrator, segment, now.exponents)
        return None
