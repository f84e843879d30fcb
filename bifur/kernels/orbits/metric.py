"""Lengths along a branch of orbits, and the guess at its next one."""

import math

from bifur.kernels.jit import kernel
from bifur.kernels.orbits.layout import FIRST_PARAMETER, LOG_PERIOD, SCALARS
from bifur.kernels.workspace import Cube, Vector


@kernel
def inner_product(scale: Vector, a: Cube, b: Cube) -> float:
    """The scaled product. Mesh points count alike, so a fast stretch weighs as a slow one does."""
    m, count = len(a) - 1, a.shape[2]
    total = a[LOG_PERIOD] * b[LOG_PERIOD]
    for c in range(m, len(scale)):
        slot = FIRST_PARAMETER + c - m
        total += (a[m, SCALARS, slot] / scale[c]) * (b[m, SCALARS, slot] / scale[c])
    for i in range(m):
        part, inverse = 0.0, 1 / scale[i]
        for j in range(count):
            part += (a[i, 0, j] * inverse) * (b[i, 0, j] * inverse)
        total += part / count
    return total


@kernel
def gap(scale: Vector, a: Cube, b: Cube) -> float:
    """The scaled distance between two orbits on one mesh."""
    m, count = len(a) - 1, a.shape[2]
    total = (a[LOG_PERIOD] - b[LOG_PERIOD]) ** 2
    for c in range(m, len(scale)):
        slot = FIRST_PARAMETER + c - m
        total += ((a[m, SCALARS, slot] - b[m, SCALARS, slot]) / scale[c]) ** 2
    for i in range(m):
        part, inverse = 0.0, 1 / scale[i]
        for j in range(count):
            part += ((a[i, 0, j] - b[i, 0, j]) * inverse) ** 2
        total += part / count
    return math.sqrt(total)


@kernel
def extrapolate(
    scale: Vector, z: Cube, tangent: Cube, old: Cube, old_tangent: Cube, step: float,
    guess: Cube,
) -> None:  # fmt: skip
    """The cubic through two orbits and their tangents, in the length along the later tangent."""
    unit = inner_product(scale, tangent, tangent)
    behind = (inner_product(scale, old, tangent) - inner_product(scale, z, tangent)) / unit
    s, stretch = step / behind, behind * unit / inner_product(scale, old_tangent, tangent)
    by_gap, by_old = s * s * (3 - 2 * s), s * s * (s - 1) * stretch
    by_own = behind * s * (s - 1) * (s - 1)
    for i in range(len(z)):
        for k in range(5):
            for j in range(z.shape[2]):
                ahead = by_own * tangent[i, k, j] + by_old * old_tangent[i, k, j]
                guess[i, k, j] = z[i, k, j] + by_gap * (old[i, k, j] - z[i, k, j]) + ahead
