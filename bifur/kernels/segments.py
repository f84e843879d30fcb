"""The piece of a curve between two samples, as a cubic in s from 0 to 1."""

import math

from bifur.arrays import Flags, Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import correct, dot, set_scale
from bifur.kernels.workspace import (
    GUESS,
    NORMAL,
    NULL,
    POINT,
    SCALE,
    SOLVED,
    STEP,
    TANGENT,
    Equations,
)

# Points closer than this, in scaled length, are one point.
SAME_POINT = 1e-7


@inner
def measure(equations: Equations, a: Floats, b: Floats) -> tuple[float, float, float]:
    """The chord's length, and the factors that turn each tangent into du/ds.

    Leaves the metric in SCALE, the chord in STEP, and its normal plane in NORMAL.
    """
    scale, chord = equations.vectors[SCALE], equations.vectors[STEP]
    set_scale(equations, a[POINT])
    for i in range(len(scale)):
        chord[i] = b[POINT, i] - a[POINT, i]
        equations.vectors[NORMAL, i] = chord[i] / scale[i] / scale[i]
    squared = dot(scale, chord, chord)
    along_a, along_b = dot(scale, a[TANGENT], chord), dot(scale, b[TANGENT], chord)
    return math.sqrt(squared), squared / along_a, squared / along_b


@kernel
def interpolate(equations: Equations, a: Floats, b: Floats, s: float, sample: Floats) -> float:
    """Fill POINT and TANGENT from Hermite's cubic, ready for `correct`. Returns the length."""
    length, speed_a, speed_b = measure(equations, a, b)
    for i in range(a.shape[1]):
        chord = b[POINT, i] - a[POINT, i]
        bend_a, bend_b = a[TANGENT, i] * speed_a - chord, b[TANGENT, i] * speed_b - chord
        sample[POINT, i] = a[POINT, i] + s * (chord + (1 - s) * ((1 - s) * bend_a - s * bend_b))
        velocity = chord + (1 - s) * (1 - 3 * s) * bend_a + s * (3 * s - 2) * bend_b
        sample[TANGENT, i] = velocity / length
    return length


@inner
def _distance(scale: Floats, u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += ((u[i] - v[i]) / scale[i]) ** 2
    return math.sqrt(total)


@inner
def position_on(equations: Equations, a: Floats, b: Floats, u: Floats) -> float:
    """The s at which the curve between a and b passes through the solution u, or else NaN."""
    vectors = equations.vectors
    scale = vectors[SCALE]
    length = measure(equations, a, b)[0]
    s = 0.0
    for i in range(len(u)):
        s += vectors[NORMAL, i] * (u[i] - a[POINT, i]) / length**2
    margin = SAME_POINT / length
    if not (-margin <= s <= 1 + margin and _distance(scale, u, a[POINT]) < 1.5 * length):
        return math.nan
    interpolate(equations, a, b, s, vectors[GUESS:])
    gap = _distance(scale, u, vectors[GUESS])
    # A neighbouring branch can be nearer than the cubic is accurate.
    doubtful = 0.1 * SAME_POINT < gap < 0.05 * length
    if doubtful and correct(equations, vectors[GUESS], vectors[NULL], 1.0)[0] == SOLVED:
        gap = _distance(scale, u, vectors[GUESS])
    return s if gap < SAME_POINT else math.nan


@kernel
def mark_covered(equations: Equations, samples: Floats, points: Floats, covered: Flags) -> None:
    """Set the flag of each point that lies on the sampled curve."""
    n = points.shape[1] - 1
    for k in range(len(samples) - 1):
        a, b = samples[k], samples[k + 1]
        length = measure(equations, a, b)[0]
        width = (1.5 * length + SAME_POINT) * equations.vectors[SCALE, n]
        for j in range(len(points)):
            if not covered[j] and abs(points[j, n] - a[POINT, n]) <= width:
                covered[j] = not math.isnan(position_on(equations, a, b, points[j]))
