"""Simulations and their attractors."""

import math
import re

import numpy as np
import pytest

import bifur


@pytest.mark.parametrize("method", ["auto", "LSODA", "Radau", "BDF", "DOP853"])
def test_the_logistic_curve(method):
    model = bifur.Model({"x": "x*(1 - x)", "y": "-300*(y - x)"})
    run = bifur.simulate(model, {"x": 1e-9, "y": 0}, 30, method=method, points=31)
    exact = 1 / (1 + (1e9 - 1) * np.exp(-np.arange(31)))
    assert run.states["x"] == pytest.approx(exact, rel=1e-6, abs=0)
    assert run.times.tolist() == list(range(31))
    assert run.attractor.state == pytest.approx({"x": 1, "y": 1})


def test_bairagis_bistability():
    model = bifur.load_model("response-2").with_parameters({"lambda": 0.008, "alpha": 0.5})
    starts = [{"S": 30, "I": 10, "P": 15}, {"S": 5, "I": 15, "P": 5}]
    names = [run.attractor.name for run in bifur.simulate(model, starts, 200).runs]
    assert names == ["S, P cycle", "S, I present"]


def test_a_cycle_is_named_with_its_period():
    model = bifur.load_model("crowley-martin").with_parameters({"lambda": 0.5})
    run = bifur.simulate(model, {"S": 3, "I": 1, "Y": 2}, until=1)
    assert (run.outcome, run.times[-1]) == ("cycle", 1)
    assert run.attractor.period == pytest.approx(1.7738061, rel=1e-6)


@pytest.mark.parametrize(
    ("equations", "outcome", "time"),
    [
        ({"x": "x^2"}, "blow-up", 1),
        ({"x": "1 + x^2"}, "blow-up", math.pi / 4),
        ({"x": "-1 - x"}, "left the orthant", math.log(2)),
        ({"x": "sqrt(x - 2)"}, "undefined", 0),
    ],
)
def test_failures_keep_the_path_and_say_why(equations, outcome, time):
    run = bifur.simulate(bifur.Model(equations, nonnegative=True), {"x": 1}, 5)
    assert (run.outcome, run.complete) == (outcome, False)
    assert run.times[-1] == pytest.approx(time, abs=1e-6)


def test_chaos_is_named():
    run = bifur.simulate(bifur.load_model("lorenz"), {"x": 1, "y": 1, "z": 1}, 20)
    assert (run.outcome, run.attractor.approximate) == ("chaos", True)


def test_a_chaotic_transient_is_not():
    model = bifur.load_model("lorenz").with_parameters({"rho": 20})
    assert bifur.simulate(model, {"x": 1, "y": 1, "z": 1}, 1).outcome == "equilibrium"


def test_neutral_cycles_do_not_settle():
    model = bifur.Model({"x": "x - x*y", "y": "x*y - y"}, nonnegative=True)
    assert bifur.simulate(model, {"x": 2, "y": 1}).outcome == "not settled"


def test_a_conserved_total_comes_from_the_start():
    model = bifur.Model({"S": "I - 2*S*I", "I": "2*S*I - I"}, nonnegative=True)
    assert bifur.simulate(model, {"S": 3, "I": 1}).attractor.state == pytest.approx(
        {"S": 0.5, "I": 3.5}
    )


VAN_DER_POL = {"x": "y", "y": "(1 - x^2)*y - x"}


@pytest.mark.parametrize(
    ("equations", "outcome", "message"),
    [
        ({"x": "1"}, "not settled", "^x grows without bound$"),
        ({"x": "1 + sin(t)"}, "not settled", "^x grows without bound$"),
        ({"x": "2 - x", "C": "x"}, "not settled", r"^C grows without bound.* settle .*\(x=2\)"),
        ({"x": "2 - x", "C": "-1e9*x^9"}, "not settled", "^C grows without bound.* settle .*x=2"),
        (VAN_DER_POL | {"C": "x^2"}, "not settled", "^C grows without bound.* cycle .period 6.663"),
        ({"x": "1/x", "y": "3 - y"}, "blow-up", "^x grows without bound.* settle at y=3$"),
        ({"x": "exp(-x)"}, "blow-up", "^x grows without bound$"),
        ({"N": "N*(1 - N(t - 1e9))"}, "blow-up", "N grows exponentially"),
        ({"x": "x + y", "y": "y - x"}, "blow-up", "grows exponentially"),
        ({"x": "x", "y": "x^2"}, "blow-up", "y grows beyond"),
        ({"x": "x^2/100"}, "blow-up", "^reaches t = 10, but later x blows up near t = 200$"),
        ({"x": "x*(2*x)^0.1"}, "blow-up", "x blows up near t = 10$"),
        ({"x": "-x", "C": "x"}, "equilibrium", r"C=1\)"),
        ({"x": "(1 - x)^3"}, "equilibrium", "tends to"),
    ],
)
def test_growth_is_told_by_its_kind(equations, outcome, message):
    run = bifur.simulate(bifur.Model(equations), dict.fromkeys(equations, 0.5), 10)
    assert re.search(message, run.message) and run.outcome == outcome, run.message


@pytest.mark.parametrize(
    ("equations", "outcome"),
    [
        ({"x": "2 + sin(x)"}, "not settled"),
        ({"x": "2 + sin(x)", "y": "1 - y", "z": "y - z"}, "not settled"),
        ({"a": "1 + 0.1*sin(b - a)", "b": "1.5 + 0.1*sin(a - b)"}, "not settled"),
        ({"x": "w", "w": "-w/2 - sin(x) + 1.5*cos(2*t/3)"}, "chaos"),
    ],
)
def test_an_angle_that_keeps_turning_is_not_chaos_by_itself(equations, outcome):
    run = bifur.simulate(bifur.Model(equations), dict.fromkeys(equations, 0.5), 10)
    assert run.outcome == outcome


def test_a_map_may_count_too():
    model = bifur.Model({"x": "x/2 + 1", "C": "C + x"}, discrete=True)
    assert bifur.simulate(model, {"x": 0, "C": 0}).message == "C grows without bound"
