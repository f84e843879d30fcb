"""Cycles that need more intervals than a mesh may have."""

import bifur
from bifur.continuation.orbits import discretisation
from bifur.results.stops import Stop


def test_a_doubled_cycle_keeps_the_intervals_that_it_needs(monkeypatch):
    monkeypatch.setattr(discretisation, "_MOST_INTERVALS", 8)
    cases = "400*(1 + eps*cos(2*pi*t))*S*I"
    equations = {"S": f"0.02*(1 - S) - {cases}", "I": f"{cases} - 25*I"}
    model = bifur.Model(equations, {"eps": 0.1}, nonnegative=True)
    diagram = bifur.diagram(model, "eps", (0.03, 0.4), settings=bifur.Settings(search=False))
    doubled = [branch for branch in diagram.branches if branch.turns == 2]
    assert [branch.ends[1] for branch in doubled] == [Stop.RANGE]
