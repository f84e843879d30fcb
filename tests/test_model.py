"""Models and their expressions."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.continuation.system import System
from bifur.model.numeric import evaluate
from bifur.model.parser import parse
from bifur.model.readers import catalogue_names


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2**3^2", 512),
        ("2^-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1.e1 + .5", 10.5),
        ("max(1, 3, 2) + ln(exp(2))", 5),
        ("cos(pi)", -1),
    ],
)
def test_arithmetic(text, value):
    assert evaluate(parse(text, ()), {}) == pytest.approx(value)


@pytest.mark.parametrize(
    "name", ["I", "E", "S", "N", "e", "pi", "gamma", "lambda", "λ", "exp", "t"]
)
def test_any_identifier_is_the_users(name):
    model = bifur.Model({"x": f"p*{name} - x"}, {"p": 1, name: 7})
    assert bifur.diagram(model, "p", (1, 3)).at(2)[0].state["x"] == pytest.approx(14)


def test_greek_spellings_find_each_other():
    model = bifur.Model({"x": "λ - x"}, {"λ": 1}).with_parameters({"lambda": 2})
    assert model.parameters == {"λ": 2}


def test_definitions_in_any_order_follow_the_free_parameter():
    model = bifur.Model({"x": "c - x"}, {"p": 1}, {"c": "b + 1", "b": "2*p"})
    assert bifur.diagram(model, "p", (0, 3)).at(2)[0].state["x"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {"x": "gama*x"}}, "did you mean 'gamma'"),
        ({"equations": {"x": "x +\n * 2"}}, "equations.x, line 2, column 2"),
        ({"equations": {"x": "(x + 1"}}, "never closed"),
        ({"equations": {"x": "__import__('os')"}}, "unknown function"),
        ({"equations": {"x": "x.real"}}, "unexpected character"),
        ({"equations": {"gamma": "1"}}, "already in equations"),
        ({"equations": {}}, "at least one"),
        ({"definitions": {"a": "b", "b": "a"}}, "circle"),
        ({"parameters": {"gamma": math.nan}}, "finite"),
        ({"nonnegative": ["y"]}, "unknown variable 'y'"),
        ({"bounds": {"x": (2, 1)}}, "must be below"),
    ],
)
def test_bad_models(arguments, message):
    with pytest.raises(bifur.BifurError, match=message):
        bifur.Model(**{"equations": {"x": "-x"}, "parameters": {"gamma": 1}} | arguments)


@given(st.text("xp1.e+-*/^(), λ\n²_", max_size=14))
def test_any_text_parses_or_is_refused_cleanly(text):
    try:
        tree = parse(text, ("x", "p"))
    except bifur.BifurError as error:
        assert str(error)
    else:
        assert np.isreal(evaluate(tree, {"x": 0.7, "p": 1.3}))


expressions = st.recursive(
    st.sampled_from(["x", "y", "p", "2", "0.3"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}/(1 + {}**2)".format, inner, inner.map("({})".format))
        | st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "atan"]), inner)
    ),
    max_leaves=6,
)


@given(expressions)
def test_compiled_derivatives_match_sympy(text):
    texts = {"x": f"x*({text} - x**4)", "y": "exp(x) - y**3*p"}
    field = System(bifur.Model(texts, {"p": 1}), "p", (0.5, 2)).field
    u, v, s = np.array([0.7, 0.4, 1.3]), np.array([0.2, -0.5, 0.9]), sympy.Symbol("s")
    line = dict(zip(sympy.symbols("x y p"), u + s * v, strict=True))
    along = sympy.sympify(texts["x"]).subs(line)
    expected = [float(along.diff(s, order).subs(s, 0)) for order in range(4)]
    (rates,), (jacobian,) = field.rates(u[None])
    second, third = field.higher(u, v)
    assert [rates[0], jacobian[0] @ v, second[0] @ v, third[0]] == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.parametrize("name", catalogue_names())
def test_the_catalogue_explains_every_symbol(name):
    model = bifur.load_model(name)
    assert model.name == name
    assert model.citation
    assert set(model.symbols) == {*model.variables, *model.parameters, *model.definitions}
