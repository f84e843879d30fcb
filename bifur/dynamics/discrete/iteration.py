"""The runs of a map."""

import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.advance import advance
from bifur.kernels.integrator.rarity import SHALLOW
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import Failure
from bifur.simulation.segment import Segment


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
        self._steps_taken = np.empty((0, 2 * len(self.moving)))  # rows of z and x

    def _needs_tape(self) -> bool:
        return True

    def _integrate(
        self, span: float, max_steps: int, grid: Floats | None, tangents: int
    ) -> tuple[int, Floats, Floats]:
        self._discount_turns()
        times, m = np.empty(max_steps) if grid is None else grid.copy(), len(self.moving)
        rows = np.empty((len(times), 2 * m))
        status, count = advance(self.run, span, max_steps, tangents, times, rows, grid is not None)
        self._steps_taken = rows[:count]
        return status, times[:count], rows[:count, :m]

    def _segment(self, times: Floats, rows: Floats) -> Segment:
        """The points are the values that were iterated, which the logarithms only come close to."""
        segment = super()._segment(times, rows)
        count = min(len(rows) - 1, len(self._steps_taken))
        z, x = np.hsplit(self._steps_taken[:count], 2)
        own = slice(1, count + 1), self.moving
        segment.points[own] = np.where((z == rows[own[0]]) & (z > SHALLOW), x, segment.points[own])
        return segment

    def _why_stopped(self, status: int) -> tuple[Failure, str]:
        images = self.run.outputs[self.moving]  # from the step that failed
        if (is_negative := self.is_log & (images < 0)).any():
            name = self.system.names[self.moving[int(is_negative.argmax())]]
            return "left the orthant", f"{name} becomes negative at t = {self.now + 1:.6g}"
        if np.isinf(images).any():
            return self._blow_up(None)
        return super()._why_stopped(status)

    def _drained(self) -> str | None:
        return None

    def _manner_of_growth(self, status: int, is_large: Flags) -> str | None:
        return None

    def _share_to_wall(self, height: Callable[[float], float]) -> float:
        return 0.0
