"""Coefficients planted in normal forms, hidden by a change of coordinates, and recovered."""

import functools

import numpy as np
import pytest
import sympy
from helpers import FAULTS, assert_points, sweep
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur

coefficients = st.builds(
    lambda size, sign: size * sign, st.floats(0.3, 3), st.sampled_from([-1, 1])
)
angles = st.floats(0.1, 1.4)
places = st.floats(-0.5, 0.5).map(lambda value: round(value, 4))


def rotated(first, second, angle):
    """u' = first, v' = second in coordinates (x, y) that are turned and moved to (2, 3)."""
    c, s = float(np.cos(angle)), float(np.sin(angle))
    definitions = {"u": f"{c}*(x - 2) + {s}*(y - 3)", "v": f"{c}*(y - 3) - {s}*(x - 2)"}
    equations = {"x": f"{c}*({first}) - {s}*({second})", "y": f"{s}*({first}) + {c}*({second})"}
    return sweep(equations, definitions=definitions)


@settings(max_examples=15)
@given(coefficients, coefficients, angles, places)
def test_saddle_node(a, b, angle, at):
    diagram = rotated(f"{a}*(p - {at}) + {b}*u^2", "-v", angle)
    assert_points(diagram, [("saddle-node", at)])
    tests = diagram.points[0].sotomayor
    assert (tests["parameter"], tests["quadratic"]) == pytest.approx((a, 2 * b))


@settings(max_examples=15)
@given(coefficients, coefficients, angles, places)
def test_transcritical(a, b, angle, at):
    diagram = rotated(f"{a}*(p - {at})*u + {b}*u^2", "-v", angle)
    assert_points(diagram, [("transcritical", at)])
    tests = diagram.points[0].sotomayor
    assert tests["parameter"] == pytest.approx(0, abs=1e-10)
    assert (abs(tests["mixed"]), tests["quadratic"]) == pytest.approx((abs(a), 2 * b))
    assert len(diagram.branches) == len(diagram.points[0].branches) == 2


@settings(max_examples=15)
@given(coefficients, coefficients, angles, places)
def test_pitchfork_whose_cubic_term_comes_from_a_slaved_variable(a, b, angle, at):
    diagram = rotated(f"{a}*(p - {at})*u + {b}*u*v", "u^2 - v", angle)
    assert_points(diagram, [("pitchfork", at)])
    (point,) = diagram.points
    assert (point.sotomayor["mixed"], point.sotomayor["cubic"]) == pytest.approx((a, 6 * b))
    assert point.criticality == ("supercritical" if b < 0 else "subcritical")


@settings(max_examples=15)
@given(st.floats(0.3, 3), coefficients, angles, places)
def test_hopf(omega, a, angle, at):
    growth = f"(p - {at} + {a}*(u^2 + v^2))"
    diagram = rotated(f"{growth}*u - {omega}*v", f"{omega}*u + {growth}*v", angle)
    assert_points(diagram, [("hopf", at)])
    assert (diagram.points[0].omega, diagram.points[0].l1) == pytest.approx((omega, 2 * a / omega))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "p*x - x^5"}, [("branch-point", 0)]),
        ({"x": "p*x - x^3", "y": "p*y - y^3"}, [("branch-point", 0)]),
        ({"x": "p^2 - x^2"}, [("transcritical", 0)]),
        ({"x": "y", "y": "p - x^2"}, [("saddle-node", 0)]),
        ({"x": "1e-8 + p*x - x^3"}, [("saddle-node", 3 * 0.5e-8 ** (2 / 3))]),
        ({"x": "1e-10 + p*x - x^2"}, []),
        ({"x": "(1 + p/2)*x", "y": "-y"}, []),  # a neutral saddle at p = 0
        ({"x": "y", "y": "(2 + p)*x"}, []),  # and one all along
    ],
)
def test_near_misses_and_degenerate_points(equations, expected):
    assert_points(sweep(equations), expected)


