"""Newton steps in which the mesh moves with the orbit.

Along a branch of relaxation cycles, the fast jumps shift in time by far more than they last. On a
fixed mesh each step must keep that shift within a jump's duration. Here every interval may stretch
instead, by a share η. At first it is the one that keeps its end from moving along the orbit,

    end = map(start) + c η,   η = -t·end / ε²,

where c is the map's column for the duration, and t the same by the quartic's slope. That keeps the
linear system well conditioned. The widths must add up to 1, which pins the phase.
Next the points slip along the orbit, so that their moves and the stretches are least together.
"""

import math
from typing import Any

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.orbits.lanes import LANES, load, spread, store
from bifur.kernels.orbits.layout import (
    END_SLOPE,
    LOG_PERIOD,
    NODES,
    PARAMETER,
    SLOPES,
    STRETCH,
    Work,
)
from bifur.kernels.workspace import Cube

# ε, in scaled length. An interval that covers less, as beside a saddle, stretches with the period.
# It is greater where the map magnifies Newton's error, which would then swamp c.
_LEAST_MOVE = 5e-3
# The square of the scaled move that is as far from linear as a stretch by one e-fold.
_STIFFNESS = 3e-2
# Rows of `work.lanes`, for `_find_slips`.
_GROUND, _FIRST, _FORCE, _SLIP = range(4)


@inner
def _fill_moves(work: Work, z: Floats) -> None:
    m, count = len(work.signs), len(work.widths)
    for j in range(count):
        growth = 0.0
        for i in range(m):
            growth += work.maps[i, i, j]
        work.moves[m, j] = (_LEAST_MOVE * max(1.0, abs(growth) / m)) ** 2
        for i in range(m):
            move = 0.0
            for k in range(1, 5):
                move += END_SLOPE[k] * (z[i, k, j] - z[i, 0, j])
            work.moves[i, j] = move = move / work.scale[i]
            work.flow[i, j + 1 if j + 1 < count else 0] = work.widths[j] * move / work.moves[m, j]


@inner
def _along(work: Work, j: int, c: int) -> Any:
    (m, columns, room), total = work.maps.shape, spread(0.0)
    for i in range(m):
        total += load(work.moves, i * room + j) * load(work.kept, (i * columns + c) * room + j)
    return total


@kernel
def hold_points(work: Work, z: Cube) -> None:
    """Change `maps`, `stages` and `flow`. The plain maps go to `kept`."""
    m, columns, room = work.maps.shape
    _fill_moves(work, z)
    for place in range(0, work.maps.size, LANES):
        store(work.kept, place, load(work.maps, place))
    for j in range(0, room, LANES):
        length = spread(-TINY) - load(work.moves, m * room + j) - _along(work, j, m)
        for later in range(1, columns + 1):
            c = (m + later) % columns  # the others need the column m as it was
            share = _along(work, j, c) / length
            for i in range(4 * m):
                own, move = (i * columns + c) * room + j, (i * columns + m) * room + j
                store(work.stages, own, load(work.stages, own) + share * load(work.stages, move))
                if i < m:
                    store(work.maps, own, load(work.kept, own) + share * load(work.kept, move))


@inner
def _find_slips(work: Work, step: Floats) -> None:
    """Minimise Σ |δ + a f|² + κ Σ (stretch + Δa / duration)², for the slips a in time.

    That is a ring of springs, each also tied to the ground. The points are removed in turn, and
    each hands its ties on to the next and to the first.
    """
    m, count, rows, durations = len(work.signs), len(work.widths), work.lanes, work.durations
    for j in range(count):
        before, speed, along = j - 1 if j else count - 1, TINY, 0.0
        for i in range(m):
            rate = work.moves[i, before] / durations[before]
            speed, along = speed + rate * rate, along + rate * step[i, 0, j]
        ahead = (step[LOG_PERIOD] + step[m, STRETCH, j]) / durations[j]
        behind = (step[LOG_PERIOD] + step[m, STRETCH, before]) / durations[before]
        rows[_GROUND, j], rows[_FORCE, j] = speed, _STIFFNESS * (ahead - behind) - along
    to_first = _STIFFNESS / durations[0] ** 2
    for j in range(1, count):
        following, to_next = j + 1 if j + 1 < count else 0, _STIFFNESS / durations[j] ** 2
        inverse = 1 / (rows[_GROUND, j] + to_first + to_next)
        ground, force = rows[_GROUND, j] * inverse, rows[_FORCE, j] * inverse
        rows[_GROUND, 0] += ground * to_first
        rows[_FORCE, 0] += force * to_first
        rows[_GROUND, following] += ground * to_next
        rows[_FORCE, following] += force * to_next
        rows[_FORCE, j], rows[_FIRST, j], rows[_GROUND, j] = (
            force,
            to_first * inverse,
            to_next * inverse,
        )
        to_first *= to_next * inverse
    first = slip = rows[_SLIP, 0] = rows[_FORCE, 0] / rows[_GROUND, 0]
    for j in range(count - 1, 0, -1):
        slip = rows[_SLIP, j] = rows[_FORCE, j] + rows[_FIRST, j] * first + rows[_GROUND, j] * slip


@inner
def _slip(work: Work, z: Floats, step: Floats) -> None:
    m, count, slips = len(work.signs), len(work.widths), work.lanes[_SLIP]
    for j in range(count):
        start = slips[j] / work.durations[j]
        change = slips[j + 1 if j + 1 < count else 0] / work.durations[j] - start
        step[m, STRETCH, j] += change
        for i in range(m):
            for k in range(5):
                slope = 0.0
                for node in range(1, 5):
                    slope += SLOPES[k, node] * (z[i, node, j] - z[i, 0, j])
                step[i, k, j] += (start + NODES[k] * change) * slope / work.scale[i]


@inner
def _keep_across(work: Work, normal: Floats) -> None:
    """Put Newton's step back into its plane after the slips, and keep the tangent's sense."""
    m, count, steps, sums = len(work.signs), len(work.widths), work.steps, work.scratch
    for which in range(2):
        step = steps[which]
        total = (
            normal[LOG_PERIOD] * step[LOG_PERIOD]
            + normal[PARAMETER] / work.scale[m] * step[PARAMETER]
        )
        for i in range(m):
            for j in range(count):
                total += work.conditions[1, j, i] * step[i, 0, j]
        sums[which] = total
    size, share, sign = (
        steps[0].size,
        spread(sums[0] / sums[1]),
        spread(math.copysign(1.0, sums[1])),
    )
    for place in range(0, size, LANES):
        null = load(steps, size + place)
        store(steps, place, load(steps, place) - share * null)
        store(steps, size + place, sign * null)


@kernel
def release_points(work: Work, z: Cube, normal: Cube) -> None:
    """Give `steps` their stretches and restore the maps, once the system is closed."""
    m, count = len(work.signs), len(work.widths)
    for which in range(2):
        step = work.steps[which]
        for j in range(count):
            following, along = j + 1 if j + 1 < count else 0, 0.0
            for i in range(m):
                along += work.moves[i, j] * step[i, 0, following]
            step[m, STRETCH, j] = -along / work.moves[m, j]
        _find_slips(work, step)
        _slip(work, z, step)
    _keep_across(work, normal)
    for place in range(0, work.maps.size, LANES):
        store(work.maps, place, load(work.kept, place))


def stretch(widths: Floats, z: Floats, logs: Floats) -> None:
    """Lengthen each interval by the exponential of its entry."""
    widths *= np.exp(logs)
    total = widths.sum()
    widths /= total
    z[LOG_PERIOD] += np.log(total)
