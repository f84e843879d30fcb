"""Histories, start times, and outputs that read the clock or the past."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import FAULTS, loaded, rotating

import bifur
from bifur import pycont

CLOCK, DELAY = (
    f'<csymbol definitionURL="http://www.sbml.org/sbml/symbols/{name}">{name}</csymbol>'
    for name in ("time", "delay")
)
SHADOWS = (FAULTS / "sbml_local_name_shadows.xml").read_text()


def shown(simulation, text):
    figure = simulation.plot(text)
    plt.close(figure)
    return figure.axes[0].lines[0].get_data()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("xpp_history.ode", (1 - 2 / math.e) / 3),  # by the method of steps
        ("xpp_history_and_init.ode", 1 / 24),
        ("xpp_later_method.ode", math.exp(-2)),
        ("xpp_start_time.ode", math.sin(6) - math.sin(2)),
        ("sbml_local_name_shadows.xml", math.exp(-2)),
    ],
)
def test_a_file_means_what_it_does_in_its_own_tool(name, value, tmp_path):
    run = bifur.simulate(bifur.load_model(FAULTS / name), until=4)
    assert [*run.final.values()] == pytest.approx([value], rel=1e-7)
    run.save(tmp_path / "run.h5")
    assert bifur.simulate(bifur.load(tmp_path / "run.h5").model, until=4).final == run.final


@pytest.mark.parametrize(
    ("lines", "value"),
    [  # x(0.5), as XPPAUT 6.11 gives it
        ("x(0)=1\ninit x=2", 1.5),
        ("init x=2\nx(0)=1", 0.5),
        ("X(0)=0\ninit x=2", 2),
        ("x(0)=2+t\ninit x=2\n@ t0=5", -1.125),
        ("x(0)=1\ninit x=2\nset other {x=3}", 2.5),
    ],
)
def test_xppaut_keeps_the_history_apart_from_the_start(lines, value, tmp_path, caplog):
    use = "other" if "set" in lines else None
    model = loaded(tmp_path, "m.ode", f"x'=-delay(x,1)\n{lines}", use=use)
    assert bifur.simulate(model, until=0.5).final["x"] == pytest.approx(value)
    assert "history" not in caplog.text


def test_a_history_that_xppaut_takes_as_zero_is_announced(tmp_path, caplog):
    model = loaded(tmp_path, "m.ode", "x'=-delay(u,1)\nu=x\ny'=-y\ninit x=2,y=1")
    assert "history of x to be 0" in caplog.text and "x(0)=0" in model.description


@pytest.mark.parametrize(
    ("lines", "is_map"),
    [
        ("x'=x\n@ meth=discrete,meth=euler", False),
        ("x'=x\n@ METH=euler\n@ method=Discrete", True),
        ("x(t+1)=x\n@ meth=euler", True),
        ("x'=x\n@ meth=euler\nset other {meth=discrete}", True),
    ],
)
def test_the_last_method_holds(lines, is_map, tmp_path):
    use = "other" if "set" in lines else None
    assert loaded(tmp_path, "m.ode", lines, use=use).discrete == is_map


def test_the_start_time_moves_maps_functions_and_outputs(tmp_path):
    model = loaded(tmp_path, "m.ode", "x(t+1)=f(x)\nf(u)=u+t\naux late=t^2\n@ t0=7\n@ t0=-2")
    run = bifur.simulate(model, until=3)
    assert run.states["x"].tolist() == [0, -2, -3, -3]
    assert shown(run, "late")[1].tolist() == [4, 1, 0, 1]
    assert "t0=-2" in model.description


def test_an_output_that_cannot_be_read_is_left_out_aloud(tmp_path, caplog):
    model = loaded(tmp_path, "m.ode", "x'=-x\naux j=besselj(0,t)\naux noise=ran(1)\naux t=2*t")
    assert model.definitions == {"t_aux": "2*t"}
    assert "j is left out" in caplog.text and "noise is left out" in caplog.text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.txt", "I' = -0.5*I\nreported = delay(I, 2)\nI(0) = 1"),
        ("m.txt", "I' = -0.5*I\nreported = half(t - 1)\nhalf = I(t - 1)\nI(0) = 1"),
        ("m.ode", "I'=-0.5*I\naux reported=delay(I,2)\nI(0)=1"),
    ],
)
def test_a_delay_in_an_output_alone(name, text, tmp_path):
    model = loaded(tmp_path, name, text)
    times, values = shown(bifur.simulate(model, until=6), "reported")
    assert values == pytest.approx(np.exp(-np.maximum(times - 2, 0) / 2), rel=1e-5)
    times, values = shown(bifur.simulate(model, {"I": "exp(-t/2)"}, 6), "t*reported")
    assert values == pytest.approx(times * np.exp(-(times - 2) / 2), rel=1e-5)


@pytest.mark.parametrize("options", [{"points": 4}, {"method": "Radau"}, {"tolerance": 1e-7}])
def test_a_past_value_is_exact_between_distant_points(options):
    model = bifur.Model({"x": "y", "y": "-x"}, {}, {"late": "delay(x, 1)"})
    times, values = shown(bifur.simulate(model, {"x": 0, "y": 1}, 30, **options), "late")
    assert values == pytest.approx(np.sin(np.maximum(times - 1, 0)), abs=1e-5)


def test_a_start_from_an_output_with_time_and_a_delay():
    definitions = {"wave": "sin(t)", "late": "delay(wave, 2)"}
    assert bifur.Model({"x": "-x"}, {}, definitions, initial={"x": "late"}).initial == {
        "x": pytest.approx(math.sin(-2))
    }


def test_a_diagram_shows_only_what_its_states_give():
    outputs = {"change": "x - delay(x, 1)", "dose": "t*x"}
    model = bifur.Model(rotating("p - x^2 - y^2"), {"p": 1}, outputs)
    plt.close(bifur.diagram(model, "p", (-1, 1), cycles=False).plot("change"))
    diagram = bifur.diagram(model, "p", (-1, 1))
    for text, cause in ("change", "has a delay"), ("dose", "depends on time"):
        with pytest.raises(bifur.BifurError, match=cause):
            diagram.plot(text)
    figure = diagram.plot_phase(0.25, ["x", "change"])
    plt.close(figure)
    greatest = max(line.get_ydata().max() for line in figure.axes[0].lines)
    assert greatest == pytest.approx(math.sin(0.5), rel=1e-2)  # a chord of the circle


def test_a_pycont_output_has_the_time_of_its_trajectory():
    spec = {"name": "m", "varspecs": {"x": "-x", "u": "t"}, "auxvars": ["u"], "ics": {"x": 1}}
    points = pycont.Generator.Vode_ODEsystem(spec | {"tdata": [3, 5]}).compute("run").sample()
    assert points["u"] == pytest.approx(points["t"])


def with_sbml(tmp_path, constant, output, start="", text=SHADOWS):
    """The model gains a constant, the output y, and an initial assignment."""
    parts = f"""<listOfParameters><parameter id="y" constant="false"/>
      <parameter id="{constant}" value="9" constant="true"/></listOfParameters>{start}
      <listOfRules><assignmentRule variable="y">{formula(output)}</assignmentRule></listOfRules>"""
    return loaded(tmp_path, "m.xml", text.replace("<listOfReactions>", f"{parts}<listOfReactions>"))


def formula(content):
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{content}</math>'


@pytest.mark.parametrize(("name", "later"), [("A", lambda t: np.exp(-t / 2)), ("k", np.ones_like)])
def test_an_initial_assignment_of_sbml_holds_before_time_zero(name, later, tmp_path):
    start = f"""<listOfInitialAssignments><initialAssignment symbol="{name}">
      {formula(f"<apply><cos/>{CLOCK}</apply>")}</initialAssignment></listOfInitialAssignments>"""
    model = with_sbml(tmp_path, "k", f"<apply>{DELAY}<ci>{name}</ci><cn>2</cn></apply>", start)
    times, values = shown(bifur.simulate(model, until=5), "y")
    assert values == pytest.approx(
        np.where(times < 2, np.cos(times - 2), later(times - 2)), abs=1e-5
    )


@pytest.mark.parametrize("name", ["n", "c", "loss", "decay", "y", "t"])
def test_a_local_parameter_of_sbml_may_shadow_any_name(name, tmp_path):
    text = SHADOWS.replace("<ci>n<", f"<ci>{name}<")
    text = text.replace('localParameter id="n"', f'localParameter id="{name}"')
    model = with_sbml(tmp_path, "t", CLOCK, text=text)
    assert bifur.simulate(model, until=4).final["A"] == pytest.approx(math.exp(-2))
