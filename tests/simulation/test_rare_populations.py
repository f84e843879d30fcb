"""Rare is not extinct: runs through troughs of any depth, against truth from elsewhere."""

import json
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from helpers import ROOT, assert_includes, diagram_of, each, model_of
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import bifur
from bifur.kernels.extended import play, to_float
from bifur.model.tree import FUNCTIONS
from bifur.simulation.extended_tape import tape_of
from bifur.simulation.methods import METHODS
from bifur.studies.simulate.trajectories import system_for

TRAPS = {case["name"]: case for case in json.loads((ROOT / "data/traps.json").read_text())}
SEIR = model_of(TRAPS["deep-trough"])


def run_of(equations, start, until, parameters=None, discrete=False, **options):
    model = bifur.Model(equations, parameters or {}, nonnegative=True, discrete=discrete)
    return bifur.simulate(model, start, until, **options)


def final(run):
    assert run.complete, run.message
    return {x: values[-1] for x, values in run.states.items()}


def close_to(expected, tolerance):
    return pytest.approx(expected, rel=tolerance, abs=0)


@each([TRAPS[name] for name in ("deep-trough", "dengue", "ricker-far-out")])
def test_the_runs_of_the_reference_cases(case):
    for listed in case["runs"]:
        run = bifur.simulate(model_of(case), listed["start"], listed["until"])
        if "final" in listed:
            assert final(run) == close_to(listed["final"], listed["tolerance"])
        else:
            found, x = run.attractor, listed["tends_to"]["present"]
            assert found.kind == listed["tends_to"]["kind"]
            assert (found.maximum or found.state)[x] > 0
            assert (run.states[x] > 0).all()


