"""One step: Dormand and Prince's explicit pair 5(4), or Hairer and Wanner's stiff RODAS 4(3);
or a map's own; or Heun's, where a logarithm cannot follow its population.

Each puts the step's end and its error into `trial`.
"""

import math

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.kernels.extended import plus, to_float
from bifur.kernels.foreign import address_of, call
from bifur.kernels.integrator.layout import (
    DRAFTS,
    IS_FLOOD,
    IS_PLAIN,
    IS_STIFF,
    KEPT,
    LENGTH,
    NEXT_STOP,
    PERIOD,
    PHASE,
    TURNS,
    WAY,
    WHOSE,
    Run,
)
from bifur.kernels.integrator.past import read_past
from bifur.kernels.integrator.rarity import (
    NEAR_THE_BOTTOM,
    SHALLOW,
    evaluate_deep,
    fill_deep_jacobian,
    fill_deep_slope,
    is_deep,
    logarithm,
    set_population,
    times_own_power,
)
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.rates import factor_and_slope, fill_rates
from bifur.kernels.workspace import Vector
from bifur.tolerances import DIFFERENCE, ROUNDING


def _lower_triangle(*rows: list[float]) -> Floats:
    return np.array([row + [0.0] * (len(rows) - len(row)) for row in rows])


_EXPLICIT = _lower_triangle(
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_ARGUMENTS = _lower_triangle(
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _FIFTH,
    [*_FIFTH, 1.0],
)
_COUPLINGS = _lower_triangle(
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054],
)  # fmt: skip
_GAMMA = 0.25
_LEAST_SHALLOW = math.exp(SHALLOW)
# For each stage, its share of the step; and in RODAS, the weight of the derivative in time.
_EXPLICIT_TIMES = _EXPLICIT.sum(axis=1)
_STIFF_TIMES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
_DRIFTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
# From the stages to the terms of a record: the explicit method's last, and RODAS's two.
_EXPLICIT_DENSE = np.array(
    [-12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
     701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423]
)  # fmt: skip
_STIFF_DENSE = np.array([
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
     1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
     -6.594389125716872],
])  # fmt: skip


@inner
def _set_inputs(run: Run, z: Floats) -> None:
    unknowns, signs = run.coordinates.unknowns, run.coordinates.signs
    for i in range(len(z)):
        if signs[i]:
            set_population(run, unknowns[i], signs[i], z[i])
        else:
            run.inputs[unknowns[i]] = z[i]


@inner
def _evaluate(run: Run) -> None:
    call(run.function, (address_of(run.outputs, 0), address_of(run.inputs, 0), run.context))


@routine
def _fill_slope(run: Run, z: Floats, slope: Floats, ahead: float) -> None:
    """Evaluate dz/dt, at the time `ahead` of the start of the step."""
    unknowns, inputs, clock = run.coordinates.unknowns, run.inputs, run.clock
    if clock[PERIOD]:
        phase = clock[PHASE] + ahead / clock[PERIOD] + ROUNDING
        inputs[len(inputs) - 1] = min(phase, clock[NEXT_STOP] - ROUNDING)
    if len(run.lags):
        read_past(run, ahead)
    _set_inputs(run, z)
    _evaluate(run)
    if is_deep(run):
        fill_deep_slope(run, slope)
        return
    for i in range(len(z)):
        factor = factor_and_slope(inputs[unknowns[i]], run.coordinates.powers[i])[0]
        slope[i] = run.clock[WAY] * factor * run.outputs[unknowns[i]]


@routine
def has_lost_a_ratio(run: Run) -> bool:
    """Whether the equations are 0/0 without the populations that are near the bottom."""
    is_any_low = is_undefined = False
    for place in run.watched:
        if run.depths[place] < NEAR_THE_BOTTOM:
            run.inputs[place], is_any_low = 0.0, True
    if is_any_low:
        _evaluate(run)
        for i in range(len(run.sizes)):
            is_undefined |= math.isnan(run.outputs[run.watched[i]])
    return is_undefined


@routine
def fill_jacobian(run: Run) -> None:
    """Where the model was last evaluated."""
    if is_deep(run):
        fill_deep_jacobian(run)
    else:
        fill_rates(run.coordinates, run.inputs, run.outputs, run.rates)


@kernel
def linearise(run: Run, z: Vector) -> None:
    _fill_slope(run, z, run.slopes[0], 0.0)
    fill_jacobian(run)


