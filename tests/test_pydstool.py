"""PyCont as an engine, and models in PyDSTool's form."""

import json
import math
import subprocess
import sys
from types import SimpleNamespace

import pytest
from helpers import HARD_CASES, assert_points, case_named, diagram_of, each

import bifur
from bifur.continuation.pydstool import child_process, pycont_problem
from bifur.continuation.pydstool.generator import specification
from bifur.continuation.system import System
from bifur.model.specification import equation_trees, evaluate_in

ONE_PER_PAPER = (
    "switching: P2", "herd: w6", "response-2: alpha (lambda=0.015)", "crowley-martin: lambda",
    "stage-structured: w1",
)  # fmt: skip
FOLD = bifur.Model({"x": "p - x^2"}, {"p": 1})


def rates(model, state):
    return [float(evaluate_in(model, tree, state)) for tree in equation_trees(model).values()]


@each([case_named(name) for name in ONE_PER_PAPER] + HARD_CASES)
def test_pycont_finds_the_listed_points(case, monkeypatch, tmp_path):
    monkeypatch.delattr("bifur.continuation.equilibria.native_engine.NativeEngine.follow")
    diagram = diagram_of(case, engine="pydstool")
    assert_points(diagram, [(point["kind"], point["value"]) for point in case["points"]], 1e-6)
    assert diagram.complete
    diagram.save(tmp_path / "run.h5")
    stored = bifur.load(tmp_path / "run.h5")
    assert (stored, stored.engine, "pydstool" in stored.versions) == (diagram, "pydstool", True)


@pytest.mark.parametrize("span", [(0.5397835206386242, 2.214843632472773), (0.6, 1.8)])
def test_rounding_at_the_tip_of_a_pitchfork_makes_no_fold(span):
    case = case_named("symmetric-switch")
    diagram = diagram_of(case | {"range": span}, engine="pydstool")
    assert_points(diagram, [(point["kind"], point["value"]) for point in case["points"]], 1e-6)


def test_a_script_with_no_guard_keeps_its_modules_and_its_output(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, numpy, bifur\n"
        "model = bifur.Model({'x': 'p - abs(x)^1.5 - x^2', 'y': 'tanh(x) - y'}, {'p': 1})\n"
        "d = bifur.diagram(model, 'p', (1, 2), engine='pydstool')\n"
        "print(len(d.branches), hasattr(numpy, 'Inf'), {'PyDSTool', 'parser'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "2 False set()\n"


def test_a_corner_stops_pycont_and_is_reported():
    model = bifur.Model({"x": "p - abs(x) - x^2"}, {"p": 1})
    assert not bifur.diagram(model, "p", (-1, 1), engine="pydstool").complete


def test_no_name_of_the_user_reaches_pydstool():
    model = bifur.Model({"__import__": "exit - __import__*λ"}, {"exit": 1, "λ": 2}, name="quit()")
    text = json.dumps(specification(System(model, "λ", (1, 2)).field), ensure_ascii=False)
    assert not any(word in text for word in ("import", "exit", "λ", "quit"))
    diagram = bifur.diagram(model, "λ", (1, 2), engine="pydstool")
    assert diagram.at(1.6)[0].state["__import__"] == pytest.approx(0.625)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("raise RuntimeError('broken')", "crashed .RuntimeError: broken"),
        ("import os; os.kill(os.getpid(), 9)", "crashed .signal 9"),
        ("import time; time.sleep(60)", "no answer"),
    ],
)
def test_a_crash_or_hang_is_an_error(monkeypatch, code, message):
    monkeypatch.setattr(
        child_process, "python_command", lambda _: ([sys.executable, "-c", code], None)
    )
    monkeypatch.setattr(child_process, "PATIENCE_SECONDS", 1.0 if "sleep" in code else 60.0)
    with pytest.raises(bifur.BifurError, match=message):
        bifur.diagram(FOLD, "p", (-1, 1), engine="pydstool")


def test_the_cross_check_agrees(command):
    status, output, _ = command("run", "budworm", "--vary=r=0.1:1", "--cross-check", "--json")
    rows = json.loads(output)["diagrams"][0]["cross_check"]
    assert status == 0
    assert [row["agrees"] for row in rows] == [True, True]


def test_a_miss_is_reported_and_not_filled_in(command, monkeypatch):
    monkeypatch.setattr(pycont_problem.Track, "_event", lambda *_: None)
    diagram = bifur.diagram(FOLD, "p", (-1, 1), engine="pydstool")
    assert (diagram.points, diagram.complete) == ([], False)
    assert "PyCont located no point" in diagram.remarks[0]
    status, output, _ = command("run", "budworm", "--vary=r=0.1:1", "--cross-check")
    assert (status, output.count("missed"), output.count("DISAGREE")) == (1, 2, 2)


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
        ({"events": ["stop"]}, "events"),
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
