"""A solution at times that it does not list, for an expression with past values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from bifur.arrays import Floats
from bifur.model.in_time import history_in
from bifur.model.model import Model
from bifur.results.simulation_record import Trajectory
from bifur.studies.simulate.trajectories import (
    DEFAULT_TOLERANCE,
    MAX_STEPS,
    begin_run,
    states_of,
)


def interpolated(
    times: Floats, states: Mapping[str, Any], wanted: Floats, is_closed: bool = False
) -> Mapping[str, Any]:
    """NaN outside the times, unless the orbit is closed."""
    if len(times) == 1:
        return states
    ends = "periodic" if is_closed else False
    return {
        x: CubicSpline(times, np.nan_to_num(values), extrapolate=ends)(wanted)
        for x, values in states.items()
    }


def states_of_run(model: Model, run: Trajectory, wanted: Floats) -> dict[str, Floats]:
    """A run's states at these times; before time 0, from its history."""
    states = _within_run(model, run, wanted.clip(0, run.times[-1]))
    for x, start in run.start.items():
        past = history_in(model, run.history[x])(wanted) if x in run.history else start
        states[x] = np.where(wanted < 0, past, states[x])
    return states


@np.errstate(all="ignore")
def _within_run(model: Model, run: Trajectory, wanted: Floats) -> dict[str, Floats]:
    """A run's points can be too far apart for a spline, so it is integrated again.

    Another tolerance, or chaos, makes the two differ. That difference is interpolated and added.
    """
    grid, end = np.union1d(run.times, wanted), run.times.item(-1)
    integrator = begin_run(model, run.start | run.history, end, "auto", DEFAULT_TOLERANCE)[0]
    segment = integrator.advance(end, MAX_STEPS, grid) if end else None
    if segment is None or not np.array_equal(segment.times, grid):
        return dict(interpolated(run.times, run.states, wanted))
    again, listed = states_of(integrator.system, segment), np.searchsorted(grid, run.times)
    differences = {x: run.states[x] - values[listed] for x, values in again.items()}
    added, rows = interpolated(run.times, differences, wanted), np.searchsorted(grid, wanted)
    return {x: values[rows] + added[x] for x, values in again.items()}
