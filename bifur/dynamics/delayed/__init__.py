"""Differential equations with constant delays. A steady state has characteristic roots."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.delayed_spectrum import DelayedBlock
from bifur.continuation.dynamics import Block, Dynamics, Notation, Pasts, Study
from bifur.continuation.faces import Face
from bifur.continuation.system import System
from bifur.dynamics.delayed.cycles import DelayedCollocation
from bifur.model.in_time import longest_delay_text
from bifur.model.model import Model
from bifur.model.specification import declared_names
from bifur.simulation.integration import Integrator
from bifur.simulation.populations import signs_at
from bifur.simulation.segment import Segment
from bifur.tolerances import SAME

_CAVEATS = {
    Study.SIMULATION: "If that is a class in transit, start it with all that its history put in",
    Study.THRESHOLDS: (
        "With delays, no formula is derived for a Hopf point. `compare` checks one of yours."
    ),
}


class Delayed(Dynamics):
    kind = "delay"
    notation = Notation("delays", "delayed", spectrum="Characteristic roots")
    studies: ClassVar = {
        Study.EQUILIBRIA: "yes",
        Study.CRITICALITY: "yes",
        Study.CYCLES: "yes",
        Study.SIMULATION: "yes",
        Study.PLANES: "yes",
        Study.BASINS: "from constant histories",
        Study.PERSISTENCE: "yes, unless residents are chaotic",
        Study.CLAIMS: "yes",
        Study.THRESHOLDS: "all but Hopf points",
    }
    cycle_error = SAME  # a multiplier is only as exact as the orbit
    cycle_cost = 40.0
    collocation = DelayedCollocation
    integrator = Integrator

    def describes(self, model: Model, is_timed: bool, has_past: bool) -> bool:
        return has_past and not (is_timed or model.discrete)

    def caveat(self, study: Study) -> str:
        return _CAVEATS.get(study, "")

    def dimension(self, variables: int) -> float:
        return math.inf if variables else 0

    def blocks(self, face: Face, groups: Sequence[tuple[list[int], slice]]) -> Sequence[Block]:
        lags = face.system.lags
        assert lags
        can_invade = face.system.signed == 0
        can_invade[list(face.present)] = False
        return [DelayedBlock(lags, own, slots, can_invade[own].all()) for own, slots in groups]

    def shortfalls(self, system: System) -> list[str]:
        if not (system.lags and (values := system.lags.unresolved)):
            return []
        low, high = np.clip([min(values), max(values)], *system.span)
        return [
            f"From about {system.free} = {low:.4g} to {high:.4g}, a delay is so long beside the "
            "model's rates that not every root was followed. Hopf points may be missing there."
        ]

    def begin(
        self, system: System, u: Floats, method: str, tolerance: float, pasts: Pasts
    ) -> Integrator:
        if not pasts:
            return Integrator.starting(system, u, tolerance)

        def past(times: Floats) -> Floats:
            pairs = zip(system.names, u, strict=False)
            return np.stack(
                [pasts[x](times) if x in pasts else v + 0 * times for x, v in pairs], -1
            )

        # A variable that is zero now may have a past, so all of them move.
        signs = signs_at(system, u[:-1])
        integrator = Integrator(system, range(len(signs)), signs, tolerance)
        integrator.start(u)
        assert integrator.history
        integrator.history.fit(past)
        return integrator

    def restart(self, start: Floats, end: Floats) -> Floats:
        """A state lacks its past."""
        return start

    def invasion_rate(self, face: Face, segment: Segment, group: list[int]) -> float:
        return 0.0

    def phase_coordinates(self, model: Model, shown: list[str]) -> list[str]:
        """One variable is drawn against its own past."""
        if not len(model.variables) == len(shown) == 1:
            return shown
        (x,), delay = model.variables, longest_delay_text(model)
        is_plain = "t" not in declared_names(model) and delay.isalnum()
        return [*shown, f"{x}(t - {delay})" if is_plain else f"delay({x}, {delay})"]