@pytest.mark.parametrize("gap", [1e-4, 1e-5])
@pytest.mark.parametrize("kind", ["hopf", "transcritical", "saddle-node"])
def test_two_points_close_together(kind, gap):
    rate = f"(p - 0.3)*(p - {0.3 + gap})"
    equations = {
        "hopf": {"x": f"{rate}*x - y - x^3", "y": f"x + {rate}*y"},
        "transcritical": {"x": f"x*({rate} - x)"},
        "saddle-node": {"x": f"{rate} - (x - 1)^2"},
    }
    assert_points(sweep(equations[kind]), [(kind, 0.3), (kind, 0.3 + gap)])


def test_three_branches_through_one_symmetric_point():
    diagram = sweep({"x": "p*x + x^2 - y^2 - x*(x^2 + y^2)", "y": "p*y - 2*x*y - y*(x^2 + y^2)"})
    assert_points(diagram, [("saddle-node", -0.25)] * 3 + [("branch-point", 0)])
    assert len(diagram.at(0.5)) == 7


def by_hand(model, parameter, point, base):
    """Sotomayor's quantities as the manual defines them. `base` lists that branch's species."""
    x, p = sympy.Matrix(sympy.symbols(model.variables)), sympy.Symbol(parameter)
    names = {str(symbol): symbol for symbol in (*x, p)}
    f = sympy.Matrix([sympy.sympify(text, names) for text in model.equations.values()])
    here = {names[name]: value for name, value in {**point.state, parameter: point.value}.items()}

    def at(matrix):
        return np.array(matrix.subs(here), dtype=float).squeeze()

    def along(*directions):
        return functools.reduce(lambda g, d: g.jacobian(x) * sympy.Matrix(d), directions, f)

    jacobian, is_absent = at(f.jacobian(x)), np.array([*point.state.values()]) == 0
    left, _, right = np.linalg.svd(jacobian)
    v = right[-1] * np.sign(max(right[-1][is_absent], key=abs))
    w = left[:, -1] / (left[:, -1] @ v)
    own, slope = [model.variables.index(name) for name in base], np.zeros(len(v))
    slope[own] = -np.linalg.solve(jacobian[np.ix_(own, own)], at(f.diff(p))[own])
    square = at(along(v, v))
    h = np.linalg.lstsq(np.vstack([jacobian, w]), [*(square - w @ square * v), 0])[0]
    return {
        "parameter": w @ at(f.diff(p)),
        "mixed": w @ at(along(v).diff(p) + along(v, slope)),
        "quadratic": w @ square,
        "cubic": w @ at(along(v, v, v) - 3 * along(v, h)),
    }


@pytest.mark.parametrize("span", [(0.02, 2), (0.4, 1.1), (0.1, 30)])
def test_a_reader_can_reproduce_the_quantities_of_each_invasion(span):
    model = bifur.load_model(FAULTS / "sotomayor_sign.txt")
    diagram = bifur.diagram(model, "mu", span, cycles=False)
    points = [point for point in diagram.points if point.sotomayor]
    for point, base in zip(points, ["SY", "S", "SI"], strict=True):
        expected = by_hand(model, "mu", point, base)
        assert point.sotomayor == pytest.approx(expected, rel=1e-7, abs=1e-11)
    assert points[-1].sotomayor["mixed"] == pytest.approx(-1)


@pytest.mark.parametrize("span", [(0, 2), (0.9, 5), (-3, 1.1)])
@pytest.mark.parametrize(
    ("rate", "mixed"),
    [("(x - 1)*(p - x)", 1), ("(p - x)*(x - 4 + 3*p)", -4), ("(p-1)^2 - (x-1)^2", 2)],
)
def test_the_base_branch_does_not_depend_on_the_search(rate, mixed, span):
    (point,) = sweep({"x": rate}, span).points
    assert point.sotomayor["mixed"] == pytest.approx(mixed)


def test_a_zero_root_that_only_a_delay_makes_simple():
    """The Jacobian at rest is nilpotent, so that its null vectors are at right angles."""
    equations = {"x": "y", "y": "(p - 0.5)*x + 0.5*x(t - 1) - x^3"}
    (point,) = sweep(equations, (-0.2, 0.2), cycles=False).points
    assert (point.kind, point.criticality) == ("pitchfork", "supercritical")
    # On the centre manifold, x'/2 = p x - x³.
    assert point.sotomayor["cubic"] == pytest.approx(-12)
