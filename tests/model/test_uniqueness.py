import pytest
import symengine as se

from bifur.model.uniqueness import has_one_root_at_most

x, y = se.symbols("x y")


@pytest.mark.parametrize(
    "equations, is_positive, is_unique",
    [
        ([1 - x - y / (1 + x), x / (1 + x) - 0.3], True, True),
        ([1 - x - 2 * y, 1 - y - 3 * x], False, True),
        ([x**2 - 2, y - x], True, True),
        ([x**2 - 2, y - x], False, False),  # ±√2
        ([(x - 1) * (x - 2), y - 1], True, False),
        ([1 - x - y, x / (1 + x**2) - 0.3], True, False),  # x = 1/3 and 3
        ([x * y - 2, x + y - 3], True, False),  # (1, 2) and (2, 1)
        ([se.sin(x), y], True, False),
    ],
)
def test_only_equations_with_one_root_are_called_settled(equations, is_positive, is_unique):
    assert has_one_root_at_most(equations, {x, y}, {x, y} if is_positive else set()) == is_unique
