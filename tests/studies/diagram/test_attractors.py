"""The search for attractors, against integration, closed forms and published exponents."""

import functools
import json
from collections import Counter

import numpy as np
import pytest
from helpers import (
    DYNAMICS,
    FAULTY,
    RANDOM,
    R,
    assert_includes,
    case_named,
    diagram_of,
    each,
    model_of,
    rotating,
    sweep,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.errors import InputError
from bifur.service.workers.views import view_of

CASES = {case["name"]: case for case in DYNAMICS if case["group"] not in ("connections", "delays")}


@functools.cache
def searched(name):
    return diagram_of(CASES[name])


def regime_at(diagram, value):
    return next(regime for regime in diagram.regimes if value <= regime.high)


@each(CASES.values())
def test_the_reference_attractors(case):
    diagram = searched(case["name"])
    assert diagram.complete
    assert_includes(diagram, case)
    for listed in case["attractors"]:
        found, kinds = diagram.attractors(listed["value"]), [e["kind"] for e in listed["expected"]]
        assert [a.kind for a in found] == kinds
        assert [a.kind for a in regime_at(diagram, listed["value"]).attractors] == kinds
        for attractor, expected in zip(found, listed["expected"], strict=True):
            if "period" in expected:
                assert attractor.period == pytest.approx(expected["period"], rel=1e-6)
            assert all(
                attractor.minimum[x] <= v <= attractor.maximum[x]
                for x, v in attractor.state.items()
            )
            if "exponent" in expected:
                assert attractor.exponents[0] == pytest.approx(expected["exponent"], rel=0.15)


@each([case for case in RANDOM if "oscillation" in case])
def test_the_oscillation_that_integration_finds(case):
    diagram, listed = diagram_of(case), case["oscillation"]
    (found,) = (a for a in diagram.attractors(listed["value"]) if a.kind != "equilibrium")
    assert found.name in [a.name for a in regime_at(diagram, listed["value"]).attractors]
    for side in "minimum", "maximum":
        assert [*getattr(found, side).values()] == pytest.approx(listed[side], rel=0.01, abs=1e-4)


def test_lorenzs_exponents_add_up_to_the_trace():
    (chaos,) = searched("lorenz-attractors").attractors(28)
    assert chaos.exponents.sum() == pytest.approx(-(10 + 1 + 8 / 3), rel=1e-3)
    assert chaos.exponents[1] == pytest.approx(0, abs=0.01)


def test_the_edge_of_chaos_is_marked_as_approximate():
    """It is at 24.06, though just below, a chaotic transient outlasts any run."""
    regime = regime_at(searched("lorenz-attractors"), 24.5)
    assert regime.approximate == (True, False)
    assert regime.low == pytest.approx(24.06, abs=0.04)


@settings(max_examples=8)
@given(
    st.sampled_from(["isola-of-cycles", "enrichment-past-hopf", "rock-paper-scissors"]), st.data()
)
def test_a_narrower_range_has_the_same_attractors(name, data):
    case, wide = CASES[name], searched(name)
    low, high = case["range"]
    first, width = data.draw(st.floats(0, 0.7)), data.draw(st.floats(0.05, 0.3))
    span = low + (high - low) * np.array([first, first + width])
    narrow = bifur.diagram(model_of(case), case["parameter"], span.tolist())
    for regime in [r for r in narrow.regimes if r.high - r.low > 0.01 * (high - low)]:
        theirs = regime_at(wide, 0.5 * (regime.low + regime.high)).attractors
        assert Counter(a.kind for a in regime.attractors) == Counter(a.kind for a in theirs)


def test_a_setting_turns_it_off():
    diagram = diagram_of(CASES["van-der-pol"], settings=bifur.Settings(search=False))
    assert [branch.kind for branch in diagram.branches] == ["equilibrium"]
    with pytest.raises(InputError, match="true or false"):
        bifur.Settings(search="no")


def test_extinction_under_a_weak_allee_effect():
    diagram = sweep({"x": "x^2*(x - p)*(2 - x)"}, (0.5, 1.5), cycles=True, nonnegative=True)
    (regime,) = diagram.regimes
    assert sorted(a.state["x"] for a in regime.attractors) == [0, pytest.approx(2)]
    assert any("an eigenvalue is zero" in remark for remark in diagram.remarks)


def test_an_escape_is_said():
    diagram = sweep({"x": "p + x^2"}, cycles=True)
    assert diagram.complete
    assert diagram.remarks == ["For p from 0 to 1, runs grow without bound."]


def test_neutral_cycles_are_no_attractors():
    diagram = sweep({"x": "p*x - x*y", "y": "x*y - y"}, (0.5, 2), cycles=True, nonnegative=True)
    assert not diagram.regimes[0].attractors
    assert any("neutral cycles" in remark for remark in diagram.remarks)


def test_a_stretch_that_stays_unexplained_is_incomplete():
    """The spiral moves out by a few percent in a hundred turns."""
    diagram = sweep(rotating(f"3e-5*p*(1 + {R}/(1 + {R}))"), (0.9, 1), cycles=True)
    assert not diagram.complete
    assert "runs did not settle" in diagram.remarks[-1]


def test_a_region_and_its_point_have_the_cycle():
    case = next(case for case in FAULTY if case["name"] == "oxidation-plane")
    plane = bifur.plane(model_of(case), case["plane"])
    for point in (1.0663299, 0.4244374), (1.0586832, 0.4107188):
        place = plane.at(*point)
        assert "cycle" in [attractor.kind for attractor in place.attractors]
        assert "x, y, s cycle" in place.region.attractors + place.region.in_part


def test_chaos_is_stored_printed_and_drawn(tmp_path, command):
    diagram = searched("rossler")
    diagram.save(path := tmp_path / "rossler.h5")
    assert bifur.load(path) == diagram
    chain = searched("food-chain")
    assert "periodic windows" in str(chain)
    assert str(chain).count("chaos") < sum("chaos" in r.description for r in chain.regimes)
    heights, exponents = diagram.plot(["x", "exponent"]).axes
    assert max(len(line.get_xdata()) for line in heights.lines) > 10_000
    assert 0.06 < exponents.get_ylim()[1] < 0.2
    assert "x, y, z chaos" in [group["name"] for group in view_of(diagram, None)["dots"]]
    status, output, _ = command("show", path, "--at", 5.7, "--json")
    assert (status, [a["kind"] for a in json.loads(output)["attractors"]]) == (0, ["chaos"])


def test_a_cycle_too_slow_to_follow_rests_on_simulation():
    diagram = diagram_of(case_named("predator-prey-108"))
    assert diagram.complete
    assert [(a.kind, a.approximate) for a in regime_at(diagram, 1).attractors] == [("cycle", True)]


def test_a_constant_variable_makes_no_new_cycle():
    diagram = sweep(rotating(f"p - {R}", u=f"u*({R} - 0.5 - u^2)"), (0.6, 1), cycles=True)
    (regime,) = diagram.regimes
    assert [a.period for a in regime.attractors] == pytest.approx([2 * np.pi] * 2)


def test_a_zero_eigenvalue_that_repels_is_no_attractor():
    """In Gilpin's model x grows like x²/2 beside y = 1, where a run may rest almost for ever."""
    equations = {"x": "x*(1 - x - y - p*z)", "y": "y*(1 - 1.5*x - y - z)", "z": "z*(p*x + y - 2)/2"}
    model = bifur.Model(equations, {"p": 6}, nonnegative=True)
    assert bifur.simulate(model, {"x": 1e-40, "y": 1, "z": 1e-9}).outcome != "equilibrium"
    diagram = bifur.diagram(model, "p", (4, 7))
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 1]


def test_extinction_at_a_singular_origin_is_said():
    equations = {"x": "x*(1 - x) - p*x*y/(x + y)", "y": "y*(x/(x + y) - 0.3)"}
    diagram = sweep(equations, (3, 4), cycles=True, nonnegative=True)
    assert diagram.complete
    assert "undefined or singular" in diagram.remarks[-1]


def test_no_run_starts_beyond_a_pole():
    equations = {"M": "p*(1 - M)/(1.1 - M) - M/(0.1 + M)*(1 + M)"}
    diagram = sweep(equations, (0.2, 1.5), cycles=True, nonnegative=True, initial={"M": 0.5})
    assert all(a.state["M"] < 1.1 for regime in diagram.regimes for a in regime.attractors)
    assert all(a.state["M"] < 1.1 for a in diagram.attractors(1))


def test_an_unstable_cycle_from_a_hopf_point_beyond_the_range():
    diagram = sweep(rotating(f"p + {R}"), (-1, -0.1), cycles=True)
    (cycle,) = (solution for solution in diagram.at(-0.49) if solution.kind == "cycle")
    assert (cycle.stable, cycle.maximum["x"]) == (False, pytest.approx(0.7))
    assert diagram.complete and not diagram.points
