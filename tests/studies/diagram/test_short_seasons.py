"""Brief seasons, against closed forms. A threshold lies where the mean growth is zero."""

import json
import math

import numpy as np
import pytest
from helpers import ROOT, assert_includes, assert_points, cycle_at, diagram_of, each, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import comb, erf, i0e

import bifur

TRAPS = json.loads((ROOT / "data/traps.json").read_text(encoding="utf-8"))


def pulse(place, width, time="mod(t, 1)"):
    """A Gaussian of area 1."""
    return f"(exp(-(({time} - {place})/{width})^2)/({width}*sqrt(pi)))"


def harvested(rate, span=(0.2, 2), **options):
    return sweep({"x": f"x*(1 - x) - x*{rate}"}, span, cycles=True, nonnegative=True, **options)


def logistic_cycle(harvest, place, width, period=1):
    """The state at t = 0. The equation of 1/x is linear."""

    def factor(t):
        return math.exp(t - harvest * (1 + erf((t - place) / width)) / 2)

    points = place + width * np.array([-6, 0, 6])
    return (factor(period) - 1) / quad(factor, 0, period, points=points, epsrel=1e-11)[0]


@each([case for case in TRAPS if case["name"] in ("short-season", "narrow-pulse")])
def test_the_reference_cases(case):
    diagram = diagram_of(case)
    assert_includes(diagram, case)
    assert diagram.complete
    assert [(a.kind, a.period) for a in diagram.attractors(0.6)] == [("cycle", 1)]


@pytest.mark.parametrize(
    "rate",
    [
        f"sin(pi*t)^200/{comb(200, 100) / 2**200}",
        f"exp(1e6*(cos(2*pi*t - 1) - 1))/{i0e(1e6)}",
        "5e3*(tanh(1e6*(mod(t, 1) - 0.3)) - tanh(1e6*(mod(t, 1) - 0.3001)))",
        "1e3/(1 + exp(1e5*(0.3 - mod(t, 1))))/(1 + exp(1e5*(mod(t, 1) - 0.301)))",
        f"1/(1 + ((mod(t, 1) - 0.7)/1e-4)^20)/{1e-4 * (math.pi / 10) / math.sin(math.pi / 20)}",
        "if(abs(mod(t, 1) - 0.3) < 1e-6, 5e5, 0)",
        "if(cos(2*pi*t - 1) > cos(pi*1e-4), 1e4, 0)",
        "1e5*max(0, 1 - 1e5*abs(mod(t, 1) - 0.6))",
        f"({pulse(0.2, 1e-3)} + {pulse(0.5, 1e-5)} + {pulse(0.9, 1e-4)})/3",
        f"(sin(4*pi*t) + {pulse(0.2, 1e-4)})",
        "exp(-((mod(t, 1) - 0.4)/1e-3)^2*(1 + x))/(1e-3*sqrt(pi))",
        "if(cos(2*pi*t - 1)*(1 + x) > cos(pi*1e-4)*(1 + x), 1e4, 0)",
    ],
)
def test_a_harvest_of_any_shape(rate):
    diagram = harvested("p*harvest", definitions={"harvest": rate})
    assert_points(diagram, [("transcritical", 1)], 1e-7)
    assert diagram.complete
    assert diagram.model.period == 1
    assert [[a.kind for a in r.attractors] for r in diagram.regimes] == [["cycle"], ["equilibrium"]]


@settings(max_examples=8)
@given(st.floats(0.1, 0.9), st.floats(-7, -2))
def test_a_pulse_of_any_width(place, power):
    diagram = harvested(f"p*{pulse(place, 10**power)}")
    assert_points(diagram, [("transcritical", 1)], 1e-7)
    expected = logistic_cycle(0.6, place, 10**power)
    assert cycle_at(diagram, 0.6).state["x"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "far", "threshold", "beyond", "harvest_at"),
    [
        (f"500*p*{pulse(0.4, 'p')}", 1e-5, 2e-3, 1e-2, lambda p: (500 * p, 0.4, p)),
        (f"2*p*{pulse('p', 1e-4)}", 0.1, 0.5, 0.55, lambda p: (2 * p, p, 1e-4)),
        (pulse(0.2, 1e-3, "mod(t, p)"), 1.8, 1, 0.9, lambda p: (1, 0.2, 1e-3, p)),
    ],
    ids=["width", "place", "period"],
)
def test_the_parameter_may_move_the_pulse(rate, far, threshold, beyond, harvest_at):
    diagram = harvested(rate, sorted((far, beyond)))
    assert_points(diagram, [("transcritical", threshold)], 1e-7)
    assert (diagram.complete, diagram.remarks) == (True, [])
    for value in np.linspace(*sorted((threshold, far)), 6)[1:-1]:
        expected = logistic_cycle(*harvest_at(value))
        assert cycle_at(diagram, value).state["x"] == pytest.approx(expected, rel=1e-5)


def test_a_moving_pulse_that_only_an_invader_feels():
    """The resident's mean is 1, and its cycle is the same at every value."""
    equations = {"y": "y*(1 + 0.5*sin(2*pi*t) - y)", "x": f"x*(y - x - 2*p*{pulse('p', 1e-3)})"}
    diagram = sweep(equations, (0.43, 0.7), cycles=True, nonnegative=True)
    assert [point.value for point in diagram.points] == [pytest.approx(0.5, rel=1e-6)]


