"""A finished diagram, ready for solving again."""

import functools

import numpy as np

from bifur.continuation.equilibria.at_value import curves_of, solutions_at
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.continuation.system import System
from bifur.results.diagram_record import DiagramRecord, Solution


class Solver:
    @np.errstate(all="ignore")
    def __init__(self, diagram: DiagramRecord) -> None:
        self.settings = diagram.settings
        self.faces = Faces(System(diagram.model, diagram.parameter, diagram.range))
        if lags := self.faces.system.lags:
            lags.is_thorough = True
        self.curves = curves_of(diagram, self.faces)
        self._cycles = [branch for branch in diagram.branches if branch.kind == "cycle"]

    @functools.cached_property
    def cycles(self) -> list[StoredCycles]:
        return [StoredCycles(self.faces, branch, self.settings) for branch in self._cycles]

    @np.errstate(all="ignore")
    def at(self, value: float) -> list[Solution]:
        return solutions_at(self.curves, value) + [
            s for each in self.cycles for s in each.at(value)
        ]
