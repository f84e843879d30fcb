"""The pseudo-arclength loop. It runs until something needs a decision, and says what."""

import math

import numpy as np

from bifur.arrays import HUGE, Floats
from bifur.kernels.equations import NORMAL, SCALE, Equations, copy, dot, set_scale
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import SOLVED, UNDEFINED, correct
from bifur.kernels.samples import GROWTH, LAYER, NOISE, POINT, SLOPE, TANGENT
from bifur.kernels.segments import SAME_POINT, measure, position_on
from bifur.kernels.spectrum import SLOPE_OFFSET, Blocks, fill_slopes, fill_spectrum
from bifur.kernels.step_control import SHRINK, next_step, step_factor
from bifur.kernels.walls import BEYOND_VERTEX, check_walls
from bifur.kernels.workspace import Cube, Matrix
from bifur.tolerances import ABOVE_ROUNDING, LOCATED

# Outcomes of tracing, beside UNDEFINED.
ARRIVED, CROSSED, LEFT, CLOSED, STALLED, RAN_AWAY, FULL = range(3, 10)
NO_TARGET = np.empty((0, 0))

# Radians between a tangent and the chord. A full circle takes some sixty steps.
MAX_BEND, _AIMED_BEND = 0.1, 0.05
# No closer approach to a place where the equations are undefined: signs become noise there.
_MIN_STEP_AT_HOLE = 1e-8
# A branch this steep, at this many times its variable's floor, is on an asymptote.
STEEP, FAR = 1e-7, 1e3
# A branch runs away only in steps this long, which a fold far out would not allow; and only in a
# variable that makes up this much of its direction.
_FREE_STEP, _OUTWARD = 1e-3, 0.01
# A target within this many steps is stepped onto, which leaves no sliver of a step.
_WITHIN_REACH = 1.3
# No closed curve has fewer points, at the greatest bend; nearer its start, a walk is only leaving.
FEWEST_IN_A_LOOP = 9


@inner
def _is_lost_in_noise(r0: float, r1: float, d0: float, d1: float, noise: float) -> bool:
    """Whether rounding hides it. A slope is a difference over part of the step, and so noisier."""
    return max(abs(r0), abs(r1), SLOPE_OFFSET * abs(d0), SLOPE_OFFSET * abs(d1)) <= 4 * noise


@inner
def _leaves_like_a_power(slope_at_zero: float, slope_at_other: float) -> bool:
    """Whether slopes, in units of the chord's, fit s**k: 1 or 0 at its zero, k at the other end."""
    return -0.1 < slope_at_zero < 2.5 and 0.3 < slope_at_other < 7.0


@inner
def _is_resolved(r0: float, r1: float, d0: float, d1: float, noise0: float, noise1: float) -> bool:
    """Whether a quantity's ends (r0, r1) and slopes (d0, d1) leave room for no hidden zero."""
    if min(r0, r1) == -math.inf:  # a root that comes into sight
        return max(r0, r1) < 0
    if _is_lost_in_noise(r0, r1, d0, d1, max(noise0, noise1)):
        return True
    change, zero0 = r1 - r0, abs(r0) <= noise0
    if zero0 or abs(r1) <= noise1:
        at_zero, at_other = (d0, d1) if zero0 else (d1, d0)
        return _leaves_like_a_power(at_zero / change, at_other / change)
    roughness = abs(d0 - change) + abs(d1 - change)
    if (r0 > 0) != (r1 > 0):
        return roughness < 0.7 * abs(change)  # up to 1, both slopes keep the chord's sign
    clear = (r0 + d0 * BEYOND_VERTEX) / r0 > 0 and (r1 - d1 * BEYOND_VERTEX) / r1 > 0
    return clear and roughness < 2 * abs(r0 + r1)


@inner
def _spectrum_is_resolved(a: Floats, b: Floats, speed_a: float, speed_b: float) -> bool:
    for layer in range(0, len(a) - GROWTH, LAYER):
        growth, slope, noise = GROWTH + layer, SLOPE + layer, NOISE + layer
        for k in range(a.shape[1] - 1):
            d0, d1 = a[slope, k] * speed_a, b[slope, k] * speed_b
            if not _is_resolved(a[growth, k], b[growth, k], d0, d1, a[noise, k], b[noise, k]):
                return False
    return True


@inner
def _bend(scale: Floats, tangent: Floats, length: float, speed: float) -> float:
    """The angle between a tangent and the chord."""
    cosine = length / (speed * math.sqrt(dot(scale, tangent, tangent)))
    return math.sqrt(max(2 - 2 * cosine, 0.0)) if math.isfinite(cosine) else math.pi


