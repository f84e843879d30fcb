"""A generator: a model with its current values, which can be integrated."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.formats.pydstool import entries_of
from bifur.model.model import Model
from bifur.model.specification import equation_trees, evaluate_in
from bifur.model.tree import Name
from bifur.pycont.points import Partial, Point, Pointset, Unsupported

_SETTABLE = ("pars", "ics", "tdata", "tdomain", "xdomain", "pdomain", "algparams", "checklevel")
# In place of a script's algparams, and so as fine as any is likely to ask for.
_TOLERANCE = 1e-11


class Trajectory(Partial):
    def __init__(self, name: str, times: Floats, columns: Mapping[str, Floats]) -> None:
        self.name, self.times, self.columns = name, times, columns
        self._spline = CubicSpline(times, np.column_stack(list(columns.values())))

    def __call__(self, time: Any, coords: Any = None) -> Any:
        times = np.atleast_1d(np.asarray(time, dtype=float))
        if times.min() < self.times[0] or times.max() > self.times[-1]:
            raise InputError(
                f"the trajectory runs from t = {self.times[0]:g} to {self.times[-1]:g}"
            )
        wanted = [coords] if isinstance(coords, str) else coords or list(self.columns)
        rows = (dict(zip(self.columns, row, strict=True)) for row in self._spline(times))
        points = [Point({name: row[name] for name in wanted}) for row in rows]
        return Pointset(points, times) if np.ndim(time) else points[0]

    def sample(
        self,
        coords: Any = None,
        dt: float | None = None,
        tlo: float | None = None,
        thi: float | None = None,
        precise: bool = False,
    ) -> Pointset:
        low, high = self.times[0] if tlo is None else tlo, self.times[-1] if thi is None else thi
        own = self.times[(low <= self.times) & (self.times <= high)]
        return self(
            own if dt is None else np.minimum(np.arange(low, high + 0.5 * dt, dt), high), coords
        )


class ODESystem(Partial):
    def __init__(self, spec: Any) -> None:
        self.spec = entries_of(spec, "the model")
        self.model = Model.from_pydstool(self.spec)
        self.name = self.model.name

    @property
    def pars(self) -> dict[str, float]:
        return self.model.parameters

    @property
    def initialconditions(self) -> dict[str, float]:
        return self.model.initial

    def query(self, key: str) -> Any:
        answers = {
            "pars": self.pars,
            "ics": self.initialconditions,
            "vars": sorted(self.model.variables),
        }
        if key not in answers:
            raise Unsupported(f"query({key!r})")
        return answers[key]

    def set(self, **changes: Any) -> None:
        spec = dict(self.spec)
        for key, value in changes.items():
            if key not in _SETTABLE:
                raise Unsupported(f"set({key}=...)")
            if key == "pars":
                self.model.with_parameters(entries_of(value, key))  # refuses an unknown name
            is_table = key in ("pars", "ics", "xdomain", "pdomain", "algparams")
            spec[key] = (
                entries_of(spec.get(key) or {}, key) | entries_of(value, key) if is_table else value
            )
        spec["ics"] = {
            x: v for x, v in entries_of(spec.get("ics") or {}, "ics").items() if x not in self.pars
        }
        self.model, self.spec = Model.from_pydstool(spec), spec

    def Rhs(self, t: float, xdict: Any, pdict: Any = None) -> Floats:
        model, trees = self.model.with_parameters(dict(pdict or {})), equation_trees(self.model)
        return np.array(
            [evaluate_in(model, trees[x], dict(xdict)) for x in sorted(trees)], dtype=float
        )

    @np.errstate(all="ignore")
    def compute(self, trajname: str, dirn: str = "f", ics: Any = None) -> Trajectory:
        from bifur.simulation.integration import Flow
        from bifur.simulation.trajectories import MAX_STEPS, states_of, system_for

        if dirn != "f":
            raise Unsupported(f"compute(dirn={dirn!r})")
        if ics is not None:
            self.set(ics=ics)
        start, end = checks.checked(
            checks.interval, self.spec.get("tdata", self.spec.get("tdomain")), "tdata"
        )
        model = unconfined(self.model)
        if missing := set(model.variables) - model.initial.keys():
            raise InputError(f"give a starting value for {', '.join(sorted(missing))}", ("ics",))
        flow = Flow.starting(*system_for(model, model.initial), _TOLERANCE)
        piece = flow.advance(end - start, MAX_STEPS)
        if flow.time < end - start:
            raise InputError(
                f"the integration stopped: {flow.failure[1] if flow.failure else 'too many steps'}"
            )
        columns = states_of(flow.system, piece)
        auxiliary = {
            name: evaluate_in(model, Name(name), columns) + 0 * piece.times
            for name in model.definitions
        }
        return Trajectory(trajname, np.append(start + piece.times[:-1], end), columns | auxiliary)


def unconfined(model: Model, **changes: Any) -> Model:
    """In PyDSTool, a domain stops nothing unless asked to."""
    return Model(**{**model.to_dict(), "nonnegative": False, "bounds": {}, **changes})
