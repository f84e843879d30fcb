"""Persistence, where theory knows the answer."""

import numpy as np
import pytest
from helpers import sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import bifur

MAY_LEONARD = {
    "x": "x*(1 - x - a*y - b*z)",
    "y": "y*(1 - y - a*z - b*x)",
    "z": "z*(1 - z - a*x - b*y)",
}
PREY = bifur.load_model("rosenzweig-macarthur")


def regime_at(diagram, value):
    return next(regime for regime in diagram.regimes if regime.low < value < regime.high)


@settings(max_examples=5)
@given(st.floats(0.2, 0.9))
def test_may_and_leonards_competitors_persist_exactly_below_a_sum_of_2(a):
    model = bifur.Model(MAY_LEONARD, {"a": a, "b": 1}, nonnegative=True)
    d = bifur.diagram(model, "b", (0.3, 2.4))
    for regime in d.regimes:
        assert regime.persistent is (a + (regime.low + regime.high) / 2 < 2)
    assert any(regime.high == pytest.approx(2 - a) for regime in d.regimes)


def test_a_strong_allee_effect_never_persists():
    d = sweep({"x": "x*(x - p)*(1 - x)"}, (-0.5, 0.9), cycles=True, nonnegative=True)
    assert [(r.persistent, r.high > 0.1) for r in d.regimes] == [(True, False), (False, True)]
    for regime in d.regimes:
        (row,) = regime.persistence.invasions
        assert (row.invader, row.rate) == ("x", pytest.approx(-regime.persistence.value))


def test_two_predators_on_one_prey_coexist_on_a_cycle():
    """Armstrong and McGehee's case. Q can invade where the prey's mean exceeds p."""
    equations = {
        "N": "N*(1 - N) - N*P/(0.2 + N) - N*Q",
        "P": "P*(N/(0.2 + N) - 0.5)",
        "Q": "Q*(N - p)",
    }
    d = sweep(equations, (0.1, 0.6), cycles=True, nonnegative=True)

    def without_q(_, u):
        n, p = u[:2]
        return [n * (1 - n) - n * p / (0.2 + n), p * (n / (0.2 + n) - 0.5), n]

    def rising(_, u):
        return u[0] - 0.2

    rising.direction = 1
    run = solve_ivp(
        without_q, (0, 300), [0.5, 0.3, 0], "DOP853", events=rising, rtol=1e-10, atol=1e-14
    )
    mean = np.diff(run.y_events[0][-2:, 2]).item() / np.diff(run.t_events[0][-2:]).item()
    coexisting = regime_at(d, 0.3)
    assert (coexisting.low, coexisting.high) == pytest.approx((0.2, mean), rel=1e-5)
    assert coexisting.description == "N, P, Q cycle"
    reason = coexisting.persistence
    rates = {row.resident: row.rate for row in reason.invasions if row.invader == "Q"}
    assert rates["N, P cycle"] == pytest.approx(mean - reason.value, rel=1e-5)
    assert rates["N, P present"] == pytest.approx(0.2 - reason.value)
    # A permanent system has an interior equilibrium, and this one has none.
    assert (reason.persistent, "exceptional starts" in reason.reason) == (False, True)
    model = d.model.with_parameters({"p": 0.3})
    b = bifur.basins(model, dict.fromkeys("NPQ", (0, 1)), samples=256)
    assert ([a.name for a in b.attractors], b.fractions[0]) == (["N, P, Q cycle"], 1)


def test_an_invader_of_chaos():
    food_chain = bifur.load_model("food-chain").with_parameters({"b1": 3})
    tables = food_chain.to_dict()
    tables["equations"]["w"], tables["parameters"]["p"] = "w*(x - p - w)", 0.5
    model = bifur.Model(**tables | {"nonnegative": True})
    for span, persistent in ((0.3, 0.5), True), ((0.9, 0.95), False):  # the mean of x is near 0.76
        assert {r.persistent for r in bifur.diagram(model, "p", span).regimes} == {persistent}


def test_what_cannot_be_told():
    assert {r.persistent for r in sweep({"x": "p - x"}, cycles=True).regimes} == {None}
    no_cycles = bifur.diagram(PREY, "K", (0.2, 5), cycles=False)
    assert {regime.persistent for regime in no_cycles.regimes} == {False, None}
    unbounded = sweep({"x": "p*x"}, (1, 2), cycles=True, nonnegative=True)
    assert [regime.persistent for regime in unbounded.regimes] == [None]


def test_verdicts_are_stored_and_shown(crowley_martin, command):
    crowley_martin.save("d.h5")
    stored = bifur.load("d.h5")
    assert [r.persistence for r in stored.regimes] == [
        r.persistence for r in crowley_martin.regimes
    ]
    assert [r.persistent for r in stored.regimes] == [False, False, True, True, True, False]
    assert "every community can be invaded" in command("show", "d.h5", "--persistence")[1]
    assert "S, I present" in set(stored.to_dataframe("invasions")["resident"])


def test_a_plane_shows_where_competitors_persist(tmp_path):
    rivals = bifur.Model(
        {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, {"a": 0.5, "b": 0.5}, nonnegative=True
    )
    plane = bifur.plane(rivals, {"a": (0.2, 2), "b": (0.2, 2)})
    assert len(plane.regions) == 4
    assert all(region.persistent is bool(region.contains(0.5, 0.5)) for region in plane.regions)
    plane.save(tmp_path / "p.h5")
    assert bifur.load(tmp_path / "p.h5") == plane
    legend = plane.plot("persistence").legends[0]
    assert any("persist" in text.get_text() for text in legend.get_texts())
