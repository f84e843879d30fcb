"""The test of a diagram by simulations."""

import pytest
from helpers import sweep

import bifur


def test_verify_finds_and_continues_an_isola_of_cycles():
    growth = "0.25 - p^2 - (x^2 + y^2 - 1)^2"
    equations = {"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}
    diagram = sweep(equations, (-0.7, 0.7), cycles=True, settings=bifur.Settings(search=False))
    result = diagram.verify()
    assert not result.passed
    assert [p.value for p in result.diagram.points] == pytest.approx([-0.5, 0.5], rel=1e-7)
    assert [branch.stop for branch in result.diagram.branches[1:]] == ["closed on itself"]
    assert [len(regime.attractors) for regime in result.diagram.regimes] == [1, 2, 1]
    assert result.diagram.verify().passed


def test_verify_passes_a_whole_diagram(crowley_martin):
    result = crowley_martin.verify(starts=2)
    assert result.passed
    assert {trial.outcome for trial in result.trials} == {"equilibrium", "cycle"}
