"""Models as people wrote them, and as their editors saved them."""

import math

import libsbml
import numpy as np
import pytest
import sympy
from helpers import FUZZ_EXAMPLES, loaded, rates
from hypothesis import example, given, settings
from hypothesis import strategies as st

import bifur

ODE = """# a comment
" a note {a=9}
p A=2, b = .5e1 \\
  amp=0
number c=3
!twice=2*a
dU/dt = f(u, B) - W + amp*sin(T)
w' = if(u>1)then(twice)else(heav(u-5)) + fixed
f(u,k)=k*u^2^2
fixed=c+1>5
x[1..2]'=[j]*x[j]-u
%[3..4]
x[j]'=x[j-1]
%
i u=2
W(0)=-1
aux out=u+w
set other {a=7,u=3,xlo=0}
@ total=100, meth=dorpri
done
anything
"""


def test_an_ode_file(tmp_path):
    model = loaded(tmp_path, "a b é.ode", ODE)
    assert rates(model, {"U": 2, "w": 1, "x1": 3, "x2": 4, "x3": 5, "x4": 6}) == pytest.approx(
        [79, 7, 1, 6, 4, 5]
    )
    assert model.initial == {"U": 2, "w": -1, "x1": 0, "x2": 0, "x3": 0, "x4": 0}
    assert model.definitions["out"] == "U + w"
    other = loaded(tmp_path, "a.ode", ODE, use="OTHER")
    assert (other.parameters["A"], other.initial["U"]) == (7, 3)
    assert model.period is None
    assert model.with_parameters({"amp": 1}).period == pytest.approx(6.283185307179586)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "x(t+1) = r*x(t)*(1 - y(t))\ny(t+1) = x(t)\nr = 2"),
        ("a.txt", "x[n+1] = r*x[n]*(1 - y[n]); y[n + 1] = x[n]; r = 2"),
        ("a.txt", "x_{n+1} = r*x_n*(1 - y_n)\ny_{n+1} = x\nr = 2"),
        ("a.ode", "x(t+1)=r*x*(1-y)\ny(t+1)=x\npar r=2"),
        ("a.ode", "x'=r*x*(1-y)\ny'=x\npar r=2\n@ total=9, meth=discrete"),
        ("a.toml", 'discrete = true\n[equations]\nx = "r*x*(1-y)"\ny = "x"\n[parameters]\nr = 2'),
    ],
)
def test_a_map_in_each_notation(tmp_path, name, text):
    model = loaded(tmp_path, name, text)
    assert model.discrete
    assert rates(model, {"x": 3, "y": 5}) == [-24, 3]


def test_a_map_may_use_a_next_value_but_no_earlier_one():
    model = bifur.load_model("x(t+1) = 2*x(t)\ny(t+1) = x(t+1) + y(t)")
    assert rates(model, {"x": 3, "y": 5}) == [6, 11]
    with pytest.raises(bifur.BifurError, match="one step ahead"):
        bifur.load_model("x(t+1) = x(t)*(1 - x(t-1))")


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("a.ode", "y'=delay(x,y)", "state-dependent"),
        ("a.ode", "wiener n", "noise"),
        ("a.ode", "y'=ran(1)", "noise"),
        ("a.ode", "y(t)=int{exp(-t)#x}", "Volterra"),
        ("a.ode", "global 1 x {x=0}", "events"),
        ("a.txt", "y(t+1) = x", ""),
        ("a.ode", "par a=0,5", "decimals"),
        ("a.ode", "par X=1", "twice; first on line 1"),
        ("a.ode", "init z=1", "unknown variable"),
        ("a.txt", "a = 0,5", "decimals"),
        ("a.txt", "y' = 2x", "'\\*' is missing"),
        ("a.txt", "y' = x y(1 - x)", "'\\*' is missing"),
        ("a.txt", "y' = xy", "write x\\*y"),
        ("a.txt", "x = 1", "twice"),
        ("a.txt", "x'' = 1", "first derivative"),
    ],
)
def test_refusals_name_the_cause_and_the_line(tmp_path, name, line, message):
    with pytest.raises(bifur.BifurError, match=f"line 2.*{message}"):
        loaded(tmp_path, name, f"x'=-x\n{line}\n")


def test_the_choices_for_an_unknown_name_come_in_the_order_of_the_text():
    with pytest.raises(bifur.BifurError, match="the choices are x, f, e, d, c, b, a\n"):
        bifur.load_model("x' = z\nf = 1; e = 1; d = 1; c = 1; b = 1; a = 1")


def test_typed_equations():
    model = bifur.load_model(
        "dS/dt = r·S×(1 − S/K)\n   − h(S)*I₁²  # a comment\nI₁’ = (λ*S - m)*I1\n"
        "h(u) = u/2\nm = 2*r\nr = 3, K = “10”; lambda = 1/4\nS(0) = 1\nS, I1 ≥ 0"
    )
    assert rates(model, {"S": 2, "I1": 3}) == pytest.approx([-4.2, -16.5])
    assert (model.nonnegative, model.initial, list(model.parameters)) == (
        ("S", "I1"),
        {"S": 1},
        ["r", "K", "lambda"],
    )


