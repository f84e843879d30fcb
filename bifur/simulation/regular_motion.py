"""A motion with no clear chaos that could not be solved for: a torus, a long cycle, or neutral.

The exponents decide where they can. A torus, a long cycle and weak chaos all have two near zero, so
there a Poincaré section does: it is a curve, a few points, or dust.
"""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.simulation.aperiodic import living, simulated
from bifur.simulation.attractors import SWING_OF_NOISE, period_of
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import OSCILLATES, Fate
from bifur.simulation.peaks import SAMPLE_SIZE, maxima_of, spread_rows
from bifur.simulation.segment import TREND, Segment
from bifur.simulation.strobes import returns
from bifur.simulation.targets import reach_of

# By which a tangent vector grows or shrinks in one segment. On a cycle or a torus it changes only
# as the speed does: usually by less than the first, seldom by twice that, and never by the second.
NEUTRAL_E_FOLDS, MANY_E_FOLDS = 3.0, 15.0
# Across a family of neutral cycles, it changes by less than this.
_NO_E_FOLDS = 0.5
# A torus does not come back exactly within so many turns.
_FEW_TURNS = 6


class Window(NamedTuple):
    """A segment, and by how many e-folds the tangent vectors and a volume grew in it."""

    segment: Segment
    growths: Floats
    spread: float

    @property
    def exponents(self) -> Floats:
        return self.growths / self.segment.duration


def change_of_dips(integrator: Integrator, before: Segment, now: Segment) -> Floats:
    """The share by which each dip has changed, for the populations that have one."""
    old, new = (segment.coordinates.min(axis=0) for segment in (before, now))
    heights = np.ptp(now.coordinates, axis=0)
    has_dip = integrator.is_log & living(integrator, now) & (heights > NEUTRAL_E_FOLDS)
    return np.asarray((abs(new - old) / heights)[has_dip])


def regular_fate(
    integrator: Integrator, home: Face, before: Window, now: Window, is_last: bool
) -> Fate | None:
    """The fate that two windows in a row show, or None if they cannot tell."""
    if not (len(now.growths) and len(before.growths)):
        return None
    if not _is_steady(integrator, before.segment, now.segment):
        return None
    judge = _self_timed_fate if now.segment.turns is None else _driven_fate
    return judge(integrator, home, before, now, is_last)


def _self_timed_fate(
    integrator: Integrator, home: Face, before: Window, now: Window, is_last: bool
) -> Fate | None:
    """The first exponent is zero here, so the second decides."""
    growths, segment = now.growths, now.segment
    if len(growths) < 2 or len(before.growths) < 2 or abs(growths[0]) > MANY_E_FOLDS:
        return None
    is_planar = integrator.dimension(living(integrator, segment)) == 2
    repeats = is_planar or period_of(home, segment, _FEW_TURNS)
    is_neutral = repeats and max(abs(growths[1]), abs(before.growths[1])) < _NO_E_FOLDS
    if is_neutral or abs(now.spread) < NEUTRAL_E_FOLDS:
        return OSCILLATES
    attracts = now.spread < -MANY_E_FOLDS
    section = None
    if attracts and not is_planar:
        section = _recurrent_section(integrator, before.segment, segment)
    if section is not None and not repeats and abs(growths[:2]).max() <= 2 * NEUTRAL_E_FOLDS:
        if _is_of_a_torus(section, now, is_last):
            return simulated("torus", integrator, segment, now.exponents)
    if growths[1] > -MANY_E_FOLDS and not is_last:
        return None
    is_held = growths[1] < -2 * NEUTRAL_E_FOLDS
    if period := period_of(home, segment, len(segment.times) if is_held else _FEW_TURNS):
        return simulated("cycle", integrator, segment, now.exponents, period)
    if is_last and section is not None and not is_held:
        return simulated("chaos", integrator, segment, now.exponents)
    return None


