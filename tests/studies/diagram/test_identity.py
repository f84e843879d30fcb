"""Attractors that have the same extremes are told apart, and one attractor is listed once."""

import dataclasses
import functools
import json

import numpy as np
import pytest
from coupled_copies import coupled_copies, locked_states, signature_of
from helpers import ROOT, R, diagram_of, each, model_of, rotating, sweep
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import bifur
from bifur.results.identity import family_of, identity_named
from bifur.results.labels import labels_of
from bifur.results.solutions import Orbit
from bifur.studies.diagram.reopened import Solver

CASES = {case["name"]: case for case in json.loads((ROOT / "data/identity.json").read_text())}


@functools.cache
def searched(name):
    return diagram_of(CASES[name])


def regime_at(diagram, value):
    return next(regime for regime in diagram.regimes if value <= regime.high)


def ring(lags):
    """Two oscillators, which lock at each lag that is a multiple of a turn over `lags`."""
    angle = f"{lags}*atan2(y*u - x*v, x*u + y*v)"
    turning = f"(1 + 0.3*sin({angle}))"
    second = {"u": f"u*(p - u^2 - v^2) - v*{turning}", "v": f"v*(p - u^2 - v^2) + u*{turning}"}
    return rotating(f"p - {R}", **second)


@each(CASES.values())
def test_the_reference_cases(case):
    diagram, (listed,) = searched(case["name"]), case["attractors"]
    expected = [(e["kind"], e.get("period", 0)) for e in listed["expected"]]
    assert diagram.complete and len(diagram.regimes) == 1
    for found in diagram.attractors(listed["value"]), diagram.regimes[0].attractors:
        assert [a.kind for a in found] == [kind for kind, _ in expected]
        assert [a.period or 0 for a in found] == pytest.approx([period for _, period in expected])
        assert {a.identity for a in found} == {a.identity for a in diagram.regimes[0].attractors}
        assert len({a.identity for a in found}) == len(set(labels_of(found))) == 2


@each([case for case in CASES.values() if "basins" in case])
def test_the_reference_basins(case):
    box = case["basins"]
    basins = bifur.basins(model_of(case), box["ranges"], box.get("start"), samples=2500)
    assert basins.fractions == pytest.approx(box["shares"], abs=0.04)
    assert "in phase" in str(basins) and "in antiphase" in str(basins)


def test_each_heteroclinic_cycle_has_its_own_basin():
    model, start = model_of(CASES["two-heteroclinic-cycles"]), {"x": 0.3, "y": 0.2, "z": 0.1}
    basins = bifur.basins(model, {"w": (0, 5)}, start, samples=100)
    ends = np.array([attractor.state["w"] for attractor in basins.attractors])
    assert ends[basins.labels] == pytest.approx(np.where(basins.starts["w"] < 2, 1, 3))


@settings(max_examples=4)
@given(st.integers(0, 10**6))
@pytest.mark.parametrize("is_map", [True, False])
def test_each_locked_state_that_integration_finds(is_map, seed):
    model = coupled_copies(seed, is_map)
    assume(len(locked := locked_states(model, seed)))
    value = model.parameters["p"]
    diagram = bifur.diagram(model, "p", (0.99 * value, 1.012 * value))
    listed = {attractor.identity for attractor in regime_at(diagram, value).attractors}
    own = [signature_of(a) for a in diagram.attractors(value) if a.identity in listed]
    for signature in locked:
        assert any(np.allclose(signature, each, rtol=5e-3) for each in own)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.booleans(), st.data())
def test_permuting_the_variables_permutes_the_result(seed, is_map, data):
    model = coupled_copies(seed, is_map)
    order = data.draw(st.permutations(model.variables))
    permuted = bifur.Model(
        **model.to_dict() | {"equations": {x: model.equations[x] for x in order}}
    )
    value, results = model.parameters["p"], []
    for own in model, permuted:
        diagram = bifur.diagram(own, "p", (0.99 * value, 1.012 * value))
        signatures = [signature_of(a, model.variables) for a in diagram.attractors(value)]
        results.append(np.array(signatures))
    gaps = abs(results[0][:, None] / results[1] - 1).max(axis=2)
    assert gaps.shape[0] == gaps.shape[1]
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 5e-3


def test_a_lag_is_told_from_a_lead():
    diagram = sweep(ring(3), (0.9, 1.1), cycles=True)
    assert sorted(labels_of(diagram.regimes[0].attractors)) == [
        "x, y, u, v cycle (u lags x by 13/20 of the period)",
        "x, y, u, v cycle (u lags x by 7/20 of the period)",
        "x, y, u, v cycle (x and u in phase)",
    ]


def test_cycles_are_told_apart_by_period_or_else_by_size():
    growth = f"-p*({R} - 1)*({R} - 4)*({R} - 9)/40"
    by_period, by_size = (
        sweep(rotating(growth, turning), (0.9, 1.1), cycles=True).regimes[0].description
        for turning in (R, "1")
    )
    assert {*by_period.split(" or ")} == {"x, y cycle (period 6.28)", "x, y cycle (period 0.698)"}
    assert {*by_size.split(" or ")} == {"x, y cycle (x up to 1)", "x, y cycle (x up to 3)"}


def test_a_cycle_is_known_at_any_phase_and_on_any_mesh():
    """It is a relaxation cycle, whose jumps take a ten-thousandth of its period."""
    model = bifur.Model({"x": "100*(x - x^3/3 - y)", "y": "(x - p)/100"}, {"p": 0.2})
    registry = Solver(bifur.diagram(model, "p", (0.1, 0.3))).new_registry()
    for x, y in (2, 0), (-2, 0.3), (-1, -1):
        found = dataclasses.replace(bifur.simulate(model, {"x": x, "y": y}, 1).attractor, value=0.2)
        assert registry.on_branch(found).name == "x, y cycle"


