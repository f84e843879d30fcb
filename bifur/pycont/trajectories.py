"""A computed orbit, as a function of time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model.checks import MAX_ROWS
from bifur.pycont.partial import Partial
from bifur.pycont.points import listed
from bifur.pycont.pointsets import Pointset


class Trajectory(Partial):
    def __init__(self, name: str, times: Floats, columns: Mapping[str, Floats]) -> None:
        self.name, self.times, self.columns = name, times, columns
        self.coordnames, self.dimension = sorted(columns), len(columns)
        self.indepdomain = times[[0, -1]].tolist()
        self._spline = CubicSpline(times, np.array(list(columns.values())), axis=1)

    def __call__(self, time: Any, coords: Any = None) -> Any:
        times, (first, last) = np.atleast_1d(np.asarray(time, dtype=float)), self.indepdomain
        if times.min() < first or times.max() > last:
            raise InputError(f"the trajectory runs from t = {first:g} to {last:g}")
        points = Pointset(dict(zip(self.columns, self._spline(times), strict=True)), times)
        points = points[listed(coords) or self.coordnames]
        return points if np.ndim(time) else points[0]

    def sample(
        self,
        coords: Any = None,
        dt: float | None = None,
        tlo: float | None = None,
        thi: float | None = None,
        precise: bool = False,
    ) -> Pointset:
        low, high = self.times[0] if tlo is None else tlo, self.times[-1] if thi is None else thi
        if dt is None:
            times = self.times[(low <= self.times) & (self.times <= high)]
        elif not 0 <= (high - low) / (dt or math.nan) <= MAX_ROWS:
            raise InputError(
                f"expected a positive step that gives at most {MAX_ROWS:,} points", ("dt",)
            )
        else:
            times = np.append(np.arange(low, high - 0.5 * dt, dt), high)
        return self(times, coords)


def findApproxPeriod(
    traj: Trajectory, t0: float, t1_guess: float | None = None, T_guess: float | None = None,
    coordname: str | None = None, ttol: float = 1e-5, rtol: float = 1e-2, guess_tol: float = 0.1,
) -> float:  # fmt: skip
    """The time, within `guess_tol` of the guess, after which the orbit is back where it was."""
    guess = T_guess if t1_guess is None else t1_guess - t0
    if guess is None or not guess > 0:
        raise InputError("give a positive T_guess, or a t1_guess after t0")
    start, name = traj(t0), coordname or traj.coordnames[0]

    def gap(period: float) -> float:
        return float(traj(t0 + period)[name] - start[name])

    low, high = guess * (1 - guess_tol), guess * (1 + guess_tol)
    if gap(low) * gap(high) > 0:
        raise InputError(f"{name} does not come back after a time between {low:g} and {high:g}")
    period = float(brentq(gap, low, high, xtol=ttol))
    if not np.allclose(traj(t0 + period), start, rtol=rtol, atol=0):
        raise InputError(f"{name} comes back after {period:g}, but the other variables do not")
    return period
