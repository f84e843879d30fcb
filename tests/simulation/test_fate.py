"""Where one run leads, on systems in which each outcome is planted."""

import math

import numpy as np
import pytest
from helpers import R, rotating

import bifur
from bifur.continuation.faces import Faces
from bifur.simulation.fate import THOROUGH, USUAL, fate_of
from bifur.simulation.integration import ROUGH_TOLERANCE, run_from
from bifur.simulation.targets import motion_target, solved_target
from bifur.studies.simulate.trajectories import system_for

SECOND = {"u": "u*(4 - u^2 - v^2) - sqrt(2)*v", "v": "v*(4 - u^2 - v^2) + sqrt(2)*u"}
LOCKING = {
    "u": "u*(1 - u^2 - v^2) - v*(1 + (y*u - x*v)*(x*u + y*v))",
    "v": "v*(1 - u^2 - v^2) + u*(1 + (y*u - x*v)*(x*u + y*v))",
}
MAY_LEONARD = {x: f"{x}*(1 - {x} - 1.6*{y} - 0.8*{z})" for x, y, z in ("xyz", "yzx", "zxy")}


@np.errstate(all="ignore")
def run(equations, start, targets=(), patience=USUAL, **options):
    """The fate, and the system."""
    system, u = system_for(bifur.Model(equations, **options), start)
    integrator = run_from(system, u, ROUGH_TOLERANCE)
    integrator.watch_for(targets)
    home = Faces(system).holding(np.flatnonzero(u[:-1]).tolist())
    return fate_of(integrator, home, patience), system


@pytest.mark.parametrize(
    ("outcome", "equations", "start"),
    [
        ("equilibrium", {"x": "2 - x"}, {"x": 1}),
        ("equilibrium", {"x": "-x^3"}, {"x": 1}),
        ("cycle", rotating(f"1 - {R}"), {"x": 0.1, "y": 0.1}),
        ("torus", rotating(f"1 - {R}", **SECOND), dict.fromkeys("xyuv", 0.5)),
        ("heteroclinic-cycle", MAY_LEONARD, {"x": 0.3, "y": 0.2, "z": 0.1}),
        ("neutral", {"x": "y", "y": "-x - x^3"}, {"x": 1, "y": 0.1}),
        ("blow-up", {"x": "x^2"}, {"x": 1}),
        ("counting", {"x": "1 - x", "n": "x"}, {"x": 2, "n": 1}),
        ("undefined", {"x": "-1", "y": "sqrt(x) - y"}, {"x": 1, "y": 1}),
        ("lingers", {"x": "x^2*(1 - x)"}, {"x": 1e-290}),
        ("not settled", rotating(f"3e-5*(1 + {R}/(1 + {R}))"), {"x": 1, "y": 1}),
    ],
)
def test_each_outcome(outcome, equations, start):
    assert run(equations, start)[0].outcome == outcome


def test_a_wall_ends_a_run():
    fate = run({"x": "-1 - x"}, {"x": 1}, nonnegative=True)[0]
    assert (fate.outcome, fate.message) == (
        "left the orthant",
        "x becomes negative at t = 0.693147",
    )


def test_a_cycle_is_solved_for():
    cycle = run(rotating(f"4 - {R}", "3"), {"x": 0.1, "y": 0.1})[0].attractor
    assert (cycle.period, cycle.maximum["x"]) == pytest.approx((math.tau / 3, 2), rel=1e-6)


def test_the_exponent_of_the_full_logistic_map():
    fate = run({"x": "3.9999999*x*(1 - x)"}, {"x": 0.3}, (), THOROUGH, discrete=True)[0]
    assert (fate.outcome, *fate.attractor.exponents) == ("chaos", pytest.approx(math.log(2), 0.01))


def test_a_heteroclinic_cycle_has_its_saddles():
    saddles = run(MAY_LEONARD, {"x": 0.3, "y": 0.2, "z": 0.1})[0].attractor.saddles
    assert sorted([*s.values()] for s in saddles) == pytest.approx(np.eye(3)[::-1], abs=1e-6)


def test_a_run_arrives_at_a_cycle_only_in_its_phase():
    equations = rotating(f"1 - {R}", **LOCKING)
    first, system = run(equations, {"x": 1, "y": 0.1, "u": 1, "v": 0.3})
    targets = [solved_target(system, first.attractor)]
    outcomes = [run(equations, {"x": 1, "y": 0.1, "u": u, "v": 0.5}, targets)[0] for u in (1, -1)]
    assert [fate.outcome for fate in outcomes] == ["known", "cycle"]


def test_a_run_arrives_at_chaos_only_in_its_phase():
    """Each copy visits two bands in turn."""
    equations = {x: f"3.65*{x}*(1 - {x})" for x in "xy"}
    first, system = run(equations, {"x": 0.4, "y": 0.5}, discrete=True)
    targets = [motion_target(system, first.attractor, first.segment)]
    outcomes = [run(equations, {"x": 0.6, "y": y}, targets, discrete=True)[0] for y in (0.3, 0.8)]
    assert [fate.outcome for fate in outcomes] == ["known", "chaos"]


def test_a_symmetric_start_leaves_chaos_that_repels():
    equations = {x: f"3.7*{x}*(1 - {x}) + 0.2*{y}*(1 - {y})" for x, y in ("xy", "yx")}
    peaks = run(equations, {"x": 0.3, "y": 0.3}, discrete=True)[0].attractor.peaks
    assert abs(peaks[:, 1] - peaks[:, 2]).max() > 0.5
