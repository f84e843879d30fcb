"""Each way in which a curve can end, on planted models. A stall stays a stall."""

import numpy as np
import pytest
from helpers import sweep

import bifur
from bifur.continuation.connections.connection_problem import ConnectionProblem
from bifur.continuation.curves.locus_problem import LocusProblem
from bifur.continuation.driver import Stuck
from bifur.continuation.equilibria.equilibrium_problem import EquilibriumProblem
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.equilibria.switching import seed_at
from bifur.continuation.faces import Faces
from bifur.continuation.stalls import leads_to
from bifur.dynamics import system_of
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.plane import connection_curves

FEW_POINTS = bifur.Settings(max_points=10)
TAKENS = {"x": "y", "y": "p + q*x + x^2 - x*y"}


def ends_of(curves):
    return sorted(" ".join(sorted(end.name for end in curve.ends)) for curve in curves)


def plane_of(equations, p=(-1, 1), q=(-1, 1), *, cycles=False, settings=None, **options):
    model = bifur.Model(equations, {"p": 0.3, "q": 0.3}, **options)
    return bifur.plane(model, {"p": p, "q": q}, cycles=cycles, settings=settings)


def of_kind(plane, kind):
    return [curve for curve in plane.curves if curve.kind == kind]


def front(speed, threshold):
    """Nagumo's. It leads from 1 to 0 where the speed is √2 (1/2 - threshold)."""
    return {"x": "y", "y": f"-({speed})*y - x*(1 - x)*(x - {threshold})"}


def spoil(problem, monkeypatch, first=3):
    """Move the points from the `first` on off the curve, as the test of residuals sees them."""
    evidence = problem.evidence

    def spoiled(self):
        result = evidence(self)
        result.inputs[first:, 0] += 0.1
        return result

    monkeypatch.setattr(problem, "evidence", spoiled)


def stall(problem, monkeypatch, when):
    advance = problem.advance

    def stalling(self, room):
        if when(self):
            raise Stuck
        return advance(self, room)

    monkeypatch.setattr(problem, "advance", stalling)


@pytest.mark.parametrize(
    ("rate", "options", "ends", "is_complete"),
    [
        ("1 - x^2 - 4*p^2", {}, ["CLOSED CLOSED"], True),
        ("p - x", {"nonnegative": True}, ["ORTHANT RANGE"], True),
        ("p - x", {"bounds": {"x": (-2, 0.5)}}, ["BOUNDS RANGE"], True),
        ("1 - p*x", {}, ["RANGE UNBOUNDED"] * 2, True),
        ("p - sqrt(x)", {}, ["RANGE UNDEFINED"], True),
        ("p - x + heaviside(x - 0.5)", {}, ["JUMP RANGE"] * 2, True),
        ("x*(p^3 - x^2)", {}, ["JOINED RANGE", "JOINED RANGE", "RANGE RANGE"], True),
        ("p - x", {"settings": FEW_POINTS}, ["TOO_LONG TOO_LONG"], False),
    ],
)
def test_the_ends_of_a_branch(rate, options, ends, is_complete):
    diagram = sweep({"x": rate}, **options)
    assert (ends_of(diagram.branches), diagram.complete) == (ends, is_complete)


def test_a_branch_is_kept_and_reported_if_only_its_start_is_sound(monkeypatch):
    spoil(EquilibriumProblem, monkeypatch, first=1)
    diagram = sweep({"x": "p - x"})
    assert "UNSOUND UNSOUND" in ends_of(diagram.branches)
    assert not diagram.complete


def test_a_branch_that_is_stuck_at_an_end_of_the_range_has_not_crossed_the_range(monkeypatch):
    stall(EquilibriumProblem, monkeypatch, lambda _: True)
    system = system_of(bifur.Model({"x": "p - x"}, {"p": 1}), "p", (1, 2))
    seed = seed_at(Faces(system).holding([0]), np.array([1.0, 1.0]))
    assert NativeEngine(bifur.Settings()).follow(seed).ends == (Stop.RANGE, Stop.STALLED)


@pytest.mark.parametrize(
    ("target", "is_reached"),
    [((1e-3, 0), True), ((-1e-5, 1e-5), True), ((-1e-3, 0), False), ((1e-3, 1e-3), False),
     ((0.1, 0), False)],
)  # fmt: skip
def test_a_stalled_curve_joins_only_a_point_just_ahead(target, is_reached):
    tangent = np.array([2.0, 0.0])
    assert leads_to(np.zeros(2), tangent, np.array(target), np.ones(2), 1e-4) is is_reached


