"""The equations of one curve, and the metric in which lengths along it are measured."""

import math

from bifur.arrays import Floats
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import inner, kernel
from bifur.kernels.workspace import IndexMatrix, IndexVector, Matrix, Vector, Workspace

# Rows of `Equations.vectors`. GUESS is followed by its tangent, like a sample's POINT.
SCALE, NORMAL, STEP, NULL, SHIFT, GUESS = range(6)
VECTORS = 7


class Equations(Workspace):
    """g_i(u) = 0 for the m variables that are present on one face; the others stay 0."""

    function: int
    context: int
    inputs: Vector  # room for u, then the constants, which no kernel changes
    outputs: Vector  # g, then the entries (rows, columns) of dg/du
    rows: IndexVector
    columns: IndexVector
    powers: IndexVector  # f_i = x_i**powers[i] * g_i
    unknowns: IndexVector  # (m + 1,) the present variables, then the parameter
    places: IndexVector  # (n + 1,) the inverse of `unknowns`; -1 where absent
    entries: IndexMatrix  # (count, 3) an output, and its row and column among the unknowns
    floor: Vector  # (n + 2,) see `set_scale`
    matrix: Matrix  # (m + 1, m + 3) the bordered Jacobian and two right-hand sides
    vectors: Matrix  # (VECTORS, n + 1) scratch


@inner
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def set_scale(equations: Equations, u: Floats) -> None:
    """Fill SCALE, the units of length: |u_i| + floor_i, and for the parameter at most floor[-1]."""
    n = len(u) - 1
    for i in range(n + 1):
        equations.vectors[SCALE, i] = abs(u[i]) + equations.floor[i]
    equations.vectors[SCALE, n] = min(equations.vectors[SCALE, n], equations.floor[n + 1])


@inner
def dot(scale: Floats, a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(scale)):
        total += (a[i] / scale[i]) * (b[i] / scale[i])
    return total


@inner
def evaluate(equations: Equations, u: Floats) -> None:
    """Fill `outputs`. A point that brings its own constants is read where it is."""
    inputs = address_of(u, 0)
    if len(u) < len(equations.inputs):
        copy(u, equations.inputs)
        inputs = address_of(equations.inputs, 0)
    call(equations.function, (address_of(equations.outputs, 0), inputs, equations.context))


@kernel
def evaluate_many(equations: Equations, points: Matrix, outputs: Matrix) -> None:
    for k in range(len(points)):
        evaluate(equations, points[k])
        copy(equations.outputs, outputs[k])


@kernel
def distance(equations: Equations, u: Vector, v: Vector) -> float:
    """The distance in the metric at u, which is left in SCALE."""
    set_scale(equations, u)
    return gap_between(equations.vectors[SCALE], u, v)


@inner
def gap_between(scale: Floats, u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += ((u[i] - v[i]) / scale[i]) ** 2
    return math.sqrt(total)
