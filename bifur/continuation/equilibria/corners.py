"""Points where a curve is not smooth: corners from min, max and abs, and holes such as 0/0."""

import itertools

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.equilibria.curve import Seed
from bifur.continuation.faces import Face
from bifur.kernels.samples import POINT, TANGENT
from bifur.tolerances import HALF_THE_DIGITS, SINGULAR_REACH

# In scaled terms: the least g just past a jump. Past a mere corner it is as small as the way there.
_LEAST_JUMP = 1e-5
# In scaled length, past a corner. The first that works is taken.
_LEAPS = (1e-6, 1e-5, 1e-4)
# Of a step off a singular point, along a tangent: how far the corrector may move the guess.
GREATEST_CORRECTION = 0.2


def _just_beyond(face: Face, last: Floats, distance: float) -> tuple[Floats, Floats]:
    """g and dg/du a little way along the tangent: scaled, and with rows of size 1."""
    scale, columns = face.field.scale(last[POINT]), face.unknowns
    (g,), (jacobian,) = face.field.quotients((last[POINT] + distance * last[TANGENT])[None])
    jacobian = jacobian[columns[:-1, None], columns] * scale[columns]
    sizes = np.abs(jacobian).max(axis=1, initial=TINY)
    return g[columns[:-1]] / sizes, jacobian / sizes[:, None]


def is_at_jump(face: Face, last: Floats) -> bool:
    return bool((np.abs(_just_beyond(face, last, HALF_THE_DIGITS)[0]) > _LEAST_JUMP).any())


def _is_other_piece(new: Floats, predicted: Floats, old: Floats) -> bool:
    """Whether the new tangent is far nearer the predicted one than the way back."""
    return bool(np.linalg.norm(new - predicted) + _LEAPS[-1] < 0.1 * np.linalg.norm(new + old))


def past_corner(face: Face, last: Floats) -> Seed | None:
    """A point just beyond the corner at which a walk has stalled."""
    scale = face.field.scale(last[POINT])
    old = last[TANGENT] / scale
    # The other piece's curve runs both ways from the corner, but only one way is in its region.
    for leap, side in itertools.product(_LEAPS, (1.0, -1.0)):
        jacobian = _just_beyond(face, last, leap)[1]
        if not np.isfinite(jacobian).all():
            return None
        tangent = np.zeros_like(scale)
        tangent[face.unknowns] = np.linalg.svd(jacobian)[2][-1]
        tangent *= side * np.copysign(1.0, tangent @ old)
        sample = face.new_sample()
        sample[POINT] = guess = last[POINT] + leap * tangent * scale
        orientation = face.correct(sample, tangent / scale, leap)
        new = sample[TANGENT] / scale
        goes_on = _is_other_piece(new, tangent, old)
        if (
            orientation
            and goes_on
            and face.field.distance(guess, sample[POINT]) < GREATEST_CORRECTION * leap
        ):
            return Seed(face, sample, orientation)
    return None


def is_near_hole(face: Face, u: Floats) -> bool:
    """Whether the Jacobian is undefined once the variables that are nearly zero are zero."""
    sample = face.new_sample(np.where(np.abs(u) < SINGULAR_REACH * face.field.point_floor, 0.0, u))
    return not face.fill_spectrum(sample)
