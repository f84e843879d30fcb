"""Machine code against SymPy."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.continuation.system import System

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