def test_sympy_expressions():
    e, i, rate = sympy.symbols("E I lambda")
    piece = sympy.Piecewise((1, i > 2), (sympy.pi, True))
    model = bifur.Model(
        {e: rate * i / 3 - sympy.exp(-e), i: sympy.sqrt(e) / (1 + i) - piece},
        {rate: sympy.Rational(3, 2)},
    )
    assert rates(model, {"E": 4, "I": 1}) == pytest.approx([0.5 - math.exp(-4), 1 - math.pi])


def test_a_python_function():
    def f(x, p):
        (a, b), result = p, np.zeros_like(x)
        result += np.array([[1, 2], [0, -1.5]]) @ np.exp(-x) * a
        result[0] -= np.where(x[1] > 1, p["b"], 0) * np.sum(x**2) / np.maximum(x[0], p.a)
        return result + b

    model = bifur.Model.from_function(f, ["u", "v"], {"a": 2, "b": 3})
    linear = np.array([[1, 2], [0, -1.5]]) @ np.exp([-1, -4]) * 2 + 3
    assert rates(model, {"u": 1, "v": 4}) == pytest.approx([linear[0] - 25.5, linear[1]])
    for wrong, advice in (
        (lambda x, p: [math.exp(x[0])], "np.exp"),
        (lambda x, p: [max(x[0], 1)], "np.maximum"),
    ):
        with pytest.raises(bifur.BifurError, match=advice):
            bifur.Model.from_function(wrong, ["u"], {})


