"""Every branch once, with a name and a reason to stop."""

import itertools
import logging
import pickle

import numpy as np
import pytest
from helpers import assert_points, case_named, diagram_of, sweep
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_lotka_volterra_equilibria_match_linear_algebra(seed, n):
    random = np.random.default_rng(seed)
    matrix, rates = random.uniform(-1, 1, (n, n)) - np.eye(n), random.uniform(-0.5, 1, n)
    equations = {
        f"x{i}": f"x{i}*({'p' if i == 0 else rates[i]}"
        + "".join(f" + {matrix[i, j]}*x{j}" for j in range(n))
        + ")"
        for i in range(n)
    }
    diagram = sweep(equations, (-1, 2), nonnegative=True)
    for rates[0] in random.uniform(-1, 2, 4):
        expected = []
        for present in map(np.array, itertools.product([False, True], repeat=n)):
            x = np.zeros(n)
            x[present] = np.linalg.solve(matrix[present][:, present], -rates[present])
            jacobian = np.diag(rates + matrix @ x) + x[:, None] * matrix
            if (x[present] > 0).all():
                expected.append([*x, np.linalg.eigvals(jacobian).real.max() < 0])
        found = [[*s.state.values(), s.stable] for s in diagram.at(rates[0])]
        assert np.array(sorted(found)) == pytest.approx(np.array(sorted(expected)), rel=1e-9)
        (regime,) = (r for r in diagram.regimes if r.low < rates[0] < r.high)
        assert len(regime.attractors) == sum(row[-1] for row in expected)


@settings(max_examples=25)
@given(st.lists(st.integers(-30, 30), min_size=2, max_size=6, unique=True))
def test_the_folds_of_a_polynomial_are_its_critical_values(roots):
    roots = np.array(roots) / 10 + 0.013 * np.arange(len(roots)) ** 2
    polynomial = np.poly1d(roots, r=True)
    diagram = sweep({"x": "p - " + "*".join(f"(x - {root})" for root in roots)}, (-1.1, 1.3))
    values = sorted(polynomial(polynomial.deriv().roots.real))
    assert_points(diagram, [("saddle-node", v) for v in values if -1.1 < v < 1.3], 1e-7)
    assert len(diagram.at(0.0)) == len(roots)


def test_a_tiny_isola_beside_another_branch():
    diagram = sweep({"x": "(1 - x)*(1e-4 - (x - 3)^2 - (p - 2.2)^2)"}, (0, 4))
    assert_points(diagram, [("saddle-node", 2.19), ("saddle-node", 2.21)])
    assert [b.stop for b in diagram.branches] == [
        "reached the end of the range",
        "closed on itself",
    ]


def test_pieces_of_one_curve_that_the_range_cuts_apart():
    diagram = sweep({"x": "p + x - x^3"}, (-0.1, 0.1))
    assert not diagram.points
    assert [s.state["x"] for s in diagram.at(0)] == pytest.approx([-1, 0, 1])
    assert len(diagram.branches) == 3


def test_names_faces_and_stops(crowley_martin):
    branches = [b for b in crowley_martin.branches if b.kind == "equilibrium"]
    assert [b.name for b in branches] == [
        "none present", "S present", "S, I present", "S, I, Y present",
    ]  # fmt: skip
    infected = branches[2]
    assert infected.stop == "left the nonnegative orthant"
    assert not infected.states["Y"].any()
    assert infected.states["S"] == pytest.approx(3 / infected.values, rel=1e-12)
    assert (infected.stable == (infected.eigenvalues.real.max(axis=1) < -1e-9)).all()


def test_bistability():
    regimes = diagram_of(case_named("coral-algae")).regimes
    assert [regime.description for regime in regimes] == [
        "M present", "M present or C present", "C present",
    ]  # fmt: skip
    assert [regime.high for regime in regimes] == pytest.approx([0.17952, 0.3927272727273, 1])


def test_at_a_special_point_and_next_to_a_fold():
    diagram = sweep({"x": "p - 0.25 - x^2"})
    assert [s.state["x"] for s in diagram.at(diagram.points[0].value)] == pytest.approx(
        [0], abs=1e-7
    )
    assert sorted(s.state["x"] for s in diagram.at(0.25 + 1e-10)) == pytest.approx(
        [-1e-5, 1e-5], rel=1e-5
    )
    assert diagram.at(0) == []
    with pytest.raises(bifur.BifurError, match="outside the range"):
        diagram.at(2)


