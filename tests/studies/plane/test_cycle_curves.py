"""Every way in which a curve of special cycles ends, on planted folds and tori of circles."""

from collections import Counter

import numpy as np
import pytest
from helpers import R, rotating

import bifur
from bifur.continuation import driver
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.curves.cycle_locus import CycleLocus
from bifur.continuation.curves.cycle_locus_problem import CycleLocusProblem
from bifur.dynamics import KINDS
from bifur.results.plane_record import PlaneCurve
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.plane.cycle_curves import CycleCurves
from bifur.studies.plane.frame import Frame

PLAIN = bifur.Settings(search=False)
# Its circles fold on p = -q²/4, which ends at the generalized Hopf point q = 0.
BAUTIN = rotating(f"p + q*{R} - {R}^2")
SQUARE = {"p": (-1, 1), "q": (-1, 1)}


@np.errstate(all="ignore")
def curves_through(equations, ranges, *held, kind="cycle-fold", connections=(), settings=PLAIN):
    """Those through the first such point of each slice in p."""
    model, frame = bifur.Model(equations, {"p": 0.1, "q": held[0]}), Frame(ranges)
    curves = CycleCurves(
        ParameterPlane(KINDS, model, ranges), frame, settings, connections, Counter()
    )
    for value in held:
        cut = frame.cut(model, 0, value, PLAIN, True)
        assert curves.add(cut, next(point for point in cut.diagram.points if point.kind == kind))
    return curves.records()


def ends_of(curve):
    """The stop and the value of q at each end, by rising q."""
    ends = sorted(zip(curve.values["q"][[0, -1]], curve.ends, strict=True))
    return [stop for _, stop in ends], [value for value, _ in ends]


def stall_where(monkeypatch, is_blocked):
    """No orbit can be solved for at these values of q, whichever parameter is held."""
    onto_curve = CycleLocus.onto_curve

    def blocked(self, *arguments):
        point = onto_curve(self, *arguments)
        if is_blocked(point.values[0 if self.plane.system.free == "q" else 1]):
            raise driver.Rejected
        return point

    monkeypatch.setattr(CycleLocus, "onto_curve", blocked)


def test_folds_run_from_a_generalized_hopf_point_to_the_edge():
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5)
    assert ends_of(curve) == ([Stop.JOINED, Stop.RANGE], pytest.approx([0, 1], abs=1e-4))


@pytest.mark.parametrize(("last", "stop"), [(3e-6, Stop.JOINED), (1e-4, Stop.STALLED)])
def test_a_stall_is_a_meeting_only_within_reach_of_the_hopf_curve(last, stop, monkeypatch):
    """The radius there is √(q/2), which is 0.014 or 0.08 of the variables' scale."""
    stall_where(monkeypatch, lambda q: q < last)
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5)
    assert ends_of(curve)[0] == [stop, Stop.RANGE]


def test_two_walks_that_stall_side_by_side_are_one_curve_that_stalls(monkeypatch):
    stall_where(monkeypatch, lambda q: q < 0.5)
    monkeypatch.setattr(CycleCurves, "_covers", lambda *_: False)
    curves = curves_through(BAUTIN, SQUARE, 0.7, 0.8)
    assert [ends_of(curve)[0] for curve in curves] == [[Stop.STALLED, Stop.RANGE]]


def test_untrusted_multipliers_are_a_stall(monkeypatch):
    solve = CycleLocus.solve

    def blurred(self, *arguments):
        point = solve(self, *arguments)
        if point.values.max() > 0.8:
            point.cycle.log_errors = [1.0]
        return point

    monkeypatch.setattr(CycleLocus, "solve", blurred)
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5)
    assert ends_of(curve) == ([Stop.JOINED, Stop.STALLED], pytest.approx([0, 0.8], abs=1e-3))


