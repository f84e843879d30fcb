"""Arithmetic that neither underflows nor overflows, and a tape of it.

A number is a pair (m, e), which stands for m exp(e). An ordinary one has e = 0, and keeps all its
digits.
"""

import math

from bifur.kernels.jit import inner, routine
from bifur.kernels.workspace import IndexMatrix, IndexVector, Matrix, Workspace

SUM, PRODUCT, POWER, CHOICE, ANGLE, EXP, LOG = range(7)
# Each of these is 0 at 0; and then the other functions.
SIN, TAN, SINH, TANH, ASIN, ATAN, ASINH, ATANH, ERF = range(LOG + 1, LOG + 10)
COS, COSH, ACOS, ACOSH, ERFC, FLOOR = range(ERF + 1, ERF + 7)
# Columns of `steps`.
OPERATION, TARGET, FIRST, SECOND, TEST = range(5)
# Every m lies within this factor of 1, so that the product of two is a float.
_WIDEST = 1e100
_E_FOLDS = math.log(_WIDEST)


class ExtendedTape(Workspace):
    """A model's outputs, step by step. It has no `results` if it is not in use."""

    arguments: int  # the first so many numbers are the inputs
    for_rates: int  # the first so many steps give g, and the others its Jacobian
    steps: IndexMatrix  # (count, 5)
    results: IndexVector  # the number of each output
    numbers: Matrix  # (count, 2) with the constants in place


@inner
def tidy(m: float, e: float) -> tuple[float, float]:
    if m == 0:
        return 0.0, 0.0
    if abs(m) < 1 / _WIDEST or _WIDEST < abs(m) < math.inf:
        return math.copysign(1.0, m), e + math.log(abs(m))
    return m, e


@inner
def to_float(m: float, e: float) -> float:
    return m * math.exp(e) if e else m


@routine
def plus(m: float, e: float, n: float, f: float) -> tuple[float, float]:
    if m == 0 or n == 0 or e == f:
        return m + n, f if m == 0 else e
    if e > f:
        return m + n * math.exp(f - e), e
    return m * math.exp(e - f) + n, f


@routine
def raised(m: float, e: float, power: float) -> tuple[float, float]:
    if power == -1:
        return 1 / m, -e
    if power == 0:
        return 1.0, 0.0
    e_folds = power * math.log(abs(m))
    if _E_FOLDS < abs(e_folds) < math.inf:
        return math.pow(math.copysign(1.0, m), power), e * power + e_folds
    return math.pow(m, power), e * power


@inner
def _through_zero(operation: int, x: float) -> float:
    if operation == SIN:
        return math.sin(x)
    if operation == TAN:
        return math.tan(x)
    if operation == SINH:
        return math.sinh(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == ASIN:
        return math.asin(x)
    if operation == ATAN:
        return math.atan(x)
    if operation == ASINH:
        return math.asinh(x)
    return math.atanh(x) if operation == ATANH else math.erf(x)


@inner
def _other(operation: int, x: float) -> float:
    if operation == COS:
        return math.cos(x)
    if operation == COSH:
        return math.cosh(x)
    if operation == ACOS:
        return math.acos(x)
    if operation == ACOSH:
        return math.acosh(x)
    return math.erfc(x) if operation == ERFC else x // 1.0


@routine
def _function(operation: int, m: float, e: float) -> tuple[float, float]:
    x = to_float(m, e)
    if operation == EXP:
        return (1.0, x) if _E_FOLDS < abs(x) < math.inf else (math.exp(x), 0.0)
    if operation == LOG:
        return math.log(m) + e, 0.0
    if operation > ERF:
        return _other(operation, x), 0.0
    is_linear = abs(x) < 1 / _WIDEST
    y = _through_zero(operation, 1 / _WIDEST if is_linear else x)
    return (m * (y * _WIDEST), e) if is_linear else (y, 0.0)


@routine
def play(tape: ExtendedTape, first: int, last: int) -> None:
    """Take these steps."""
    numbers, steps = tape.numbers, tape.steps
    for k in range(first, last):
        operation, a, b = steps[k, OPERATION], steps[k, FIRST], steps[k, SECOND]
        m, e, n, f = numbers[a, 0], numbers[a, 1], numbers[b, 0], numbers[b, 1]
        if operation == PRODUCT:
            m, e = m * n, e + f
        elif operation == SUM:
            m, e = plus(m, e, n, f)
        elif operation == POWER:
            m, e = raised(m, e, to_float(n, f))
        elif operation == CHOICE:
            m, e = (m, e) if numbers[steps[k, TEST], 0] < 0 else (n, f)
        elif operation == ANGLE:
            m, e = math.atan2(to_float(m, e - f), n), 0.0
        else:
            m, e = _function(operation, m, e)
        numbers[steps[k, TARGET], 0], numbers[steps[k, TARGET], 1] = tidy(m, e)
