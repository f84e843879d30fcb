"""Curves of connections, against asymptotes, closed forms and one-parameter diagrams."""

import numpy as np
import pytest
from helpers import case_named, model_of, scenario_plane

import bifur
from bifur.studies.plane import whole_plane
from bifur.studies.plane.connection_curves import ConnectionCurves


def curves_of(plane, kind):
    return [curve for curve in plane.curves if curve.kind == kind]


@pytest.mark.parametrize("has_slices", [True, False])
def test_the_asymptote_at_a_bogdanov_takens_point(has_slices, monkeypatch):
    if not has_slices:
        monkeypatch.setattr(ConnectionCurves, "add", lambda *_: True)
    model = bifur.Model({"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": 0.1, "b": 0.1})
    plane = bifur.plane(model, {"a": (-0.3, 0.3), "b": (-1, 0.5)})
    (curve,), (point,) = curves_of(plane, "homoclinic"), plane.points
    a, b = curve.values.values()
    near = (b > -0.02) & (b < -1e-4)
    assert near.sum() > 5
    assert (abs(a[near] / b[near] ** 2 + 6 / 25) < 0.04 * abs(b[near])).all()
    assert curve.label in point.curves
    assert b.max() == point.values["b"]
    assert sorted(r.name for r in plane.regions if r.attractors) == ["x nonzero", "x, y cycle"]
    assert not any(region.in_part for region in plane.regions)


def test_the_speed_of_a_front_and_a_claim_of_it(tmp_path):
    model = bifur.Model({"u": "v", "v": "-c*v - u*(1 - u)*(u - a)"}, {"a": 0.3, "c": 0.1})
    plane = bifur.plane(model, {"a": (0.1, 0.45), "c": (0.02, 0.8)})
    (curve,) = plane.curves
    assert curve.values["c"] == pytest.approx(2**0.5 * (0.5 - curve.values["a"]), rel=1e-7)
    assert not curve.attracts.any()
    claims = [{"condition": f"c = {k}*(0.5 - a)", "kind": "heteroclinic"} for k in (2**0.5, 1.414)]
    assert [row.agrees for row in bifur.compare(plane, claims)] == [True, False]
    plane.save(tmp_path / "plane.h5")
    assert bifur.load(tmp_path / "plane.h5") == plane


@pytest.fixture(scope="module")
def bazykin():
    case = case_named("competing-predators-plane")
    return bifur.plane(model_of(case), case["plane"])


@pytest.mark.xdist_group("bazykin")
def test_bazykins_plane_has_no_open_boundary(bazykin):
    assert bazykin.complete
    assert not any(region.in_part for region in bazykin.regions)
    takens = [point for point in bazykin.points if point.kind == "bogdanov-takens"]
    assert [sum(label.startswith("HOM") for label in p.curves) for p in takens] == [1, 1]
    (bistable,) = (region for region in bazykin.regions if region.contains(0.36, 0.2))
    assert bistable.name == "x, y cycle or x, y present"


@pytest.mark.xdist_group("bazykin")
def test_where_a_loop_joins_a_fold_that_fold_comes_to_lie_on_a_cycle(bazykin):
    point = next(point for point in bazykin.points if point.kind == "saddle-node-loop")
    flags = []
    for factor in 0.998, 1.002:
        model = bazykin.model.with_parameters({"de": factor * point.values["de"]})
        points = bifur.diagram(model, "al", (0.3, 0.5)).points
        flags.append((any(p.snic for p in points), any(p.kind == "homoclinic" for p in points)))
    assert flags == [(True, False), (False, True)]


@pytest.mark.xdist_group("switching")
def test_the_switching_models_curve_and_its_neutral_saddles():
    plane = scenario_plane("switching")
    (curve,) = curves_of(plane, "homoclinic")
    assert plane.complete
    assert not any(region.in_part for region in plane.regions)
    neutral = [point for point in plane.points if point.kind == "neutral-saddle"]
    assert len(neutral) == 2
    for point in neutral:
        d2, model = point.values["d2"], plane.model.with_parameters(point.values)
        loop = [p for p in bifur.diagram(model, "P2", (0.05, 2)).points if p.saddles][-1]
        assert loop.value == pytest.approx(point.values["P2"], rel=1e-6)
        assert loop.saddle_quantity == pytest.approx(0, abs=1e-6)
        assert d2 in curve.values["d2"]


def test_the_herds_cycles_are_bounded_by_a_heteroclinic_curve():
    plane = scenario_plane("herd")
    (curve,) = curves_of(plane, "heteroclinic")
    order = np.argsort(curve.values["w8"])
    w6 = np.interp(0.2, curve.values["w8"][order], curve.values["w6"][order])
    assert w6 == pytest.approx(0.3520186, abs=1e-4)
    assert curve.attracts.all()
    assert [plane.at(w6 + h, 0.2).region.name for h in (-2e-3, 2e-3)] == [
        "s, z cycle",
        "no attractor known",
    ]


def test_a_boundary_that_cannot_be_traced_is_hatched(monkeypatch):
    monkeypatch.setattr(ConnectionCurves, "add", lambda *_: False)
    plane = bifur.plane(bifur.load_model("herd"), {"w6": (0.2, 0.5), "w8": (0.15, 0.25)})
    assert ((), ("s, z cycle",)) in [(r.attractors, r.in_part) for r in plane.regions]
    assert any("No curve could be followed from the heteroclinic" in r for r in plane.remarks)


def test_a_plane_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(whole_plane, "_WORK", 1e4)
    plane = bifur.plane(bifur.load_model("herd"), {"w6": (0.2, 0.5), "w8": (0.15, 0.25)})
    assert not plane.complete
    assert any("The work for slices is used up" in remark for remark in plane.remarks)
