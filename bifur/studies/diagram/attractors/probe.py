"""From where a search runs at one value of the parameter, and for how long it goes on there."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.system import System
from bifur.kernels.integrator.layout import MOST_TARGETS
from bifur.results.settings import Settings
from bifur.simulation.fate import LONGER, USUAL, Patience
from bifur.simulation.starts import Start, at_rest
from bifur.studies.diagram.attractors.findings import Findings, Sighting
from bifur.studies.diagram.attractors.runner import Runner
from bifur.studies.diagram.attractors.runs import NUDGE, Runs
from bifur.studies.diagram.attractors.structure import Structure
from bifur.studies.diagram.landmarks import Landmark
from bifur.studies.diagram.registry import Registry
from bifur.tolerances import DIFFERENCE

_MOST_FACES = 6
# This nudge breaks any symmetry, which a run would keep though it had become unstable.
BY_A_HAIR = (DIFFERENCE,)


def can_search(system: System, settings: Settings) -> bool:
    return settings.search and system.field.size <= MAX_VARIABLES


def runs_needed(attractors: int, unseen: float) -> int:
    """After so many runs that have shown these attractors, the basins of all others are expected
    to make up this share. That is w(w + 1)/n(n - 1), by Boender and Rinnooy Kan's rule."""
    count = max(attractors, 1)
    return math.ceil(0.5 + math.sqrt(0.25 + count * (count + 1) / unseen))