def test_chaos_in_phase_and_in_antiphase():
    equations = {x: f"p*(0.999*{x}*(1 - {x}) + 0.001*{y}*(1 - {y}))" for x, y in ("xy", "yx")}
    model = bifur.Model(equations, {"p": 3.65}, discrete=True, nonnegative=True)
    diagram = bifur.diagram(model, "p", (3.648, 3.652))
    labels = ["x, y chaos (x and y in antiphase)", "x, y chaos (x and y in phase)"]
    assert sorted(labels_of(regime_at(diagram, 3.65).attractors)) == labels
    assert sorted(labels_of(diagram.attractors(3.65))) == labels
    basins = bifur.basins(model, {"x": (0.3, 0.65), "y": (0.3, 0.9)}, samples=900)
    is_in_phase = np.array(["in phase" in label for label in labels_of(basins.attractors)])
    y, own = basins.starts["y"], is_in_phase[basins.labels]
    assert basins.complete and own[y < 0.65].all() and not own[y > 0.78].any()


def test_verify_sees_a_missing_twin():
    diagram = searched("locked-oscillators")
    twin = diagram.regimes[0].attractors[-1].identity
    others = [branch for branch in diagram.branches if branch.identity != twin]
    half = dataclasses.replace(diagram, branches=others)
    checked = half.verify(8)
    assert not checked.passed
    assert len(checked.diagram.regimes[0].attractors) == 2


def test_a_twin_refutes_a_global_claim():
    case = CASES["barely-joined-patches"]
    (row,) = bifur.compare(searched(case["name"]), [{"globally_stable": "x, y 2-cycle"}])
    assert row.verdict == "disagrees"


def test_shares_and_regions_have_both_twins(tmp_path):
    case = CASES["barely-joined-patches"]
    shares = searched(case["name"]).with_basins(case["basins"]["ranges"], samples=100).shares
    assert sorted(shares.fractions) == ["x, y 2-cycle", "x, y 2-cycle (2)"]
    plane = bifur.plane(model_of(case), {"r": (2.1, 2.3), "D": (1e-4, 1e-3)})
    assert [(f.kind, f.present, f.turns) for f in plane.regions[0].families] == [
        ("cycle", ("x", "y"), 2)
    ] * 2
    plane.save(tmp_path / "plane.h5")
    assert bifur.load(tmp_path / "plane.h5") == plane


def test_identities_and_saddles_are_stored(tmp_path):
    diagram = searched("two-heteroclinic-cycles")
    diagram.save(tmp_path / "diagram.h5")
    assert bifur.load(tmp_path / "diagram.h5") == diagram


@given(
    st.lists(st.booleans(), min_size=1, max_size=12), st.booleans(), st.integers(1, 40), st.data()
)
def test_a_released_name_gives_its_family(flags, are_populations, turns, data):
    names = ["cycle", "present", "all_", "only", "zero", "x", "I", "more", "and_", "u", "v", "w"]
    model = bifur.Model({x: f"-{x}" for x in names[: len(flags)]}, nonnegative=are_populations)
    kind = data.draw(st.sampled_from(["equilibrium", "cycle", "chaos", "heteroclinic-cycle"]))
    assume(any(flags) or kind == "equilibrium")
    family = family_of(model, kind, map(float, flags), turns if kind == "cycle" else 1)
    identity = identity_named(f"{family.name} (3)", model.variables)
    assert (identity.family, identity.family.name, identity.number) == (family, family.name, 3)


def test_a_cycle_that_was_seen_before_its_branch_was_followed_is_listed_once():
    """A plane has room for only one stable cycle with these extremes."""
    equations = {
        "x": "0.585*x*(1 - x/2.54)*x/(x + 0.322) - y*eaten",
        "y": "0.481*y*eaten - (0.131*y + h*y/(0.431 + y))",
    }
    eaten = {"eaten": "1.84*(1 - exp(-0.544*x))/0.544"}
    model = bifur.Model(equations, {"h": 0.0381}, definitions=eaten, nonnegative=True)
    diagram = bifur.diagram(model, "h", (0.0047625, 0.1905))
    assert {len(regime.attractors) for regime in diagram.regimes} == {1}


def test_a_doubled_cycle_is_not_taken_for_antiphase():
    def cycle(number, period, x, y):
        times = np.linspace(0, period, 201)
        states = {"x": x(times * 2 * np.pi / 1000), "y": y(times * 2 * np.pi / 1000)}
        identity = identity_named(f"x, y cycle ({number})", "xy")
        return bifur.Solution(
            kind="cycle", name=identity.name, identity=identity, value=0,
            state={"x": 1, "y": 1}, stable=True, eigenvalues=np.zeros(0), period=period,
            minimum={"x": -1, "y": -1}, maximum={"x": 1, "y": 1}, orbit=Orbit(times, states),
        )  # fmt: skip

    # The higher peak of y comes with the lower one of x.
    doubled = cycle(
        2,
        2000,
        lambda s: np.cos(s) + 0.1 * np.cos(s / 2),
        lambda s: np.cos(s) - 0.1 * np.cos(s / 2),
    )
    assert labels_of([cycle(1, 1000, np.cos, np.cos), doubled]) == [
        "x, y cycle (period 1000)",
        "x, y cycle (period 2000)",
    ]
