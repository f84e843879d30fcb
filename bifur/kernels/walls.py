"""The walls of a curve of equilibria: rows with row @ (u, 1) >= 0 inside."""

import math

from bifur.arrays import EPSILON, Floats
from bifur.kernels.equations import GUESS, NORMAL, SCALE, Equations, copy, distance, set_scale
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.newton import SOLVED, correct
from bifur.kernels.samples import POINT, TANGENT
from bifur.kernels.segments import interpolate
from bifur.kernels.workspace import Matrix, Vector
from bifur.tolerances import LOCATED, ROUNDING

# How far, in scaled length, rounding may carry a point over a wall.
WALL_SLACK = ROUNDING
# A parabola stays behind its tangents' meeting point at s = 1/2; 2/3 leaves a margin.
BEYOND_VERTEX = 2 / 3


@inner
def _along(row: Floats, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += row[i] * vector[i]
    return total


@routine
def _height(row: Floats, u: Floats) -> float:
    """row @ (u, 1), with the rounding of its offset in u's favour."""
    return _along(row, u) + row[len(u)] + 4 * EPSILON * abs(row[len(u)])


@inner
def _unit(row: Floats, scale: Floats) -> float:
    total = 0.0
    for i in range(len(scale)):
        total += abs(row[i]) * scale[i]
    return total


@kernel
def fill_clearances(
    equations: Equations, rows: Matrix, near: Vector, u: Vector, clearances: Vector
) -> None:
    """The distance from u to each wall, in the metric at `near`; negative outside."""
    set_scale(equations, near)
    for k in range(len(rows)):
        clearances[k] = _height(rows[k], u) / _unit(rows[k], equations.vectors[SCALE])


@inner
def check_walls(
    rows: Floats, scale: Floats, a: Floats, b: Floats, speed_a: float, speed_b: float
) -> tuple[bool, bool]:
    """Whether b is inside, and whether the way there surely is."""
    inside = sure = True
    for k in range(len(rows)):
        row, unit = rows[k], _unit(rows[k], scale)
        r0, r1 = _height(row, a[POINT]), _height(row, b[POINT])
        d0, d1 = _along(row, a[TANGENT]) * speed_a, _along(row, b[TANGENT]) * speed_b
        inside = inside and r1 / unit >= -WALL_SLACK
        lowest = min(r0 + d0 * BEYOND_VERTEX, r1 - d1 * BEYOND_VERTEX)
        sure = sure and not (d0 < 0 < d1 and lowest < -WALL_SLACK * unit)
    return inside, sure


@kernel
def put_on_wall(equations: Equations, row: Vector, u: Vector, near: Vector) -> None:
    """Move u exactly onto the wall, by the variable that counts most in the metric at `near`."""
    set_scale(equations, near)
    scale, best = equations.vectors[SCALE], 0
    for i in range(len(u)):
        if abs(row[i]) * scale[i] > abs(row[best]) * scale[best]:
            best = i
    u[best] = 0.0
    u[best] = -(_along(row, u) + row[len(u)]) / row[best] + 0.0


@kernel
def land(
    equations: Equations, row: Vector, a: Matrix, b: Matrix, sample: Matrix
) -> tuple[float, float]:
    """Fill the sample where the curve from a to b meets the wall.

    Returns its s, and how far it is from the cubic. If Newton's method fails, that is infinite,
    and the cubic's point stands in.
    """
    u, guess, low, high = sample[POINT], equations.vectors[GUESS], 0.0, 1.0
    s = 0.5
    while high - low > LOCATED:
        s = 0.5 * (low + high)
        interpolate(equations, a, b, s, sample)
        low, high = (s, high) if _along(row, u) + row[len(u)] > 0 else (low, s)
    put_on_wall(equations, row, u, a[POINT])
    copy(u, guess)
    for i in range(len(u)):
        equations.vectors[NORMAL, i] = -row[i]  # so that the tangent points out
    is_solved = correct(equations, u, sample[TANGENT], 1.0)[0] == SOLVED
    if not is_solved:
        copy(guess, u)
    put_on_wall(equations, row, u, a[POINT])
    return s, distance(equations, guess, u) if is_solved else math.inf
