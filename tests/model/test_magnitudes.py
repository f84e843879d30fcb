"""Typical sizes, where one term is negligible."""

import pytest
from helpers import sweep
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.model.magnitudes import typical_sizes

LOOP = "x^2 - x + y*(y^2/2 - x^2/2 + x^3/3 - 0.1*p)"


def sizes(equations):
    return typical_sizes(bifur.Model(equations, {"p": 0.5}), "p", 0.5)


@pytest.mark.parametrize("term", ["1e-20*x", "1e-100*x", "1e-20*x + 1e-50*x*y + 1e-200"])
def test_a_negligible_term_hides_no_loop(term):
    diagram = sweep({"x": "-y", "y": f"{LOOP} + {term}"}, cycles=True)
    assert [(p.kind, p.value) for p in diagram.points] == [
        ("homoclinic", pytest.approx(0, abs=1e-8))
    ]
    assert sum(branch.kind == "equilibrium" for branch in diagram.branches) == 2


@given(st.integers(12, 200), st.integers(0, 4), st.integers(0, 2), st.integers(-9, 9))
def test_a_negligible_term_changes_no_size_in_any_units(power, of_x, of_y, unit):
    def scaled(term):
        rate = f"{LOOP} + {term}".replace("x", f"(x/1e{unit})")
        return sizes({"x": f"-1e{unit}*y", "y": rate})

    assert scaled(f"1e-{power}*x^{of_x}*y^{of_y}") == pytest.approx(scaled("0"), rel=1e-6)


def test_a_rare_import_leaves_an_epidemic_its_sizes():
    equations = {"S": "4e-5*(1e8 - S) - p*1e-8*S*I", "I": "p*1e-8*S*I - 0.2*I - 4e-5*I"}
    assert sizes(equations | {"I": f"{equations['I']} + 1e-6"}) == pytest.approx(sizes(equations))


def test_a_small_constant_that_alone_sets_a_size_is_kept():
    assert sizes({"x": "1e-40 - x^2"}) == pytest.approx([1e-20], rel=1e-6, abs=0)
