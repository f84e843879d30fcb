"""`ContClass` and its curves. The step options set how far a curve goes, not how it is stepped."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bifur.errors import InputError
from bifur.model import names
from bifur.model.formats.pydstool import entries_of
from bifur.model.specification import parameter_named
from bifur.pycont import display
from bifur.pycont.generators import ODESystem, unconfined
from bifur.pycont.native_paths import Path, cycle_path, equilibrium_path, locus_path
from bifur.pycont.points import Partial, Point, Pointset, Unsupported, args

_KNOWN_POINTS = {
    "EP": ("BP", "LP", "H"), "LP": ("BT", "ZH", "CP"), "H": ("BT", "ZH", "GH", "DH"),
    "LC": ("LPC", "PD", "NS", "BP"),
}  # fmt: skip
_DEFAULTS = {
    "MaxNumPoints": 300, "MaxStepSize": 0.1, "StepSize": 0.01, "LocBifPoints": [],
    "StopAtPoints": [], "verbosity": 1, "initpoint": None, "initdirec": None,
}  # fmt: skip
# The native engine chooses these by itself, and is at least as accurate.
_NEEDLESS = (
    "MinStepSize MaxCorrIters MaxTestIters VarTol FuncTol TestTol Corrector ClosedCurve SaveEigen "
    "SaveJacobian UseAuto NumCollocation NumIntervals AdaptMesh NumSPOut DiagVerbosity "
    "SolutionMeasures description force name type freepars"
)
# Steps are taken to grow by this factor, up to MaxStepSize. The cap keeps the power finite.
_GROWTH, _MAX_GROWTHS = 1.2, 400
# Of the largest change. A coordinate that moves less is constant, and its sign is noise.
_UNCHANGED = 1e-8
# The model is unconfined here, so a curve along a wall lies on either side of it by rounding.
_WALL_SLACK = 1e-9
# Each call computes the path anew, and finds a point again only as exactly as it is located.
_SAME_POINT: dict[str, Any] = {"rtol": 1e-6, "atol": 1e-9}


class Curve(Partial):
    def __init__(self, owner: "ContClass", given: Mapping[str, Any]) -> None:
        self.name, self.curvetype, self.options = given["name"], given["type"], args(_DEFAULTS)
        if self.curvetype not in ("EP-C", "LP-C", "H-C1", "H-C2", "LC-C"):
            raise Unsupported(f"curves of type {self.curvetype!r}")
        self.kind = self.curvetype.partition("-")[0]
        self.sol: Pointset | None = None
        self.update(given)
        self.confined = model = owner.gensys.model
        self.freepars = [parameter_named(model, name) for name in given.get("freepars", [])]
        if len(set(self.freepars)) != (wanted := 2 if self.kind in ("LP", "H") else 1):
            raise InputError(f"{self.curvetype} needs {wanted} freepars", ("freepars",))
        start = owner.start_from(self.options.initpoint)
        self.at_branch_point = "BP" in getattr(start, "labels", {})
        for name in start:
            names.resolve(
                name, [*model.variables, *model.parameters, *model.definitions], "name in initpoint"
            )
        initial = model.initial | {x: start[x] for x in model.variables if x in start}
        if missing := set(model.variables) - initial.keys():
            raise InputError(
                f"give a starting value for {', '.join(sorted(missing))}", ("initpoint",)
            )
        self.model = unconfined(model, initial=initial).with_parameters(
            {p: start[p] for p in model.parameters if p in start}
        )
        self.parsdict, self.varslist = self.model.parameters, sorted(model.variables)
        self._calls: list[tuple[int, float]] = []
        self._named: list[tuple[str, str, np.ndarray]] = []

    def __getattr__(self, name: str) -> Any:
        return self.options[name] if name in _DEFAULTS else super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _DEFAULTS:
            self.options[name] = value
        else:
            super().__setattr__(name, value)

    def update(self, given: Any) -> None:
        for key, value in entries_of(given, "the options").items():
            if key in _DEFAULTS:
                self.options[key] = value
            elif key not in _NEEDLESS.split():
                raise Unsupported(f"the option {key!r}")

    def _wanted(self, key: str) -> set[str]:
        given, known = self.options[key], (*_KNOWN_POINTS[self.kind], "B")
        if isinstance(given, str) and given.lower() == "all":
            return set(known)
        for label in (listed := [given] if isinstance(given, str) else given):
            # As in PyCont, the points of other curves are skipped: scripts reuse their options.
            if label not in known and all(label not in own for own in _KNOWN_POINTS.values()):
                raise Unsupported(f"points {label!r} on a curve of type {self.curvetype}")
        return set(listed) & {*known}

    def forward(self) -> None:
        self._extend(1)

    def backward(self) -> None:
        self._extend(-1)

    def computeEigen(self) -> None:
        """Eigenvalues are always kept."""

    @np.errstate(all="ignore")
    def _extend(self, side: int) -> None:
        o = self.options
        side *= -1 if o.StepSize < 0 else 1
        side = 1 if self.kind == "LC" else side  # a cycle leaves its Hopf point in one way only
        steps = np.minimum(
            abs(o.StepSize) * _GROWTH ** np.minimum(np.arange(o.MaxNumPoints - 1), _MAX_GROWTHS),
            o.MaxStepSize,
        )
        self._calls.append((side, float(steps.sum())))
        path = self._path(
            max(sum(length for s, length in self._calls if s == each) for each in (1, -1))
        )
        behind, ahead = (list(self._reached(path, each)) for each in (-1, 1))
        points = behind[:0:-1] + ahead
        self.sol = Pointset(points)
        self._name_points(points)

    def _path(self, reach: float) -> Path:
        spans = {p: (self.parsdict[p] - reach, self.parsdict[p] + reach) for p in self.freepars}
        if "B" in self._wanted("StopAtPoints") & self._wanted("LocBifPoints"):
            for p in spans.keys() & self.confined.ranges.keys():
                low, high = self.confined.ranges[p]
                spans[p] = max(spans[p][0], low), min(spans[p][1], high)
        if self.kind == "LC":
            return cycle_path(self.model, spans, self.options.MaxNumPoints * len(self._calls))
        if self.kind == "EP":
            return equilibrium_path(self.model, spans, self.options.initdirec, self.at_branch_point)
        return locus_path(self.model, spans, self.kind)

    def _way_forward(self, path: Path) -> int:
        """Along initdirec, or so that the first coordinate that changes rises."""
        a, b = (
            path.points[max(path.start - 1, 0)],
            path.points[min(path.start + 1, len(path.points) - 1)],
        )
        changes = {name: b[name] - a[name] for name in (*self.varslist, *self.freepars)}
        if self.options.initdirec is not None:
            return (
                1
                if sum(
                    changes[n] * v for n, v in dict(self.options.initdirec).items() if n in changes
                )
                > 0
                else -1
            )
        size = max(map(abs, changes.values()))
        return (
            1
            if self.kind == "LC"
            or next((c for c in changes.values() if abs(c) > _UNCHANGED * size), 1) > 0
            else -1
        )

    def _reached(self, path: Path, side: int) -> Iterator[Point]:
        """Each call goes on from the end of the last, for its length or to a point to stop at."""
        way = side * (1 if self.kind == "LC" else self._way_forward(path))
        points = path.points[path.start :: way] + (
            path.points[::way][1:][: path.start if way > 0 else len(path.points) - 1 - path.start]
            if path.is_closed
            else []
        )
        located, stops = self._wanted("LocBifPoints"), self._wanted("StopAtPoints")
        budgets = [
            math.inf if self.kind == "LC" else length
            for each, length in self._calls
            if each == side
        ]
        special = {*_KNOWN_POINTS[self.kind]} - {self.kind}
        points = [
            Point(p, {k: dict(v) for k, v in p.labels.items() if k in located or k not in special})
            for p in points
        ]
        for label in special & points[0].labels.keys():
            del points[0].labels[label]
        yield points[0]
        for a, b in itertools.pairwise(points):
            if not budgets:
                return
            if "B" in located and self._is_inside(a) and not self._is_inside(b):
                b.labels["B"] = {"data": args(X=b.todict())}
            budgets[0] -= math.dist(a.values(), b.values())
            if budgets[0] <= 0 or stops & b.labels.keys() - {self.kind}:
                budgets.pop(0)
            if b is points[-1] and path.failed[way > 0]:
                b.labels["MX"] = {}
            yield b

    def _is_inside(self, point: Point) -> bool:
        model = self.confined
        domains = dict.fromkeys(model.nonnegative, (-_WALL_SLACK, math.inf)) | model.bounds
        inside = all(low < point[p] < high for p, (low, high) in model.ranges.items() if p in point)
        return inside and all(
            low - _WALL_SLACK <= point[x] <= high + _WALL_SLACK
            for x, (low, high) in domains.items()
        )

    def _name_points(self, points: list[Point]) -> None:
        """A point keeps the name that it got first."""
        for end in points[0], points[-1]:
            end.labels.setdefault("MX" if "MX" in end.labels else "P", {})
        self._named = [entry for entry in self._named if entry[0] not in ("P", "MX")]
        for point in points:
            for label in sorted(point.labels.keys() - {self.kind}):
                place = np.array(
                    [point[name] for name in (*self.freepars, *self.varslist * (self.kind != "LC"))]
                )
                same = [(name, at) for kind, name, at in self._named if kind == label]
                name = next(
                    (name for name, at in same if np.allclose(at, place, **_SAME_POINT)), None
                )
                if name is None:
                    name = f"{label}{len(same) + 1}"
                    self._named.append((label, name, place))
                    if self.options.verbosity and label not in ("P", "MX", "B"):
                        print(f"{label} Point found ")
                point.labels[label]["name"] = name

    def getSpecialPoint(self, label1: str, label2: str | None = None) -> Point | None:
        if self.sol is None:
            raise InputError(f"the curve {self.name!r} is empty; run forward() or backward()")
        named = (
            p
            for p in self.sol
            if any(entry.get("name") == (label2 or label1) for entry in p.labels.values())
        )
        return next(named, None)

    def info(self) -> None:
        print(
            f"PyCont curve {self.name} (type {self.curvetype})\nFree parameters: "
            f"{', '.join(self.freepars)}"
        )
        print(
            "Parameters:", ", ".join(f"{name} = {value:g}" for name, value in self.parsdict.items())
        )
        for point in self.sol or []:
            for entry in point.labels.values():
                if "name" in entry:
                    print(
                        f"{entry['name']}:",
                        ", ".join(f"{name} = {value:.10g}" for name, value in point.items()),
                    )

    def display(self, coords: Any = None, **options: Any) -> None:
        display.draw(self, coords, options)


class ContClass(Partial):
    def __init__(self, model: ODESystem) -> None:
        if not isinstance(model, ODESystem):
            raise InputError(
                f"ContClass needs a generator of bifur.pycont, not {type(model).__name__}"
            )
        self.gensys = self.model = model
        self.curves: dict[str, Curve] = {}
        self.plot = display.Plots()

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
        self.curves[given["name"]] = Curve(self, given | {"type": str(given["type"]).upper()})

    def delCurve(self, name: str) -> None:
        del self.curves[self[name].name]

    def start_from(self, initpoint: Any) -> Mapping[str, float]:
        if not isinstance(initpoint, str):
            return (
                initpoint
                if isinstance(initpoint, Point)
                else entries_of(initpoint or {}, "initpoint")
            )
        name, _, label = initpoint.partition(":")
        curve = self[name]
        if curve.kind == "LC":
            raise Unsupported("starting from a cycle; bifur.diagram follows period doublings")
        if (point := curve.getSpecialPoint(label)) is None:
            raise InputError(f"the curve {name!r} has no point {label!r}", ("initpoint",))
        return Point(curve.parsdict | point, point.labels)

    def display(self, coords: Any = None, curves: Any = None, **options: Any) -> None:
        for name in curves or self.curves:
            self[name].display(coords, **options)

    def computeEigen(self) -> None:
        """Eigenvalues are always kept."""

    def info(self) -> None:
        for curve in self.curves.values():
            curve.info()