@inner
def _is_running_away(equations: Equations, sample: Floats, length: float) -> bool:
    u, tangent, scale = sample[POINT], sample[TANGENT], equations.vectors[SCALE]
    n = len(u) - 1
    steep = abs(tangent[n]) < STEEP * scale[n] and length > _FREE_STEP
    for i in range(n):
        far = equations.floor[i] * (FAR if steep else HUGE)
        if 0 < far < abs(u[i]) and tangent[i] * math.copysign(1.0, u[i]) > _OUTWARD * scale[i]:
            return True
    return False


@inner
def _distance_ahead(equations: Equations, a: Floats, target: Floats) -> float:
    """The distance to the target if it lies ahead, and otherwise infinity."""
    if len(target) == 0:
        return math.inf
    length, speed, _ = measure(equations, a, target)
    return length if 0 < speed < 2 * length else math.inf


@inner
def _take_step(equations: Equations, a: Floats, b: Floats, step: float) -> tuple[int, float]:
    vectors = equations.vectors
    set_scale(equations, a[POINT])
    for i in range(a.shape[1]):
        b[POINT, i] = a[POINT, i] + step * a[TANGENT, i]
        vectors[NORMAL, i] = a[TANGENT, i] / vectors[SCALE, i] / vectors[SCALE, i]
    return correct(equations, b[POINT], b[TANGENT], step)


@kernel
def trace(
    equations: Equations,
    blocks: Blocks,
    walls: Matrix,
    samples: Cube,
    count: int,
    target: Matrix,
    step: float,
    max_step: float,
    orientation: float,
) -> tuple[int, int, float, float]:
    """Extend samples[:count]. Returns the outcome, the new count, the step and the orientation.

    `orientation` is the sign of det [dg/du; tangent], or 0 if unknown. It changes only at a
    branch point, or on a jump to another branch. `target` is a finished sample to end on, or
    NO_TARGET. Unless it STALLED, met something UNDEFINED or is FULL, samples[count] holds a
    further step, which is for the caller to accept.
    """
    scale = equations.vectors[SCALE]
    fill_slopes(equations, blocks, samples[count - 1], step)
    while count < len(samples):
        a, b = samples[count - 1], samples[count]
        ahead = _distance_ahead(equations, a, target)
        arriving = ahead < _WITHIN_REACH * step
        if arriving:
            outcome, pivot, step = SOLVED, orientation, ahead
            for field in range(len(target)):
                copy(target[field], b[field])
        else:
            outcome, pivot = _take_step(equations, a, b, step)

        length, speed_a, speed_b = measure(equations, a, b)
        bend = max(
            _bend(scale, a[TANGENT], length, speed_a), _bend(scale, b[TANGENT], length, speed_b)
        )
        good = outcome == SOLVED and bend < MAX_BEND
        if good:
            inside, good = check_walls(walls, scale, a, b, speed_a, speed_b)
            if pivot * orientation < 0:
                return CROSSED, count, step, orientation
            if good and not inside:
                return LEFT, count, step, orientation
        if good and not arriving and not fill_spectrum(equations, blocks, b):
            outcome, good = UNDEFINED, False
        if good:
            fill_slopes(equations, blocks, b, -step)
            # Two zeros within such a step are one, and a quantity that is still unresolved jumps.
            good = step < LOCATED or _spectrum_is_resolved(a, b, speed_a, speed_b)
        if not good:
            step *= SHRINK
            if step < (_MIN_STEP_AT_HOLE if outcome == UNDEFINED else ABOVE_ROUNDING):
                return UNDEFINED if outcome == UNDEFINED else STALLED, count, step, orientation
            fill_slopes(equations, blocks, a, step)
            continue

        if (
            count >= FEWEST_IN_A_LOOP
            and position_on(equations, a, b, samples[0, POINT]) * length > SAME_POINT
        ):
            return CLOSED, count, step, orientation
        if arriving:
            return ARRIVED, count, step, orientation
        if _is_running_away(equations, b, length):
            return RAN_AWAY, count, step, orientation
        count, orientation = count + 1, math.copysign(1.0, pivot)
        step = next_step(step, step_factor(bend, _AIMED_BEND), max_step)
    return FULL, count, step, orientation


@kernel
def judge_step(
    equations: Equations, blocks: Blocks, a: Matrix, b: Matrix
) -> tuple[bool, bool, bool]:
    """Whether another engine's step bends little, hides no zero, and runs away."""
    scale = equations.vectors[SCALE]
    length, speed_a, speed_b = measure(equations, a, b)
    bend = max(_bend(scale, a[TANGENT], length, speed_a), _bend(scale, b[TANGENT], length, speed_b))
    fill_slopes(equations, blocks, a, length)
    fill_slopes(equations, blocks, b, -length)
    is_resolved = _spectrum_is_resolved(a, b, speed_a, speed_b)
    return bend < MAX_BEND, is_resolved, _is_running_away(equations, b, length)
