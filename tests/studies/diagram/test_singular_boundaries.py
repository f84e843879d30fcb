"""Persistence where the equations are 0/0 on the boundary."""

import json

import pytest
from helpers import ROOT, diagram_of, sweep

import bifur

TRAPS = {case["name"]: case for case in json.loads((ROOT / "data/traps.json").read_text())}


def verdict_at(diagram, value):
    return next(r for r in diagram.regimes if r.low < value < r.high).persistent


def assert_persists_up_to(diagram, value):
    first, *others = diagram.regimes
    assert (first.persistent, first.high) == (True, pytest.approx(value, rel=1e-4))
    assert {regime.persistent for regime in others} == {False}


def test_a_ratio_dependent_predator_persists_until_a_sector_leads_to_the_origin(tmp_path):
    """Where y >> x, the prey's rate is 1 - a, and the predator's -1/2."""
    case = TRAPS["ratio-dependent"]
    d = diagram_of(case)
    assert [[value, verdict_at(d, value)] for value, _ in case["persistent"]] == case["persistent"]
    assert_persists_up_to(d, 1.5)
    for regime in d.regimes[:2]:
        assert regime.persistence.reason.endswith("that changes at a = about 1.5")
        assert regime.low < regime.attractors[0].value < regime.high
    assert d.regimes[0].approximate == (False, True)
    d.save(tmp_path / "d.h5")
    assert bifur.load(tmp_path / "d.h5").regimes == d.regimes


def test_the_same_beside_a_species_that_stays():
    equations = {
        "x": "x*(w - x) - p*x*y/(x + y)",
        "y": "-0.3*y + x*y/(x + y)",
        "w": "w*(1 - w)",
    }
    d = sweep(equations | {"w": "1 - w"}, (0.2, 1.32), cycles=True, nonnegative=True)
    assert_persists_up_to(d, 1.3)
    d = sweep(equations, (1.31, 1.32), cycles=True, nonnegative=True)
    assert {regime.persistent for regime in d.regimes} == {False}


def test_a_disease_with_standard_incidence_can_take_its_host_with_it():
    """Among few hosts the prevalence tends to i = (p - 3)/(p - 2), and they grow at 1/2 - 2 i."""
    equations = {
        "S": "S + I - 0.5*S - S*(S + I) - p*S*I/(S + I)",
        "I": "p*S*I/(S + I) - 2.5*I - I*(S + I)",
    }
    d = sweep(equations, (3.05, 4), cycles=True, nonnegative=True)
    assert_persists_up_to(d, 10 / 3)


def test_a_map_with_a_ratio():
    """Where y >> x, the prey is multiplied by exp(1 - p), and the predator by exp(-1/2)."""
    equations = {"x": "x*exp(1 - x - p*y/(x + y))", "y": "y*exp(x/(x + y) - 0.5)"}
    assert_persists_up_to(
        sweep(equations, (0.5, 1.55), cycles=True, nonnegative=True, discrete=True), 1.5
    )


def test_a_square_root_that_empties_the_prey_is_never_persistent():
    equations = {"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - p)"}
    d = sweep(equations, (0.6, 0.9), cycles=True, nonnegative=True)
    assert True not in {regime.persistent for regime in d.regimes}


def test_hosts_that_are_born_from_outside_have_no_singular_state():
    assert [regime.persistent for regime in diagram_of(TRAPS["dengue"]).regimes] == [False, True]
