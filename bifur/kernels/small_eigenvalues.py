"""Eigenvalues of matrices up to 4 × 4, many times faster than a call to LAPACK."""

import math

import numpy as np

from bifur.arrays import EPSILON, Complexes, Floats
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.workspace import Cube, Matrix
from bifur.tolerances import HALF_THE_DIGITS

# The roots of x³ + px + q lie within this factor of max(√-p, ∛|q|): the root of x³ = x + 1.
_ROOT_BOUND = 1.33
# In allowed errors: from this near, one step of Newton's method reaches a well separated root.
_POLISHABLE = 1e4


@routine
def _quadratic(
    mean: float, discriminant: float, product: float, real: Floats, imaginary: Floats
) -> None:
    root = math.sqrt(abs(discriminant))
    if discriminant < 0:
        real[0], real[1], imaginary[0], imaginary[1] = mean, mean, root, -root
    else:
        real[0] = mean + math.copysign(root, mean)
        real[1] = product / real[0] if real[0] != 0 else 0.0
        imaginary[0] = imaginary[1] = 0.0


@inner
def two_by_two(entries: Floats, real: Floats, imaginary: Floats) -> None:
    a, b, c, d = entries[0], entries[1], entries[2], entries[3]
    _quadratic(0.5 * (a + d), (0.5 * (a - d)) ** 2 + b * c, a * d - b * c, real, imaginary)


@inner
def _real_root(trace: float, minors: float, determinant: float) -> float:
    """A root of x³ - trace x² + minors x - determinant, by Halley's method from outside."""
    centre = trace / 3
    slope = minors - trace * centre
    value = ((centre - trace) * centre + minors) * centre - determinant
    reach = max(math.sqrt(max(-slope, 0.0)), math.exp(math.log(abs(value)) / 3))
    x = centre - math.copysign(_ROOT_BOUND * reach, value)
    if slope > 0 and abs(value) < 0.5 * slope * reach:
        x = centre - value / slope
    for _ in range(12):
        value = ((x - trace) * x + minors) * x - determinant
        slope = (3 * x - 2 * trace) * x + minors
        change = value * slope / (slope * slope - value * (3 * x - trace))
        x -= change
        if abs(change) <= HALF_THE_DIGITS * abs(x):  # the next step would be rounding
            return x
    return math.nan


@routine
def _cubic(
    trace: float, minors: float, determinant: float, real: Floats, imaginary: Floats
) -> None:
    x = real[2] = _real_root(trace, minors, determinant)
    imaginary[2] = 0.0
    # A large root is safely divided out from the polynomial's end, a small one from its start.
    if abs(x * x * x) > abs(determinant):
        product = determinant / x
        mean = 0.5 * (minors - product) / x
    else:
        mean = 0.5 * (trace - x)
        product = minors - 2 * mean * x
    _quadratic(mean, mean * mean - product, product, real, imaginary)


@inner
def _quartic(e: Floats, real: Floats, imaginary: Floats) -> None:
    """Roots, by two quadratics with sums s and products p. p0 + p1 is a root of the resolvent."""
    _cubic(
        e[1], e[0] * e[2] - 4 * e[3], (e[0] * e[0] - 4 * e[1]) * e[3] + e[2] * e[2], real, imaginary
    )
    y = real[2] if imaginary[0] != 0.0 else max(real[0], real[1], real[2])
    of_products, of_sums = 0.25 * y * y - e[3], 0.25 * e[0] * e[0] - (e[1] - y)
    # The pair that lies further apart is solved for. The other follows from s0 p1 + s1 p0 = e[2].
    if of_products * e[0] * e[0] > of_sums * y * y:
        _quadratic(0.5 * y, of_products, e[3], real, imaginary)
        p0, p1 = real[0], real[1]
        s0, s1 = (e[0] * p0 - e[2]) / (p0 - p1), (e[2] - e[0] * p1) / (p0 - p1)
    else:
        _quadratic(0.5 * e[0], of_sums, e[1] - y, real, imaginary)
        s0, s1 = real[0], real[1]
        p0, p1 = (y * s0 - e[2]) / (s0 - s1), (e[2] - y * s1) / (s0 - s1)
    _quadratic(0.5 * s0, 0.25 * s0 * s0 - p0, p0, real, imaginary)
    _quadratic(0.5 * s1, 0.25 * s1 * s1 - p1, p1, real[2:], imaginary[2:])


