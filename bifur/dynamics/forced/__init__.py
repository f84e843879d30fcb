"""Differential equations with a periodic forcing. A steady state's spectrum is Floquet's."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from bifur.arrays import Floats
from bifur.continuation.dynamics import Block, Dynamics, Expr, Notation, Pasts, Study
from bifur.continuation.faces import Face
from bifur.continuation.system import System
from bifur.dynamics.forced.cycles import ForcedCollocation
from bifur.dynamics.forced.runs import ForcedIntegrator, seasonal_growth
from bifur.dynamics.forced.spectrum import ForcedBlock
from bifur.dynamics.ordinary import Ordinary
from bifur.dynamics.ordinary.formulas import hurwitz_test
from bifur.model.model import Model
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import PointKind
from bifur.simulation.integration import Integrator
from bifur.simulation.methods import run_by
from bifur.simulation.segment import Segment

_CAVEATS = {
    Study.CYCLES: (
        "Simulation found subharmonics. Others may attract in narrow stretches, or from small "
        "basins. To look for them, narrow the range or raise effort."
    ),
    Study.THRESHOLDS: (
        "The formulas use rates that are averaged over a period. R0 from those is not the "
        "seasonal threshold in general; only a formula that the forced model confirms is shown "
        "as a threshold. `diagram` finds the others."
    ),
}


class Forced(Dynamics):
    kind = "forced"
    notation = Notation("forced models", "forced", strobes="beside chaos")
    studies: ClassVar = {
        Study.EQUILIBRIA: "yes",
        Study.CYCLES: "yes",
        Study.SIMULATION: "yes",
        Study.SCIPY: "yes",
        Study.PLANES: "yes",
        Study.RESONANCES: "yes",
        Study.BASINS: "from t = 0",
        Study.PERSISTENCE: "yes",
        Study.CLAIMS: "yes",
        Study.THRESHOLDS: "from averaged rates",
    }
    pair_kind = "torus"
    collocation = ForcedCollocation
    integrator = ForcedIntegrator
    _unforced = Ordinary()

    def describes(self, model: Model, is_timed: bool, has_past: bool) -> bool:
        return is_timed and not model.discrete

    def caveat(self, study: Study) -> str:
        return _CAVEATS.get(study, "")

    def within(self, is_forced: bool) -> Dynamics:
        return self if is_forced else self._unforced

    def blocks(self, face: Face, groups: Sequence[tuple[list[int], slice]]) -> Sequence[Block]:
        forcing = face.system.forcing
        assert forcing
        return [ForcedBlock(forcing, *pair) for pair in groups if face.is_forced(pair[0])]

    def shortfalls(self, system: System) -> list[str]:
        return system.shortfalls

    def invasion_caveat(self, face: Face, group: list[int]) -> str:
        if len(group) > 1 and face.is_forced(group):
            return (
                "The threshold of invasion is that of the forced equations. R0 from averaged "
                "rates is not that threshold in general."
            )
        return ""

    def turns_born_at(self, point: SpecialPoint) -> int:
        """The branch that crosses an equilibrium is seldom constant here."""
        if len(point.branches) < 2 and not point.sotomayor:
            return self.collocation.births.get(point.kind, 0)
        return super().turns_born_at(point)

    def values_needed(self, system: System) -> int:
        """Several subharmonics often attract at once, from small basins."""
        return 4 if system.field.size > 1 else 1

    def begin(
        self, system: System, u: Floats, method: str, tolerance: float, pasts: Pasts
    ) -> Integrator:
        return run_by(method, system, u, tolerance)

    def invasion_rate(self, face: Face, segment: Segment, group: list[int]) -> float:
        return seasonal_growth(face, segment, group)

    def steady_equations(
        self, system: System, changes: list[Expr], time: Expr, convert: Callable[..., Expr]
    ) -> list[Expr]:
        from bifur.dynamics.forced.averaging import means_of

        return means_of(system, changes, time, convert)

    def stability_tests(self, size: int) -> Mapping[PointKind, Callable[[Expr], Expr]]:
        return {"hopf": hurwitz_test} if size > 1 else {}
