"""What a solved orbit says about itself, and moving it to another mesh."""

import math

from bifur.arrays import TINY, Floats
from bifur.kernels.jit import inner, kernel
from bifur.kernels.orbits.layout import (
    AMPLITUDE,
    DIVERGENCE,
    END_SLOPE,
    ERROR,
    GROWTH,
    HIGH,
    LOG_PERIOD,
    LOW,
    MIDDLE,
    MONOMIALS,
    NEEDED,
    NEW_SCALE,
    NODES,
    PARAMETER,
    REACH,
    SCALARS,
    STIFFNESS,
    STRETCH,
    SUMMARY,
    WEIGHTS,
    WORST,
    Work,
)
from bifur.kernels.workspace import Cube, Hypercube, Matrix, Vector

# The error between mesh points is this times h⁵ times the fifth derivative.
_ERROR_CONSTANT = 3.3e-5
# Intervals for each e-fold change of speed. Near a saddle the multipliers need them.
_PER_DECAY = 0.8
# A greater change within one interval counts as this one, or a near stop would take the whole mesh.
_STEEPEST_DECAY = 3.0
# However smooth the orbit, a turn gets this many intervals.
_FEWEST_PER_TURN = 6
# The error is relative to the amplitude, down to one that rounding would swamp.
_LEAST_AMPLITUDE = 1e-8
# An error in a logarithm is relative already. In a dip, it may grow by this share of the depth.
DIP_ALLOWANCE = 0.01
# A time at an interval's end, but for rounding, belongs to the next: a map's orbit jumps there.
_WHOLE = 1 - 1e-9


@inner
def _extremes(z: Floats, i: int, report: Floats, c: Floats) -> None:
    low = high = z[i, 0, 0]
    for j in range(z.shape[2]):
        for power in range(1, 5):
            c[power] = 0.0
            for k in range(1, 5):
                c[power] += MONOMIALS[power, k] * (z[i, k, j] - z[i, 0, j])
        value, first, last = z[i, 0, j], c[1], c[1] + 2 * c[2] + 3 * c[3] + 4 * c[4]
        low, high = min(low, value), max(high, value)
        if first * last < 0:
            s = first / (first - last)
            for _ in range(4):
                slope = c[1] + s * (2 * c[2] + s * (3 * c[3] + s * 4 * c[4]))
                s = min(max(s - slope / (2 * c[2] + s * (6 * c[3] + s * 12 * c[4])), 0.0), 1.0)
            value += s * (c[1] + s * (c[2] + s * (c[3] + s * c[4])))
            low, high = min(low, value), max(high, value)
    report[LOW, i], report[HIGH, i] = low, high


@kernel
def measure(work: Work, z: Cube, report: Matrix) -> None:
    """Fill LOW, HIGH, NEW_SCALE and AMPLITUDE. A deep dip changes in proportion to its depth."""
    m, amplitude = len(work.signs), 0.0
    for i in range(m):
        _extremes(z, i, report, work.scratch)
        low, high = report[LOW, i], report[HIGH, i]
        if work.signs[i] == 0.0:
            scale = max(-low, high) + work.floor[i]
        else:
            scale = 1 + 0.5 * (max(high, math.log(work.floor[i])) - low)
        report[NEW_SCALE, i], amplitude = scale, max(amplitude, 0.5 * (high - low) / scale)
    report[NEW_SCALE, m] = min(abs(z[PARAMETER]) + work.floor[m], work.floor[m + 1])
    report[SUMMARY, AMPLITUDE] = amplitude


@inner
def _neighbours(j: int, count: int, wraps: bool) -> tuple[int, int]:
    first, last = (count - 1, 0) if wraps else (1, count - 2)
    return j - 1 if j else first, j + 1 if j + 1 < count else last


@inner
def _estimate_errors(work: Work, z: Floats, report: Floats, errors: Floats, wraps: bool) -> None:
    """Each interval's relative error, from the jumps of the fourth derivative.

    A jump at a break is no error. Between two breaks, the derivative stands in for its own change.
    """
    m, count, widths, fourth = len(work.signs), len(work.widths), work.widths, work.lanes[0]
    for j in range(count):
        errors[j] = 0.0
    for i in range(m):
        size = (
            report[NEW_SCALE, i]
            if work.signs[i] == 0.0
            else 1 + DIP_ALLOWANCE * report[NEW_SCALE, i]
        )
        size *= min(max(report[SUMMARY, AMPLITUDE], _LEAST_AMPLITUDE), 1.0)
        for j in range(count):
            total = 0.0
            for k in range(1, 5):
                total += MONOMIALS[4, k] * (z[i, k, j] - z[i, 0, j])
            fourth[j] = 24 * total / (size * widths[j] ** 4)
        for j in range(count):
            before, after = _neighbours(j, count, wraps)
            if work.breaks[j] and work.breaks[after]:
                fifth = 2 * abs(fourth[j]) / max(widths[j], widths[before], widths[after])
            else:
                if work.breaks[j]:
                    before = after
                elif work.breaks[after]:
                    after = before
                fifth = abs(fourth[j] - fourth[before]) / (widths[j] + widths[before])
                fifth += abs(fourth[j] - fourth[after]) / (widths[j] + widths[after])
            errors[j] = max(errors[j], _ERROR_CONSTANT * widths[j] ** 5 * fifth)


