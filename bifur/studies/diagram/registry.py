"""What is known of one diagram. It alone says whether a solution is known, and gives a run the
targets at which it has arrived."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.dynamics import Dynamics
from bifur.continuation.equilibria.at_value import solutions_at
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits.conversion import StoredCycles, on_finer_mesh
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.identity import Identity
from bifur.results.solutions import Solution, renumbered
from bifur.simulation.likeness import SAME_CYCLE, are_same, period_gap, resemblance
from bifur.simulation.segment import Segment
from bifur.simulation.targets import ROUGHLY, Target, box_of, reach_of, solved_target
from bifur.studies.diagram.landmarks import Landmark, landmark_of, landmarks_at, seen_again

# Of the way to any other solution: the greatest reach for a run whose end is counted.
_OF_THE_WAY = 0.2
# Relative: a cycle that differs from a known one by less is solved for again before it counts.
_NEARLY = 0.1


class _Entry(NamedTuple):
    solution: Solution
    landmark: Landmark


class Registry:
    """The solutions on a diagram's branches, and the attractors that runs have added.

    `cycles` may grow while it is in use. `diagram` is given if it is finished, so that what runs
    reach gets the identity of an attractor that its regimes list.
    """

    def __init__(
        self,
        faces: Faces,
        curves: Mapping[str, Curve],
        cycles: Sequence[StoredCycles],
        diagram: DiagramRecord | None = None,
    ) -> None:
        self.faces, self.system, self.curves = faces, faces.system, curves
        self._cycles, self._diagram = cycles, diagram
        self._entries = defaultdict[float, list[_Entry]](list)
        self._equilibria: dict[float, list[Solution]] = {}
        self._solved: dict[tuple[int, float], list[Solution]] = {}
        # Each keeps its two solutions, so that no other object gets their addresses.
        self._resemblances: dict[frozenset[int], tuple[float, Solution, Solution]] = {}
        self._landmarks: dict[tuple[int, float], list[Landmark]] = {}

    def solutions_at(self, value: float) -> list[Solution]:
        """Those on the branches, stable or not: the equilibria, and then the cycles."""
        cycles = (s for k in range(len(self._cycles)) for s in self._cycles_at(k, value))
        return [*self._equilibria_at(value), *cycles]

    def added_at(self, value: float) -> list[Solution]:
        return [entry.solution for entry in self._entries[value]]

    def landmarks_at(self, value: float) -> list[Landmark]:
        """Those on the branches, and then those that were added."""
        if (key := (len(self._cycles), value)) not in self._landmarks:
            self._landmarks[key] = landmarks_at(self.curves, self._cycles, value)
        return self._landmarks[key] + [entry.landmark for entry in self._entries[value]]

    def attracting_at(self, value: float, face: Face) -> list[Landmark]:
        """Those at which a search within this face may stop."""
        return [mark for mark in self.landmarks_at(value) if mark.attracts_within(face)]

    def strict_target(self, solution: Solution) -> Target:
        """The target of one of its own solutions, for runs that are counted by where they end."""
        if solution.approximate and solution.kind != "equilibrium":
            entries = self._entries[solution.value]
            return next(entry.landmark.target for entry in entries if entry.solution is solution)
        target = solved_target(self.system, solution)
        share = self.system.dynamics.counted_reach if solution.period else Dynamics.counted_reach
        for other in self.solutions_at(solution.value):
            gap = (abs(box_of(self.system, other) - target[:2]) / target.reach).max()
            if gap > 0 and not self.are_same(solution, other):
                share = min(share, _OF_THE_WAY * gap)
        return target._replace(reach=share * target.reach)

    def are_same(self, a: Solution, b: Solution) -> bool:
        """Whether two solutions at one value are the same set of states."""
        return are_same(self.system, a, b)

    def is_orbit_of(self, point: SpecialPoint, cycle: Solution) -> bool:
        """Whether a special point has this cycle, as nearly as two branches can agree on it."""
        if not (point.orbit and point.period):
            return False
        return are_same(
            self.system, cycle, dataclasses.replace(cycle, orbit=point.orbit), 10 * SAME_CYCLE
        )

    def successor(self, attractor: Solution, candidates: Iterable[Solution]) -> Solution | None:
        """The one that it has become, among those at a neighbouring value."""
        pairs = ((self._resemblance(attractor, other), other) for other in candidates)
        share, best = max(pairs, key=lambda pair: pair[0], default=(0.0, None))
        return best if share > 0.5 else None

    def _resemblance(self, a: Solution, b: Solution) -> float:
        if (key := frozenset([id(a), id(b)])) not in self._resemblances:
            self._resemblances[key] = resemblance(self.system, a, b), a, b
        return self._resemblances[key][0]

    def on_branch(self, found: Solution, tolerance: float | None = None) -> Solution | None:
        """The solution on a branch that this one is, if there is one. The first orbit of a side
        branch needs a `tolerance` that tells it from the branch that it leaves."""
        value = float(np.clip(found.value, *self.system.span))
        for known in self._candidates(found, value):
            if known.value != value and tolerance is None:  # a stored orbit stands in for it
                is_same = self.successor(found, [known]) is not None
            elif tolerance:
                is_same = are_same(self.system, found, known, tolerance)
            else:
                is_same = self.are_same(found, known) or self._is_poorly_solved(found, known)
            if is_same:
                return known
        return None

    def _is_poorly_solved(self, found: Solution, known: Solution) -> bool:
        """Whether a cycle that is nearly a known one differs only by the error of its mesh. Growth
        within a turn can magnify that far beyond its estimate."""
        if not (found.orbit and self.system.dynamics.collocation.has_mesh_error):
            return False
        is_near = period_gap(found, known) < SAME_CYCLE and are_same(
            self.system, found, known, _NEARLY
        )
        return is_near and self.are_same(on_finer_mesh(self.faces, found), known)

    def in_regime(self, found: Solution) -> Solution | None:
        """The attractor on no branch that this one is, of those that the regime there lists."""
        for listed in self.listed_at(found.value):
            assert self._diagram
            seen = [listed, *(s for s in self._diagram.simulated if s.identity == listed.identity)]
            seen.sort(key=lambda sighting: sighting.value)
            above = sum(sighting.value < found.value for sighting in seen)
            if self.successor(found, seen[max(above - 1, 0) : above + 1]):
                return listed
        return None

    def add(self, found: Solution, face: Face, segment: Segment | None = None) -> Solution:
        """Enter what a run within this face has reached. Returns it as it is known from now on,
        which is the same object each time. `segment` is that of the run's `Fate`."""
        entries = self._entries[found.value]
        for k, (known, mark) in enumerate(entries):
            if self.are_same(found, known):
                if segment and mark.target.is_rough:  # the run did not arrive: it lacks some states
                    entries[k] = _Entry(known, seen_again(mark, segment))
                return known
        listed = self.on_branch(found)
        if listed and listed.stable == found.stable:
            solution, segment = listed, None
        elif listed and found.kind == "equilibrium":  # it attracts, though an eigenvalue is zero
            solution = dataclasses.replace(found, name=listed.name, identity=listed.identity)
        else:
            solution = self._identified(found)
        entries.append(_Entry(solution, landmark_of(face, solution, segment)))
        return solution

    def discard(self, solution: Solution) -> list[_Entry]:
        """Forget what a run has added. Returns what `restore` needs to bring it back."""
        entries = self._entries[solution.value]
        self._entries[solution.value] = [each for each in entries if each.solution is not solution]
        return [each for each in entries if each.solution is solution]

    def restore(self, entries: list[_Entry]) -> None:
        for entry in entries:
            self._entries[entry.solution.value].append(entry)

    def _identified(self, found: Solution) -> Solution:
        """A copy with the number that its regime gives it, or else the first that is free."""
        family, diagram = found.identity.family, self._diagram
        taken = {solution.identity for solution in self.added_at(found.value)}
        listed = self.in_regime(found)
        numbers = itertools.chain([listed.identity.number] if listed else [], itertools.count(1))
        number = next(k for k in numbers if Identity(family, k) not in taken)
        solution = renumbered(dataclasses.replace(found, identity=Identity(family)), number)
        if found.orbit and diagram and not diagram.has_cycles:  # no branch could have had it
            return dataclasses.replace(solution, name=solution.identity.name)
        return solution

    def listed_at(self, value: float) -> list[Solution]:
        """The attractors that rest on simulation, of the regime that holds this value."""
        regimes = (r for r in self._diagram.regimes if value <= r.high) if self._diagram else ()
        return [a for r in itertools.islice(regimes, 1) for a in r.attractors if a.approximate]

    def _candidates(self, found: Solution, value: float) -> Iterator[Solution]:
        """The solutions that it may be."""
        if found.kind == "equilibrium":
            yield from self._equilibria_at(value)
        if not found.period:
            return
        box = box_of(self.system, found)
        face = self.faces.holding(np.flatnonzero(box.any(axis=0)).tolist())
        for k, stored in enumerate(self._cycles):
            steps = stored.steps_across(value) if stored.collocation.face is face else ()
            if any(self._may_hold(stored, step, box, found.period) for step in steps):
                # One that has no orbit is known too roughly to be told from an unstable neighbour.
                yield from (s for s in self._cycles_at(k, value) if s.stable or found.orbit)

    def _may_hold(self, stored: StoredCycles, step: int, box: Floats, period: float) -> bool:
        """Whether a step of a branch is worth solving in: its period is less than halfway to a
        doubling away, and its extremes pass near these."""
        branch, ends = stored.branch, slice(step, step + 2)
        assert branch.minimum and branch.maximum
        if abs(math.log2(stored.orbits[step].times[-1] / period)) >= 0.5:
            return False
        tables = branch.minimum, branch.maximum
        boxes = np.array([[table[x][ends] for x in self.system.names] for table in tables])
        reach = 2 * np.ptp(boxes, axis=2).max(axis=0) + ROUGHLY * reach_of(self.system, *box)
        return bool((abs(boxes.mean(axis=2) - box) <= reach).all())

    def _equilibria_at(self, value: float) -> list[Solution]:
        if value not in self._equilibria:
            self._equilibria[value] = solutions_at(self.curves, value)
        return self._equilibria[value]

    def _cycles_at(self, index: int, value: float) -> list[Solution]:
        if (index, value) not in self._solved:
            self._solved[index, value] = list(self._cycles[index].at(value))
        return self._solved[index, value]
