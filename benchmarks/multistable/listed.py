"""An attractor that bifur lists, measured as the oracle measures its own."""

from dataclasses import dataclass

import numpy as np
from motions import SAME, Motion, are_close, are_same, measured
from oracle import FIRST, settle
from scipy.interpolate import CubicSpline

KINDS = {"equilibrium": "equilibrium", "cycle": "periodic"}
# As shares of the spread: the averages of a solved orbit and of a run that stays on it; and those
# of chaos or a torus and of a cycle in one of its windows.
STAYS, WINDOW = 0.05, 0.25
# And those of one orbit, if one of them is interpolated from a mesh.
INTERPOLATED = 3e-3


@dataclass
class Listed:
    """`own` is of the solved state or orbit, if any; `run` is of a run that starts there."""

    solution: object
    own: Motion | None
    run: Motion | None
    extremes: np.ndarray
    has_history: bool

    @property
    def kind(self):
        return KINDS.get(self.solution.kind, "aperiodic")

    @property
    def is_left(self):
        """Whether it was solved for, and yet a run from it settles elsewhere."""
        if self.own is None or self.run is None or self.run.kind == "unsettled":
            return False
        gap = abs(self.own.averages - self.run.averages).max()
        return gap > STAYS * self.own.spread + 0.01

    def fits(self, motion):
        """Whether it is this attractor, whatever kind it is said to be."""
        if self.own and motion.kind == self.kind:
            if self.own.is_exact:
                is_as_long = np.isclose(self.own.period, motion.period)
                return is_as_long and are_close(self.own, motion, INTERPOLATED)
            if are_close(self.own, motion, SAME):
                return True
        if self.is_left:
            return False
        if self.run and are_same(self.run, motion):
            return True
        if self.run and self.run.kind == "unsettled" and are_close(self.run, motion, STAYS):
            return True
        return not self.has_history and self.has_extremes_of(motion)

    def has_extremes_of(self, motion):
        return abs(self.extremes - motion.extremes).max() < WINDOW * motion.spread

    def resembles(self, motion):
        """As chaos or a torus does a cycle in one of its windows."""
        mine = self.own or self.run
        return self.fits(motion) or (mine is not None and are_close(mine, motion, WINDOW))


def path_of(solution, runs):
    """The states as a function of time, if they were solved for."""
    names = list(runs.case.equations)
    if solution.kind == "equilibrium" and not solution.approximate:
        return lambda times: np.tile([solution.state[x] for x in names], (len(times), 1))
    if solution.orbit is None or solution.approximate:
        return None
    nodes, rows = np.unique(solution.orbit.times, return_index=True)
    states = np.column_stack([solution.orbit.states[x][rows] for x in names])
    is_positive = (states > 0).all(axis=0) & runs.case.nonnegative
    spline = CubicSpline(nodes, np.log(states, out=states, where=is_positive))

    def path(times):
        z = spline(times % nodes[-1])
        return np.exp(z, out=z, where=is_positive)

    return path


def listed(solution, runs):
    names, path = list(runs.case.equations), path_of(solution, runs)
    start, own = np.array([solution.state[x] for x in names]), None
    if path:
        turns = max(8 * FIRST[runs.case.kind], 32 * (solution.period or 0) / runs.case.turn)
        x = path(runs.dt * np.arange(int(min(turns, 2**13)) * runs.samples))
        start, own = path(runs.past), measured(runs, x, KINDS[solution.kind], solution.period)
    run = settle(runs, runs.state(start), np.random.default_rng(0))
    ends = solution.minimum or solution.state, solution.maximum or solution.state
    extremes = runs.levels(np.array([[end[x] for x in names] for end in ends]))
    return Listed(solution, own, run, extremes, has_history=bool(path) or not runs.tau)
