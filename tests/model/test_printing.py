"""An expression, printed and parsed again."""

import pytest
from helpers import FUZZ_EXAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from bifur.model.numeric import evaluate
from bifur.model.parser import parse
from bifur.model.printing import text_of

expressions = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5", "3e-1"]),
    lambda part: st.builds(
        str.format,
        st.sampled_from(
            [
                "{}+{}",
                "{}-{}",
                "{}*{}",
                "{}/{}",
                "({})^({})",
                "-({})*{}",
                "({}<{}) ",
                "max({},{})",
                "({}-{})",
            ]
        ),
        part.map("({})".format) | part,
        part.map("({})".format),
    ),
    max_leaves=10,
)


@settings(max_examples=FUZZ_EXAMPLES)
@given(expressions)
def test_printing_keeps_the_value(text):
    tree, scope = parse(text, "xy"), {"x": 1.3, "y": 0.7}
    assert evaluate(parse(text_of(tree), "xy"), scope) == pytest.approx(
        evaluate(tree, scope), rel=1e-12, abs=0, nan_ok=True
    )
