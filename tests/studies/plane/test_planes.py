"""Planes against sweeps, planted points and direct solution."""

from collections import Counter

import numpy as np
import pytest
from helpers import PAPERS, PLANE_JOBS, scenario_plane
from scipy.interpolate import CubicSpline

import bifur
from bifur.continuation.curves.chart import ParameterPlane
from bifur.dynamics import KINDS
from bifur.studies.plane.cycle_curves import CycleCurves
from bifur.studies.plane.frame import Frame

OF_EQUILIBRIA = ("transcritical", "pitchfork", "branch-point", "saddle-node", "hopf")


def crossings(curve, free, held, value):
    along = np.cumsum(
        np.hypot(*(np.diff(np.log(v), prepend=np.log(v[0])) for v in curve.values.values()))
    )
    places = CubicSpline(along, curve.values[held] - value).roots(extrapolate=False)
    return CubicSpline(along, curve.values[free])(places).tolist()


@pytest.mark.parametrize("name", PLANE_JOBS)
def test_curves_cross_the_sweeps_at_their_points_and_nowhere_else(name):
    plane, checked = scenario_plane(name), []
    assert plane.complete
    for case in PAPERS:
        free, own = case["parameter"], plane.model.parameters
        others = {k: v for k, v in case["parameters"].items() if k not in plane.ranges}
        if (
            case["name"].startswith(f"{name}:")
            and free in plane.ranges
            and others.items() <= own.items()
        ):
            (held,), (low, high) = set(plane.ranges) - {free}, plane.ranges[free]
            low, high = max(low, case["range"][0]), min(high, case["range"][1])
            found = sorted(
                (value, curve.kind)
                for curve in plane.curves
                for value in crossings(curve, free, held, case["parameters"][held])
                if curve.kind in OF_EQUILIBRIA and low < value < high
            )
            listed = [p for p in case["points"] if low < p["value"] < high]
            assert found == [(pytest.approx(p["value"], rel=2e-6), p["kind"]) for p in listed]
            checked.append(len(listed))
    assert len(checked) >= 2
    assert sum(checked) >= 2


@pytest.mark.parametrize("name", PLANE_JOBS)
def test_regions_have_the_stable_equilibria_of_200_random_points(name):
    plane = scenario_plane(name)
    (p, span), (q, other) = plane.ranges.items()
    generator = np.random.default_rng(6)
    for x, y in zip(generator.uniform(*span, 200), generator.uniform(*other, 200), strict=True):
        (region,) = (region for region in plane.regions if region.contains(x, y))
        direct = bifur.diagram(
            plane.model.with_parameters({q: y}), p, (0.99 * x, x), cycles=False
        ).at(x)
        expected = sorted(name for name in region.attractors if "cycle" not in name)
        assert sorted(s.name.partition(" (")[0] for s in direct if s.stable) == expected


R, Q = "(x^2 + y^2)", "(z^2 + u^2)"
PLANTED = {
    "cusp": {"x": "a + b*x - x^3", "y": "-y"},
    "bogdanov-takens": {"x": "y", "y": "a + b*x + x^2 - x*y"},
    "generalized-hopf": {"x": f"x*(a + b*{R} - {R}^2) - y", "y": f"y*(a + b*{R} - {R}^2) + x"},
    "zero-hopf": {"x": f"x*(b + z - {R}) - y", "y": f"y*(b + z - {R}) + x", "z": f"a - z^2 - {R}"},
    "double-hopf": {
        "x": f"x*(a - {R}) - y", "y": f"y*(a - {R}) + x",
        "z": f"z*(b - {Q}) - 1.7*u", "u": f"u*(b - {Q}) + 1.7*z",
    },
    "double-transcritical": {"x": "x*(a - x - 0.5*y)", "y": "y*(b - y - 0.3*x)"},
    "saddle-node-transcritical": {"x": "x*(a + b*x - x^2)", "y": "-y"},
}  # fmt: skip


def disguised(equations, shift):
    """In the variables X = M⁻¹(x - shift), and with (a, b) a turned and bent (p - 0.3, q + 0.2)."""
    n = len(equations)
    matrix = np.eye(n) + 0.3 * np.sin(np.arange(n * n) + 1.0).reshape(n, n)

    def combined(row, terms):
        return " + ".join(
            f"({weight!r})*({term})" for weight, term in zip(row.tolist(), terms, strict=True)
        )

    new = [name.upper() for name in equations]
    definitions = {
        x: f"{shift} + {combined(row, new)}" for x, row in zip(equations, matrix, strict=True)
    }
    definitions |= {
        "a": "(p - 0.3) + 0.4*(q + 0.2) + 0.2*(q + 0.2)^2",
        "b": "(q + 0.2) - 0.3*(p - 0.3)",
    }
    rates = [combined(row, equations.values()) for row in np.linalg.inv(matrix)]
    return bifur.Model(dict(zip(new, rates, strict=True)), {"p": 0.1, "q": 0.1}, definitions)


