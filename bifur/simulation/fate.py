"""Where a run leads. It goes on in ever longer pieces, until one of them tells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.kernels.integrator.layout import SPREAD
from bifur.results.diagram_record import Solution
from bifur.simulation.aperiodic import extremes, living, peaks_of, simulated
from bifur.simulation.attractors import attractor_of, period_of
from bifur.simulation.dips import Dips
from bifur.simulation.integration import FOREVER, MOST_TANGENTS, Flow, Piece
from bifur.simulation.outcomes import KNOWN, LINGERS, OSCILLATES, Fate, reached
from bifur.simulation.resting import rest, singular_extinction

# In steps. Each further piece is twice as long.
_FIRST_PIECE = 1000
# E-folds by which a tangent vector grows or shrinks in one piece. On a cycle or a torus it changes
# only as the speed does, usually by less than the second, and never by the third.
_NO_CHANGE, _NEUTRAL, _CLEAR = 0.5, 3.0, 15.0
# Of an extent, or of the spread of the maxima: a smaller change between two pieces is no trend.
_STEADY, _STEADY_SPREAD = 0.02, 0.1
# Of the extent: maxima that differ by less are those of one cycle.
_ONE_LINE = 2e-3
# Of the range of the maxima: a torus leaves no such gap among them.
_BANDED = 0.08
# A torus does not come back exactly within so many turns.
_FEW_TURNS = 6
# The pieces before this one may still be those of a transient.
_SETTLED_PIECE = 3
# A weak Allee effect takes about this long to bring a population back from the least number.
_LONGEST_WAIT = 1e280
# A run that has grown so many times, and still grows, is on its way to infinity.
_GROWN = 1e4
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


class _Window(NamedTuple):
    """A piece, and by how many e-folds the tangent vectors and a volume grew in it."""

    piece: Piece
    growths: Floats
    spread: float

    @property
    def duration(self) -> float:
        return float(self.piece.times[-1] - self.piece.times[0])


class _Follower:
    """Each piece has its own time from 0, or its steps would be lost in the rounding."""

    def __init__(self, flow: Flow, home: Face, patience: Patience) -> None:
        self.flow, self.home, self.patience = flow, home, patience
        self.span, self.is_over = FOREVER * flow.time_scale, False
        self.longest = min(patience.steps, int(_LONGEST_PIECE / (len(flow.moving) + 1)))
        self.origin = flow.points(flow.run.states[:1])[0]
        self.elapsed, self.dips, self.spread_in_all = flow.time, Dips(flow), 0.0

    def _advance(self, steps: int, tangents: int) -> Piece:
        self.flow.time = 0.0
        piece = self.flow.advance(self.span, steps, tangents=tangents)
        self.elapsed, self.is_over = self.elapsed + self.flow.time, self.flow.time >= self.span
        self.dips.add(piece)
        return piece

    def window(self, steps: float, before: Piece | None, tangents: int) -> _Window:
        flow, steps = self.flow, int(min(steps, self.longest))
        if before is not None and (flow.arrival is not None or flow.failure):
            return _Window(before, np.zeros(tangents), 0.0)
        if tangents and before is not None:
            tangents = min(tangents, int((is_living := living(flow, before)).sum()))
            flow.set_tangents(tangents, is_living)
            piece = self._advance(min(steps // 8, _FIRST_PIECE), tangents)  # they find directions
            if flow.arrival is not None or self.is_over or flow.failure:
                return _Window(piece, np.zeros(tangents), 0.0)
            flow.reset_growths()
        piece = self._advance(steps, tangents)
        self.spread_in_all += flow.run.growths.item(0) if tangents else 0.0
        return _Window(piece, flow.run.growths[:tangents].copy(), flow.run.clock.item(SPREAD))

    def ended(self, piece: Piece) -> Fate | None:
        flow = self.flow
        if flow.arrival is not None:
            return KNOWN
        if flow.failure:
            return Fate(flow.failure[0], None, flow.failure[1])
        if fate := singular_extinction(self.home, piece):
            return fate
        if found := attractor_of(self.home, piece) or self.dips.attractor():
            return reached(found)
        if not self.is_over:
            return None
        # A rare population that grows will come back, however late.
        if (flow.is_log & (flow.growth_rates() > 0) & (piece.coordinates[-1] < -_CLEAR)).any():
            was_longest, self.span = self.span == _LONGEST_WAIT, _LONGEST_WAIT
            return LINGERS if was_longest else None
        return rest(flow, self.home, self.origin, piece.points[-1])

    def chaos(self, first: _Window) -> tuple[Fate | None, _Window]:
        """It must last, and be chaotic again afterwards."""
        steps, tangents = len(first.piece.times), self.patience.tangents
        wanted = steps * self.patience.e_folds / first.growths[0]
        long = self.window(wanted, first.piece, tangents * (tangents > 2))
        last = self.window(steps * min(1.0, 2 * _CLEAR / first.growths[0]), long.piece, 1)
        if self.flow.failure or self.flow.arrival is not None or last.growths[0] < 2 * _NEUTRAL:
            return None, last
        exponents = long.growths / long.duration if tangents > 2 else first.growths / first.duration
        if tangents <= 2:
            exponents[0] = (first.growths[0] + last.growths[0]) / (first.duration + last.duration)
        return reached(simulated("chaos", self.flow, long.piece, exponents)), last

    def deepening(self, before: Piece, now: Piece) -> Floats:
        """By what share each dip has changed, of the populations that have one."""
        old, new = (piece.coordinates.min(axis=0) for piece in (before, now))
        has_dip = (
            self.flow.is_log & living(self.flow, now) & (np.ptp(now.coordinates, axis=0) > _NEUTRAL)
        )
        return np.asarray((abs(new - old) / np.ptp(now.coordinates, axis=0))[has_dip])

    def regular(self, before: _Window, now: _Window, is_last: bool) -> Fate | None:
        """A torus, a cycle that could not be solved for, or a motion that nothing attracts."""
        flow, growths = self.flow, now.growths
        if len(growths) < 2 or len(before.growths) < 2 or abs(growths[0]) > _CLEAR:
            return None
        old, new = (
            np.array([p.min(axis=0), p.max(axis=0)])
            for p in (before.piece.points, now.piece.points)
        )
        extent = np.ptp(new, axis=0) + _ONE_LINE * np.abs(new).max(axis=0)
        extent[:-1] += _ONE_LINE * flow.system.field.floor[:-2]
        if (np.abs(new - old) > _STEADY * extent).any():
            return None
        if (self.deepening(before.piece, now.piece) > _STEADY).any():
            return None
        exponents = growths / now.duration
        if abs(now.spread) < _NEUTRAL:
            return OSCILLATES
        is_planar = living(flow, now.piece).sum() == 2
        if period_of(self.home, now.piece, _FEW_TURNS) or is_planar:
            if max(abs(growths[1]), abs(before.growths[1])) < _NO_CHANGE:
                return OSCILLATES
        elif growths[1] > -_CLEAR and now.spread < -_CLEAR:
            (old, _), (new, gaps) = (_spread_of_peaks(w.piece, extent) for w in (before, now))
            is_steady = (np.abs(new - old) < _STEADY_SPREAD * new + _ONE_LINE).all()
            # A long cycle and weak chaos have exponents near zero too, but their maxima form bands.
            # So may those of a torus, but then it needs the longest piece, and must not be flat.
            turns = len(peaks_of(now.piece.times, now.piece.points[:, flow.moving[:1]], 10**9))
            is_sure = (is_last and now.spread > -_NEUTRAL * turns) or (
                gaps[new > _STEADY] < _BANDED
            ).any()
            if is_steady and is_sure and np.abs(growths[:2]).max() < 2 * _NEUTRAL:
                return reached(simulated("torus", flow, now.piece, exponents))
        if growths[1] > -_CLEAR and not is_last:
            return None
        turns = len(now.piece.times) if growths[1] < -2 * _NEUTRAL else _FEW_TURNS
        if period := period_of(self.home, now.piece, turns):
            return reached(simulated("cycle", flow, now.piece, exponents, period))
        if (
            is_last and now.spread < -_CLEAR and growths[1] > -2 * _NEUTRAL and not is_planar
        ):  # weak
            return reached(simulated("chaos", flow, now.piece, exponents))
        return None


def _spread_of_peaks(piece: Piece, extent: Floats) -> tuple[Floats, Floats]:
    """For each variable: the range of its maxima, and the share of it that the widest gap takes."""
    peaks, rows = peaks_of(piece.times, piece.points[:, :-1], len(piece.times)), []
    for i, size in enumerate(extent[:-1]):
        steps = np.diff(np.sort(peaks[peaks[:, 0] == i, i + 1]))
        rows.append((steps.sum() / size, steps.max(initial=0.0) / steps.sum()))
    spreads, gaps = np.array(rows).T
    return spreads, gaps


def _lies_within(flow: Flow, piece: Piece, other: Solution) -> bool:
    (low, high), late = (
        extremes(other),
        np.nan_to_num(flow.system.states(piece.points[len(piece.times) // 2 :])),
    )
    margin, own = 0.1 * (high - low) + _ONE_LINE * np.abs(high), np.ptp(late, axis=0)
    is_inside = (late > low - margin - _ONE_LINE * late.max()) & (
        late < high + margin + _ONE_LINE * late.max()
    )
    return bool(is_inside.all() and (own >= 0.5 * (high - low)).all())


def _keeps_growing(flow: Flow, start: Floats, before: Piece, now: Piece) -> str | None:
    old, new = (np.abs(piece.points[:, :-1]).max(axis=0) for piece in (before, now))
    is_growing = (new > _GROWN * start) & (new > (1 + _STEADY_SPREAD) * old)
    is_growing &= np.abs(now.points[-len(now.times) // 4 :, :-1]).max(axis=0) == new
    return flow.system.names[int(is_growing.argmax())] if is_growing.any() else None


def fate_of(flow: Flow, home: Face, patience: Patience, others: Sequence[Solution] = ()) -> Fate:
    """`home` is the face of the start, and `others` are approximate attractors that are known."""
    follower, before, deepening = _Follower(flow, home, patience), None, np.empty(0)
    first = np.abs(follower.origin[:-1]) + flow.system.sizes
    for number in range(patience.pieces):
        # A run that is on its way to known chaos needs no exponents to show that.
        tangents = patience.tangents * (number >= (_SETTLED_PIECE if others else 1))
        if tangents == 2 and (
            not before or not len(before.growths) or before.growths[0] > _NEUTRAL
        ):
            tangents = 1  # that is enough for chaos
        now = follower.window(_FIRST_PIECE << number, before and before.piece, tangents)
        if fate := follower.ended(now.piece):
            return fate
        if before and (name := _keeps_growing(flow, first, before.piece, now.piece)):
            return Fate("blow-up", None, f"{name} keeps growing")
        if any(_lies_within(flow, now.piece, other) for other in others):
            return KNOWN
        if len(now.growths) and now.growths[0] > _CLEAR and not follower.dips.depths:
            fate, now = follower.chaos(now)
            fate = fate or follower.ended(now.piece)
        elif before and number >= _SETTLED_PIECE:
            fate = follower.regular(before, now, number == patience.pieces - 1)
        if fate:
            return fate
        deepening = follower.deepening(before.piece, now.piece) if before else deepening
        before = now
    is_deep = (now.piece.coordinates.min(axis=0) < -_CLEAR) & flow.is_log & living(flow, now.piece)
    if is_deep.sum() > 1 and (deepening > _STEADY_SPREAD).sum() > 1:
        return reached(simulated("heteroclinic-cycle", flow, now.piece, np.empty(0), whole=True))
    # Intermittent chaos has long quiet spells, so that no one piece need show it.
    if follower.spread_in_all > 2 * _CLEAR and not is_deep.any() and now.growths[0] > _NEUTRAL:
        return reached(simulated("chaos", flow, now.piece, now.growths / now.duration))
    return Fate("not settled", None, f"has not settled by t = {follower.elapsed:.3g}")