@each([TRAPS["dengue"], TRAPS["ricker-far-out"]])
def test_the_diagrams_of_the_reference_cases(case):
    d = diagram_of(case)
    assert d.complete
    assert_includes(d, {"includes": []} | case)
    kinds = {a.kind for regime in d.regimes for a in regime.attractors}
    assert kinds.isdisjoint(case.get("never_attracts", ["heteroclinic-cycle"]))
    for listed in case["attractors"]:
        value, expected = listed["value"], [a["kind"] for a in listed["expected"]]
        regime = next(r for r in d.regimes if r.low <= value <= r.high)
        assert [a.kind for a in d.attractors(value)] == expected
        assert [a.kind for a in regime.attractors] == expected


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_digits_of_a_block_that_starts_partly_empty(method):
    matrix = np.array([[-1.0, 0, 0.5], [1, -2, 0], [0, 1, -1]])
    equations = {"a": "0.5*c - a", "b": "a - 2*b", "c": "b - c"}
    run = run_of(equations, {"a": 1, "b": 0, "c": 0}, 300, method=method, points=7)
    truth = np.array([np.linalg.matrix_power(expm(matrix), t)[:, 0] for t in range(0, 301, 50)])
    assert run.times.tolist() == list(range(0, 301, 50))
    assert np.column_stack(list(run.states.values())) == close_to(truth, 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_patches_come_back_from_far_below_any_float(seed):
    """All grow at the same rate s - c besides their dispersal, which keeps the total."""
    generator = np.random.default_rng(seed)
    n, depth = int(generator.integers(2, 6)), 10 ** generator.uniform(3, 4.5)
    c, rates = math.sqrt(2 * depth), generator.uniform(0.1, 10, n)
    equations = {
        f"x{i}": f"(s - c)*x{i} + {rates[i - 1]}*x{(i - 1) % n} - {rates[i]}*x{i}" for i in range(n)
    }
    start = dict.fromkeys(equations, 0) | {"x0": 1, "s": 0}
    end = final(run_of(equations | {"s": "1"}, start, 2 * c, {"c": c}))
    assert [end[x] for x in equations] == close_to(1 / rates / (1 / rates).sum(), 1e-5)


def test_a_delayed_population_comes_back_from_far_below_any_float():
    """x = exp(-5 t) while s < 200. Then it has no losses and no births from the past."""
    equations = {"x": "if(s < 200, exp(-5)*delay(x, 1) - 6*x, 5*x)", "s": "1"}
    run = run_of(equations, {"x": "exp(-5*t)", "s": 0}, 400)
    assert final(run)["x"] == close_to(1, 1e-4)


@pytest.mark.parametrize("method", ["auto", "LSODA", "DOP853"])
@pytest.mark.parametrize("season", ["max(0, sin(2*pi*t/100))", "heaviside(sin(2*pi*t/100))"])
def test_a_season_refills_a_class_that_has_all_but_emptied(season, method):
    def rates(t, x):
        force = math.sin(2 * math.pi * t / 100) if season.startswith("max") else 1
        return [0.6 * force * x[1] - 2 * x[0], 2 * x[0] - 0.3 * x[1]]

    x = np.array([0.0, 1.0])
    for _ in range(3):
        x = solve_ivp(rates, (0, 50), x, "DOP853", rtol=1e-12, atol=1e-15 * x[1]).y[:, -1]
        x = expm(np.array([[-2, 0], [2, -0.3]]) * 50) @ x
    equations = {"E": f"0.6*{season}*I - 2*E", "I": "2*E - 0.3*I"}
    run = run_of(equations, {"E": 0, "I": 1}, 300, method=method)
    assert final(run)["I"] == close_to(x[1], 1e-5)


def test_a_block_that_is_absent_stays_exactly_so():
    run = bifur.simulate(SEIR, {"S": 5e5, "E": 0, "I": 0, "R": 10}, 1000)
    assert not run.states["E"].any()
    assert not run.states["I"].any()
    assert run.attractor.state == pytest.approx({"S": 1e6, "E": 0, "I": 0, "R": 0})


def test_a_block_that_dies_out_can_be_followed_for_ever():
    run = bifur.simulate(SEIR.with_parameters({"b": 0.05}), dict.fromkeys("SEIR", 1e3), 1e12)
    assert final(run)["S"] == pytest.approx(1e6)
    assert run.attractor.state == pytest.approx({"S": 1e6, "E": 0, "I": 0, "R": 0})


def test_a_closed_epidemic_keeps_the_digits_of_its_tail():
    equations = {"S": "-S*I", "E": "S*I - E", "I": "E - I/4", "R": "I/4"}

    def rates(_, z):
        s, e, i = np.exp(z)
        return [-i, s * i / e - 1, e / i - 0.25]

    start = {"S": 0.9, "E": 0.04, "I": 0.06, "R": 0}
    truth = solve_ivp(rates, (0, 500), np.log([0.9, 0.04, 0.06]), "DOP853", rtol=1e-12, atol=1e-12)
    end = final(run_of(equations, start, 500))
    assert [end[x] for x in "SEI"] == close_to(np.exp(truth.y[:, -1]), 1e-6)


def test_a_population_that_is_drained_still_leaves_the_orthant():
    """x = t - t^2 / 2, which is zero again at t = 2."""
    run = run_of({"x": "y*(1 - s)", "y": "y*(1 - y)", "s": "y"}, {"x": 0, "y": 1, "s": 0}, 5)
    assert (run.outcome, run.message) == ("left the orthant", "x becomes negative at t = 2")


def test_a_ratio_of_rare_populations_is_kept():
    """y/x tends to 0, so that x falls at the rate 1 - 0 and then rises at 1."""
    equations = {"x": "x*(sign(s - 1000) - y/(x + y))", "y": "-2*y", "s": "1"}
    run = run_of(equations, {"x": 1, "y": 1e-30, "s": 0}, 2000)
    assert final(run)["x"] == close_to(1, 1e-4)


@pytest.mark.parametrize("r", [8, 10, 12])
def test_rickers_map_never_underflows(r):
    steps = int(math.exp(r - 1) / r) + 1
    with localcontext(prec=40):
        x = 1 / Decimal(r)
        for _ in range(steps):
            x *= (r * (1 - x)).exp()
    run = run_of({"x": "x*exp(r*(1 - x))"}, {"x": 1 / r}, steps, {"r": r}, discrete=True)
    assert (run.states["x"] > 0).all()
    assert final(run)["x"] == close_to(float(x), 1e-6)
    assert run.outcome in ("chaos", "not settled")


def test_the_stages_of_a_map_come_back_from_a_crash():
    equations = {"J": "A*exp(3 - A)", "A": "0.5*J + 0.1*A*exp(-A)"}
    with localcontext(prec=40):
        young, old = Decimal(0), Decimal(2000)
        for _ in range(1600):
            young, old = old * (3 - old).exp(), young / 2 + old * (-old).exp() / 10
    run = run_of(equations, {"J": 0, "A": 2000}, 1600, discrete=True)
    assert final(run) == close_to({"J": float(young), "A": float(old)}, 1e-7)


@pytest.mark.parametrize(
    ("attacked", "slope"),
    [
        ("1 - exp(-P)", 1),
        ("1 - (1 + P/0.8)^(-0.8)", 1),
        ("1 - (1 + P/2)^(-2)", 1),
        ("1 - (1 - P)^3", 3),
        ("1 - 0.5^P", math.log(2)),
    ],
)
def test_a_rare_parasitoid_is_not_lost_in_a_difference(attacked, slope):
    run = run_of({"P": f"c*({attacked})"}, {"P": 1e-60}, 100, {"c": 2 / slope}, discrete=True)
    assert final(run)["P"] == close_to(1e-60 * 2**100, 1e-12)


def test_a_stiff_block_that_fades_like_a_power_comes_to_rest():
    """Robertson's reactions."""
    equations = {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = run_of(equations, {"a": 1, "b": 0, "c": 0}, 1e9)
    assert final(run)["a"] == close_to(2.0833e-6, 1e-4)
    assert run.attractor.state == pytest.approx({"a": 0, "b": 0, "c": 1}, abs=1e-9)


def test_hosts_that_have_died_out_do_not_come_back():
    equations = {"x": "x*(1 - x) - 1.6*x*y/(x + y)", "y": "x*y/(x + y) - y/2", "w": "1 - w"}
    run = run_of(equations, {"x": 0.01, "y": 1, "w": 0}, 1e9)
    assert run.message == "loses x, y, without which the equations are singular"


def test_a_map_keeps_its_exact_values_and_its_exact_zeros():
    run = run_of({"J": "3*A", "A": "J"}, {"J": 0, "A": 1}, 6, discrete=True)
    assert run.states["J"].tolist() == [0, 3, 0, 9, 0, 27, 0]
    run = run_of({"x": "4*x*(1 - x)"}, {"x": 0.5}, 3, discrete=True)
    assert run.states["x"].tolist() == [0.5, 1, 0, 0]


def test_erratic_crashes_are_no_heteroclinic_cycle():
    equations = {"x": "x*exp(9*(1 - x) - 0.01*y)", "y": "y*exp(8.5*(1 - y) - 0.01*x)"}
    for x in np.linspace(0.1, 0.9, 8):
        assert run_of(equations, {"x": x, "y": 0.3}, 10, discrete=True).outcome == "chaos"


def test_competitors_with_two_stages_each_do_reach_a_heteroclinic_cycle():
    equations = {}
    for x, y, z in "xyz", "yzx", "zxy":
        equations[x] = f"10*{x}0 - {x}*(1 + {x} + 0.8*{y} + 1.6*{z})"
        equations[f"{x}0"] = f"2*{x} - 10*{x}0"
    run = run_of(equations, dict.fromkeys(equations, 0) | {"x": 0.5, "y": 0.3, "z": 0.1}, 10)
    assert run.outcome == "heteroclinic-cycle"
    assert sorted(max(s, key=s.get) for s in run.attractor.saddles) == ["x", "y", "z"]


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"if"}))
def test_the_tape_gives_what_the_machine_code_does(name):
    arguments = ["x + y" if name == "acosh" else "x*y", "x + y/2"][: FUNCTIONS[name][0]]
    equations = {"x": f"{name}({', '.join(arguments)}) + y^2.5/x", "y": "x^y - exp(-y)*p"}
    system, u = system_for(bifur.Model(equations, {"p": 2}), {"x": 0.7, "y": 0.6}, reduces=False)
    tape = tape_of(system.field.code)
    tape.numbers[: tape.arguments, 0] = system.field.with_constants(u[None])[0]
    play(tape, 0, len(tape.steps))
    outputs = [to_float(*tape.numbers[k]) for k in tape.results]
    assert outputs == pytest.approx(system.field.outputs(u[None])[0], rel=1e-13)


def test_a_quotient_with_one_limit_lets_a_dip_be_of_any_depth():
    """Ivlev's response is 0/0 for each prey. Under a weak Allee effect the prey comes back so
    slowly that the predator's logarithm falls to -1e40."""
    eaten = "4.3*(1 - exp(-1.8*x))/1.8"
    equations = {
        "x": f"1.89*x^2*(1 - x/2.33)/(x + 0.23) - y*{eaten}",
        "y": f"y*(0.369*{eaten} - m)",
    }
    model = bifur.Model(equations, {"m": 0.0658}, nonnegative=True)
    assert bifur.simulate(model, {"x": 1, "y": 1}, 1).outcome == "cycle"
    assert not bifur.simulate(model, {"x": 0, "y": 1}, 1e9).states["x"].any()
    diagram = bifur.diagram(model, "m", (0.06, 0.07))
    assert diagram.complete and "cycle" in diagram.regimes[0].description