@routine
def _minor(a: Floats, r: tuple[int, int, int], c: tuple[int, int, int]) -> tuple[float, float]:
    """A 3 × 3 determinant, and the size of its terms. `r` has the rows' offsets."""
    value = size = 0.0
    for i, j, k in (c[0], c[1], c[2]), (c[1], c[2], c[0]), (c[2], c[0], c[1]):
        plus, minus = a[r[1] + j] * a[r[2] + k], a[r[1] + k] * a[r[2] + j]
        value += a[r[0] + i] * (plus - minus)
        size += abs(a[r[0] + i]) * (abs(plus) + abs(minus))
    return value, size


@inner
def _fill_coefficients(a: Floats, n: int, e: Floats, sizes: Floats) -> None:
    """e[k] is the sum of the principal minors of order k + 1, and sizes[k] that of its terms."""
    for k in range(4):
        e[k] = sizes[k] = 0.0
    for i in range(n):
        e[0], sizes[0] = e[0] + a[i * n + i], sizes[0] + abs(a[i * n + i])
        for j in range(i):
            plus, minus = a[i * n + i] * a[j * n + j], a[i * n + j] * a[j * n + i]
            e[1], sizes[1] = e[1] + (plus - minus), sizes[1] + abs(plus) + abs(minus)
    for left_out in range(3 if n == 3 else 0, 4):
        c = int(left_out < 1), 1 + int(left_out < 2), 2 + int(left_out < 3)
        value, size = _minor(a, (c[0] * n, c[1] * n, c[2] * n), c)
        e[2], sizes[2] = e[2] + value, sizes[2] + size
        if n == 4:
            value, size = _minor(a, (4, 8, 12), c)
            e[3] += (-a[left_out] if left_out % 2 else a[left_out]) * value
            sizes[3] += abs(a[left_out]) * size


@inner
def by_polynomial(work: Floats, real: Floats, imaginary: Floats, allowed: float) -> bool:
    """Eigenvalues of the 3 × 3 or 4 × 4 matrix that starts `work`. False unless within `allowed`.

    Close eigenvalues are far more sensitive to the characteristic polynomial than to the matrix.
    """
    n = len(real)
    e, sizes = work[16:20], work[20:24]  # after the largest matrix
    _fill_coefficients(work, n, e, sizes)
    if n == 3:
        _cubic(e[0], e[1], e[2], real, imaginary)
    else:
        _quartic(e, real, imaginary)
    surplus = -e[0]
    for k in range(n):
        root = complex(real[k], imaginary[k])
        value, slope, terms = complex(1.0), complex(0.0), 1.0
        for order in range(n):
            slope = slope * root + value
            value = value * root + (e[order] if order % 2 else -e[order])
            terms = terms * (abs(root.real) + abs(root.imag)) + sizes[order]
        change = value * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2))
        steepness = max(abs(slope.real), abs(slope.imag))
        length = abs(change.real) + abs(change.imag)
        if not (EPSILON * terms < allowed * steepness and length < _POLISHABLE * allowed):
            return False
        real[k], imaginary[k] = real[k] - change.real, imaginary[k] - change.imag
        surplus += real[k]
    return abs(surplus) < n * allowed  # otherwise two of them are one root


@kernel
def _of_each(matrices: Matrix, allowed: float, parts: Cube) -> None:
    for j in range(len(matrices)):
        if not by_polynomial(matrices[j], parts[j, 0], parts[j, 1], allowed):
            parts[j, 0, 0] = math.nan


def eigenvalues_of_each(matrices: Floats, allowed: float) -> Complexes:
    """The eigenvalues of a stack of matrices of any size, each to within `allowed`."""
    count, size, _ = matrices.shape
    parts = np.full((count, 2, size), math.nan)
    if size in (3, 4):
        work = np.empty((count, 24))
        work[:, : size * size] = matrices.reshape(count, -1)
        _of_each(work, allowed, parts)
    values = parts[:, 0] + 1j * parts[:, 1]
    if (left := np.isnan(parts[:, 0, 0])).any():
        values[left] = np.linalg.eigvals(np.nan_to_num(matrices[left]))
    return np.asarray(values)
