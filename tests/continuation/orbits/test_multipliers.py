"""Multipliers against planted ones, over hundreds of orders of magnitude."""

import math

import numpy as np
import pytest
from helpers import R, case_named, cycles_of, diagram_of, rotating, sweep
from hypothesis import given, settings
from hypothesis import strategies as st

from bifur.continuation.orbits import multipliers


def logs_at(diagram, value):
    (cycle,) = (s for s in diagram.at(value) if s.kind == "cycle")
    return cycle, np.log(np.abs(cycle.multipliers[1:]))


@settings(max_examples=10)
@given(
    st.lists(st.floats(1, 50).flatmap(lambda r: st.sampled_from([r, -r])), min_size=1, max_size=4)
)
def test_planted_rates_give_their_multipliers(rates):
    """Each u is driven by the one before, so that no multiplier has a direction to itself."""
    driven = {f"u{k}": f"{rate}*u{k} + {f'u{k - 1}' if k else 'x'}" for k, rate in enumerate(rates)}
    cycle, logs = logs_at(sweep(rotating(f"p - {R}", **driven), (-0.1, 0.3), cycles=True), 0.25)
    expected = math.tau * np.array(sorted([-0.5, *rates], reverse=True))
    assert logs == pytest.approx(expected, rel=2e-3)
    assert cycle.stable == (max(rates) < 0)


def test_a_decay_that_a_growth_offsets():
    """Over a turn u shrinks by e^-30 and grows as much, so its multiplier is exp(2π(p - 0.2))."""
    more = {"u": "(30*x + p - 0.2)*u + 1e-3*x*w", "w": "x - 5*w"}
    diagram = sweep(rotating(f"p - {R}", **more), (-0.1, 0.19), cycles=True)
    expected = [-0.05 * math.tau, -0.3 * math.tau, -5 * math.tau]
    assert logs_at(diagram, 0.15)[1] == pytest.approx(expected, rel=5e-3)


def test_nothing_attracts_beside_a_repeller():
    diagram = diagram_of(case_named("cycle-beside-a-repeller"))
    (branch,) = cycles_of(diagram)
    assert not branch.stable.any()
    assert not any(point.period for point in diagram.points)
    pair = np.log(np.abs(branch.multipliers[1:, 1:3]))
    assert pair == pytest.approx(np.tile(branch.periods[1:, None], 2), rel=1e-3)
    assert branch.periods.max() > 90


def test_a_gap_to_liouvilles_formula_leaves_stability_unknown(monkeypatch):
    schur = multipliers._schur

    def too_small(*arguments):
        block = schur(*arguments)
        return block._replace(logs=[log - 3 for log in block.logs])

    monkeypatch.setattr(multipliers, "_schur", too_small)
    diagram = sweep(rotating(f"p - {R}", u="0.1*u + x"), (-0.1, 0.3), cycles=True)
    assert not cycles_of(diagram)[0].stable.any()
    assert not diagram.complete
    assert any("is unknown from" in remark for remark in diagram.remarks)
