"""Cycles from every Hopf point, and from the period doublings and branch points that they meet."""

import contextlib
import dataclasses
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation import driver
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import UNRESOLVED, Meeting
from bifur.continuation.orbits.cycle_events import CycleEvent, Events
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.orbits.starts import Start
from bifur.kernels.orbits.layout import PERIOD_AND_PARAMETER
from bifur.kernels.rates import LOWEST_LOG
from bifur.results.diagram_record import DiagramRecord, Solution, SpecialPoint
from bifur.results.families import numbered
from bifur.results.kinds import PointKind
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.connections.cycle_ends import connections_of
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.cycles.budget import CycleBudget
from bifur.studies.diagram.cycles.cycle_remarks import review_path, reviewed
from bifur.studies.diagram.cycles.divergence import CycleEnd, Surroundings
from bifur.studies.diagram.cycles.known_points import BIRTHS, point_at
from bifur.studies.remarks import Remarks, listed

# A first orbit is told from the branch that it leaves by this share of the step between them; but
# no two solutions of one cycle are sure to agree better than the second.
_OF_THE_FIRST_STEP, _FINEST_MATCH = 0.01, 1e-5
# Of the budget of a main branch.
_FOR_A_WINDOW = 0.1
# In the logarithm: halfway to a doubling. A branch with a less similar period needs no solving.
_LIKE_PERIODS = 0.5 * math.log(2)
# In the scaled parameter, how well each is known: a located crossing, a neutral family, a turn
# that was located by its slope, and the point that a branch stopped short of.
_AT_CROSSING, _ON_FAMILY, _AT_TURN, _AT_END = 1e-7, 1e-6, 1e-4, 1e-2
# Of the fastest rate: a smaller saddle quantity is zero.
_NEUTRAL = 1e-8
_POINTS_MET: dict[Meeting | None, PointKind] = {
    Meeting.HOPF: "hopf",
    Meeting.HALVING: "period-doubling",
    Meeting.FACE: "cycle-branch-point",
}
_MAY_DIVERGE = (Stop.PERIOD, Stop.TOO_SLOW, Stop.STALLED, Stop.BUDGET, Stop.UNSTABLE)
_log = logging.getLogger("bifur")


class _Lead(NamedTuple):
    """Where branches may start: in words, and as the index of a point if there is one.

    instability  the greatest logarithm of the multipliers there, or 0 if none is outside the circle
    is_window    a cycle within chaos, which is followed only while it is nearly stable
    is_invasion  of populations, so that only one branch leaves
    """

    where: str
    starts: Callable[[], Iterable[Start]]
    point: int | None = None
    instability: float = 0.0
    is_side_branch: bool = False
    is_window: bool = False
    is_invasion: bool = False


