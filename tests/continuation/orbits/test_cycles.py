"""Cycles against closed forms, integration, and the reference values."""

import math

import numpy as np
import pytest
from helpers import (
    HARD_CASES,
    PAPERS,
    R,
    assert_points,
    case_named,
    cycle_at,
    cycles_of,
    diagram_of,
    each,
    rotating,
    sweep,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import bifur
from bifur.continuation.faces import Faces
from bifur.continuation.orbits import cycle_events
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import node_times
from bifur.dynamics import system_of
from bifur.model.specification import equation_trees, evaluate_in


def integrated(model, cycle, parameter):
    trees = equation_trees(model).values()

    def rates(_, x):
        scope = {parameter: cycle.value, **dict(zip(model.variables, x, strict=True))}
        return [evaluate_in(model, tree, scope) for tree in trees]

    start = list(cycle.state.values())
    return solve_ivp(rates, (0, cycle.period), start, "DOP853", rtol=1e-10, atol=1e-300).y


@each([case for case in PAPERS if case.get("cycles")])
def test_listed_periods_and_maxima(case):
    diagram = diagram_of(case)
    assert diagram.complete
    for listed in case["cycles"]:
        cycle = cycle_at(diagram, listed["value"])
        assert cycle.period == pytest.approx(listed["period"], rel=1e-6)
        assert all(
            cycle.maximum[x] == pytest.approx(v, rel=1e-5) for x, v in listed["maximum"].items()
        )
        assert cycle.multipliers[0] == pytest.approx(1, abs=1e-4)


@each([case for case in HARD_CASES if case.get("cycle_points")])
def test_listed_points_of_cycles(case):
    diagram = diagram_of(case)
    assert diagram.complete
    for listed in case["cycle_points"]:
        value = pytest.approx(listed["value"], rel=1e-6)
        (point,) = (p for p in diagram.points if (p.kind, p.value) == (listed["kind"], value))
        # A listed fold lies on the branch, but not quite at its turn: see the next test.
        periods = [point.period, *(s.period for s in diagram.at(listed["value"]))]
        assert pytest.approx(listed["period"], rel=1e-6) in periods


def test_a_cycle_exists_just_beyond_the_food_chains_listed_fold():
    diagram = diagram_of(case_named("food-chain"), settings=bifur.Settings(doublings=0))
    cycle = next(s for s in diagram.at(2.5546612) if s.period == pytest.approx(76.4, abs=0.02))
    path = integrated(diagram.model, cycle, "b1")
    assert path[:, -1] == pytest.approx(path[:, 0], rel=2e-8)


@pytest.mark.parametrize("name", ["crowley-martin: lambda", "switching: d2"])
def test_one_plain_branch_from_hopf_to_hopf(name):
    diagram = diagram_of(case_named(name))
    (branch,) = cycles_of(diagram)
    on_it = [point for point in diagram.points if branch.name in point.branches]
    assert [(p.kind, p.value) for p in on_it] == [
        ("hopf", value) for value in branch.values[[0, -1]]
    ]


def test_the_herds_period_diverges():
    diagram = diagram_of(case_named("herd: w6"))
    (branch,) = cycles_of(diagram)
    assert (branch.stop, branch.limit) == ("the period diverges", pytest.approx(0.35202, abs=5e-6))
    assert [saddle["s"] for saddle in branch.saddles] == pytest.approx([0, 1])
    assert not any(point.period for point in diagram.points)
    assert not branch.maximum["i"].any()
    assert diagram.regimes[-1].description == "no attractor known"


@each([case for case in PAPERS + HARD_CASES if any("l1" in point for point in case["points"])])
def test_cycles_appear_on_the_side_that_l1_says(case):
    diagram = diagram_of(case, settings=bifur.Settings(doublings=0))
    hopfs = [point for point in diagram.points if point.kind == "hopf"]
    assert len(hopfs) == sum("l1" in point for point in case["points"])
    for point in hopfs:
        (branch,) = (b for b in cycles_of(diagram) if b.name in point.branches)
        value = branch.values[1 if abs(branch.values[0] / point.value - 1) < 1e-12 else -2]
        near = [s for s in diagram.at(value) if s.name in point.branches and s.kind != "cycle"]
        focus = min(near, key=lambda s: math.dist(s.state.values(), point.state.values()))
        pair = focus.eigenvalues[np.argmin(np.abs(focus.eigenvalues - 1j * point.omega))]
        assert pair.real * point.l1 < 0


def test_the_period_converges_with_order_eight():
    """On the unit circle the angle turns at 1 + x/2, so the period is 4π/√3."""

    model = bifur.Model(rotating(f"p - {R}", "1 + x/2"), {"p": 1})
    problem = Collocation(
        Faces(system_of(model, "p", (0, 2))).holding([0, 1]), np.zeros(2), bifur.Settings()
    )

    def error(intervals):
        widths = np.full(intervals, 1 / intervals)
        angles = math.tau * node_times(widths)
        guess = problem.unsolved(
            widths, problem.packed(np.dstack([np.cos(angles), np.sin(angles)]), 7, 1)
        )
        guess.tangent[-1, 0, 1] = 1
        return problem.solve(
            widths, guess.z, guess.tangent, guess, patience=9
        ).period - 4 * math.pi / math.sqrt(3)

    assert math.log2(error(20) / error(40)) == pytest.approx(8, abs=0.15)


@settings(max_examples=8)
@given(st.floats(0.2, 1.5), st.floats(0.1, 30))
def test_a_planted_fold_of_cycles(b, omega):
    diagram = sweep(rotating(f"p + {b}*{R} - {R}^2", omega), cycles=True)
    assert_points(diagram, [("cycle-fold", -b * b / 4), ("hopf", 0)], 1e-7)
    assert diagram.points[0].period == pytest.approx(math.tau / omega, rel=1e-8)
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 2, 1]


