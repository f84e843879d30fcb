"""The grammar of expressions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.model.numeric import evaluate
from bifur.model.parser import parse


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


@given(st.text("xp1.e+-*/^(), λ\n²_", max_size=14))
def test_any_text_parses_or_is_refused_cleanly(text):
    try:
        tree = parse(text, ("x", "p"))
    except bifur.BifurError as error:
        assert str(error)
    else:
        assert np.isreal(evaluate(tree, {"x": 0.7, "p": 1.3}))
