"""Going straight on where a symmetric model's branches meet.

There two eigenvalues pass zero in opposite directions, and the native engine stops: a diagram
takes up the other side as a branch of its own. A script expects one curve.
"""

import numpy as np

from bifur.arrays import Floats
from bifur.continuation import driver
from bifur.continuation.equilibria.corners import GREATEST_CORRECTION
from bifur.continuation.equilibria.curve import Curve, Event, Seed, Sign, mark_critical
from bifur.continuation.equilibria.detection import DEGENERATE_RADIUS, detect
from bifur.continuation.equilibria.equilibrium_problem import EquilibriumProblem
from bifur.continuation.faces import Face
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT, TANGENT
from bifur.results.settings import Settings
from bifur.results.stops import Stop

# In scaled length, the step over a crossing: it must clear the region where the corrector fails.
_STEP_ACROSS = 5 * DEGENERATE_RADIUS
# An eigenvalue vanishes at the end if it is below this share of its size one such step before.
_VANISHED_SHARE = 0.1
# Of the way across, the second bracket around the crossing. The first estimate is far better.
_SECOND_BRACKET = 0.02


def through_crossings(curve: Curve, settings: Settings) -> Curve:
    for _ in range(2):
        while curve.ends[1] is Stop.STALLED and len(curve.samples) < settings.max_points:
            if not _extend(curve, settings):
                break
        curve.samples, curve.ends = curve.samples[::-1].copy(), curve.ends[::-1]
        curve.samples[:, TANGENT] *= -1
    return curve


def _moduli(sample: Floats) -> Floats:
    """The moduli of the sample's eigenvalues."""
    return np.hypot(sample[GROWTH, :-1], sample[FREQUENCY, :-1])


def _crossing(face: Face, before: Floats, after: Floats, count: int) -> Floats:
    """The point where `count` eigenvalues vanish, on the cubic between two regular points."""

    def size_at(s: float) -> float:
        face.fill_spectrum(sample := face.interpolate(before, after, s))
        return float(np.sort(_moduli(sample))[count - 1])

    s = 0.5
    for reach in 0.5, _SECOND_BRACKET:
        left, right = size_at(s - reach), size_at(s + reach)
        s += reach * (left - right) / (left + right)
    return face.interpolate(before, after, s)[POINT]


def _extend(curve: Curve, settings: Settings) -> bool:
    """Step over the crossing at which the curve stalled, and go on. Returns whether it did."""
    face, end = curve.face, curve.samples[-1]
    behind = (
        s for s in curve.samples[::-1] if face.field.distance(end[POINT], s[POINT]) > _STEP_ACROSS
    )
    if (before := next(behind, None)) is None:
        return False
    slots = np.flatnonzero(_moduli(end) < _VANISHED_SHARE * _moduli(before)).tolist()
    sample, scale = face.new_sample(), face.field.scale(end[POINT])
    sample[POINT] = guess = end[POINT] + _STEP_ACROSS * before[TANGENT]
    orientation = face.correct(sample, before[TANGENT] / scale**2)
    is_straight = face.field.distance(guess, sample[POINT]) < GREATEST_CORRECTION * _STEP_ACROSS
    if not (slots and orientation and is_straight and face.fill_spectrum(sample)):
        return False
    end[POINT] = _crossing(face, before, sample, len(slots))
    mark_critical(end, slots)
    end[TANGENT] = before[TANGENT]
    curve.events.append(Event(Sign.CROSSING, end.copy(), face, len(slots), 0.0, DEGENERATE_RADIUS))
    if curve.covers(sample[POINT][None])[0]:
        is_closed = face.field.distance(end[POINT], curve.points[0]) < _STEP_ACROSS
        curve.ends = (Stop.CLOSED, Stop.CLOSED) if is_closed else (curve.ends[0], Stop.JOINED)
        if is_closed:  # it stalled at the same crossing there
            curve.samples[0, POINT] = end[POINT]
        return False
    ahead = EquilibriumProblem(Seed(face, sample, orientation), settings, 1.0)
    curve.ends = curve.ends[0], driver.walk(ahead, settings.max_points)
    part = Curve(face, ahead.samples, curve.ends)
    if ahead.count > 1:
        detect(part, ahead.crossings, [k - 1 for k in ahead.leaps])
    curve.samples = np.concatenate([curve.samples, part.samples])
    curve.events += part.events
    return True
