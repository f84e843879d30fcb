"""The model's own rates and Jacobian, from its compiled quotients: f_i = x_i**m_i * g_i."""

from typing import Any

from bifur.arrays import Floats
from bifur.kernels.equations import Equations, evaluate
from bifur.kernels.jit import inner, kernel
from bifur.kernels.workspace import Cube, IndexMatrix, IndexVector, Matrix, Vector, Workspace

# Its exponential is still a normal number, so a rare population is never rounded to zero.
LOWEST_LOG = -700.0


class Coordinates(Workspace):
    """m of the variables as z, each in units of its scale; and k parameters."""

    unknowns: IndexVector  # (m + k,) their places among the model's inputs
    entries: IndexMatrix  # (count, 3) an output that is an entry of dg/du, its row and its column
    powers: IndexVector  # (m,) the rate of z_i is x_i**powers[i] * g_i
    signs: Vector  # (m,) x = sign * exp(z), or x = z where the sign is 0
    scale: Vector  # (m + k,)
    factors: Matrix  # (2, m + k) scratch


@inner
def factor_and_slope(x: Any, power: int) -> tuple[Any, Any]:
    """x**power and its derivative, for a number or a symbol. The power is at least -1."""
    if power < 0:
        return 1 / x, -1 / (x * x)
    factor, slope = 1.0, 0.0
    for _ in range(power):
        factor, slope = factor * x, slope * x + factor
    return factor, slope


@inner
def fill_rates(coordinates: Coordinates, inputs: Floats, outputs: Floats, rates: Floats) -> None:
    """Fill [ dF/dz

    dF/dp
    """
    m, width = len(coordinates.signs), len(coordinates.unknowns)
    by_row, by_column, scale = coordinates.factors[0], coordinates.factors[1], coordinates.scale
    for i in range(m):
        x, g = inputs[coordinates.unknowns[i]], outputs[coordinates.unknowns[i]]
        power, is_log = coordinates.powers[i], coordinates.signs[i] != 0.0
        factor, slope = factor_and_slope(x, power)
        by_row[i], by_column[i] = factor / scale[i], x * scale[i] if is_log else scale[i]
        for c in range(width):
            rates[i, c] = 0.0
        rates[i, width] = by_row[i] * g
        if power != 0:
            rates[i, i] = g * (power * factor if is_log else slope)
    for c in range(m, width):
        by_column[c] = scale[c]
    entries = coordinates.entries
    for e in range(len(entries)):
        r, c = entries[e, 1], entries[e, 2]
        if by_row[r] != 0.0:  # an absent species' row is zero even where dg/du is infinite
            rates[r, c] += outputs[entries[e, 0]] * by_column[c] * by_row[r]


@kernel
def evaluate_rates(
    equations: Equations, coordinates: Coordinates, points: Matrix, rates: Cube
) -> None:
    for k in range(len(points)):
        evaluate(equations, points[k])
        fill_rates(coordinates, points[k], equations.outputs, rates[k])
