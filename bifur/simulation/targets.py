"""Known attractors in the form in which a run knows them: see `kernels/integrator/arrival.py`."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.kernels.integrator.layout import MOST_IN_A_NET
from bifur.results.kinds import SELF_TIMED, DynamicsKind
from bifur.results.solutions import Orbit, Solution
from bifur.simulation.peaks import spread_rows
from bifur.simulation.segment import Segment

# Of a variable's size, and of its swing: a run this near has arrived. That is well above the error
# of a chord across a step of a branch, and of extremes that are read off a run's steps.
_REACH_OF_SIZE, _REACH_OF_SWING = 5e-3, 0.04
# In reaches. A shape is known less well than its extremes, and so are the extremes of chaos.
ROUGHLY = 3
# In periods, which may be interpolated: a window that holds a whole turn.
_WHOLE_TURN = 1.1
# In so many steps a run shows the extent of a motion, and most runs reach what is known.
WINDOW_STEPS = 600


class Target(NamedTuple):
    """A known attractor, in the kept variables.

    low, high  its extremes
    reach      how near a run's own must come to those
    window     for how long the run is watched; 0 for a point
    net        rows of states all over it, each followed by its past values if there are delays
    radius     how near to some row the run must keep
    is_rough   whether it rests on simulation alone
    """

    low: Floats
    high: Floats
    reach: Floats
    window: float = 0.0
    net: Floats | None = None
    radius: Floats | None = None
    is_rough: bool = False

    def is_near(self, states: Floats) -> Flags:
        """Whether each of these rows is near the net."""
        assert self.net is not None and self.radius is not None
        size, is_near = states.shape[1], np.zeros(len(states), dtype=bool)
        for row in self.net[:, :size]:
            is_near |= (abs(states - row) < self.radius[:size]).all(axis=1)
        return is_near


def reach_of(system: System, low: Floats, high: Floats) -> Floats:
    """How near a run must come to an attractor with these extremes."""
    size = np.maximum(high, -low) + system.field.state_floor
    return np.asarray(_REACH_OF_SWING * (high - low) + _REACH_OF_SIZE * size)


def box_of(system: System, solution: Solution) -> Floats:
    """The least and the greatest values of its kept variables, in two rows."""
    tables = solution.minimum or solution.state, solution.maximum or solution.state
    return np.array([[table[x] for x in system.names] for table in tables])


def point_target(system: System, x: Floats) -> Target:
    return Target(x, x, reach_of(system, x, x))


def cycle_target(
    system: System, value: float, orbit: Orbit, box: Floats, period: float, kind: DynamicsKind
) -> Target:
    """A cycle with this box and period, and the shape of this orbit."""
    states = np.column_stack([orbit.states[x] for x in system.names])
    (low, high), least, swing = box, states.min(axis=0), np.ptp(states, axis=0)
    states = low + (high - low) * (states - least) / np.where(swing > 0, swing, 1.0)
    reach = reach_of(system, low, high)
    wide, radius = _with_past(system, value, orbit.times, states, ROUGHLY * reach, orbit.times[-1])
    if kind in SELF_TIMED:  # evenly along it, with two states in each radius if there is room
        lengths = np.append(0.0, (abs(np.diff(wide, axis=0)) / radius).max(axis=1).cumsum())
        count = min(math.ceil(2 * lengths[-1]) + 1, MOST_IN_A_NET)
        net = _interpolated(np.linspace(0, lengths[-1], count), lengths, wide)
        radius = radius * max(1.0, lengths[-1] / count)
    else:
        turns = max(round(period / system.base_period(value)), 1)
        net = _interpolated(np.arange(turns) * (orbit.times[-1] / turns), orbit.times, wide)
        net, radius = _thinned(net, radius)
    return Target(low, high, reach, _WHOLE_TURN * period, net, radius)


def solved_target(system: System, solution: Solution) -> Target:
    """An equilibrium, or a cycle that has an orbit."""
    box = box_of(system, solution)
    if solution.orbit is None:
        return point_target(system, box[0])
    period = solution.orbit.times[-1]
    return cycle_target(system, solution.value, solution.orbit, box, period, solution.dynamics)


def motion_target(system: System, solution: Solution, segment: Segment) -> Target:
    """An attractor that cannot be solved for, from a segment of a run on it."""
    states, times = segment.points[:, :-1], segment.times
    reach = reach_of(system, states.min(axis=0), states.max(axis=0))
    wide, radius = _with_past(system, solution.value, times, states, ROUGHLY * reach)
    rows = segment.strobes if len(segment.strobes) else slice(None)
    net, radius = _thinned(spread_rows(wide[rows], 10 * WINDOW_STEPS), radius)
    if solution.kind == "heteroclinic-cycle":  # no window would hold a turn
        return Target(states[0], states[0], 0 * reach, 0.0, net, radius, True)
    duration = times[-1] - times[0]
    window = max(duration * WINDOW_STEPS / len(times), _WHOLE_TURN * (solution.period or 0.0))
    parts = np.array_split(states, max(int(duration / window), 1))
    low, high = np.median([(part.min(axis=0), part.max(axis=0)) for part in parts], axis=0)
    return Target(low, high, ROUGHLY * reach, window, net, radius, True)


def widened(target: Target, other: Target) -> Target:
    """One target for two samples of the same motion."""
    assert target.net is not None and target.radius is not None and other.net is not None
    net, radius = _thinned(np.vstack([target.net, other.net]), target.radius)
    if not target.window:
        return target._replace(net=net, radius=radius)
    gaps = np.maximum(abs(target.low - other.low), abs(target.high - other.high))
    low, high = 0.5 * (target.low + other.low), 0.5 * (target.high + other.high)
    reach = np.maximum(target.reach, other.reach + 0.5 * gaps)
    return Target(low, high, reach, max(target.window, other.window), net, radius, True)


def _interpolated(wanted: Floats, given: Floats, rows: Floats) -> Floats:
    return np.column_stack([np.interp(wanted, given, column) for column in rows.T])


def _with_past(
    system: System, value: float, times: Floats, states: Floats, radius: Floats,
    period: float | None = None,
) -> tuple[Floats, Floats]:  # fmt: skip
    """The states and the radius, with a column for each past value of a model with delays."""
    if not (lags := system.lags):
        return states, radius
    pasts = [
        np.interp(times - delay, times, states[:, source], period=period)
        for delay, source in zip(lags.lengths(value)[0], lags.sources, strict=True)
    ]
    return np.column_stack([states, *pasts]), np.append(radius, radius[lags.sources])


def _thinned(states: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """One state from each cell of a grid, which is made coarser until a net has room for them."""
    mixers = np.random.default_rng(0).random(states.shape[1])  # so that each cell has one number
    while True:
        rows = np.unique(np.floor(2 * states / radius) @ mixers, return_index=True)[1]
        if len(rows) <= MOST_IN_A_NET:
            return states[np.sort(rows)], radius
        radius = math.sqrt(2) * radius
