"""Drawing a curve and its special points on pyplot's axes, as PyCont does."""

import itertools
from typing import Any

import numpy as np
from matplotlib.transforms import offset_copy

from bifur.arrays import Floats, equal_runs
from bifur.plots import typeset
from bifur.pycont.partial import Unsupported
from bifur.pycont.plot_tree import Node, as_text
from bifur.pycont.point_names import named
from bifur.pycont.points import Point
from bifur.pycont.pointsets import Pointset

_LINE_STYLES = {"S": "-", "U": "--", "N": "-."}
POINT_STYLES = {
    "P": "ok", "RG": "ok", "UZ": "^r", "SP": "*b", "B": "dr", "MX": "xr", "LP": "or", "LPC": "or",
    "BP": "og", "H": "ob", "NS": "ob", "PD": "og", "BT": "sy", "ZH": "sk", "CP": "sr", "GH": "sb",
    "DH": "sg",
}  # fmt: skip
# In points, from a marker to its name.
_NAME_OFFSET = 4


def draw(
    curve: Any, coords: Any, dirs: Any = None, origin: Any = None, figure: Any = None,
    axes: Any = None, stability: bool = False, domain: bool = False, init_display: bool = True,
    points: bool = True, **style: Any,
) -> None:  # fmt: skip
    coords = list(coords or (curve.freepars[0], curve.varslist[0]))
    if len(coords) != 2:
        raise Unsupported("a display of other than two coordinates")

    def columns(where: Pointset) -> list[Floats]:
        return [_column(curve, where, name, dirs or {}, origin or {}) for name in coords]

    parent, (x, y) = curve.plot.select(figure, axes), columns(curve.sol)
    target, lines = parent.axes, []
    line_styles = _line_styles(curve) if stability else ["-"] * (len(x) - 1)
    label = "_nolegend_" if stability else as_text(curve.name)
    for line_style, first, last in equal_runs(np.array(line_styles)):
        rows = slice(first, last + 1)
        lines += target.plot(x[rows], y[rows], curve.type.colour + line_style, label=label)
        lines[-1].set(**style)  # the script's style goes over ours
    node = parent.add(curve.name, curve=lines or target.plot(x, y), type=curve.kind)
    for name, kind, point in named(curve.sol if points else []):
        node[name] = _marked(target, name, POINT_STYLES[kind], *columns(Pointset([point])))
    target.set(xlabel=typeset.symbol(coords[0]), ylabel=typeset.symbol(coords[1]))


def _marked(axes: Any, name: str, style: str, x: Floats, y: Floats) -> Node:
    beside = offset_copy(axes.transData, axes.figure, _NAME_OFFSET, _NAME_OFFSET, units="points")
    return Node(
        point=axes.plot(x, y, style, markersize=4, label="_nolegend_"),
        text=axes.text(x[0], y[0], name, transform=beside, clip_on=True),
    )


def _line_styles(curve: Any) -> list[str]:
    """The style of each step. A bifurcation, or a start at one, says nothing of its steps."""

    def is_critical(point: Point) -> bool:
        return bool(point.labels.keys() & {*curve.type.points, "P"})

    return [
        _LINE_STYLES[(b if is_critical(a) else a).labels[curve.kind].get("stab", "S")]
        for a, b in itertools.pairwise(curve.sol)
    ]


def _column(curve: Any, points: Pointset, name: str, dirs: Any, origin: Any) -> Floats:
    if name in dirs:  # a projection
        offsets = points.coordarray.T - [origin.get(x, 0.0) for x in points.coordnames]
        return np.asarray(offsets @ np.asarray(dirs[name]))
    if curve.kind == "LC" and name in curve.varslist:
        name += "_max"
    is_fixed = name not in points.coordnames and name in curve.parsdict
    values = np.full(len(points), curve.parsdict[name]) if is_fixed else points[name]
    return np.asarray(values - origin.get(name, 0.0))
