"""A finished diagram, ready for solving again."""

import functools

import numpy as np

from bifur.continuation.equilibria.at_value import curves_of
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.dynamics import system_of
from bifur.results.diagram_record import DiagramRecord
from bifur.results.solutions import Solution
from bifur.studies.diagram.registry import Registry


class Solver:
    @np.errstate(all="ignore")
    def __init__(self, diagram: DiagramRecord) -> None:
        self._diagram, self.settings = diagram, diagram.settings
        self.faces = Faces(
            system_of(diagram.model, diagram.parameter, diagram.range, is_thorough=True)
        )
        self.curves = curves_of(diagram, self.faces)

    @functools.cached_property
    def cycles(self) -> list[StoredCycles]:
        branches = (branch for branch in self._diagram.branches if branch.kind == "cycle")
        return [StoredCycles(self.faces, branch, self.settings) for branch in branches]

    def new_registry(self) -> Registry:
        """One to which no run has added, so that no answer depends on an earlier question."""
        return Registry(self.faces, self.curves, self.cycles, self._diagram)

    @np.errstate(all="ignore")
    def at(self, value: float) -> list[Solution]:
        return self.new_registry().solutions_at(value)
