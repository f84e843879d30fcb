"""What programs can rely on: names, arguments, flags and routes.

`python tests/surface.py > tests/files/surface.json` records it for a release.
"""

import dataclasses
import inspect
import json

import numpy as np
import typer.main
from fastapi import FastAPI

import bifur
import bifur.pycont
from bifur.cli import app
from bifur.service.routes import router

# `bifur.pycont` passes on whatever names NumPy has, and the rare ones come and go with its version.
_COMMON = {"arange", "array", "cos", "exp", "inf", "linspace", "log", "pi", "sin", "sqrt", "zeros"}
_OF_NUMPY = set(np.__all__) - _COMMON


def _arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    """Not those of `list` and its like, which differ between versions of Python."""
    own = [vars(base) for base in kind.__mro__ if base.__module__.startswith("bifur")]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {name for table in own for name in table if not name.startswith("_")}
    names |= {"__init__"} if any("__init__" in table for table in own) else set()
    return {name: getattr(kind, name, None) for name in sorted(names | {f.name for f in fields})}


def _returned_kinds():
    """Classes that users meet only as results."""
    model = bifur.Model({"x": "p + q*x - x^3"}, {"p": 0, "q": 1})
    diagram, plane = (
        bifur.diagram(model, "p", (-1, 1)),
        bifur.plane(model, {"p": (-1, 1), "q": (-1, 1)}),
    )
    check, centre = diagram.verify(1), {"x": "x*(p - x^2 - y^2) - y", "y": "x + y*(p - x^2 - y^2)"}
    cycle = bifur.diagram(bifur.Model(centre, {"p": 0}), "p", (-1, 1)).at(0.5)[-1]
    derived = bifur.thresholds(bifur.Model({"x": "x*(p - 1 - x)"}, {"p": 2}), "p")
    results = [
        plane.curves[0], plane.points[0], plane.regions[0], plane.at(0, 0.5), check,
        check.trials[0], cycle.orbit, bifur.simulate(model, {"x": 1}, 1).runs[0],
        bifur.compare(diagram, "p = 0")[0], derived[0], derived.equilibria[0],
    ]  # fmt: skip
    return {type(result).__name__: type(result) for result in results}


def python_names():
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (bifur, bifur.pycont)
        for name in module.__all__
        if module is bifur or name not in _OF_NUMPY
    }
    returned = _returned_kinds()
    never_called = {f"{name}.__init__" for name in (*returned, "bifur.Thresholds")}
    for name, value in (public | returned).items():
        if inspect.isclass(value):
            public |= {f"{name}.{key}": member for key, member in _members(value).items()}
    return {
        name: _arguments(value)
        if inspect.isfunction(value) and value.__module__.startswith("bifur")
        else None
        for name, value in public.items()
        if name not in never_called
    }


def flags():
    main = typer.main.get_command(app)
    return {
        f"{name} {spelling}": [option.required, str(option.default)]
        for name, command in {"bifur": main, **main.commands}.items()
        for k, option in enumerate(command.params)
        for spelling in (
            option.opts + option.secondary_opts if option.param_type_name == "option" else [k]
        )
    }


def routes():
    service = FastAPI()
    service.include_router(router)
    described, found = service.openapi(), {}
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            found[f"{method} {path}"] = sorted(route["responses"])[0]
            for given in route.get("parameters", []):
                found[f"{method} {path} {given['name']}"] = given["required"]
    for title, schema in described["components"]["schemas"].items():
        for key in schema.get("properties", {}):
            found[f"{title}.{key}"] = key in schema.get("required", [])
    return found


if __name__ == "__main__":
    parts = {"python": python_names(), "flags": flags(), "routes": routes()}
    tables = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in parts.items()
    )
    print("{" + ",\n".join(tables) + "}")
