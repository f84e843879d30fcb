"""The spacing and names of points, curves through special starts, cycles, and the plot tree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

from bifur.pycont import ContClass, Generator, Point, args, findApproxPeriod


def curves_of(equations, pars, ics):
    return ContClass(Generator.Vode_ODEsystem(args(varspecs=equations, pars=pars, ics=ics)))


def forward(curves, name, kind, free, **options):
    curves.newCurve(args(name=name, type=kind, freepars=free, LocBifPoints="all", **options))
    curves[name].forward()
    return curves[name]


@settings(max_examples=12)
@given(st.floats(0.02, 0.1), st.lists(st.booleans(), min_size=1, max_size=4))
def test_calls_in_any_order_lay_even_steps_round_a_circle(step, calls):
    curves = curves_of({"x": "x*x + p*p - 1"}, {"p": 0.6}, {"x": 0.8})
    options = {"StepSize": step, "MaxStepSize": step, "MaxNumPoints": 11}
    curves.newCurve(args(name="E", type="EP-C", freepars=["p"], **options))
    for is_forward in calls:
        (curves["E"].forward if is_forward else curves["E"].backward)()
    sol = curves["E"].sol
    assert len(sol) == 1 + 10 * len(calls)
    assert np.hypot(sol["x"], sol["p"]) == pytest.approx(1, abs=1e-10)
    assert np.diff(np.unwrap(np.arctan2(sol["x"], sol["p"]))) == pytest.approx(step, rel=0.03)
    for point in sol:
        tangent = np.array(Point(point.labels["EP"]["data"].V))
        assert tangent == pytest.approx([-point["x"], point["p"]], abs=1e-5)
    assert [*sol.labels["P"]] == [0, len(sol) - 1]


def test_a_hopf_curve_passes_and_leaves_a_bogdanov_takens_point():
    curves = curves_of(
        {"x": "y", "y": "a + b*x + x*x - x*y"}, {"a": -0.1, "b": -1}, {"x": 0, "y": 0}
    )
    forward(curves, "E", "EP-C", ["a"], MaxNumPoints=30)
    hopf = forward(curves, "H", "H-C1", ["a", "b"], initpoint="E:H1", initdirec={"b": 1})
    assert np.array(hopf.getSpecialPoint("BT1")) == pytest.approx(0, abs=1e-8)
    assert hopf.sol["b"][-1] > 1
    assert [entry["name"] for entry in hopf.sol.labels["BT"].values()] == ["BT1"]
    fold = forward(curves, "F", "LP-C", ["a", "b"], initpoint="H:BT1", MaxNumPoints=20).sol
    assert 4 * fold["a"] == pytest.approx(fold["b"] ** 2, abs=1e-9)
    back = forward(curves, "G", "H-C2", ["a", "b"], initpoint="H:BT1", initdirec={"b": -1}).sol
    assert back[-1].labels["H"]["data"].w ** 2 == pytest.approx(-back["b"][-1])


@pytest.fixture(scope="module")
def cycles():
    """Of radius √p and period 2π/w, from a computed orbit."""
    ring = {"x": "x*(p - x*x - y*y) - w*y", "y": "y*(p - x*x - y*y) + w*x"}
    curves = curves_of(ring, {"p": 1, "w": 1}, {"x": 0.1, "y": 0})
    curves.gensys.set(tdata=[0, 40])
    run = curves.gensys.compute("run")
    period = findApproxPeriod(run, 20, 26, coordname="y")
    assert period == pytest.approx(2 * np.pi, abs=1e-4)
    orbit = run.sample(dt=0.05, tlo=20, thi=20 + period)
    options = {"MaxNumPoints": 30, "NumSPOut": 10, "SPOut": {"p": [0.25, 2]}}
    forward(curves, "C", "LC-C", ["p"], initcycle=orbit, **options).backward()
    return curves


def test_cycles_from_an_orbit_and_from_a_named_cycle(cycles):
    sol = cycles["C"].sol
    assert sol["x_max"] ** 2 == pytest.approx(sol["p"], abs=1e-5)
    assert list(sol.bylabel("UZ")["p"]) == [0.25, 2]
    orbit = cycles["C"].getSpecialPoint("UZ1").labels["UZ"]["cycle"]
    assert np.hypot(orbit["x"], orbit["y"]) == pytest.approx(2**0.5, rel=1e-5)
    other = forward(cycles, "D", "LC-C", ["w"], initpoint="C:UZ2", MaxNumPoints=10).sol
    assert other["_T"] * other["w"] == pytest.approx(2 * np.pi, rel=1e-6)
    assert other["x_max"] == pytest.approx(0.5, rel=1e-5)
    assert other["w"][-1] > 1.1


def test_the_plot_tree(cycles):
    curve, plot = cycles["C"], cycles.plot
    curve.display(("p", "x"), figure="new", axes=(1, 2, 1), stability=True, linewidth=3)
    curve.plot_cycles(cycles=["UZ1", "UZ2"], axes=(1, 2, 2), normalized=True, tlim="3T")
    left, right = plot.fig1.axes1, plot["fig1"]["axes2"]
    assert left["C:UZ1"].point[0].get_xydata()[0] == pytest.approx([2, 2**0.5], rel=1e-5)
    assert right.UZ2.cycle[0].get_xydata().max(axis=0) == pytest.approx([3, 0.5], rel=1e-2)
    plot.toggleAll("off", bytype=["P", "RG"], byname="UZ2")
    assert [text.get_text() for text in left.axes.texts if text.get_visible()] == ["UZ1"]
    assert [line.get_visible() for line in right.axes.lines] == [True, False]
    plot.setLabels("here", byname="UZ1")
    assert plot.fromLabel("here") == ("UZ1", left.C.UZ1)
    curve.display(("p", "x_min"), figure="fig1", axes="axes1")
    left.C.delete()
    assert {line.get_ydata()[-1] < 0 for line in left.axes.lines} == {True}
    assert "C_1" in repr(plot)
    curve.plot_cycles(figure="stacks", method=("stack", 4))
    assert len(plot.stacks.axes1.axes.lines) == 4
    plot.clearall()
    assert not plot.fig1.fig.axes
    plot.deleteall()
    assert not plot
    pyplot.close("all")
