"""The regimes list what attracts, or else the diagram says that it is incomplete."""

import dataclasses
import functools
import json
import math
from collections import Counter

import numpy as np
import pytest
from helpers import PAPERS, ROOT, R, assert_includes, diagram_of, each, model_of, rotating, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import bifur
from bifur.dynamics import system_of
from bifur.service.workers.views import view_of
from bifur.studies.diagram.attractors import visits
from bifur.studies.diagram.attractors.probe import runs_needed
from bifur.studies.diagram.attractors.structure import Structure
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.with_cycles import with_found_cycles

REPORTS, COUPLED = (
    {case["name"]: case for case in json.loads((ROOT / f"data/{name}.json").read_text())}
    for name in ("reports", "coupled-models")
)


def regime_at(diagram, value):
    return next(regime for regime in diagram.regimes if value <= regime.high)


@functools.cache
def beetles():
    return diagram_of(REPORTS["flour-beetles"])


@pytest.mark.xdist_group("beetles")
def test_the_regimes_of_the_flour_beetles():
    case, diagram = REPORTS["flour-beetles"], beetles()
    assert diagram.complete
    assert_includes(diagram, case)
    for listed in case["attractors"]:
        expected = Counter((e["kind"], e.get("period")) for e in listed["expected"])
        for found in (
            diagram.attractors(listed["value"]),
            regime_at(diagram, listed["value"]).attractors,
        ):
            assert Counter((a.kind, a.period) for a in found) == expected


@pytest.mark.xdist_group("beetles")
def test_an_attractor_is_tracked_to_its_crisis():
    """By plain iteration, the second attractor lasts to 0.678."""
    last = beetles().regimes[-1]
    assert (last.low, len(last.attractors)) == (pytest.approx(0.678, abs=2e-3), 1)


@each(COUPLED.values())
def test_each_start_of_a_coupled_model_has_its_attractor(case):
    diagram, value = diagram_of(case), case["parameters"][case["parameter"]]
    assert diagram.complete
    found = diagram.attractors(value)
    assert len(regime_at(diagram, value).attractors) == len(found) >= len(case["starts"])


def test_every_way_in_which_three_patches_can_alternate():
    """Each patch has a 4-cycle, and two of them may each be at any of four phases."""
    names = "xyz"
    equations = {x: f"{x}*exp(p*(1 - {x}) + 1e-5*({y} + {z}))" for x, y, z in (names, "yzx", "zxy")}
    diagram = sweep(equations, (2.58, 2.62), cycles=True, nonnegative=True, discrete=True)
    (regime,) = diagram.regimes
    assert diagram.complete
    assert [a.period for a in regime.attractors] == [4] * 16


def test_what_takes_over_from_a_fold_is_found_though_its_stretch_is_narrow():
    """One pair of circles meets at p = 1. Another, near r = 0.5, exists from 0.999 to 1.003."""
    narrow = f"(0.1*({R} - 0.25)^2 + 1e3*((p - 1.001)^2 - 4e-6))"
    equations = rotating(f"(1 - p - ({R} - 2)^2)*{narrow}/sqrt(1e-4 + {narrow}^2)/(1 + {R}^2)")
    diagram = sweep(equations, (0.2, 2), cycles=True)
    folds = [point.value for point in diagram.points if point.kind == "cycle-fold"]
    assert folds == pytest.approx([0.999, 1, 1.003])


def test_both_halves_of_a_pitchfork_of_cycles_attract():
    """The circle has u = 0 up to p = 0, and u = ±√p beyond."""
    diagram = sweep(rotating(f"1 - {R}", u="u*(p - u^2)"), (-0.1, 1), cycles=True)
    states = sorted(a.state["u"] for a in diagram.regimes[-1].attractors)
    assert states == pytest.approx([-(0.5**0.5), 0.5**0.5])


def test_a_delay_has_a_cycle_for_each_number_of_turns_within_it():
    """z = x + iy turns at a root of ω = 2 - sin(ωp)/2. Those near 2π·3/p and 2π·4/p attract."""
    equations = {
        "x": f"2*x*(1 - {R}) + (delay(x, p) - x)/2 - 2*y",
        "y": f"2*y*(1 - {R}) + (delay(y, p) - y)/2 + 2*x",
    }
    lacking = sweep(equations, (10.99, 11.01))  # it has no cycles, so runs must find both
    found = dataclasses.replace(lacking, has_cycles=True).attractors(11)
    roots = [
        brentq(
            lambda w: w - 2 + np.sin(11 * w) / 2,
            (k - 0.25) * math.tau / 11,
            (k + 0.25) * math.tau / 11,
        )
        for k in (3, 4)
    ]
    assert sorted(math.tau / a.period for a in found) == pytest.approx(roots, rel=1e-5)


def test_a_search_that_cannot_finish_says_where(monkeypatch):
    """A circle attracts wherever r² is near an odd multiple of π/4, up to about 100."""
    monkeypatch.setattr(visits, "_BUDGET", 2e5)
    diagram = sweep(rotating(f"p*sin(4*{R})/(1 + {R}) - 1e-4*{R}"), (0.9, 1.1), cycles=True)
    assert not diagram.complete
    assert any("new attractors still appeared, at p = " in remark for remark in diagram.remarks)


