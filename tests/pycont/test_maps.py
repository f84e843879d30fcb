"""PyCont's curves of maps, against closed forms."""

import numpy as np
import pytest

from bifur import BifurError
from bifur.pycont import ContClass, Generator, args


def curves_of(equations, pars, ics, **more):
    return ContClass(Generator.MapSystem(args(varspecs=equations, pars=pars, ics=ics, **more)))


def both_ways(curves, name, kind, free, **options):
    options = {"LocBifPoints": "all", "MaxNumPoints": 40} | options
    curves.newCurve(args(name=name, type=kind, freepars=free, **options))
    curves[name].forward()
    curves[name].backward()
    return curves[name]


def test_a_cascade_by_switching_branches():
    curves = curves_of({"x": "1 - a*x*x"}, {"a": 0.5}, {"x": 0.7}, pdomain={"a": [-1, 2]})
    first = both_ways(curves, "F1", "FP-C", ["a"], SPOut={"a": [0.6]}, StopAtPoints="B")
    assert first.getSpecialPoint("LPC1")["a"] == pytest.approx(-0.25)
    assert first.getSpecialPoint("SP1")["x"] == pytest.approx((3.4**0.5 - 1) / 1.2, abs=1e-12)
    assert first.getSpecialPoint("B1")["a"] == 2
    flip = first.getSpecialPoint("PD1")
    data = flip.labels["PD"]["data"]
    assert (flip["a"], data.branch_period) == pytest.approx((0.75, 2))
    second = both_ways(
        curves, "F2", "FP-C", ["a"], initpoint="F1:PD1", initdirec=data.branch, period=2
    )
    second.cleanLabels()
    x, a = second.sol["x"], second.sol["a"]
    assert a**2 * x**2 - a * x + 1 - a == pytest.approx(0, abs=1e-9)
    flips = second.sol.bylabel("PD")
    assert flips["a"] == pytest.approx([1.25, 1.25])
    assert [point.labels["PD"]["name"] for point in flips] == ["PD1", "PD2"]
    stable = np.array([point.labels["FP"]["stab"] == "S" for point in second.sol])
    assert (stable == (a < 1.2499))[a > 0.751].all()
    curves.newCurve(args(name="F", type="FP-C", freepars=["a"], period=40))
    with pytest.raises(BifurError, match="too long to write out"):
        curves["F"].forward()


def test_the_three_curves_of_the_henon_map():
    henon = {"x": "y", "y": "a - b*x - y*y + r*x*y"}
    curves = curves_of(henon, {"a": 0, "b": 0.3, "r": 0}, {"x": 0, "y": 0})
    both_ways(curves, "F", "FP-C", ["a"])
    fold = both_ways(curves, "FD", "FD-C", ["a", "b"], initpoint="F:LPC1").sol
    assert fold["a"] == pytest.approx(-((1 + fold["b"]) ** 2) / 4, abs=1e-9)
    flip = both_ways(curves, "FL", "FL-C", ["a", "b"], initpoint="F:PD1").sol
    assert flip["a"] == pytest.approx(0.75 * (1 + flip["b"]) ** 2, abs=1e-9)
    curves.gensys.pars["r"] = -0.1
    both_ways(curves, "G", "FP-C", ["b"], initpoint={"a": 0.5, "x": 0.3, "y": 0.3})
    ring = both_ways(curves, "NS", "NS-C", ["a", "b"], initpoint="G:NS1").sol
    assert ring["b"] + 0.1 * ring["y"] == pytest.approx(1, abs=1e-9)  # the determinant
    assert min(np.ptp(each["a"]) for each in (fold, flip, ring)) > 0.5


def test_a_cusp_and_its_curve():
    equations = {"x": "x + a + b*x + c*x*x - x**3", "y": "y/2 + x*x"}
    curves = curves_of(equations, {"a": 0, "b": 0.3, "c": 0}, {"x": 0, "y": 0})
    both_ways(curves, "F", "FP-C", ["a"])
    both_ways(curves, "FD", "FD-C", ["a", "b"], initpoint="F:LPC1")
    cusps = both_ways(
        curves, "CP", "CP-C", ["a", "b", "c"], initpoint="FD:CP1", MaxNumPoints=20
    ).sol
    x = cusps["x"]
    assert np.ptp(x) > 0.3
    expected = [x**3, -3 * x**2, 3 * x, x, 2 * x**2]
    assert np.array(cusps) == pytest.approx(np.array(expected), abs=1e-8)


def test_a_map_is_iterated():
    system = Generator.MapSystem(args(varspecs={"x": "2*x + 1"}, ics={"x": 0}, tdata=[0, 5]))
    assert system.compute("run").sample()["x"] == pytest.approx([0, 1, 3, 7, 15, 31])


def test_a_curve_must_suit_its_model():
    with pytest.raises(BifurError, match="EP-C needs differential equations"):
        both_ways(curves_of({"x": "a*x"}, {"a": 0}, {"x": 0}), "E", "EP-C", ["a"])
