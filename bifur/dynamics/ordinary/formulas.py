"""The formula that vanishes at a Hopf point."""

from collections.abc import Callable

from bifur.continuation.dynamics import Expr


def hurwitz_test(matrix: Expr) -> Expr:
    """The last but one Hurwitz determinant. It vanishes where two eigenvalues add up to zero."""
    if matrix.rows == 2:
        return matrix.trace()
    return of_coefficients(matrix, lambda c, i, j: c(2 * j - i + 1))


def of_coefficients(matrix: Expr, entry: Callable[..., Expr]) -> Expr:
    """A determinant of order n - 1 in the characteristic polynomial's, which c gives by rank."""
    import sympy as sp

    n = matrix.rows
    names = sp.Matrix(n, n, lambda i, j: sp.Dummy() if matrix[i, j] != 0 else 0)
    entries = {name: value for name, value in zip(names, matrix, strict=True) if name != 0}
    a = [c.xreplace(entries) for c in names.charpoly(sp.Dummy()).all_coeffs()]
    c = [sp.Dummy() for _ in a]
    table = sp.Matrix(n - 1, n - 1, lambda i, j: entry(lambda k: c[k] if 0 <= k <= n else 0, i, j))
    return table.det(method="berkowitz").xreplace(dict(zip(c, a, strict=True)))
