"""Floquet multipliers, from the maps of the intervals, as logarithms of moduli and angles.

To multiply the maps would lose every multiplier but the largest. A periodic Schur form keeps them
all: M_j Q_j = Q_j+1 R_j, with orthogonal Q and triangular R. Each sweep round the orbit brings Q_N
nearer to Q_0, and the faster the more the multipliers differ. Those that stay coupled are alike, so
their part of the product is safe to form.

The flow direction is split off first, so that the trivial multiplier cannot be taken for another.
"""

import math

from bifur.arrays import HUGE, TINY, Floats
from bifur.kernels.foreign import NO_VECTORS, address_of, call, matrix_at
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.orbits.chain import reflect
from bifur.kernels.orbits.lanes import LANES, load, spread, store
from bifur.kernels.orbits.layout import ANGLE, DEFECT, LOG, SUMMARY, TRIVIAL, Work
from bifur.kernels.workspace import Cube, Matrix
from bifur.tolerances import SUM_ROUNDING

# In the logarithm: an eigenvalue this far below its matrix's norm still has ten digits.
_RESOLVED = 14.0
# What is unresolved then is ordered by size, and loses few digits. Large systems never resolve.
_MOST_SWEEPS, _SWEEPS_IF_LARGE = 8, 3


@inner
def _sweep(work: Work, maps: Floats, size: int) -> None:
    """One sweep of QR steps. `pair` has [ M Q | I ], and below it Q. The R go to `pivots`."""
    pair, width = work.pair, work.pair.shape[1]
    half = width // 2
    for j in range(len(work.widths)):
        for r in range(size):
            for c in range(0, half, LANES):
                total = spread(0.0)
                for k in range(size):
                    total += spread(maps[r, k, j]) * load(pair, (size + k) * width + c)
                store(pair, r * width + c, total)
                store(pair, r * width + half + c, load(pair, (size + r) * width + half + c))
        reflect(pair, size, size - 1, work.final[0])
        for r in range(size):
            for c in range(size):
                pair[size + c, r], work.pivots[j, r, c] = pair[r, half + c], pair[r, c]


@inner
def _log_determinant(work: Work, first: int, last: int) -> tuple[float, float]:
    """The log-determinant of a diagonal block of the triangles' product; and its sign."""
    log, product = 0.0, 1.0
    for j in range(len(work.widths)):
        for k in range(first, last):
            product *= work.pivots[j, k, k] + TINY
            if not 1 / HUGE < abs(product) < HUGE:
                log, product = log + math.log(abs(product) + TINY), math.copysign(1.0, product)
    return log + math.log(abs(product)), math.copysign(1.0, product)


@inner
def _block_product(work: Work, turn: Floats, first: int, block: Floats) -> float:
    """R_N-1 ... R_0 times the turn, of norm 1. Returns the logarithm of its true norm."""
    size, log = len(block), 0.0
    for r in range(size):
        for c in range(size):
            block[r, c] = turn[first + r, first + c]
    for j in range(len(work.widths)):
        norm = TINY
        for r in range(size):
            for c in range(size):
                total = 0.0
                for k in range(r, size):
                    total += work.pivots[j, first + r, first + k] * block[k, c]
                block[r, c], norm = total, norm + abs(total)
        if j == len(work.widths) - 1 or not 1 / HUGE < norm < HUGE:
            log += math.log(norm)
            for r in range(size):
                for c in range(size):
                    block[r, c] /= norm
    return log


@inner
def _by_lapack(work: Work, block: Floats, real: Floats, imaginary: Floats) -> None:
    integers, size, rest = work.integers, len(block), 3 * len(work.signs) ** 2
    integers[0], integers[1], integers[2] = NO_VECTORS, size, len(work.scratch) - rest
    flag, order, spare = (
        address_of(integers, 0),
        address_of(integers, 1),
        address_of(work.scratch, rest),
    )
    call(
        work.dgeev,
        (
            flag, flag, order, address_of(block, 0), order, address_of(real, 0),
            address_of(imaginary, 0), spare, order, spare, order, spare, address_of(integers, 2),
            address_of(integers, 3),
        ),
    )  # fmt: skip


