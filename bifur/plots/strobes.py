"""A driven cycle as it is drawn: a line for each period or step that it takes."""

import numpy as np

from bifur.arrays import Floats
from bifur.plots.orbit_dots import Heights
from bifur.results.diagram_record import Branch

# Longer cycles are drawn only where they attract.
_MAX_UNSTABLE_TURNS = 8


def strobe_lines(branch: Branch, heights: Heights) -> list[Floats]:
    assert branch.orbits
    turns = branch.turns
    rows = np.empty((len(branch.values), turns))
    for row, orbit, value in zip(rows, branch.orbits, branch.values, strict=True):
        times = np.arange(turns) * orbit.times[-1] / turns
        row[:] = heights(
            {x: np.interp(times, orbit.times, v) for x, v in orbit.states.items()}, value
        )
    if turns > _MAX_UNSTABLE_TURNS:
        rows[np.convolve(branch.stable, [1, 1, 1], "full")[1:-1] == 0] = np.nan
    return list(rows.T)
