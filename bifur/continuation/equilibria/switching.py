"""Seeds on the branches that leave a crossing, and seeds from rough points."""

import itertools
from collections.abc import Iterator

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.conservation import reduced_rows
from bifur.continuation.equilibria.corners import GREATEST_CORRECTION
from bifur.continuation.equilibria.curve import Event, Seed
from bifur.continuation.equilibria.local import Local
from bifur.continuation.faces import Face
from bifur.continuation.field import NUDGE, scattered
from bifur.kernels.newton import GUESS_ERROR
from bifur.kernels.samples import POINT
from bifur.tolerances import LOCATED

# From a crossing, tried in turn. A smaller one serves a branch that soon bends or ends.
_OFFSETS = (NUDGE, 1e-5, 1e-7)
# With no tangent to go by: well clear of the blur around a degenerate crossing.
_BLIND_OFFSET = 2e-2
_RESTARTS = 8
# In such offsets: how far the corrector may move a blind guess.
_BLIND_CORRECTION = 50


def seed_at(face: Face, u: Floats) -> Seed | None:
    """The regular point of a curve at or next to an approximate solution."""
    for normal in _normals(face, u):
        sample = face.new_sample(u)
        face.project(sample[POINT])
        orientation = face.correct(sample, normal)
        if orientation and face.field.distance(u, sample[POINT]) < GUESS_ERROR:
            return Seed(face, sample, orientation)
    return None


def _normals(face: Face, u: Floats) -> Iterator[Floats]:
    """A normal that holds the parameter; then, for a fold, one in no special direction."""
    yield np.array([0.0] * face.field.size + [1.0])
    yield (scattered(1, len(u))[0] + 0.1) / face.field.scale(u)


def seeds_around(event: Event, tangents: list[Floats]) -> Iterator[Seed]:
    """Seeds along the branches' tangents, or if those are unknown, in many critical directions."""
    for tangent in tangents:
        for side in tangent, -tangent:
            seeds = (_step_off(event, side, offset, is_tangent=True) for offset in _OFFSETS)
            if seed := next(filter(None, seeds), None):
                yield seed
    if not tangents:
        for direction in _critical_directions(event):
            for side in direction, -direction:
                if seed := _step_off(event, side, _BLIND_OFFSET, is_tangent=False):
                    yield seed


def _step_off(event: Event, direction: Floats, offset: float, *, is_tangent: bool) -> Seed | None:
    field, u = event.face.field, event.point
    scale = field.scale(u)
    entries = zip(range(field.size), u.tolist(), (direction / scale).tolist(), strict=False)
    face = event.face.faces.holding(i for i, x, share in entries if x or abs(share) > LOCATED)
    guess = u + offset * direction
    face.project(guess)
    if is_tangent and not face.admits(guess) and not face.admits(u + min(_OFFSETS) * direction):
        return None
    sample = face.new_sample(guess)
    for _ in range(1 if is_tangent else _RESTARTS):
        if orientation := face.correct(sample, direction / scale**2):
            allowed = offset * (GREATEST_CORRECTION if is_tangent else _BLIND_CORRECTION)
            near = field.distance(guess, sample[POINT]) < allowed
            return Seed(face, sample, orientation) if near and face.admits(sample[POINT]) else None
    return None


def _critical_directions(event: Event) -> list[Floats]:
    local = Local(event)
    if not np.isfinite(local.jacobian).all():
        return []
    null = local.decomposition()[2][-event.multiplicity :]
    # Echelon form gives each invading species a direction of its own.
    absent_first = np.argsort(event.point[local.rows] != 0, kind="stable").tolist()
    basis = list(reduced_rows(null, absent_first).values())
    pairs = itertools.islice(itertools.combinations(basis, 2), 10)
    mixed = [a + sign * b for a, b in pairs for sign in (1, -1)]
    spread = list((scattered(6, len(null)) - 0.5) @ null) if mixed else []
    return [local.unscaled(v / np.linalg.norm(v)) for v in basis + mixed + spread]
