"""The figure of basins; for a model of two variables, a whole phase portrait."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bifur.arrays import Floats
from bifur.dynamics import dynamics_named
from bifur.errors import InputError
from bifur.model import names
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, add_legend, given_axes, new_figure, tidy
from bifur.plots.phase_plane import draw_flow, draw_separatrices
from bifur.results.basin_record import ESCAPED, OUT_OF_BOUNDS, UNSETTLED, BasinRecord
from bifur.results.labels import labels_of
from bifur.results.solutions import Solution, state_text

# Of a colour: a basin is this pale, so that what is drawn on it shows.
_TINT = 0.35
OTHER_COLOURS = {ESCAPED: "0.72", UNSETTLED: "0.3", OUT_OF_BOUNDS: "white"}
OTHER_NAMES = {ESCAPED: "escapes", UNSETTLED: "does not settle"}
# Of a range: what lies on an edge of the box is drawn whole.
_MARGIN = 0.015
# In ranges: how wide the view may grow to hold the attractors.
_WIDEST = 5


def _axes_shown(basins: BasinRecord, show: Any) -> list[str]:
    varied = list(basins.ranges)
    if not show:
        return varied[:2]
    chosen = [names.resolve(x, varied, "variable with a range") for x in np.ravel(show).tolist()]
    if len(set(chosen)) != len(chosen) or len(chosen) != min(len(varied), 2):
        raise InputError(f"name {min(len(varied), 2)} of {', '.join(varied)}", ("show",))
    return chosen


def _view(basins: BasinRecord, name: str) -> tuple[float, float]:
    """A portrait keeps to its box, where the flow is drawn."""
    low, high = basins.ranges[name]
    ends = [low, high, *(t[name] for a in basins.attractors for t in (a.minimum, a.maximum) if t)]
    is_widened = not basins.is_planar and np.ptp(ends) <= _WIDEST * (high - low)
    return (min(ends), max(ends)) if is_widened else (low, high)


def plot_basins(basins: BasinRecord, show: Any, shaded: bool, ax: Any, on_screen: bool) -> Figure:
    shown, model = _axes_shown(basins, show), basins.model
    size = 7.8, 5.2 if len(shown) == 2 else 2.4
    axes = new_figure(size, on_screen=on_screen).add_subplot() if ax is None else given_axes(ax)[0]
    tidy(axes)
    hues = itertools.cycle(colour for colour in COLOURS if colour != "#000000")
    colours = dict(zip(range(len(basins.attractors)), hues, strict=False))
    handles = _shade(basins, axes, shown, colours) if shaded else []
    for k, text in enumerate(labels_of(basins.attractors)):
        style = _draw_attractor(basins.attractors[k], axes, shown, colours[k])
        if not shaded:
            handles.append(Line2D([], [], label=_label(basins, text), **style))
    handles += _draw_unstable(basins, axes, shown)
    if basins.is_planar:
        handles += draw_flow(basins, axes, shown) + draw_separatrices(basins, axes, shown)
    for name, limits in zip(shown, ("xlim", "ylim"), strict=False):
        low, high = _view(basins, name)
        axes.set(**{limits: (low - _MARGIN * (high - low), high + _MARGIN * (high - low))})
    axes.set_xlabel(typeset.symbol(shown[0]))
    if len(shown) == 2:
        axes.set_ylabel(typeset.symbol(shown[1]))
    else:
        axes.set(yticks=[], ylim=(-1, 1))
    figure: Any = axes.get_figure(root=True)
    if ax is None:
        held = f"; starts have {state_text(basins.start, 4)}" if basins.start else ""
        title = textwrap.shorten(basins.name + held, 70)
        if not basins.complete:
            title += " (incomplete)"
        axes.set_title(typeset.with_symbols(title, model.variables), fontsize=10, loc="left")
    add_legend([axes], handles)
    return figure


def _label(basins: BasinRecord, text: str) -> str:
    return "\u200b" + typeset.with_symbols(text, basins.model.variables)


def _shade(basins: BasinRecord, axes: Axes, shown: list[str], colours: dict[int, str]) -> list[Any]:
    is_grid = len(basins.ranges) <= 2
    tint = _TINT if is_grid else 2 * _TINT
    fills: dict[int, Any] = {
        k: tuple(1 - tint * (1 - c) for c in to_rgb(hue)) for k, hue in colours.items()
    }
    fills |= {label: to_rgb(colour) for label, colour in OTHER_COLOURS.items()}
    image = np.array([fills[k] for k in sorted(fills)])[basins.labels - OUT_OF_BOUNDS]
    if is_grid:
        is_turned = shown != list(basins.ranges)
        rows = image[None] if len(shown) == 1 else image if is_turned else image.swapaxes(0, 1)
        extent: Any = (*(end for x in shown for end in basins.ranges[x]), -1, 1)[:4]
        axes.imshow(rows, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    else:
        x, y = (basins.starts[name].ravel() for name in shown)
        axes.scatter(x, y, 5, image.reshape(-1, 3), linewidths=0, rasterized=True)
    shares = dict(enumerate(basins.fractions)) | {
        ESCAPED: basins.escaped,
        UNSETTLED: basins.unsettled,
    }
    texts = dict(enumerate(labels_of(basins.attractors))) | OTHER_NAMES
    return [
        Patch(facecolor=fills[k], label=_label(basins, f"{texts[k]}: {share:.1%}"))
        for k, share in shares.items()
        if share
    ]


def _places(states: Any, shown: Sequence[str]) -> list[Floats]:
    columns = [np.atleast_1d(states[name]) for name in shown]
    return columns if len(columns) == 2 else [columns[0], 0 * columns[0]]


def _draw_attractor(attractor: Solution, axes: Axes, shown: list[str], colour: str) -> dict:
    """Draw it, by its maxima if it rests on simulation. Returns the style."""
    style: dict[str, Any] = {"color": colour, "linestyle": "none", "marker": "o", "markersize": 8}
    states: Any = attractor.state
    if attractor.orbit and dynamics_named(attractor.dynamics).notation.path == "dots":
        states, style = (
            attractor.orbit.states,
            style | {"markeredgecolor": "black", "markersize": 6},
        )
    elif attractor.orbit:
        states, style = attractor.orbit.states, {"color": colour, "linewidth": 2.4}
    elif attractor.peaks is not None and len(attractor.peaks):
        states = dict(zip(attractor.state, attractor.peaks[:, 1:].T, strict=True))
        style |= {"markersize": 2.5, "markeredgecolor": "black", "markeredgewidth": 0.3}
    else:
        style["markeredgecolor"] = "black"
    axes.plot(*_places(states, shown), zorder=6, **style)
    return style


def _draw_unstable(basins: BasinRecord, axes: Axes, shown: list[str]) -> list[Any]:
    handles, reached = {}, [attractor.state for attractor in basins.attractors]
    for each in (s for s in basins.equilibria if not s.stable and s.state not in reached):
        is_saddle = each.exponents[-1] < 0 < each.exponents[0]
        style: dict[str, Any] = {
            "marker": "X" if is_saddle else "o", "linestyle": "none", "color": "black",
            "markerfacecolor": "white", "markersize": 7,
            "label": "saddle" if is_saddle else "other equilibrium",
        }  # fmt: skip
        handles[is_saddle] = axes.plot(*_places(each.state, shown), zorder=5, **style)[0]
    return list(handles.values())
