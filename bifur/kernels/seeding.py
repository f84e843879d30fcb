"""Equilibria from many starts: short simulations, deflated Newton, and a freed parameter."""

import math

from bifur.arrays import Floats
from bifur.kernels.equations import (
    GUESS,
    NORMAL,
    NULL,
    SCALE,
    SHIFT,
    STEP,
    Equations,
    copy,
    dot,
    set_scale,
)
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.newton import linearise
from bifur.kernels.rates import factor_and_slope
from bifur.kernels.segments import SAME_POINT
from bifur.kernels.workspace import FlagVector, Matrix, Vector
from bifur.tolerances import ABOVE_ROUNDING, LOCATED, NEWTON

_MAX_ITERATIONS = 50
_SIMULATION_STEPS = 40
# A simulation whose scaled steps are this short is near enough for Newton's method.
_SETTLED_STEP = 1e-4
# Starts take turns at these limits on a scaled step: careful, usual, and nearly none.
_SHORT_REACH, _USUAL_REACH, _LONG_REACH = 0.4, 1.5, 30.0
# A start that shrinks or grows by this factor is on its way to another face, or for infinity.
_LOST_FACTOR = 1e14
# At a wall, a scaled step above this still presses against it.
_PRESSING_STEP = 1e-3
# In floors: a failed run that ended this far out, or this near a wall, is no start for another.
_FAR_OUT, _AT_WALL = 1e6, 1e-3
_FAILED, _ISOLATED, _DEGENERATE = range(3)


@routine
def _move(equations: Equations, u: Floats, box: Floats, factor: float, reach: float) -> float:
    """Add factor * STEP, each component cut to the reach and the box. Returns its full size."""
    vectors, n = equations.vectors, len(u) - 1
    size = 0.0
    for i in equations.unknowns:
        change, scale = factor * vectors[STEP, i], vectors[SCALE, i]
        size = max(size, abs(change) / scale)
        moved = u[i] + min(max(change, -reach * scale), reach * scale)
        # Stop short of a wall, where the equations may be undefined.
        if moved < box[0, i] and change < -NEWTON * scale:
            moved = box[0, i] + (u[i] - box[0, i]) / (1 + 3 * reach)
        elif moved > box[1, i] and change > NEWTON * scale:
            moved = box[1, i] + (u[i] - box[1, i]) / (1 + 3 * reach)
        u[i] = moved
        if i < n and abs(moved) > _LOST_FACTOR * equations.floor[i]:
            return math.nan
        clearance = min(moved - box[0, i], box[1, i] - moved)
        if clearance * _LOST_FACTOR < scale and abs(change) > _PRESSING_STEP * scale:
            return math.nan
    return size


@inner
def _hold_parameter(equations: Equations) -> None:
    normal = equations.vectors[NORMAL]
    for i in range(len(normal)):
        normal[i] = 0.0
    normal[len(normal) - 1] = 1.0


@inner
def _simulate(equations: Equations, u: Floats, box: Floats) -> None:
    """Implicit Euler with growing steps, which drifts towards an attractor."""
    vectors, present = equations.vectors, equations.unknowns[:-1]
    _hold_parameter(equations)
    set_scale(equations, u)
    linearise(equations, u)
    rate = 0.0
    for i in present:
        speed = equations.outputs[i] * factor_and_slope(abs(u[i]), equations.powers[i])[0]
        rate = max(rate, abs(speed) / vectors[SCALE, i])
    for _ in range(_SIMULATION_STEPS):
        for i in present:
            vectors[SHIFT, i] = rate / factor_and_slope(u[i], equations.powers[i])[0]
        set_scale(equations, u)
        if math.isnan(linearise(equations, u)):
            break
        size = _move(equations, u, box, 1.0, 1.0)
        if not size > _SETTLED_STEP:
            break
        rate *= 0.4 if size < 0.5 else 1.5
    for i in present:
        vectors[SHIFT, i] = 0.0


@inner
def _deflation(equations: Equations, u: Floats, known: Floats) -> float:
    """The factor on Newton's step when g is multiplied by 1 + 1/distance² for each known root."""
    vectors = equations.vectors
    growth = 0.0
    for root in known:
        for i in range(len(u)):
            vectors[GUESS, i] = u[i] - root[i]
        squared = dot(vectors[SCALE], vectors[GUESS], vectors[GUESS])
        if squared < SAME_POINT**2:
            return math.nan
        growth -= 2 * dot(vectors[SCALE], vectors[GUESS], vectors[STEP]) / (squared + squared**2)
    return 1 / (1 - growth)


