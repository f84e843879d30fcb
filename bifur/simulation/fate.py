"""Where a run leads. It goes on in ever longer pieces, until one of them tells."""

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
from bifur.simulation.integration import FOREVER, MOST_TANGENTS, Flow, Piece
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

# In steps. Each further piece is twice as long.
_FIRST_PIECE = 1000
# The pieces before this one may still be those of a transient.
_SETTLED_PIECE = 3
# A weak Allee effect takes about this long to bring a population back from the least number.
_LONGEST_WAIT = 1e280
# A run that has grown so many times, and still grows, is on its way to infinity.
_GROWN = 1e4
# With delays there is no end of directions. So many make up a volume: a torus's, and one across it.
_VOLUME = 3
# No piece has more numbers than this.
_LONGEST_PIECE = 3e6


class Patience(NamedTuple):
    """pieces   how many are tried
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
    """Each piece has its own time from 0, or its steps would be lost in the rounding."""

    def __init__(self, flow: Flow, home: Face, patience: Patience) -> None:
        self.flow, self.home, self.patience = flow, home, patience
        self.span, self.is_over = FOREVER * flow.time_scale, False
        self.longest = min(patience.steps, int(_LONGEST_PIECE / (len(flow.moving) + 1)))
        self.origin = flow.points(flow.run.states[:1])[0]
        self.elapsed, self.dips, self.spread_in_all = flow.time, Dips(flow), 0.0

    def _advance(self, steps: int, tangents: int) -> Piece:
        self.flow.epoch, self.flow.time = self.elapsed, 0.0
        piece = self.flow.advance(self.span, steps, tangents=tangents)
        self.elapsed, self.is_over = self.elapsed + self.flow.time, self.flow.time >= self.span
        self.dips.add(piece)
        return piece

    def window(self, steps: float, before: Piece | None, tangents: int) -> Window:
        flow, steps = self.flow, int(min(steps, self.longest))
        if before is not None and (flow.arrival is not None or flow.failure):
            return Window(before, np.zeros(tangents), 0.0)
        carried = tangents
        if tangents and before is not None:
            tangents = int(min(tangents, flow.dimension(is_living := living(flow, before))))
            carried = max(tangents, _VOLUME) if flow.history and tangents > 1 else tangents
            flow.set_tangents(carried, is_living)
            piece = self._advance(min(steps // 8, _FIRST_PIECE), carried)  # they find directions
            if flow.arrival is not None or self.is_over or flow.failure:
                return Window(piece, np.zeros(tangents), 0.0)
            flow.reset_growths()
        piece, growths = self._advance(steps, carried), flow.run.growths
        self.spread_in_all += growths.item(0) if tangents else 0.0
        spread = float(growths[:_VOLUME].sum()) if flow.history else flow.run.clock.item(SPREAD)
        return Window(piece, growths[:tangents].copy(), spread)

    def ended(self, piece: Piece) -> Fate | None:
        flow = self.flow
        if flow.arrival is not None:
            return KNOWN
        if flow.failure:
            drift = unbounded(flow, piece) if flow.failure[0] == "blow-up" else None
            if drift and drift.outcome == "counting":
                flow.failure = None  # a count may be of any size
                return drift
            return Fate(flow.failure[0], None, flow.failure[1])
        if fate := singular_extinction(self.home, piece):
            return fate
        if found := attractor_of(self.home, piece) or self.dips.attractor():
            return reached(found)
        if not self.is_over:
            return None
        # A rare population that grows will come back, however late.
        if (flow.is_log & (flow.growth_rates() > 0) & (piece.coordinates[-1] < -CLEAR)).any():
            was_longest, self.span = self.span == _LONGEST_WAIT, _LONGEST_WAIT
            return LINGERS if was_longest else None
        return unbounded(flow, piece) or rest(flow, self.home, self.origin, piece.points[-1])

    def chaos(self, first: Window) -> tuple[Fate | None, Window]:
        """It must last, and be chaotic again afterwards."""
        steps, tangents = len(first.piece.times), self.patience.tangents
        wanted = steps * self.patience.e_folds / first.growths[0]
        long = self.window(wanted, first.piece, tangents * (tangents > 2))
        last = self.window(steps * min(1.0, 2 * CLEAR / first.growths[0]), long.piece, 1)
        is_chaotic = (last.growths[:1] >= 2 * NEUTRAL).any() and np.isfinite(long.growths[:1]).all()
        if self.flow.failure or self.flow.arrival is not None or not is_chaotic:
            return None, last
        exponents = long.growths / long.duration if tangents > 2 else first.growths / first.duration
        if tangents <= 2:
            exponents[0] = (first.growths[0] + last.growths[0]) / (first.duration + last.duration)
        return reached(simulated("chaos", self.flow, long.piece, exponents)), last


def _lies_within(flow: Flow, piece: Piece, other: Solution) -> bool:
    (low, high), late = (
        extremes(other),
        np.nan_to_num(flow.system.states(piece.points[len(piece.times) // 2 :])),
    )
    margin, own = 0.1 * (high - low) + ONE_LINE * np.abs(high), np.ptp(late, axis=0)
    is_inside = (late > low - margin - ONE_LINE * late.max()) & (
        late < high + margin + ONE_LINE * late.max()
    )
    return bool(is_inside.all() and (own >= 0.5 * (high - low)).all())


def _keeps_growing(flow: Flow, start: Floats, before: Piece, now: Piece) -> str | None:
    old, new = (np.abs(piece.points[:, :-1]).max(axis=0) for piece in (before, now))
    is_growing = (new > _GROWN * start) & (new > (1 + STEADY_SPREAD) * old)
    is_growing &= np.abs(now.points[-len(now.times) // 4 :, :-1]).max(axis=0) == new
    return flow.system.names[int(is_growing.argmax())] if is_growing.any() else None


def fate_of(flow: Flow, home: Face, patience: Patience, others: Sequence[Solution] = ()) -> Fate:
    """`home` is the face of the start, and `others` are approximate attractors that are known."""
    follower, before, deepening = _Follower(flow, home, patience), None, np.empty(0)
    first = np.abs(follower.origin[:-1]) + flow.system.sizes
    for number in range(patience.pieces):
        # A run that is on its way to known chaos needs no exponents to show that.
        tangents = patience.tangents * (number >= (_SETTLED_PIECE if others else 1))
        if tangents == 2 and (not before or not len(before.growths) or before.growths[0] > NEUTRAL):
            tangents = 1  # that is enough for chaos
        now = follower.window(_FIRST_PIECE << number, before and before.piece, tangents)
        if fate := follower.ended(now.piece):
            return fate
        if before and (name := _keeps_growing(flow, first, before.piece, now.piece)):
            return Fate("blow-up", None, f"{name} keeps growing")
        if any(_lies_within(flow, now.piece, other) for other in others):
            return KNOWN
        if len(now.growths) and now.growths[0] > CLEAR and not follower.dips.depths:
            fate, now = follower.chaos(now)
            fate = fate or follower.ended(now.piece)
        elif before and number >= _SETTLED_PIECE:
            fate = regular_fate(flow, home, before, now, number == patience.pieces - 1)
        if not fate and before and number == patience.pieces - 1:
            fate = counting(flow, before.piece, now.piece)
        if fate:
            return fate
        deepening = change_of_dips(flow, before.piece, now.piece) if before else deepening
        before = now
    is_deep = (now.piece.coordinates.min(axis=0) < -CLEAR) & flow.is_log & living(flow, now.piece)
    if is_deep.sum() > 1 and (deepening > STEADY_SPREAD).sum() > 1:
        return reached(simulated("heteroclinic-cycle", flow, now.piece, np.empty(0), whole=True))
    # Intermittent chaos has long quiet spells, so that no one piece need show it.
    if (
        follower.spread_in_all > 2 * CLEAR
        and not is_deep.any()
        and (now.growths[:1] > NEUTRAL).any()
    ):
        return reached(simulated("chaos", flow, now.piece, now.growths / now.duration))
    return Fate("not settled", None, f"has not settled by t = {follower.elapsed:.3g}")