def twisted(turn):
    """Across the cycle, (u, v) turns by `turn` a period, and u grows where R > 1/2."""
    return {
        "u": f"u*({R} - 0.5 - u^2 - v^2) - {turn}*v",
        "v": f"v*({R} - 0.5 - u^2 - v^2) + {turn}*u",
    }


@pytest.mark.parametrize(
    ("more", "kind", "value", "branches", "cycles_beyond"),
    [
        (twisted(0.3), "torus", 0.5, 1, 1),
        # A Möbius band: in a frame that turns half as fast, the rates are -1/2 ± √p.
        (
            {
                "u": "(x - 0.5 - u^2 - v^2)*u + (y - 0.5)*v",
                "v": "(y + 0.5)*u - (x + 0.5 + u^2 + v^2)*v",
            },
            "period-doubling",
            0.25,
            2,
            2,
        ),
        ({"u": f"u*({R} - 0.5 - u^2)"}, "cycle-branch-point", 0.5, 3, 3),
        (
            {"u": f"(u - x)*({R} - 0.5 - (u - x)) + x*(p - {R}) - y"},
            "cycle-branch-point",
            0.5,
            None,  # the crossing branch may come in one piece or in two
            2,
        ),
    ],
)
def test_planted_points_of_cycles(more, kind, value, branches, cycles_beyond):
    diagram = sweep(rotating(f"p - {R}", **more), (-0.2, 1), cycles=True)
    found = [(p.kind, p.value) for p in diagram.points if p.period]
    assert found == [(kind, pytest.approx(value, rel=1e-7))]
    assert diagram.complete
    assert branches in (None, len(cycles_of(diagram)))
    assert sum(s.kind == "cycle" for s in diagram.at(0.8)) == cycles_beyond
    assert any(s.stable for s in diagram.at(0.8)) == (kind != "torus")


def test_a_deep_dip_keeps_its_digits():
    model = bifur.Model(
        {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.3*P"},
        {"K": 2},
        nonnegative=True,
    )
    cycle = cycle_at(bifur.diagram(model, "K", (0.5, 40)), 25)
    path = integrated(model, cycle, "K")
    assert 0 < cycle.minimum["N"] < 1e-18
    assert path[0].min() == pytest.approx(cycle.minimum["N"], rel=0.05, abs=0)
    assert path[:, -1] == pytest.approx(path[:, 0], rel=1e-5, abs=0)


def test_a_stiff_orbit_has_its_planted_multipliers():
    diagram = sweep(rotating(f"p - {R}", u="-0.05*u + x", v="1e4*(u - v)"), cycles=True)
    expected = [1, math.exp(-0.05 * math.tau), math.exp(-0.5 * math.tau)]
    assert cycle_at(diagram, 0.25).multipliers[:3] == pytest.approx(expected, abs=1e-5)
    assert not any(point.period for point in diagram.points)


def test_van_der_pol_leaves_its_neutral_family():
    diagram = sweep({"x": "y", "y": "p*(1 - x^2)*y - x"}, (-1, 10), cycles=True)
    assert cycle_at(diagram, 1).period == pytest.approx(6.6632868593, rel=1e-8)


def test_untrusted_multipliers_give_a_note_and_no_point(monkeypatch):
    monkeypatch.setattr(cycle_events.Events, "_is_confirmed", lambda *_: False)
    diagram = sweep(rotating(f"p - {R}", **twisted(0.3)), (-0.2, 1), cycles=True)
    assert not any(point.period for point in diagram.points)
    assert "cannot be trusted" in diagram.remarks[0]


def test_a_failed_branch_is_kept_and_says_why():
    diagram = sweep(rotating(f"p - {R}", "sqrt(0.5 - x)"), cycles=True)
    assert not diagram.complete
    assert cycles_of(diagram)[0].values.max() == pytest.approx(0.25, abs=1e-3)
    assert cycles_of(diagram)[0].stop == "no step converged"
    assert "no step converged" in diagram.remarks[0]


@pytest.mark.parametrize("d2", [0.0200277, *np.linspace(0.02, 0.0202, 40)[2:5]])
def test_a_doubled_branch_ends_at_its_halving_with_no_false_point(d2):
    model = bifur.load_model("switching").with_parameters({"d2": d2})
    diagram = bifur.diagram(model, "P2", (0.5, 0.8), settings=bifur.Settings(doublings=1))
    simple, doubled = cycles_of(diagram)
    doublings = [p for p in diagram.points if {simple.name, doubled.name} == {*p.branches}]
    assert sorted(doubled.values[[0, -1]]) == [point.value for point in doublings]
    for point in doublings:
        assert sum(abs(p.value - point.value) < 1e-5 for p in diagram.points) == 1
