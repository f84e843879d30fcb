"""The same script on bifur.pycont and on the real PyDSTool."""

import json
import subprocess
import sys

import pytest
from matplotlib import pyplot

import bifur
from bifur import pycont

REAL = """
from bifur.continuation.pydstool.repairs import import_pydstool
import numpy
common = import_pydstool().common
common.array = lambda *a, copy=True, **k: numpy.array(*a, copy=copy or None, **k)
from PyDSTool import *
numpy.random.seed(0)  # PyCont draws random borders, and fails to converge with some
"""
SCRIPT = """
import json
spec = args(name="bazykin")
spec.pars = {"a": 0.4, "d": 0.3}
spec.varspecs = {"x": "x - f(x)*y - 0.01*x*x", "y": "-y + f(x)*y - d*y*y"}
spec.fnspecs = {"f": (["u"], "u/(1 + a*u)")}
spec.ics = {"x": 3, "y": 2}
spec.tdomain = [0, 200]
ode = Generator.Vode_ODEsystem(spec)
ode.set(pars={"a": 0.33}, algparams={"atol": 1e-11, "rtol": 1e-11, "init_step": 0.1})
path = ode.compute("run").sample(dt=0.1)
ode.set(ics={"x": path["x"][-1], "y": path["y"][-1]})
PC, found = ContClass(ode), {"x at 3": [path["x"][30]]}

def follow(name, kind, free, points, step, **more):
    PC.newCurve(args(name=name, type=kind, freepars=free, MaxNumPoints=points, MaxStepSize=step,
        StepSize=step/2, LocBifPoints="all", SaveEigen=True, VarTol=1e-8, TestTol=1e-7, **more))
    PC[name].forward()
    PC[name].backward()

def note(name, labels):
    for label in labels.split():
        point = PC[name].getSpecialPoint(label)
        found[name + label] = point and [point[key] for key in ("x", "y", *PC[name].freepars)]

follow("EQ1", "EP-C", ["d"], 160, 0.015)
note("EQ1", "H1 H2 LP1")
hopf = PC["EQ1"].getSpecialPoint("H1").labels["H"]["data"]
found["w"] = [hopf.w]
follow("EQ2", "EP-C", ["a"], 200, 0.5)
note("EQ2", "LP1 LP2 LP3")
follow("HO", "H-C2", ["a", "d"], 90, 0.1, initpoint="EQ1:H1")
note("HO", "BT1")
follow("FO", "LP-C", ["a", "d"], 60, 0.2, initpoint="EQ2:LP1")
note("FO", "BT1 ZH1")
found["stable"] = [PC["EQ1"].sol[k].labels["EP"]["stab"] == "S" for k in (0, -1)]
print("RESULT", json.dumps(found))
"""


def results_of(opening, folder):
    done = subprocess.run(
        [sys.executable, "-c", opening + SCRIPT], capture_output=True, text=True, cwd=folder
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.rpartition("RESULT")[2])


def test_a_script_gives_what_pydstool_gives(tmp_path):
    ours, theirs = results_of("from bifur.pycont import *", tmp_path), results_of(REAL, tmp_path)
    assert ours == {
        key: values and pytest.approx(values, rel=2e-4) for key, values in theirs.items()
    }
    assert all(ours[key] for key in ("EQ1H1", "EQ2LP1", "EQ2LP2", "HOBT1", "FOBT1"))


def continuation(equations, start, **options):
    curves = pycont.ContClass(
        pycont.Generator.Radau_ODEsystem(
            {"varspecs": equations, "pars": {"p": -0.5}, "ics": start, "pdomain": {"p": [-1, 1]}}
        )
    )
    curves.newCurve(
        pycont.args(name="EQ", type="EP-C", freepars=["p"], LocBifPoints="all", **options)
    )
    curves["EQ"].forward()
    return curves


def test_cycles_from_a_hopf_point_and_their_display(capsys):
    growth = "(p + x*x + y*y - (x*x + y*y)**2)"
    curves = continuation({"x": f"x*{growth} - y", "y": f"y*{growth} + x"}, {"x": 0, "y": 0})
    curves.newCurve(
        pycont.args(
            name="LC",
            type="LC-C",
            freepars=["p"],
            initpoint="EQ:H1",
            LocBifPoints="LPC",
            NumIntervals=20,
        )
    )
    curves["LC"].forward()
    fold = curves["LC"].getSpecialPoint("LPC1")
    assert (fold["p"], fold["x_max"] ** 2, fold["_T"]) == pytest.approx(
        (-0.25, 0.5, 6.2831853), rel=1e-5
    )
    assert curves["EQ"].getSpecialPoint("H1").labels["H"]["data"].l1 == pytest.approx(2)
    curves.display(("p", "x"), stability=True)
    curves.plot.toggleLabels("off", bytype="P")
    assert {"H1", "LPC1"} <= {text.get_text() for text in pyplot.gca().texts if text.get_visible()}
    pyplot.close("all")
    curves.info()
    assert "LPC1:" in capsys.readouterr().out


def test_stopping_going_on_and_switching_at_a_branch_point():
    curves = continuation({"x": "x*(p - x)"}, {"x": 0}, StopAtPoints=["BP", "B"])
    assert curves["EQ"].sol["p"][-1] == pytest.approx(0, abs=1e-12)
    curves["EQ"].forward()
    assert curves["EQ"].getSpecialPoint("B1")["p"] == 1
    branch = curves["EQ"].getSpecialPoint("BP1").labels["BP"]["data"].branch
    curves.newCurve(
        pycont.args(
            name="up",
            type="EP-C",
            freepars=["p"],
            initpoint="EQ:BP1",
            initdirec=branch,
            MaxNumPoints=30,
        )
    )
    curves["up"].forward()
    assert curves["up"].sol["x"] == pytest.approx(curves["up"].sol["p"], abs=1e-10)
    assert curves["up"].sol["x"][-1] > 1


@pytest.mark.parametrize(
    ("action", "name"),
    [
        (lambda: pycont.Generator.LookupTable, "LookupTable"),
        (lambda: pycont.Events.makeZeroCrossEvent, "Events"),
        (lambda: continuation({"x": "p - x"}, {"x": 0}, SaveFlow=True), "SaveFlow"),
        (lambda: continuation({"x": "p - x"}, {"x": 0})["EQ"].exportGeomview, "exportGeomview"),
        (
            lambda: continuation({"x": "p - x"}, {"x": 0}).newCurve({"name": "F", "type": "UD-C"}),
            "UD-C",
        ),
    ],
)
def test_the_rest_is_refused_by_name(action, name):
    with pytest.raises(bifur.BifurError, match=name):
        action()
