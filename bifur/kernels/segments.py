"""The piece of a curve between two samples, as a cubic in s from 0 to 1."""

import math

from bifur.arrays import Floats
from bifur.kernels.equations import (
    GUESS,
    NORMAL,
    NULL,
    SCALE,
    STEP,
    Equations,
    distance,
    dot,
    gap_between,
    set_scale,
)
from bifur.kernels.jit import kernel, routine
from bifur.kernels.newton import SOLVED, correct
from bifur.kernels.samples import POINT, TANGENT
from bifur.kernels.workspace import Cube, FlagVector, Matrix
from bifur.tolerances import HALF_THE_DIGITS

# Points closer than this, in scaled length, are one point.
SAME_POINT = HALF_THE_DIGITS
# In lengths of the chord: no point of a step is further from its start, or from its cubic.
_LONGEST_ARC, CUBIC_ERROR = 1.5, 0.05


@routine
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
def interpolate(equations: Equations, a: Matrix, b: Matrix, s: float, sample: Matrix) -> float:
    """Fill POINT and TANGENT from Hermite's cubic, ready for `correct`. Returns the length."""
    length, speed_a, speed_b = measure(equations, a, b)
    for i in range(a.shape[1]):
        chord = b[POINT, i] - a[POINT, i]
        bend_a, bend_b = a[TANGENT, i] * speed_a - chord, b[TANGENT, i] * speed_b - chord
        sample[POINT, i] = a[POINT, i] + s * (chord + (1 - s) * ((1 - s) * bend_a - s * bend_b))
        velocity = chord + (1 - s) * (1 - 3 * s) * bend_a + s * (3 * s - 2) * bend_b
        sample[TANGENT, i] = velocity / length
    return length


@routine
def position_on(equations: Equations, a: Floats, b: Floats, u: Floats) -> float:
    """The s at which the curve between a and b passes through the solution u, or else NaN."""
    vectors = equations.vectors
    scale = vectors[SCALE]
    length = measure(equations, a, b)[0]
    s = 0.0
    for i in range(len(u)):
        s += vectors[NORMAL, i] * (u[i] - a[POINT, i]) / length**2
    margin = SAME_POINT / length
    if not (-margin <= s <= 1 + margin and gap_between(scale, u, a[POINT]) < _LONGEST_ARC * length):
        return math.nan
    interpolate(equations, a, b, s, vectors[GUESS:])
    gap = gap_between(scale, u, vectors[GUESS])
    # A neighbouring branch can be nearer than the cubic is accurate.
    is_unclear = 0.1 * SAME_POINT < gap < CUBIC_ERROR * length
    if is_unclear and correct(equations, vectors[GUESS], vectors[NULL], 1.0)[0] == SOLVED:
        gap = gap_between(scale, u, vectors[GUESS])
    return s if gap < SAME_POINT else math.nan


@kernel
def mark_covered(equations: Equations, samples: Cube, points: Matrix, covered: FlagVector) -> None:
    """Set the flag of each point that lies on the sampled curve."""
    n = points.shape[1] - 1
    for k in range(len(samples) - 1):
        a, b = samples[k], samples[k + 1]
        reach = _LONGEST_ARC * distance(equations, a[POINT], b[POINT]) + SAME_POINT
        width = reach * equations.vectors[SCALE, n]
        for j in range(len(points)):
            if not covered[j] and abs(points[j, n] - a[POINT, n]) <= width:
                covered[j] = not math.isnan(position_on(equations, a, b, points[j]))
