"""The solutions at one point of a map."""

import numpy as np

from bifur.results.diagram_record import Solution
from bifur.results.plane_record import PlaneRecord, Region
from bifur.studies.diagram.reopened import Solver
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.plane.regions import base_name
from bifur.studies.plane.shared_cycles import with_cycles_of, with_more_cycles


@np.errstate(all="ignore")
def solutions_in(plane: PlaneRecord, p: float, q: float, region: Region | None) -> list[Solution]:
    """By a slice through it. A cycle that it lacks is sought by the other slice, then by time."""
    frame, expected = (
        Frame(plane.ranges),
        {*region.attractors, *region.in_part} if region else set(),
    )

    def cut(axis: int, held: float) -> Slice:
        return Slice(
            axis,
            0.0,
            held,
            frame.diagram(plane.model, axis, held, plane.settings, plane.has_cycles),
        )

    def lacks_a_cycle(solutions: list[Solution]) -> bool:
        return any(name.endswith(" cycle") for name in expected - {base_name(s) for s in solutions})

    first = cut(0, q)
    if lacks_a_cycle(solutions := Solver(first.diagram).at(p)):
        first = with_cycles_of(first, cut(1, p))
        solutions = Solver(first.diagram).at(p)
    if lacks_a_cycle(solutions) and not any(solution.stable for solution in solutions):
        from bifur.studies.diagram.verification import trials_at

        reached = (trial.attractor for trial in trials_at(Solver(first.diagram), p, 2))
        cycles = [found for found in reached if found and found.kind == "cycle"]
        solutions = Solver(with_more_cycles(first.diagram, p, cycles)).at(p)
    return solutions
