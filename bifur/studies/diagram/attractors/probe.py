"""Runs at one value of the parameter, and what they reach that was not known."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import scattered
from bifur.continuation.orbits.discretisation import MAX_VARIABLES, logarithmic_signs
from bifur.continuation.poles import Poles
from bifur.continuation.system import System
from bifur.results.diagram_record import Solution
from bifur.results.settings import Settings
from bifur.simulation.aperiodic import is_alike
from bifur.simulation.fate import Patience, fate_of
from bifur.simulation.integration import FOREVER, Integrator, keeps_its_sign
from bifur.simulation.outcomes import KNOWN, Fate
from bifur.studies.diagram.attractors.landmarks import Landmark, landmark_of
from bifur.studies.diagram.seeds import starting_states

# Of a run that only has to show where it leads. What it reaches is solved for afterwards.
_TOLERANCE = 3e-6
# In typical sizes: a run beyond this has escaped.
_ESCAPED = 1e9
# Most runs reach something known within so many steps.
_QUICK = 600
# In scaled length off an unstable solution: near, yet soon left. And in floors, a rare invader.
_NUDGE, _RARE = 0.02, 1e-3
# Starts lie between these powers of ten of a variable's floor, which is a tenth of its usual size.
_LEAST, _GREATEST = -0.7, 2.0
_SPREAD_STARTS, _MOST_FACES = 64, 6
# After so many long runs at one value that found nothing, the other starts are dropped.
_MOST_IN_VAIN = 3


def can_search(system: System, settings: Settings) -> bool:
    return settings.search and system.field.size <= MAX_VARIABLES


class Sighting(NamedTuple):
    """An attractor that is not among the landmarks, and a start that leads to it."""

    attractor: Solution
    start: Floats


@dataclasses.dataclass
class Findings:
    """At one value. `others` are the fates of the runs that reached no attractor."""

    value: float
    landmarks: list[Landmark]
    sightings: list[Sighting] = dataclasses.field(default_factory=list)
    others: list[Fate] = dataclasses.field(default_factory=list)
    in_vain: int = 0

    @property
    def approximate(self) -> list[Sighting]:
        return [each for each in self.sightings if each.attractor.approximate]


class Probe:
    def __init__(self, faces: Faces) -> None:
        self.faces, self.system = faces, faces.system
        system, n = faces.system, faces.system.field.size
        self.whole, self._floor = faces.holding(range(n)), system.field.floor[:-2]
        self._poles, self.long_runs = Poles(system), 0
        self._integrators: dict[tuple[Face, bytes], Integrator] = {}
        smaller = (
            face
            for face in faces.smallest(4 * _MOST_FACES)[0]
            if face.dynamics.least_for_cycles <= len(face.present) < n
        )
        self._smaller = [face for face in smaller if face.walls and face.is_defined][-_MOST_FACES:]
        unit = scattered(_SPREAD_STARTS, 2 * n)
        spread = self._floor * 10 ** (_LEAST + (_GREATEST - _LEAST) * unit[:, :n])
        spread *= np.where(unit[:, n:] < 0.5 * system.signed, -1, 1)
        wide = starting_states(system, 1)
        spread[3::4] = wide[2 : 2 + _SPREAD_STARTS // 4]
        self._spread, self._hint = [*spread, *wide[2 + _SPREAD_STARTS // 4 :]], wide[0]
        self._next, self._direction = 0, 0.5 + scattered(2, n)[0]
        # A variable that can be absent is a population, though no factor of its equation shows it.
        # In plain values its deep dips would be noise, which looks like chaos.
        self._is_log = keeps_its_sign(system)
        for i in np.flatnonzero(~self._is_log & (system.signed == 0)).tolist():
            if i not in faces.holding(()).present:
                self._is_log[i] = bool(logarithmic_signs(self.whole, abs(spread))[i])

    @property
    def steps(self) -> float:
        return sum(integrator.work for integrator in self._integrators.values())

    def inside(self, x: Floats) -> Floats:
        """With a rare invader for each variable that is absent."""
        return np.where(abs(x) < 1e-300, _RARE * self._floor, x)

    def explore(self, findings: Findings, count: int, patience: Patience, on_faces: bool) -> None:
        """From `count` spread states, new at each call, and from beside what is unstable."""
        value, unstable = findings.value, [mark for mark in findings.landmarks if mark.unstable]
        unstable.sort(key=lambda mark: (-len(mark.face.present), mark.box.period))
        starts = [
            *self._beside(self.whole, unstable[: count + (count > 1)], value),
            *self.spread_states(self.whole, count, value),
        ]
        starts += [self._hint] * bool(self.system.model.initial)
        self.follow(findings, self.whole, starts, patience)
        for face in self._smaller * on_faces:
            own = [
                mark for mark in unstable if mark.face is face and not mark.attracts_within(face)
            ]
            starts = [*self._beside(face, own[:1], value), *self.spread_states(face, 1, value)]
            self.follow(findings, face, starts, patience)

    def _can_start(self, face: Face, u: Floats) -> bool:
        return face.admits(u) and not self._poles.beyond(u[None])[1]

    def spread_states(self, face: Face, count: int, value: float) -> Iterator[Floats]:
        for _ in self._spread:
            self._next += 1
            if not count:
                return
            face.project(u := np.append(self._spread[self._next % len(self._spread)], value))
            if self._can_start(face, u):
                count -= 1
                yield u[:-1]

    def _beside(self, face: Face, marks: list[Landmark], value: float) -> Iterator[Floats]:
        for mark in marks:
            shift = _NUDGE * self._direction * (abs(mark.state) + self._floor * self.system.signed)
            for side in (1, -1) if mark.face is face else (1,):
                face.project(u := np.append(self.inside(mark.state + side * shift), value))
                if self._can_start(face, u):
                    yield u[:-1]

    def pattern_of(self, states: Floats) -> Floats:
        """Starts with the same pattern can share a flow. It is 0 where a variable is."""
        return np.where(self._is_log, np.sign(states), states != 0)

    def new_integrator(self, face: Face, x: Floats) -> Integrator:
        signs = (np.sign(x) * self._is_log)[face.unknowns[:-1]]
        return Integrator(self.system, face.present, signs, _TOLERANCE, _ESCAPED)

    def _integrator_for(self, face: Face, x: Floats) -> Integrator:
        if (key := (face, self.pattern_of(x).tobytes())) not in self._integrators:
            self._integrators[key] = self.new_integrator(face, x)
        return self._integrators[key]

    def follow(
        self, findings: Findings, face: Face, starts: Sequence[Floats], patience: Patience
    ) -> None:
        watching = None
        for x in starts:
            if findings.in_vain >= _MOST_IN_VAIN:
                break
            integrator, u = self._integrator_for(face, x), np.append(x, findings.value)
            if watching != (watching := (integrator, len(findings.landmarks))):
                integrator.watch_for([m.box for m in findings.landmarks if m.attracts_within(face)])
            integrator.start(u)
            if integrator.arrives(FOREVER * integrator.time_scale, _QUICK):
                continue
            integrator.start(u)  # that left no record, and tested no wall
            self.long_runs += 1
            others = [
                each.attractor for each in findings.approximate if each.attractor.peaks is not None
            ]
            self._record(findings, face, x, fate_of(integrator, face, patience, others))
            watching = None

    def _record(self, findings: Findings, face: Face, start: Floats, fate: Fate) -> None:
        found = fate.attractor
        if found is None:
            findings.in_vain += fate.outcome in ("not settled", "neutral", "blow-up")
            findings.others += [fate] * (fate is not KNOWN and face is self.whole)
        elif not found.approximate:
            findings.landmarks.append(landmark_of(face, found))
            findings.sightings.append(Sighting(found, start))
        elif face is self.whole:  # on a smaller one, nothing tells whether an invader would grow
            self._record_approximate(findings, start, found)

    def _record_approximate(self, findings: Findings, start: Floats, found: Solution) -> None:
        state = np.array([found.state[x] for x in self.system.names])
        if found.kind == "equilibrium":
            known = (m for m in findings.landmarks if (abs(m.state - state) < m.box.reach).all())
            if (mark := next((m for m in known if not m.box.period), None)) is None:
                findings.others.append(
                    Fate("neutral", None, "comes to rest on a line of equilibria")
                )
                return
            found, away = dataclasses.replace(found, name=mark.name), start - state
            start = state + away * min(
                1.0, _NUDGE / np.abs(away / (abs(state) + self._floor)).max()
            )
        elif found.kind != "heteroclinic-cycle" and not self.system.lags:  # a state lacks its past
            start = self.inside(state)
        seen = (each.attractor for each in findings.approximate)
        if not any(other.kind == found.kind and is_alike(other, found) for other in seen):
            findings.sightings.append(Sighting(found, start))
