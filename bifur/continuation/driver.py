"""The one loop that follows a curve. It owns the step, the walls, closure, the budget and the stop.

A `Problem` says how to find its next point, and tests the points that it is given.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from bifur.continuation.residuals import Evidence, count_sound
from bifur.kernels.step_control import next_step
from bifur.kernels.stepping import FEWEST_IN_A_LOOP
from bifur.results.stops import Stop

Point = TypeVar("Point")

# Of the longest step: short, since nothing is known yet of how the curve bends.
FIRST_STEP = 0.2
# A try from Python is dear, so a rejected step is cut harder than in the kernel.
_DEAR_SHRINK = 0.4
# So many turns of the loop in a row at a crawl are a stall, though each step succeeds.
_MOST_IDLE_TURNS = 400
# At an end of the range a term often vanishes, and these say no more than that.
_SINGULAR = (Stop.STALLED, Stop.UNDEFINED, Stop.UNBOUNDED)


class Rejected(Exception):
    """The step must be taken again, shorter."""


class Stuck(Rejected):
    """The step failed, and no shorter one would do."""


class StepLimits(NamedTuple):
    """The limits on the steps along a curve, in its own metric.

    shortest  a rejected step is not cut below this
    crawl     steps up to this make no headway
    edge      a walk that is stuck this near an end of the range, on its way there, has reached it
    shrink    the share of a rejected step that is tried next
    slack     how far rounding may carry a point over a wall
    """

    longest: float
    shortest: float
    edge: float
    crawl: float = 0.0
    slack: float = 0.0
    shrink: float = _DEAR_SHRINK


class Problem(ABC, Generic[Point]):
    """One direction of one curve, and the path so far. Any method may raise `Rejected`.

    walls  why the curve stops at each; None for one that it passes
    step   the length to try. A problem that tries another puts that here.
    spent  the work so far, as the problem counts it
    """

    def __init__(self, limits: StepLimits, walls: Sequence[Stop | None]) -> None:
        self.limits, self.walls, self.step = limits, walls, FIRST_STEP * limits.longest
        self.spent = 0.0

    @property
    @abstractmethod
    def count(self) -> int:
        """The points on the path."""

    @property
    @abstractmethod
    def last(self) -> Point:
        """The end of the path."""

    @abstractmethod
    def advance(self, room: int) -> tuple[Point, float]:
        """The next point, and the factor by which the step after it may be longer.

        A compiled problem may first add points that need no decision, fewer than `room`.
        """

    @abstractmethod
    def clearances(self, point: Point) -> Sequence[float]:
        """The distance to each wall; negative outside."""

    @abstractmethod
    def on_wall(self, outside: Point, wall: int) -> Point | None:
        """Where the step to this point meets the wall. None if the path is there already."""

    @abstractmethod
    def start_within(self, point: Point) -> Point | None:
        """The path's first point, if the step to this one passes it."""

    @abstractmethod
    def accept(self, point: Point) -> None:
        """Add it to the path."""

    def ending(self) -> Stop | None:
        """Whether the problem's own tests end the path at its last point."""
        return None

    def heads_for(self, wall: int) -> bool:
        """Whether the path's last tangent does not lead away from this wall."""
        return True

    def retry(self) -> None:
        """Forget what led to a rejected step."""

    @abstractmethod
    def why_stuck(self) -> Stop:
        """What keeps the path from going on."""

    @abstractmethod
    def evidence(self) -> Evidence | None:
        """The path, for the test that it solves the model; None if there is no model."""

    @abstractmethod
    def keep_only(self, count: int) -> None:
        """Forget the later points, and what was found on them."""


def walk(problem: Problem[Point], max_points: int, budget: float = math.inf) -> Stop:
    """Extend the problem's path until it ends, and say why it does."""
    stop, evidence = _extend(problem, max_points, budget), problem.evidence()
    if evidence and (sound := count_sound(evidence)) < problem.count:
        problem.keep_only(max(sound, 1))
        return Stop.UNSOUND
    return stop


def _extend(problem: Problem[Point], max_points: int, budget: float) -> Stop:
    limits, idle = problem.limits, 0
    while (room := max_points - problem.count) > 0:
        if problem.spent > budget:
            return Stop.BUDGET
        try:
            point, step_factor = problem.advance(room)
            if stop := _take(problem, point):
                return stop
            problem.step = next_step(problem.step, step_factor, limits.longest)
        except Rejected as rejection:
            problem.step *= limits.shrink
            if isinstance(rejection, Stuck) or not problem.step >= limits.shortest:
                return _give_up(problem)
            problem.retry()
        idle = idle + 1 if problem.step <= limits.crawl else 0
        if idle > _MOST_IDLE_TURNS:
            return _give_up(problem)
    return Stop.TOO_LONG


def _take(problem: Problem[Point], point: Point) -> Stop | None:
    gaps, slack, stop, met = problem.clearances(point), problem.limits.slack, None, set[int]()
    crossed = [k for k, gap in enumerate(gaps) if gap < -slack]
    while outside := [k for k in crossed if gaps[k] < -slack and k not in met]:
        met.add(wall := _first_crossed(problem, gaps, outside))
        on_wall = problem.on_wall(point, wall)
        gaps = problem.clearances(problem.last if on_wall is None else on_wall)
        # In a corner, the wall that is listed first gives the reason.
        stop = problem.walls[next(k for k in crossed if k == wall or abs(gaps[k]) <= slack)]
        if on_wall is None:
            return stop
        point = on_wall
    may_close = not crossed and problem.count >= FEWEST_IN_A_LOOP
    if may_close and (start := problem.start_within(point)) is not None:
        point, stop = start, Stop.CLOSED
    problem.accept(point)
    return stop or problem.ending()


def _first_crossed(problem: Problem[Point], after: Sequence[float], walls: list[int]) -> int:
    if len(walls) == 1:
        return walls[0]
    before = [max(gap, 0.0) for gap in problem.clearances(problem.last)]
    return min(walls, key=lambda k: before[k] / (before[k] - after[k]))


def _give_up(problem: Problem[Point]) -> Stop:
    reason, gaps = problem.why_stuck(), problem.clearances(problem.last)
    is_at_edge = any(
        stop is Stop.RANGE and gaps[wall] <= problem.limits.edge and problem.heads_for(wall)
        for wall, stop in enumerate(problem.walls)
    )
    return Stop.RANGE if is_at_edge and reason in _SINGULAR else reason


Walked = TypeVar("Walked", bound=Problem)


def walk_both_ways(
    problem_for: Callable[[float], Walked], max_points: int, budget: float = math.inf
) -> tuple[Walked, Walked, tuple[Stop, Stop]]:
    """The problems for the directions -1 and 1 from one start, and why each ended."""
    behind, ahead = problem_for(-1.0), problem_for(1.0)
    last = walk(ahead, max_points, budget)
    return behind, ahead, (last if last is Stop.CLOSED else walk(behind, max_points, budget), last)
