"""The first part of a Newton step: each interval by itself, as a map from its start to its end."""

import math

from bifur.arrays import Floats
from bifur.kernels.jit import inner, routine, vector_kernel
from bifur.kernels.orbits.lanes import LANES, subtract_product
from bifur.kernels.orbits.layout import Work

# A pivot that is at least this share of its column's largest entry stays where it is.
_GOOD_PIVOT = 0.05


@inner
def _assemble(work: Work, z: Floats, rule: Floats) -> None:
    """For each interval, with dt its duration and A Butcher's matrix:

    [ I - dt A⊗J | I | dt A F | dt A dF/dp | -residual ]
      Gauss points, start, log period, parameters
    """
    m, count = len(work.signs), len(work.widths)
    stages, rates, durations = work.stages, work.rates, work.lanes[0]
    free = rates.shape[1] - m - 1
    period = math.exp(z[m, 0, 0])
    for j in range(count):
        durations[j] = period * work.widths[j]
    for s in range(4):
        for i in range(m):
            row = stages[s * m + i]
            for c in range(4 * m, 5 * m + free + 1):
                line, value = row[c], 1.0 if c == 4 * m + i else 0.0
                for j in range(count):
                    line[j] = value
            for r in range(4):
                weight = rule[s, r]
                for c in range(m):
                    line, entry = row[r * m + c], rates[i, c, r + 1]
                    unit = 1.0 if r == s and c == i else 0.0
                    for j in range(count):
                        line[j] = unit - weight * durations[j] * entry[j]
                for c in range(free + 1):
                    line, entry = row[5 * m + c], rates[i, m + c - 1 if c else m + free, r + 1]
                    for j in range(count):
                        line[j] += weight * durations[j] * entry[j]
            inverse = 1 / work.scale[i]
            for j in range(count):
                row[5 * m + free + 1, j] = row[5 * m, j] - (z[i, s + 1, j] - z[i, 0, j]) * inverse


@inner
def _pivot(stages: Floats, k: int, largest: Floats) -> None:
    """Rows are swapped only in the few intervals that need it."""
    size, width, count = stages.shape
    for j in range(count):
        largest[j] = 0.0
    for r in range(k + 1, size):
        column = stages[r, k]
        for j in range(count):
            largest[j] = largest[j] if largest[j] > abs(column[j]) else abs(column[j])
    for j in range(count):
        if abs(stages[k, k, j]) < _GOOD_PIVOT * largest[j]:
            best = k + 1
            while best < size - 1 and abs(stages[best, k, j]) < largest[j]:
                best += 1
            for c in range(k, width):
                stages[k, c, j], stages[best, c, j] = stages[best, c, j], stages[k, c, j]


@routine
def _subtract_row(stages: Floats, target: int, source: int, first: int) -> None:
    _, width, count = stages.shape
    whole, factors = count - count % LANES, (target * width + source) * count
    for c in range(first, width):
        line, other = (target * width + c) * count, (source * width + c) * count
        for j in range(0, whole, LANES):
            subtract_product(stages, line + j, factors + j, other + j)
    for j in range(whole, count):
        factor = stages[target, source, j]
        for c in range(first, width):
            stages[target, c, j] -= factor * stages[source, c, j]


@vector_kernel
def condense(work: Work, z: Floats, rule: Floats) -> None:
    """Solve for the Gauss points within each interval, and fill `maps`.

    The end of the last interval is measured from the start of the first, closed orbit or not.
    """
    _assemble(work, z, rule)
    m, stages, inverses = len(work.signs), work.stages, work.lanes[1]
    size, width, count = stages.shape
    for k in range(size):
        _pivot(stages, k, inverses)
        for j in range(count):
            inverses[j] = 1 / stages[k, k, j]
        for c in range(k + 1, width):
            line = stages[k, c]
            for j in range(count):
                line[j] *= inverses[j]
        for r in range(k + 1, size):
            _subtract_row(stages, r, k, k + 1)
    for k in range(size - 1, 0, -1):
        for r in range(k):
            _subtract_row(stages, r, k, size)
    for i in range(m):
        for c in range(width - size):
            line, start = work.maps[i, c], rule[4, 0] if c == i else 0.0
            for j in range(count):
                line[j] = start
            for s in range(4):
                other = stages[s * m + i, size + c]
                for j in range(count):
                    line[j] += rule[4, s + 1] * other[j]
        for j in range(count):
            gap = z[i, 0, j] - z[i, 0, j + 1 if j + 1 < count else 0]
            for s in range(1, 5):
                gap += rule[4, s] * (z[i, s, j] - z[i, 0, j])
            work.maps[i, width - size - 1, j] += gap / work.scale[i]
