"""Forced models, against closed forms and SciPy's integration."""

import math

import numpy as np
import pytest
from helpers import assert_points, cycle_at, cycles_of, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifur


@pytest.mark.parametrize(
    ("term", "period"),
    [
        ("sin(2*pi*t/12)", 12),
        ("cos(w*t + 1) + sin(1.5*w*t)", 2 * math.pi),
        ("sin(t)^2", math.pi),
        ("if(mod(t, 7) < 5, 1, 0)", 7),
        ("off*sin(t)", None),
    ],
)
def test_the_period_is_inferred(term, period):
    model = bifur.Model({"x": f"{term} - x"}, {"w": 2, "off": 0})
    assert model.period == (period and pytest.approx(period))


def test_a_users_own_t_is_not_time():
    assert bifur.Model({"x": "sin(t) - x"}, {"t": 1}).period is None


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("exp(-t)", "not periodically"),
        ("sin(t) + sin(sqrt(2)*t)", "no common period"),
        ("if(mod(t, 2) < p, 1, 0)", "moves a jump"),
    ],
)
def test_other_dependence_on_time_is_only_simulated(term, reason):
    model = bifur.Model({"x": f"{term} - p*x"}, {"p": 1})
    with pytest.raises(bifur.BifurError, match=reason):
        bifur.diagram(model, "p", (0.5, 1.5))
    assert bifur.simulate(model, {"x": 0}, 5).runs[0].complete


def test_a_run_with_time_in_it():
    run = bifur.simulate(bifur.Model({"x": "-t*x"}), {"x": 1}, 3).runs[0]
    assert run.states["x"] == pytest.approx(np.exp(-(run.times**2) / 2), rel=1e-6)


@settings(max_examples=8)
@given(st.floats(0.1, 1.5), st.floats(0.6, 1.9))
def test_the_linear_response_over_its_frequency(damping, w):
    diagram = sweep({"x": "v", "v": f"-{damping}*v - x + cos(p*t)"}, (0.5, 2), cycles=True)
    cycle = cycle_at(diagram, w)
    assert not diagram.points
    assert cycle.period == pytest.approx(2 * math.pi / w, rel=1e-12)
    assert cycle.maximum["x"] == pytest.approx(1 / math.hypot(1 - w * w, damping * w), rel=1e-5)
    assert np.prod(cycle.eigenvalues) == pytest.approx(math.exp(-damping * cycle.period), rel=1e-5)


def test_an_amplitude_of_zero_changes_nothing():
    def diagram(term):
        equations = {"N": f"N*(1{term} - N/K) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.3*P"}
        return bifur.diagram(
            bifur.Model(equations, {"K": 2, "a": 0}, nonnegative=True), "K", (0.2, 5)
        )

    plain, forced = diagram(""), diagram(" + a*sin(t)")
    assert (forced.points, forced.branches) == (plain.points, plain.branches)


def test_the_amplitude_may_start_at_zero():
    (branch,) = cycles_of(sweep({"x": "1 + p*sin(t) - x"}, (0, 1), cycles=True))
    assert (branch.values.min(), branch.values.max()) == (0, 1)
    assert branch.maximum["x"] == pytest.approx(1 + branch.values / 2**0.5, abs=1e-5)


