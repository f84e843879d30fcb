"""Simulations, their attractors, and the test of a diagram by them."""

import json
import math

import numpy as np
import pytest
from helpers import sweep

import bifur


@pytest.mark.parametrize("method", ["LSODA", "Radau", "BDF", "DOP853"])
def test_the_logistic_curve(method):
    model = bifur.Model({"x": "x*(1 - x)", "y": "-300*(y - x)"})
    run = bifur.simulate(model, {"x": 1e-9, "y": 0}, 30, method=method, points=31)
    assert run.states["x"] == pytest.approx(1 / (1 + (1e9 - 1) * np.exp(-run.times)), rel=1e-6)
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


def test_chaos_is_not_given_a_name():
    run = bifur.simulate(bifur.load_model("lorenz"), {"x": 1, "y": 1, "z": 1}, 20)
    assert (run.outcome, run.attractor) == ("not settled", None)


def test_a_conserved_total_comes_from_the_start():
    model = bifur.Model({"S": "I - 2*S*I", "I": "2*S*I - I"}, nonnegative=True)
    assert bifur.simulate(model, {"S": 3, "I": 1}).attractor.state == pytest.approx(
        {"S": 0.5, "I": 3.5}
    )


def test_verify_finds_and_continues_an_isola_of_cycles():
    growth = "0.25 - p^2 - (x^2 + y^2 - 1)^2"
    diagram = sweep({"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}, (-0.7, 0.7), cycles=True)
    result = diagram.verify()
    assert not result.passed
    assert [p.value for p in result.diagram.points] == pytest.approx([-0.5, 0.5], rel=1e-7)
    assert [branch.stop for branch in result.diagram.branches[1:]] == ["closed on itself"]
    assert [len(regime.attractors) for regime in result.diagram.regimes] == [1, 2, 1]
    assert result.diagram.verify().passed


def test_verify_passes_a_whole_diagram(crowley_martin):
    result = crowley_martin.verify(starts=2)
    assert result.passed
    assert {trial.outcome for trial in result.trials} == {"equilibrium", "cycle"}


def test_the_command_reports_the_herd_leaving_the_orthant(command):
    status, output, _ = command(
        "simulate", "herd", "--set=w6=0.45", "--start=s=0.5,i=0.1,z=3", "--json"
    )
    result = json.loads(output)
    assert (status, result["runs"][0]["outcome"], len(result["files"])) == (
        1,
        "left the orthant",
        3,
    )