def test_a_diagram_can_be_pickled_after_use(crowley_martin):
    solutions = crowley_martin.at(2)
    assert pickle.loads(pickle.dumps(crowley_martin)).at(2) == solutions != []


ENZYME = {"E": "-S*E + 2*C", "C": "S*E - 2*C", "S": "-S*E + C + p*P", "P": "C - p*P"}


def test_two_conservation_laws():
    diagram = sweep(ENZYME, (0.1, 2), nonnegative=True, initial={"E": 1, "C": 0, "S": 3, "P": 0})
    (solution,) = diagram.at(1)
    e, c, s, product = solution.state.values()
    assert (e + c, s + c + product, s * e, c) == pytest.approx((1, 3, 2 * c, product))
    assert solution.stable
    assert len(solution.eigenvalues) == 2


def test_a_conservation_law_needs_its_total():
    with pytest.raises(bifur.BifurError, match=r"conserves E \+ C.*`initial` values for E, C"):
        sweep(ENZYME, (0.1, 2), nonnegative=True)


def test_a_slow_leak_is_no_conservation_law():
    (solution,) = sweep({"x": "y - x + 1e-7*(p - x)", "y": "x - y"}, (1, 2)).at(1.5)
    assert solution.state == pytest.approx({"x": 1.5, "y": 1.5}, rel=1e-7)


@pytest.mark.parametrize(
    ("equations", "stop", "words"),
    [
        ({"x": "p - sqrt(x)"}, "undefined", ["undefined"]),
        ({"x": "p - x + heaviside(x - 0.5)"}, "jump", ["jump"]),
        ({"x": "1 - p*x"}, "without bound", []),
    ],
)
def test_singular_ends(equations, stop, words):
    diagram = sweep(equations)
    assert stop in diagram.branches[0].stop
    assert bool(diagram.remarks) == bool(words)
    assert all(word in " ".join(diagram.remarks) for word in words)
    assert diagram.complete
    assert not diagram.points


def test_a_corner_is_passed_and_remarked_on():
    diagram = sweep({"x": "p - abs(x)"})
    assert len(diagram.branches) == 1
    assert sorted(s.state["x"] for s in diagram.at(0.5)) == pytest.approx([-0.5, 0.5])
    assert "corner" in diagram.remarks[0]


def test_an_angle_is_shown_for_one_turn():
    assert_points(sweep({"x": "p - sin(x)"}, (-2, 2)), [("saddle-node", -1), ("saddle-node", 1)])


def test_bounds():
    (branch,) = sweep({"x": "p - x"}, bounds={"x": (-0.25, 0.5)}).branches
    assert (branch.values[0], branch.values[-1], branch.stop) == (-0.25, 0.5, "reached a bound")


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "p*(y - x)*(1 + x^2)", "y": "(x - y)*(1 + y^2)"},
        {"x": "x*(p - y)", "y": "y*(x - 1)"},
        {"x": "-p*x*y", "y": "p*x*y - y"},
        {"x": "-x^3*p"},
    ],
)
def test_a_degenerate_model_gets_one_remark_and_no_points(equations):
    diagram = sweep(equations, (0.1, 2), nonnegative=True)
    (remark,) = diagram.remarks
    assert "degenerate" in remark
    assert not diagram.points


def test_competitive_exclusion_has_a_line_of_equilibria():
    equations = {"R": "1 - R - R*A - p*R*B", "A": "A*(R - 0.3)", "B": "B*(p*R - 0.3)"}
    diagram = sweep(equations, (0.1, 2), nonnegative=True)
    assert_points(diagram, [("transcritical", 0.3), ("branch-point", 1), ("branch-point", 1)])
    assert "p = 1" in diagram.remarks[0]


@pytest.mark.parametrize("limit", [{"max_points": 10}, {"max_branches": 1}])
def test_a_limit_keeps_the_partial_result_and_says_so(limit, caplog):
    with caplog.at_level(logging.WARNING):
        diagram = sweep({"x": "p*x - x^2"}, settings=bifur.Settings(**limit))
    assert diagram.branches
    assert not diagram.complete
    assert next(iter(limit)) in caplog.text
    assert "INCOMPLETE" in repr(diagram)
