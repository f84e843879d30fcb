"""A count that is far too large is refused at once, wherever a user can pass one."""

import dataclasses

import pytest
from helpers import sweep

import bifur
from bifur import pycont

MODEL = bifur.Model({"x": "p - a*x"}, {"p": 1, "a": 1}, initial={"x": 1})
DRAWN = {"ranges": {"a": (1, 2)}}


def continued(kind="EP-C", **options):
    curves = pycont.ContClass(generator(is_map=kind == "FP-C"))
    curves.newCurve(pycont.args(name="c", type=kind, freepars=["p"], **options))
    curves["c"].forward()


def generator(is_map=False):
    spec = {"name": "m", "varspecs": {"x": "p - x/2"}, "pars": {"p": 1}, "ics": {"x": 1}}
    kind = pycont.Generator.MapSystem if is_map else pycont.Generator.Vode_ODEsystem
    return kind(spec | {"tdata": [0, 1]})


CALLS = {
    "starts": lambda n: sweep({"x": "p - x"}).verify(starts=n),
    "samples": lambda n: bifur.basins(MODEL, samples=n),
    "points": lambda n: bifur.simulate(MODEL, points=n),
    "count": lambda n: bifur.ensemble(MODEL, "p", (0, 1), count=n, **DRAWN),
    "seed": lambda n: bifur.ensemble(MODEL, "p", (0, 1), seed=n, **DRAWN),
    "workers": lambda n: bifur.ensemble(MODEL, "p", (0, 1), workers=n, **DRAWN),
    "samples.a": lambda n: bifur.ensemble(MODEL, "p", (0, 1), {"a": range(n)}),
    "MaxNumPoints": lambda n: continued(MaxNumPoints=n),
    "period": lambda n: continued("FP-C", period=n),
    "dt": lambda n: generator().compute("run").sample(dt=1 / n),
} | {
    field.name: lambda n, name=field.name: bifur.Settings(**{name: n})
    for field in dataclasses.fields(bifur.Settings)
    if field.type is int
}


@pytest.mark.parametrize("count", [10**10, 10**30, -1])
@pytest.mark.parametrize("name", CALLS)
def test_it_is_refused_by_name(name, count):
    with pytest.raises(bifur.BifurError, match=name):
        CALLS[name](count)
