"""`plot_cycles`: the named cycles of a curve, against time or in a phase plane."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.errors import InputError
from bifur.model import names
from bifur.plots import typeset
from bifur.pycont.display import POINT_STYLES
from bifur.pycont.partial import Unsupported
from bifur.pycont.plot_tree import Plots, as_text
from bifur.pycont.point_names import label_of
from bifur.pycont.points import listed
from bifur.pycont.pointsets import Pointset

# Of the distance between two rows of a stack: how far a cycle may swing from its own.
_STACKED_AMPLITUDE = 0.475


def draw(
    plot: Plots, own: Mapping[str, Pointset], coords: Sequence[str], cycles: Any,
    exclude: Any = None, figure: Any = None, axes: Any = None, normalized: bool = False,
    tlim: str | None = None, method: Any = None, color_method: str = "default", **style: Any,
) -> None:  # fmt: skip
    chosen = []
    for cycle in listed(cycles) or own:
        if not isinstance(cycle, str):
            chosen.append(cycle)
        elif cycle not in own:  # the curve may end elsewhere than PyCont's
            warnings.warn(names.unknown(cycle, own, "cycle"), stacklevel=3)
        elif cycle not in listed(exclude):
            chosen.append(own[cycle])
    kind, *count = listed(method) or ["highlight"]
    if kind not in ("highlight", "stack"):
        raise Unsupported(f"plot_cycles(method={method!r})")
    end = _turns(tlim) * (1.0 if normalized else max(np.ptp(c["t"]) for c in chosen or [{"t": 0}]))
    size = count[0] if count else max(len(chosen), 1)
    for page, first in enumerate(range(0, len(chosen), size)):
        group, parent = chosen[first : first + size], plot.select(*_place(figure, axes, page))
        figure, rows = parent.axes.figure, 1 - (0.5 + np.arange(len(group))) / size
        for cycle, row in zip(group, rows, strict=True):
            x, y = _columns(cycle, coords, normalized, end)
            if kind == "stack":
                y = row + _STACKED_AMPLITUDE * y / (size * abs(y).max() + TINY)
            (line,) = parent.axes.plot(x, y, label=as_text(cycle.name))
            if color_method == "bytype":
                line.set_color(POINT_STYLES.get(label_of(cycle.name), "k")[-1])
            line.set(**style)
            parent.add(cycle.name, cycle=[line])
        parent.axes.set(xlabel=typeset.symbol(coords[0]), ylabel=typeset.symbol(coords[1]))
        if coords[0] == "t":
            parent.axes.set(xlim=(0, end), xlabel="Period" if normalized else "t")
        if kind == "stack":
            parent.axes.set(ylim=(0, 1), ylabel="")
            parent.axes.set_yticks(rows, [as_text(cycle.name) for cycle in group])


def _turns(tlim: str | None) -> int:
    if not (match := re.fullmatch(r"([1-9]\d*)T", str(tlim or "1T"))):
        raise InputError(f"expected a number of periods, such as '5T', not {tlim!r}", ("tlim",))
    return int(match[1])


def _place(figure: Any, axes: Any, page: int) -> tuple[Any, Any]:
    """A stack may name several subplots. When those are used up, it goes on in new figures."""
    places = [axes]
    if isinstance(axes, tuple):
        places = [(*axes[:2], index) for index in listed(axes[2])]
    return (figure, places[page]) if page < len(places) else ("new", None)


def _columns(cycle: Pointset, coords: Sequence[str], normalized: bool, end: float) -> list[Floats]:
    x, y = (cycle[name] for name in coords)
    if coords[0] != "t":
        return [x, y]
    times = (x - x[0]) / (np.ptp(x) if normalized else 1.0)
    turns = np.arange(math.ceil(end / times[-1]))
    return [(times + turns[:, None] * times[-1]).ravel(), np.tile(y, len(turns))]
