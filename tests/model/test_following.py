"""Starts and parameters that follow other parameters, and the totals that follow them."""

import numpy as np
import pytest
from helpers import FAULTS, assert_points

import bifur

SIS = {"S": "-beta*S*I + g*I", "I": "beta*S*I - g*I"}
VALUES = {"N": 1, "beta": 1, "g": 2}
TOML = """nonnegative = true
equations = { S = "-beta*S*I + g*I", I = "beta*S*I - g*I" }
parameters = { N = 1, beta = 1, g = 2 }
initial = { S = "N - 0.01", I = 0.01 }
"""
RATES = "S' = -beta*S*I + g*I\nI' = beta*S*I - g*I\n"
FILES = {
    "sis.toml": TOML,
    "sis.txt": RATES + "N = 1, beta = 1, g = 2\nS(0) = N - I(0)\nI(0) = 0.01",
    "sis.ode": RATES + "par N=1, beta=1, g=2\nS(0)=n-0.01\ninit I=0.01",
    "sis.xml": (FAULTS / "sbml_total_from_a_parameter.xml").read_text(),
}


def sis(start="N - I", **values):
    return bifur.Model(SIS, VALUES | values, nonnegative=True, initial={"S": start, "I": 0.01})


@pytest.mark.parametrize("name", FILES)
def test_a_total_follows_its_parameter_in_every_format(name, tmp_path):
    (tmp_path / name).write_text(FILES[name])
    model = bifur.load_model(tmp_path / name, nonnegative=True)
    larger = model.with_parameters({"N": 4})
    assert larger.initial == pytest.approx({"S": 3.99, "I": 0.01})
    assert_points(bifur.diagram(larger, "beta", (0.1, 5)), [("transcritical", 0.5)])
    assert_points(bifur.diagram(model, "N", (0, 5)), [("transcritical", 2)])


@pytest.mark.parametrize("engine", ["native", "pydstool"])
def test_a_total_may_be_any_formula(engine, tmp_path):
    diagram = bifur.diagram(sis("N^2 - I"), "N", (0.5, 3), engine=engine)
    assert_points(diagram, [("transcritical", 2**0.5)], 1e-8)
    diagram.save(tmp_path / "d.h5")
    loaded = bifur.load(tmp_path / "d.h5")
    assert loaded == diagram
    (endemic,) = [s for s in loaded.at(2) if s.stable]
    assert endemic.state == pytest.approx({"S": 2, "I": 2})
    assert endemic.eigenvalues == pytest.approx([-2])  # and none for the total


def test_planes_sensitivities_and_formulas_follow_a_total():
    (curve,) = bifur.plane(sis(), {"beta": (0.5, 3), "N": (0, 5)}).curves
    assert curve.values["beta"] * curve.values["N"] == pytest.approx(2)
    slopes = bifur.diagram(sis(N=4), "beta", (0.1, 5)).sensitivity("TC1")
    assert slopes == pytest.approx({"N": -2 / 16, "g": 1 / 4})
    (threshold,) = bifur.thresholds(sis(), "N", (0.5, 5))
    assert str(threshold.expression) == "g/beta"
    ensemble = bifur.ensemble(sis(), "beta", (0.1, 5), {"N": [1, 4]}, workers=1)
    assert ensemble.tables["points"]["value"] == pytest.approx([2, 0.5])


def test_cycles_follow_a_total():
    """The resource R is what is left of the total, so this is Rosenzweig and MacArthur's model."""
    growth, eaten = "N*R/K", "N*P/(1 + N)"
    equations = {
        "N": f"{growth} - {eaten}",
        "P": f"0.6*{eaten} - 0.3*P",
        "R": f"{eaten} - {growth}",
    }
    model = bifur.Model(equations, {"K": 2}, None, True, {"N": 0.1, "P": 0.1, "R": "K - N"})
    plain = bifur.Model({"N": f"N*(1 - N/K) - {eaten}", "P": equations["P"]}, {"K": 2}, None, True)
    ours, theirs = (
        next(s for s in bifur.diagram(each, "K", (0.2, 5)).at(4) if s.kind == "cycle")
        for each in (model, plain)
    )
    assert ours.period == pytest.approx(theirs.period, rel=1e-6)
    assert ours.multipliers == pytest.approx(theirs.multipliers, rel=1e-3)


def test_a_parameter_follows_until_it_is_set():
    model = bifur.Model({"x": "c - x"}, {"a": 2, "c": "x/a"}, initial={"x": "a^3"})
    assert model.parameters["c"] == 4
    assert bifur.Model(**model.to_dict()) == model
    assert model.with_parameters({"a": 3}).parameters["c"] == pytest.approx(9)
    assert model.with_parameters({"c": 1}).with_parameters({"a": 3}).parameters["c"] == 1
    diagram = bifur.diagram(model, "a", (1, 3))
    (branch,) = diagram.branches
    assert branch.states["x"] == pytest.approx(branch.values**2)
    assert np.allclose(diagram.plot("c - a^2").axes[0].lines[0].get_ydata(), 0)
    assert bifur.diagram(model, "c", (1, 3)).at(2)[0].state["x"] == pytest.approx(2)


def test_an_amount_follows_its_compartment():
    text = FILES["sis.xml"].replace('initialConcentration="0.01"', 'initialAmount="0.01"')
    text = text.replace('<species id="S"', '<species id="S" initialAmount="7.99"')
    before, _, rest = text.partition("<listOfInitialAssignments>")
    model = bifur.load_model(before + rest.partition("</listOfInitialAssignments>")[2])
    assert model.with_parameters({"c": 2}).initial["I"] == 0.005
    assert_points(bifur.diagram(model, "c", (1, 9)), [("transcritical", 4)])  # 8/c = g/beta


@pytest.mark.parametrize(
    "initial, cause",
    [
        ({"S": "M - 1", "I": 1}, r"initial\.S.*unknown name 'M'"),
        ({"S": "I", "I": "S"}, "circle"),
        ({"S": "N - I"}, "needs a starting value for I"),
        ({"S": "1/(N - 1)"}, r"initial\.S.*no finite value"),
    ],
)
def test_a_faulty_formula_is_named(initial, cause):
    with pytest.raises(bifur.BifurError, match=cause):
        bifur.Model(SIS, VALUES, initial=initial)
