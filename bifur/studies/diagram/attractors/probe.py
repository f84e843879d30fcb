"""Runs at one value of the parameter, and what they reach that was not known."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.system import System
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.simulation.fate import Patience, fate_of
from bifur.simulation.integration import FOREVER
from bifur.simulation.outcomes import KNOWN, Fate, Outcome
from bifur.simulation.segment import Segment
from bifur.simulation.targets import WINDOW_STEPS
from bifur.studies.diagram.attractors.runs import NUDGE, Runs
from bifur.studies.diagram.landmarks import Landmark
from bifur.studies.diagram.registry import Registry

_MOST_FACES = 6
# After so many long runs at one value that found nothing, the other starts are dropped.
MOST_IN_VAIN = 3


def can_search(system: System, settings: Settings) -> bool:
    return settings.search and system.field.size <= MAX_VARIABLES


class Sighting(NamedTuple):
    """An attractor that the diagram's branches lack, and a start that leads to it."""

    attractor: Solution
    start: Floats
    segment: Segment | None = None  # as in the run's `Fate`


@dataclasses.dataclass
class Findings:
    """What the runs at one value have shown. `outcomes` are of those that reached no attractor."""

    value: float
    sightings: list[Sighting] = dataclasses.field(default_factory=list)
    outcomes: set[Outcome] = dataclasses.field(default_factory=set)
    in_vain: int = 0

    @property
    def approximate(self) -> list[Sighting]:
        return [each for each in self.sightings if each.attractor.approximate]


class Probe:
    """Follows runs, and enters what they reach into the registry."""

    def __init__(self, registry: Registry) -> None:
        self.registry, self.system, self.runs = registry, registry.system, Runs(registry.faces)
        self.long_runs = 0
        can_cycle = [
            face
            for face in registry.faces.smallest(4 * _MOST_FACES)[0]
            if face.dynamics.least_for_cycles <= len(face.present) < self.system.field.size
        ]
        self._smaller = [face for face in can_cycle if face.walls and face.is_defined][
            -_MOST_FACES:
        ]

    def explore(self, findings: Findings, count: int, patience: Patience) -> None:
        """Run from `count` spread states, new at each call, and from beside what is unstable."""
        whole, value = self.runs.whole, findings.value
        unstable = self._unstable(value)[: count + 1 if count > 1 else 1]
        starts = [
            *self._beside(whole, unstable, value),
            *self.runs.spread_states(whole, count, value),
        ]
        if self.system.model.initial:
            starts.append(self.runs.hint)
        self.follow(findings, starts, patience)

    def explore_faces(self, findings: Findings, patience: Patience) -> None:
        """Run a little within each of the larger faces, where some species are absent."""
        value = findings.value
        for face in self._smaller:
            own = [
                m for m in self._unstable(value) if m.face is face and not m.attracts_within(face)
            ]
            starts = [*self._beside(face, own[:1], value), *self.runs.spread_states(face, 1, value)]
            self.follow(findings, starts, patience, face)

    def _unstable(self, value: float) -> list[Landmark]:
        marks = (mark for mark in self.registry.landmarks_at(value) if mark.unstable)
        return sorted(marks, key=lambda mark: (-len(mark.face.present), mark.period))

    def _beside(self, face: Face, marks: list[Landmark], value: float) -> list[Floats]:
        return [x for m in marks for x in self.runs.beside(face, m.state, value, m.face is face)]

    def follow(
        self, findings: Findings, starts: Iterable[Floats], patience: Patience,
        face: Face | None = None,
    ) -> None:  # fmt: skip
        """Run from each of these starts, within a face or else among all states."""
        face, watching = face or self.runs.whole, None
        for x in starts:
            if findings.in_vain >= MOST_IN_VAIN:
                break
            integrator, u = self.runs.integrator_for(face, x), np.append(x, findings.value)
            if integrator is not watching:
                integrator.watch_for(self.registry.targets_at(findings.value, face))
                watching = integrator
            integrator.start(u)
            if not integrator.arrives(FOREVER * integrator.time_scale, WINDOW_STEPS):
                integrator.start(u)  # that left no record, and tested no wall
                self._record(findings, face, x, fate_of(integrator, face, patience))
                self.long_runs, watching = self.long_runs + 1, None

    def _record(self, findings: Findings, face: Face, start: Floats, fate: Fate) -> None:
        found, is_whole = fate.attractor, face is self.runs.whole
        if found is None:
            if fate.outcome in ("not settled", "neutral", "blow-up"):
                findings.in_vain += 1
            if is_whole and fate is not KNOWN:
                findings.outcomes.add(fate.outcome)
        elif found.approximate and not is_whole:
            return  # nothing tells whether an invader would grow
        elif (
            found.approximate and found.kind == "equilibrium" and not self.registry.on_branch(found)
        ):
            findings.outcomes.add("neutral")  # it has come to rest on a line of equilibria
        else:
            count = len(self.registry.added_at(findings.value))
            known = self.registry.add(found, face, fate.segment)
            is_new = len(self.registry.added_at(findings.value)) > count
            if is_new and (known.approximate or not known.identity.on_branch):
                start = self._start_for(known, start)
                findings.sightings.append(Sighting(known, start, fate.segment))

    def _start_for(self, found: Solution, start: Floats) -> Floats:
        """A start that leads to the same attractor at the next value, if any does."""
        state = self.system.point(found.state, found.value)[:-1]
        if found.kind == "equilibrium":  # it may attract from one side only
            away = start - state
            distance = np.abs(away / (abs(state) + self.system.field.state_floor)).max()
            return np.asarray(state + away * min(1.0, NUDGE / distance))
        if found.kind == "heteroclinic-cycle":
            return start
        return self.system.dynamics.restart(start, self.runs.invaded(state))
