"""Variables that only keep count, and equilibria that no run can reach."""

import math

import pytest
from helpers import FAULTS, assert_points, sweep

import bifur

SIR = {"S": "0.1 - p*S*I - 0.1*S", "I": "p*S*I - 0.5*I"}


def test_a_negative_tally_does_not_hide_the_rest():
    model = bifur.load_model(FAULTS / "sbml_negative_bookkeeping.xml")
    diagram = bifur.diagram(model, "k", (0.1, 2))
    assert diagram.at(1.5)[0].state == pytest.approx({"inside": 1.5, "outside": -1.5})
    assert any("No equation depends on outside" in note for note in diagram.remarks)


def test_counters_are_left_out_everywhere(tmp_path, command):
    equations = {"cases": "p*S*I", "cost": "cases + I"} | SIR
    diagram = sweep(equations, (0.1, 2), nonnegative=True, cycles=True)
    assert_points(diagram, [("transcritical", 0.5)])
    assert [r.description for r in diagram.regimes] == ["S present", "S, I present"]
    assert math.isnan(diagram.points[0].state["cases"])
    assert "nan" not in str(diagram) and "cases, cost" in diagram.remarks[0]
    assert len(diagram.plot().axes) == 2 and diagram.plot_phase(1).axes[0].get_xlabel() == "$S$"
    assert bifur.compare(diagram, "p = 0.5").passed and not diagram.verify().diagram.remarks[1:]
    diagram.save(tmp_path / "d.h5")
    assert bifur.load(tmp_path / "d.h5") == diagram
    assert command("export", "d.h5", "--format", "json")[0] == 0
    assert bifur.thresholds(diagram.model, "p", infected="I").R0 is not None
    run = bifur.simulate(diagram.model, {"S": 1, "I": 0.1, "cases": 0, "cost": 0}, 10)
    assert run.final["cases"] > 0.1


def test_cycles_beside_a_counter():
    equations = {"N": "N*(1 - N/p) - N*P/(1 + N)", "P": "0.6*N*P/(1 + N) - 0.3*P", "dead": "0.3*P"}
    diagram = sweep(equations, (0.2, 5), nonnegative=True, cycles=True)
    assert diagram.complete and diagram.regimes[-1].description == "N, P cycle"
    assert [s.kind for s in diagram.at(diagram.points[-1].value)].count("cycle") == 0


def test_a_zero_parameter_can_make_a_counter():
    model = bifur.Model({"x": "p - x + w*R", "R": "x"}, {"p": 1, "w": 0})
    assert bifur.diagram(model, "p", (1, 2)).at(1.5)[0].state["x"] == pytest.approx(1.5)


SWITCH = {"M": "p*(1 - M)/(0.1 + 1 - M) - M/(0.1 + M)*(1 + M)"}


def test_equilibria_beyond_a_pole_are_left_out():
    everything, reached = (
        sweep(SWITCH, (0.2, 1.5), nonnegative=True, initial=start) for start in (None, {"M": 0.01})
    )
    assert any(a.state["M"] > 1.1 for r in everything.regimes for a in r.attractors)
    assert [branch.states["M"].max() < 1 for branch in reached.branches] == [True]
    assert "beyond the pole at 0.1 + 1 - M = 0" in reached.remarks[0]


def test_a_denominator_that_cancels_is_no_pole():
    diagram = sweep({"v": "p - v/(1 - exp(-v))"}, (2, 3), initial={"v": -1})
    assert len(diagram.branches) == 1 and "pole" not in " ".join(diagram.remarks)
