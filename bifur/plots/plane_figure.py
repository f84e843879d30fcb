"""The figure of a two-parameter diagram."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from bifur.arrays import equal_runs
from bifur.errors import InputError
from bifur.model import names
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, add_legend, given_axes, logarithmic_axes, new_figure, tidy
from bifur.plots.labels import MAX_LABELS, Labels
from bifur.results.plane_record import PlaneCurve, PlaneRecord, Region
from bifur.studies.claims.plane_claims import claim_outlines
from bifur.studies.plane.frame import Frame

CURVE_COLOURS = {
    "transcritical": "#000000", "pitchfork": "#332288", "branch-point": "#555555",
    "saddle-node": "#0072B2", "hopf": "#D55E00", "cycle-fold": "#009E73",
    "period-doubling": "#882255", "torus": "#999933", "cycle-branch-point": "#CC79A7",
    "neimark-sacker": "#D55E00", "homoclinic": "#7B1FA2", "heteroclinic": "#8C510A",
}  # fmt: skip
_PERSISTENCE = {
    True: ("all species persist", "#A6DDCE"), False: ("some can die out", "#F0C7A6"),
    None: ("unknown, or in part", "white"),
}  # fmt: skip
_CLAIMS = ("#AA3377", "#117733", "#4477AA", "#997700", "#EE6677", "#222255")
# More would run the legend off the figure.
_MAX_NAMED_REGIONS = 16


def region_colours(plane: PlaneRecord) -> dict[tuple[str, ...], tuple[float, ...]]:
    """A colour for each set of attractors that fills a region. An empty set stays white."""
    kinds = sorted(
        {region.attractors for region in plane.regions} - {()}, key=lambda kind: (len(kind), kind)
    )
    hues = [to_rgb(colour) for colour in COLOURS if colour != "#000000"]
    tints = (
        tuple(1 - share * (1 - c) for c in hue)
        for share in itertools.cycle((0.35, 0.6, 0.18))
        for hue in hues
    )
    return {(): (1.0, 1.0, 1.0), **dict(zip(kinds, tints, strict=False))}


def pieces_of(curve: PlaneCurve) -> Iterator[tuple[slice, bool, bool]]:
    """Each stretch, whether it changes an attractor, and whether it is subcritical."""
    l1 = np.zeros(len(curve.attracts) + 1) if curve.l1 is None else np.sign(np.nan_to_num(curve.l1))
    kinds = curve.attracts + 2 * (l1[1:] + l1[:-1] > 0)
    for kind, first, last in equal_runs(kinds):
        yield slice(first, last + 1), bool(kind % 2), kind > 1


def plot_plane(
    plane: PlaneRecord, ax: Any, log: bool | str | None, on_screen: bool, show: Any = None
) -> Figure:
    if shown := np.ravel(show or []).tolist():
        names.resolve(
            ", ".join(map(str, shown)), ("attractors", "persistence"), "colouring of a plane"
        )
    frame = Frame(plane.ranges)
    logs = frame.is_log if log is None else np.array(logarithmic_axes(log))
    if (logs & (frame.ends[:, 0] <= 0)).any():
        raise InputError("a logarithmic axis needs a positive range", ("log",))
    axes = (
        new_figure((8.4, 5.0), on_screen=on_screen).add_subplot()
        if ax is None
        else given_axes(ax)[0]
    )
    tidy(axes, log_x=logs[0], log_y=logs[1])
    axes.spines[["top", "right"]].set_visible(True)
    if logs[1]:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    handles = (
        _draw_regions(plane, axes, shown == ["persistence"])
        + _draw_curves(plane, axes)
        + _draw_claims(plane, axes)
    )
    p, q = plane.parameters
    axes.set(
        xlim=plane.ranges[p],
        ylim=plane.ranges[q],
        xlabel=typeset.symbol(p),
        ylabel=typeset.symbol(q),
    )
    anchors = np.array([list(point.values.values()) for point in plane.points]).reshape(-1, 2)
    axes.plot(*anchors.T, "o", color="black", markerfacecolor="white", markersize=5, zorder=5)
    if 0 < len(anchors) <= MAX_LABELS:
        lines = [np.column_stack(list(curve.values.values())) for curve in plane.curves]
        Labels(axes, [point.label for point in plane.points], anchors, lines)
    figure: Any = axes.get_figure(root=True)
    if ax is None:
        title = typeset.with_symbols(
            textwrap.shorten(plane.name, 70), [n for n in plane.model.parameters if len(n) > 1]
        )
        axes.set_title(title + ("" if plane.complete else " (incomplete)"), fontsize=10, loc="left")
    add_legend([axes], handles)
    return figure


def _label(plane: PlaneRecord, text: str) -> str:
    lines = textwrap.wrap(text, 34, max_lines=4)
    return "\u200b" + "\n".join(typeset.with_symbols(line, plane.model.variables) for line in lines)


def _outline(region: Region) -> Path:
    """Holes must run the other way round."""

    def area(ring: np.ndarray) -> float:
        return float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1])

    rings = (
        ring if (area(ring) > 0) == (k == 0) else ring[::-1] for k, ring in enumerate(region.rings)
    )
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _draw_regions(plane: PlaneRecord, axes: Axes, by_persistence: bool) -> list[Any]:
    colours, handles = region_colours(plane), {}
    for region in plane.regions:
        style: dict[str, Any] = {
            "facecolor": colours[region.attractors],
            "edgecolor": "0.6",
            "hatch": "///" if region.in_part else "",
        }
        name = region.name
        if by_persistence:
            name, style["facecolor"] = _PERSISTENCE[region.persistent]
            style["hatch"] = ""
        axes.add_patch(PathPatch(_outline(region), linewidth=0, zorder=0, **style))
        handles[name] = Patch(label=_label(plane, name), linewidth=0.5, **style)
    return list(handles.values())[:_MAX_NAMED_REGIONS]


def _draw_curves(plane: PlaneRecord, axes: Axes) -> list[Any]:
    handles, faint = {}, []
    for curve in plane.curves:
        x, y = curve.values.values()
        for part, attracts, is_subcritical in pieces_of(curve):
            style: dict[str, Any] = {
                "color": CURVE_COLOURS[curve.kind],
                "linestyle": "--" if is_subcritical else "-",
            }
            axes.plot(
                x[part],
                y[part],
                linewidth=1.7 if attracts else 0.7,
                alpha=1 if attracts else 0.35,
                **style,
            )
            name = typeset.kind(curve.kind)
            if curve.kind == "hopf" or is_subcritical:
                name += f", {'sub' if is_subcritical else 'super'}critical"
            handles[name] = Line2D([], [], label=name, linewidth=1.7, **style)
            if not attracts:
                faint.append(
                    Line2D(
                        [],
                        [],
                        color="black",
                        linewidth=0.7,
                        alpha=0.35,
                        label="changes no attractor",
                    )
                )
    return [*handles.values(), *faint[:1]]


def _draw_claims(plane: PlaneRecord, axes: Axes) -> list[Any]:
    """The outline of each claim that does not simply agree."""
    handles = []
    differing = ((row, grid) for row, grid in claim_outlines(plane) if not row.agrees)
    for (row, grid), colour in zip(differing, itertools.cycle(_CLAIMS)):
        if grid and (grid.margins > 0).any() and (grid.margins < 0).any():
            axes.contour(*grid, [0], colors=colour, linewidths=1.6, linestyles=":", zorder=4)
            handles.append(
                Line2D([], [], color=colour, linestyle=":", label=_label(plane, row.name))
            )
    return handles
