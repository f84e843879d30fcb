"""Where a run leads. It goes on in ever longer segments, until one of them tells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.kernels.integrator.layout import SPREAD
from bifur.results.diagram_record import Solution
from bifur.simulation.aperiodic import extremes, living, simulated
from bifur.simulation.attractors import attractor_of
from bifur.simulation.dips import Dips
from bifur.simulation.drift import counting, unbounded
from bifur.simulation.integration import FOREVER, MOST_TANGENTS, Integrator, Segment
from bifur.simulation.outcomes import KNOWN, LINGERS, Fate, reached
from bifur.simulation.regular_motion import (
    CLEAR,
    NEUTRAL,
    ONE_LINE,
    STEADY_SPREAD,
    Window,
    change_of_dips,
    regular_fate,
)
from bifur.simulation.resting import rest, singular_extinction

# In steps. Each further segment is twice as long.
_FIRST_SEGMENT = 1000
# The segments before this one may still be those of a transient.
_SETTLED_SEGMENT = 3
# A weak Allee effect takes about this long to bring a population back from the least number.
_LONGEST_WAIT = 1e280
# A run that has grown so many times, and still grows, is on its way to infinity.
_GROWN = 1e4
# With delays there is no end of directions. So many make up a volume: a torus's, and one across it.
_VOLUME = 3
# No segment has more numbers than this.
_LONGEST_SEGMENT = 3e6


class Patience(NamedTuple):
    """segments   how many are tried
    e_folds  by which chaos must spread neighbouring runs, before it is taken for no transient
    tangents how many exponents it gets; if over two, they are taken over all those e-folds
    steps    the most in one piece
    """

    pieces: int
    e_folds: float
    tangents: int
    steps: int


# Where something else attracts, there is less to explain, and chaos is more often a transient.
BESIDE_OTHERS, USUAL = Patience(5, 3000, 2, 80_000), Patience(6, 40, 2, 40_000)
THOROUGH = Patience(8, 1500, MOST_TANGENTS, 600_000)


class _Follower:
    """Each segment has its own time from 0, or its steps would be lost in the rounding."""

    def __init__(self, integrator: Integrator, home: Face, patience: Patience) -> None:
        self.integrator, self.home, self.patience = integrator, home, patience
        self.span, self.is_over = FOREVER * integrator.time_scale, False
        self.longest = min(patience.steps, int(_LONGEST_SEGMENT / (len(integrator.moving) + 1)))
        self.origin = integrator.points(integrator.run.states[:1])[0]
        self.elapsed, self.dips, self.spread_in_all = integrator.time, Dips(integrator), 0.0

    def _advance(self, steps: int, tangents: int) -> Segment:
        self.integrator.epoch, self.integrator.time = self.elapsed, 0.0
        segment = self.integrator.advance(self.span, steps, tangents=tangents)
        self.elapsed, self.is_over = (
            self.elapsed + self.integrator.time,
            self.integrator.time >= self.span,
        )
        self.dips.add(segment)
        return segment

    def window(self, steps: float, before: Segment | None, tangents: int) -> Window:
        integrator, steps = self.integrator, int(min(steps, self.longest))
        if before is not None and (integrator.arrival is not None or integrator.failure):
            return Window(before, np.zeros(tangents), 0.0)
        carried = tangents
        if tangents and before is not None:
            tangents = int(
                min(tangents, integrator.dimension(is_living := living(integrator, before)))
            )
            carried = max(tangents, _VOLUME) if integrator.history and tangents > 1 else tangents
            integrator.set_tangents(carried, is_living)
            segment = self._advance(
                min(steps // 8, _FIRST_SEGMENT), carried
            )  # they find directions
            if integrator.arrival is not None or self.is_over or integrator.failure:
                return Window(segment, np.zeros(tangents), 0.0)
            integrator.reset_growths()
        segment, growths = self._advance(steps, carried), integrator.run.growths
        self.spread_in_all += growths.item(0) if tangents else 0.0
        spread = (
            float(growths[:_VOLUME].sum())
            if integrator.history
            else integrator.run.clock.item(SPREAD)
        )
        return Window(segment, growths[:tangents].copy(), spread)

    def ended(self, segment: Segment) -> Fate | None:
        integrator = self.integrator
        if integrator.arrival is not None:
            return KNOWN
        if integrator.failure:
            drift = unbounded(integrator, segment) if integrator.failure[0] == "blow-up" else None
            if drift and drift.outcome == "counting":
                integrator.failure = None  # a count may be of any size
                return drift
            return Fate(integrator.failure[0], None, integrator.failure[1])
        if fate := singular_extinction(self.home, segment):
            return fate
        if found := attractor_of(self.home, segment) or self.dips.attractor():
            return reached(found)
        if not self.is_over:
            return None
        # A rare population that grows will come back, however late.
        if (
            integrator.is_log & (integrator.growth_rates() > 0) & (segment.coordinates[-1] < -CLEAR)
        ).any():
            was_longest, self.span = self.span == _LONGEST_WAIT, _LONGEST_WAIT
            return LINGERS if was_longest else None
        return unbounded(integrator, segment) or rest(
            integrator, self.home, self.origin, segment.points[-1]
        )

    def chaos(self, first: Window) -> tuple[Fate | None, Window]:
        """It must last, and be chaotic again afterwards."""
        steps, tangents = len(first.segment.times), self.patience.tangents
        wanted = steps * self.patience.e_folds / first.growths[0]
        long = self.window(wanted, first.segment, tangents * (tangents > 2))
        last = self.window(steps * min(1.0, 2 * CLEAR / first.growths[0]), long.segment, 1)
        is_chaotic = (last.growths[:1] >= 2 * NEUTRAL).any() and np.isfinite(long.growths[:1]).all()
        if self.integrator.failure or self.integrator.arrival is not None or not is_chaotic:
            return None, last
        exponents = long.growths / long.duration if tangents > 2 else first.growths / first.duration
        if tangents <= 2:
            exponents[0] = (first.growths[0] + last.growths[0]) / (first.duration + last.duration)
        return reached(simulated("chaos", self.integrator, long.segment, exponents)), last


def _lies_within(integrator: Integrator, segment: Segment, other: Solution) -> bool:
    (low, high), late = (
        extremes(other),
        np.nan_to_num(integrator.system.states(segment.points[len(segment.times) // 2 :])),
    )
    margin, own = 0.1 * (high - low) + ONE_LINE * np.abs(high), np.ptp(late, axis=0)
    is_inside = (late > low - margin - ONE_LINE * late.max()) & (
        late < high + margin + ONE_LINE * late.max()
    )
    return bool(is_inside.all() and (own >= 0.5 * (high - low)).all())


def _keeps_growing(
    integrator: Integrator, start: Floats, before: Segment, now: Segment
) -> str | None:
    old, new = (np.abs(segment.points[:, :-1]).max(axis=0) for segment in (before, now))
    is_growing = (new > _GROWN * start) & (new > (1 + STEADY_SPREAD) * old)
    is_growing &= np.abs(now.points[-len(now.times) // 4 :, :-1]).max(axis=0) == new
    return integrator.system.names[int(is_growing.argmax())] if is_growing.any() else None


def fate_of(
    integrator: Integrator, home: Face, patience: Patience, others: Sequence[Solution] = ()
) -> Fate:
    """`home` is the face of the start, and `others` are approximate attractors that are known."""
    follower, before, deepening = _Follower(integrator, home, patience), None, np.empty(0)
    first = np.abs(follower.origin[:-1]) + integrator.system.sizes
    for number in range(patience.pieces):
        # A run that is on its way to known chaos needs no exponents to show that.
        tangents = patience.tangents * (number >= (_SETTLED_SEGMENT if others else 1))
        if tangents == 2 and (not before or not len(before.growths) or before.growths[0] > NEUTRAL):
            tangents = 1  # that is enough for chaos
        now = follower.window(_FIRST_SEGMENT << number, before and before.segment, tangents)
        if fate := follower.ended(now.segment):
            return fate
        if before and (name := _keeps_growing(integrator, first, before.segment, now.segment)):
            return Fate("blow-up", None, f"{name} keeps growing")
        if any(_lies_within(integrator, now.segment, other) for other in others):
            return KNOWN
        if len(now.growths) and now.growths[0] > CLEAR and not follower.dips.depths:
            fate, now = follower.chaos(now)
            fate = fate or follower.ended(now.segment)
        elif before and number >= _SETTLED_SEGMENT:
            fate = regular_fate(integrator, home, before, now, number == patience.pieces - 1)
        if not fate and before and number == patience.pieces - 1:
            fate = counting(integrator, before.segment, now.segment)
        if fate:
            return fate
        deepening = change_of_dips(integrator, before.segment, now.segment) if before else deepening
        before = now
    is_deep = (
        (now.segment.coordinates.min(axis=0) < -CLEAR)
        & integrator.is_log
        & living(integrator, now.segment)
    )
    if is_deep.sum() > 1 and (deepening > STEADY_SPREAD).sum() > 1:
        return reached(
            simulated("heteroclinic-cycle", integrator, now.segment, np.empty(0), whole=True)
        )
    # Intermittent chaos has long quiet spells, so that no one segment need show it.
    if (
        follower.spread_in_all > 2 * CLEAR
        and not is_deep.any()
        and (now.growths[:1] > NEUTRAL).any()
    ):
        return reached(simulated("chaos", integrator, now.segment, now.growths / now.duration))
    return Fate("not settled", None, f"has not settled by t = {follower.elapsed:.3g}")
