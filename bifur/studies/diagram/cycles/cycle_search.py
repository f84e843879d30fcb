"""Cycles from every Hopf point, and from the period doublings and branch points that they meet."""

import contextlib
import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import ERROR_MARGIN, Cycle
from bifur.continuation.orbits.cycle_endings import SHORT_OF_THE_END, Meeting
from bifur.continuation.orbits.starts import Start
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.identity import Identity
from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.cycles import branch_ends
from bifur.studies.diagram.cycles.budget import CycleBudget
from bifur.studies.diagram.cycles.candidates import Candidate, Candidates, place_of
from bifur.studies.diagram.cycles.cycle_remarks import review_forcing, review_path, reviewed
from bifur.studies.diagram.cycles.divergence import Surroundings
from bifur.studies.diagram.cycles.known_points import add_branch_to, add_event
from bifur.studies.diagram.cycles.walks import Walk, walks_from
from bifur.studies.diagram.registry import Registry
from bifur.studies.remarks import Remarks

# A first orbit is told from the branch that it leaves by this share of the step between them.
_OF_THE_FIRST_STEP = 0.01
# Of a window, no side branch is followed from where another multiplier's logarithm is above this.
_CLEARLY_UNSTABLE = 0.01
_log = logging.getLogger("bifur")


class CycleSearch:
    """Takes the candidates in turn, and adds their walks to copies of the branches and points."""

    def __init__(
        self,
        diagram: DiagramRecord,
        faces: Faces,
        curves: Mapping[str, Curve],
        allowance: Allowance,
    ) -> None:
        self.faces, self.system, self.curves = faces, faces.system, curves
        self.settings = diagram.settings
        self.branches, self.points = list(diagram.branches), list(diagram.points)
        cycles = (branch for branch in self.branches if branch.kind == "cycle")
        self.stored = [conversion.StoredCycles(faces, branch, self.settings) for branch in cycles]
        self.registry = Registry(faces, curves, self.stored)
        self._counts = Counter(each.branch.identity.family for each in self.stored)
        self.remarks = Remarks()
        self.connections = Connections(self.system, curves, self.points, self.settings)
        self.budget = CycleBudget(self.settings, self.system.field.size, allowance)
        self.strays: list[Floats] = []  # near equilibria that the diagram lacks
        self._candidates = Candidates(faces, self.settings, self.remarks)
        self._pending: list[Candidate] = []
        self._failed: list[tuple[Candidate, int]] = []  # and how many branches its point had
        self._open_ends: list[tuple[Collocation, Cycle]] = []  # where walks were cut off

    def from_equilibrium_points(self) -> None:
        """Follow the cycles that are born on the branches of equilibria."""
        for index, point in enumerate(self.points):
            # A branch that has ended on a repeated pair is only one of those that leave it.
            is_repeated = point.l1 is not None and math.isnan(point.l1)
            if not point.orbit and (is_repeated or not self._has_cycles(point)):
                self._explore(self._candidates.at_equilibrium(point, index))

    def from_frozen_roots(self, roots: Sequence[tuple[Face, Floats]]) -> None:
        """Follow the response to the forcing that may lie near each, stable or not."""
        for face, u in roots:
            own = (each for each in self.stored if each.collocation.face is face)
            known = sum(len(each.steps_across(u[-1])) for each in own if each.branch.turns == 1)
            if known < sum(other is face and v[-1] == u[-1] for other, v in roots):
                with contextlib.suppress(Unsolved):
                    start = starts.from_frozen_root(face, u, self.settings)
                    self._explore(Candidate(place_of(self.system, u[-1]), partial(list, [start])))

    def from_homoclinic_points(self) -> None:
        """Follow the cycles beside each homoclinic orbit that no branch has led to."""
        for point in list(self.points):
            if not self._has_cycles(point):
                self._explore(self._candidates.beside_loop(point))

    def from_solution(self, solution: Solution, is_window: bool = False) -> bool:
        """Follow the branch through this cycle. False if that adds none."""
        count = len(self.branches)
        self._explore(self._candidates.through(solution, is_window))
        return len(self.branches) > count

    def finish(self) -> None:
        """Remark on what was left out."""
        for candidate, count in self._failed:
            if candidate.point is None or len(self.points[candidate.point].branches) == count:
                # If what branches off a cycle attracts, the search finds it.
                is_covered = candidate.is_side_branch and self.settings.search
                note = self.remarks.add if is_covered else self.remarks.add_failure
                note(f"No cycle could be started from {candidate.where}.")
        self.budget.remark(self.system.free, self.remarks)
        self.connections.remark(self.remarks)
        self._candidates.remark()

    def _has_cycles(self, point: SpecialPoint) -> bool:
        return any(stored.branch.name in point.branches for stored in self.stored)

    def _explore(self, first: Candidate | None) -> None:
        """Take it, and all that it leads to. The most stable come first, while the budget lasts."""
        if first:
            self._take(first)
        while self._pending:
            candidate = min(self._pending, key=lambda each: each.instability)
            self._pending.remove(candidate)
            self._take(candidate)

    def _take(self, candidate: Candidate) -> None:
        source = None if candidate.point is None else self.points[candidate.point]
        if source and candidate.is_single and len(source.branches) > 1:
            return  # its branch came from the other end
        if source and not self.budget.share(candidate.is_side_branch):
            self.budget.leave_out(source.value)
            return
        try:
            for start in candidate.starts():
                if len(self.branches) >= self.settings.max_branches:
                    self.remarks.add_failure("The search for cycles stopped at max_branches.")
                elif not self._is_known(start):
                    self._follow(start, candidate)
        except Unsolved:
            # A cycle that a run has reached is listed anyway, as one that rests on simulation.
            if source or not self.settings.search:
                self._failed.append((candidate, len(source.branches) if source else 0))

    def _is_known(self, start: Start) -> bool:
        tolerance = None
        if start.origin is not None:
            # No two solutions of one cycle are sure to agree better than their errors.
            step = min(start.first.distance_to(start.origin), SHORT_OF_THE_END)
            tolerance = max(_OF_THE_FIRST_STEP * step, ERROR_MARGIN * self.settings.cycle_tolerance)
        found = conversion.solution_of(start.collocation, start.first)
        return self.registry.on_branch(found, tolerance) is not None

    def _follow(self, start: Start, candidate: Candidate) -> None:
        collocation, before = start.collocation, start.collocation.spent
        open_ends = [
            end
            for other, end in self._open_ends
            if other.face is collocation.face and (other.signs == collocation.signs).all()
        ]
        explains = Surroundings(self.curves, self.points, collocation).explain
        budget = self.budget.share(candidate.is_side_branch, candidate.is_window)
        if walks := walks_from(start, explains, open_ends, candidate.is_window, budget):
            self._add_branch(walks, candidate)
            self.budget.spend(collocation.spent - before, candidate.is_side_branch)

    def _add_branch(self, walks: list[Walk], candidate: Candidate) -> None:
        start = walks[0].start
        collocation = start.collocation
        family = conversion.family_of_cycles(collocation, collocation.turns(start.first))
        self._counts[family] += 1
        identity = Identity(family, self._counts[family], on_branch=True)
        name = identity.name
        ends = [branch_ends.listed_end(walk, name, self.connections) for walk in walks]
        paths = []
        for walk in walks:
            if walk.is_cut_off:
                self._open_ends.append((collocation, walk.steps[-1]))
            self._add_events(walk, name, candidate.is_window)
            paths.append(self._joined_path(walk, name, candidate.is_window))
        path, first = paths[0], ends[-1].stop
        if start.origin is not None:
            path, first = [branch_ends.as_end(start.origin, start.first), *path], Stop.JOINED
            if candidate.point is not None:
                add_branch_to(self.points, candidate.point, name)
        elif len(paths) == 2:
            path = paths[1][:0:-1] + path
        untrusted = [cycle for walk in walks for cycle in walk.events.untrusted]
        review_path(name, self.system.free, path, untrusted, self.remarks)
        branch = conversion.branch_of(collocation, identity, path, (first, ends[0].stop))
        for walk, end in zip(walks[::-1], ends[::-1], strict=True):
            # If both ends diverge, the record keeps the last.
            branch = reviewed(branch, walk, end, self.remarks)
        review_forcing(name, collocation, self.remarks)
        self.branches.append(branch)
        self.stored.append(conversion.StoredCycles(self.faces, branch, self.settings))
        _log.info("Branch %d: %d cycles", len(self.branches), len(path))

    def _add_events(self, walk: Walk, name: str, is_window: bool) -> None:
        """List the walk's special orbits, and queue the branches that leave the new ones."""
        # Cycles that need no mesh are cheap enough to follow a window's doublings too.
        may_switch = not (is_window and walk.start.collocation.has_mesh_error)
        for event in walk.events.found:
            index = add_event(self.points, walk.start.collocation, event, name, self.registry)
            is_astray = is_window and max(event.cycle.logs) > _CLEARLY_UNSTABLE
            if index is not None and may_switch and not is_astray:
                side = self._candidates.side_branches(walk, event, self.connections, self.branches)
                if side:
                    self._pending.append(side._replace(point=index, is_window=is_window))

    def _joined_path(self, walk: Walk, name: str, is_window: bool) -> list[Cycle]:
        """The walk's orbits, up to the open end or the point that it has met."""
        path = walk.events.path
        if walk.verdict.open_end:
            return [*path[:-1], walk.verdict.open_end]
        if walk.verdict.meeting not in branch_ends.POINTS_MET:
            return path
        if (index := branch_ends.point_met(walk, self.points)) is None:
            if corner := branch_ends.corner_met(walk, self.curves):
                return [*path, corner]
            self._follow_branch_met(walk, is_window)
            if (index := branch_ends.point_met(walk, self.points)) is None:
                return path
        add_branch_to(self.points, index, name)
        return [*path, branch_ends.orbit_at(self.points[index], walk)]

    def _follow_branch_met(self, walk: Walk, is_window: bool) -> None:
        """Follow it at once, so that the walk can end on a point that it has."""
        collocation, last, dying = walk.start.collocation, walk.events.path[-1], walk.verdict.dying
        where = place_of(self.system, last.value)
        left = self.faces.holding(set(collocation.face.present) - {*dying})
        if (
            walk.verdict.meeting is Meeting.HOPF
            or left.dynamics is not collocation.dynamics
            or not left.present
        ):
            self.strays.append(collocation.points(last.z[:-1, 0] @ last.widths, last.value))
            self.remarks.add_failure(
                f"A cycle shrinks to a point near {where}, where no bifurcation is known."
            )
            return
        if dying:
            collocation, guess = starts.moved(collocation, last, left, {})
        else:
            guess = starts.halved(collocation, last)
        start = partial(starts.from_guess, collocation, guess)
        self._take(Candidate(where, lambda: [start()], is_window=is_window))
