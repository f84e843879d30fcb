"""Newton's method for g(u) = 0 with one linear side condition."""

import math

from bifur.arrays import EPSILON, TINY, Floats
from bifur.kernels.equations import (
    NORMAL,
    NULL,
    SCALE,
    SHIFT,
    STEP,
    Equations,
    copy,
    evaluate,
    set_scale,
)
from bifur.kernels.foreign import address_of, matrix_at
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.workspace import Vector
from bifur.tolerances import HALF_THE_DIGITS, NEWTON

SOLVED, DIVERGED, UNDEFINED = range(3)

# Near a singular point rounding stops the steps from shrinking; this much is then accepted.
STAGNANT_TOLERANCE = HALF_THE_DIGITS
# Both tolerances, as shares of the step being taken: its chord must keep its direction.
_SHARE_OF_REACH, _STAGNANT_SHARE_OF_REACH = 1e-4, 1e-3
# In scaled length: a guess is this near its curve, unless Newton's method has found another.
GUESS_ERROR = 1e-3
# A scaled correction this long has left the neighbourhood of the curve.
_LONGEST_CORRECTION = 10.0
# A population far below its floor gets a few more steps, until it has half its own digits.
_SPARE_STEPS = 3
MAX_ITERATIONS = 12
# With rows scaled to 1, a smaller pivot is rounding error.
_ZERO_PIVOT = 1e-15


@inner
def _assemble(equations: Equations) -> bool:
    """Fill the matrix, in scaled unknowns and with rows of size 1. False if it is undefined.

    [ dg/du - diag(shift) | -g | 0 ]   m rows
    [       normal        |  0 | 1 ]
    """
    matrix, unknowns, vectors = equations.matrix, equations.unknowns, equations.vectors
    m, entries = len(unknowns) - 1, equations.entries
    cells = matrix_at(address_of(matrix, 0), 1, matrix.size)[0]
    for k in range(len(cells)):
        cells[k] = 0.0
    for k in range(len(entries)):
        entry = equations.outputs[entries[k, 0]] * vectors[SCALE, unknowns[entries[k, 2]]]
        matrix[entries[k, 1], entries[k, 2]] = entry
    for c in range(m + 1):
        i = unknowns[c]
        matrix[m, c] = vectors[NORMAL, i] * vectors[SCALE, i]
        if c < m:
            matrix[c, c] -= vectors[SHIFT, i] * vectors[SCALE, i]
            matrix[c, m + 1] = -equations.outputs[i]
    for r in range(m + 1):
        largest, total = 0.0, matrix[r, m + 1]
        for c in range(m + 1):
            size = abs(matrix[r, c])
            largest, total = size if size > largest else largest, total + size
        if not math.isfinite(total):
            return False
        if largest > TINY:
            inverse = 1 / largest
            for c in range(m + 2):
                matrix[r, c] *= inverse
    matrix[m, m + 2] = 1.0
    return True


@inner
def eliminate(matrix: Floats) -> float:
    """Solve for the last two columns in place. Returns the least pivot, signed as the determinant.

    An unknown with no pivot is left at 0, so that a line of solutions can still be reached.
    """
    size = len(matrix)
    sign, least = 1.0, 1.0
    for k in range(size):
        best, largest = k, abs(matrix[k, k])
        for r in range(k + 1, size):
            if abs(matrix[r, k]) > largest:
                best, largest = r, abs(matrix[r, k])
        if best != k:
            sign = -sign
            for c in range(k, size + 2):
                matrix[k, c], matrix[best, c] = matrix[best, c], matrix[k, c]
        if largest < _ZERO_PIVOT:
            least = matrix[k, k] = 0.0
            continue
        if matrix[k, k] < 0:
            sign = -sign
        least = largest if largest < least else least
        inverse = matrix[k, k] = 1 / matrix[k, k]
        for r in range(k + 1, size):
            factor = matrix[r, k] * inverse
            if factor != 0.0:
                for c in range(k + 1, size + 2):
                    matrix[r, c] -= factor * matrix[k, c]
    for k in range(size - 1, -1, -1):
        first, second = matrix[k, size], matrix[k, size + 1]
        for c in range(k + 1, size):
            first -= matrix[k, c] * matrix[c, size]
            second -= matrix[k, c] * matrix[c, size + 1]
        matrix[k, size], matrix[k, size + 1] = first * matrix[k, k], second * matrix[k, k]
    return sign * least


@routine
def linearise(equations: Equations, u: Floats) -> float:
    """Fill STEP, Newton's step across NORMAL, and NULL, the tangent on NORMAL's side.

    Returns the least pivot with the sign of det [dg/du; tangent], or NaN where g is undefined.
    """
    evaluate(equations, u)
    if not _assemble(equations):
        return math.nan
    pivot = eliminate(equations.matrix)
    vectors, size = equations.vectors, len(equations.unknowns)
    length = TINY
    for c in range(size):
        length += equations.matrix[c, size + 1] ** 2
    inverse = 1 / math.sqrt(length)
    for i in range(len(u)):
        c, step, null = equations.places[i], 0.0, 0.0
        if c >= 0:
            step = equations.matrix[c, size] * vectors[SCALE, i]
            null = equations.matrix[c, size + 1] * vectors[SCALE, i] * inverse
        vectors[STEP, i], vectors[NULL, i] = step, null
    return pivot


@kernel
def correct(equations: Equations, u: Vector, tangent: Vector, reach: float) -> tuple[int, float]:
    """Move u onto the curve, holding NORMAL @ u. Returns the outcome and the signed pivot.

    `reach` is the scaled size of the step being taken; the tolerance stays well below it.
    """
    vectors = equations.vectors
    tolerance = min(NEWTON, _SHARE_OF_REACH * reach)
    previous, spare = math.inf, _SPARE_STEPS
    for _ in range(MAX_ITERATIONS):
        set_scale(equations, u)
        pivot = linearise(equations, u)
        if math.isnan(pivot):
            return UNDEFINED, pivot
        size = relative = 0.0
        for i in range(len(u)):
            change = max(abs(vectors[STEP, i]) - 4 * EPSILON * abs(u[i]), 0.0)
            u[i] += vectors[STEP, i]
            size = max(size, change / vectors[SCALE, i])
            relative = max(relative, change / (abs(u[i]) + TINY))
        if pivot == 0.0 or not size < _LONGEST_CORRECTION:
            return DIVERGED, pivot
        stagnant = size > 0.5 * previous
        if size <= tolerance or (
            stagnant and size <= min(STAGNANT_TOLERANCE, _STAGNANT_SHARE_OF_REACH * reach)
        ):
            spare -= 1
            if relative < HALF_THE_DIGITS or spare == 0:
                copy(vectors[NULL], tangent)
                return SOLVED, pivot
        elif size > previous and spare == _SPARE_STEPS:
            return DIVERGED, pivot
        previous = size
    return DIVERGED, pivot
