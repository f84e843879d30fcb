"""One curve of a `ContClass`, which grows with each call of `forward` or `backward`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifur.errors import InputError
from bifur.model import names
from bifur.model.formats.pydstool import entries_of
from bifur.model.model import Model
from bifur.model.specification import parameter_named, timing_in
from bifur.pycont import cycle_plots, display, legs, point_names
from bifur.pycont.cycle_paths import cycle_path, orbit_from
from bifur.pycont.derived_models import cusp_path, iterated
from bifur.pycont.equilibrium_paths import equilibrium_path
from bifur.pycont.generators import MapSystem, ODESystem, unconfined
from bifur.pycont.locus_paths import locus_path
from bifur.pycont.options import CURVE_TYPES, DEFAULTS, Options
from bifur.pycont.partial import Partial, Unsupported
from bifur.pycont.paths import SAME_POSITION, Level, Path, Spans, Way, oriented
from bifur.pycont.plot_tree import Plots
from bifur.pycont.points import Point, listed
from bifur.pycont.pointsets import Pointset
from bifur.tolerances import HALF_THE_DIGITS, LOCATED


@dataclass
class _End:
    """How far a curve has come on one side: its length, the length asked for, and the last step."""

    length: float = 0.0
    reach: float = 0.0
    count: int = 0
    step: float | None = None


class Curve(Partial):
    def __init__(
        self, gensys: ODESystem, plot: Plots, given: Mapping[str, Any], start: Mapping[str, float]
    ) -> None:
        self.name, self.curvetype = given["name"], str(given["type"]).upper()
        self.gensys, self.plot = gensys, plot
        self.options = Options(DEFAULTS)
        if self.curvetype not in CURVE_TYPES:
            raise Unsupported(f"curves of type {self.curvetype!r}")
        self.kind, self.type = self.curvetype.partition("-")[0], CURVE_TYPES[self.curvetype]
        self.confined = model = gensys.model
        self.freepars = [parameter_named(model, name) for name in listed(given.get("freepars"))]
        self._check_type()
        self.model = _started(model, start, listed(given.get("uservars")))
        self.parsdict, self.varslist = self.model.parameters, list(self.model.variables)
        self._start_labels = getattr(start, "labels", {})
        self.update(given)
        self.reset()

    def _check_type(self) -> None:
        if self.type.is_of_map != isinstance(self.gensys, MapSystem):
            needed = "a MapSystem" if self.type.is_of_map else "differential equations"
            raise InputError(f"{self.curvetype} needs {needed}", ("type",))
        if len(set(self.freepars)) != self.type.free:
            raise InputError(f"{self.curvetype} needs {self.type.free} freepars", ("freepars",))
        if timing_in(self.confined, self.freepars):
            raise Unsupported("curves of equations that depend on time; bifur.diagram does")

    def __getattr__(self, name: str) -> Any:
        return self.options[name] if name in DEFAULTS else super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in DEFAULTS:
            self.options[name] = value
        else:
            super().__setattr__(name, value)

    def update(self, given: Any) -> None:
        self.options.change(given)

    def reset(self) -> None:
        self.sol: Pointset | None = None
        self.new_sol_segment: Pointset | None = None
        self._ends = {1: _End(), -1: _End()}

    def forward(self) -> None:
        self._extend(1)

    def backward(self) -> None:
        self._extend(-1)

    def computeEigen(self) -> None:
        """Do nothing: eigenvalues are always kept."""

    def _orbit(self) -> Pointset | None:
        given = (entry for entry in self._start_labels.values() if "cycle" in entry)
        cycle = next(given, self.options.initcycle)
        return None if cycle is None or self.kind != "LC" else orbit_from(cycle, self.varslist)

    @np.errstate(all="ignore")
    def _extend(self, side: int) -> None:
        orbit = self._orbit()
        if self.kind == "LC" and orbit is None:  # it leaves a Hopf point in one way only
            side = next((each for each, end in self._ends.items() if end.count), side)
        end = self._ends[side]
        steps = self.options.steps(end.step)
        reach, count = end.reach + steps.sum(), end.count + len(steps) + 1
        way = self._way(side, reach, count, orbit)
        old = self.sol.points[::side] if self.sol else []
        origin = way.position_of(old[-1], end.length) if old else 0.0
        if self.kind == "LC":
            positions = np.linspace(origin, way.end, len(steps) + 1)[1:]
        else:
            positions = way.positions_at(way.length_to(origin) + steps.cumsum())
        located = self.options.labels("LocBifPoints", self.type)
        special = legs.special_points(way, self.kind, located, list(self._levels(located)))
        stops = self.options.labels("StopAtPoints", self.type)
        found = legs.leg(way, self.kind, origin, positions.tolist(), special, stops)
        new, new_steps = list(found.values()), list(steps)
        if not old:
            new.insert(0, legs.plain_point(way, 0.0, {self.kind}))
            new_steps = new_steps[:1] + new_steps
        last = max(found, default=origin)
        for point, step in zip(new, new_steps, strict=False):
            point.labels[self.kind]["data"].ds = float(step)
        for point in new:
            oriented(point.labels, side * way.sign)
            point.labels[self.kind]["domain"] = "inside" if self._is_inside(point) else "outside"
        if new and way.has_failed and last > way.end - SAME_POSITION:
            new[-1].labels["MX"] = {}
        last_step = float(steps[: len(found)][-1]) if found else end.step
        self._ends[side] = _End(way.length_to(last), reach, count, last_step)
        self._add(old, new, side, way.is_closed_at(last))

    def _add(self, old: list[Point], new: list[Point], side: int, is_closed: bool) -> None:
        points = (old + new)[::side]
        if self.kind == "LC":
            point_names.mark_regular(new, self.options.count("NumSPOut"))
        for label in point_names.name_new(points, self.kind, is_closed):
            if self.options.verbosity and label in self.type.points:
                print(f"{label} Point found ")
        for entry in (point.labels["PD"] for point in new if "PD" in point.labels):
            entry["data"].branch_period = 2 * self.options.period
        self.sol, self.new_sol_segment = Pointset(points, name=self.name), Pointset(new[::side])

    def _spans(self, reach: float) -> Spans:
        spans = {p: (self.parsdict[p] - reach, self.parsdict[p] + reach) for p in self.freepars}
        if all(
            "B" in self.options.labels(key, self.type) for key in ("StopAtPoints", "LocBifPoints")
        ):
            for p in spans.keys() & self.confined.ranges.keys():
                low, high = self.confined.ranges[p]
                if low <= self.parsdict[p] <= high:
                    spans[p] = max(spans[p][0], low), min(spans[p][1], high)
        return spans

    def _way(self, side: int, reach: float, count: int, orbit: Pointset | None) -> Way:
        if self.options.StepSize < 0:
            side = -side
        model = self.model.with_parameters(self.parsdict)
        spans = self._spans(reach or abs(self.options.StepSize))
        if self.kind == "LC":
            return Way(cycle_path(model, spans, count, orbit, side), 1)
        if self.type.is_of_map and (period := self.options.count("period")) > 1:
            model = iterated(model, period)
        if self.type.free == 1:
            is_at_branch = bool({"BP", "PD"} & self._start_labels.keys())
            path = equilibrium_path(
                model, spans, self.kind, self._initial_direction(), is_at_branch
            )
        elif self.kind == "CP":
            path = cusp_path(model, spans)
        else:
            path = locus_path(model, spans, self.kind)
        return Way(path, side * self._sign_of_forward(path))

    def _initial_direction(self) -> dict[str, float]:
        given = self.options.initdirec
        if given is None or isinstance(given, Mapping):
            return entries_of(given or {}, "initdirec")
        return dict(zip((*self.varslist, *self.freepars), given, strict=False))

    def _sign_of_forward(self, path: Path) -> int:
        """The sign of `forward`: along initdirec, or so the first moving coordinate rises."""
        tangent = path.points[path.start].labels[self.kind]["data"].V
        changes = [tangent[name] for name in (*self.varslist, *self.freepars)]
        if direction := self._initial_direction():
            changes = [sum(tangent[name] * direction.get(name, 0.0) for name in tangent)]
        noise = HALF_THE_DIGITS * max(map(abs, changes))  # a start is often a singular point
        return 1 if next((c for c in changes if abs(c) > noise), 1) > 0 else -1

    def _walls(self) -> Iterator[Level]:
        model = self.confined
        domains = dict.fromkeys(model.nonnegative, (0.0, math.inf)) | model.bounds | model.ranges
        for name in self.freepars if self.kind == "LC" else (*self.varslist, *self.freepars):
            # The model is unconfined here, so a curve along a wall lies on either side of it.
            slack = LOCATED if name in self.varslist else 0.0
            for side, value in zip((-1, 1), domains.get(name, ()), strict=False):
                yield Level("B", name, value, side, slack)

    def _is_inside(self, point: Point) -> bool:
        return all(w.side * (point[w.name] - w.value) <= w.slack for w in self._walls())

    def _levels(self, located: set[str]) -> Iterator[Level]:
        if "B" in located:
            yield from self._walls()
        if self.kind == "LC" or "SP" in located:
            for name, values in entries_of(self.options.SPOut or {}, "SPOut").items():
                if name in (*self.freepars, *(["_T"] if self.kind == "LC" else self.varslist)):
                    label = "UZ" if self.kind == "LC" else "SP"
                    yield from (Level(label, name, float(value)) for value in listed(values))

    def _points(self) -> Pointset:
        if self.sol is None:
            raise InputError(f"the curve {self.name!r} is empty; run forward() or backward()")
        return self.sol

    def getSpecialPoint(self, label1: str, label2: str | None = None) -> Point | None:
        named = {name: point for name, _, point in point_names.named(self._points())}
        return named.get(label2 or label1)

    def cleanLabels(self) -> None:
        point_names.renumber(self._points().points, self.kind)

    def info(self) -> None:
        print(f"PyCont curve {self.name} (type {self.curvetype})")
        print("Free parameters:", ", ".join(self.freepars))
        print("Parameters:", ", ".join(f"{p} = {value:g}" for p, value in self.parsdict.items()))
        for name, _, point in point_names.named(self.sol or []):
            print(f"{name}:", ", ".join(f"{x} = {value:.10g}" for x, value in point.items()))

    def display(self, coords: Any = None, **options: Any) -> None:
        if self.sol is not None:
            display.draw(self, coords, **options)

    def plot_cycles(self, coords: Any = None, cycles: Any = None, **options: Any) -> None:
        if self.kind != "LC":
            raise InputError(f"the curve {self.name!r} is not one of cycles")
        own = point_names.cycles(self._points())
        cycle_plots.draw(self.plot, own, coords or ("t", self.varslist[0]), cycles, **options)


def _started(model: Model, start: Mapping[str, float], chosen: list[str]) -> Model:
    """The model at this start, in PyDSTool's order. Variables that are not chosen are held."""
    initial = model.initial | {x: start[x] for x in model.variables if x in start}
    if missing := set(model.variables) - initial.keys():
        raise InputError(f"give a starting value for {', '.join(sorted(missing))}", ("initpoint",))
    moving = sorted(
        names.resolve(x, model.variables, "variable") for x in chosen or model.variables
    )
    values = {p: start.get(p, value) for p, value in model.parameters.items()}
    return unconfined(
        model,
        equations={x: model.equations[x] for x in moving},
        initial={x: initial[x] for x in moving},
        parameters=values | {x: value for x, value in initial.items() if x not in moving},
    )
