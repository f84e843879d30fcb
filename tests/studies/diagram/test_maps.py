"""Maps, against closed forms and plain iteration."""

import math

import numpy as np
import pytest
from helpers import R, assert_points, cycle_at, rates, sweep
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur

LOGISTIC = {"x": "p*x*(1 - x)"}


def iterated(model, state, count):
    for _ in range(count):
        state = dict(zip(model.variables, rates(model, state), strict=True))
    return state


def test_the_logistic_map_in_closed_form():
    diagram = sweep(LOGISTIC, (0.5, 3.5), cycles=True, discrete=True, nonnegative=True)
    flips = [("period-doubling", 3), ("period-doubling", 1 + 6**0.5)]
    assert_points(diagram, [("transcritical", 1), *flips], 1e-10)
    assert (diagram.points[1].l1, diagram.points[1].criticality) == (
        pytest.approx(-9),
        "supercritical",
    )
    assert diagram.at(2.5)[1].eigenvalues == pytest.approx([-0.5])
    cycle = cycle_at(diagram, 3.2)
    assert (cycle.period, cycle.name) == (2, "x 2-cycle")
    assert cycle.eigenvalues == pytest.approx([4 + 2 * 3.2 - 3.2**2])


def test_doublings_give_feigenbaums_ratio():
    deep = bifur.Settings(doublings=8, search=False)
    diagram = sweep(LOGISTIC, (2.9, 3.5699), cycles=True, discrete=True, settings=deep)
    gaps = np.diff([p.value for p in diagram.points if p.kind == "period-doubling"])
    assert gaps[-2] / gaps[-1] == pytest.approx(4.6692016, abs=2e-3)


def test_chaos_has_its_exponent_per_step():
    diagram = sweep(LOGISTIC, (3.7, 4), cycles=True, discrete=True, nonnegative=True)
    (chaos,) = diagram.attractors(4)
    assert (chaos.kind, chaos.exponents[0]) == ("chaos", pytest.approx(math.log(2), rel=0.03))
    births = [p.value for p in diagram.points if (p.kind, p.period) == ("cycle-fold", 3)]
    assert births == pytest.approx([1 + 8**0.5])


def test_chaos_beside_extinction_is_found_though_the_first_look_hits_a_window():
    equation = "p*x^2/(0.9308 + x)*exp(-x)"
    diagram = sweep({"x": equation}, (2, 25), cycles=True, discrete=True, nonnegative=True)
    regime = next(regime for regime in diagram.regimes if regime.high > 24.2)
    assert [a.kind for a in regime.attractors] == ["equilibrium", "chaos"]


@settings(max_examples=10)
@given(st.floats(0.3, 1.4), st.sampled_from([-2.0, -0.5, 0.7]))
def test_a_planted_neimark_sacker_point(angle, cubic):
    c, s, growth = math.cos(angle), math.sin(angle), f"(1 + p + {cubic}*{R})"
    equations = {"x": f"{growth}*({c}*x - {s}*y)", "y": f"{growth}*({s}*x + {c}*y)"}
    (point,) = sweep(equations, (-0.1, 0.1), discrete=True).points
    assert (point.kind, point.value) == ("neimark-sacker", pytest.approx(0, abs=1e-12))
    # With an eigenvector of length 1, the radius is √2 |z|.
    assert (point.omega, point.l1) == pytest.approx((angle, 2 * cubic))


@pytest.mark.parametrize(
    ("equation", "kind"),
    [
        ("x + p - x^2", "saddle-node"),
        ("x + p*x - x^3", "pitchfork"),
        ("x*exp(p - x)", "transcritical"),
    ],
)
def test_a_multiplier_at_one(equation, kind):
    assert_points(sweep({"x": equation}, (-0.3, 0.3), discrete=True), [(kind, 0)])


def test_an_invader_of_a_cycle():
    """Ricker's cycles have the mean 1, so the rare species grows by the factor exp(p - 1)."""
    equations = {"x": "x*exp(2.3*(1 - x) - y)", "y": "y*exp(p - x - 3*y)"}
    diagram = sweep(equations, (0.5, 1.2), cycles=True, discrete=True, nonnegative=True)
    invasions = [p.value for p in diagram.points if p.kind == "cycle-branch-point"]
    assert invasions == pytest.approx([1], rel=1e-9)
    assert [regime.persistent for regime in diagram.regimes[:: len(diagram.regimes) - 1]] == [
        False,
        True,
    ]


@settings(max_examples=6)
@given(st.floats(1.0, 2.4), st.floats(0.1, 0.9))
def test_iteration_ends_on_a_listed_attractor(growth, share):
    model = bifur.load_model("host-parasitoid").with_parameters({"r": growth})
    value = 2 + 12 * share
    found = bifur.diagram(model, "K", (2, 14)).attractors(value)
    end = iterated(model.with_parameters({"K": value}), {"H": 3.0, "P": 1.0}, 3000)
    assert any(
        all(a.minimum[x] - 0.05 <= v <= a.maximum[x] + 0.05 for x, v in end.items()) for a in found
    )


def test_the_strong_resonances_of_the_generalized_henon_map():
    model = bifur.Model(
        {"x": "y", "y": "a - b*x - y^2 + r*x*y"}, {"a": 0, "b": 1, "r": -0.1}, discrete=True
    )
    plane = bifur.plane(model, {"a": (-1.5, 4), "b": (0.5, 1.5)}, cycles=False)
    assert plane.complete
    for kind, trace in ("1:1", 2), ("1:2", -2), ("1:3", -1), ("1:4", 0):
        y = trace / -2.1
        b = 1 - 0.1 * y
        (point,) = (p for p in plane.points if p.kind == f"resonance-{kind}")
        assert point.values == pytest.approx({"a": y + b * y + 1.1 * y**2, "b": b}, abs=1e-7)


def test_jurys_thresholds_and_claims():
    model = bifur.Model(
        {"x": "r*x*(1 - c*y)", "y": "x"}, {"r": 1.5, "c": 2}, nonnegative=True, discrete=True
    )
    assert {str(found.expression) for found in bifur.thresholds(model, "r")} >= {"1", "2"}
    diagram = bifur.diagram(model, "r", (0.5, 2.1))
    claims = {"ring": {"formula": "2", "kind": "neimark-sacker"}, "wrong": "1.1"}
    assert [row.verdict for row in bifur.compare(diagram, claims)] == ["agrees", "disagrees"]
    assert diagram.verify().passed


def test_simulation_basins_and_an_ensemble():
    model = bifur.Model({"x": "x + h*x*(x - a)*(1 - x)"}, {"a": 0.3, "h": 1}, discrete=True)
    run = bifur.simulate(model, {"x": 0.5}, 7).runs[0]
    assert list(run.times) == list(range(8))
    assert run.states["x"][-1] == pytest.approx(iterated(model, {"x": 0.5}, 7)["x"], rel=1e-13)
    assert sorted(bifur.basins(model, {"x": (0, 1)}).fractions) == pytest.approx(
        [0.3, 0.7], abs=0.01
    )
    ensemble = bifur.ensemble(model, "h", (0.5, 4), samples={"a": [0.2, 0.4]}, workers=1)
    assert next(iter(ensemble.thresholds.values())) == pytest.approx([2 / 0.8, 2 / 0.6])


def test_what_a_map_cannot_be():
    with pytest.raises(bifur.BifurError, match="one year to the next"):
        sweep({"x": "p*x + sin(t)"}, discrete=True)
    with pytest.raises(bifur.BifurError, match="only differential equations"):
        bifur.Model({"x": "x"}, discrete=True, period=2)
