"""The second part of a Newton step: the intervals' maps in a chain, at a cost that is linear.

What is left relates the orbit's two ends and its free scalars. Boundary conditions close that
small system; `periodic.py` has those of a cycle, and `connecting.py` of a connection.
"""

import math

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, routine
from bifur.kernels.orbits.lanes import LANES, load, spread, store
from bifur.kernels.orbits.layout import SCALARS, Work

# Maps are multiplied together, which is cheap, until they magnify rounding this many times.
_SAFE_GROWTH = 1e3
# A growth after a decay does not show in the product. So a spare column gets this much in each
# interval, as rounding would.
_PROBE = 0.1


@routine
def reflect(matrix: Floats, rows: int, columns: int, mirror: Floats) -> None:
    """Make the first columns triangular. Reflections keep unstable orbits exact."""
    width = matrix.shape[1]
    for k in range(columns):
        norm = 0.0
        for r in range(k, rows):
            mirror[r] = matrix[r, k]
            norm += mirror[r] * mirror[r]
        top = -math.copysign(math.sqrt(norm), mirror[k])
        mirror[k] -= top
        inverse = spread(1 / (top * mirror[k] - TINY))
        for c in range(k - k % LANES, width, LANES):
            along = spread(0.0)
            for r in range(k, rows):
                along += spread(mirror[r]) * load(matrix, r * width + c)
            along *= inverse
            for r in range(k, rows):
                store(
                    matrix, r * width + c, load(matrix, r * width + c) + spread(mirror[r]) * along
                )


@inner
def _multiply_group(work: Work, first: int) -> tuple[int, int]:
    """Multiply a group's maps. Returns the next interval, and which of `products` has theirs."""
    m, size, products = len(work.signs), work.maps.shape[1], work.products
    rows, width, count = products.shape[1], products.shape[2], len(work.widths)
    for r in range(rows):
        for c in range(size + 1):
            products[0, r, c] = products[1, r, c] = 1.0 if r == c < size else 0.0
    j, side, growth = first, 0, 0.0
    while j < count and not growth > _SAFE_GROWTH:
        old, new, growth = side * rows * width, (1 - side) * rows * width, 0.0
        for c in range(0, width, LANES):
            for r in range(size, rows):
                total = load(products, old + r * width + c)
                for k in range(m):
                    weight = spread(work.conditions[r - size, j, k])
                    total += weight * load(products, old + k * width + c)
                store(products, new + r * width + c, total)
            for r in range(m):
                total = spread(0.0)
                for k in range(size):
                    total += spread(work.maps[r, k, j]) * load(products, old + k * width + c)
                store(products, new + r * width + c, total)
        j, side = j + 1, 1 - side
        for r in range(m):
            products[side, r, size] += _PROBE / (r + 1)
            growth += abs(products[side, r, size])
            for c in range(m):
                growth += abs(products[side, r, c])
        growth /= m
    return j, side


@inner
def _push_group(work: Work, product: Floats, is_first: bool) -> None:
    """Move the relation between point 0 and point j up, and put the group's map below it.

    columns:  point j | point 0 | the point after the group | extras
    """
    m, size, stack = len(work.signs), work.maps.shape[1], work.stack
    for r in range(m, len(stack)):
        is_map, own = r < 2 * m, m if is_first else 0
        source = product[r - m if is_map else size + r - 2 * m]
        for c in range(m):
            if is_map:
                stack[r - m, c], stack[r - m, m + c] = stack[r, 2 * m + c], stack[r, m + c]
                stack[r - m, 2 * m + c] = stack[r, c] = stack[r, m + c] = 0.0
            elif is_first:
                stack[r, c] = stack[r, m + c] = 0.0
            stack[r, own + c] += source[c]
            stack[r, 2 * m + c] = -1.0 if c == r - m else 0.0
        for c in range(m, size):
            if is_map:
                stack[r - m, 2 * m + c], stack[r, 2 * m + c] = stack[r, 2 * m + c], 0.0
            stack[r, 2 * m + c] += source[c]


@inner
def _eliminate_point(work: Work, pivots: Floats) -> None:
    m, stack, width = len(work.signs), work.stack, pivots.shape[1]
    reflect(stack, 2 * m, m, work.scratch)
    for k in range(m):
        inverse = 1 / stack[k, k]
        for c in range(k + 1, width):
            pivots[k, c] = stack[k, c] * inverse
    for r in range(2 * m, len(stack)):
        for k in range(m):
            for c in range(k + 1, width):
                stack[r, c] -= stack[r, k] * pivots[k, c]
        for c in range(m):
            stack[r, c] = stack[r, 2 * m + c]


@inner
def eliminate_interior(work: Work) -> None:
    """Remove every mesh point but the ends. Rows from 2m come with their extras filled in.

    rows m to 2m    [ . | start | end | extras ]  the flow over the whole orbit
    rows from 2m    [ end | start | . | extras ]  the `conditions`
    """
    j = group = 0
    while j < len(work.widths):
        work.groups[1 + group] = j
        j, side = _multiply_group(work, j)
        _push_group(work, work.products[side], group == 0)
        if group:
            _eliminate_point(work, work.pivots[group])
        group += 1
    work.groups[0], work.groups[1 + group] = group, j


@inner
def _fill_group(work: Work, known: Floats, step: Floats, group: int) -> None:
    m, size, first = len(work.signs), work.maps.shape[1], work.groups[1 + group]
    for i in range(m):
        step[i, 0, first] = known[2 * m + i]
    for j in range(first, work.groups[2 + group] - 1):
        for i in range(m):
            total = 0.0
            for c in range(m, size):
                total += work.maps[i, c, j] * known[2 * m + c]
            for c in range(m):
                total += work.maps[i, c, j] * step[c, 0, j]
            step[i, 0, j + 1] = total


@routine
def substitute(work: Work, known: Floats, step: Floats) -> None:
    """Fill a whole step from `known` = [ . | start | end | extras ], which is overwritten."""
    m, size, room = len(work.signs), work.maps.shape[1], step.shape[2]
    for group in range(work.groups[0] - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            total = 0.0 if group else known[m + k]
            for c in range(k + 1, 2 * m + size if group else 0):
                total -= work.pivots[group, k, c] * known[c]
            known[k] = total
        for k in range(m):
            known[2 * m + k] = known[k]
        _fill_group(work, known, step, group)
    for row in range(4 * m):
        for j in range(0, room, LANES):
            change = spread(0.0)
            for c in range(size):
                value = load(step, c * 5 * room + j) if c < m else spread(known[2 * m + c])
                change += load(work.stages, (row * size + c) * room + j) * value
            store(step, (row + row // 4 + 1) * room + j, change)
    for c in range(m, size - 1):
        step[m, SCALARS, c - m] = known[2 * m + c]
