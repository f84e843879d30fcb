"""What has been drawn, as a tree: `plot.fig1.axes1.EQ1.LP1.text`.

A node holds its artists under `fig`, `axes`, `curve`, `cycle`, `point` or `text`.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bifur.errors import InputError
from bifur.plots import typeset
from bifur.pycont.point_names import label_of
from bifur.pycont.points import args, listed

_LINES = ("curve", "cycle", "point")


def _is_on(visible: str) -> bool:
    if visible not in ("on", "off"):
        raise InputError(f"expected 'on' or 'off', not {visible!r}")
    return visible == "on"


class Node(args):
    def __missing__(self, key: str) -> Any:
        curve, _, point = key.partition(":")
        if not point:
            raise KeyError(key)
        return self[curve][point]

    def _children(self) -> dict[str, "Node"]:
        return {name: node for name, node in self.items() if isinstance(node, Node)}

    def _below(self) -> Iterator[tuple[str, "Node"]]:
        for name, node in self._children().items():
            yield name, node
            yield from node._below()

    def _artists(self, *parts: str) -> list[Any]:
        return [artist for part in parts if part in self for artist in listed(self[part])]

    def _texts(self) -> set[str]:
        """The texts of its label and its legend."""
        legends = {line.get_label() for line in self._artists(*_LINES)}
        return legends | {text.get_text() for text in self._artists("text")}

    def _chosen(
        self, parts: tuple[str, ...], bylabel: Any = None, byname: Any = None, bytype: Any = None,
        bylegend: Any = None,
    ) -> Iterator[tuple[str, "Node"]]:  # fmt: skip
        """The nodes below with one of these parts, that match any of the choices."""
        texts = {*listed(bylabel), *listed(bylegend)}
        takes_all = all(choice is None for choice in (bylabel, byname, bytype, bylegend))
        for name, node in self._below():
            kind = node["type"] if "curve" in node else label_of(name)
            matches = name in listed(byname) or kind in (*listed(bytype), *listed(bylabel))
            if node.keys() & parts and (matches or texts & node._texts() or takes_all):
                yield name, node

    def get(self, objtype: str, *choices: Any, **named: Any) -> Any:
        chosen = self._chosen((objtype,), *choices, **named)
        return [(name, node[objtype]) for name, node in chosen]

    def fromLabel(self, label: str) -> "tuple[str, Node] | None":
        return next(((name, node) for name, node in self._below() if label in node._texts()), None)

    def _show(self, visible: str, *parts: str) -> None:
        for artist in self._artists(*parts):
            artist.set_visible(_is_on(visible))

    def _show_below(
        self, visible: str, parts: tuple[str, ...], *choices: Any, **named: Any
    ) -> None:
        _is_on(visible)
        for _, node in self._chosen(parts, *choices, **named):
            node._show(visible, *parts)

    def toggleLabel(self, visible: str = "on", refresh: bool = True) -> None:
        self._show(visible, "text")

    def togglePoint(self, visible: str = "on", refresh: bool = True) -> None:
        self._show(visible, "point")

    def toggleCycle(self, visible: str = "on", refresh: bool = True) -> None:
        self._show(visible, "cycle")

    def toggleCurve(self, visible: str = "on", refresh: bool = True) -> None:
        self._show(visible, "curve")
        self._show_below(visible, ("point", "text"))

    def toggleLabels(self, visible: str = "on", *choices: Any, **named: Any) -> None:
        self._show_below(visible, ("text",), *choices, **named)

    def togglePoints(self, visible: str = "on", *choices: Any, **named: Any) -> None:
        self._show_below(visible, ("point",), *choices, **named)

    def toggleCycles(self, visible: str = "on", *choices: Any, **named: Any) -> None:
        self._show_below(visible, ("cycle",), *choices, **named)

    def toggleAll(self, visible: str = "on", *choices: Any, **named: Any) -> None:
        self._show_below(visible, ("text", "point", "cycle"), *choices, **named)

    def toggleCurves(self, visible: str = "on", *choices: Any, **named: Any) -> None:
        for _, node in self._chosen(("curve",), *choices, **named):
            node.toggleCurve(visible)

    def setLabel(self, label: str, refresh: bool = True) -> None:
        for text in self._artists("text"):
            text.set_text(label)

    def setLegend(self, legend: str, refresh: bool = True) -> None:
        for line in self._artists("curve", "cycle"):
            line.set_label(legend)

    def setLabels(self, label: str, *choices: Any, **named: Any) -> None:
        for _, node in self._chosen(("text",), *choices, **named):
            node.setLabel(label)

    def setLegends(self, legend: str, *choices: Any, **named: Any) -> None:
        for _, node in self._chosen(("curve", "cycle"), *choices, **named):
            node.setLegend(legend)

    def refresh(self) -> None:
        """Draw again. As in PyCont, the figure becomes pyplot's current one."""
        for artist in self._artists("fig", "axes", *_LINES)[:1]:
            pyplot.figure(artist.figure)
        pyplot.draw_all()

    def _is_gone(self) -> bool:
        if "fig" in self:
            return not pyplot.fignum_exists(self.fig.number)
        if "axes" in self:
            return self.axes.figure is None or self.axes not in self.axes.figure.axes
        return not any(line.axes for line in self._artists(*_LINES))

    def clean(self) -> None:
        """Forget what has been closed or removed."""
        for name, node in self._children().items():
            if node._is_gone():
                del self[name]
            else:
                node.clean()

    def clear(self, refresh: bool = True) -> None:
        """Empty a figure or its axes, or take a curve's points away."""
        for artist in self._artists("fig", "axes"):
            artist.clear()
        self.deleteall()

    def clearall(self) -> None:
        for node in self._children().values():
            node.clear()

    def delete(self, refresh: bool = True) -> None:
        self.deleteall()
        for artist in self._artists("axes", "text", *_LINES):
            if artist.figure:
                artist.remove()
        for figure in self._artists("fig"):
            pyplot.close(figure)

    def deleteall(self) -> None:
        self.clean()
        for node in self._children().values():
            node.delete()
        self.clean()

    def _outline(self) -> Iterator[str]:
        for name, node in self._children().items():
            yield name
            yield from (f"    {line}" for line in node._outline())

    def __repr__(self) -> str:
        return "\n".join(self._outline()) or "Empty"

    def info(self) -> None:
        print(self)

    def add(self, name: str, **parts: Any) -> "Node":
        """Add a child and return it. A name that is taken gets a number."""
        self.clean()
        free = (f"{name}_{k}" if k else name for k in itertools.count())
        self[next(each for each in free if each not in self)] = node = Node(parts)
        return node

    def holding(self, part: str, artist: Any, name: Any) -> "Node":
        """The child for this figure or these axes."""
        if known := [node for node in self._children().values() if node[part] is artist]:
            return known[0]
        numbered = (f"{part}{k}" for k in itertools.count(1))
        name = name if isinstance(name, str) else next(n for n in numbered if n not in self)
        self[name] = node = Node({part: artist})
        return node


class Plots(Node):
    def select(self, figure: Any, axes: Any) -> Node:
        """Make these pyplot's current axes, and return their node."""
        self.clean()
        name = None if figure == "new" else figure
        if isinstance(axes, Axes):
            figure = axes.figure
        elif isinstance(figure, str):
            figure = self[figure].fig if figure in self else pyplot.figure()
        chosen: Figure = pyplot.gcf() if figure is None else pyplot.figure(figure)
        parent, name = self.holding("fig", chosen, name), axes
        if isinstance(axes, str):
            axes = parent[axes].axes if axes in parent else None
        elif isinstance(axes, tuple):
            axes = pyplot.subplot(*axes)
        pyplot.sca(axes or pyplot.gca())
        return parent.holding("axes", pyplot.gca(), name)


def as_text(name: str) -> str:
    return typeset.with_symbols(name, ())