@inner
def _take_shortest_step(equations: Equations) -> None:
    """Drop the step's part along the tangent, which becomes the next border."""
    vectors = equations.vectors
    along = dot(vectors[SCALE], vectors[STEP], vectors[NULL])
    for i in equations.unknowns:
        vectors[STEP, i] -= along * vectors[NULL, i]
        vectors[NORMAL, i] = vectors[NULL, i] / vectors[SCALE, i] / vectors[SCALE, i]


@inner
def _residual_is_small(equations: Equations) -> bool:
    """Whether g is small beside its terms. Where a pivot is missing, a small step shows nothing."""
    n, vectors = len(equations.powers), equations.vectors
    for i in range(n):
        vectors[GUESS, i] = 0.0
    for k in range(len(equations.rows)):
        j = equations.columns[k]
        if equations.places[j] >= 0:
            vectors[GUESS, equations.rows[k]] += abs(equations.outputs[n + k]) * vectors[SCALE, j]
    small = True
    for i in equations.unknowns[:-1]:
        small = small and abs(equations.outputs[i]) <= LOCATED * vectors[GUESS, i]
    return small


@inner
def _is_linear_convergence(ratio: float) -> bool:
    """Whether steps shrink as at a root of multiplicity k, each to 1 - 1/k of the last."""
    return 0.3 < ratio < 0.95


@routine
def _solve(
    equations: Equations, u: Floats, box: Floats, known: Floats, reach: float, free: bool
) -> int:
    """Newton's method, with the parameter held or `free`."""
    _hold_parameter(equations)
    if free:
        # Any border will do that is not normal to the curve.
        set_scale(equations, u)
        for i in equations.unknowns:
            equations.vectors[NORMAL, i] = math.sin(1.0 + i) / equations.vectors[SCALE, i]
    previous = math.inf
    for _ in range(_MAX_ITERATIONS):
        set_scale(equations, u)
        pivot = linearise(equations, u)
        if math.isnan(pivot):
            break
        if free and pivot != 0.0:
            _take_shortest_step(equations)
        factor = _deflation(equations, u, known)
        size = _move(equations, u, box, factor, reach) if math.isfinite(factor) else math.nan
        if math.isnan(size):
            break
        if size < NEWTON:
            if not _residual_is_small(equations):
                break
            multiple = _is_linear_convergence(size / previous)
            return _DEGENERATE if abs(pivot) < ABOVE_ROUNDING or multiple else _ISOLATED
        previous = size
    return _FAILED


@kernel
def find_roots(
    equations: Equations,
    box: Matrix,
    values: Vector,
    starts: Matrix,
    patience: int,
    roots: Matrix,
    isolated: FlagVector,
) -> int:
    """Search at each parameter value until `patience` starts in a row find nothing new there.

    A start that fails is tried again with the parameter free, which reaches branches that no
    value cuts. `box` has the lower and upper walls. Returns the number of `roots` filled.
    """
    n = roots.shape[1] - 1
    count = turn = 0
    for value in values:
        first, failures, tries = count, 0, 0
        # Roots at this value gather at roots[first:count]; the freed ones wait at the far end.
        waiting = len(roots)
        while failures < patience and count < waiting - 1:
            u, start = roots[count], starts[turn % len(starts)]
            turn, tries = turn + 1, tries + 1
            _set_start(equations, start, value, u)
            if tries <= 2:
                _simulate(equations, u, box)
            reach = (_SHORT_REACH, _USUAL_REACH, _LONG_REACH)[turn % 3]
            outcome = _solve(equations, u, box, roots[first:count], reach, False)
            failures = 0 if outcome == _ISOLATED else failures + 1
            if outcome != _FAILED:
                u[n], isolated[count] = value, outcome == _ISOLATED
                count += 1
                continue
            if turn % 2 == 0 or not _is_inside(equations, u, box):
                _set_start(equations, start, value, u)
            outcome = _solve(equations, u, box, roots[count:count], min(reach, _USUAL_REACH), True)
            if outcome != _FAILED:
                waiting -= 1
                copy(u, roots[waiting])
                isolated[waiting] = outcome == _ISOLATED
        for k in range(waiting, len(roots)):
            copy(roots[k], roots[count])
            isolated[count] = isolated[k]
            count += 1
    return count


@inner
def _set_start(equations: Equations, start: Floats, value: float, u: Floats) -> None:
    for i in range(len(start)):
        u[i] = start[i] if equations.places[i] >= 0 else 0.0
    u[len(start)] = value


@inner
def _is_inside(equations: Equations, u: Floats, box: Floats) -> bool:
    """Whether a failed run ended somewhere worth going on from."""
    inside = True
    for i in equations.unknowns[:-1]:
        clearance = min(u[i] - box[0, i], box[1, i] - u[i])
        floor = equations.floor[i]
        inside = inside and abs(u[i]) < _FAR_OUT * floor and clearance > _AT_WALL * floor
    return inside