class Probe:
    """Chooses starts. Its `runner` enters what they lead to into the findings and the registry."""

    def __init__(self, registry: Registry) -> None:
        self.registry, self.system, self.runs = registry, registry.system, Runs(registry.faces)
        self.runner, self._whole = Runner(registry, self.runs), self.runs.whole
        can_cycle = [
            face
            for face in registry.faces.smallest(4 * _MOST_FACES)[0]
            if face.dynamics.least_for_cycles <= len(face.present) < self.system.field.size
        ]
        self._smaller = [face for face in can_cycle if face.walls and face.is_defined][
            -_MOST_FACES:
        ]

    def attracting(self, value: float) -> list[Landmark]:
        return self.registry.attracting_at(value, self._whole)

    def count_at(self, value: float) -> int:
        """How many attractors are known. One that a run has added may be on a branch too."""
        added = (mark.solution for mark in self.attracting(value))
        return sum(s is None or s.approximate or not s.identity.on_branch for s in added)

    def follow(self, findings: Findings, starts: Iterable[Start], face: Face | None = None) -> None:
        """Run from each of these starts, within a face or else among all states."""
        for _ in self._discoveries(findings, list(starts), face or self._whole):
            pass

    def follow_beside(self, findings: Findings, start: Start, nudges: Iterable[float]) -> None:
        self.follow(findings, self.runs.beside(self._whole, start, findings.value, nudges))

    def _discoveries(self, findings: Findings, starts: list[Start], face: Face) -> Iterator[int]:
        """Run from each start. Yields the index of each new sighting, as soon as it is made."""
        value, sifted_with = findings.value, None
        while starts and not findings.is_given_up:
            if sifted_with != (added := len(self.registry.added_at(value))):
                starts, sifted_with = self.runner.unexplained(starts, face, value), added
                continue
            count = len(findings.sightings)
            self.runner.run(findings, starts.pop(0), face)
            if len(findings.sightings) > count:
                yield count

    # Fresh starts

    def explore(self, findings: Findings, unseen: float, most: int) -> None:
        """Run from beside what is unstable; and from fresh starts, until the attractors that none
        has reached are expected to take only the `unseen` share, or `most` have been made."""
        value = findings.value
        starts = self._beside(
            self._whole, self._unstable(value)[: min(most, runs_needed(1, unseen))], value
        )
        if self.system.model.initial:
            starts.append(at_rest(self.runs.hint))
        while not findings.is_given_up:
            needed = runs_needed(self.count_at(value) + findings.new, unseen)
            if (count := min(needed, most) - findings.runs) > 0:
                starts += self.runs.fresh(self._whole, count, value, self._box(value))
                findings.runs += count
            if not starts:
                break
            for first in self._discoveries(findings, starts, self._whole):
                findings.new += 1
                self.explore_relatives(findings, first)
            starts = []

    def explore_faces(self, findings: Findings) -> None:
        """Run a little within each of the larger faces, where some species are absent."""
        value, unstable = findings.value, self._unstable(findings.value)
        for face in self._smaller:
            own = [
                mark for mark in unstable if mark.face is face and not mark.attracts_within(face)
            ]
            starts = [*self._beside(face, own[:1], value), *self.runs.fresh(face, 1, value)]
            self.follow(findings, starts, face)

    def _box(self, value: float) -> Floats | None:
        """The extremes of the known attractors, and of a state of each other solution."""
        rows = [mark.state for mark in self.registry.landmarks_at(value)]
        rows += [side for mark in self.attracting(value) for side in mark.target[:2]]
        return np.array([np.min(rows, axis=0), np.max(rows, axis=0)]) if rows else None

    def _unstable(self, value: float) -> list[Landmark]:
        marks = (mark for mark in self.registry.landmarks_at(value) if mark.unstable)
        return sorted(marks, key=lambda mark: (-len(mark.face.present), mark.period))

    def _beside(self, face: Face, marks: list[Landmark], value: float) -> list[Start]:
        starts = list[Start]()
        for mark in marks:
            nudges = (NUDGE, -NUDGE) if mark.face is face else (NUDGE,)
            starts += self.runs.beside(face, at_rest(mark.state), value, nudges)
        return starts

    # Starts that come from what is known to attract

    @functools.cached_property
    def structure(self) -> Structure:
        return Structure(self.system)

    def explore_relatives(self, findings: Findings, first: int) -> None:
        """Run from the relatives of the sightings from this one on, and of all that those find."""
        while first < len(findings.sightings) < MOST_TARGETS:
            sighting, first = findings.sightings[first], first + 1
            self.follow_relatives(findings, sighting.starts, sighting.entered.orbit is not None)

    def follow_relatives(
        self, findings: Findings, moments: Sequence[Start], is_solved: bool
    ) -> None:
        """Run from the relatives of the attractor on which these starts lie."""

        def nudged(starts: Iterable[Start]) -> Iterator[Start]:
            for start in starts:
                yield from self.runs.beside(self._whole, start, findings.value, BY_A_HAIR)

        images = nudged(self.structure.images(moments[0]))
        # A cycle's image may lie too near it for a run to tell, so that is solved for.
        for image in images if is_solved else ():
            self.runner.run(findings, image, may_arrive=False)
        self.follow(findings, [*images, *nudged(self.structure.out_of_step(moments))])

    def carry(self, findings: Findings, sighting: Sighting, is_trusted: bool) -> None:
        """Run from where an attractor is at another value. If trusted, it is no transient."""
        value, patience = findings.value, USUAL._replace(solves=not sighting.is_dear)
        sighting.leads_to[value] = None
        for start in self.runs.beside(self._whole, sighting.starts[0], value, BY_A_HAIR):
            reached = self.runner.run(findings, start, None, patience, sighting, is_trusted)
            sighting.leads_to[value] = reached

    def wait_longer(self, findings: Findings) -> None:
        """Make a run that did not settle again, for far longer."""
        start, findings.unsettled = findings.unsettled, None
        if start:
            count = len(findings.sightings)
            self.runner.run(findings, start, patience=LONGER)
            self.explore_relatives(findings, count)

    def test_again(self, findings: Findings, sighting: Sighting, patience: Patience) -> None:
        """Replace a sighting by what a longer run from it reaches. It stays if that is nothing."""
        entries = self.registry.discard(sighting.entered)
        findings.sightings.remove(sighting)
        count, in_vain, unsettled = len(findings.sightings), findings.in_vain, findings.unsettled
        self.runner.run(findings, sighting.starts[0], patience=patience, like=sighting)
        for again in findings.sightings[count:]:
            again.leads_to = sighting.leads_to
        if findings.in_vain > in_vain:
            sighting.is_tested, findings.unsettled = True, unsettled
            self.registry.restore(entries)
            findings.sightings.append(sighting)
