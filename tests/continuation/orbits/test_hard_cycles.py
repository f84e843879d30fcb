"""Stiff, steep and winding branches, from users' reports and other tools' demos."""

import numpy as np
import pytest
from helpers import (
    FAULTS,
    FAULTY,
    assert_includes,
    case_named,
    cycle_at,
    cycles_of,
    diagram_of,
    each,
    model_of,
    rates,
    sweep,
)
from scipy.integrate import solve_ivp

import bifur

SWEEPS = [case for case in FAULTY if "range" in case]
MORE = [case_named(name) for name in ("eco-epidemic-61", "epidemic-26", "food-chain-21")]


def unexplained(diagram):
    """Where a branch turns, and where its stability changes, with no listed point."""
    special, turns, changes = np.array([point.value for point in diagram.points]), [], []
    for branch in cycles_of(diagram):
        steps = np.diff(branch.values)
        moving = np.flatnonzero(steps)
        at_turns = branch.values[moving[1:][steps[moving[1:]] * steps[moving[:-1]] < 0]]
        turns += [value for value in at_turns if value not in special]
        for k in np.flatnonzero(np.diff(branch.stable)):
            if np.abs(special[:, None] / branch.values[k : k + 2] - 1).min() > 1e-7:
                changes.append(branch.values[k])
    return turns, changes


def assert_accounted_for(diagram):
    assert unexplained(diagram) == ([], [])
    assert (diagram.regimes[0].low, diagram.regimes[-1].high) == diagram.range


def period_by_integration(model, cycle, parameter):
    changed = model.with_parameters({parameter: cycle.value})

    def flow(_, x):
        return rates(changed, dict(zip(model.variables, x, strict=True)))

    def middle(_, x):
        return x[0] - 0.5 * (cycle.minimum[first] + cycle.maximum[first])

    first, middle.direction = model.variables[0], 1
    start, span = list(cycle.state.values()), (0, 2.2 * cycle.period)
    run = solve_ivp(flow, span, start, "LSODA", events=middle, rtol=1e-9, atol=1e-14)
    return np.diff(run.t_events[0])[-1]


@each(SWEEPS + MORE)
def test_reported_models(case):
    diagram = diagram_of(case)
    assert diagram.complete
    assert_includes(diagram, {"includes": []} | case)
    assert_accounted_for(diagram)
    if case in SWEEPS:
        assert not any("degenerate" in remark for remark in diagram.remarks)


def test_a_steep_fold_leads_to_the_stable_cycle():
    diagram = diagram_of(case_named("steep-fold"))
    assert [point.kind for point in diagram.points if point.period] == ["cycle-fold"]
    assert cycle_at(diagram, 0.8).period == pytest.approx(168.0, abs=0.05)
    assert not diagram.remarks


def test_the_circuits_folds_are_not_branch_points():
    case = case_named("mirror-circuit")
    diagram = diagram_of(case, settings=bifur.Settings(doublings=0))
    crossings = [p.value for p in diagram.points if p.kind == "cycle-branch-point"]
    for listed in [point for point in case["includes"] if point["kind"] == "cycle-fold"]:
        assert pytest.approx(listed["value"], rel=1e-6) not in crossings


@pytest.mark.parametrize("fast", [1e5, 1e9])
def test_a_very_fast_step_beside_a_cycle(fast):
    model = bifur.load_model(FAULTS / "stiff_cycle_stops.txt").with_parameters({"fast": fast})
    diagram = bifur.diagram(model, "k", (0.2, 5))
    assert [[a.kind for a in r.attractors] for r in diagram.regimes] == [
        ["equilibrium"], ["cycle"], ["equilibrium"],
    ]  # fmt: skip
    cycle = cycle_at(diagram, 1)
    assert cycle.period == pytest.approx(period_by_integration(model, cycle, "k"), rel=1e-5)


@pytest.mark.parametrize(
    ("equations", "span", "value"),
    [
        (
            {
                "x": "77.27*(y + x*(1 - 8.375e-6*x - y))",
                "y": "(p*z - (1 + x)*y)/77.27",
                "z": "0.161*(x - z)",
            },
            (0.1, 3),
            1,
        ),
        ({"x": "x - x^3/3 - y + p", "y": "0.001*(x + 0.7 - 0.8*y)"}, (0, 2), 0.6),
    ],
    ids=["Field-Noyes", "FitzHugh-Nagumo"],
)
def test_one_branch_through_both_canards(equations, span, value):
    diagram = sweep(equations, span, cycles=True, nonnegative="z" in equations)
    assert [point.kind for point in diagram.points] == ["cycle-fold", "hopf", "hopf", "cycle-fold"]
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 2, 1, 2, 1]
    assert_accounted_for(diagram)
    cycle = cycle_at(diagram, value)
    assert cycle.period == pytest.approx(period_by_integration(diagram.model, cycle, "p"), rel=1e-5)


def test_a_period_that_diverges_at_zero():
    diagram = diagram_of(case_named("inflow-from-zero"))
    assert cycles_of(diagram)[0].limit == 0
    assert [a.kind for regime in diagram.regimes for a in regime.attractors] == [
        "cycle", "equilibrium",
    ]  # fmt: skip


def test_effort_buys_more_of_a_winding_branch():
    def longest(effort):
        settings = bifur.Settings(effort=effort, doublings=0, search=False)
        diagram = diagram_of(case_named("food-chain-21"), settings=settings)
        branch = cycles_of(diagram)[0]
        assert any(f"{branch.name!r} is cut off" in remark for remark in diagram.remarks)
        return branch.periods.max()

    assert longest(2) > 1.1 * longest(1)


def test_a_rare_species_keeps_its_growth_rate():
    """(1 - exp(-x))/x and log(1 + x)/x are 1 at x = 1e-20."""
    model = bifur.Model({"x": "1 - exp(-x) + log(1 + x)", "y": "-y"}, {})
    run = bifur.simulate(model, {"x": 1e-20, "y": 1}, until=1)
    assert run.states["x"][-1] == pytest.approx(1e-20 * np.e**2, rel=1e-5, abs=0)


def test_curves_of_folds_reach_their_generalized_hopf_points():
    case = case_named("atmosphere-plane")
    plane = bifur.plane(model_of(case), {"F": (2.3, 2.5), "T": (0.045, 0.055)})
    (point,) = plane.points
    (curve,) = (curve for curve in plane.curves if curve.kind == "cycle-fold")
    assert plane.complete
    assert curve.values["F"].min() == pytest.approx(point.values["F"], abs=1e-3)
    assert curve.values["F"].max() == pytest.approx(2.5)


def test_a_plane_with_slices_beside_a_takens_point():
    case = case_named("competing-predators-plane")
    assert bifur.plane(model_of(case), case["plane"]).complete