class CycleSearch:
    """Adds to copies of a diagram's branches and points."""

    def __init__(
        self,
        diagram: DiagramRecord,
        faces: Faces,
        curves: Mapping[str, Curve],
        allowance: Allowance,
    ) -> None:
        self.faces, self.system, self.curves = faces, faces.system, curves
        self.settings, self.parameter = diagram.settings, diagram.parameter
        self.branches, self.points = list(diagram.branches), list(diagram.points)
        cycles = (branch for branch in self.branches if branch.kind == "cycle")
        self.stored = [conversion.StoredCycles(faces, branch, self.settings) for branch in cycles]
        self._families = Counter(
            conversion.cycle_name(each.collocation, each.branch.turns) for each in self.stored
        )
        self.remarks = Remarks()
        self.connections = Connections(self.system, curves, self.points, self.settings)
        self.strays: list[Floats] = []  # near equilibria that the diagram lacks
        self._pending: list[_Lead] = []
        self._loose_ends: list[tuple[Collocation, Cycle]] = []
        self._failed: list[tuple[_Lead, int]] = []  # and how many branches its point had
        self._unresolved: list[float] = []
        self.budget = CycleBudget(self.settings, self.system.field.size, allowance)

    def _place(self, value: float) -> str:
        return f"{self.parameter} = {value:.8g}"

    def _has_cycles(self, point: SpecialPoint) -> bool:
        return any(stored.branch.name in point.branches for stored in self.stored)

    def from_equilibrium_points(self) -> None:
        for index, point in enumerate(self.points):
            if point.orbit or self._has_cycles(point):
                continue
            if self._has_driven_cycles(point):
                self._pending.append(_Lead(point.label, partial(self._driven_starts, point), index))
                self._work()
            if point.kind != "hopf":
                continue
            if sum(value != 0 for value in point.state.values()) > MAX_VARIABLES:
                self.remarks.add(f"Cycles of more than {MAX_VARIABLES} variables are not followed.")
            elif point.l1 is None or math.isnan(point.l1):
                self.remarks.add_failure(
                    f"Several pairs are critical at {point.label}; its cycles are not followed."
                )
            else:
                self._pending.append(_Lead(point.label, partial(self._hopf_start, point), index))
                self._work()

    def _has_driven_cycles(self, point: SpecialPoint) -> bool:
        """Under a forcing, the branch that crosses an equilibrium is seldom constant."""
        is_lone = self.system.forcing and len(point.branches) < 2 and not point.sotomayor
        return point.kind == "period-doubling" or bool(is_lone and point.kind in BIRTHS)

    def _driven_starts(self, point: SpecialPoint) -> Iterable[Start]:
        u, turns = self.system.point(point.state, point.value), BIRTHS[point.kind]
        return starts.from_equilibrium(self.faces, u, turns, self.settings)

    def from_frozen_roots(self, roots: Sequence[tuple[Face, Floats]]) -> None:
        """Each may lie near a response to the forcing, whether that is stable or not."""
        for face, u in roots:
            own = (each for each in self.stored if each.collocation.face is face)
            known = sum(len(each.steps_across(u[-1])) for each in own if each.branch.turns == 1)
            if known < sum(other is face and v[-1] == u[-1] for other, v in roots):
                with contextlib.suppress(Unsolved):
                    start = starts.from_frozen_root(face, u, self.settings)
                    self._pending.append(_Lead(self._place(u[-1]), partial(list, [start])))
                    self._work()

    def _hopf_start(self, point: SpecialPoint) -> list[Start]:
        u = self.system.point(point.state, point.value)
        try:
            start = starts.from_hopf(self.faces, u, point.omega or 0.0, self.settings)
        except Unsolved:
            if not starts.is_beside_takens(self.system, u, point.omega or 0.0):
                raise
            self.remarks.add(
                f"{point.label} is so near a Bogdanov-Takens point that its cycles are too small "
                "to follow."
            )
            return []
        return [start] if start else []

    def from_homoclinic_points(self) -> None:
        """Those that no branch has led to."""
        for point in list(self.points):
            # At a neutral saddle the cycles are neutral too, and their family has its own remark.
            has_cycles = abs(point.saddle_quantity or 0.0) > _NEUTRAL * abs(point.eigenvalues).max()
            if has_cycles and point.orbit and not self._has_cycles(point):
                collocation = conversion.collocation_for(self.faces, point.orbit, self.settings)
                guess = conversion.cycle_from(collocation, point.orbit, point.value)
                start = partial(_starts_beside_loop, collocation, guess)
                self._pending.append(_Lead(self._place(point.value), start))
                self._work()

    def from_solution(self, solution: Solution, is_window: bool = False) -> bool:
        """False if that adds no branch."""
        count = len(self.branches)
        assert solution.orbit
        collocation = conversion.collocation_for(self.faces, solution.orbit, self.settings)
        guess = conversion.cycle_from(collocation, solution.orbit, solution.value)
        self._pending.append(
            _Lead(
                self._place(solution.value),
                lambda: [starts.from_guess(collocation, guess)],
                is_window=is_window,
            )
        )
        self._work()
        return len(self.branches) > count

    def _work(self) -> None:
        """The leads that are nearest to being stable come first, while the budget lasts."""
        while self._pending:
            lead = min(self._pending, key=lambda lead: lead.instability)
            self._pending.remove(lead)
            self._take(lead)

    def _take(self, lead: _Lead) -> None:
        source = None if lead.point is None else self.points[lead.point]
        is_single = lead.is_invasion or (source and source.kind == "period-doubling")
        if source and is_single and len(source.branches) > 1:
            return  # its branch came from the other end
        if source and not self.budget.share(lead.is_side_branch):
            self.budget.left_out.append(source.value)
            return
        try:
            for start in lead.starts():
                if len(self.branches) >= self.settings.max_branches:
                    self.remarks.add_failure("The search for cycles stopped at max_branches.")
                elif not self._is_known(start):
                    self._follow(start, lead)
        except Unsolved:
            # A cycle that a run has reached is listed anyway, as one that rests on simulation.
            if source or not self.settings.search:
                self._failed.append((lead, len(source.branches) if source else 0))

    def finish(self) -> None:
        for lead, count in self._failed:
            if lead.point is None or len(self.points[lead.point].branches) == count:
                self.remarks.add_failure(f"No cycle could be started from {lead.where}.")
        self.budget.remark(self.parameter, self.remarks)
        self.connections.remark(self.remarks)
        if self._unresolved:
            self.remarks.add(
                f"The cycles that branch off near {self.parameter} = "
                f"{listed(list(dict.fromkeys(f'{value:.6g}' for value in self._unresolved)))} are "
                "left out, because the parameter hardly moves along the branch there."
            )

    def _is_known(self, start: Start) -> bool:
        new = conversion.solution_of(start.collocation, "", start.first)
        tolerance, value = conversion.MUCH_THE_SAME, float(np.clip(new.value, *self.system.span))
        if start.origin is not None:
            step = start.first.distance_to(start.origin)
            tolerance = min(conversion.SAME_CYCLE, _OF_THE_FIRST_STEP * step)
        same_face = (
            stored for stored in self.stored if stored.collocation.face is start.collocation.face
        )
        return any(
            conversion.is_same_cycle(new, stored.solve(k, value), max(tolerance, _FINEST_MATCH))
            for stored in same_face
            for k in stored.steps_across(value)
            if abs(math.log(stored.orbits[k].times[-1] / start.first.period)) < _LIKE_PERIODS
        )

    def _walks(self, start: Start, lead: _Lead) -> list[tuple[CycleProblem, Stop]]:
        """Away from its origin; or if it has none, ahead and then behind."""
        explains = Surroundings(self.curves, self.points, start.collocation).explain
        budget = self.budget.share(lead.is_side_branch) * (_FOR_A_WINDOW if lead.is_window else 1)
        own, most = start.collocation, self.settings.max_points

        def problem_for(direction: float) -> CycleProblem:
            problem = CycleProblem(start, explains, direction)
            problem.endings.loose_ends = [
                end
                for other, end in self._loose_ends
                if other.face is own.face and (other.signs == own.signs).all()
            ]
            problem.endings.keeps_near_stable = lead.is_window
            return problem

        if start.origin is not None:
            return [(ahead := problem_for(1.0), driver.walk(ahead, most, budget))]
        behind, ahead, (first, last) = driver.walk_both_ways(problem_for, most, budget)
        return [(ahead, last)] if last is Stop.CLOSED else [(ahead, last), (behind, first)]

    def _follow(self, start: Start, lead: _Lead) -> None:
        collocation, before = start.collocation, start.collocation.spent
        walks = self._walks(start, lead)
        if start.origin is not None and len(walks[0][0].path) == 1 and walks[0][1] is Stop.RANGE:
            return
        name, doubtful = (
            numbered(
                conversion.cycle_name(collocation, collocation.turns(start.first)), self._families
            ),
            [],
        )
        ends = [self._end_of(walk, stop, name) for walk, stop in walks]
        for walk, stop in walks:
            self._loose_ends += [(collocation, walk.last)] * (
                stop.failed or stop in (Stop.BUDGET, Stop.UNSTABLE)
            )
            doubtful += self._register_events(start, walk, name)
            self._join(walk, name)
        self.budget.spend(collocation.spent - before, lead.is_side_branch)
        path, first = walks[0][0].path, ends[-1].stop
        if start.origin is not None:
            path, first = [_as_end(start.origin, start.first), *path], Stop.JOINED
            self._add_to_point(lead.point, name)
        elif len(walks) == 2:
            path = walks[1][0].path[:0:-1] + path
        review_path(name, self.parameter, path, doubtful, self.remarks)
        branch = conversion.branch_of(collocation, name, path, (first, ends[0].stop))
        for (walk, _), end in zip(walks[::-1], ends[::-1], strict=True):
            # If both ends diverge, the record keeps the last.
            branch = reviewed(branch, walk, end, self.remarks)
        if any(len(b) > 1 and collocation.feels_other_period(b) for b in collocation.absent_blocks):
            self.remarks.add(
                f"The forcing acts on the invaders of {name!r}, but not on that cycle. Its "
                "stability against them rests on averaged rates, and is only approximate."
            )
        self.branches.append(branch)
        self.stored.append(conversion.StoredCycles(self.faces, branch, self.settings))
        _log.info("Branch %d: %d cycles", len(self.branches), len(path))

    def _end_of(self, walk: CycleProblem, stop: Stop, name: str) -> CycleEnd:
        """Lists the connection or marks the saddle-node that the cycles are heading for."""
        if stop not in _MAY_DIVERGE or walk.collocation.dynamics.is_driven:
            return CycleEnd(stop)
        collocation, has_settled = walk.collocation, stop is Stop.PERIOD
        waypoints = Surroundings(self.curves, self.points, collocation).approached(walk.path)
        if not collocation.dynamics.is_ordinary:  # no connection is solved for
            return CycleEnd(stop, waypoints)
        saddles = [each.saddle for each in waypoints if each.fold is None]
        found = connections_of(self.connections, collocation, walk.last, saddles, has_settled)
        indices = [self.connections.index_of(point) for point in found]
        if has_settled and not found:
            indices = [each.fold for each in waypoints if each.fold is not None]
        for index in indices:
            if self.points[index].kind == "saddle-node":
                self.connections.mark_on_cycle(index)
            elif found:
                self._add_to_point(index, name)
        if not indices:
            return CycleEnd(stop, waypoints)
        # A walk that was cut off may still have folds or doublings ahead.
        stop = stop if stop in (Stop.BUDGET, Stop.UNSTABLE) else Stop.PERIOD
        return CycleEnd(stop, waypoints, self.points[indices[0]].value)

    def _add_to_point(self, index: int | None, name: str) -> None:
        if index is not None and name not in self.points[index].branches:
            point = self.points[index]
            self.points[index] = dataclasses.replace(point, branches=(*point.branches, name))

    def _register_events(self, start: Start, walk: CycleProblem, name: str) -> list[Cycle]:
        """Returns the orbits near which a point is in doubt."""
        events = Events(walk.collocation, walk.path, walk.endings.tip, start.origin is not None)
        walk.path[:] = events.path
        for event in events.found:
            tolerance = _AT_CROSSING if event.can_switch else _AT_TURN
            known = point_at(self.points, event.kind, start.collocation, event.cycle, 1, tolerance)
            if known is not None:
                self._add_to_point(known, name)
                continue
            self.points.append(_point(start.collocation, name, event))
            # A map's cycles are cheap enough to follow a window's doublings too.
            if not walk.endings.keeps_near_stable or self.system.dynamics.is_discrete:
                self._plan_switch(start, walk, event)
        return events.doubtful

    def _plan_switch(self, start: Start, walk: CycleProblem, event: CycleEvent) -> None:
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
        face = walk.collocation.face
        if face.widened(event.invaders).dynamics is not face.dynamics:
            return  # the invader feels the forcing, so what branches off is a torus
        if event.cycle in walk.path:
            index = walk.path.index(event.cycle)
            beside = walk.path[index - 1]
            is_still = walk.endings.stands_still_at(index) or self._is_at_connection(event.cycle)
            if is_still and not event.invaders:
                self._unresolved.append(event.cycle.value)
                return
            where = f"the {event.kind} at {self._place(event.cycle.value)}"
            make = partial(
                starts.from_event if event.can_switch else starts.beyond_turn, start, event, beside
            )
            instability = max(0.0, *event.cycle.logs) // 1
            self._pending.append(
                _Lead(
                    where,
                    make,
                    len(self.points) - 1,
                    instability,
                    True,
                    walk.endings.keeps_near_stable,
                    bool(event.invaders) and not self.system.signed[event.invaders].any(),
                )
            )

    def _is_at_connection(self, cycle: Cycle) -> bool:
        values = (point.value for point in self.points if point.saddles)
        return any(self.connections.gap(value, cycle.value) < UNRESOLVED for value in values)

    def _is_on_neutral_family(self, cycle: Cycle) -> bool:
        values = (branch.values[-1] for branch in self.branches if Stop.NEUTRAL in branch.ends)
        return any(abs(value - cycle.value) < _ON_FAMILY * cycle.scale[-1] for value in values)

    def _join(self, walk: CycleProblem, name: str) -> None:
        """End on the point that the branch has run into, or else follow the branch met there."""
        collocation, last = walk.collocation, walk.path[-1]
        if walk.endings.meeting is Meeting.LOOSE_END:
            walk.path[-1] = walk.endings.loose_ends[0]
        if (meeting := walk.endings.meeting) not in _POINTS_MET:
            return
        kind, turns, z = _POINTS_MET[meeting], 2 if meeting is Meeting.HALVING else 1, last.z.copy()
        dying = walk.endings.dying() if meeting is Meeting.FACE else []
        find = partial(point_at, self.points, kind, collocation, last, turns, _AT_END, may_end=True)
        if (index := find()) is None:
            self._follow_branch_met(walk, dying)
            if (index := find()) is None:
                return
        point = self.points[index]
        if not point.orbit:
            period = math.tau / (point.omega or 1.0)
            if collocation.dynamics.is_driven:
                base = self.system.base_period
                period = last.period * base(point.value) / base(last.value)
            states = np.tile(self.system.point(point.state, point.value), (*z.shape[1:], 1))
            z = collocation.packed(states, period, point.value)
        else:
            z = 0.5 * (z + last.on(last.widths, shift=1 - 1 / turns)[0])
            z[[collocation.face.present.index(i) for i in dying]] = LOWEST_LOG
            z[PERIOD_AND_PARAMETER] = math.log(turns * (point.period or 0.0)), point.value
        walk.path.append(_as_end(collocation.unsolved(last.widths, z), last))
        self._add_to_point(index, name)

    def _follow_branch_met(self, walk: CycleProblem, dying: list[int]) -> None:
        collocation, last = walk.collocation, walk.path[-1]
        where = self._place(last.value)
        left = self.faces.holding(set(collocation.face.present) - {*dying})
        if (
            walk.endings.meeting is Meeting.HOPF
            or left.dynamics is not collocation.dynamics
            or not left.present
        ):
            self.strays.append(collocation.points(last.z[:-1, 0] @ last.widths, last.value))
            kind = "bifurcation" if collocation.dynamics.is_driven else "Hopf point"
            self.remarks.add_failure(
                f"A cycle shrinks to a point near {where}, where no {kind} is known."
            )
            return
        if dying:
            collocation, guess = starts.moved(collocation, last, left, {})
        else:
            guess = starts.halved(collocation, last)
        # At once, so that this branch can end on the point that that one has.
        start = partial(starts.from_guess, collocation, guess)
        self._take(_Lead(where, lambda: [start()], is_window=walk.endings.keeps_near_stable))


def _starts_beside_loop(collocation: Collocation, guess: Cycle) -> list[Start]:
    return [starts.beside_loop(collocation, guess)]


def _as_end(end: Cycle, beside: Cycle) -> Cycle:
    """A singular orbit takes its neighbour's multipliers, with the one nearest 1 made exact."""
    logs, angles = list(beside.logs), list(beside.angles)
    slot = int(np.argmin(np.abs(np.array(beside.multipliers) - 1)))
    logs[slot] = angles[slot] = 0.0
    return dataclasses.replace(
        end, logs=logs, angles=angles, doubts=beside.doubts, is_critical=True
    )


def _point(collocation: Collocation, name: str, event: CycleEvent) -> SpecialPoint:
    solution = conversion.solution_of(collocation, name, event.cycle)
    return SpecialPoint(
        kind=event.kind, label="", value=solution.value, state=solution.state, branches=(name,),
        eigenvalues=solution.eigenvalues, residual=event.residual, period=solution.period,
        orbit=solution.orbit,
    )  # fmt: skip
