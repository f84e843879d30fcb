"""A curve is listed once, wherever along it the slices start a walk."""

import json

import numpy as np
import pytest

import bifur
from bifur.studies.plane import connection_curves, cycle_curves
from bifur.studies.plane.frame import are_one_curve
from tests.helpers import ROOT, R, model_of, rotating

REPORTS = json.loads((ROOT / "data/reports.json").read_text())


def arc(start, end, count, spread=0.0):
    s = np.linspace(start, end, count)
    return np.column_stack([s, s**2 + spread * s**3])


def test_walks_along_one_curve_are_told_from_the_edges_of_a_narrow_tongue():
    assert are_one_curve(arc(0, 0.9, 30), arc(0.05, 1, 23))
    assert not are_one_curve(arc(0, 1, 30), arc(0, 1, 23, spread=0.03))
    assert not are_one_curve(arc(0, 0.5, 30), arc(0.5, 1, 23))


@pytest.mark.parametrize("knows_starts", [True, False])
def test_plankton_and_fish_have_two_homoclinic_curves_with_one_end_each(knows_starts, monkeypatch):
    if not knows_starts:
        monkeypatch.setattr(connection_curves, "passes_through", lambda line, place: False)
    case = next(case for case in REPORTS if case["name"] == "plankton-and-fish-plane")
    plane = bifur.plane(model_of(case), case["plane"])
    ends = [point.values for point in plane.points if point.kind == "saddle-node-loop"]
    assert plane.complete
    assert [curve.label for curve in plane.curves if curve.kind == "homoclinic"] == ["HOM1", "HOM2"]
    assert ends[::-1] == [pytest.approx(each["values"], abs=2e-3) for each in case["includes"]]


def test_a_curve_of_cycle_folds_with_a_corner_is_listed_once(monkeypatch):
    monkeypatch.setattr(cycle_curves.CycleCurves, "_covers", lambda *arguments: False)
    equations = rotating(f"(p + q*{R} - {R}^2)*(1 + max(x - 0.75, 0))")
    model = bifur.Model(equations, {"p": -0.3, "q": 1.2})
    plane = bifur.plane(model, {"p": (-0.36, -0.05), "q": (1, 1.8)})
    (curve,) = plane.curves
    assert plane.complete and curve.label == "CF1"
    assert curve.values["p"] == pytest.approx(-(curve.values["q"] ** 2) / 4, abs=1e-7)
