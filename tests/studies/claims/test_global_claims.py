"""One start refutes a global claim, and none proves it."""

import pytest
from helpers import sweep
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur

UNREFUTED = "no counterexample found"


@pytest.fixture(scope="module")
def rivals():
    equations = {"x": "x*(1 - x - p*y)", "y": "y*(1 - y - p*x)"}
    return sweep(equations, (0.2, 2), cycles=True, nonnegative=True)


def judged(diagram, **claim):
    return bifur.compare(diagram, {"it": claim})["it"]


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"globally_stable": "x, y", "condition": "p < 0.9"}, UNREFUTED),
        ({"globally_stable": "x", "within": "x"}, UNREFUTED),
        ({"globally_stable": "x", "at": 1.5}, "disagrees"),
        ({"basin_of": "x", "region": "x > y"}, UNREFUTED),
        ({"basin_of": "x", "region": "x > 0.9*y"}, "disagrees"),
        ({"basin_of": "x", "region": "x > y & y > 2*x"}, "outside the range"),
        ({"persists": True, "interval": ["0.30", "0.90"]}, UNREFUTED),
        ({"persists": True, "condition": "p < 1.1"}, "disagrees"),
        ({"lyapunov": "x + y - x_star*log(x*y)", "branch": "x, y", "at": 0.5}, UNREFUTED),
        ({"lyapunov": "x + y - 1.01*x_star*log(x*y)", "branch": "x, y", "at": 0.5}, "disagrees"),
    ],
)
def test_verdicts(rivals, claim, verdict):
    row = judged(rivals, **claim)
    assert (row.verdict, row.agrees) == (verdict, False)
    assert (row.start is not None) == (verdict == "disagrees")


def test_the_counterexample_can_be_run_again_and_is_stored(rivals, tmp_path):
    rows = bifur.compare(rivals, {"it": {"globally_stable": "x"}})
    run = bifur.simulate(rivals.model.with_parameters({"p": rows["it"].numeric}), rows["it"].start)
    assert run.attractor.name == "y present"
    rivals.save(tmp_path / "d.h5", rows)
    assert bifur.load(tmp_path / "d.h5").comparison["it"].start == rows["it"].start


@settings(max_examples=10)
@given(st.floats(0.5, 20), st.sampled_from([0.9, 1.1]))
def test_a_function_falls_as_far_as_the_planted_edge(edge, reach):
    d = sweep({"x": f"x*(x - {edge!r})*p"}, (1, 2))
    row = judged(d, lyapunov="x^2", region=f"x < {reach * edge!r}", at=1.5)
    assert row.verdict == ("disagrees" if reach > 1 else UNREFUTED)
    assert reach < 1 or edge < row.start["x"] < reach * edge


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"basin_of": "x"}, "give the 'region'"),
        ({"basin_of": "x", "region": "x = y"}, "not an equation"),
        ({"persists": False}, "expected true"),
        ({"lyapunov": "x - x_star"}, "name the equilibrium"),
        ({"globally_stable": "x", "at": 1, "interval": [0, 1]}, "either"),
    ],
)
def test_bad_claims(rivals, claim, message):
    with pytest.raises(bifur.BifurError, match=message):
        judged(rivals, **claim)