def test_it_says_in_one_line_how_hard_it_looked(tmp_path, command):
    diagram = sweep(rotating(f"p - {R}"), cycles=True)
    line = str(diagram).splitlines()[-1]
    assert f"{diagram.search.runs:,} runs at {diagram.search.values} values" in line
    assert (diagram.remarks, diagram.search.unseen) == ([], 0)
    assert view_of(diagram, None)["remarks"] == [str(diagram.search)]
    diagram.save(path := tmp_path / "circle.h5")
    assert bifur.load(path).search == diagram.search
    assert line in command("show", path)[1]
    (shown,) = json.loads(command("show", path, "--json")[1])["diagrams"]
    assert shown["search"]["runs"] == diagram.search.runs
    assert sweep(rotating(f"p - {R}")).search is None


def test_more_attractors_get_more_runs():
    one, three = (
        sweep(rotating(growth), (0.9, 1.1), cycles=True).search
        for growth in (f"p*(1 - {R})", f"-p*({R} - 1)*({R} - 4)*({R} - 9)/40")
    )
    assert three.runs > 3 * one.runs


@given(st.integers(1, 6), st.integers(0, 2**32 - 1))
@settings(max_examples=6)
def test_the_rule_for_stopping_leaves_about_the_share_that_it_says(count, seed):
    """The basins have random shares, and starts are drawn until the rule stops."""
    generator, unseen = np.random.default_rng(seed), []
    for shares in generator.dirichlet(np.ones(count), 300):
        draws, runs = generator.choice(count, 200, p=shares), 0
        while runs < (needed := runs_needed(len(set(draws[:runs])), 0.05)):
            runs = needed
        unseen.append(1 - shares[list(set(draws[:runs]))].sum())
    assert np.mean(unseen) < 0.06


def structure_of(equations, **options):
    return Structure(system_of(bifur.Model(equations, {"p": 1}, **options), "p", (0.5, 2)))


def test_the_symmetries_of_a_ring_and_of_a_mirror():
    ring = {x: f"p/(1 + {y}^2) - {x}" for x, y in ("ab", "bc", "cd", "da")}
    orders = [order.tolist() for order, _ in structure_of(ring, nonnegative=True).symmetries]
    assert orders == [[1, 2, 3, 0], [2, 3, 0, 1], [3, 0, 1, 2]]
    lorenz = {"x": "10*(y - x)", "y": "x*(28*p - z) - y", "z": "x*y - 8*z/3"}
    assert [signs.tolist() for _, signs in structure_of(lorenz).symmetries] == [[-1, -1, 1]]


def test_weakly_coupled_blocks_need_not_be_alike():
    equations = {
        "N": "N*(1 - N/4) - N*P/(1 + N) + 0.01*(u - N)", "u": "p - 4*u + u^2*v + 0.01*(N - u)",
        "P": "P*(N/(1 + N) - 0.3)", "v": "3*u - u^2*v",
    }  # fmt: skip
    (block,) = structure_of(equations, nonnegative=True).blocks
    assert block.tolist() in ([True, False, True, False], [False, True, False, True])


def moved_model(case, seed):
    model, generator = model_of(case), np.random.default_rng(seed)
    return model.with_parameters(
        {name: value * generator.uniform(0.7, 1.3) for name, value in model.parameters.items()}
    )


@settings(max_examples=12)
@given(st.sampled_from(PAPERS), st.integers(0, 10**6), st.floats(0, 0.7), st.floats(0.05, 0.3))
def test_a_narrower_range_has_the_same_attractors_with_moved_parameters(case, seed, first, width):
    model, (low, high) = moved_model(case, seed), case["range"]
    span = low + (high - low) * np.array([first, first + width])
    wide, narrow = (bifur.diagram(model, case["parameter"], r) for r in ((low, high), [*span]))
    for value in np.linspace(*span, 9)[1:-1]:
        regimes = regime_at(wide, value), regime_at(narrow, value)
        # Narrower stretches are not promised.
        if min(min(value - r.low, r.high - value) for r in regimes) > 0.005 * (high - low):
            ours, theirs = (Counter(a.identity.family for a in r.attractors) for r in regimes)
            assert ours == theirs


@pytest.mark.parametrize("value", [-1 + 1e-5, 1 - 1e-6])
def test_an_isola_that_is_entered_beside_its_fold_closes_after_one_lap(value):
    """Cycles lie where p² + (r² - 2)² = 1."""
    equations, plain = rotating(f"1 - p^2 - ({R} - 2)^2"), bifur.Settings(search=False)
    lacking = sweep(equations, (-4, 5), cycles=True, settings=plain)
    (cycle,) = (s for s in sweep(equations, (-4, 5), cycles=True).at(value) if s.orbit and s.stable)
    with np.errstate(all="ignore"):
        diagram = with_found_cycles(lacking, Solver(lacking), [cycle])
    assert [point.value for point in diagram.points] == pytest.approx([-1, 1])
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 2, 1]
