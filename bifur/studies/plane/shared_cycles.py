"""A slice with no Hopf point cannot find its cycles, so it takes them from those that cross it."""

import dataclasses
from collections import Counter

from bifur.results.diagram_record import DiagramRecord, Solution
from bifur.studies.diagram.cycles.with_cycles import with_cycles
from bifur.studies.diagram.reopened import Solver
from bifur.studies.plane.frame import Slice
from bifur.studies.plane.regions import base_name


def _stable_cycles(diagram: DiagramRecord, value: float) -> Counter[str]:
    regimes = (regime for regime in diagram.regimes if regime.low <= value <= regime.high)
    attractors = next(regimes, diagram.regimes[-1]).attractors
    return Counter(base_name(a) for a in attractors if a.kind == "cycle")


def with_cycles_of(cut: Slice, other: Slice) -> Slice:
    """`cut`, with the stable cycles that `other` has where the two cross."""
    if cut.axis == other.axis or not _stable_cycles(other.diagram, cut.held) - _stable_cycles(
        cut.diagram, other.held
    ):
        return cut
    cycles = [s for s in Solver(other.diagram).at(cut.held) if s.kind == "cycle" and s.stable]
    return cut._replace(diagram=with_more_cycles(cut.diagram, other.held, cycles))


def with_more_cycles(diagram: DiagramRecord, value: float, cycles: list[Solution]) -> DiagramRecord:
    solver, special = Solver(diagram), {point.value: 1e-9 for point in diagram.points}
    found = [dataclasses.replace(cycle, value=value) for cycle in cycles]
    # A borrowed cycle may be a doubled one already.
    shallow = dataclasses.replace(
        diagram, settings=dataclasses.replace(diagram.settings, doublings=0)
    )
    return with_cycles(shallow, solver.faces, solver.curves, special, found)
