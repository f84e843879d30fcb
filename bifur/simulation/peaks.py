"""The states of a motion at its maxima, or once a period: the `peaks` of a `Solution`."""

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.results.kinds import SELF_TIMED
from bifur.results.solutions import Solution
from bifur.simulation.segment import Segment
from bifur.tolerances import GOLDEN

# So many maxima are kept, of each of the first so many variables; or the states of so many periods.
_MAXIMA, _WITH_MAXIMA, _STROBES = 100, 8, 300
# Of a sample whose points are all compared with one another.
SAMPLE_SIZE = 200


def spread_rows(rows: np.ndarray, count: int) -> np.ndarray:
    """Pick at most so many rows. Unlike a stride, this misses no band of an attractor."""
    if len(rows) <= count:
        return rows
    return rows[np.unique((np.arange(count) * GOLDEN % 1 * len(rows)).astype(int))]


def maxima_of(
    times: Floats, states: Floats, most: int = _MAXIMA, count: int = _WITH_MAXIMA
) -> Floats:
    """Rows of a variable's index and the whole state, where that variable has a maximum. That is
    for the first `count` variables."""
    found = [np.empty((0, 1 + states.shape[1]))]
    for i, x in enumerate(states.T[:count]):
        k = spread_rows(1 + np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])), most)
        before, after = (times[k] - times[k - 1])[:, None], (times[k + 1] - times[k])[:, None]
        rise, fall = (states[k] - states[k - 1]) / before, (states[k + 1] - states[k]) / after
        bend = (fall - rise) / (before + after)
        slope = rise + bend * before
        shift = (-0.5 * slope / bend)[:, [i]]
        tops = states[k] + shift * (slope + shift * bend)
        # A parabola through a spike on steps of very different length overshoots.
        is_sound = abs(tops[:, i] - x[k]) < x[k] - np.minimum(x[k - 1], x[k + 1])
        found.append(np.insert(np.where(is_sound[:, None], tops, states[k]), 0, i, axis=1))
    return np.vstack(found)


def peaks_of(segment: Segment, states: Floats, first: int = 0) -> Floats:
    """The peaks of a segment from its row `first` on. `states` has all the model's variables."""
    if segment.turns is None:
        return maxima_of(segment.times[first:], states[first:])
    rows = segment.strobes[segment.strobes >= first]
    return _strobe_rows(states[rows] if len(rows) else states[first:])


def peaks_of_cycle(system: System, cycle: Solution) -> Floats:
    """The peaks of a cycle that has an orbit."""
    assert cycle.orbit
    times, states = cycle.orbit.times, np.column_stack(list(cycle.orbit.states.values()))
    if cycle.dynamics in SELF_TIMED:
        return maxima_of(np.append(times, times[-1] + times[1]), np.vstack([states, states[1]]))
    base = system.base_period(cycle.value)
    starts = np.arange(0.0, times[-1] - 0.5 * base, base)
    return _strobe_rows(np.column_stack([np.interp(starts, times, x) for x in states.T]))


def _strobe_rows(states: Floats) -> Floats:
    return np.insert(spread_rows(states, _STROBES), 0, 0.0, axis=1)
