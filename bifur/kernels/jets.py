"""Second and third derivatives, by carrying truncated Taylor series through a list of operations.

This is exact, and needs no new machine code for a model.
"""

from bifur.arrays import Floats, Indices
from bifur.kernels.jit import inner, kernel
from bifur.kernels.workspace import IndexMatrix, IndexVector, Matrix, Vector

# A node is a row (operation, a, b, test) of the tape. Its operands are earlier nodes.
INPUT, NUMBER, SUM, PRODUCT, POWER, FUNCTION, CHOICE = range(7)
# A node's row of `jets`: its series in t at u + t v, the derivatives of the series' first two terms
# by one input, and for a POWER or a FUNCTION, the series of the outer function.
SERIES, ACROSS, OUTER = 0, 4, 6
WIDTH = 10


@inner
def _expand_power(x: float, exponent: float, y: Floats) -> None:
    binomial = 1.0
    for k in range(4):
        y[OUTER + k] = binomial * x ** (exponent - k) if binomial != 0.0 else 0.0
        binomial *= (exponent - k) / (k + 1)


@inner
def _fill_series(tape: Indices, numbers: Floats, jets: Floats) -> None:
    for node in range(len(tape)):
        operation, a, b, y = tape[node, 0], jets[tape[node, 1]], jets[tape[node, 2]], jets[node]
        if operation == NUMBER:
            y[0] = numbers[node]
        elif operation == SUM:
            y[0], y[1], y[2], y[3] = a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]
        elif operation == PRODUCT:
            y[0], y[1] = a[0] * b[0], a[0] * b[1] + a[1] * b[0]
            y[2] = a[0] * b[2] + a[1] * b[1] + a[2] * b[0]
            y[3] = a[0] * b[3] + a[1] * b[2] + a[2] * b[1] + a[3] * b[0]
        elif operation == CHOICE:
            chosen = a if jets[tape[node, 3], 0] < 0 else b
            y[0], y[1], y[2], y[3] = chosen[0], chosen[1], chosen[2], chosen[3]
        elif operation != INPUT:
            if operation == POWER:
                _expand_power(a[0], numbers[node], y)
            first, second, third = y[OUTER + 1], y[OUTER + 2], y[OUTER + 3]
            y[0], y[1], y[2] = y[OUTER], first * a[1], first * a[2] + second * a[1] * a[1]
            y[3] = first * a[3] + (2 * second * a[2] + third * a[1] * a[1]) * a[1]


@inner
def _fill_across(tape: Indices, jets: Floats, column: int) -> None:
    for node in range(len(tape)):
        operation, a, b, y = tape[node, 0], jets[tape[node, 1]], jets[tape[node, 2]], jets[node]
        a0, a1, b0, b1 = a[ACROSS], a[ACROSS + 1], b[ACROSS], b[ACROSS + 1]
        if operation == INPUT:
            d0, d1 = 1.0 if node == column else 0.0, 0.0
        elif operation == NUMBER or (a0 == 0.0 and a1 == 0.0 and b0 == 0.0 and b1 == 0.0):
            d0 = d1 = 0.0
        elif operation == SUM:
            d0, d1 = a0 + b0, a1 + b1
        elif operation == PRODUCT:
            d0, d1 = a0 * b[0] + a[0] * b0, a0 * b[1] + a1 * b[0] + a[0] * b1 + a[1] * b0
        elif operation == CHOICE:
            d0, d1 = (a0, a1) if jets[tape[node, 3], 0] < 0 else (b0, b1)
        else:
            d0, d1 = y[OUTER + 1] * a0, y[OUTER + 1] * a1 + 2 * y[OUTER + 2] * a[1] * a0
        y[ACROSS], y[ACROSS + 1] = d0, d1


@kernel
def differentiate(
    tape: IndexMatrix, numbers: Vector, results: IndexVector, jets: Matrix, derivatives: Matrix
) -> None:
    """Fill [ D²f(v, ·) | D³f(v, v, v) ], for f_i at node results[i]. The inputs come first.

    `jets` holds u and v as the inputs' series, the outer series of each FUNCTION, and else zeros.
    """
    _fill_series(tape, numbers, jets)
    last = derivatives.shape[1] - 1
    for column in range(last):
        _fill_across(tape, jets, column)
        for i in range(len(results)):
            derivatives[i, column] = jets[results[i], ACROSS + 1]
    for i in range(len(results)):
        derivatives[i, last] = 6 * jets[results[i], SERIES + 3]
