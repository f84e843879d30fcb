"""The pseudo-arclength loop. It runs until something needs a decision, and says what."""

import math

from bifur.arrays import Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.newton import copy, correct, dot, set_scale
from bifur.kernels.segments import SAME_POINT, measure, position_on
from bifur.kernels.spectrum import eigenvalues, slopes
from bifur.kernels.workspace import (
    ARRIVED,
    CLOSED,
    CROSSED,
    FIELDS,
    FULL,
    LEFT,
    NOISE,
    NORMAL,
    POINT,
    RAN_AWAY,
    REAL,
    SCALE,
    SLOPE,
    SOLVED,
    STALLED,
    TANGENT,
    UNDEFINED,
    Blocks,
    Equations,
)

# Radians between a tangent and the chord. A full circle takes some sixty steps.
_MAX_BEND, _AIMED_BEND = 0.1, 0.05
# Below this, rounding hides the curve's direction.
MIN_STEP = 1e-12
# No closer approach to a place where the equations are undefined: signs become noise there.
_MIN_STEP_AT_HOLE = 1e-8
# Two crossings closer than this are one touch, and a quantity that is still unresolved jumps.
MIN_RESOLVED_STEP = 1e-9
# How far, in scaled length, rounding may carry a point over a limit.
LIMIT_SLACK = 1e-13
# A branch this steep, at this many times its variable's floor, is on an asymptote.
STEEP, FAR = 1e-7, 1e3
_OVERFLOW = 1e100


@inner
def _is_resolved(r0: float, r1: float, d0: float, d1: float, noise0: float, noise1: float) -> bool:
    """Whether a quantity's ends (r0, r1) and slopes (d0, d1) leave room for no hidden zero."""
    zero0, zero1 = abs(r0) <= noise0, abs(r1) <= noise1
    noise = max(noise0, noise1)
    if max(abs(r0), abs(r1), 0.01 * abs(d0), 0.01 * abs(d1)) <= 4 * noise:
        return True
    if zero0 or zero1:
        # It must leave the zero like a power of s.
        change = r1 - r0
        at_zero, at_other = (d0, d1) if zero0 else (d1, d0)
        return -0.1 < at_zero / change < 2.5 and 0.3 < at_other / change < 7.0
    roughness = abs(d0 - (r1 - r0)) + abs(d1 - (r1 - r0))
    if (r0 > 0) != (r1 > 0):
        return roughness < 0.7 * abs(r1 - r0)
    # A parabola stays behind its tangents' meeting point at s = 1/2; 2/3 leaves a margin.
    clear = (r0 + d0 * 2 / 3) / r0 > 0 and (r1 - d1 * 2 / 3) / r1 > 0
    return clear and roughness < 2 * abs(r0 + r1)


@inner
def _spectrum_is_resolved(a: Floats, b: Floats, speed_a: float, speed_b: float) -> bool:
    for k in range(a.shape[1] - 1):
        d0, d1 = a[SLOPE, k] * speed_a, b[SLOPE, k] * speed_b
        if not _is_resolved(a[REAL, k], b[REAL, k], d0, d1, a[NOISE, k], b[NOISE, k]):
            return False
    return True


@inner
def _check_limits(
    limits: Floats, scale: Floats, a: Floats, b: Floats, speed_a: float, speed_b: float
) -> tuple[bool, bool]:
    """Whether b is inside, and whether the way there surely is. A row holds row @ (u, 1) >= 0."""
    n = len(scale)
    inside = sure = True
    for row in limits:
        r0, r1, d0, d1, slack = row[n], row[n], 0.0, 0.0, 1e-15 * abs(row[n])
        for i in range(n):
            if row[i] != 0.0:
                r0, r1 = r0 + row[i] * a[POINT, i], r1 + row[i] * b[POINT, i]
                d0 += row[i] * a[TANGENT, i] * speed_a
                d1 += row[i] * b[TANGENT, i] * speed_b
                slack += LIMIT_SLACK * abs(row[i]) * scale[i]
        inside = inside and r1 >= -slack
        dips = d0 < 0 < d1 and min(r0 + d0 * 2 / 3, r1 - d1 * 2 / 3) < -slack
        sure = sure and not dips
    return inside, sure


