"""Locating a point where two curves of one face cross.

There dg/du, of shape (m, m + 1), loses rank. With its left null vector w and its two right null
vectors N, the point solves g = 0 off w, and w·(dg/du)·N = 0: Moore's system, reduced to the null
space. What remains of w·g tells a true crossing from two curves that only pass close by.
"""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import NUDGE, scattered
from bifur.kernels.newton import MAX_ITERATIONS
from bifur.kernels.samples import POINT, TANGENT
from bifur.tolerances import DIFFERENCE, NEWTON, ROUNDING, SAME

# Of a step's chord: a point that is further from the cubic does not lie on that step.
ON_STEP = 0.01


class Crossing(NamedTuple):
    sample: Floats  # with the tangent of the curve that was being followed
    gap: float  # w·g; the two curves miss each other by about its square root


def nudged_pair(face: Face, u: Floats) -> Floats:
    """u, and a point near it for `row_sizes`."""
    pair = np.array([u, u])
    shift = NUDGE * face.field.scale(u) * (0.5 + scattered(1, len(u))[0])
    pair[1, face.unknowns] += shift[face.unknowns]
    return pair


def row_sizes(jacobians: Floats) -> Floats:
    """A size for each equation that does not vanish with its gradient, from a nudged pair."""
    change = np.abs(jacobians[1] - jacobians[0]) / NUDGE
    change[~np.isfinite(change)] = 0.0
    sizes = np.maximum(np.abs(jacobians[0]), change).max(axis=1)
    return np.where(sizes > 0, sizes, 1.0)


def branch_directions(form: Floats) -> Floats | None:
    """The two unit vectors on which a quadratic form in the plane vanishes, as rows."""
    (low, high), axes = np.linalg.eigh(0.5 * (form + form.T))
    if not low < 0 < high:
        return None
    weights = np.sqrt([high, -low]) / np.sqrt(high - low)
    return np.array([weights, weights * [1, -1]]) @ axes.T


class _Scaled:
    """g and dg/du on the face, in scaled unknowns and with rows of size 1."""

    def __init__(self, face: Face, u: Floats) -> None:
        self.face, self.scale = face, face.field.scale(u)[face.unknowns]
        self.sizes = np.ones(len(face.present))
        self.sizes = row_sizes(self(nudged_pair(face, u))[1])

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        g, jacobians = self.face.field.quotients(points)
        columns = self.face.unknowns
        rows = columns[:-1]
        jacobians = jacobians[:, rows[:, None], columns]
        return g[:, rows] / self.sizes, jacobians * self.scale / self.sizes[:, None]

    def moved(self, u: Floats, steps: Floats) -> Floats:
        points = np.tile(u, (len(steps), 1))
        points[:, self.face.unknowns] += steps * self.scale
        return points


def locate_crossing(face: Face, a: Floats, b: Floats) -> Crossing | None:
    """The crossing between two samples of opposite orientation; None if it is not found there."""
    scaled = _Scaled(face, a[POINT])
    sample = face.interpolate(a, b, _first_guess(scaled, a, b))
    guess, length = sample[POINT].copy(), face.field.distance(a[POINT], b[POINT])
    u, previous = guess, np.inf
    for _ in range(MAX_ITERATIONS):
        try:
            step, null, form, gap = _newton_step(scaled, u)
        except np.linalg.LinAlgError:
            return None
        u, size = scaled.moved(u, step[None])[0], float(np.abs(step).max())
        if not face.field.distance(guess, u) < length:
            return None
        if size < ROUNDING or 0.3 * previous < size < NEWTON:
            break
        previous = size
    else:
        return None
    directions = branch_directions(form)
    if directions is None:
        return None
    tangents = directions @ null
    alignment = tangents @ (sample[TANGENT, face.unknowns] / scaled.scale)
    ours = int(np.argmax(np.abs(alignment)))
    sample[POINT] = u
    sample[TANGENT, face.unknowns] = tangents[ours] * np.sign(alignment[ours]) * scaled.scale
    sample[TANGENT] /= np.linalg.norm(sample[TANGENT] / face.field.scale(u))
    return Crossing(sample, abs(gap)) if _lies_between(face, a, b, u) else None


def _first_guess(scaled: _Scaled, a: Floats, b: Floats) -> float:
    """Where the bordered determinant, taken as linear, is zero."""
    chord = (b[POINT] - a[POINT])[scaled.face.unknowns] / scaled.scale
    jacobians = scaled(np.array([a[POINT], b[POINT]]))[1]
    logs = [np.linalg.slogdet(np.vstack([jacobian, chord]))[1] for jacobian in jacobians]
    s = float(1 / (1 + np.exp(logs[1] - logs[0])))
    return s if 0 <= s <= 1 else 0.5


def _newton_step(scaled: _Scaled, u: Floats) -> tuple[Floats, Floats, Floats, float]:
    (g,), (jacobian,) = scaled(u[None])
    left, singular, right = np.linalg.svd(jacobian)
    w, null = left[:, -1], right[-2:]
    across = -(g @ left[:, :-1] / singular[:-1]) @ right[:-2]
    nearby = w @ scaled(scaled.moved(u, DIFFERENCE * np.vstack([null, -null])))[1]
    hessian = (nearby[:2] - nearby[2:]) / (2 * DIFFERENCE)  # w·D²g(N, ·), of shape (2, m + 1)
    form = hessian @ null.T
    along = np.linalg.solve(form, -(null @ (w @ jacobian)) - hessian @ across)
    return across + along @ null, null, form, float(w @ g)


def _lies_between(face: Face, a: Floats, b: Floats, u: Floats) -> bool:
    scale = face.field.scale(a[POINT])
    chord, offset = (b[POINT] - a[POINT]) / scale, (u - a[POINT]) / scale
    s = float(chord @ offset / (chord @ chord))
    miss = face.field.distance(u, face.interpolate(a, b, s)[POINT])
    return -SAME <= s <= 1 + SAME and miss < ON_STEP * float(np.linalg.norm(chord))
