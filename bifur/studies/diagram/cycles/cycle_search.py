"""Cycles from every Hopf point, and from the period doublings and branch points that they meet."""

import dataclasses
import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.continuation.orbits.cycle_problem import CycleWalk
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.orbits.starts import Start
from bifur.results.diagram_record import DiagramRecord, Solution, SpecialPoint
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.cycle_remarks import reviewed
from bifur.studies.diagram.cycles.divergence import Surroundings
from bifur.studies.diagram.cycles.known_points import point_at
from bifur.studies.remarks import Remarks

# Near a homoclinic orbit, doublings come without end.
_MAX_SWITCHES = 12
_log = logging.getLogger("bifur")


class CycleSearch:
    """Adds to copies of a diagram's branches and points."""

    def __init__(self, diagram: DiagramRecord, faces: Faces, curves: Mapping[str, Curve]) -> None:
        self.faces, self.system, self.curves = faces, faces.system, curves
        self.settings, self.parameter = diagram.settings, diagram.parameter
        self.branches, self.points = list(diagram.branches), list(diagram.points)
        cycles = (branch for branch in self.branches if branch.kind == "cycle")
        self.stored = [conversion.StoredCycles(faces, branch, self.settings) for branch in cycles]
        self.remarks = Remarks()
        self._pending: deque[tuple[str, Callable[[], Iterable[Start]], int | None]] = deque()
        self._switches = 0

    def _place(self, value: float) -> str:
        return f"{self.parameter} = {value:.8g}"

    def from_hopf_points(self) -> None:
        for index, point in enumerate(self.points):
            if point.kind != "hopf" or any("cycle" in name for name in point.branches[1:]):
                continue
            if sum(value != 0 for value in point.state.values()) > MAX_VARIABLES:
                self.remarks.add(f"Cycles of more than {MAX_VARIABLES} variables are not followed.")
            elif point.l1 is None or math.isnan(point.l1):
                self.remarks.add_failure(
                    f"Several pairs are critical at {point.label}; its cycles are not followed."
                )
            else:
                self._pending.append((point.label, partial(self._hopf_start, point), index))
                self._work()

    def _hopf_start(self, point: SpecialPoint) -> list[Start]:
        u = np.array([*(point.state[x] for x in self.system.names), point.value])
        start = starts.from_hopf(self.faces, u, point.omega or 0.0, self.settings)
        return [start] if start else []

    def from_solution(self, solution: Solution) -> None:
        assert solution.orbit
        problem = conversion.problem_for(self.faces, solution.orbit, self.settings)
        guess = conversion.cycle_from(problem, solution.orbit, solution.value)
        self._pending.append(
            (self._place(solution.value), lambda: [starts.from_guess(problem, guess)], None)
        )
        self._work()

    def _work(self) -> None:
        while self._pending:
            where, make, point = self._pending.popleft()
            source = None if point is None else self.points[point]
            if source and source.kind == "period-doubling" and len(source.branches) > 1:
                continue  # its doubled branch came from the other end
            try:
                for start in make():
                    if len(self.branches) >= self.settings.max_branches:
                        self.remarks.add_failure("The search for cycles stopped at max_branches.")
                    elif not self._is_known(start) and self._has_room_for(start):
                        self._follow(start, point)
            except Unsolved:
                self.remarks.add_failure(f"No cycle could be started from {where}.")

    def _has_room_for(self, start: Start) -> bool:
        self._switches += start.is_doubled
        most = _MAX_SWITCHES * self.settings.effort
        if start.is_doubled and self._switches > most:
            self.remarks.add(f"Only {most} doubled branches were followed; raise effort for more.")
            return False
        return True

    def _is_known(self, start: Start) -> bool:
        new = conversion.solution_of(start.problem, "", start.first)
        tolerance = 1e-4
        if start.origin is not None:  # it must not be mistaken for the branch that it leaves
            tolerance = min(
                tolerance,
                0.01 * start.first.norm(start.first.z - start.origin.on(start.first.widths)[0]),
            )
        same_face = (stored for stored in self.stored if stored.problem.face is start.problem.face)
        return any(
            conversion.is_same_cycle(new, stored.solve(step, new.value), max(tolerance, 1e-5))
            for stored in same_face
            for step in stored.steps_across(new.value)
            if 0.7 < stored.orbits[step].times[-1] / start.first.period < 1.4
        )

    def _walk(self, start: Start, direction: float) -> tuple[CycleWalk, Stop]:
        walk = CycleWalk(
            start, direction, Surroundings(self.curves, self.points, start.problem).lingers
        )
        return walk, walk.run()

    def _follow(self, start: Start, origin: int | None) -> None:
        problem, walks = start.problem, [self._walk(start, 1.0)]
        if start.origin is None and walks[0][1] is not Stop.CLOSED:
            walks.append(self._walk(start, -1.0))
        if start.origin is not None and len(walks[0][0].path) == 1 and walks[0][1] is Stop.RANGE:
            return
        base = conversion.cycle_name(problem)
        repeats = sum(branch.name.startswith(base) for branch in self.branches)
        name = f"{base} ({repeats + 1})" if repeats else base
        for walk, _ in walks:
            self._register_events(start, walk, name)
            self._join(walk, name)
        path, first = walks[0][0].path, walks[-1][1]
        if start.origin is not None:
            path, first = [_as_end(start.origin, start.first), *path], Stop.JOINED
            self._add_to_point(origin, name)
        elif len(walks) == 2:
            path = walks[1][0].path[:0:-1] + path
        branch = conversion.branch_of(problem, name, path, (first, walks[0][1]))
        for walk, stop in walks[::-1]:  # if both ends diverge, the record keeps the last
            branch = reviewed(
                branch, walk, stop, Surroundings(self.curves, self.points, problem), self.remarks
            )
        self.branches.append(branch)
        self.stored.append(conversion.StoredCycles(self.faces, branch, self.settings))
        _log.info("Branch %d: %d cycles", len(self.branches), len(path))

    def _add_to_point(self, index: int | None, name: str) -> None:
        if index is not None and name not in self.points[index].branches:
            point = self.points[index]
            self.points[index] = dataclasses.replace(point, branches=(*point.branches, name))

    def _register_events(self, start: Start, walk: CycleWalk, name: str) -> None:
        for event in walk.watch.events:
            tolerance = 1e-7 if event.can_switch else 1e-4
            known = point_at(self.points, event.kind, start.problem, event.cycle, 1, tolerance)
            if known is not None:
                self._add_to_point(known, name)
                continue
            self.points.append(_point(start.problem, name, event))
            self._plan_switch(start, walk, event)

    def _plan_switch(self, start: Start, walk: CycleWalk, event: CycleEvent) -> None:
        if event.kind == "period-doubling":
            if start.doublings >= self.settings.doublings:
                depth = self.settings.doublings
                self.remarks.add(
                    f"Period doublings are followed to a depth of {depth}; the cycles born at "
                    "deeper ones are left out."
                )
                return
        elif event.kind != "cycle-branch-point" or self._is_on_neutral_family(event.cycle):
            return
        if event.cycle in walk.path:
            beside = walk.path[walk.path.index(event.cycle) - 1]
            where = f"the {event.kind} at {self._place(event.cycle.value)}"
            make = partial(
                starts.from_event if event.can_switch else starts.beyond_turn, start, event, beside
            )
            self._pending.append((where, make, len(self.points) - 1))

    def _is_on_neutral_family(self, cycle: Cycle) -> bool:
        values = (branch.values[-1] for branch in self.branches if Stop.NEUTRAL in branch.ends)
        return any(abs(value - cycle.value) < 1e-6 * cycle.scale[-1] for value in values)

    def _join(self, walk: CycleWalk, name: str) -> None:
        """End on the point that the branch has run into, or else follow the branch met there."""
        problem, last = walk.problem, walk.path[-1]
        if walk.ending not in ("hopf", "halving", "face"):
            return
        kind = {"hopf": "hopf", "halving": "period-doubling", "face": "cycle-branch-point"}[
            walk.ending
        ]
        turns, z = 2 if walk.ending == "halving" else 1, last.z.copy()
        dying = walk.dying() if walk.ending == "face" else []
        index = point_at(self.points, kind, problem, last, turns, 1e-2)
        if index is None:
            self._follow_branch_met(walk, dying)
            return
        point = self.points[index]
        if point.omega:
            u = np.array([point.state[x] for x in self.system.names])
            z = problem.packed(np.tile(u, (*z.shape[1:], 1)), math.tau / point.omega, point.value)
        else:
            z = 0.5 * (z + last.on(last.widths, shift=1 - 1 / turns)[0])
            z[[problem.face.present.index(i) for i in dying]] = -1e3
            z[-1, 0, :2] = math.log(turns * (point.period or 0.0)), point.value
        walk.path.append(_as_end(problem.unsolved(last.widths, z), last))
        self._add_to_point(index, name)

    def _follow_branch_met(self, walk: CycleWalk, dying: list[int]) -> None:
        problem, last = walk.problem, walk.path[-1]
        where = self._place(last.value)
        if walk.ending == "hopf":
            self.remarks.add_failure(
                f"A cycle shrinks to a point near {where}, where no Hopf point is known."
            )
            return
        if dying:
            problem, guess = starts.moved(
                problem, last, self.faces.holding(set(problem.face.present) - {*dying}), {}
            )
        else:
            guess = starts.halved(problem, last)
        self._pending.append((where, lambda: [starts.from_guess(problem, guess)], None))


def _as_end(end: Cycle, beside: Cycle) -> Cycle:
    """A singular orbit takes its neighbour's multipliers, with the one nearest 1 made exact."""
    multipliers = list(beside.multipliers)
    multipliers[int(np.argmin(np.abs(np.array(multipliers) - 1)))] = 1.0
    return dataclasses.replace(end, multipliers=multipliers, is_critical=True)


def _point(problem: Collocation, name: str, event: CycleEvent) -> SpecialPoint:
    solution = conversion.solution_of(problem, name, event.cycle)
    return SpecialPoint(
        kind=event.kind, label="", value=solution.value, state=solution.state, branches=(name,),
        eigenvalues=solution.eigenvalues, residual=event.residual, period=solution.period,
        orbit=solution.orbit,
    )  # fmt: skip
