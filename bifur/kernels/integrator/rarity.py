"""The model's rates where a population is too rare for floats.

The compiled model gets every such population as the same tiny number, which will do for a factor of
its own equation. A run has a tape if more depends on it: the ratios of populations that feed each
other, a quotient that is 0/0 without them, or a map's next state.
"""

import math

from bifur.arrays import Floats
from bifur.kernels.extended import play, raised, tidy, to_float
from bifur.kernels.integrator.layout import WAY, Run
from bifur.kernels.jit import inner, routine
from bifur.kernels.rates import LOWEST_LOG

# Logarithms. Above this one, a product of seven populations is still a float.
SHALLOW = -100.0
# With a tape no logarithm falls far below this, since the ratios would drown in its rounding.
BOTTOM = -1e7
# This one stands for exactly zero, as does all below the next.
EMPTY, ABOVE_EMPTY = 2 * BOTTOM, 1.5 * BOTTOM
# Below this one, a quotient that would be 0/0 ends a run, before the bottom can spoil it.
NEAR_THE_BOTTOM = 0.5 * BOTTOM


@inner
def has_tape(run: Run) -> bool:
    return len(run.tape.results) > 0


@inner
def set_population(run: Run, place: int, sign: float, z: float) -> None:
    """Fill one of the model's inputs from its logarithm."""
    is_empty = z < ABOVE_EMPTY and has_tape(run)
    run.inputs[place] = 0.0 if is_empty else sign * math.exp(max(z, LOWEST_LOG))
    run.depths[place] = z if z < SHALLOW and not is_empty else 0.0


@inner
def is_deep(run: Run) -> bool:
    """Whether the inputs need the tape."""
    if not has_tape(run):
        return False
    needs_it = False
    for place in run.watched:
        needs_it |= run.depths[place] != 0
    for i in range(len(run.sizes)):
        needs_it |= run.coordinates.signs[i] != 0 and run.inputs[run.watched[i]] == 0
    return needs_it


@routine
def evaluate_deep(run: Run) -> None:
    """Find g by the tape, at the inputs."""
    numbers = run.tape.numbers
    for place in range(run.tape.arguments):
        x, depth = run.inputs[place], run.depths[place]
        m, e = (math.copysign(1.0, x), depth) if depth else tidy(x, 0.0)
        numbers[place, 0], numbers[place, 1] = m, e
    play(run.tape, 0, run.tape.for_rates)


@routine
def times_own_power(run: Run, output: int, i: int, power: int) -> tuple[float, float]:
    """One of the tape's outputs, times this power of the variable i."""
    numbers, place, result = run.tape.numbers, run.watched[i], run.tape.results[output]
    if numbers[result, 0] == 0:
        return 0.0, 0.0
    m, e = raised(numbers[place, 0], numbers[place, 1], float(power))
    return m * numbers[result, 0], e + numbers[result, 1]


@inner
def logarithm(m: float, e: float) -> float:
    """Of a population; NaN if it is negative."""
    z = math.log(m) + e
    return EMPTY if m == 0 else BOTTOM if z < BOTTOM else z


@inner
def _lift(run: Run, i: int) -> float:
    """The rate that keeps a logarithm off the bottom, and is exactly 0 away from there."""
    return math.exp(BOTTOM - run.depths[run.watched[i]])


@inner
def _own_rate(run: Run, i: int) -> float:
    m, e = times_own_power(run, run.watched[i], i, run.coordinates.powers[i])
    return to_float(m, e)


@routine
def fill_deep_slope(run: Run, slope: Floats) -> None:
    evaluate_deep(run)
    for i in range(len(slope)):
        slope[i] = run.clock[WAY] * _own_rate(run, i) + _lift(run, i)


@routine
def fill_deep_jacobian(run: Run) -> None:
    """As `fill_rates` does, where the slope was last filled. An empty variable takes no part."""
    tape, coordinates, rates, size = run.tape, run.coordinates, run.rates, len(run.sizes)
    play(tape, tape.for_rates, len(tape.steps))
    for i in range(size):
        power = coordinates.powers[i]
        for c in range(size):
            rates[i, c] = 0.0
        if coordinates.signs[i] and run.inputs[run.watched[i]]:
            rates[i, i] = power * _own_rate(run, i) - run.clock[WAY] * _lift(run, i)
        elif power and not coordinates.signs[i]:
            m, e = times_own_power(run, run.watched[i], i, power - 1)
            rates[i, i] = power * to_float(m, e)
    for k in range(len(coordinates.entries)):
        r, c = coordinates.entries[k, 1], coordinates.entries[k, 2]
        if c == size or (coordinates.signs[r] and not run.inputs[run.watched[r]]):
            continue
        m, e = times_own_power(run, coordinates.entries[k, 0], r, coordinates.powers[r])
        if coordinates.signs[c]:
            m, e = m * tape.numbers[run.watched[c], 0], e + tape.numbers[run.watched[c], 1]
        rates[r, c] += to_float(m, e) if m else 0.0