@inner
def _cluster(work: Work, turn: Floats, first: int, last: int, report: Floats) -> bool:
    """Fill in the multipliers of one diagonal block. False if the least has lost digits."""
    size, logs, angles = last - first, report[LOG, first:last], report[ANGLE, first:last]
    whole, sign = _log_determinant(work, first, last)
    if size == 1:
        logs[0], angles[0] = whole, math.pi if sign * turn[first, first] < 0 else 0.0
        return True
    block = matrix_at(address_of(work.scratch, 2 * len(work.signs) ** 2), size, size)
    norm, least = _block_product(work, turn, first, block), 0.0
    if size == 2:  # the determinant gives the lesser one, however small
        sign *= (
            turn[first, first] * turn[last - 1, last - 1]
            - turn[first, last - 1] * turn[last - 1, first]
        )
        mean = 0.5 * (block[0, 0] + block[1, 1])
        gap = mean * mean - math.copysign(math.exp(whole - 2 * norm), sign)
        root = math.sqrt(abs(gap))
        logs[0] = 0.5 * whole if gap < 0 else norm + math.log(abs(mean) + root + TINY)
        logs[1], angles[0] = whole - logs[0], math.atan2(root if gap < 0 else 0.0, mean)
        angles[1] = -angles[0] if gap < 0 else math.pi if sign * mean < 0 else 0.0
        return norm - logs[0] < _RESOLVED
    if not math.isfinite(norm):
        logs[0] = math.nan
        return True
    _by_lapack(work, block, logs, angles)
    for k in range(size):
        log = math.log(math.hypot(logs[k], angles[k]) + TINY)
        logs[k], angles[k], least = norm + log, math.atan2(angles[k], logs[k]), min(least, log)
    return least > -_RESOLVED


@inner
def _eigenvalues(work: Work, start: Floats, turn: Floats, report: Floats) -> bool:
    size, first, is_resolved = len(turn), 0, True
    for r in range(size):
        for c in range(size):
            total = 0.0
            for k in range(size):
                total += start[k, r] * work.pair[size + k, c]
            turn[r, c] = total
    while first < size:
        last, c = first + 1, first
        while c < last:
            for r in range(last, size):
                last = r + 1 if abs(turn[r, c]) > SUM_ROUNDING else last
            c += 1
        is_resolved &= _cluster(work, turn, first, last, report)
        first = last
    return is_resolved


@kernel
def multipliers(work: Work, maps: Cube, size: int, report: Matrix) -> None:
    """The eigenvalues of the product of these maps, by falling modulus."""
    pair, half, logs, angles = work.pair, work.pair.shape[1] // 2, report[LOG], report[ANGLE]
    start = matrix_at(address_of(work.scratch, 0), size, size)
    turn = matrix_at(address_of(work.scratch, size * size), size, size)
    # A mirror in no special direction, so that no invariant subspace holds the order back.
    length = 0.0
    for r in range(size):
        length += (r + 1.5) ** 2
    for r in range(size):
        for c in range(size):
            pair[size + r, half + c] = 1.0 if r == c else 0.0
            pair[size + r, c] = pair[size + r, half + c] - 2 * (r + 1.5) * (c + 1.5) / length
    for _ in range(_MOST_SWEEPS if size <= LANES else _SWEEPS_IF_LARGE):
        for r in range(size):
            for c in range(size):
                start[r, c] = pair[size + r, c]
        _sweep(work, maps, size)
        if _eigenvalues(work, start, turn, report):
            break
    for k in range(1, size):
        while k > 0 and logs[k] > logs[k - 1]:
            logs[k], logs[k - 1] = logs[k - 1], logs[k]
            angles[k], angles[k - 1] = angles[k - 1], angles[k]
            k -= 1


@routine
def _mirror(work: Work, j: int, mirror: Floats) -> None:
    """The reflection I - u uᵀ that turns the flow at point j onto the first axis."""
    m, inverse = len(mirror), 1 / work.lanes[1, j]
    for i in range(m):
        mirror[i] = work.flow[i, j] * inverse
    mirror[0] += math.copysign(1.0, mirror[0])
    inverse = 1 / math.sqrt(abs(mirror[0]))
    for i in range(m):
        mirror[i] *= inverse


@kernel
def split_off_flow(work: Work, report: Matrix) -> None:
    """Fill `reduced`. What the maps do to the flow direction measures their accuracy."""
    m, count, turned = len(work.signs), len(work.widths), work.final
    start, end = work.scratch[:m], work.scratch[m : 2 * m]
    trivial, defect = 1.0, 0.0
    _mirror(work, 0, end)
    for j in range(count):
        start, end = end, start
        _mirror(work, j + 1 if j + 1 < count else 0, end)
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
        trivial *= turned[0, 0]
        inverse = 1 / turned[0, 0]
        for r in range(1, m):
            defect = max(defect, abs(turned[r, 0] * inverse))
            for c in range(1, m):
                work.reduced[r - 1, c - 1, j] = turned[r, c]
    report[SUMMARY, TRIVIAL], report[SUMMARY, DEFECT] = trivial, defect
