"""The attractors that runs within one face can reach at one value, and how a run knows each."""

import dataclasses
import math
from collections import Counter

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.saddles import Saddle, singular_origin
from bifur.continuation.equilibria.at_value import named_samples, solution_from
from bifur.continuation.faces import Face
from bifur.kernels.integrator.layout import MOST_TARGETS
from bifur.kernels.samples import NOISE
from bifur.results.diagram_record import Solution
from bifur.results.families import numbered
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import FOREVER, Box, Integrator
from bifur.simulation.outcomes import Fate
from bifur.studies.diagram.attractors.at_value import is_same_solution
from bifur.studies.diagram.attractors.landmarks import landmark_of
from bifur.studies.diagram.reopened import Solver

# Of the way to the nearest other solution: a run is not at an attractor beyond this.
_OF_THE_WAY = 0.2
# Of a landmark's reach. There a run that stops too soon only wastes a start; here it is miscounted.
_STRICTER = 0.5
_FOR_A_MAP = 0.02
# In floors: all populations have died out, where the equations are singular.
_EXTINCT = 1e-100
# Chaos or a torus is known by its extremes over so many steps, to this share of their range.
_WINDOW, _WINDOWS, _ROUGHLY = 600, 9, 0.15


class Destinations:
    """`boxes` go with `attractors`. A heteroclinic cycle has none that a run could fill."""

    def __init__(self, solver: Solver, face: Face, value: float) -> None:
        self._solver, self.face, self.value = solver, face, value
        self._names, self._floor = face.system.names, face.field.floor[:-2]
        self.attractors: list[Solution] = []
        self.boxes: list[Box] = []
        self._known, stable = list[Solution](), list[Solution]()
        for name, sample in named_samples(solver.curves, value):
            curve = solver.curves[name]
            self._known.append(solution_from(curve, name, sample))
            if set(curve.face.present) <= set(face.present):
                rates = Saddle(curve.face, sample).spectrum(face)
                if not rates or rates[0][0] < -sample[NOISE].max():
                    stable.append(self._known[-1])
        cycles = [s for stored in solver.cycles for s in stored.at(value)]
        self._known += cycles
        self._seen = Counter(solution.name for solution in self._known)
        for solution in stable + [cycle for cycle in cycles if cycle.stable]:
            self._add(solution, self._box_of(solution))
        if origin := singular_origin(face.faces, value):
            self._add(
                _extinction(origin, value), Box(origin.x, origin.x, _EXTINCT * self._floor, 0)
            )

    def equilibria_besides(self, attractor: Solution) -> Floats:
        others = (s for s in self._known if not s.period and s.state != attractor.state)
        return np.array([[s.state[x] for x in self._names] for s in others]).reshape(
            -1, len(self._names)
        )

    def _add(self, solution: Solution, box: Box) -> None:
        self.attractors.append(solution)
        self.boxes.append(box)

    def _box_of(self, solution: Solution) -> Box:
        box, share = landmark_of(self.face, solution).box, _STRICTER
        if solution.period and solution.dynamics == "map":  # chaos soon matches a few extremes
            share = _FOR_A_MAP
        for other in (landmark_of(self.face, s).box for s in self._known if s is not solution):
            gap = (
                np.maximum(abs(other.low - box.low), abs(other.high - box.high)) / box.reach
            ).max()
            share = min(share, _OF_THE_WAY * gap) if gap > 0 else share
        return box._replace(reach=share * box.reach)

    def _rough_box(self, integrator: Integrator) -> Box:
        """From the flow, which is on the attractor."""
        integrator.time, windows = 0.0, []
        for _ in range(_WINDOWS):
            segment = integrator.advance(FOREVER * integrator.time_scale, _WINDOW)
            states = segment.points[:, :-1]
            windows.append((states.min(axis=0), states.max(axis=0), np.ptp(segment.times)))
        low, high, duration = (np.median(part, axis=0) for part in zip(*windows, strict=True))
        return Box(low, high, _ROUGHLY * (high - low + _ROUGHLY * self._floor), float(duration))

    def explore(self, integrator: Integrator, u: Floats) -> tuple[Fate, bool]:
        """Where one run leads, by every test; and whether that is a new attractor."""
        integrator.watch_for(self.boxes)
        integrator.start(u)
        found = (fate := fate_of(integrator, self.face, USUAL)).attractor
        is_whole = len(self.face.present) == len(self._names)
        if found is None or (is_whole and not found.stable) or len(self.boxes) >= MOST_TARGETS:
            return fate, False
        if any(is_same_solution(self._solver, found, known) for known in self.attractors):
            return fate, False
        listed = next((s for s in self._known if is_same_solution(self._solver, found, s)), None)
        if found.approximate and found.kind == "equilibrium":
            listed = listed or self._resting_at(found)
            if listed is None or any(listed.name == known.name for known in self.attractors):
                return fate, False
        if found.kind == "heteroclinic-cycle":
            box = Box(self._floor, self._floor, 0 * self._floor, 0.0)
        elif found.approximate and found.kind != "equilibrium":
            integrator.watch_for([])
            box = self._rough_box(integrator)
        else:
            box = self._box_of(listed or found)
        name = listed.name if listed else numbered(found.name, self._seen)
        self._add(dataclasses.replace(found, name=name), box)
        return fate, True

    def _resting_at(self, found: Solution) -> Solution | None:
        """Beside a zero eigenvalue a run stops short. On a line of equilibria, none is listed."""
        box = landmark_of(self.face, found).box
        states = ((s, np.array([s.state[x] for x in self._names])) for s in self._known)
        return next(
            (s for s, x in states if not s.period and (abs(x - box.low) < box.reach).all()), None
        )


def _extinction(origin: Saddle, value: float) -> Solution:
    system = origin.face.system
    state = system.state(np.append(origin.x, value))
    return Solution(
        kind="equilibrium", name=system.name_where(np.array([*state.values()])), value=value,
        state=state, stable=True, approximate=True, dynamics=system.dynamics.kind,
        eigenvalues=np.full(system.dimension, math.nan, dtype=complex),
    )  # fmt: skip
