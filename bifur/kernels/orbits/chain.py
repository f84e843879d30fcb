"""The second part of a Newton step: the intervals' maps in a chain, at a cost that is linear.

What is left relates the orbit's two ends and its free scalars. Boundary conditions close that
small system; `periodic.py` has those of a cycle.
"""

import math

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, routine
from bifur.kernels.orbits.layout import Work


@inner
def reflect(stack: Floats, m: int, width: int) -> None:
    """Make the first m columns of 2m rows triangular. Reflections keep unstable orbits exact."""
    for k in range(m):
        norm = 0.0
        for r in range(k, 2 * m):
            norm += stack[r, k] * stack[r, k]
        top = -math.copysign(math.sqrt(norm), stack[k, k])
        stack[k, k] -= top
        inverse = 1 / (top * stack[k, k] - TINY)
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
def eliminate_interior(work: Work) -> None:
    """Remove every mesh point but the ends. Rows from 2m come with their extras filled in.

    rows m to 2m    [ . | start | end | extras ]  the flow over the whole orbit
    rows from 2m    [ end | start | . | extras ]  the `conditions`
    """
    m, stack, conditions = len(work.signs), work.stack, work.conditions
    width, last = stack.shape[1], 2 * m + len(conditions)
    for r in range(2 * m, last):
        for c in range(m):
            stack[r, c], stack[r, m + c], stack[r, 2 * m + c] = (
                0.0,
                conditions[r - 2 * m, 0, c],
                0.0,
            )
    for j in range(1, len(work.widths)):
        push_interval(stack, work.maps, j, m, width - 3 * m)
        reflect(stack, m, width)
        for k in range(m):
            inverse = 1 / stack[k, k]
            for c in range(k + 1, width):
                work.pivots[j, k, c] = stack[k, c] * inverse
        for r in range(2 * m, last):
            for k in range(m):
                weight = stack[r, k] + conditions[r - 2 * m, j, k]
                for c in range(k + 1, width):
                    stack[r, c] -= weight * work.pivots[j, k, c]
            for c in range(m):
                stack[r, c], stack[r, 2 * m + c] = stack[r, 2 * m + c], 0.0


@routine
def substitute(work: Work, known: Floats, step: Floats) -> None:
    """Fill a whole step from `known` = [ . | start | end | extras ], which is overwritten."""
    m, count, width = len(work.signs), len(work.widths), work.stack.shape[1]
    for k in range(m):
        step[k, 0, 0] = known[m + k]
    for j in range(count - 1, 0, -1):
        for k in range(m - 1, -1, -1):
            total = 0.0
            for c in range(k + 1, width):
                total -= work.pivots[j, k, c] * known[c]
            known[k] = step[k, 0, j] = total
        for k in range(m):
            known[2 * m + k] = known[k]
    for s in range(4):
        for i in range(m):
            line, row = step[i, s + 1], work.stages[s * m + i]
            for j in range(count):
                line[j] = 0.0
            for c in range(3 * m, width):
                entry, value = row[2 * m + c], known[c]
                for j in range(count):
                    line[j] += entry[j] * value
            for c in range(m):
                entry, start = row[4 * m + c], step[c, 0]
                for j in range(count):
                    line[j] += entry[j] * start[j]
    for c in range(3 * m, width - 1):
        step[m, 0, c - 3 * m] = known[c]
