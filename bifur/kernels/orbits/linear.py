"""The linear system of one Newton step, at a cost that is linear in the number of intervals."""

import math

from bifur.arrays import Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import eliminate
from bifur.kernels.orbits.lanes import LANES, subtract_product
from bifur.kernels.orbits.layout import Work

# A pivot that is at least this share of its column's largest entry stays where it is.
_GOOD_PIVOT = 0.05


@inner
def _assemble(work: Work, z: Floats, rule: Floats) -> None:
    """For each interval, with dt its duration and A Butcher's matrix:

    [ I - dt A⊗J | I | dt A F | dt A dF/dp | -residual ]
      Gauss points, start, log period, parameter
    """
    m, count = len(work.signs), len(work.widths)
    stages, rates, durations = work.stages, work.rates, work.lanes[0]
    period = math.exp(z[m, 0, 0])
    for j in range(count):
        durations[j] = period * work.widths[j]
    for s in range(4):
        for i in range(m):
            row = stages[s * m + i]
            for c in range(4 * m, 5 * m + 2):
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
                for c in range(2):
                    line, entry = row[5 * m + c], rates[i, m + 1 - c, r + 1]
                    for j in range(count):
                        line[j] += weight * durations[j] * entry[j]
            inverse = 1 / work.scale[i]
            for j in range(count):
                row[5 * m + 2, j] = row[5 * m, j] - (z[i, s + 1, j] - z[i, 0, j]) * inverse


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


@inner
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


@kernel
def condense(work: Work, z: Floats, rule: Floats) -> None:
    """Solve for the Gauss points within each interval, and fill `maps`."""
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
        for c in range(m + 3):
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
            work.maps[i, m + 2, j] += gap / work.scale[i]


@inner
def reflect(stack: Floats, m: int, width: int) -> None:
    """Make the first m columns of 2m rows triangular. Reflections keep unstable orbits exact."""
    for k in range(m):
        norm = 0.0
        for r in range(k, 2 * m):
            norm += stack[r, k] * stack[r, k]
        top = -math.copysign(math.sqrt(norm), stack[k, k])
        stack[k, k] -= top
        inverse = 1 / (top * stack[k, k] - 1e-300)
        along = stack[len(stack) - 1, k + 1 : width]
        for c in range(len(along)):
            along[c] = 0.0
        for r in range(k, 2 * m):
            row, weight = stack[r, k + 1 : width], stack[r, k] * inverse
            for c in range(len(along)):
                along[c] += weight * row[c]
        for r in range(k, 2 * m):
            row, weight = stack[r, k + 1 : width], stack[r, k]
            for c in range(len(along)):
                row[c] += weight * along[c]
        stack[k, k] = top


@inner
def push_interval(stack: Floats, maps: Floats, j: int, m: int, extras: int) -> None:
    """Move the relation between point 0 and point j up, and put interval j's map below it.

    columns:  point j | point 0 | point j + 1 | extras
    """
    for i in range(m):
        for c in range(m):
            unit = 1.0 if c == i else 0.0
            stack[i, c] = stack[m + i, 2 * m + c] if j > 1 else -unit
            stack[i, m + c] = stack[m + i, m + c] if j > 1 else maps[i, c, 0]
            stack[i, 2 * m + c] = stack[m + i, m + c] = 0.0
            stack[m + i, c], stack[m + i, 2 * m + c] = maps[i, c, j], -unit
        for c in range(extras):
            stack[i, 3 * m + c] = stack[m + i, 3 * m + c] if j > 1 else maps[i, m + c, 0]
            stack[m + i, 3 * m + c] = maps[i, m + c, j]


@inner
def _sweep(work: Work, normal: Floats) -> None:
    """Eliminate every mesh point but the first. The last two rows hold the phase and the normal."""
    m, count, stack = len(work.signs), len(work.widths), work.stack
    width = 3 * m + 3
    for c in range(width):
        stack[2 * m, c] = stack[2 * m + 1, c] = 0.0
    stack[2 * m + 1, 3 * m], stack[2 * m + 1, 3 * m + 1] = (
        normal[m, 0, 0],
        normal[m, 0, 1] / work.scale[m],
    )
    for j in range(count):
        place = 0 if j else m
        for i in range(m):
            stack[2 * m, place + i] += work.rates[i, m + 1, 0, j]
            stack[2 * m + 1, place + i] += normal[i, 0, j] / (work.scale[i] * count)
        if j == 0:
            continue
        push_interval(stack, work.maps, j, m, 3)
        reflect(stack, m, width)
        for k in range(m):
            inverse = 1 / stack[k, k]
            phase, along = stack[2 * m, k], stack[2 * m + 1, k]
            for c in range(k + 1, width):
                entry = work.pivots[j, k, c] = stack[k, c] * inverse
                stack[2 * m, c] -= phase * entry
                stack[2 * m + 1, c] -= along * entry
        for r in range(2 * m, 2 * m + 2):
            for c in range(m):
                stack[r, c], stack[r, 2 * m + c] = stack[r, 2 * m + c], 0.0


@inner
def _substitute(work: Work, which: int) -> None:
    """Fill one of `steps` from the solution of the final system."""
    m, count, step = len(work.signs), len(work.widths), work.steps[which]
    known = work.scratch  # in the order of the stack's columns
    for c in range(m):
        known[m + c] = known[2 * m + c] = step[c, 0, 0] = work.final[c, m + 2 + which]
    known[3 * m], known[3 * m + 1] = work.final[m, m + 2 + which], work.final[m + 1, m + 2 + which]
    known[3 * m + 2] = 1.0 - which
    for j in range(count - 1, 0, -1):
        for k in range(m - 1, -1, -1):
            total = 0.0
            for c in range(k + 1, 3 * m + 3):
                total -= work.pivots[j, k, c] * known[c]
            known[k] = step[k, 0, j] = total
        for k in range(m):
            known[2 * m + k] = known[k]
    for s in range(4):
        for i in range(m):
            line, row = step[i, s + 1], work.stages[s * m + i]
            for j in range(count):
                line[j] = row[5 * m, j] * known[3 * m] + row[5 * m + 1, j] * known[3 * m + 1]
                line[j] += row[5 * m + 2, j] * known[3 * m + 2]
            for c in range(m):
                entry, start = row[4 * m + c], step[c, 0]
                for j in range(count):
                    line[j] += entry[j] * start[j]
    step[m, 0, 0], step[m, 0, 1] = known[3 * m], known[3 * m + 1]


@kernel
def solve(work: Work, normal: Floats) -> bool:
    """From `maps` to the final system and Newton's step, across `normal`. False if singular."""
    _sweep(work, normal)
    m, stack, final = len(work.signs), work.stack, work.final
    for r in range(m + 2):
        row, largest = stack[m + r], 1e-300
        for c in range(m + 2):
            last = 2 * m + c if r < m else c  # where the coefficient of point N stands
            final[r, c] = row[m + c] + row[last] if c < m else row[2 * m + c]
            largest = max(largest, abs(final[r, c]))
        final[r, m + 2], final[r, m + 3] = -row[3 * m + 2], 1.0 if r == m + 1 else 0.0
        for c in range(m + 4 if r >= m else 0):
            final[r, c] /= largest
    is_regular = eliminate(final) != 0.0
    for which in range(2):
        _substitute(work, which)
    return is_regular
