"""The eigenvalues and multipliers of the solutions at one value, in the complex plane."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifur.dynamics import dynamics_of
from bifur.errors import InputError
from bifur.model.model import Model
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, given_axes, new_figure, tidy
from bifur.results.solutions import Solution

_MARKERS = "osD^vP<>Xh"
# A greater multiplier would shrink the circle to a dot, so it is drawn at this distance.
_LARGEST_DRAWN = 3.0
_EDGE: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "zorder": 1}


def _draw(axes: Axes, model: Model, styled: Sequence[tuple[Solution, str, str]]) -> None:
    has_circle = styled[0][0].multipliers is not None
    for solution, colour, marker in styled:
        values = solution.eigenvalues[np.isfinite(solution.eigenvalues)]
        label = f"{solution.name}, {'stable' if solution.stable else 'unstable'}"
        if has_circle and (sizes := abs(values)).max() > _LARGEST_DRAWN:
            values = values / np.maximum(sizes / _LARGEST_DRAWN, 1.0)
            label += f" (up to {sizes.max():.3g}, drawn at {_LARGEST_DRAWN:g})"
        axes.plot(
            values.real, values.imag, marker, color=colour, markersize=5.5,
            markerfacecolor=colour if solution.stable else "none",
            label=typeset.legend_label(label, model.variables),
        )  # fmt: skip
    if has_circle:
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        axes.plot(turn.real, turn.imag, **_EDGE)
        axes.set_aspect("equal", adjustable="datalim")
    else:
        axes.axvline(0.0, **_EDGE)
    what = dynamics_of(model).notation.spectrum
    axes.set_title("Multipliers" if has_circle else what, fontsize=10)
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.legend(fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    axes.locator_params(nbins=6)
    tidy(axes)


def plot_roots(model: Model, solutions: Sequence[Solution], ax: Any, on_screen: bool) -> Figure:
    """Draw a panel of eigenvalues, and one of multipliers, as far as there are any."""
    styled = list(zip(solutions, itertools.cycle(COLOURS), itertools.cycle(_MARKERS)))
    with_eigenvalues = [entry for entry in styled if entry[0].multipliers is None]
    with_multipliers = [entry for entry in styled if entry[0].multipliers is not None]
    if not (panels := [panel for panel in (with_eigenvalues, with_multipliers) if panel]):
        raise InputError("there is no equilibrium or cycle at this value")
    if ax is None:
        figure = new_figure((1.0 + 3.6 * len(panels), 4.6), on_screen=on_screen)
        axes = list(figure.subplots(1, len(panels), squeeze=False)[0])
    else:
        axes = given_axes(ax)
    for each, panel in zip(axes, panels, strict=False):
        _draw(each, model, panel)
    return axes[0].get_figure(root=True)
