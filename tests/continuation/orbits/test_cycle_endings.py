"""Every way in which a branch of cycles ends, on circles whose radius and period are planted."""

import math

import numpy as np
import pytest
from helpers import R, rotating

import bifur
from bifur.continuation import driver
from bifur.continuation.faces import Faces
from bifur.continuation.orbits import starts
from bifur.continuation.orbits.collocation import collocation_on
from bifur.continuation.orbits.cycle import node_times
from bifur.continuation.orbits.cycle_endings import Endings, Meeting
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.orbits.period_growth import limit_of
from bifur.dynamics import system_of
from bifur.results.stops import Stop

pytestmark = pytest.mark.usefixtures("quiet_arithmetic")
GROWING = rotating(f"p - {R}")
# A Möbius band: the circle doubles at p = 1/4.
MOEBIUS = {
    "u": "(x - 0.5 - u^2 - v^2)*u + (y - 0.5)*v",
    "v": "(y + 0.5)*u - (x + 0.5 + u^2 + v^2)*v",
}


@pytest.fixture
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


def circle(
    equations, span, value, radius, period=math.tau, others=None, centre=0, turns=1, **options
):
    """The start near this circle. `others` gives the further variables from the angle."""
    system = system_of(bifur.Model(equations, {"p": value}, **options), "p", span)
    widths = np.full(32, 1 / 32)
    angles = turns * math.tau * node_times(widths)
    columns = [centre + radius * np.cos(angles), centre + radius * np.sin(angles)]
    states = np.dstack(columns + (others(angles) if others else []))
    face = Faces(system).holding(range(len(equations)))
    collocation = collocation_on(face, states.reshape(-1, len(equations)), bifur.Settings())
    guess = collocation.unsolved(widths, collocation.packed(states, period, value))
    return starts.from_guess(collocation, guess)


def walked(start, side, *, explains=False, most=2000, budget=math.inf, **options):
    """The parameter first moves to this side. `explains` is whether saddles explain a period."""
    direction = math.copysign(1.0, side * start.first.slope)
    problem = CycleProblem(start, lambda *_: explains, direction, **options)
    return driver.walk(problem, most, budget), problem


def stalled_beyond(monkeypatch, is_beyond):
    advance = CycleProblem.advance

    def limited(self, room):
        if is_beyond(self.last):
            raise driver.Stuck
        return advance(self, room)

    monkeypatch.setattr(CycleProblem, "advance", limited)


def test_the_range_the_points_and_the_work_end_a_plain_branch():
    start = circle(GROWING, (-1, 2), 1, 1)
    stop, problem = walked(start, 1)
    assert (stop, problem.last.value) == (Stop.RANGE, 2)
    assert walked(start, 1, most=3)[0] is Stop.TOO_LONG
    assert walked(start, 1, budget=1)[0] is Stop.BUDGET


def test_an_orbit_that_does_not_solve_the_equations_is_cut_off(monkeypatch):
    evidence = CycleProblem.evidence

    def spoiled(self):
        self.path[3].z[0] *= 1.001
        return evidence(self)

    monkeypatch.setattr(CycleProblem, "evidence", spoiled)
    stop, problem = walked(circle(GROWING, (-1, 2), 1, 1), -1)
    assert (stop, problem.count, problem.verdict.meeting) == (Stop.UNSOUND, 3, None)


@pytest.mark.parametrize(("wall", "stop"), [(0, Stop.ORTHANT), (0.5, Stop.BOUNDS)])
def test_a_circle_grows_to_a_wall(wall, stop):
    shifted = {
        x: text.replace("x", "(x - 2)").replace("y", "(y - 2)") for x, text in GROWING.items()
    }
    start = circle(shifted, (0.5, 9), 1, 1, centre=2, bounds={"x": (wall, 100)})
    found, problem = walked(start, 1)
    assert (found, problem.last.value) == (stop, pytest.approx((2 - wall) ** 2, rel=1e-4))