def sbml(extra=""):
    def math_of(formula):
        return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]

    species = (
        'compartment="cell" boundaryCondition="{}" hasOnlySubstanceUnits="{}" constant="false"'
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">
<listOfFunctionDefinitions><functionDefinition id="sat">{math_of("lambda(k, k/(1 + k))")}
</functionDefinition>
</listOfFunctionDefinitions>
<listOfCompartments><compartment id="cell" size="2" spatialDimensions="3" constant="true"/>
</listOfCompartments>
<listOfSpecies><species id="A" initialAmount="6" {species.format("false", "false")}/>
<species id="B" initialConcentration="4" {species.format("false", "true")}/>
<species id="F" initialConcentration="5" {species.format("true", "false")}/></listOfSpecies>
<listOfParameters><parameter id="k" value="10" constant="true"/><parameter id="j" constant="true"/>
<parameter id="u" constant="false"/>
<parameter id="w" value="1" constant="false"/>
</listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="j">{math_of("k/5")}</initialAssignment>
</listOfInitialAssignments>
<listOfRules><assignmentRule variable="u">{math_of("piecewise(j*A, A > 1, 0)")}</assignmentRule>
<rateRule variable="w">{math_of("u - log(2, w) - k")}</rateRule></listOfRules>
<listOfReactions><reaction id="v" reversible="false">
<listOfReactants>
<speciesReference species="A" stoichiometry="2" constant="true"/>
<speciesReference species="F" stoichiometry="1" constant="true"/>
</listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="1" constant="true"/></listOfProducts>
<kineticLaw>{math_of("cell*k*F*sat(A)")}
<listOfLocalParameters>
<localParameter id="k" value="0.4"/>
</listOfLocalParameters></kineticLaw>
</reaction></listOfReactions>{extra and extra.format(math_of("A < 1"))}</model></sbml>"""


def test_sbml(tmp_path):
    model = loaded(tmp_path, "a.xml", sbml())
    assert model.initial == {"w": 1, "A": 3, "B": 8}
    assert dict(
        zip(model.variables, rates(model, {"A": 3, "B": 0, "w": 8}), strict=True)
    ) == pytest.approx({"A": -3, "B": 3, "w": -7})
    assert model.parameters == {"cell": 2, "k": 10, "F": 5, "v_k": 0.4}
    event = (
        '<listOfEvents><event useValuesFromTriggerTime="true">'
        '<trigger initialValue="true" persistent="true">{}</trigger></event></listOfEvents>'
    )
    with pytest.raises(bifur.BifurError, match="events"):
        loaded(tmp_path, "a.xml", sbml(event))
    assert loaded(tmp_path, "a.xml", sbml(event), ignore_events=True).equations == model.equations


@pytest.mark.parametrize("own", ["k", "t"])
def test_time_in_sbml_is_not_a_parameter_called_t(tmp_path, own):
    def math_of(formula):
        return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]

    text = f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">
<listOfParameters><parameter id="{own}" value="2" constant="true"/>
<parameter id="w" value="0" constant="false"/></listOfParameters>
<listOfRules><rateRule variable="w">{math_of(f"cos({own}*time)")}</rateRule></listOfRules>
</model></sbml>"""
    model = loaded(tmp_path, "a.xml", text)
    assert model.period == pytest.approx(3.141592653589793)
    end = bifur.simulate(model, {"w": 0}, 1).runs[0].states["w"][-1]
    assert end == pytest.approx(0.4546487134, abs=1e-7)  # sin(2)/2


TOML = 'name = "{}"\n[equations]\nx = "{} - x"\n[parameters]\n{} = -2.5\n'


@pytest.mark.parametrize(
    ("words", "encoding"),
    [("é λ", e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")]
    + [("prédateur µ", "cp1252"), ("a λ", "cp1253")],
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, words, encoding, end):
    name, symbol = words.split()
    clean = TOML.format(name, symbol, symbol)
    saved = clean.replace("\n", end).replace(" =", "\u00a0=").replace('"' + name + '"', f"“{name}”")
    assert loaded(tmp_path, "a.toml", saved.encode(encoding)) == loaded(tmp_path, "b.toml", clean)


DOUBLING = "".join(f"d{k + 1} = d{k}*d{k}\n" for k in range(90))
CALLS = "".join(f"f{k + 1}(x)=f{k}(x)+f{k}(x)\n" for k in range(50))
LAUGHS = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml>&b;</sbml>'
EXCESSES = {
    "brackets.txt": ("x' = " + "(" * 100_000 + "x" + ")" * 100_000, "nests"),
    "brackets.toml": ("a = " + "[" * 100_000 + "]" * 100_000, "nest"),
    "keys.toml": ("a." * 100_000 + "a = 1", "nest"),
    "doubling.txt": (f"x' = d90\nd0 = x\n{DOUBLING}", "terms"),
    "calls.ode": (f"x'=f50(x)\nf0(x)=x\n{CALLS}", "terms"),
    "tower.txt": ("x' = a - x\na = 9**9**9**9", "finite"),
    "tower.ode": ("x'=9^(9^(9^9)) - a*x\npar a=1", "finite"),
    "array.ode": ("x[1..99999999]'=1", "index"),
    "long.txt": ("x' = " + "x + " * 900_000 + "1", "terms"),
    "large.txt": ("#" * 5_000_000, "limit"),
    "laughs.xml": (LAUGHS, "entities"),
    "deep.xml": ("<a>" * 100_000, "nests"),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_excesses_are_refused(tmp_path, name):
    with pytest.raises(bifur.BifurError, match=EXCESSES[name][1]):
        bifur.diagram(loaded(tmp_path, name, EXCESSES[name][0]), "a", (0, 1))


@pytest.mark.parametrize("engine", ["native", "pydstool"])
def test_no_text_of_a_model_runs(tmp_path, engine):
    mark = tmp_path / "ran"
    code = f"__import__('pathlib').Path({str(mark)!r}).touch()"
    for read in (
        lambda: bifur.Model({"x": code}),
        lambda: bifur.Model({code: "1"}),
        lambda: bifur.Model({"x": "a"}, {"a": code}),
        lambda: bifur.load_model(f"x' = {code}"),
        lambda: loaded(tmp_path, "a.ode", f"x'=f(x)\nf(x)={code}"),
        lambda: bifur.Model.from_pydstool({"varspecs": {"x[i]": f"for(i, 1, {code}, 1)"}}),
        lambda: bifur.Model({"x": sympy.Symbol(code)}),
    ):
        with pytest.raises(bifur.BifurError):
            read()
    model = bifur.Model({"exec": "eval - exec"}, {"eval": 1}, name=code, description=code)
    assert bifur.diagram(model, "eval", (1, 2), engine=engine).at(1.5)[0].state == pytest.approx(
        {"exec": 1.5}
    )
    assert not mark.exists()


SEEDS = {
    "a.ode": ODE,
    "a.txt": "dx/dt = f(x)*a\nf(u) = u²\na = 1/2, x(0) = 2\nx >= 0",
    "a.toml": TOML.format("n", "λ", "λ"),
    "a.xml": sbml(),
}
PIECES = st.sampled_from(
    [
        *"()[]{}<>=,.;'\"\\\n#%@!&|^-/ 0t²₁λ",
        "..",
        "if",
        "then",
        "[1..2]",
        "1e999",
        "par ",
        "ci>",
        "f(x)",
    ]
) | st.text(max_size=2)


@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=FUZZ_EXAMPLES)
@given(
    edits=st.lists(
        st.tuples(st.randoms(use_true_random=True), st.integers(0, 6), PIECES), max_size=4
    )
)
@example(edits=[])
def test_damaged_files_load_or_get_a_message(tmp_path_factory, name, edits):
    text, folder = SEEDS[name], tmp_path_factory.getbasetemp()
    for random, length, piece in edits:
        at = random.randint(0, len(text))  # Hypothesis's own numbers crowd at the ends
        text = text[:at] + piece + text[at + length :]
    try:
        model = loaded(folder, name, text)
    except bifur.BifurError as error:
        assert text != SEEDS[name]
        assert str(folder / name) in str(error)
    else:
        assert bifur.Model(**model.to_dict()) == model