@inner
def begin(run: Run, z: Floats) -> None:
    _fill_slope(run, z, run.slopes[0], 0.0)


@routine
def map_step(run: Run, z: Floats) -> None:
    """A population that turns negative has no logarithm, which shows as an infinite error.

    The step is that of the plain values, to the last digit, while those are far from underflow.
    """
    coordinates, images, exact = run.coordinates, run.trial[2], run.exact
    unknowns, signs = coordinates.unknowns, coordinates.signs
    run.inputs[len(run.inputs) - 1] = run.clock[TURNS]
    _set_inputs(run, z)
    for i in range(len(z)):
        if z[i] == exact[0, i] and z[i] > SHALLOW:
            run.inputs[unknowns[i]] = exact[1, i]
    _evaluate(run)
    needs_tape = is_deep(run)
    for i in range(len(z)):
        factor = factor_and_slope(run.inputs[unknowns[i]], _whole_power(run, i))[0]
        images[i] = factor * run.outputs[unknowns[i]]
        needs_tape |= signs[i] != 0 and abs(images[i]) < _LEAST_SHALLOW
    if needs_tape:
        evaluate_deep(run)
    for i in range(len(z)):
        m, e = images[i], 0.0
        if needs_tape:
            m, e = times_own_power(run, unknowns[i], i, _whole_power(run, i))
        image = logarithm(m, e) if signs[i] else to_float(m, e)
        run.trial[0, i], run.trial[1, i] = image, 0.0 * image
        if not run.clock[WHOSE]:
            exact[0, i], exact[1, i] = image, to_float(m, e)


@inner
def _whole_power(run: Run, i: int) -> int:
    """The power to which x is a factor of its equation."""
    return int(run.coordinates.powers[i] + (run.coordinates.signs[i] != 0))


@routine
def flood_step(run: Run, z: Floats, step: float) -> bool:
    """Try a very short step of Heun's method, in the plain values of the populations that others
    feed. Returns whether one of them is flooded.

    A logarithm leaps when an inflow reaches a class that is empty, or nearly so: at the start, or
    as a season opens. No step in logarithms is short enough for that.
    """
    slopes, trial, numbers, is_flooded = run.slopes, run.trial, run.tape.numbers, False
    halfway, exponents, inflows = slopes[2], slopes[3], slopes[4]
    for stage in range(2):
        _fill_slope(run, trial[2] if stage else z, slopes[stage], stage * step)
        evaluate_deep(run)
        for i in range(len(z)):
            if run.coordinates.powers[i] >= 0:
                if stage:
                    trial[1, i] = 0.5 * step * (slopes[1, i] - slopes[0, i])
                    trial[0, i] = trial[2, i] + trial[1, i]
                else:
                    trial[2, i] = z[i] + step * slopes[0, i]
                continue
            place = run.watched[i]
            g, f = times_own_power(run, place, i, 0)
            if stage:
                m, e = plus(halfway[i], exponents[i], 0.5 * step * g, f)
                trial[0, i] = logarithm(m, e)
                trial[1, i] = 0.5 * step * (to_float(g, f) - inflows[i]) / run.typical[i]
                trial[1, i] += 0.0 * trial[0, i]
                is_flooded |= trial[0, i] > z[i] + 1
            else:
                x, depth, inflows[i] = numbers[place, 0], numbers[place, 1], to_float(g, f)
                halfway[i], exponents[i] = plus(x, depth, 0.5 * step * g, f)
                m, e = plus(x, depth, step * g, f)
                trial[2, i] = logarithm(m, e)
    return is_flooded


@routine
def explicit_step(run: Run, z: Floats, step: float) -> float:
    """The first stage must be there. Returns about the step times the fastest rate."""
    slopes, trial = run.slopes, run.trial
    for stage in range(1, 7):
        argument = trial[0 if stage == 6 else 2]
        for i in range(len(z)):
            total = 0.0
            for k in range(stage):
                total += _EXPLICIT[stage, k] * slopes[k, i]
            argument[i] = z[i] + step * total
        _fill_slope(run, argument, slopes[stage], step * _EXPLICIT_TIMES[stage])
    change, gap = 0.0, TINY
    for i in range(len(z)):
        total = 0.0
        for k in range(7):
            total += _ERROR[k] * slopes[k, i]
        trial[1, i] = step * total
        change += abs(slopes[6, i] - slopes[5, i]) / run.sizes[i]
        gap += abs(trial[0, i] - trial[2, i]) / run.sizes[i]
    return step * change / gap


