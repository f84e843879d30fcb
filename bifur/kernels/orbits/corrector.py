"""Newton's method for an orbit, with any boundary conditions."""

import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.kernels.foreign import address_of, call
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.newton import STAGNANT_TOLERANCE
from bifur.kernels.orbits.intervals import condense
from bifur.kernels.orbits.layout import (
    END_VALUE,
    FIRST_PARAMETER,
    LOG_PERIOD,
    RADAU,
    ROUGH_EXPONENT,
    SCALARS,
    STRETCH,
    TO_RULE,
    Work,
)
from bifur.kernels.orbits.sliding import hold_points, release_points, stretch
from bifur.kernels.rates import LOWEST_LOG, fill_rates
from bifur.kernels.small_eigenvalues import eigenvalues_of_each
from bifur.kernels.workspace import Cube, Vector

# E-folds of decay in one interval. Beyond this, the Gauss points damp it less than the Radau ones.
STIFF = 12.0
# E-folds of growth in one interval. From 19, the Radau points would turn it into a decay.
FAST_GROWTH = 14.0
# In scaled terms. A longer step is cut to this.
_LONGEST_STEP = 1.0
# Beyond its patience, Newton's method has converged within so many steps or never will.
_MAX_ITERATIONS = 7

# From `maps` to `steps`, across a normal; False if singular. See `periodic.solve`.
Closing = Callable[[Work, Floats], bool]


@inner
def evaluate_inputs(work: Work, z: Floats, inputs: Floats, outputs: Floats, rates: Floats) -> None:
    """Evaluate the model at `inputs`, which has the variables, and gets the parameters of z."""
    m, unknowns = len(work.signs), work.coordinates.unknowns
    for c in range(m, len(unknowns)):
        inputs[unknowns[c]] = z[m, SCALARS, FIRST_PARAMETER + c - m]
    call(work.function, (address_of(outputs, 0), address_of(inputs, 0), work.context))
    fill_rates(work.coordinates, inputs, outputs, rates)


@routine
def _evaluate_node(work: Work, z: Floats, k: int, j: int) -> None:
    m, unknowns = len(work.signs), work.coordinates.unknowns
    inputs, outputs = work.inputs[k, j], work.outputs[k, j]
    for i in range(m):
        value = z[i, 0, j] + work.rises[i, k, j] * work.scale[i] if k else z[i, 0, j]
        if work.signs[i] != 0.0:
            value = work.signs[i] * math.exp(max(value, LOWEST_LOG))
        inputs[unknowns[i]] = value
    evaluate_inputs(work, z, inputs, outputs, work.rates[:, :, k, j])


@inner
def _fill_rises(work: Work, z: Floats, j: int) -> None:
    """Fill `rises` and `flow`. The last interval's end is measured from the first one's start."""
    rises, following = work.rises, j + 1 if j + 1 < len(work.widths) else 0
    for i in range(len(work.signs)):
        inverse, start = 1 / work.scale[i], z[i, 0, j]
        gap = start - z[i, 0, following]
        for s in range(1, 5):
            rise = z[i, s, j] - start
            gap += END_VALUE[s] * rise
            if work.rules[j]:
                rise = 0.0
                for r in range(1, 5):
                    rise += TO_RULE[RADAU, s - 1, r - 1] * (z[i, r, j] - start)
            rises[i, s, j] = rise * inverse
        rises[i, 0, j] = gap * inverse
        work.flow[i, j] = rises[i, 1, j] / work.widths[j]


@kernel
def evaluate(work: Work, z: Cube, first: int, last: int) -> None:
    """Fill `rates` at these nodes of each interval: the mesh points, or else the rule's points."""
    period = math.exp(z[LOG_PERIOD])
    for j in range(len(work.widths)):
        work.durations[j] = period * work.widths[j]
        if first:
            _fill_rises(work, z, j)
        for k in range(first, last):
            _evaluate_node(work, z, k, j)


def choose_rules(work: Work, z: Floats, absent: list[int], may_grow: bool) -> None:
    """Give the Radau points to each interval that is stiff, by the trace at both its ends.

    The variables in `absent` count too, since their multipliers come from the same points. A fast
    growth, as along a canard, must not be damped.
    """
    count = len(work.widths)
    evaluate(work, z, 0, 1)
    jacobians, durations = work.rates[:, : len(work.signs), 0, :count], work.durations[:count]
    traces = jacobians.trace()
    if absent:
        traces += work.outputs[0][:, work.diagonal[absent]].sum(axis=1)
    is_stiff = _at_either_end(traces) * durations < -STIFF
    if may_grow:
        growth = eigenvalues_of_each(jacobians.T, ROUGH_EXPONENT / durations.max()).real.max(axis=1)
        is_stiff &= _at_either_end(growth) * durations < FAST_GROWTH
    work.rules[:count] = is_stiff


def _at_either_end(values: Floats) -> Floats:
    """The greater of the values at an interval's two ends."""
    return np.asarray(np.maximum(values, np.concatenate([values[1:], values[:1]])))


@kernel
def _apply(z: Cube, step: Cube, scale: Vector) -> float:
    """Take Newton's step, and return its scaled size."""
    m = len(z) - 1
    size = total = 0.0
    for i in range(m + 1):
        for k in range(5):
            line = step[i, k]
            for j in range(z.shape[2]):
                size = size if size > abs(line[j]) else abs(line[j])
            total += line[0] + line[1]
    if not math.isfinite(total + size):
        return math.nan
    factor = min(1.0, _LONGEST_STEP / size)
    for i in range(m):
        for k in range(5):
            line, change, stretch = z[i, k], step[i, k], factor * scale[i]
            for j in range(len(line)):
                line[j] += stretch * change[j]
    z[LOG_PERIOD] += factor * step[LOG_PERIOD]
    for c in range(m, len(scale)):
        slot = FIRST_PARAMETER + c - m
        z[m, SCALARS, slot] += factor * step[m, SCALARS, slot] * scale[c]
    return size


def linearise(work: Work, z: Floats) -> None:
    evaluate(work, z, 1, 5)
    condense(work)


def correct(
    work: Work,
    close: Closing,
    z: Floats,
    normal: Floats,
    tolerance: float,
    patience: int,
    slides: bool = False,
    noise: float = STAGNANT_TOLERANCE,
    fill_maps: Callable[[Work, Floats], None] = linearise,
) -> tuple[int, float]:
    """Move z onto the branch, across `normal`. Returns the iterations, or 0, and the last step.

    Steps may fail to shrink during the first `patience` iterations, and below `noise`.
    This loop is not compiled:
    that would save a few microseconds, and compile the three kernels in it a second time.
    """
    previous, work.steps[:, -1, STRETCH] = math.inf, 0.0
    for iteration in range(1, patience + _MAX_ITERATIONS + 1):
        fill_maps(work, z)
        if slides:
            hold_points(work, z)
        if not close(work, normal):
            break
        if slides:
            release_points(work, z, normal)
        size = _apply(z, work.steps[0], work.scale)
        if slides:
            logs = work.steps[0, -1, STRETCH, : len(work.widths)]
            stretch(work.widths, z, logs * (_LONGEST_STEP / max(size, _LONGEST_STEP)))
        # Near a singular orbit, rounding keeps the steps from shrinking further.
        if size <= tolerance or 0.5 * previous < size < noise:
            return iteration, size
        if math.isnan(size) or (size > previous and iteration > patience):
            break
        previous = size
    return 0, math.inf
