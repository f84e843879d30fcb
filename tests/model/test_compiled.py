"""Machine code against SymPy."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.dynamics import system_of

SMOOTH = "sqrt exp log log10 log2 sin cos tan erf asin acos atan sinh cosh tanh asinh atanh"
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
    field = system_of(bifur.Model(texts, {"p": 1}), "p", (0.5, 2)).field
    u, v, s = np.array([0.7, 0.4, 1.3]), np.array([0.2, -0.5, 0.9]), sympy.Symbol("s")
    line = dict(zip(sympy.symbols("x y p"), u + s * v, strict=True))
    along = sympy.sympify(texts["x"]).subs(line)
    expected = [float(along.diff(s, order).subs(s, 0)) for order in range(4)]
    (rates,), (jacobian,) = field.rates(u[None])
    second, third = field.higher(u, v)
    assert [rates[0], jacobian[0] @ v, second[0] @ v, third[0]] == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*y + p/5)" for name in SMOOTH.split()),
        "acosh(x*y + p)", "x**p*y", "2**(x*y)", "x**y", "y/x**2.5", "abs(y**2 - x**3)",
        "max(x*y, y**3)", "min(x*y, y**3)", "atan2(x, y*p)", "atan2(x, -y*p)*y", "atan2(-x, -y)*y",
    ],
)  # fmt: skip
def test_each_function_has_its_higher_derivatives(text):
    field = system_of(
        bifur.Model({"x": f"{text} - x", "y": "p - y"}, {"p": 1}), "p", (0.5, 2)
    ).field
    u, v, symbols = np.array([0.7, 0.4, 1.3]), np.array([0.2, -0.5, 0.9]), sympy.symbols("x y p")
    known = {"log10": lambda z: sympy.log(z, 10), "log2": lambda z: sympy.log(z, 2)}
    f = sympy.lambdify(symbols, sympy.sympify(text, known), "mpmath")

    def derivative(orders, across):
        with mpmath.workdps(40):
            line = [(mpmath.mpf(a), b, c) for a, b, c in zip(u, v, across, strict=True)]
            return float(
                mpmath.diff(
                    lambda s, t: f(*(a + s * b + t * c for a, b, c in line)), (0, 0), orders
                )
            )

    second, third = field.higher(u, v)
    assert second[0] == pytest.approx(
        [derivative((1, 1), e) for e in np.eye(3)], rel=1e-12, abs=1e-14
    )
    assert third[0] == pytest.approx(derivative((3, 0), np.zeros(3)), rel=1e-12, abs=1e-14)
