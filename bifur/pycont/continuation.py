"""`ContClass`: a generator's curves, by name."""

from collections.abc import Mapping
from typing import Any

from bifur.errors import InputError
from bifur.model import names
from bifur.model.formats.pydstool import entries_of
from bifur.model.specification import declared_names
from bifur.pycont.curves import Curve
from bifur.pycont.generators import ODESystem
from bifur.pycont.partial import Partial
from bifur.pycont.plot_tree import Plots
from bifur.pycont.points import Point, listed


class ContClass(Partial):
    def __init__(self, model: ODESystem) -> None:
        if not isinstance(model, ODESystem):
            raise InputError(
                f"ContClass needs a generator of bifur.pycont, not {type(model).__name__}"
            )
        self.gensys = self.model = model
        self.curves: dict[str, Curve] = {}
        self.plot = Plots()

    def __getitem__(self, name: str) -> Curve:
        return self.curves[names.resolve(name, self.curves, "curve")]

    def __contains__(self, name: str) -> bool:
        return name in self.curves

    def newCurve(self, initargs: Any) -> None:
        given = entries_of(initargs, "the curve")
        if not {"name", "type"} <= given.keys():
            raise InputError("a curve needs a name and a type")
        if given["name"] in self.curves and not given.get("force"):
            raise InputError(
                f"there is a curve {given['name']!r} already; pass force=True to replace it"
            )
        start = self.start_from(given.get("initpoint"))
        self.curves[given["name"]] = Curve(self.gensys, self.plot, given, start)

    def delCurve(self, name: str) -> None:
        del self.curves[self[name].name]

    __delitem__ = delCurve

    def start_from(self, initpoint: Any) -> Mapping[str, float]:
        if isinstance(initpoint, str):
            name, _, label = initpoint.partition(":")
            if (point := self[name].getSpecialPoint(label)) is None:
                raise InputError(f"the curve {name!r} has no point {label!r}", ("initpoint",))
            return Point(self[name].parsdict | point, point.labels)
        if isinstance(initpoint, Point) and initpoint.labels:
            return initpoint
        model, start = self.gensys.model, entries_of(initpoint or {}, "initpoint")
        known = declared_names(model)
        return {names.resolve(name, known, "name in initpoint"): start[name] for name in start}

    def update(self, options: Any) -> None:
        for curve in self.curves.values():
            curve.update(options)

    def display(self, coords: Any = None, curves: Any = None, **options: Any) -> None:
        self.plot.select(options.pop("figure", None), options.pop("axes", None))
        for name in listed(curves) or self.curves:
            self[name].display(coords, **options)

    def computeEigen(self) -> None:
        """Do nothing: eigenvalues are always kept."""

    def info(self) -> None:
        for curve in self.curves.values():
            curve.info()
