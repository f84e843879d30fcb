"""The runs of a map."""

import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.kernels.integrator import layout
from bifur.kernels.rates import LOWEST_LOG
from bifur.simulation.integration import ROUGH_TOLERANCE, Integrator
from bifur.simulation.outcomes import Failure

# Populations that feed each other stay within this of the least logarithm.
_AT_THE_BOTTOM = 50


class MapIterator(Integrator):
    """Each step is one period, and a jump."""

    step_cost, jump = 0.25, 1

    @staticmethod
    def keeps_its_sign(system: System) -> Flags:
        """A map can jump over a face."""
        return np.asarray((system.powers > 0) & (system.signed == 0))

    def _stops(self) -> Floats:
        return np.ones(1)

    def _set_pace(self) -> None:
        clock = self.run.clock
        clock[layout.IS_MAP], clock[layout.STEP], self._rates = 1.0, math.inf, np.ones(1)

    def has_underflowed(self, rows: Floats) -> Flags:
        return np.asarray((abs(rows - LOWEST_LOG) < _AT_THE_BOTTOM).all(axis=0))

    def onward(self, start: Floats) -> Integrator:
        return self.starting(self.system, self.point, ROUGH_TOLERANCE)

    def _why_stopped(self, status: int) -> tuple[Failure, str]:
        images = self.run.outputs[self.moving]  # from the step that failed
        if (is_negative := self.is_log & (images < 0)).any():
            name = self.system.names[self.moving[int(is_negative.argmax())]]
            return "left the orthant", f"{name} becomes negative at t = {self.now + 1:.6g}"
        if np.isinf(images).any():
            return self._blow_up(None)
        return super()._why_stopped(status)

    def _manner_of_growth(self, status: int, is_large: Flags) -> str | None:
        return None

    def _share_to_wall(self, height: Callable[[float], float]) -> float:
        return 0.0
