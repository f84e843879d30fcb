"""The figure of a one-parameter diagram."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bifur.errors import InputError
from bifur.model import checks
from bifur.plots import typeset
from bifur.plots.canvas import (
    MAX_PANELS,
    add_legend,
    given_axes,
    logarithmic_axes,
    new_figure,
    tidy,
)
from bifur.plots.claimed_values import claim_handles, draw_claims
from bifur.plots.orbit_dots import DOT_COLOURS, OTHER_DOTS
from bifur.plots.panel import STABLE, UNSTABLE, Panel, colours_of, marker_style
from bifur.plots.shares_panel import SharesPanel
from bifur.results.diagram_record import DiagramRecord, with_values
from bifur.studies.diagram.attractors.orbit_diagram import denser

_MAX_NAMED_BRANCHES = 12  # in the legend
# Ratios of a range's ends. Logarithms help a wide one if points crowd, and a very wide one mostly.
_WIDE_RATIO, _VERY_WIDE_RATIO = 30, 1000
# Of a linear axis: about the width of one label.
_CROWDED_END = 0.05
# A logarithmic axis is no help if so many points would lie in this last share of it.
_MANY_POINTS, _SQUEEZED_END = 3, 0.2


def plot_diagram(
    diagram: DiagramRecord,
    show: str | Sequence[str] | None = None,
    *,
    ax: Any = None,
    log: bool | str | None = None,
    on_screen: bool = False,
) -> Figure:
    axes = None if ax is None else given_axes(ax)
    texts = _chosen(diagram, show, len(axes) if axes else MAX_PANELS)
    has_shares = diagram.shares is not None and (not axes or len(axes) == len(texts) + 1)
    if axes and len(axes) != len(texts) and not has_shares:
        raise InputError(f"there are {len(texts)} things to show, but {len(axes)} axes", ("ax",))
    more = denser(diagram)
    panels: list[Panel | SharesPanel] = [Panel(diagram, text, more) for text in texts]
    if has_shares:
        panels.append(SharesPanel(diagram))
    log_x, log_y = _logarithmic(diagram, log)
    axes = axes or _own_axes(diagram, len(panels), on_screen)
    add_legend(axes, _legend_handles(diagram) + claim_handles(diagram))
    for panel, each in zip(panels, axes, strict=True):
        tidy(each, log_x=log_x, log_y=log_y)
        panel.draw(each)
        draw_claims(diagram, each)
        if each.xaxis.get_tick_params().get("labelbottom", True):
            each.set_xlabel(typeset.symbol(diagram.parameter))
    return axes[0].get_figure(root=True)  # type: ignore[return-value]


def _chosen(diagram: DiagramRecord, show: Any, room: int) -> list[str]:
    if show is None or (isinstance(show, Sequence) and not isinstance(show, str) and not show):
        return with_values((b.states for b in diagram.branches), diagram.model.variables)[:room]
    texts = show if isinstance(show, list | tuple) else [show]
    return [checks.checked(checks.text, text, "show") for text in texts]


def _logarithmic(diagram: DiagramRecord, log: bool | str | None) -> tuple[bool, bool]:
    low, high = diagram.range
    if log is None:
        return is_clearer_in_logarithms(diagram), False
    log_x, log_y = logarithmic_axes(log)
    if log_x and high <= 0:
        raise InputError(f"a logarithmic axis cannot show {low:g} to {high:g}", ("log",))
    return log_x, log_y


def is_clearer_in_logarithms(diagram: DiagramRecord) -> bool:
    low, high = diagram.range
    if low <= 0 or high < _WIDE_RATIO * low:
        return False
    crowded = [point for point in diagram.points if point.value < low + _CROWDED_END * (high - low)]
    squeezed = [p for p in diagram.points if p.value > high * (low / high) ** _SQUEEZED_END]
    return len(crowded) >= 2 or (high >= _VERY_WIDE_RATIO * low and len(squeezed) < _MANY_POINTS)


def _own_axes(diagram: DiagramRecord, count: int, on_screen: bool) -> list[Axes]:
    columns = 1 if count <= 4 else 2
    rows = math.ceil(count / columns)
    figure = new_figure((4.2 + 3.2 * columns, max(3.9, 0.7 + 1.9 * rows)), on_screen=on_screen)
    axes = list(figure.subplots(rows, columns, sharex=True, squeeze=False).T.ravel())
    if len(axes) > count:
        axes.pop().remove()
        axes[-1].xaxis.set_tick_params(labelbottom=True)
    title = textwrap.shorten(diagram.name, 70, placeholder="...") or diagram.name[:70]
    title = typeset.with_symbols(title, [n for n in diagram.model.parameters if len(n) > 1])
    axes[0].set_title(
        title + ("" if diagram.complete else " (incomplete)"), fontsize=10, loc="left"
    )
    return axes


def _legend_handles(diagram: DiagramRecord) -> list[Line2D]:
    handles = []
    lines = dict(colours_of(diagram))
    dots = {each.name: DOT_COLOURS.get(each.kind, OTHER_DOTS) for each in diagram.simulated}
    for named, style in (lines, {"linewidth": 2}), (dots, {"linestyle": "none", "marker": "."}):
        for name, colour in list(named.items())[:_MAX_NAMED_BRANCHES]:
            label = typeset.legend_label(name, diagram.model.variables)
            handles.append(Line2D([], [], color=colour, label=label, **style))
    handles.append(Line2D([], [], color="0.35", label="stable", **STABLE))
    handles.append(Line2D([], [], color="0.35", label="unstable", **UNSTABLE))
    kinds = dict.fromkeys(point.kind for point in diagram.points)
    return handles + [
        Line2D([], [], label=typeset.kind(kind), **marker_style(kind)) for kind in kinds
    ]