def test_a_plane_whose_second_parameter_is_the_width():
    model = bifur.Model(
        {"x": f"x*(1 - x - 1e3*h*w*{pulse(0.4, 'w')})"}, {"h": 1, "w": 1e-3}, nonnegative=True
    )
    (curve,) = bifur.plane(model, {"h": (0.5, 4), "w": (1e-4, 3e-3)}, cycles=False).curves
    assert 1e3 * curve.values["h"] * curve.values["w"] == pytest.approx(1, rel=1e-6)
    assert np.ptp(curve.values["h"]) == pytest.approx(3.5)


def test_a_pulse_that_saturates_with_the_state():
    def rate(t):
        return 1e4 / (1 + 1e-6 * math.exp(t**2))

    bell = "exp(-((mod(t, 1) - 0.5)/1e-4)^2)"
    diagram = harvested(f"p*1e4*{bell}/(1e-6 + (1 + x)*{bell})", (0.05, 1))
    assert_points(diagram, [("transcritical", 1 / (1e-4 * quad(rate, -9, 9)[0]))], 1e-7)


def test_a_pulse_that_moves_with_the_state_leaves_no_state_constant():
    diagram = harvested(f"p*{pulse('0.4 - 0.1*x', 3e-3)}")
    assert_points(diagram, [("transcritical", 1)], 1e-7)
    assert [attractor.kind for attractor in diagram.attractors(0.3)] == ["cycle"]


def test_a_birth_pulse_in_two_stages():
    """So brief a pulse is all but a jump: juveniles rise by p times the adults."""
    equations = {"J": f"p*{pulse(0.3, 1e-7)}*A/(1 + A) - 3*J", "A": "2*J - A"}
    between = expm(np.array([[-3, 0], [2, -1]]))
    threshold = brentq(lambda p: max(np.linalg.eigvals(between @ [[1, p], [0, 1]])) - 1, 0.5, 5)
    diagram = sweep(equations, (0.5, 5), cycles=True, nonnegative=True)
    assert_points(diagram, [("transcritical", threshold)], 1e-6)
    assert diagram.complete


@pytest.mark.parametrize("rate", [pulse(0.3, 1e-5), "if(abs(mod(t, 1) - 0.3) < 1e-3, 500, 0)"])
def test_a_pulse_feeds_a_face_and_breaks_a_total(rate):
    equations = {"x": f"{rate}*(1 - x) - p*x + y", "y": "p*x - y"}
    diagram = sweep(equations, (0.5, 2), cycles=True, nonnegative=True)
    (attractor,) = diagram.attractors(1.5)
    assert attractor.state == pytest.approx({"x": 1, "y": 1.5})
    assert not diagram.remarks


@pytest.mark.parametrize(
    "rate",
    [pulse(0.5, 1e-14), "if(abs(mod(t, 1) - 0.3) < 1e-13, 5e12, 0)", pulse("0.4 - 0.1*x", 1e-4)],
)
def test_what_cannot_be_resolved_is_incomplete(rate):
    diagram = sweep({"x": f"x*(1 - x - p*{rate})"}, (0.2, 2), nonnegative=True)
    assert not diagram.complete
    assert any("could not be resolved" in remark for remark in diagram.remarks)


@pytest.mark.parametrize(
    "term",
    [
        "tanh(50*(cos(t) - x))",
        "max(0, cos(t) - x)",
        "sin(t - x)",
        "sqrt(abs(sin(t)))",
        "atan2(sin(t), cos(t))",
        "exp(sin(t)^2 + cos(t)^2 + cos(t))",
        "abs(1 + cos(t))",
        "1/(1.01 + cos(t) + x^2)",
        "t - floor(t)",
        "(t - floor(t))^2 + max(0, sin(2*pi*t))^1.5",
    ],
)
def test_steps_cusps_and_cancellations_raise_no_alarm(term):
    assert sweep({"x": f"{term} - p*x"}, (1, 2)).complete


@pytest.mark.parametrize("method", ["auto", "LSODA", "Radau", "BDF", "DOP853", "RK45"])
@pytest.mark.parametrize(
    ("rate", "until", "total"),
    [
        (pulse(7312.4, 1e-3, "t"), 1e5, 1),
        ("if(abs(t - 7312.4) < 1e-3, 500, 0)", 1e5, 1),
        (pulse(0.3, 1e-5), 3, 3),
    ],
    ids=["once", "window", "yearly"],
)
def test_a_run_steps_over_no_pulse(method, rate, until, total):
    model = bifur.Model({"x": f"-x*{rate}"})
    (run,) = bifur.simulate(model, {"x": 1}, until, method=method).runs
    assert run.complete
    assert run.states["x"][-1] == pytest.approx(math.exp(-total), rel=1e-6)


def test_the_averaged_rates_have_the_pulse():
    model = bifur.Model({"x": f"x*(1 - x - 4*p*{pulse(0.3, 1e-4)})"}, {"p": 0.1}, nonnegative=True)
    assert "0.25" in str(bifur.thresholds(model, "p"))
