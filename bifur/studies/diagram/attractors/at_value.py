"""What attracts at one value: the stable solutions, and what runs from many starts reach."""

import dataclasses

import numpy as np

from bifur.continuation.orbits.conversion import MUCH_THE_SAME, is_same_cycle
from bifur.kernels.segments import SAME_POINT
from bifur.results.diagram_record import DiagramRecord, Solution, with_extremes
from bifur.results.families import BY_SIMULATION
from bifur.simulation.aperiodic import is_alike
from bifur.simulation.fate import THOROUGH, USUAL
from bifur.studies.diagram.attractors.landmarks import landmark_of, landmarks_at
from bifur.studies.diagram.attractors.probe import Findings, Probe, Sighting, can_search
from bifur.studies.diagram.reopened import Solver

_STARTS, _NEIGHBOURS = 12, 4
# In e-folds: how long chaos must last where a run could still end on something stable.
_LASTING = 10_000


@np.errstate(all="ignore")
def attractors_at(diagram: DiagramRecord, solver: Solver, value: float) -> list[Solution]:
    attractors = [solution for solution in solver.at(value) if solution.stable]
    if diagram.has_cycles and can_search(solver.faces.system, diagram.settings):
        for found in _reached(diagram, solver, value, attractors):
            if found.stable and not any(is_same_solution(solver, found, a) for a in attractors):
                name = found.name + BY_SIMULATION * (not found.approximate)
                attractors.append(dataclasses.replace(found, name=name))
    return list(map(with_extremes, attractors))


def _reached(
    diagram: DiagramRecord, solver: Solver, value: float, stable: list[Solution]
) -> list[Solution]:
    probe, names = Probe(solver.faces), solver.faces.system.names
    marks = [landmark_of(probe.whole, solution) for solution in stable]
    marks += [mark for mark in landmarks_at(solver.curves, solver.cycles, value) if mark.unstable]
    found = Findings(value, marks)
    near = sorted(diagram.simulated, key=lambda solution: abs(solution.value - value))
    starts = [probe.inside(np.array([s.state[x] for x in names])) for s in near[:_NEIGHBOURS]]
    probe.follow(found, probe.whole, starts, USUAL)
    probe.explore(found, _STARTS * diagram.settings.effort, USUAL, on_faces=False)

    patience = THOROUGH._replace(e_folds=_LASTING) if stable else THOROUGH

    def measured(sighting: Sighting) -> Solution | None:
        """A far longer run gives the exponents, and may show chaos to be a transient."""
        if sighting.attractor.kind not in ("chaos", "torus"):
            return sighting.attractor
        again = Findings(value, list(found.landmarks))
        probe.follow(again, probe.whole, [sighting.start], patience)
        if again.sightings:
            return again.sightings[0].attractor
        return sighting.attractor if again.in_vain else None

    return [solution for solution in map(measured, found.sightings) if solution]


def is_same_solution(solver: Solver, a: Solution, b: Solution) -> bool:
    if a.kind != b.kind:
        return False
    if a.kind != "equilibrium":
        return (
            is_alike(a, b) if a.approximate or b.approximate else is_same_cycle(a, b, MUCH_THE_SAME)
        )
    system = solver.faces.system
    u, v = (system.point(s.state, a.value) for s in (a, b))
    return system.field.distance(u, v) < 10 * SAME_POINT
