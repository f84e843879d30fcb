"""The solutions at one point of a plane."""

from functools import partial

import numpy as np

from bifur.results.plane_record import PlaneRecord, Region
from bifur.results.solutions import Solution
from bifur.studies.diagram.attractors.at_value import attractors_at
from bifur.studies.diagram.reopened import Solver
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.plane.shared_cycles import with_cycles_of


@np.errstate(all="ignore")
def solutions_in(plane: PlaneRecord, p: float, q: float, region: Region | None) -> list[Solution]:
    """The solutions at this point, by a slice through it and by simulation. A cycle that both miss
    is sought by the other slice."""
    cut = partial(
        Frame(plane.ranges).cut, plane.model, settings=plane.settings, cycles=plane.has_cycles
    )
    solutions = _solutions(first := cut(0, q), p)
    expected = {*region.families, *region.families_in_part} if region else set()
    if plane.has_cycles and expected - {s.identity.family for s in solutions if s.stable}:
        return _solutions(with_cycles_of(first, cut(1, p)), p)
    return solutions


def _solutions(cut: Slice, value: float) -> list[Solution]:
    solver = Solver(cut.diagram)
    solutions = solver.at(value)
    count = sum(solution.stable for solution in solutions)
    return solutions + attractors_at(cut.diagram, solver, value)[count:]
