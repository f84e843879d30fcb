"""Formulas that vanish where a fixed point loses its stability. Each takes the Jacobian of the
change in one step."""

from bifur.continuation.dynamics import Expr
from bifur.dynamics.ordinary.formulas import of_coefficients


def flip_test(matrix: Expr) -> Expr:
    """A formula that vanishes where a multiplier is -1."""
    return (matrix + 2 * matrix.eye(matrix.rows)).det(method="berkowitz")


def jury_test(matrix: Expr) -> Expr:
    """The last of Jury's inner determinants. It vanishes where two multipliers' product is 1."""
    n = matrix.rows
    return of_coefficients(matrix + matrix.eye(n), lambda c, i, j: c(j - i) - c(2 * n - 2 - i - j))
