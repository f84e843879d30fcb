"""A motion with no clear chaos that could not be solved for: a torus, a long cycle, or neutral."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.simulation.aperiodic import living, simulated
from bifur.simulation.attractors import period_of
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import OSCILLATES, Fate
from bifur.simulation.peaks import maxima_of
from bifur.simulation.segment import Segment
from bifur.simulation.strobes import returns

# E-folds by which a tangent vector grows or shrinks in one segment. On a cycle or a torus it
# changes only as the speed does, usually by less than the second, and never by the third.
_NO_CHANGE, NEUTRAL_E_FOLDS, MANY_E_FOLDS = 0.5, 3.0, 15.0
# Of an extent, or of the spread of the maxima: a smaller change between two segments is no trend.
_STEADY, TREND = 0.02, 0.1
# Of the extent: maxima that differ by less are those of one cycle.
_ONE_LINE = 2e-3
# Of the range of the maxima: a torus leaves no such gap among them.
_BANDED = 0.08
# A torus does not come back exactly within so many turns.
_FEW_TURNS = 6
# Of its extent: a torus seldom comes back so near within the square of that.
_RECURS = 1e-4
# E-folds that may still be those of an exponent of zero.
_DOUBTFUL = 2 * NEUTRAL_E_FOLDS


class Window(NamedTuple):
    """A segment, and by how many e-folds the tangent vectors and a volume grew in it."""

    segment: Segment
    growths: Floats
    spread: float

    @property
    def exponents(self) -> Floats:
        return self.growths / self.segment.duration


def change_of_dips(integrator: Integrator, before: Segment, now: Segment) -> Floats:
    """By what share each dip has changed, of the populations that have one."""
    old, new = (segment.coordinates.min(axis=0) for segment in (before, now))
    heights = np.ptp(now.coordinates, axis=0)
    return np.asarray(
        (abs(new - old) / heights)[
            integrator.is_log & living(integrator, now) & (heights > NEUTRAL_E_FOLDS)
        ]
    )


def regular_fate(
    integrator: Integrator, home: Face, before: Window, now: Window, is_last: bool
) -> Fate | None:
    """None if these two segments cannot tell."""
    growths, segment = now.growths, now.segment
    if segment.turns is not None:
        return _driven_fate(integrator, home, before, now, is_last)
    if len(growths) < 2 or len(before.growths) < 2 or abs(growths[0]) > MANY_E_FOLDS:
        return None
    if not _is_steady(integrator, before.segment, segment):
        return None
    exponents, is_planar = (
        now.exponents,
        integrator.dimension(living(integrator, segment)) == 2,
    )
    repeats = is_planar or period_of(home, segment, _FEW_TURNS)
    is_unheld = repeats and max(abs(growths[1]), abs(before.growths[1])) < _NO_CHANGE
    if is_unheld or abs(now.spread) < NEUTRAL_E_FOLDS:
        return OSCILLATES
    if not repeats and _is_torus(integrator, before, now, is_last):
        return simulated("torus", integrator, segment, exponents)
    if growths[1] > -MANY_E_FOLDS and not is_last:
        return None
    is_held = growths[1] < -_DOUBTFUL
    if period := period_of(home, segment, len(segment.times) if is_held else _FEW_TURNS):
        return simulated("cycle", integrator, segment, exponents, period)
    is_weak_chaos = is_last and now.spread < -MANY_E_FOLDS and not (is_held or is_planar)
    return simulated("chaos", integrator, segment, exponents) if is_weak_chaos else None


def _driven_fate(
    integrator: Integrator, home: Face, before: Window, now: Window, is_last: bool
) -> Fate | None:
    """A cycle has no exponent of zero here, and a torus has one."""
    growths, segment = now.growths, now.segment
    if not (
        len(growths) and len(before.growths) and _is_steady(integrator, before.segment, segment)
    ):
        return None
    exponents, period = now.exponents, period_of(home, segment, len(segment.strobes))
    if growths[0] < -MANY_E_FOLDS:
        return simulated("cycle", integrator, segment, exponents, period) if period else None
    if abs(growths[0]) > _DOUBTFUL or len(growths) < min(2, living(integrator, segment).sum()):
        return None
    if len(growths) == 1 or abs(growths[1]) < NEUTRAL_E_FOLDS:  # nothing draws runs towards it
        return OSCILLATES if is_last else None
    # So close to a doubling that its exponent is lost, a cycle still repeats within a few periods.
    is_slow_cycle = next(returns(home, segment, _FEW_TURNS**2, _RECURS), None)
    is_held = growths[1] < -_DOUBTFUL and abs(before.growths[0]) < _DOUBTFUL
    return (
        simulated("torus", integrator, segment, exponents)
        if is_held and not is_slow_cycle
        else None
    )


def _extent(integrator: Integrator, segment: Segment) -> Floats:
    x = segment.points[:, :-1]
    sizes = np.abs(x).max(axis=0) + integrator.system.field.floor[:-2]
    return np.asarray(np.ptp(x, axis=0) + _ONE_LINE * sizes)


def _is_steady(integrator: Integrator, before: Segment, now: Segment) -> bool:
    old, new = (np.array([p.points.min(axis=0), p.points.max(axis=0)]) for p in (before, now))
    has_moved = (np.abs(new - old)[:, :-1] > _STEADY * _extent(integrator, now)).any()
    return not (has_moved or (change_of_dips(integrator, before, now) > _STEADY).any())


def _is_torus(integrator: Integrator, before: Window, now: Window, is_last: bool) -> bool:
    """A long cycle and weak chaos have exponents near zero too, but their maxima form bands. So may
    those of a torus, but then it needs the longest piece, and must not be pressed flat."""
    if np.abs(now.growths[:2]).max() > _DOUBTFUL or now.spread > -MANY_E_FOLDS:
        return False
    extent = _extent(integrator, now.segment)
    (old, _, _), (new, gaps, counts) = (_maxima(window.segment, extent) for window in (before, now))
    is_filled = (gaps[new > _STEADY] < _BANDED).any()
    is_round = is_last and now.spread > -NEUTRAL_E_FOLDS * counts.max()
    return bool((is_filled or is_round) and (abs(new - old) < TREND * new + _ONE_LINE).all())


def _maxima(segment: Segment, extent: Floats) -> Floats:
    """Of each variable's maxima: their range, its share in the widest gap, and their number."""
    peaks, rows = maxima_of(segment.times, segment.points[:, :-1], len(segment.times)), []
    for i, size in enumerate(extent):
        steps = np.diff(np.sort(peaks[peaks[:, 0] == i, i + 1]))
        rows.append((steps.sum() / size, steps.max(initial=0.0) / steps.sum(), len(steps)))
    return np.array(rows).T