@inner
def _bend(scale: Floats, tangent: Floats, length: float, speed: float) -> float:
    """The angle between a tangent and the chord."""
    cosine = length / (speed * math.sqrt(dot(scale, tangent, tangent)))
    return math.sqrt(max(2 - 2 * cosine, 0.0)) if math.isfinite(cosine) else 2.0


@inner
def _is_running_away(equations: Equations, sample: Floats, length: float) -> bool:
    u, tangent, scale = sample[POINT], sample[TANGENT], equations.vectors[SCALE]
    n = len(u) - 1
    steep = abs(tangent[n]) < STEEP * scale[n] and length > 1e-3
    for i in range(n):
        far = equations.floor[i] * (FAR if steep else _OVERFLOW)
        if 0 < far < abs(u[i]) and tangent[i] * math.copysign(1.0, u[i]) > 0.01 * scale[i]:
            return True
    return False


@inner
def _distance_ahead(equations: Equations, a: Floats, target: Floats) -> float:
    """The distance to the target if it lies ahead, and otherwise infinity."""
    if math.isnan(target[POINT, 0]):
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
    limits: Floats,
    samples: Floats,
    count: int,
    target: Floats,
    step: float,
    max_step: float,
    orientation: float,
) -> tuple[int, int, float, float]:
    """Extend samples[:count]. Returns the outcome, the new count, the step and the orientation.

    `orientation` is the sign of det [dg/du; tangent], or 0 if unknown. It changes only at a
    branch point, or on a jump to another branch. `target`, unless NaN, is a finished sample to
    end on. After CROSSED, LEFT or CLOSED, samples[count] holds the step that was not accepted.
    """
    scale = equations.vectors[SCALE]
    while count < len(samples):
        a, b = samples[count - 1], samples[count]
        ahead = _distance_ahead(equations, a, target)
        arriving = ahead < 1.3 * step
        if arriving:
            outcome, pivot, step = SOLVED, orientation, ahead
            for field in range(FIELDS):
                copy(target[field], b[field])
        else:
            outcome, pivot = _take_step(equations, a, b, step)

        length, speed_a, speed_b = measure(equations, a, b)
        bend = max(
            _bend(scale, a[TANGENT], length, speed_a), _bend(scale, b[TANGENT], length, speed_b)
        )
        good = outcome == SOLVED and bend < _MAX_BEND
        if good:
            inside, good = _check_limits(limits, scale, a, b, speed_a, speed_b)
            if pivot * orientation < 0:
                return CROSSED, count, step, orientation
            if good and not inside:
                return LEFT, count, step, orientation
        if good and not arriving and not eigenvalues(equations, blocks, b):
            outcome, good = UNDEFINED, False
        if good:
            slopes(equations, blocks, b, -0.01 * step)
            good = step < MIN_RESOLVED_STEP or _spectrum_is_resolved(a, b, speed_a, speed_b)
        if not good:
            step *= 0.45  # not a half, so that steps do not land on a zero that was bracketed
            if step < (_MIN_STEP_AT_HOLE if outcome == UNDEFINED else MIN_STEP):
                return UNDEFINED if outcome == UNDEFINED else STALLED, count, step, orientation
            slopes(equations, blocks, a, 0.01 * step)
            continue

        if count > 8 and position_on(equations, a, b, samples[0, POINT]) * length > SAME_POINT:
            return CLOSED, count, step, orientation
        count += 1
        if arriving:
            return ARRIVED, count, step, orientation
        if _is_running_away(equations, b, length):
            return RAN_AWAY, count, step, orientation
        orientation = math.copysign(1.0, pivot)
        step = min(max_step, step * min(2.0, _AIMED_BEND / (bend + 1e-9)))
    return FULL, count, step, orientation


@kernel
def judge_step(
    equations: Equations, blocks: Blocks, a: Floats, b: Floats
) -> tuple[bool, bool, bool]:
    """Of another engine's step: whether it bends little, hides no zero, and runs away."""
    scale = equations.vectors[SCALE]
    length, speed_a, speed_b = measure(equations, a, b)
    bend = max(_bend(scale, a[TANGENT], length, speed_a), _bend(scale, b[TANGENT], length, speed_b))
    slopes(equations, blocks, a, 0.01 * length)
    slopes(equations, blocks, b, -0.01 * length)
    is_resolved = _spectrum_is_resolved(a, b, speed_a, speed_b)
    return bend < _MAX_BEND, is_resolved, _is_running_away(equations, b, length)
