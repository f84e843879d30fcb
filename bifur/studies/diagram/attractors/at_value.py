"""What attracts at one value: the stable solutions, and what runs from many starts reach."""

import numpy as np

from bifur.results.diagram_record import DiagramRecord
from bifur.results.solutions import Solution, with_extremes
from bifur.simulation.fate import THOROUGH, USUAL
from bifur.studies.diagram.attractors.probe import Findings, Probe, can_search
from bifur.studies.diagram.registry import Registry
from bifur.studies.diagram.reopened import Solver

_STARTS, _NEIGHBOURS = 12, 4
# In e-folds: how long chaos must last where a run could still end on something stable.
_LASTING = 10_000


@np.errstate(all="ignore")
def attractors_at(diagram: DiagramRecord, solver: Solver, value: float) -> list[Solution]:
    """The stable solutions on the branches, and then any others."""
    registry = solver.new_registry()
    attractors = [solution for solution in registry.solutions_at(value) if solution.stable]
    if diagram.has_cycles and can_search(registry.system, diagram.settings):
        _add_measured(registry, _first_look(diagram, solver, value), bool(attractors))
        attractors += [s for s in registry.added_at(value) if s.stable and s not in attractors]
    return list(map(with_extremes, attractors))


def _first_look(diagram: DiagramRecord, solver: Solver, value: float) -> Findings:
    probe, findings = Probe(solver.new_registry()), Findings(value)
    near = sorted(diagram.simulated, key=lambda solution: abs(solution.value - value))
    states = (probe.system.point(s.state, value)[:-1] for s in near[:_NEIGHBOURS])
    probe.follow(findings, map(probe.runs.invaded, states), USUAL)
    probe.explore(findings, _STARTS * diagram.settings.effort, USUAL)
    return findings


def _add_measured(registry: Registry, findings: Findings, has_stable: bool) -> None:
    """Enter the findings. A far longer run gives the exponents of chaos or a torus, and may show
    it to be a transient."""
    probe = Probe(registry)
    patience = THOROUGH._replace(e_folds=_LASTING) if has_stable else THOROUGH
    motions = []
    for sighting in findings.sightings:
        if sighting.attractor.kind in ("chaos", "torus"):
            motions.append(sighting)
        else:
            registry.add(sighting.attractor, probe.runs.whole, sighting.segment)
    for attractor, start, segment in motions:
        probe.follow(again := Findings(findings.value), [start], patience)
        if again.in_vain:
            registry.add(attractor, probe.runs.whole, segment)
