"""Derived formulas equal the known ones, also at other values of the parameters."""

import pytest

import bifur
from bifur.model.specification import evaluate_in, parse_in

G = "(delta*lambda + r*beta*theta*(lambda*K - mu)/(r + lambda*K))"
Q = "R*(K - d2/(e*a - b*d2))"
ROOT = f"sqrt(({Q})^2 - 4*R*K*d1*d2/(e*a - b*d2))"
KNOWN = [
    ("response-2", "lambda", ["mu/K"]),
    ("response-1", "alpha", ["delta/(K*theta)", f"{G}/(mu*theta)"]),
    (
        "response-2",
        "alpha",
        [
            "delta*(a + K)/(K*theta)",
            f"(a*lambda + mu)*{G}/(lambda*mu*theta)",
            "delta*(K + a)/(theta*(K - a))",
        ],
    ),
    (
        "response-3",
        "alpha",
        ["delta*(a^2 + K^2)/(K^2*theta)", f"(a^2*lambda^2 + mu^2)*{G}/(lambda*mu^2*theta)"],
    ),
    ("herd", "w2", ["w5/2"]),
    ("herd", "w8", ["w6", "w6/sqrt(3)", "w6*sqrt(w5/w3) + w7*(1 - w5/w3)/(1 + w2)"]),
    (
        "crowley-martin",
        "lambda",
        ["(d1 + alpha)/K", *(f"2*R*(d1 + alpha)/({Q} {s} {ROOT})" for s in "+-")],
    ),
    ("stage-structured", "w1", ["1", "1 - w3*w9*(w5 + w6)/(w7*w8 - w9*(w5 + w6))"]),
    ("stage-structured", "w8", ["w9*(w5 + w6)*(w3 + 1 - w1)/(w7*(1 - w1))"]),
    ("lorenz", "rho", ["1", "sigma*(sigma + beta + 3)/(sigma - beta - 1)"]),
]


def shifted(model):
    return {
        name: value * (1.01 + 0.003 * k) for k, (name, value) in enumerate(model.parameters.items())
    }


def value_of(model, text):
    return pytest.approx(float(evaluate_in(model, parse_in(model, text), shifted(model))), rel=1e-9)


@pytest.mark.parametrize(("name", "parameter", "formulas"), KNOWN)
def test_known_thresholds(name, parameter, formulas):
    model = bifur.load_model(name)
    found = bifur.thresholds(model, parameter, time_limit=40 if name == "response-3" else 20)
    values = [float(t.expression.subs(shifted(model))) for t in found if t.expression is not None]
    assert found.complete
    assert all(value_of(model, formula) in values for formula in formulas)


@pytest.mark.parametrize(
    ("equations", "infected", "expected"),
    [
        (
            {
                "S": "m*(1 - S) - b*S*(I + c*A)",
                "E": "b*S*(I + c*A) - (s + m)*E",
                "I": "q*s*E - (g + m)*I",
                "A": "(1 - q)*s*E - g*A",
            },
            "E I A",
            "b*s/(s + m)*(q/(g + m) + c*(1 - q)/g)",
        ),
        ({"x": "b*y*(1 - x) - g*x", "y": "c*x*(1 - y) - m*y"}, "x y", "sqrt(b*c/(g*m))"),
        ({"S": "m - m*S - b*S*I", "I": "I*((1 - q)*b*S - g - m)"}, "I", "(1 - q)*b/(g + m)"),
        ({"I": "b*I*(1 - I - R) - g*I", "R": "g*I + s*(1 - R) - m*R"}, "I", "b*m/(s + m)/g"),
    ],
)
def test_reproduction_numbers(equations, infected, expected):
    values = {"b": 0.5, "c": 0.4, "s": 0.2, "g": 0.1, "m": 0.02, "q": 0.7}
    model = bifur.Model(equations, values, nonnegative=True)
    found = bifur.thresholds(model, "b", infected=infected.split(), time_limit=8)
    assert float(found.R0.subs(shifted(model))) == value_of(model, expected)


def test_without_a_formula_the_condition_holds_at_the_point():
    model = bifur.load_model("budworm")
    point = bifur.diagram(model, "r", (0.1, 1)).points[0]
    first = bifur.thresholds(model, "r")[0]
    residual = first.condition.lhs - first.condition.rhs
    assert first.expression is None
    assert abs(residual.subs(model.parameters | point.state | {"r": point.value})) < 1e-10
    assert abs(residual.subs(model.parameters | point.state | {"r": 1.1 * point.value})) > 1e-6


def test_out_of_time_is_said_and_nothing_is_made_up():
    found = bifur.thresholds(bifur.load_model("switching"), "P2", time_limit=1e-4)
    assert (list(found), found.complete) == ([], False)
    assert "cut short" in found.remarks[-1]


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_time_limit_may_be_longer_than_a_thread_can_wait():
    model = bifur.Model({"x": "x*(p - c - x)"}, {"p": 1, "c": 2}, nonnegative=True)
    assert [t.text for t in bifur.thresholds(model, "p", time_limit=1e300)] == ["p = c"]
