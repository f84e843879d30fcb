"""Places where a curve is not smooth: corners from min, max and abs, and holes such as 0/0."""

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curve import Seed
from bifur.continuation.faces import Face
from bifur.kernels.records import POINT, TANGENT

_PEEK, _LEAP = 1e-8, 1e-6


def past_corner(face: Face, last: Floats) -> Seed | None:
    """A point just beyond the corner at which a walk has stalled."""
    scale, columns = face.field.scale(last[POINT]), face.unknowns
    beyond = last[POINT] + _PEEK * last[TANGENT]
    jacobian = face.field.quotients(beyond[None])[1][0][columns[:-1, None], columns] * scale[columns]
    if not np.isfinite(jacobian).all():
        return None
    sizes = np.abs(jacobian).max(axis=1, keepdims=True, initial=1e-300)
    direction = np.zeros_like(scale)
    direction[columns] = np.linalg.svd(jacobian / sizes)[2][-1]
    direction *= np.copysign(1.0, direction @ (last[TANGENT] / scale))
    # The other piece's curve runs both ways from the corner, but only one way is in its region.
    for heading in direction, -direction:
        sample = face.new_sample()
        sample[POINT] = guess = last[POINT] + _LEAP * heading * scale
        orientation = face.correct(sample, heading / scale)
        is_back = (sample[TANGENT] / scale) @ (last[TANGENT] / scale) < -1 + 1e-6
        if orientation and not is_back and face.field.distance(guess, sample[POINT]) < 0.01 * _LEAP:
            return Seed(face, sample, orientation)
    return None


def is_near_hole(face: Face, u: Floats) -> bool:
    """Whether the Jacobian is undefined once the variables that are nearly zero are zero."""
    sample = face.new_sample()
    sample[POINT] = np.where(np.abs(u) < 1e-4 * face.field.floor[:-1], 0.0, u)
    return not face.fill_spectrum(sample)
