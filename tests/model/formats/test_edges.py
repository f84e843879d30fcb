"""What other tools' files hold, and where bifur reads them otherwise."""

import math

import pytest
from helpers import FAULTS, assert_points, rates, sweep

import bifur

TANK = (FAULTS / "sbml_layout_attribute.xml").read_text()
LAW = "<apply><minus/><ci>k</ci><ci>inside</ci></apply>"


def ode(tmp_path, text):
    (tmp_path / "m.ode").write_text(text)
    return bifur.load_model(tmp_path / "m.ode")


def test_a_value_that_xppaut_would_cut_short_is_announced(tmp_path, caplog):
    model = ode(tmp_path, "par a=1/3, b=-2e-1\ninit x=a\ny(0)=2*pi\nx'=a-x\ny'=b-y")
    assert model.parameters["a"] == model.initial["x"] == 1 / 3
    for text in model.description, caplog.text:
        assert "XPPAUT reads a=1/3 as 1, x=a as 0, y(0)=2*pi as 2;" in text


def test_xppaut_functions_and_repeated_starts(tmp_path, caplog):
    text = "init x=1\ninit x=2\nx'=mod(-x/2,3)\ny'=flr(-1.5)+ceil(x/3)\nz'=erfc(x/2)\n"
    model = ode(tmp_path, text)
    assert rates(model, model.initial) == pytest.approx([2, -1, 0.15729921])  # as XPPAUT 6.11
    assert not caplog.text


def test_an_index_may_be_a_number():
    model = bifur.load_model(FAULTS / "xpp_constant_index.ode")
    assert bifur.diagram(model, "k", (1, 2)).at(2)[0].state == pytest.approx({"u1": 2, "u2": 4})


def test_steps_have_no_slope_and_erfc_has_its_own():
    fold = sweep(
        {"x": "p - mod(x + 7, 6)^2 + 2*x + floor(x/3) + ceil(x/3)"},
        (0.1, 0.5),
        bounds={"x": (0.1, 2)},
    )
    assert fold.at(0.25)[0].state["x"] == pytest.approx(0.5)
    assert fold.at(0.25)[0].eigenvalues == pytest.approx([-1])
    smooth = sweep({"x": "p - (x - 1)^2 + floor(x/5)"}, (-0.5, 0.5), bounds={"x": (0.1, 4)})
    assert_points(smooth, [("saddle-node", 0)])
    (solution,) = sweep({"x": "erfc(x) - p"}, (0.5, 1.5)).at(1)
    assert solution.eigenvalues == pytest.approx([-2 / math.sqrt(math.pi)])


@pytest.mark.parametrize(
    "markup",
    [
        "",
        "<layout:listOfLayouts><layout:layout nonsense='1'/></layout:listOfLayouts>",
        "<annotation><a/><a/></annotation><notes>no XHTML</notes>",
    ],
)
def test_markup_does_not_block_a_model(markup):
    model = bifur.load_model(TANK.replace("</model>", markup + "</model>"))
    assert rates(model, {"inside": 0.25}) == [0.75]


def test_a_true_fault_keeps_its_line_and_whole_words():
    with pytest.raises(bifur.BifurError, match=r"line 8: this is not valid SBML: [A-Z].*'size'"):
        bifur.load_model(TANK.replace('id="k" value="1"', 'id="k" size="1"'))


def test_what_sbml_leaves_undefined_is_announced(caplog):
    case = f"<piecewise><piece>{LAW}<true/></piece></piecewise>"
    model = bifur.load_model(TANK.replace(' size="1"', "").replace(LAW, case))
    for text in model.description, caplog.text:
        assert "size of c is undefined" in text and "on line 12 has no 'otherwise'" in text


def test_rate_of_is_named():
    rate = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/rateOf">r</csymbol>'
    text = (FAULTS / "sbml_total_from_a_parameter.xml").read_text()
    with pytest.raises(bifur.BifurError, match="rateOf"):
        bifur.load_model(text.replace("<ci> g </ci>", f"<apply>{rate}<ci>S</ci></apply>"))
    function = (
        '<listOfFunctionDefinitions><functionDefinition id="rateOf">'
        '<math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>a</ci></bvar>'
        "<notanumber/></lambda></math></functionDefinition></listOfFunctionDefinitions>"
    )
    older = TANK.replace("<listOfCompartments>", function + "<listOfCompartments>")
    with pytest.raises(bifur.BifurError, match="rateOf"):
        bifur.load_model(older.replace(LAW, "<apply><ci>rateOf</ci><ci>k</ci></apply>"))


def test_sbml_rounds():
    law = (
        "<apply><plus/><apply><floor/><ci>k</ci></apply><apply><ceiling/><ci>k</ci></apply></apply>"
    )
    model = bifur.load_model(TANK.replace(LAW, law)).with_parameters({"k": 2.5})
    assert rates(model, {"inside": 0}) == [5]
