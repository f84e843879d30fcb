"""The runs at one value, and the search along a range, on planted attractors."""

import numpy as np
import pytest
from helpers import R, rotating, sweep

from bifur.simulation.starts import at_rest
from bifur.studies.diagram.attractors.findings import MOST_IN_VAIN, Findings
from bifur.studies.diagram.attractors.probe import Probe
from bifur.studies.diagram.attractors.survey import spread_over
from bifur.studies.diagram.reopened import Solver

# The origin attracts, and so does the circle of radius 2.
BISTABLE = rotating(f"-p*({R} - 1)*({R} - 4)")
TURNING = {"u": "u*(1 - u^2 - v^2) - sqrt(2)*v", "v": "v*(1 - u^2 - v^2) + sqrt(2)*u"}


def probe_of(equations, **options):
    """It knows the equilibria only."""
    return Probe(Solver(sweep(equations, (0.5, 1.5), **options)).new_registry())


@np.errstate(all="ignore")
def followed(probe, *starts):
    probe.follow(findings := Findings(1.0), map(at_rest, np.array(starts, dtype=float)))
    return findings


def test_a_run_to_a_known_equilibrium_is_short():
    probe = probe_of(BISTABLE)
    assert (followed(probe, (0.5, 0.1)).sightings, probe.runner.long_runs) == ([], 0)


def test_a_new_cycle_is_solved_for_once():
    probe = probe_of(BISTABLE)
    (sighting,) = followed(probe, (3, 1), (-1.5, 0.1), (0.1, -4)).sightings
    assert (sighting.attractor.maximum["x"], probe.runner.long_runs) == (pytest.approx(2), 1)
    assert np.hypot(*sighting.starts[0].x) == pytest.approx(2)


def test_a_torus_is_seen_once():
    probe = probe_of(rotating(f"p - {R}", **TURNING))
    findings = followed(probe, (1, 1, 1, 1), (-2, 0.1, 0.3, -1), (0.1, 0.1, -3, 1))
    assert [sighting.attractor.kind for sighting in findings.sightings] == ["torus"]


def test_runs_that_find_nothing_use_up_a_value():
    probe = probe_of({"x": "p*y", "y": "-x - x^3"})
    findings = followed(probe, *[(k, 1) for k in range(1, 9)])
    assert (findings.outcomes, probe.runner.long_runs) == ({"neutral"}, MOST_IN_VAIN)


@np.errstate(all="ignore")
def test_a_cycle_within_a_face_is_found_though_it_can_be_invaded():
    equations = {"N": "N*(1 - N/5) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.5)", "z": "z*(p - z)"}
    probe = probe_of(equations, nonnegative=True)
    probe.explore_faces(findings := Findings(1.0))
    assert [
        (s.attractor.identity.family.present, s.attractor.stable) for s in findings.sightings
    ] == [(("N", "P"), False)]


def test_the_survey_follows_an_isola_to_its_folds():
    """Cycles lie where p² + (r² - 2)² = 1."""
    diagram = sweep(rotating(f"1 - p^2 - ({R} - 2)^2"), (-4, 5), cycles=True)
    assert [(p.kind, p.value) for p in diagram.points] == [
        ("cycle-fold", pytest.approx(end)) for end in (-1, 1)
    ]
    assert [len(regime.attractors) for regime in diagram.regimes] == [1, 2, 1]


def test_the_survey_places_the_edge_of_a_torus_beside_an_equilibrium():
    """The cycle of x and y is born in a fold at p = 0, and the other pair turns with it."""
    amplitude = f"({R}*(2 - {R}) - 1 + p)"
    second = {
        "u": f"u*({R} - 0.5 - u^2 - v^2) - sqrt(2)*v", "v": f"v*({R} - 0.5 - u^2 - v^2) + sqrt(2)*u"
    }  # fmt: skip
    diagram = sweep(rotating(amplitude, **second), (-0.5, 0.2), cycles=True)
    (regime,) = (r for r in diagram.regimes if "torus" in [a.kind for a in r.attractors])
    assert (regime.low, regime.high) == pytest.approx((0, 0.2), abs=2e-3)
    assert regime.approximate == (True, False)


def test_a_wide_range_is_sampled_by_ratios_too():
    shares = np.array([0.25, 0.5])
    assert spread_over((1, 5), shares) == [2, 3]
    assert spread_over((1e-4, 1), shares)[0] == pytest.approx(0.01, rel=0.1)
