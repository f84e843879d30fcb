"""Homoclinic and heteroclinic points, against closed forms and shooting."""

import math

import numpy as np
import pytest
from helpers import DYNAMICS, assert_includes, case_named, diagram_of, each, model_of, rates, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifur

CASES = [case for case in DYNAMICS if case["group"] == "connections"]
LEAF, _, ALLEE, _ = CASES


def connections(diagram):
    return [point for point in diagram.points if point.saddles]


@each(CASES)
def test_the_reference_cases(case):
    diagram = diagram_of(case)
    assert_includes(diagram, case)
    assert diagram.complete
    assert [p.snic for p in diagram.points if p.kind == "saddle-node"] == [
        listed["snic"] for listed in case["includes"] if "snic" in listed
    ]
    limits = {branch.limit for branch in diagram.branches if branch.kind == "cycle"}
    assert limits <= {point.value for point in diagram.points}


def test_the_leaf_has_its_exact_orbit_and_saddle():
    (point,) = connections(diagram := diagram_of(LEAF))
    x, y = point.orbit.states.values()
    assert x**2 * (1 - x) == pytest.approx(y**2, abs=1e-8)
    assert x.max() == pytest.approx(1, abs=1e-4)
    assert point.saddles == [point.state] == [pytest.approx({"x": 0, "y": 0})]
    assert (point.saddle_quantity, point.saddle_focus) == (pytest.approx(-2), False)
    assert point.value in [regime.high for regime in diagram.regimes]
    assert (point.label, point.period, point.multipliers) == ("HOM1", None, None)


@settings(max_examples=12)
@given(st.floats(-0.6, 0.6), st.floats(0.2, 2), st.floats(-3, 3), st.sampled_from([-1, 1]))
def test_a_planted_loop_in_any_units(shift, damping, power, way):
    """At p = shift the level H = 0 of the energy is invariant. If `way` is -1, the loop repels."""
    u, unit = f"(X/{10.0**power!r})", 10.0**power
    energy = f"(y^2/2 - {u}^2/2 + {u}^3/3)"
    equations = {
        "X": f"{way * unit!r}*y",
        "y": f"{way}*({u} - {u}^2 - {damping}*y*({energy} - 0.1*(p - ({shift}))))",
    }
    (point,) = connections(sweep(equations, cycles=True))
    assert (point.kind, point.value) == ("homoclinic", pytest.approx(shift, abs=1e-8))


@pytest.mark.parametrize("shift", [1e-15, 1e-30, 1e-270])
def test_a_negligible_constant_hides_no_loop(shift):
    energy = "(y^2/2 - x^2/2 + x^3/3)"
    equations = {"x": "-y", "y": f"x^2 - x + y*({energy} - 0.1*(p - {shift}))"}
    (point,) = connections(sweep(equations, cycles=True))
    assert point.value == pytest.approx(0, abs=1e-8)


def herd_by_shooting(w6):
    """Where the orbits from the prey's saddle and into the origin cross s = 0.55."""

    def crossing(start, way):
        def flow(_, x):
            return way * np.array([x[0] * (1 - x[0] ** 2) - 0.2 * x[1], x[1] * (w6 * x[0] - 0.2)])

        def event(_, x):
            return x[0] - 0.55

        event.terminal = True
        return solve_ivp(flow, (0, 1e3), start, "DOP853", events=event, rtol=1e-12, atol=1e-18).y[
            1, -1
        ]

    return crossing([1 - 2e-8 / (w6 + 1.8), 1e-7], 1) - crossing([1e-7, 6e-7], -1)


@pytest.mark.parametrize("has_root", [False, True])
def test_the_herd_loop_also_where_a_square_root_has_no_derivative(has_root):
    equations = {"S": "2*S*(1 - S) - 0.4*sqrt(S)*z", "z": "w6*sqrt(S)*z - 0.2*z"}
    model = bifur.Model(equations, {"w6": 0.3}, nonnegative=True)
    diagram = bifur.diagram(model if has_root else bifur.load_model("herd"), "w6", (0.01, 0.5))
    (point,) = connections(diagram)
    assert point.kind == "heteroclinic"
    assert point.value == pytest.approx(brentq(herd_by_shooting, 0.35, 0.354), rel=1e-8)
    assert [sum(saddle.values()) for saddle in point.saddles] == pytest.approx([1, 0])


@pytest.mark.parametrize("a", [0.15, 0.3, 0.8])
def test_fronts_that_no_cycle_leads_to(a):
    """Nagumo's front has the speed ±√2 (1/2 - a). At speed 0, energy is conserved."""
    diagram = sweep({"u": "v", "v": f"-p*v - u*(1 - u)*(u - {a})"}, (-0.7, 0.8), cycles=True)
    speed = abs(math.sqrt(2) * (0.5 - a))
    assert [(point.kind, point.value) for point in connections(diagram)] == [
        ("heteroclinic", pytest.approx(-speed, rel=1e-9)),
        ("homoclinic", pytest.approx(0, abs=1e-10)),
        ("heteroclinic", pytest.approx(speed, rel=1e-9)),
    ]


