"""The grammar of expressions."""

import ast
import math
import re

import numpy as np
import pytest
from helpers import FUZZ_EXAMPLES
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bifur.errors import InputError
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


SCOPE = {"x": 0.7, "p": 1.3}
OPERATIONS = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.UAdd: np.positive, ast.USub: np.negative,
}  # fmt: skip


@np.errstate(all="ignore")
def value_of(node):
    match node:
        case ast.Constant(int() | float() as number) if math.isfinite(number):
            return float(number)
        case ast.Name(name) if name in SCOPE:
            return SCOPE[name]
        case ast.UnaryOp(sign, part):
            return OPERATIONS[type(sign)](value_of(part))
        case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
            return OPERATIONS[type(sign)](value_of(left), value_of(right))
    raise SyntaxError("this is not arithmetic")


def value_by_pythons_grammar(text):
    """None unless it is arithmetic. Python also allows 1_1, which bifur does not."""
    text = re.sub("²+", lambda raised: f"^{'2' * len(raised[0])} ", text.replace("_", "?"))
    try:
        return value_of(ast.parse(" ".join(text.replace("^", " **").split()), mode="eval").body)
    except SyntaxError:
        return None


CHARACTERS = "xp1.e+-*/^(), λ\n²_"
well_formed = st.recursive(
    st.sampled_from(["x", "p", "1", "1.1", "1e-1", "x²"]),
    lambda part: (
        st.builds("{}{}{}".format, part, st.sampled_from([*"+-*/^", "**", " -\n"]), part)
        | st.builds(str.format, st.sampled_from(["({})", "-{}"]), part)
    ),
    max_leaves=6,
)
mistyped = st.builds(
    lambda text, at, slip: text[: at % len(text)] + slip + text[at % len(text) :],
    well_formed,
    st.integers(0, 30),
    st.sampled_from(CHARACTERS),
)


@settings(max_examples=FUZZ_EXAMPLES)
@given(st.text(CHARACTERS, max_size=14) | well_formed | mistyped)
@example("-x^p^1.1/x/p - x - p")
def test_any_text_parses_or_is_refused_cleanly(text):
    if (expected := value_by_pythons_grammar(text)) is not None:
        value = evaluate(parse(text, SCOPE), SCOPE)
        assert value == pytest.approx(expected, rel=1e-12, abs=1e-14, nan_ok=True)
        return
    with pytest.raises(InputError) as refusal:
        parse(text, SCOPE)
    if text.strip():
        assert refusal.value.text == text
        assert 0 <= refusal.value.offset <= len(text.rstrip())
