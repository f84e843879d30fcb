"""Models in PyDSTool's form."""

import json
import math
import subprocess
import sys
from types import SimpleNamespace

import pytest
from helpers import rates

import bifur

SPEC = {
    "name": "chain",
    "varspecs": {
        "x0": "a - hill(x0, 2) + if(x0 > 1, e, pi)*heav(0)",
        "x[i]": "for(i, 1, 2, [i]*x[i-1] - x[i]**2)",
        "total": "sum(j, 0, 2, x[j])",
    },
    "auxvars": ["total"],
    "pars": {"a": 0.5, "K": 2},
    "fnspecs": {"hill": (["u", "a"], "pow(u, a)/(K + sq(u))"), "sq": (["K"], "K*K")},
    "ics": {"x0": 1, "x1": 2, "x2": 3},
    "xdomain": {"x0": [0, math.inf], "x1": [-1, 5]},
    "pdomain": {"a": [0.1, 0.9]},
    "tdata": [0, 10],
}


@pytest.mark.parametrize("spec", [SPEC, SimpleNamespace(**SPEC)], ids=["dict", "args"])
def test_a_spec_is_read(spec):
    model = bifur.Model.from_pydstool(spec)
    assert rates(model, {"x0": 2, "x1": 3, "x2": 5}) == pytest.approx([0.5 - 4 / 6, -7, -19])
    assert (model.nonnegative, model.bounds) == (("x0",), {"x1": (-1, 5)})
    assert model.definitions == {"total": "x0 + x1 + x2"}
    assert bifur.diagram(model, "a", cycles=False).range == (0.1, 0.9)
    again = bifur.Model.from_pydstool(model.to_pydstool())
    assert rates(again, model.initial) == rates(model, model.initial)
    assert (again.bounds, again.ranges, again.initial) == (
        model.bounds,
        model.ranges,
        model.initial,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"events": ["stop"]}, "does not support events"),
        ({"varspec": {}}, "did you mean 'varspecs'"),
        ({"fnspecs": {"hill": (["u", "a"], "hill(u, a)")}}, "calls itself"),
        ({"varspecs": {"total": "__import__('os')"}}, "unknown function|unexpected"),
    ],
)
def test_a_bad_spec_is_refused(change, message):
    with pytest.raises(bifur.BifurError, match=message):
        bifur.Model.from_pydstool(SPEC | change)


def test_the_real_pydstool_accepts_the_exported_spec(tmp_path):
    model = bifur.Model(
        {"E": "λ*h - gamma*E^2.5 + heaviside(E - 1)", "_y": "e*abs(_y - 3) + if(E <= 1, 1, t)"},
        {"λ": 2, "gamma": 0.5, "e": 3, "t": 7},
        {"h": "1 - _y"},
        initial={"E": 4, "_y": 2},
    )
    code = (
        "import sys, json; from bifur.continuation.pydstool.repairs import import_pydstool\n"
        "import bifur; P = import_pydstool(); spec = P.args(**json.load(sys.stdin))\n"
        "f = P.Generator.Vode_ODEsystem(spec).Rhs(0, spec.ics)\n"
        "print(*f, *bifur.Model.from_pydstool(spec).variables)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], input=json.dumps(model.to_pydstool()), text=True,
        capture_output=True, check=True, cwd=tmp_path,
    )  # fmt: skip
    assert done.stdout.split()[-4:] == ["-17.0", "10.0", "E_", "x_y"]