@pytest.mark.parametrize("kind", PLANTED)
@pytest.mark.parametrize("shift", [0, 0.7])
def test_a_planted_point_under_a_change_of_coordinates(kind, shift):
    plane = bifur.plane(
        disguised(PLANTED[kind], shift), {"p": (0.1, 0.6), "q": (-0.5, 0.1)}, cycles=False
    )
    found = [(point.kind, point.values) for point in plane.points]
    assert found == [(kind, pytest.approx({"p": 0.3, "q": -0.2}, abs=2e-8))]
    assert plane.complete, plane.remarks


def test_a_closed_curve_and_a_pitchfork_curve_appear_once():
    model = bifur.Model({"x": "x*(0.25 - p^2 - q^2) - x^3"}, {"p": 0.9, "q": 0.9})
    plane = bifur.plane(model, {"p": (-1, 1), "q": (-1, 1)})
    (curve,) = plane.curves
    assert (curve.kind, curve.ends[0]) == ("pitchfork", "closed on itself")
    assert np.hypot(*curve.values.values()) == pytest.approx(0.5, abs=1e-10)
    assert sorted(len(region.rings) for region in plane.regions) == [1, 2]


def test_a_curve_of_cycle_folds_and_the_two_parts_of_a_hopf_curve():
    model = bifur.Model(PLANTED["generalized-hopf"], {"a": 1, "b": 1})
    plane = bifur.plane(model, {"a": (-1, 1), "b": (-1, 1)})
    hopf, fold = plane.curves
    assert fold.values["a"] == pytest.approx(-(fold.values["b"] ** 2) / 4, abs=1e-7)
    assert hopf.l1 == pytest.approx(2 * hopf.values["b"], abs=1e-8)
    assert plane.at(-0.1, 0.9).name == "origin or x, y cycle"
    assert plane.at(0.5, -0.5).attractors[0].period == pytest.approx(2 * np.pi)


def test_curves_of_cycles_obey_max_points():
    model, ranges = (
        bifur.Model(PLANTED["generalized-hopf"], {"a": 1, "b": 1}),
        {"a": (-1, 1), "b": (-1, 1)},
    )
    frame = Frame(ranges)
    cut = frame.cut(model, 0, 0.5, bifur.Settings(), True)
    fold = next(point for point in cut.diagram.points if point.kind == "cycle-fold")
    short = CycleCurves(
        ParameterPlane(KINDS, model, ranges), frame, bifur.Settings(max_points=10), [], Counter()
    )
    assert short.add(cut, fold)
    assert len(short.curves[0].periods) <= 19
    assert "reached max_points" in short.curves[0].ends


def test_a_curve_of_period_doublings():
    equations = {
        "x": f"x*(a - {R}) - y", "y": f"y*(a - {R}) + x",
        "u": "(x - b - u^2 - v^2)*u + (y - 0.5)*v", "v": "(y + 0.5)*u - (x + b + u^2 + v^2)*v",
    }  # fmt: skip
    plane = bifur.plane(bifur.Model(equations, {"a": 1, "b": 1}), {"a": (-0.2, 1), "b": (0.3, 0.9)})
    (curve,) = (curve for curve in plane.curves if curve.kind == "period-doubling")
    assert curve.values["a"] == pytest.approx(curve.values["b"] ** 2, abs=1e-7)
    assert sorted(curve.values["b"][[0, -1]]) == pytest.approx([0.3, 0.9])


def test_curves_that_start_at_a_double_zero_stay_transcritical():
    """Two competitors exclude each other; all four curves meet at p = q = 1."""
    model = bifur.Model(
        {"x": "x*(p - 1 - x - 2*y)", "y": "y*(q - 1 - y - 2*x)"}, {"p": 2, "q": 2}, nonnegative=True
    )
    plane = bifur.plane(model, {"p": (0.5, 3), "q": (0.5, 3)})
    assert [curve.kind for curve in plane.curves] == ["transcritical"] * 4