def test_a_seasonal_threshold_is_not_that_of_the_averaged_rates():
    rate = "p*(1 + 0.9*cos(2*pi*t))"
    equations = {"E": f"{rate}*I*(1 - E - I) - 4*E", "I": "4*E - 6*I"}

    def excess(p):
        def flow(t, y):
            matrix = np.array([[-4, p * (1 + 0.9 * math.cos(2 * math.pi * t))], [4, -6]])
            return (matrix @ y.reshape(2, 2)).ravel()

        end = solve_ivp(flow, (0, 1), np.eye(2).ravel(), "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
        return abs(np.linalg.eigvals(end.reshape(2, 2))).max() - 1

    threshold = brentq(excess, 5, 9)
    diagram = sweep(equations, (3, 10), cycles=True, nonnegative=True)
    assert_points(diagram, [("transcritical", threshold)], 1e-8)
    assert diagram.complete
    assert threshold > 6.3
    assert [[a.kind for a in r.attractors] for r in diagram.regimes] == [["equilibrium"], ["cycle"]]
    assert "averaged" in str(bifur.thresholds(diagram.model, "p"))


def test_a_forcing_that_jumps():
    equations = {"I": "p*if(mod(t, 10) < 3, 2, 0.5)*I*(1 - I) - I"}
    diagram = sweep(equations, (0.5, 2), cycles=True, nonnegative=True)
    assert_points(diagram, [("transcritical", 1 / 0.95)])
    state = cycle_at(diagram, 1.5).state["I"]
    for rate, time in (3, 3), (0.75, 7):  # logistic growth, in two pieces
        limit = 1 - 1 / rate
        state = limit / (1 + (limit / state - 1) * math.exp((1 - rate) * time))
    assert state == pytest.approx(cycle_at(diagram, 1.5).state["I"], rel=1e-6)


def test_a_stiff_response_keeps_its_multipliers():
    """The chemostat's total relaxes at the rate 1, whatever the species do."""
    uptake, grazing = "5*S*x/(0.1 + S)", "p*x*y/(0.3 + x)"
    equations = {
        "S": f"1 + 0.6*sin(1.2*t) - S - {uptake}",
        "x": f"{uptake} - x - {grazing}",
        "y": f"{grazing} - y",
    }
    diagram = sweep(equations, (0.8, 3), cycles=True, nonnegative=True)
    assert diagram.complete
    cycle = cycle_at(diagram, 1.43)
    assert cycle.eigenvalues[1] == pytest.approx(math.exp(-cycle.period), rel=1e-6)


def test_a_torus_is_born_where_the_frozen_model_has_a_hopf_point():
    ring = "(p - x^2 - y^2)"
    equations = {"x": f"x*{ring} - y", "y": f"y*{ring} + x", "z": "sin(2.71*t) - z"}
    diagram = sweep(equations, (-0.5, 0.5), cycles=True)
    assert [(p.kind, p.value) for p in diagram.points] == [("torus", pytest.approx(0, abs=1e-8))]
    assert [a.kind for a in diagram.attractors(0.3)] == ["torus"]


def test_measles_has_its_subharmonics():
    model = bifur.load_model("seasonal-seir")
    diagram = bifur.diagram(model, "b1", (0, 0.2))
    found = diagram.attractors(0.12)
    assert any("raise effort" in remark for remark in diagram.remarks)
    assert {2, 3} <= {a.period for a in found}

    def flow(t, y):
        S, E, I = np.exp(y)  # noqa: E741
        new = 1575 * (1 + 0.12 * math.cos(2 * math.pi * t)) * S * I
        return [(0.02 - new) / S - 0.02, new / E - 35.86, 35.84 * E / I - 100.02]

    for cycle in found:
        start = np.log([*cycle.state.values()])
        end = solve_ivp(flow, (0, cycle.period), start, "LSODA", rtol=1e-11, atol=1e-11).y[:, -1]
        assert end == pytest.approx(start, abs=1e-4)


def test_a_plane_of_seasonal_thresholds_and_the_basins_of_a_resonance():
    model = bifur.Model(
        {"I": "b*(1 + sin(t))^2*I*(1 - I) - g*I"}, {"b": 1, "g": 1}, nonnegative=True
    )
    (curve,) = bifur.plane(model, {"b": (0.2, 2), "g": (0.5, 2)}).curves
    assert 1.5 * curve.values["b"] == pytest.approx(curve.values["g"], rel=1e-7)
    wells = bifur.Model({"x": "x - x^3 + 0.1*cos(t)"})
    # The unstable response is about -0.05 cos t + 0.05 sin t.
    shares = bifur.basins(wells, {"x": (-1, 1)}).fractions
    assert sorted(shares) == pytest.approx([0.475, 0.525], abs=0.006)