@inner
def _factorise(run: Run, step: float) -> float:
    """Factorise I / (γ step) - J in place. Returns about the fastest rate."""
    matrix, m, squared = run.rates, len(run.order), 0.0
    for r in range(m):
        for c in range(m):
            # A square root has no slope at zero. The step's error shows if that matters.
            matrix[r, c] = -run.clock[WAY] * matrix[r, c] if math.isfinite(matrix[r, c]) else 0.0
    for r in range(m):
        for c in range(m):
            squared = max(squared, abs(matrix[r, c] * matrix[c, r]))
        matrix[r, r] += 1 / (_GAMMA * step)
    for k in range(m):
        best = k
        for r in range(k + 1, m):
            best = r if abs(matrix[r, k]) > abs(matrix[best, k]) else best
        run.order[k] = best
        for c in range(m):
            matrix[k, c], matrix[best, c] = matrix[best, c], matrix[k, c]
        matrix[k, k] = 1 / matrix[k, k]
        for r in range(k + 1, m):
            factor = matrix[r, k] = matrix[r, k] * matrix[k, k]
            for c in range(k + 1, m if factor else 0):
                matrix[r, c] -= factor * matrix[k, c]
    return math.sqrt(squared)


@inner
def _substitute(run: Run, vector: Floats) -> None:
    matrix, m = run.rates, len(vector)
    for r in range(m):
        vector[r], vector[run.order[r]] = vector[run.order[r]], vector[r]
        for c in range(r):
            vector[r] -= matrix[r, c] * vector[c]
    for r in range(m - 1, -1, -1):
        for c in range(r + 1, m):
            vector[r] -= matrix[r, c] * vector[c]
        vector[r] *= matrix[r, r]


@routine
def stiff_step(run: Run, z: Floats, step: float) -> float:
    """Try one step of RODAS. Returns about the step times the fastest rate."""
    slopes, trial, fastest, drift = run.slopes, run.trial, 0.0, run.trial[3]
    is_timed = run.clock[PERIOD] + len(run.lags) > 0
    if is_timed:
        _fill_slope(run, z, drift, DIFFERENCE * step)
    for stage in range(6):
        for i in range(len(z)):
            total = z[i]
            for k in range(stage):
                total += _ARGUMENTS[stage, k] * slopes[k, i]
            trial[2, i] = total
        _fill_slope(run, trial[2], slopes[stage], step * _STIFF_TIMES[stage])
        if stage == 0:
            fill_jacobian(run)
            fastest = _factorise(run, step)
        for i in range(len(z)):
            if is_timed:
                drift[i] = drift[i] if stage else (drift[i] - slopes[0, i]) / DIFFERENCE
                slopes[stage, i] += _DRIFTS[stage] * drift[i]
            for k in range(stage):
                slopes[stage, i] += _COUPLINGS[stage, k] / step * slopes[k, i]
        _substitute(run, slopes[stage])
    for i in range(len(z)):
        trial[0, i], trial[1, i] = trial[2, i] + slopes[5, i], slopes[5, i]
    return step * fastest


@inner
def draft_record(run: Run, z: Floats, step: float) -> None:
    """Draft the dense output of the step just tried.

    If it replaces a draft, `trial[2]` gets the end's change.
    """
    clock, slopes, kept = run.clock, run.slopes, int(run.clock[KEPT])
    run.knots[kept, LENGTH], run.knots[kept, IS_PLAIN] = step, 0.0
    for i in range(len(z)):
        c, rise = run.records[kept, int(clock[WHOSE]), i], run.trial[0, i] - z[i]
        run.trial[2, i] = rise - c[1] if clock[DRAFTS] else 0.0
        c[0], c[1], c[2], c[3], c[4] = z[i], rise, 0.0, 0.0, 0.0
        if clock[IS_FLOOD]:
            continue
        if clock[IS_STIFF]:
            for k in range(5):
                c[2] += _STIFF_DENSE[0, k] * slopes[k, i]
                c[3] += _STIFF_DENSE[1, k] * slopes[k, i]
        else:
            c[2] = step * slopes[0, i] - rise
            c[3] = rise - step * slopes[6, i] - c[2]
            for k in range(7):
                c[4] += step * _EXPLICIT_DENSE[k] * slopes[k, i]
    clock[DRAFTS] = 1.0
