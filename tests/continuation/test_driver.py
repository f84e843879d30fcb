"""The driver, on a problem whose answers are known: a walk round the unit circle."""

import math
from functools import partial

import pytest

from bifur.continuation.driver import Problem, Rejected, StepLimits, Stuck, walk, walk_both_ways
from bifur.results.stops import Stop


class Circle(Problem):
    """A point is an angle. A wall is (angle, stop); `fails` judges a step."""

    def __init__(self, direction=1.0, walls=(), fails=lambda a, b: False, reason=Stop.STALLED):
        super().__init__(StepLimits(0.5, 1e-6, edge=1e-3, crawl=1e-4), [stop for _, stop in walls])
        self.path, self.direction, self.fails, self.reason = [0.0], direction, fails, reason
        self.places, self.tries = [place for place, _ in walls], 0

    count = property(lambda self: len(self.path))
    last = property(lambda self: self.path[-1])

    def advance(self, room):
        self.tries += 1
        point = self.last + self.direction * self.step
        if failure := self.fails(self.last, point):
            raise Rejected if failure is True else failure
        return point, 2.0

    def clearances(self, point):
        return [math.copysign(1, place) * (place - point) for place in self.places]

    def on_wall(self, outside, wall):
        return None if self.last == self.places[wall] else self.places[wall]

    def start_within(self, point):
        return self.direction * math.tau if abs(point) >= math.tau else None

    def accept(self, point):
        self.path.append(point)

    def why_stuck(self):
        return self.reason

    def evidence(self):
        return None

    def keep_only(self, count):
        del self.path[count:]


def test_steps_grow_to_the_longest_and_the_curve_closes():
    behind, ahead, ends = walk_both_ways(Circle, 100)
    assert ends == (Stop.CLOSED, Stop.CLOSED)
    assert ahead.path[:6] == pytest.approx([0, 0.1, 0.3, 0.7, 1.2, 1.7])
    assert (ahead.last, behind.path) == (math.tau, [0.0])


def test_each_direction_ends_on_the_first_wall_that_it_crosses():
    walls = [(1.15, Stop.RANGE), (1.1, Stop.BOUNDS), (-2.0, Stop.ORTHANT)]
    behind, ahead, ends = walk_both_ways(partial(Circle, walls=walls), 100)
    assert (behind.last, ahead.last, ends) == (-2.0, 1.1, (Stop.ORTHANT, Stop.BOUNDS))


def test_a_passable_wall_gets_a_point():
    problem = Circle(walls=[(1.0, None), (3.0, Stop.RANGE)])
    accept = problem.accept

    def turning_the_wall(point):
        accept(point)
        problem.places[0] = -9.0 if point == 1.0 else problem.places[0]

    problem.accept = turning_the_wall
    assert walk(problem, 100) is Stop.RANGE
    assert 1.0 in problem.path


def test_the_budget_counts_points():
    assert walk(problem := Circle(), 7) is Stop.TOO_LONG
    assert problem.count == 7


@pytest.mark.parametrize(
    ("end", "reason", "stop"),
    [
        (3.0, Stop.STALLED, Stop.STALLED),
        (3.0, Stop.UNDEFINED, Stop.UNDEFINED),
        (2.0005, Stop.UNDEFINED, Stop.RANGE),
        (2.0005, Stop.PERIOD, Stop.PERIOD),
    ],
)
def test_an_obstacle_is_approached_and_named(end, reason, stop):
    problem = Circle(walls=[(end, Stop.RANGE)], fails=lambda a, b: b > 2, reason=reason)
    assert walk(problem, 1000) is stop
    assert 2 - 1e-5 < problem.last <= 2


def test_a_problem_that_is_stuck_is_not_asked_again():
    assert walk(problem := Circle(fails=lambda a, b: Stuck), 100) is Stop.STALLED
    assert problem.tries == 1


def test_a_crawl_is_a_stall():
    problem = Circle(fails=lambda a, b: b - a > 2e-5)
    assert walk(problem, 10**5) is Stop.STALLED
    assert problem.tries < 500
