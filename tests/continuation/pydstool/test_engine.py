"""PyCont as an engine."""

import json
import subprocess
import sys

import pytest
from helpers import HARD_CASES, assert_points, case_named, diagram_of, each, listed_points

import bifur
from bifur.continuation.pydstool import child_process, pycont_problem
from bifur.continuation.pydstool.generator import specification
from bifur.dynamics import system_of

ONE_PER_PAPER = (
    "switching: P2", "herd: w6", "response-2: alpha (lambda=0.015)", "crowley-martin: lambda",
    "stage-structured: w1",
)  # fmt: skip
FOLD = bifur.Model({"x": "p - x^2"}, {"p": 1})


@each([case_named(name) for name in ONE_PER_PAPER] + HARD_CASES)
def test_pycont_finds_the_listed_points(case, monkeypatch, tmp_path):
    monkeypatch.delattr("bifur.continuation.equilibria.native_engine.NativeEngine.follow")
    diagram = diagram_of(case, engine="pydstool")
    assert_points(diagram, listed_points(case), 1e-6)
    assert diagram.complete
    diagram.save(tmp_path / "run.h5")
    stored = bifur.load(tmp_path / "run.h5")
    assert (stored, stored.engine, "pydstool" in stored.versions) == (diagram, "pydstool", True)


@pytest.mark.parametrize("span", [(0.5397835206386242, 2.214843632472773), (0.6, 1.8)])
def test_rounding_at_the_tip_of_a_pitchfork_makes_no_fold(span):
    case = case_named("symmetric-switch")
    diagram = diagram_of(case | {"range": span}, engine="pydstool")
    assert_points(diagram, listed_points(case), 1e-6)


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
    diagram = bifur.diagram(model, "p", (-1, 1), engine="pydstool")
    assert diagram.branches
    assert diagram.remarks
    assert not diagram.complete


def test_no_name_of_the_user_reaches_pydstool():
    model = bifur.Model({"__import__": "exit - __import__*λ"}, {"exit": 1, "λ": 2}, name="quit()")
    text = json.dumps(specification(system_of(model, "λ", (1, 2)).field), ensure_ascii=False)
    assert "varspecs" in text
    assert not any(word in text for word in ("import", "exit", "λ", "quit"))
    diagram = bifur.diagram(model, "λ", (1, 2), engine="pydstool")
    assert diagram.at(1.6)[0].state["__import__"] == pytest.approx(0.625)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("raise RuntimeError('broken')", "crashed .RuntimeError: broken"),
        ("import os; os._exit(3)", "crashed .exit status 3"),
        pytest.param(
            "import os; os.kill(os.getpid(), 9)",
            "crashed .signal 9",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="no signal ends a process"),
        ),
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
    monkeypatch.setattr(pycont_problem.PyContProblem, "_event", lambda *_: None)
    diagram = bifur.diagram(FOLD, "p", (-1, 1), engine="pydstool")
    assert (diagram.points, diagram.complete) == ([], False)
    assert "PyCont located no point" in diagram.remarks[0]
    status, output, _ = command("run", "budworm", "--vary=r=0.1:1", "--cross-check")
    assert (status, output.count("missed"), output.count("DISAGREE")) == (1, 2, 2)
