"""The solutions at one point of a plane."""

from functools import partial

import numpy as np

from bifur.results.diagram_record import Solution
from bifur.results.families import family_in
from bifur.results.plane_record import PlaneRecord, Region
from bifur.studies.diagram.attractors.at_value import attractors_at
from bifur.studies.diagram.reopened import Solver
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.plane.shared_cycles import with_cycles_of


@np.errstate(all="ignore")
def solutions_in(
    plane: PlaneRecord, p: float, q: float, region: Region | None
) -> tuple[list[Solution], list[str]]:
    """They, and the names that regions give to the stable ones.

    By a slice through it, and by simulation. A cycle that both miss is sought by the other slice.
    """
    cut = partial(
        Frame(plane.ranges).cut, plane.model, settings=plane.settings, cycles=plane.has_cycles
    )
    solutions, names = _solutions(first := cut(0, q), p)
    if plane.has_cycles and region and set(region.attractors + region.in_part) - set(names):
        solutions, names = _solutions(with_cycles_of(first, cut(1, p)), p)
    return solutions, names


def _solutions(cut: Slice, value: float) -> tuple[list[Solution], list[str]]:
    solver = Solver(cut.diagram)
    solutions = solver.at(value)
    solutions += attractors_at(cut.diagram, solver, value)[sum(s.stable for s in solutions) :]
    return solutions, [family_in(cut.families, s).name for s in solutions if s.stable]