def test_a_loop_gives_the_unstable_cycles_that_no_hopf_point_does():
    equations = {"x": "y", "y": "p - 0.5*x + x^2 + x*y"}
    diagram = sweep(equations, (-0.3, -0.052), cycles=True)
    (point,) = connections(diagram)
    (cycle,) = (s for s in diagram.at(-0.054) if s.kind == "cycle")
    assert point.saddle_quantity > 0
    assert not cycle.stable
    assert cycle.name in point.branches


def test_both_lobes_of_a_figure_of_eight_are_listed_once():
    diagram = sweep({"x": "y", "y": "x + p*y - x^3 - x^2*y"}, (0.3, 1.5), cycles=True)
    left, right = sorted(connections(diagram), key=lambda point: point.orbit.states["x"].mean())
    assert left.value == pytest.approx(right.value, rel=1e-10)
    assert left.orbit.states["x"].min() == pytest.approx(-right.orbit.states["x"].max(), rel=1e-4)
    assert len({*left.branches} & {*right.branches}) == 2  # the saddle, and the large cycles


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "y", "y": "x - p*x^2"},
        {"x": "y", "y": "-x + p*x^3"},
        {"x": "x*(1 - x - p*y)", "y": "y*(1 - y - 2*x)"},
    ],
)
def test_a_connection_that_is_always_there_is_no_bifurcation(equations):
    assert not connections(sweep(equations, (0.5, 2), cycles=True))


@pytest.mark.parametrize("damping", [0.5, 0.8])
def test_a_saddle_focus(damping):
    equations = {"x": "y", "y": "z", "z": f"-z - {damping}*y + p*x - x^2"}
    diagram = sweep(equations, (0.2, 2.5), cycles=True)
    point = connections(diagram)[0]
    roots = np.sort_complex(np.roots([1, 1, damping, -point.value]))
    assert point.saddle_focus
    assert point.saddle_quantity == pytest.approx((roots[0] + roots[2]).real)
    assert any("Shilnikov" in r for r in diagram.remarks) == ((roots[0] + roots[2]).real > 0)
    model = diagram.model.with_parameters({"p": point.value})
    states, half = np.array([*point.orbit.states.values()]), len(point.orbit.times) // 2
    run = solve_ivp(
        lambda _, x: rates(model, dict(zip("xyz", x, strict=True))),
        point.orbit.times[[0, half]], states[:, 0], "DOP853", rtol=1e-11, atol=1e-15,
    )  # fmt: skip
    assert run.y[:, -1] == pytest.approx(states[:, half], abs=1e-6)


def test_a_saddle_node_is_on_a_cycle_only_where_its_orbit_comes_back():
    model = model_of(case_named("competing-predators-plane"))
    for de, flags in (0.0105, [True, False]), (0.18, [False, False]):
        diagram = bifur.diagram(model.with_parameters({"de": de}), "al", (0.01, 1))
        assert [p.snic for p in diagram.points if p.kind == "saddle-node"] == flags
        assert diagram.branches[-1].limit in [p.value for p in diagram.points]


def test_a_saddle_node_on_a_cycle_that_repels():
    equations = {"x": "x*(x^2 + y^2 - 1) + y*(p - x)", "y": "y*(x^2 + y^2 - 1) - x*(p - x)"}
    assert [p.snic for p in sweep(equations, (0.5, 2), cycles=True).points] == [True]


def test_deep_dips_of_two_classes_are_not_taken_for_chaos():
    model = bifur.load_model("switching").with_parameters({"P2": 0.10051094164744839})
    diagram = bifur.diagram(model, "d2", (0.02, 0.25))
    assert not diagram.simulated
    assert [point.kind for point in connections(diagram)] == ["homoclinic"]


def test_claims_slopes_files_and_figures(tmp_path):
    diagram = diagram_of(ALLEE)
    (point,) = connections(diagram)
    claims = [
        {"printed": 0.5384, "kind": "heteroclinic"},
        {"printed": 0.5384, "kind": "homoclinic"},
    ]
    assert [row.agrees for row in bifur.compare(diagram, claims)] == [True, False]
    sides = (ALLEE | {"parameters": ALLEE["parameters"] | {"l": 0.2 + h}} for h in (-1e-4, 1e-4))
    below, above = (connections(diagram_of(case))[0].value for case in sides)
    assert diagram.sensitivity("HET1")["l"] == pytest.approx((above - below) / 2e-4, rel=1e-5)
    for each_one in diagram, diagram_of(LEAF), diagram_of(CASES[-1]):
        each_one.save(tmp_path / "d.h5")
        assert bifur.load(tmp_path / "d.h5") == each_one
    drawn = diagram.plot_phase("HET1", file=tmp_path / "d.png").axes[0].lines[-1]
    assert drawn.get_ydata() == pytest.approx(point.orbit.states["y"])


def test_an_ensemble_names_the_collapse():
    result = bifur.ensemble(
        model_of(ALLEE), "m", (0.3, 1.2), {"g": [1, 1.1]}, cycles=True, workers=1
    )
    assert "heteroclinic of x present / x, y cycle" in str(result)