@pytest.mark.parametrize(
    ("rate", "options", "ends", "is_complete"),
    [
        ("p - (x - q)^2", {"nonnegative": True}, ["ORTHANT RANGE"], True),
        ("p - (x - q)^2", {"bounds": {"x": (-0.5, 2)}}, ["BOUNDS RANGE"], True),
        ("p - (q*x - 1)^2", {}, ["RANGE UNBOUNDED"] * 2, True),
        ("p/2 - q/4 - (sqrt(x) - q)^2", {"nonnegative": True}, ["RANGE UNDEFINED"], True),
        ("p + heaviside(q)/2 - x^2", {}, ["RANGE STALLED"] * 2, False),
    ],
)
def test_the_ends_of_a_curve_of_folds(rate, options, ends, is_complete):
    plane = plane_of({"x": rate}, **options)
    assert (ends_of(plane.curves), plane.complete) == (ends, is_complete)


def test_a_curve_of_folds_is_cut_where_it_is_unsound(monkeypatch):
    spoil(LocusProblem, monkeypatch)
    plane = plane_of({"x": "p - (x - q)^2"})
    assert "UNSOUND UNSOUND" in ends_of(plane.curves)
    assert not plane.complete


def test_a_hopf_curve_and_a_homoclinic_one_end_in_their_bogdanov_takens_point():
    plane = plane_of(TAKENS, (-0.3, 0.3), (-1, 0.5), cycles=True)
    assert ends_of(of_kind(plane, "hopf") + of_kind(plane, "homoclinic")) == ["JOINED RANGE"] * 2


@pytest.mark.parametrize(("takens", "ends"), [(True, "JOINED RANGE"), (False, "RANGE STALLED")])
def test_a_small_loop_that_stalls_has_ended_only_if_its_point_is_known(takens, ends, monkeypatch):
    stall(ConnectionProblem, monkeypatch, lambda problem: problem.last.amplitude < 0.01)
    if not takens:
        monkeypatch.setattr(connection_curves.ConnectionCurves, "note_takens", lambda *_: [])
    plane = plane_of(TAKENS, (-0.3, 0.3), (-1, 0.5), cycles=True)
    assert ends_of(of_kind(plane, "homoclinic")) == [ends]
    assert plane.complete is takens


def test_a_front_that_stalls_has_not_ended_merely_because_a_saddle_is_weak(monkeypatch):
    stall(ConnectionProblem, monkeypatch, lambda problem: problem.count > 3)
    plane = plane_of(front("p + q/10", 0.02), (0.5, 0.9), cycles=True)
    assert "STALLED STALLED" in ends_of(of_kind(plane, "heteroclinic"))
    assert not plane.complete


def test_a_curve_of_fronts_closes():
    plane = plane_of(front("p^2 + q^2 + 0.05", 0.3), (-0.7, 0.7), (-0.7, 0.7), cycles=True)
    assert ends_of(plane.curves) == ["CLOSED CLOSED"]
    p, q = plane.curves[0].values.values()
    assert p**2 + q**2 + 0.05 == pytest.approx(0.2 * 2**0.5, rel=1e-6)


def test_a_loop_that_reaches_a_second_saddle_takes_ever_longer():
    plane = plane_of(front("p + 0.1*x", "q"), (-0.1, 0.02), (0.3, 0.6), cycles=True)
    loops = of_kind(plane, "homoclinic")
    assert ends_of(loops) == ["PERIOD RANGE"] * 2
    for curve in loops:  # by the symmetry x -> 1 - x
        index = -curve.ends.index(Stop.PERIOD)
        assert [v[index] for v in curve.values.values()] == pytest.approx([-0.05, 0.5], abs=1e-5)


@pytest.mark.parametrize("stop", [Stop.TOO_LONG, Stop.BUDGET, Stop.UNSOUND])
def test_a_curve_of_fronts_that_is_cut_short_says_so(stop, monkeypatch):
    if stop is Stop.UNSOUND:
        spoil(ConnectionProblem, monkeypatch)
    elif stop is Stop.BUDGET:
        monkeypatch.setattr(Allowance, "share", 1000)
        monkeypatch.setattr(Allowance, "part", lambda _: Allowance())  # the slices are not cut
    else:
        walk = connection_curves.walk_both_ways
        monkeypatch.setattr(connection_curves, "walk_both_ways", lambda f, *_: walk(f, 4))
    plane = plane_of(front("p", "q"), (0.02, 0.8), (0.1, 0.45), cycles=True)
    assert stop in plane.curves[0].ends
    assert not plane.complete
