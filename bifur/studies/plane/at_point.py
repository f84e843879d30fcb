"""The solutions at one point of a plane."""

from functools import partial

import numpy as np

from bifur.results.diagram_record import Solution
from bifur.results.families import is_name_of_cycles
from bifur.results.plane_record import PlaneRecord, Region
from bifur.studies.diagram.reopened import Solver
from bifur.studies.plane.frame import Frame
from bifur.studies.plane.shared_cycles import with_cycles_of, with_more_cycles


@np.errstate(all="ignore")
def solutions_in(
    plane: PlaneRecord, p: float, q: float, region: Region | None
) -> tuple[list[Solution], list[str]]:
    """They, and the names that regions give to the stable ones.

    By a slice through it. A cycle that it lacks is sought by the other slice, then by time.
    """
    cut = partial(
        Frame(plane.ranges).cut, plane.model, settings=plane.settings, cycles=plane.has_cycles
    )
    first = cut(0, q)
    expected = {*filter(is_name_of_cycles, region.attractors + region.in_part if region else ())}

    def lacks_a_cycle(solutions: list[Solution]) -> bool:
        return bool(expected - {family.name for family in first.families_of(solutions)})

    if lacks_a_cycle(solutions := Solver(first.diagram).at(p)):
        first = with_cycles_of(first, cut(1, p))
        solutions = Solver(first.diagram).at(p)
    if lacks_a_cycle(solutions) and not any(solution.stable for solution in solutions):
        from bifur.studies.diagram.verification import trials_at

        reached = (trial.attractor for trial in trials_at(Solver(first.diagram), p, 2))
        first = with_more_cycles(first, p, [s for s in reached if s and s.kind == "cycle"])
        solutions = Solver(first.diagram).at(p)
    return solutions, [first.families[s.name].name for s in solutions if s.stable]