def test_an_isola_closes():
    start = circle(rotating(f"0.25 - p^2 - ({R} - 1)^2"), (-1, 1), 0, 1.5**0.5)
    stop, problem = walked(start, 1)
    assert stop is Stop.CLOSED
    assert np.ptp([cycle.value for cycle in problem.path]) == pytest.approx(1, abs=0.02)


def test_a_circle_shrinks_to_its_hopf_point():
    stop, problem = walked(circle(GROWING, (-1, 2), 1, 1), -1)
    assert (stop, problem.verdict.meeting) == (Stop.JOINED, Meeting.HOPF)
    assert 0 < problem.last.value < 1e-5


def test_a_narrow_waist_is_no_hopf_point():
    stop, problem = walked(circle(rotating(f"p^2 + 1e-4 - {R}"), (-1, 1), 0.9, 0.9), -1)
    assert (stop, problem.last.value) == (Stop.RANGE, -1)


def doubled():
    """At p = 0.64, (u, v) has the length √0.3, and turns half as fast as (x, y)."""

    def band(angles):
        return [0.3**0.5 * np.cos(angles / 2), 0.3**0.5 * np.sin(angles / 2)]

    return circle(GROWING | MOEBIUS, (0, 1), 0.64, 0.8, 2 * math.tau, band, turns=2)


def test_a_doubled_cycle_ends_just_before_its_halving():
    stop, problem = walked(doubled(), -1)
    assert (stop, problem.verdict.meeting) == (Stop.JOINED, Meeting.HALVING)
    assert 0.25 < problem.last.value < 0.251


def test_the_judge_leaves_the_path_as_it_is():
    """The last orbit has passed the halving, so its halves have changed places."""
    start = doubled()
    path = walked(start, -1)[1].path
    last = path[-1]
    path.append(start.collocation.unsolved(last.widths, last.on(last.widths, shift=0.5)[0]))
    before = list(path)
    verdict = Endings(start, lambda *_: False).meeting(path, 0.01)
    assert (verdict.meeting, verdict.dropped) == (Meeting.HALVING, 1)
    assert path == before


def test_a_population_dies_out_on_the_cycle():
    equations = GROWING | {"u": f"u*({R} - 0.5 - u)"}
    start = circle(equations, (0, 2), 1, 1, others=lambda angles: [np.full(angles.shape, 0.5)])
    stop, problem = walked(start, -1)
    assert (stop, problem.verdict.meeting, problem.verdict.dying) == (
        Stop.JOINED,
        Meeting.FACE,
        [2],
    )
    assert problem.last.value == pytest.approx(0.5, abs=1e-6)


def test_a_side_branch_ends_at_the_tip_of_its_pitchfork():
    """u - x obeys the pitchfork's normal form, so no face is invariant."""
    equations = GROWING | {"u": f"(u - x)*({R} - 0.5 - (u - x)^2) + {GROWING['x']}"}
    start = circle(equations, (0, 2), 1, 1, others=lambda angles: [np.cos(angles) + 0.5**0.5])
    stop, problem = walked(start, -1)
    assert (stop, problem.verdict.meeting) == (Stop.JOINED, Meeting.TURN)
    assert problem.verdict.tip.cycle is problem.last
    assert problem.last.value == pytest.approx(0.5, abs=1e-5)


def test_a_walk_ends_where_another_was_cut_off():
    end = circle(GROWING, (-1, 2), 1.44, 1.2).first
    stop, problem = walked(circle(GROWING, (-1, 2), 1, 1), 1, open_ends=[end])
    assert (stop, problem.verdict.open_end) == (Stop.JOINED, end)
    assert problem.last.value == pytest.approx(1.44, abs=0.005)


