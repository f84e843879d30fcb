"""Cycles that pass the corners of abs, min, max and a continuous if."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tests.helpers import ROOT, R, assert_includes, cycle_at, cycles_of, diagram_of, rotating, sweep

REPORTS = json.loads((ROOT / "data/reports.json").read_text())


def excess(radius, level):
    """The integral of max(x - level, 0) round a circle."""
    angle = math.acos(min(level / radius, 1))
    return 2 * (radius * math.sin(angle) - level * angle)


def by_integration(rates, cycle):
    """How far the orbit misses its start, and its multipliers by differences."""
    start = np.array(list(cycle.state.values()))

    def end(state):
        options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13, "max_step": cycle.period / 50}
        return solve_ivp(rates, (0, cycle.period), state, **options).y[:, -1]

    columns = [(end(start + step) - end(start - step)) / 2e-5 for step in 1e-5 * np.eye(len(start))]
    return abs(end(start) - start).max(), np.linalg.eigvals(columns)


def assert_integrates(rates, cycle):
    gap, multipliers = by_integration(rates, cycle)
    assert gap < 1e-7
    assert np.sort(cycle.eigenvalues) == pytest.approx(np.sort(multipliers), abs=2e-5)


@pytest.mark.parametrize(
    ("seed", "form"),
    list(enumerate(["max(x - C, 0)", "(x - C + abs(x - C))/2", "if(x < C, 0, x - C)"])),
)
def test_multipliers_are_exact_before_and_after_a_cycle_reaches_the_corner(seed, form):
    level, strength = np.random.default_rng(seed).uniform(0.4, 0.9, 2).tolist()
    growth = f"(p - {R})*(1 + {strength}*{form.replace('C', str(level))})"
    diagram = sweep(rotating(growth), (-0.5, 1), cycles=True)
    (branch,) = cycles_of(diagram)
    assert diagram.complete and not diagram.remarks

    def exact(p):
        return -2 * p * (math.tau + strength * excess(math.sqrt(p), level))

    # A branch's own orbits are solved for less finely. With no corner they are off by 3e-5.
    logs = np.log(branch.eigenvalues[1:, 1].real)
    assert logs == pytest.approx([*map(exact, branch.values[1:])], abs=3e-5)
    for p in level**2 + np.array([-1e-6, 1e-6, 1e-4, 0.1]):
        assert math.log(cycle_at(diagram, p).eigenvalues[1].real) == pytest.approx(
            exact(p), abs=1e-8
        )
    assert branch.periods == pytest.approx(math.tau, rel=1e-9)


def test_an_invasion_threshold_beyond_a_corner_is_located():
    equations = rotating(f"p - {R}", z="z*(max(x - 0.3, 0) - 0.1 - z)")
    diagram = sweep(equations, (-0.5, 1), cycles=True, nonnegative=["z"])
    exact = brentq(lambda p: excess(math.sqrt(p), 0.3) - 0.1 * math.tau, 0.1, 1, xtol=1e-14)
    (point,) = (point for point in diagram.points if point.kind == "cycle-branch-point")
    assert diagram.complete
    assert point.value == pytest.approx(exact, rel=1e-8)


def test_a_stoichiometric_cycle_is_followed_to_its_saddle_node():
    equations = {
        "x": "1.2*x*(1 - x/min(p, (0.025 - 0.03*y)/0.0038)) - 0.81*x*y/(0.25 + x)",
        "y": "0.8*min(1, (0.025 - 0.03*y)/(0.03*x))*0.81*x*y/(0.25 + x) - 0.25*y",
    }

    def rates(t, state):
        x, y = state
        free, eaten = 0.025 - 0.03 * y, 0.81 * x * y / (0.25 + x)
        growth = 1.2 * x * (1 - x / min(0.8, free / 0.0038))
        return growth - eaten, 0.8 * min(1, free / (0.03 * x)) * eaten - 0.25 * y

    diagram = sweep(equations, (0.1, 2), cycles=True, nonnegative=True)
    (branch,), (fold,) = cycles_of(diagram), (p for p in diagram.points if p.kind == "saddle-node")
    assert diagram.complete and branch.limit == fold.value
    assert_integrates(rates, cycle_at(diagram, 0.8))


def test_a_forced_cycle_has_points_at_both_its_corners_and_the_seasons_jumps():
    equations = {
        "x": "x*(if(mod(t, 10) < 4, 1.5, 0.3) - x/p) - min(x, 1)*y",
        "y": "y*(0.5*min(x, 1) - 0.3)",
    }

    def rates(t, state):
        x, y = state
        return x * ((1.5 if t < 4 else 0.3) - x / 3) - min(x, 1) * y, y * (0.5 * min(x, 1) - 0.3)

    diagram = sweep(equations, (0.5, 5), cycles=True, nonnegative=True)
    cycle = cycle_at(diagram, 3)
    assert diagram.complete and cycle.minimum["x"] < 1 < cycle.maximum["x"]
    assert_integrates(rates, cycle)


def test_a_cycle_whose_inflow_is_switched_off_is_followed_until_its_period_diverges():
    equations = {
        "x": "max(0, min(3, 2.5*x - 2.5*y + p)) - x",
        "y": "(max(0, 2*x - 0.5) - y)/3",
    }
    diagram = sweep(equations, (-0.5, 2), cycles=True, nonnegative=True)
    (branch,) = cycles_of(diagram)
    assert diagram.complete and branch.periods.max() > 2 * branch.periods.min()


def test_a_period_diverges_where_an_equilibrium_reaches_a_corner():
    equations = {"v": "(abs(v + 1) - abs(v - 1) - v - 0.1*v^3 - w)/0.02", "w": "v - p"}
    diagram = sweep(equations, (-1.5, 1.5), cycles=True)
    assert diagram.complete and len(cycles_of(diagram)) == 1
    assert [regime.high for regime in diagram.regimes] == pytest.approx([-1, 1, 1.5], abs=1e-8)


def test_lorenz_with_a_corner_has_each_cycle_and_each_doubling_once():
    case = next(case for case in REPORTS if case["name"] == "lorenz-with-a-corner")
    diagram = diagram_of(case)
    assert diagram.complete
    assert_includes(diagram, case)
    assert np.diff([point.value for point in diagram.points]).min() > 1e-4
    for listed in case["attractors"]:
        periods = sorted(each.period for each in diagram.attractors(listed["value"]))
        assert periods == pytest.approx([each["period"] for each in listed["expected"]], rel=2e-5)


def test_cycles_that_shrink_to_an_equilibrium_at_a_corner_end_there():
    equations = {"v": "(v - v^3/3 - w)/0.01", "w": "max(v, 0.5*v - 0.5) - p"}
    diagram = sweep(equations, (-1.2, 1.3), cycles=True)
    assert diagram.complete and len(cycles_of(diagram)) == 1
    assert [regime.high for regime in diagram.regimes] == pytest.approx([-1, 1, 1.3], abs=1e-8)
