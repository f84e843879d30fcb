"""Floquet multipliers, from the maps of the intervals.

The maps are never multiplied together: that would lose every multiplier but the largest. The flow
direction is split off first, so that the trivial multiplier cannot be mistaken for another.
"""

import math

from bifur.arrays import Floats
from bifur.kernels.foreign import NO_VECTORS, address_of, call
from bifur.kernels.jit import kernel, routine
from bifur.kernels.orbits.chain import push_interval, reflect
from bifur.kernels.orbits.layout import DEFECT, IMAGINARY, REAL, SUMMARY, TRIVIAL, Work

# A multiplier beyond the reach of rounding has the denominator 0. This keeps it finite.
_LEAST_DENOMINATOR = 1e-30


@kernel
def multipliers(work: Work, maps: Floats, m: int, report: Floats) -> None:
    """The eigenvalues of the product of these maps of size m, as those of a matrix pencil."""
    stack, scratch, integers = work.stack, work.scratch, work.integers
    for j in range(1, maps.shape[2]):
        push_interval(stack, maps, j, m, 0)
        reflect(stack, m, 3 * m)
    for r in range(m):
        for c in range(m):
            scratch[r * m + c], scratch[(m + r) * m + c] = (
                stack[m + r, m + c],
                -stack[m + r, 2 * m + c],
            )
    rest = 2 * m * m + m
    integers[0], integers[1], integers[2] = NO_VECTORS, m, len(scratch) - rest
    flag, order, spare = address_of(integers, 0), address_of(integers, 1), address_of(scratch, rest)
    call(
        work.dggev,
        (
            flag, flag, order, address_of(scratch, 0), order, address_of(scratch, m * m), order,
            address_of(report[REAL], 0), address_of(report[IMAGINARY], 0),
            address_of(scratch, 2 * m * m), spare, order, spare, order, spare,
            address_of(integers, 2), address_of(integers, 3),
        ),
    )  # fmt: skip
    for k in range(m):
        denominator = (
            max(scratch[2 * m * m + k], _LEAST_DENOMINATOR) if integers[3] == 0 else math.nan
        )
        report[REAL, k] /= denominator
        report[IMAGINARY, k] /= denominator


@routine
def _mirror(work: Work, j: int, mirror: Floats) -> float:
    """The reflection I - u uᵀ that turns the flow at point j onto the first axis; and its sign."""
    m, speed = len(mirror), work.lanes[2, j]
    for i in range(m):
        mirror[i] = work.rates[i, m + 1, 0, j] / speed
    sign = math.copysign(1.0, mirror[0])
    mirror[0] += sign
    inverse = 1 / math.sqrt(abs(mirror[0]))
    for i in range(m):
        mirror[i] *= inverse
    return sign


@kernel
def split_off_flow(work: Work, report: Floats) -> None:
    """Fill `reduced`. What the maps do to the flow direction measures their accuracy."""
    m, count, turned = len(work.signs), len(work.widths), work.final
    start, end = work.scratch[:m], work.scratch[m : 2 * m]
    trivial, defect = 1.0, 0.0
    for j in range(count):
        signs = _mirror(work, j, start) * _mirror(work, j + 1 if j + 1 < count else 0, end)
        for r in range(m):
            along = 0.0
            for c in range(m):
                along += work.maps[r, c, j] * start[c]
            for c in range(m):
                turned[r, c] = work.maps[r, c, j] - along * start[c]
        for c in range(m):
            along = 0.0
            for r in range(m):
                along += turned[r, c] * end[r]
            for r in range(m):
                turned[r, c] -= along * end[r]
        trivial *= signs * turned[0, 0]
        for r in range(1, m):
            defect = max(defect, abs(turned[r, 0] / turned[0, 0]))
            for c in range(1, m):
                work.reduced[r - 1, c - 1, j] = turned[r, c]
    report[SUMMARY, TRIVIAL], report[SUMMARY, DEFECT] = trivial, defect
