"""Making and saving figures, and the look that they share."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bifur.errors import InputError
from bifur.files import PathLike, write_atomically

FORMATS = ("png", "pdf", "svg")
# Unless the user says what to show. More would be too low to read.
MAX_PANELS = 8
# Okabe and Ito's colours, without the yellow that fades on white; then three of Tol's.
COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000",
    "#882255", "#999933", "#332288",
)  # fmt: skip


def new_figure(size: tuple[float, float], *, on_screen: bool) -> Figure:
    """An empty figure. Only one for the screen goes to pyplot, which keeps it until closed."""
    if on_screen:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")
    return Figure(figsize=size, layout="constrained")


def given_axes(ax: Any) -> list[Axes]:
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not axes or not all(isinstance(entry, Axes) for entry in axes):
        raise InputError(f"expected Matplotlib axes, not {ax!r}", ("ax",))
    return axes


def tidy(axes: Axes, *, log_x: bool = False, log_y: bool = False) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    if log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    if log_y:
        axes.set_yscale("log", nonpositive="mask")


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, unlike {str(path)!r}")
    return suffix


def logarithmic_axes(log: bool | str) -> tuple[bool, bool]:
    """Whether `log` asks for a logarithmic x axis, and y axis."""
    if log not in (True, False, "x", "y", "xy", "none"):
        raise InputError(f"expected 'x', 'y', 'xy' or 'none', not {log!r}", ("log",))
    return log in (True, "x", "xy"), log in ("y", "xy")


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    # Journals refuse Type 3 fonts.
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "bifur"}):
        figure.savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


def save_figure(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        write_atomically(path, rendered(figure, format_of(path)))
    return figure


def add_legend(axes: Sequence[Axes], handles: Sequence[Any]) -> None:
    """Add a legend: beside the axes if they fill a figure that makes room, or else inside."""
    figure: Any = axes[0].get_figure(root=True)
    if figure.get_constrained_layout() and {*figure.axes} == {*axes} and not figure.legends:
        figure.legend(handles=handles, loc="outside right upper", fontsize=8, frameon=False)
    else:
        axes[0].legend(handles=handles, fontsize=7)