def test_a_window_is_left_once_it_is_far_from_stable():
    """The multiplier of u is exp(2π(p - 1))."""
    equations = GROWING | {"u": "(p - 1)*u + x"}
    start = circle(equations, (0, 3), 1.1, 1.05, others=lambda angles: [np.sin(angles)])
    stop, problem = walked(start, 1, keeps_near_stable=True)
    assert stop is Stop.UNSTABLE
    assert problem.path[-2].value < 1 + 3 / math.tau < problem.last.value
    assert walked(start, 1)[0] is Stop.RANGE


def test_a_centre_is_a_neutral_family():
    system = system_of(bifur.Model(rotating("p"), {"p": 0}), "p", (-1, 1))
    start = starts.from_hopf(Faces(system), np.zeros(3), 1.0, bifur.Settings())
    problem = CycleProblem(start, lambda *_: False, 1.0)
    assert driver.walk(problem, 2000) is Stop.NEUTRAL


def test_a_circle_grows_without_bound(monkeypatch):
    """Its radius is 1/(1 - p)."""
    start = circle(rotating(f"p - 1 + 1/sqrt({R})"), (-1, 2), 0, 1)
    stop, problem = walked(start, 1)
    assert (stop, problem.last.value) == (Stop.UNBOUNDED, pytest.approx(1, abs=1e-6))
    stalled_beyond(monkeypatch, lambda cycle: cycle.value > 1 - 1e-6)
    assert walked(start, 1)[0] is Stop.UNBOUNDED


def test_a_stall_on_a_large_circle_stays_a_stall(monkeypatch):
    """Its radius is exp(p), which is finite for every p."""
    stalled_beyond(monkeypatch, lambda cycle: cycle.value > 16)
    start = circle(rotating(f"p - log({R})/2"), (-1, 30), 0, 1)
    assert walked(start, 1)[0] is Stop.STALLED


def on_unit_circle(turning, span, value, period):
    return circle(rotating(f"1 - {R}", turning), span, value, 1, period)


def test_the_period_diverges_at_a_saddle_node_only_if_that_explains_it(monkeypatch):
    """The period is 2π/√(1 - p²)."""
    start = on_unit_circle("1 - p*x", (-0.5, 2), 0, math.tau)
    stop, problem = walked(start, 1, explains=True)
    assert (stop, limit_of(problem.path, (-0.5, 2))) == (Stop.PERIOD, pytest.approx(1, abs=1e-7))
    stalled_beyond(monkeypatch, lambda cycle: cycle.period > 100 * math.tau)
    assert walked(start, 1, explains=True)[0] is Stop.PERIOD
    assert walked(start, 1, explains=False)[0] is Stop.STALLED


def test_the_period_diverges_at_an_end_of_the_range():
    """The period is 2π/p."""
    stop, problem = walked(on_unit_circle("p", (0, 2), 1, math.tau), -1)
    assert (stop, limit_of(problem.path, (0, 2))) == (Stop.PERIOD, 0)


@pytest.mark.parametrize(("end", "stop"), [(0, Stop.PERIOD), (5e-4, Stop.STALLED)])
def test_a_stall_is_a_divergence_only_if_the_limit_is_in_the_range(end, stop, monkeypatch):
    stalled_beyond(monkeypatch, lambda cycle: cycle.value < 1e-3)
    assert walked(on_unit_circle("p", (end, 2), 1, math.tau), -1)[0] is stop


def test_jumps_that_are_lost_in_a_long_period_end_the_branch(monkeypatch):
    """The circle is passed at the speed 1, but for a stretch where that falls to exp(-2p)."""
    stalled_beyond(monkeypatch, lambda cycle: cycle.period > 1e6)
    start = on_unit_circle("exp(-p*(1 + x))", (-1, 30), 0, math.tau)
    assert walked(start, 1)[0] is Stop.TOO_SLOW


def test_equations_that_end_stall_the_branch():
    start = circle(rotating(f"p - {R}", f"1 + sqrt(2 - {R})"), (0, 3), 1, 1, math.pi)
    stop, problem = walked(start, 1)
    assert (stop, problem.last.value) == (Stop.STALLED, pytest.approx(2, abs=1e-3))
