"""Models, their names, and the catalogue."""

import math

import pytest

import bifur
from bifur.model.readers import catalogue_names


@pytest.mark.parametrize(
    "name", ["I", "E", "S", "N", "e", "pi", "gamma", "lambda", "λ", "exp", "t"]
)
def test_any_identifier_is_the_users(name):
    model = bifur.Model({"x": f"p*{name} - x"}, {"p": 1, name: 7})
    assert bifur.diagram(model, "p", (1, 3)).at(2)[0].state["x"] == pytest.approx(14)


def test_greek_spellings_find_each_other():
    model = bifur.Model({"x": "λ - x"}, {"λ": 1}).with_parameters({"lambda": 2})
    assert model.parameters == {"λ": 2}


@pytest.mark.parametrize(
    "change", [{"equations": {"x": "-p*x"}}, {"parameters": {"p": 2}}, {"initial": {"x": 1}}]
)
def test_models_that_differ_are_not_equal(change):
    """Every test of a round trip rests on this."""
    model = bifur.Model({"x": "p - x"}, {"p": 1})
    assert bifur.Model(**model.to_dict() | change) != model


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


@pytest.mark.parametrize("name", catalogue_names())
def test_the_catalogue_explains_every_symbol(name):
    model = bifur.load_model(name)
    assert model.name == name
    assert model.citation
    assert set(model.symbols) == {*model.variables, *model.parameters, *model.definitions}
