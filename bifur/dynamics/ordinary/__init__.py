"""Flows: ordinary differential equations in which time does not appear."""

from collections.abc import Callable, Mapping

from bifur.arrays import Floats
from bifur.continuation.dynamics import Change, Dynamics, Expr, Notation, OfStates, Pasts, Study
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.system import System
from bifur.dynamics.ordinary.formulas import hurwitz_test
from bifur.dynamics.ordinary.growth import change_along, mean_growth
from bifur.model.model import Model
from bifur.results.kinds import PointKind
from bifur.simulation.integration import Integrator
from bifur.simulation.methods import run_by
from bifur.simulation.segment import Segment


class Ordinary(Dynamics):
    kind = "flow"
    notation = Notation("flows", "ordinary")
    studies = {study: "yes" for study in Study if study is not Study.RESONANCES} | {
        Study.PORTRAIT: "two variables",
        Study.PYDSTOOL: "equilibria",
    }
    least_for_cycles = 2
    collocation = Collocation
    integrator = Integrator

    def describes(self, model: Model, is_timed: bool, has_past: bool) -> bool:
        return not (model.discrete or is_timed or has_past)

    def begin(
        self, system: System, u: Floats, method: str, tolerance: float, pasts: Pasts
    ) -> Integrator:
        return run_by(method, system, u, tolerance)

    def invasion_rate(self, face: Face, segment: Segment, group: list[int]) -> float:
        return mean_growth(face, segment.points, segment.times, group)

    def change_of(self, function: OfStates, right_sides: OfStates, states: Floats) -> Change:
        return change_along(function, right_sides, states)

    def stability_tests(self, size: int) -> Mapping[PointKind, Callable[[Expr], Expr]]:
        return {"hopf": hurwitz_test} if size > 1 else {}
