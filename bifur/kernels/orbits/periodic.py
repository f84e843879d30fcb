"""What makes an orbit a cycle: its ends meet, and either its phase is pinned or its period set."""

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import eliminate
from bifur.kernels.orbits.chain import eliminate_interior, substitute
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, Work
from bifur.kernels.workspace import Cube


@inner
def _set_conditions(work: Work, normal: Floats, is_driven: bool) -> None:
    """Keep a step across the flow, which would only shift the phase, and across `normal`."""
    m, count, stack = len(work.signs), len(work.widths), work.stack
    for i in range(m):
        weight = 1 / (work.scale[i] * count)
        for j in range(count):
            work.conditions[0, j, i] = 0.0 if is_driven else work.flow[i, j]
            work.conditions[1, j, i] = normal[i, 0, j] * weight
    for c in range(3 * m, 3 * m + 3):
        stack[2 * m, c] = stack[2 * m + 1, c] = 0.0
    stack[2 * m + 1, 3 * m] = normal[LOG_PERIOD]
    stack[2 * m + 1, 3 * m + 1] = normal[PARAMETER] / work.scale[m]


@kernel
def solve(work: Work, normal: Cube, is_driven: bool, excess: float, slope: float) -> bool:
    """Fill `steps` from `maps`, in one free parameter, across `normal`. False if singular.

    If it `is_driven`, the period's logarithm exceeds its due by `excess`, which has this slope.
    """
    _set_conditions(work, normal, is_driven)
    if is_driven:
        m = len(work.signs)
        row = work.stack[2 * m, 3 * m :]
        row[0], row[1], row[2] = 1.0, -slope * work.scale[m], excess
    eliminate_interior(work)
    m, stack, final, known = len(work.signs), work.stack, work.final, work.scratch
    for r in range(m + 2):
        row, largest = stack[m + r], TINY
        for c in range(m + 2):
            end = 2 * m + c if r < m else c
            final[r, c] = row[m + c] + row[end] if c < m else row[2 * m + c]
            largest = max(largest, abs(final[r, c]))
        final[r, m + 2], final[r, m + 3] = -row[3 * m + 2], 1.0 if r == m + 1 else 0.0
        for c in range(m + 4 if r >= m else 0):
            final[r, c] /= largest
    is_regular = eliminate(final) != 0.0
    for which in range(2):
        for c in range(m + 2):
            known[2 * m + c] = final[c, m + 2 + which]
        for c in range(m):
            known[m + c] = known[2 * m + c]
        known[3 * m + 2] = 1.0 - which
        substitute(work, known, work.steps[which])
    return is_regular
