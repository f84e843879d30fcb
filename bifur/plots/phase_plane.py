"""What only a model of two variables has: a flow in the plane, nullclines and separatrices."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifur.arrays import Floats
from bifur.model.specification import equation_trees, evaluate_in
from bifur.plots import typeset
from bifur.results.basin_record import BasinRecord

_GRID_POINTS = 241  # along each axis: enough for smooth nullclines
_NULLCLINE_COLOURS = ("#332288", "#AA3377")


def _scope(basins: BasinRecord, shown: list[str], grids: list[Floats]) -> dict[str, Any]:
    """All variables on the grid. One that follows from a conserved total is linear in the two."""
    basis = [np.ones(basins.labels.shape), *(basins.starts[name] for name in shown)]
    known = np.column_stack([column.ravel() for column in basis])
    scope = dict(zip(shown, grids, strict=True))
    for name in basins.starts.keys() - scope.keys():
        offset, *slopes = np.linalg.lstsq(known, basins.starts[name].ravel())[0]
        scope[name] = offset + slopes[0] * grids[0] + slopes[1] * grids[1]
    return scope


@np.errstate(all="ignore")
def draw_flow(basins: BasinRecord, axes: Axes, shown: list[str]) -> list[Any]:
    """Draw the flow and the nullclines. The grid keeps off the edges, where an axis may be one."""
    model, centres = basins.model, (np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS
    x, y = (low + (high - low) * centres for low, high in map(basins.ranges.__getitem__, shown))
    scope, trees = _scope(basins, shown, [*np.meshgrid(x, y)]), equation_trees(model)
    is_outside = np.any(
        [np.zeros((_GRID_POINTS, _GRID_POINTS)), *(scope[v] < 0 for v in model.nonnegative)], axis=0
    )
    rates = [
        np.ma.masked_invalid(np.where(is_outside, np.nan, evaluate_in(model, trees[name], scope)))
        for name in shown
    ]
    axes.streamplot(x, y, rates[0], rates[1], color="0.55", linewidth=0.5, arrowsize=0.7, zorder=2)
    handles = []
    for name, rate, colour in zip(shown, rates, _NULLCLINE_COLOURS, strict=True):
        if rate.min() < 0 < rate.max():
            axes.contour(x, y, rate, [0], colors=colour, linewidths=1.3, linestyles=":", zorder=3)
            label = f"\u200b{typeset.symbol(name)} nullcline"
            handles.append(Line2D([], [], color=colour, linestyle=":", label=label))
    return handles


def draw_separatrices(basins: BasinRecord, axes: Axes, shown: list[str]) -> list[Any]:
    handles = {}
    for orbit in basins.separatrices:
        is_edge = orbit.times[0] < 0
        handles[is_edge] = axes.plot(
            *(orbit.states[name] for name in shown), color="black", zorder=4,
            linewidth=1.5 if is_edge else 0.9, linestyle="-" if is_edge else "--",
            label="into a saddle, or a repelling cycle" if is_edge else "out of a saddle",
        )[0]  # fmt: skip
    return list(handles.values())
