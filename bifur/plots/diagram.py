"""The figure of a one-parameter diagram."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import evaluate_in, parse_in
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, given_axes, new_figure, tidy
from bifur.plots.claims import claim_handles, draw_claims
from bifur.plots.labels import Labels
from bifur.results.records import Branch, DiagramRecord
from bifur.results.stops import Stop

MAX_PANELS = 8
_MAX_NAMED_BRANCHES = 12
_MAX_LABELS = 60
_STABLE: dict[str, Any] = {"linestyle": "-", "linewidth": 2.0, "zorder": 3}
# White gaps, or two dashed lines on top of each other would look like a solid one.
_UNSTABLE: dict[str, Any] = {"dashes": (4, 2.5), "gapcolor": "white", "linewidth": 1.1, "zorder": 2}
MARKERS = {
    "transcritical": ("s", "white"),
    "pitchfork": ("^", "white"),
    "branch-point": ("D", "white"),
    "saddle-node": ("o", "white"),
    "hopf": ("o", "black"),
}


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
    if axes and len(axes) != len(texts):
        raise InputError(f"there are {len(texts)} things to show, but {len(axes)} axes", ("ax",))
    panels = [_Panel(diagram, text) for text in texts]
    log_x, log_y = _logarithmic(diagram, log)
    handles = _legend_handles(diagram) + claim_handles(diagram)
    if axes is None:
        figure, axes = _own_axes(diagram, len(panels), handles, on_screen)
    else:
        axes[0].legend(handles=handles, fontsize=7, frameon=False)
        figure = axes[0].get_figure(root=True)  # type: ignore[assignment]
    for panel, each in zip(panels, axes, strict=True):
        tidy(each, log_x=log_x, log_y=log_y)
        panel.draw(each)
        draw_claims(diagram, each)
        if ax is not None or each.xaxis.get_tick_params().get("labelbottom", True):
            each.set_xlabel(typeset.symbol(diagram.parameter))
    return figure


def _chosen(diagram: DiagramRecord, show: Any, room: int) -> list[str]:
    if show is None or (isinstance(show, Sequence) and not isinstance(show, str) and not show):
        return list(diagram.model.variables[:room])
    texts = show if isinstance(show, list | tuple) else [show]
    return [checks.checked(checks.text, text, "show") for text in texts]


def _logarithmic(diagram: DiagramRecord, log: bool | str | None) -> tuple[bool, bool]:
    low, high = diagram.range
    if log is None:
        return _is_clearer_in_logarithms(diagram), False
    if log not in (True, False, "x", "y", "xy", "none"):
        raise InputError(f"expected 'x', 'y', 'xy' or 'none', not {log!r}", ("log",))
    if log in (True, "x", "xy") and high <= 0:
        raise InputError(f"a logarithmic axis cannot show {low:g} to {high:g}", ("log",))
    return log in (True, "x", "xy"), log in ("y", "xy")


def _is_clearer_in_logarithms(diagram: DiagramRecord) -> bool:
    low, high = diagram.range
    if low <= 0 or high < 30 * low:
        return False
    crowded = [point for point in diagram.points if point.value < low + 0.05 * (high - low)]
    return len(crowded) >= 2 or high >= 1000 * low


def _own_axes(
    diagram: DiagramRecord, count: int, handles: list[Line2D], on_screen: bool
) -> tuple[Figure, list[Axes]]:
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
    figure.legend(handles=handles, loc="outside right upper", fontsize=8, frameon=False)
    return figure, axes


def _marker_style(kind: str) -> dict[str, Any]:
    marker, fill = MARKERS.get(kind, ("*", "white"))
    return {
        "marker": marker, "markerfacecolor": fill, "markeredgecolor": "black", "markersize": 5.5,
        "markeredgewidth": 0.9, "linestyle": "none",
    }  # fmt: skip


def _legend_handles(diagram: DiagramRecord) -> list[Line2D]:
    handles = []
    named = diagram.branches if len(diagram.branches) <= _MAX_NAMED_BRANCHES else []
    for branch, colour in zip(named, itertools.cycle(COLOURS)):
        name = typeset.with_symbols(branch.name, diagram.model.variables)
        # Matplotlib leaves out a label that begins with an underscore.
        handles.append(Line2D([], [], color=colour, linewidth=2, label=f"\u200b{name}"))
    handles.append(Line2D([], [], color="0.35", label="stable", **_STABLE))
    handles.append(Line2D([], [], color="0.35", label="unstable", **_UNSTABLE))
    kinds = dict.fromkeys(point.kind for point in diagram.points)
    return handles + [
        Line2D([], [], label=kind.replace("hopf", "Hopf"), **_marker_style(kind)) for kind in kinds
    ]


def _stretches(branch: Branch) -> Iterator[tuple[slice, bool]]:
    """A special point is not stable itself, but it ends the stable stretch beside it."""
    steps = branch.stable[1:] | branch.stable[:-1]
    edges = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
    for first, last in itertools.pairwise(edges):
        if last > first:
            yield slice(first, last + 1), bool(steps[first])


class _Panel:
    """One expression, along every branch."""

    def __init__(self, diagram: DiagramRecord, text: str) -> None:
        self.diagram, self.text = diagram, text
        self.tree = checks.checked(lambda text: parse_in(diagram.model, text), text, "show")

    def heights(self, states: Mapping[str, Any], values: Any) -> Floats:
        scope = {**states, self.diagram.parameter: values}
        heights = evaluate_in(self.diagram.model, self.tree, scope) + np.zeros_like(values)
        return np.where(np.isfinite(heights), heights, np.nan)

    def draw(self, axes: Axes) -> None:
        diagram, model = self.diagram, self.diagram.model
        curves = []
        for branch, colour in zip(diagram.branches, itertools.cycle(COLOURS)):
            curves.append(
                np.column_stack([branch.values, self.heights(branch.states, branch.values)])
            )
            for part, is_stable in _stretches(branch):
                axes.plot(
                    *curves[-1][part].T, color=colour, **(_STABLE if is_stable else _UNSTABLE)
                )
        anchors = np.array([(p.value, self.heights(p.state, p.value)) for p in diagram.points])
        anchors = anchors.reshape(-1, 2)
        for point, anchor in zip(diagram.points, anchors, strict=True):
            axes.plot(*anchor, zorder=5, **_marker_style(point.kind))
        self._set_limits(axes, curves, anchors[:, 1])
        names = [*model.variables, *model.parameters, *model.definitions]
        axes.set_ylabel(typeset.expression(self.text, names))
        shown = np.isfinite(anchors[:, 1]) & ((anchors[:, 1] > 0) | (axes.get_yscale() != "log"))
        if 0 < shown.sum() <= _MAX_LABELS:
            labels = [point.label for point in itertools.compress(diagram.points, shown)]
            Labels(axes, labels, anchors[shown], curves)

    def _set_limits(self, axes: Axes, curves: list[Floats], marked: Floats) -> None:
        low, high = self.diagram.range
        if axes.get_xscale() == "log" and low <= 0:
            low = 0.5 * min([1e-3 * high, *(p.value for p in self.diagram.points if p.value > 0)])
        axes.set_xlim(low, high)
        axes.margins(y=0.1)
        pairs = zip(self.diagram.branches, curves, strict=True)
        heights = np.concatenate([marked, *(_without_tails(b, c, high - low) for b, c in pairs)])
        heights = heights[np.isfinite(heights)]
        if axes.get_yscale() == "linear" and len(heights) and np.ptp(heights) > 0:
            margin = max(0.1 * np.ptp(heights), 1e-9 * np.abs(heights).max())
            axes.set_ylim(heights.min() - margin, heights.max() + margin)


def _without_tails(branch: Branch, curve: Floats, width: float) -> Floats:
    """An asymptote would flatten everything else."""
    keep = np.ones(len(curve), dtype=bool)
    for end, step in zip(branch.ends, (1, -1), strict=True):
        if end is Stop.UNBOUNDED:
            values = branch.values[::step]
            keep[::step] &= np.maximum.accumulate(np.abs(values - values[0])) > 0.02 * width
    return curve[keep, 1]
