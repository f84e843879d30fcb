"""A generator: a model with its current values, which can be integrated or iterated."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.formats.pydstool import entries_of
from bifur.model.in_time import along_path, at_times
from bifur.model.model import Model
from bifur.model.specification import equation_trees, evaluate_in
from bifur.pycont.partial import Partial, Unsupported
from bifur.pycont.symbols import as_table
from bifur.pycont.trajectories import Trajectory
from bifur.studies.simulate.between_steps import interpolated
from bifur.studies.simulate.trajectories import MAX_STEPS, states_of, system_for

_TABLES = ("pars", "ics", "xdomain", "pdomain", "algparams")
_SETTABLE = (*_TABLES, "tdata", "tdomain", "checklevel")
# In place of a script's algparams, and so as fine as any is likely to ask for.
_INTEGRATION_TOLERANCE = 1e-11


class _Live(dict[str, float]):
    """A generator's table, by writing into which a script changes the generator."""

    def __init__(self, values: Mapping[str, float], change: Callable[[Any], None]) -> None:
        super().__init__(values)
        self._change = change

    def update(self, *tables: Any, **values: float) -> None:
        self._change(changes := dict(*tables, **values))
        super().update(changes)

    def __setitem__(self, name: str, value: float) -> None:
        self.update({name: value})

    def __reduce__(self) -> tuple[Any, ...]:  # a copy is the script's own
        return dict, (dict(self),)


class ODESystem(Partial):
    def __init__(self, spec: Any) -> None:
        self.spec = entries_of(spec, "the model")
        for key in self.spec.keys() & {"pars", "varspecs", "fnspecs"}:
            self.spec[key] = as_table(self.spec[key])
        self.model = Model.from_pydstool(self.spec)
        self.name = self.model.name

    @property
    def pars(self) -> dict[str, float]:
        return _Live(self.model.parameters, lambda values: self.set(pars=values))

    @property
    def initialconditions(self) -> dict[str, float]:
        return _Live(self.model.initial, lambda values: self.set(ics=values))

    icdict = initialconditions

    def query(self, key: str) -> Any:
        answers = dict.fromkeys(("pars", "parameters"), self.model.parameters)
        answers |= dict.fromkeys(("ics", "initialconditions"), self.model.initial)
        if key in ("vars", "variables"):
            return sorted(self.model.variables)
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
            if key in _TABLES:
                value = entries_of(spec.get(key) or {}, key) | entries_of(value, key)
            spec[key] = value
        spec["ics"] = {
            x: v for x, v in entries_of(spec.get("ics") or {}, "ics").items() if x not in self.pars
        }
        self.model, self.spec = Model.from_pydstool(spec), spec

    def Rhs(self, t: float, xdict: Any, pdict: Any = None) -> Floats:
        model, trees = self.model.with_parameters(dict(pdict or {})), equation_trees(self.model)
        values = at_times(model, dict(xdict), t)
        return np.array([evaluate_in(model, trees[x], values) for x in sorted(trees)], dtype=float)

    @np.errstate(all="ignore")
    def compute(self, trajname: str, dirn: str = "f", ics: Any = None) -> Trajectory:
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
        system, u = system_for(model, model.initial, end - start)
        if start and system.is_timed:
            raise Unsupported("equations that depend on time, with a tdata that starts after 0")
        integrator = system.dynamics.begin(system, u, "auto", _INTEGRATION_TOLERANCE, {})
        piece = integrator.advance(end - start, MAX_STEPS)
        if integrator.time < end - start:
            cause = integrator.failure[1] if integrator.failure else "too many steps"
            raise InputError(f"the integration stopped: {cause}")
        columns = states_of(integrator.system, piece)
        times = np.append(start + piece.times[:-1], end)

        def states_at(when: Floats) -> Mapping[str, Any]:
            return columns if when is times else interpolated(times, columns, when.clip(start))

        auxiliary = {name: along_path(model, name, times, states_at) for name in model.definitions}
        return Trajectory(trajname, times, columns | auxiliary)


class MapSystem(ODESystem):
    def __init__(self, spec: Any) -> None:
        super().__init__(entries_of(spec, "the model") | {"ttype": int})


def embed(gen: ODESystem, icdict: Any = None, name: Any = None, tdata: Any = None) -> ODESystem:
    """Return the generator itself, which has what scripts use of a model with one part."""
    changes = {"ics": icdict, "tdata": tdata}
    gen.set(**{key: value for key, value in changes.items() if value is not None})
    return gen


def unconfined(model: Model, **changes: Any) -> Model:
    """The model without its bounds: in PyDSTool, a domain stops nothing unless asked to."""
    return Model(**{**model.to_dict(), "nonnegative": False, "bounds": {}, **changes})
