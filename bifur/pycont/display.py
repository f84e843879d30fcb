"""Drawing a curve on pyplot's current axes, as PyCont does."""

import itertools
from typing import Any

import numpy as np
from matplotlib import pyplot

from bifur.errors import InputError
from bifur.plots import typeset
from bifur.pycont.points import Partial, Unsupported

_COLOURS = {"EP": "k", "LP": "r", "H": "b", "LC": "m"}


def draw(curve: Any, coords: Any, options: dict[str, Any]) -> None:
    if curve.sol is None:
        return
    for key in {"dirs", "origin", "domain"} & {key for key, value in options.items() if value}:
        raise Unsupported(f"display({key}=...)")
    coords = list(coords or (curve.freepars[0], (curve.freepars[1:] or curve.varslist)[0]))
    if len(coords) != 2:
        raise Unsupported("a display of other than two coordinates")
    stability, points = options.pop("stability", False), options.pop("points", True)
    if (figure := options.pop("figure", None)) is not None:
        pyplot.figure(None if figure == "new" else figure)
    place = options.pop("axes", None)
    axes = pyplot.subplot(*place) if isinstance(place, tuple) else place or pyplot.gca()
    if isinstance(axes, str):
        raise Unsupported("display(axes=...) by name")
    x, y = (_column(curve, name) for name in coords)
    is_stable = np.array(
        [p.labels[curve.kind].get("stab", "S") == "S" or not stability for p in curve.sol]
    )
    steps = is_stable[1:] | is_stable[:-1]
    for first, last in itertools.pairwise([0, *(np.flatnonzero(np.diff(steps)) + 1), len(steps)]):
        style: dict[str, Any] = {
            "color": _COLOURS[curve.kind],
            "linestyle": "-" if steps[first:last].all() else "--",
        }
        axes.plot(x[first : last + 1], y[first : last + 1], **style | options)
    for k, point in enumerate(curve.sol if points else []):
        for label, entry in point.labels.items():
            if "name" in entry:
                axes.plot(x[k], y[k], "o", markersize=4, color="r", gid=f"point {label}")
                axes.annotate(
                    entry["name"],
                    (x[k], y[k]),
                    (4, 4),
                    textcoords="offset points",
                    gid=f"label {label}",
                )
    axes.set(xlabel=typeset.symbol(coords[0]), ylabel=typeset.symbol(coords[1]))


def _column(curve: Any, name: str) -> np.ndarray:
    if curve.kind == "LC" and name in curve.varslist:
        name += "_max"
    if name not in curve.sol.coordnames and name in curve.parsdict:
        return np.full(len(curve.sol), curve.parsdict[name])
    return np.asarray(curve.sol[name])


class Plots(Partial):
    def _toggle(self, what: str, visible: str, bytype: Any) -> None:
        if visible not in ("on", "off"):
            raise InputError(f"expected 'on' or 'off', not {visible!r}")
        kinds = [bytype] if isinstance(bytype, str) else bytype
        for artist in pyplot.gcf().findobj(lambda artist: str(artist.get_gid()).startswith(what)):
            if kinds is None or str(artist.get_gid()).split()[-1] in kinds:
                artist.set_visible(visible == "on")

    def toggleLabels(self, visible: str = "on", bytype: Any = None) -> None:
        self._toggle("label", visible, bytype)

    def togglePoints(self, visible: str = "on", bytype: Any = None) -> None:
        self._toggle("point", visible, bytype)

    def toggleAll(self, visible: str = "on", bytype: Any = None) -> None:
        self.toggleLabels(visible, bytype)
        self.togglePoints(visible, bytype)
