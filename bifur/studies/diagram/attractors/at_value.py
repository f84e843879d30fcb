"""What attracts at one value: the stable solutions, and what runs from many starts reach."""

import numpy as np

from bifur.results.diagram_record import DiagramRecord
from bifur.results.solutions import Solution, with_extremes
from bifur.simulation.fate import THOROUGH
from bifur.simulation.starts import starts_on
from bifur.studies.diagram.attractors.findings import Findings
from bifur.studies.diagram.attractors.probe import BY_A_HAIR, Probe, can_search
from bifur.studies.diagram.reopened import Solver

# The share of the starts that the runs may leave unseen, and the most that they take.
_UNSEEN, _MOST_RUNS = 1 / 200, 300


@np.errstate(all="ignore")
def attractors_at(diagram: DiagramRecord, solver: Solver, value: float) -> list[Solution]:
    """The stable solutions on the branches, and then any others."""
    registry = solver.new_registry()
    attractors = [solution for solution in registry.solutions_at(value) if solution.stable]
    if diagram.has_cycles and can_search(registry.system, diagram.settings):
        _search(Probe(registry), diagram, value, attractors)
        attractors += [s for s in registry.added_at(value) if s.stable and s not in attractors]
    return list(map(with_extremes, attractors))


def _search(probe: Probe, diagram: DiagramRecord, value: float, known: list[Solution]) -> None:
    findings, effort = Findings(value), diagram.settings.effort
    for sighting in _sightings_near(diagram.simulated, value):
        probe.follow_beside(findings, starts_on(probe.system, sighting)[0], BY_A_HAIR)
    for cycle in (solution for solution in known if solution.orbit):
        probe.follow_relatives(findings, starts_on(probe.system, cycle), True)
    probe.explore_relatives(findings, 0)
    findings.in_vain = 0
    probe.explore(findings, _UNSEEN / effort, _MOST_RUNS * effort)
    probe.wait_longer(findings)
    # A far longer run gives the exponents, and may show the motion to be a transient.
    for motion in [each for each in findings.sightings if each.lasting]:
        probe.test_again(findings, motion, THOROUGH)


def _sightings_near(simulated: list[Solution], value: float) -> list[Solution]:
    """Those at the next value on each side that has any, the nearer first."""
    below = max((each.value for each in simulated if each.value <= value), default=None)
    above = min((each.value for each in simulated if each.value > value), default=None)
    near = (each for each in simulated if each.value in (below, above))
    return sorted(near, key=lambda each: abs(each.value - value))