@inner
def _integrate_diagonals(work: Work, report: Floats) -> None:
    m, divergence, stiffness, reach = len(work.signs), 0.0, 0.0, 0.0
    for j in range(len(work.widths)):
        duration, part, norm = work.durations[j], 0.0, 0.0
        for k in range(1, 5):
            weight = duration * WEIGHTS[int(work.rules[j]), k - 1]
            for i in range(m):
                part += weight * work.rates[i, i, k, j]
            for i in range(len(work.diagonal) if m < len(work.diagonal) else 0):
                if work.diagonal[i] >= 0:
                    report[GROWTH, i] += weight * work.outputs[k, j, work.diagonal[i]]
        for i in range(m):
            for c in range(m):
                norm += abs(work.rates[i, c, MIDDLE, j] * work.rates[c, i, MIDDLE, j])
        divergence, stiffness = divergence + part, min(stiffness, part)
        reach = max(reach, norm * duration * duration)
    report[SUMMARY, DIVERGENCE], report[SUMMARY, STIFFNESS] = divergence, stiffness
    report[SUMMARY, REACH] = math.sqrt(reach)


@inner
def _fill_flow(work: Work, z: Floats, wraps: bool) -> None:
    """Fill `flow`: by the quartic after a stiff interval, where rates magnify Newton's error."""
    m, count = len(work.signs), len(work.widths)
    for j in range(count):
        before, speed = j - 1 if j else count - 1, TINY
        for i in range(m):
            rate = work.rates[i, len(work.scale), 0, j]
            if work.rules[before] and (j or wraps):
                rate = 0.0
                for k in range(1, 5):
                    rate += END_SLOPE[k] * (z[i, k, before] - z[i, 0, before])
                rate /= work.durations[before] * work.scale[i]
            work.flow[i, j], speed = rate, speed + rate * rate
        work.lanes[1, j] = math.sqrt(speed)


@kernel
def assess(
    work: Work,
    z: Cube,
    tolerance: float,
    report: Matrix,
    tangent: Cube,
    shares: Vector,
    wraps: bool,
    has_saddles: bool,
) -> None:
    """Fill the report, the unit tangent, and how many intervals each needs.

    It needs `measure`, the last linearisation, and the rates at the mesh points. The mesh of a
    cycle `wraps`: its last interval is next to its first. Only where it `has_saddles` does a low
    speed ask for intervals.
    """
    m, count, speeds = len(work.signs), len(work.widths), work.lanes[1]
    _estimate_errors(work, z, report, shares, wraps)
    _integrate_diagonals(work, report)
    _fill_flow(work, z, wraps)
    null, length = work.steps[1], 0.0
    for i in range(m):
        weight = (work.scale[i] / report[NEW_SCALE, i]) ** 2 / count
        for j in range(count):
            length += weight * null[i, 0, j] * null[i, 0, j]
    for j in range(count):
        report[SUMMARY, ERROR] = max(report[SUMMARY, ERROR], shares[j])
        decay = abs(math.log(speeds[_neighbours(j, count, wraps)[1]] / speeds[j]))
        shares[j] = max(
            (shares[j] / tolerance) ** 0.2,
            _PER_DECAY * min(decay, _STEEPEST_DECAY) if has_saddles else 0.0,
            _FEWEST_PER_TURN * work.widths[j],
        )
        report[SUMMARY, NEEDED] += shares[j]
        report[SUMMARY, WORST] = max(report[SUMMARY, WORST], shares[j])
    slope = null[PARAMETER] * work.scale[m] / report[NEW_SCALE, m]
    length = math.sqrt(length + null[LOG_PERIOD] ** 2 + slope**2)
    for i in range(m + 1):
        for k in range(5):
            for j in range(count):
                tangent[i, k, j] = null[i, k, j] * (work.scale[i] / length)
    tangent[LOG_PERIOD] = null[LOG_PERIOD] / length
    for j in range(count):
        tangent[m, STRETCH, j] = null[m, STRETCH, j] / length


@kernel
def resample(
    old: Vector, sources: Hypercube, new: Vector, targets: Hypercube, shift: float, basis: Vector
) -> None:
    """Move a stack of orbit-shaped arrays from the `old` widths to the `new`, `shift` later."""
    m, j, start, time = sources.shape[1] - 1, 0, 0.0, shift
    for target in range(len(new)):
        for k in range(5):
            t = time + NODES[k] * new[target]
            while t > start + _WHOLE * old[j]:
                start, j = start + old[j], j + 1 if j + 1 < len(old) else 0
            s = (t - start) / old[j]
            for node in range(5):
                c = MONOMIALS
                basis[node] = c[0, node] + s * (
                    c[1, node] + s * (c[2, node] + s * (c[3, node] + s * c[4, node]))
                )
            for a in range(len(sources)):
                for i in range(m):
                    total = 0.0
                    for node in range(5):
                        total += basis[node] * sources[a, i, node, j]
                    targets[a, i, k, target] = total
        time += new[target]
    for a in range(len(sources)):
        for j in range(3):  # the period, and up to two parameters
            targets[a, m, SCALARS, j] = sources[a, m, SCALARS, j]
