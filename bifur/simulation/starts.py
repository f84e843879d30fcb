"""Where a run of a search begins: a state, and with delays its past."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.many import advance_each
from bifur.results.kinds import SELF_TIMED
from bifur.results.solutions import Solution
from bifur.simulation.integration import FOREVER, Integrator
from bifur.simulation.peaks import spread_rows
from bifur.simulation.segment import Segment
from bifur.simulation.targets import WINDOW_STEPS

# Of a turn: the moments at which a cycle is taken.
_MOMENTS = np.array([0.0, 0.5, 0.25, 0.75])
# A past has so many samples, over this many longest delays, since the delay may be what varies.
_SAMPLES, _DELAYS = 256, 1.25
# A wave in a past has up to so many half turns within the longest delay.
_MOST_HALF_TURNS = 24
_NOW = np.zeros(1)


class Start(NamedTuple):
    """Rows of kept variables, at times that rise to 0. A single row has always been so."""

    states: Floats
    times: Floats = _NOW

    @property
    def x(self) -> Floats:
        return np.asarray(self.states[-1])

    def with_states(self, states: Floats) -> "Start":
        return Start(states, self.times)

    def begin(self, integrator: Integrator, value: float) -> None:
        integrator.start(np.append(self.x, value))
        if integrator.history and len(self.times) > 1:
            integrator.history.join(self.times, self.states[:, integrator.moving])


def at_rest(x: Floats) -> Start:
    return Start(x[None])


def are_unexplained(integrator: Integrator, states: Floats, value: float, steps: int) -> Flags:
    """Whether the run from each state goes on for so many steps, with no target reached and no
    failure. It makes all of them in one call."""
    integrator.start(np.append(states[abs(states).sum(axis=1).argmax()], value))
    rows, run = integrator.coordinates(states.take(integrator.moving, 1)), integrator.run
    statuses, until = np.empty(len(rows), dtype=np.int64), FOREVER * integrator.time_scale
    advance_each(run, rows, run.clock.item(layout.STEP), until, steps, statuses)
    return np.asarray(statuses <= layout.AT_END)


def _times_of_past(system: System, value: float) -> Floats:
    longest = system.lags.lengths(value)[0].max() if system.lags else 0.0
    return np.linspace(-_DELAYS * longest, 0.0, _SAMPLES) if longest else _NOW


def with_wave(system: System, x: Floats, value: float, shares: Floats) -> Start:
    """A start whose past oscillates, if it has a past. Cycles of one delay often differ in their
    frequency alone. `shares`, from 0 to 1, set that and then each variable's phase."""
    times = _times_of_past(system, value)
    if len(times) == 1:
        return at_rest(x)
    angles = math.pi * _MOST_HALF_TURNS ** shares[0] * _DELAYS * times / times[0]
    waves = np.cos(angles[:, None] + math.tau * shares[1:])
    return Start(x * np.where(system.signed, waves, np.exp(waves)), times)


def starts_on(system: System, solution: Solution, segment: Segment | None = None) -> list[Start]:
    """Starts at a few moments of a solution. `segment` is that of a run on it, if it has no orbit.

    A driven one is taken at the start of a period only.
    """
    past, state = _times_of_past(system, solution.value), system.point(solution.state, 0.0)[:-1]
    period = None
    if solution.orbit:
        times, turns = solution.orbit.times, solution.identity.family.turns
        states = np.column_stack([solution.orbit.states[x] for x in system.names])
        moments, period = _MOMENTS * times[-1], times[-1]
        if solution.dynamics not in SELF_TIMED:
            moments = np.unique([*np.floor(_MOMENTS * turns), 1 % turns]) * period / turns
    elif segment:
        times, states = segment.times, segment.points[:, :-1]
        late = spread_rows(times[-WINDOW_STEPS:], len(_MOMENTS))[::-1]
        moments = times[segment.strobes[-len(_MOMENTS) :]] if len(segment.strobes) else late
    else:
        return [at_rest(state)]
    starts = [
        Start(np.column_stack([np.interp(t + past, times, x, period=period) for x in states.T]), past)
        for t in moments
    ]
    # The solution's own state lies in no deep dip, but it has no past.
    return [at_rest(state), *starts[1:]] if len(past) == 1 else starts
