"""Following one start to its ends. Nothing here changes what the search knows."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from bifur.continuation import driver
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import Verdict
from bifur.continuation.orbits.cycle_events import Events
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.orbits.period_growth import Divergence
from bifur.continuation.orbits.starts import Start
from bifur.results.stops import Stop


class Walk(NamedTuple):
    """One direction of a branch, finished. `events.path` is `steps` with the special orbits."""

    start: Start
    steps: Sequence[Cycle]
    stop: Stop
    verdict: Verdict
    events: Events

    @property
    def is_cut_off(self) -> bool:
        return self.stop.failed or self.stop in (Stop.BUDGET, Stop.UNSTABLE)


def walks_from(
    start: Start, explains: Divergence, open_ends: Sequence[Cycle], is_window: bool, budget: float
) -> list[Walk]:
    """The walk away from its origin; or if it has none, those ahead and behind."""
    problem_for = partial(
        CycleProblem, start, explains, open_ends=open_ends, keeps_near_stable=is_window
    )
    most = start.collocation.settings.max_points
    if start.origin is not None:
        ahead = problem_for(1.0)
        stop = driver.walk(ahead, most, budget)
        is_outside = ahead.count == 1 and stop is Stop.RANGE
        return [] if is_outside else [_finished(ahead, stop)]
    behind, ahead, (first, last) = driver.walk_both_ways(problem_for, most, budget)
    if last is Stop.CLOSED:
        return [_finished(ahead, last)]
    return [_finished(ahead, last), _finished(behind, first)]


def _finished(problem: CycleProblem, stop: Stop) -> Walk:
    start, verdict = problem.start, problem.verdict
    events = Events(start.collocation, problem.path, verdict.tip, start.origin is not None)
    return Walk(start, problem.path, stop, verdict, events)
