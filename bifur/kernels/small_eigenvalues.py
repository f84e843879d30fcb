"""Eigenvalues of 2 × 2 and 3 × 3 matrices, twenty times faster than a call to LAPACK."""

import math

from bifur.arrays import Floats
from bifur.kernels.jit import inner
from bifur.kernels.workspace import EPSILON


@inner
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
    """Of x³ - trace x² + minors x - determinant. From outside, Halley's method cannot overshoot."""
    centre = trace / 3
    slope = minors - trace * centre
    value = ((centre - trace) * centre + minors) * centre - determinant
    reach = max(math.sqrt(max(-slope, 0.0)), math.exp(math.log(abs(value)) / 3))
    x = centre - math.copysign(1.33 * reach, value)
    if slope > 0 and abs(value) < 0.5 * slope * reach:
        x = centre - value / slope
    for _ in range(12):
        value, slope = (
            ((x - trace) * x + minors) * x - determinant,
            (3 * x - 2 * trace) * x + minors,
        )
        change = value * slope / (slope * slope - value * (3 * x - trace))
        x -= change
        if abs(change) <= 1e-7 * abs(x):
            return x
    return math.nan


@inner
def three_by_three(entries: Floats, real: Floats, imaginary: Floats, allowed: float) -> bool:
    """From the characteristic polynomial. False unless each error is surely below `allowed`.

    Close eigenvalues are far more sensitive to the polynomial than to the matrix.
    """
    a, b, c, d, e = entries[0], entries[1], entries[2], entries[3], entries[4]
    f, g, h, i = entries[5], entries[6], entries[7], entries[8]
    trace, minors = a + e + i, (a * e - b * d) + (a * i - c * g) + (e * i - f * h)
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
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
    # The sizes of the terms of each coefficient.
    first = abs(a) + abs(e) + abs(i)
    second = abs(a * e) + abs(b * d) + abs(a * i) + abs(c * g) + abs(e * i) + abs(f * h)
    third = abs(a) * (abs(e * i) + abs(f * h)) + abs(b) * (abs(d * i) + abs(f * g))
    third += abs(c) * (abs(d * h) + abs(e * g))
    for k in range(3):
        root = complex(real[k], imaginary[k])
        size, slope = abs(real[k]) + abs(imaginary[k]), (3 * root - 2 * trace) * root + minors
        value = ((root - trace) * root + minors) * root - determinant
        doubt = EPSILON * (((size + first) * size + second) * size + third)
        doubt += abs(value.real) + abs(value.imag)
        if not doubt < allowed * max(abs(slope.real), abs(slope.imag)):
            return False
    return True