def _driven_fate(
    integrator: Integrator, home: Face, before: Window, now: Window, is_last: bool
) -> Fate | None:
    """A cycle has no exponent of zero here, and a torus has one."""
    growths, segment, doubtful = now.growths, now.segment, 2 * NEUTRAL_E_FOLDS
    if growths[0] < -MANY_E_FOLDS:
        period = period_of(home, segment, len(segment.strobes))
        return simulated("cycle", integrator, segment, now.exponents, period) if period else None
    if len(growths) < min(2, living(integrator, segment).sum()):
        return None
    is_neutral = abs(growths[0]) < doubtful and abs(before.growths[0]) < doubtful
    if is_neutral and (len(growths) == 1 or abs(growths[1]) < NEUTRAL_E_FOLDS):
        return OSCILLATES if is_last else None  # nothing draws runs towards it
    # So close to a doubling that its exponent is lost, a cycle still repeats within a few periods.
    is_slow_cycle = next(returns(home, segment, _FEW_TURNS**2, 10 * SWING_OF_NOISE), None)
    if is_slow_cycle or (len(growths) > 1 and growths[1] > -doubtful):
        return None
    section = _recurrent_section(integrator, before.segment, segment)
    is_flat = is_neutral and abs(growths[0]) < NEUTRAL_E_FOLDS
    if section is None:
        # Near a resonance, a run may take longer than any segment to drift round a torus.
        is_torus = is_flat and is_last
    else:
        is_torus = (is_flat or (is_neutral and is_last)) and _is_of_a_torus(section, now, is_last)
    if is_torus:
        return simulated("torus", integrator, segment, now.exponents)
    if not is_last or section is None:
        return None
    if period := period_of(home, segment, len(segment.strobes)):
        return simulated("cycle", integrator, segment, now.exponents, period)
    if growths[0] > -doubtful:
        return simulated("chaos", integrator, segment, now.exponents)
    return None


def _is_of_a_torus(section: Floats, now: Window, is_last: bool) -> bool:
    """One of several loops needs the longest segment, and must not be pressed flat from one turn to
    the next, as weak chaos is."""
    is_round = is_last and now.spread > -NEUTRAL_E_FOLDS * len(section)
    return is_round or _is_a_curve(section)


def _is_steady(integrator: Integrator, before: Segment, now: Segment) -> bool:
    """Whether the extremes and the dips have stayed as they were, to a fifth of a trend."""
    old, new = (np.array([s.points.min(axis=0), s.points.max(axis=0)]) for s in (before, now))
    swings = np.ptp(new, axis=0)[:-1] + reach_of(integrator.system, *new[:, :-1])
    changes = np.append(abs(new - old)[:, :-1] / swings, change_of_dips(integrator, before, now))
    return bool((changes <= TREND / 5).all())


def _recurrent_section(integrator: Integrator, before: Segment, now: Segment) -> Floats | None:
    """The scaled states once a period, or else at the maxima of the variable that swings most, if
    they are where they were before. They are not while a phase drifts, or a spiral closes in."""
    from scipy.spatial.distance import cdist

    states = now.points[:, :-1]
    reach = reach_of(integrator.system, states.min(axis=0), states.max(axis=0))
    order = np.argsort(-np.ptp(states, axis=0) / reach)
    sections = []
    for segment in before, now:
        scaled = (segment.points[:, :-1] / reach)[:, order]
        if segment.turns is None:
            sections.append(maxima_of(segment.times, scaled, len(states), 1)[:, 1:])
        else:
            sections.append(scaled[segment.strobes])
    if min(map(len, sections)) < 2:
        return None
    gaps = cdist(*(spread_rows(section, SAMPLE_SIZE) for section in sections))
    moved = max(np.quantile(gaps.min(axis=axis), 1 - TREND) for axis in (0, 1))
    return sections[1] if moved < TREND * gaps.max() else None


def _is_a_curve(section: Floats) -> bool:
    """Whether its points lie along a line that is about as long as they are far apart. From each
    point to the next nearest is half of that length or more; within dust or bands, far less."""
    from scipy.spatial.distance import cdist

    points = spread_rows(section, SAMPLE_SIZE)
    gaps = cdist(points, points)
    return bool(np.partition(gaps, 1)[:, 1].sum() > 0.5 * gaps.max())