@pytest.mark.parametrize(("turning", "stop"), [("2 - q", Stop.JOINED), ("q", Stop.STALLED)])
def test_a_stall_on_a_curve_of_connections_needs_a_growing_period(turning, stop, monkeypatch):
    stall_where(monkeypatch, lambda q: q > 0.8)
    values = {"p": np.array([-1.0, 1.0]), "q": np.full(2, 0.8)}
    line = PlaneCurve(
        kind="homoclinic", label="", branch="", values=values, states={}, attracts=np.ones(1, bool),
        ends=(Stop.RANGE, Stop.RANGE),
    )  # fmt: skip
    ranges = {"p": (-1, 1), "q": (0.3, 1)}
    equations = rotating(f"p + q*{R} - {R}^2", turning)
    (curve,) = curves_through(equations, ranges, 0.5, connections=[line])
    assert ends_of(curve)[0] == [Stop.RANGE, stop]


def test_a_period_that_only_follows_a_parameter_does_not_diverge():
    """It is 2π/q, and grows two hundredfold within the range."""
    equations = rotating(f"p + {R} - {R}^2", "q")
    (curve,) = curves_through(equations, {"p": (-0.5, 0.2), "q": (0.005, 2)}, 1)
    assert ends_of(curve) == ([Stop.RANGE, Stop.RANGE], pytest.approx([0.005, 2]))


def test_the_period_of_a_fold_diverges():
    """It is 2π/(1 - q)."""
    equations = rotating(f"p + {R} - {R}^2", "1 - q")
    (curve,) = curves_through(equations, {"p": (-0.5, 0.2), "q": (0, 2)}, 0.5)
    assert ends_of(curve) == ([Stop.RANGE, Stop.PERIOD], pytest.approx([0, 1], abs=0.02))


def test_a_curve_of_tori_ends_where_its_pair_turns_real():
    """Across the circle, the rates are p - 1/2 ± √-q."""
    more = {"u": f"({R} - 0.5)*u + v + x", "v": f"({R} - 0.5)*v - q*u"}
    ranges = {"p": (-0.1, 0.8), "q": (-0.05, 0.1)}
    (curve,) = curves_through(rotating(f"p - {R}", **more), ranges, 0.05, kind="torus")
    assert curve.values["p"] == pytest.approx(0.5, abs=1e-6)
    assert ends_of(curve) == ([Stop.JOINED, Stop.RANGE], pytest.approx([0, 0.1], abs=1e-4))


def test_a_curve_of_tori_closes():
    growth = "(0.04 - (p - 0.5)^2 - q^2)"
    more = {"u": f"{growth}*u - 0.3*v + x", "v": f"{growth}*v + 0.3*u"}
    ranges = {"p": (-0.1, 0.8), "q": (-0.5, 0.5)}
    (curve,) = curves_through(rotating(f"p - {R}", **more), ranges, 0.1, kind="torus")
    assert curve.ends == (Stop.CLOSED, Stop.CLOSED)
    assert np.hypot(curve.values["p"] - 0.5, curve.values["q"]) == pytest.approx(0.2, abs=1e-6)


def test_the_points_and_the_work_end_a_curve(monkeypatch):
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5, settings=bifur.Settings(max_points=10))
    assert ends_of(curve)[0][0] is Stop.TOO_LONG
    monkeypatch.setattr(Allowance, "share", 2000)
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5)
    assert curve.ends == (Stop.BUDGET, Stop.BUDGET)


def test_an_orbit_that_does_not_solve_the_equations_is_cut_off(monkeypatch):
    evidence = CycleLocusProblem.evidence

    def spoiled(self):
        self.points[3].cycle.z[0] *= 1.001
        return evidence(self)

    monkeypatch.setattr(CycleLocusProblem, "evidence", spoiled)
    (curve,) = curves_through(BAUTIN, SQUARE, 0.5)
    assert (curve.ends, len(curve.periods)) == ((Stop.UNSOUND, Stop.UNSOUND), 5)
