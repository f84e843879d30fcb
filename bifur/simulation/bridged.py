"""SciPy's methods, with a few compiled steps wherever an inflow reaches an empty class."""

import numpy as np

from bifur.arrays import Floats
from bifur.kernels.integrator import layout
from bifur.simulation.by_scipy import ScipyIntegrator
from bifur.simulation.integration import Integrator

# Enough to fill a chain of empty classes. More follow if they are still filling.
_BRIDGE = 32


class BridgedIntegrator(ScipyIntegrator):
    """No method can follow the leap of such a logarithm: see the kernels' `flood_step`."""

    def _is_flooded(self) -> bool:
        rates = self._slope(0.0, self.run.states[0])
        return bool((rates * self.run.clock[layout.FLOOD_STEP] > 1).any())

    def _integrate(
        self, span: float, max_steps: int, grid: Floats | None, tangents: int
    ) -> tuple[int, Floats, Floats]:
        if not self._flood_step:
            return super()._integrate(span, max_steps, grid, tangents)
        clock, z, last = self.run.clock, self.run.states[0], self.steps + max_steps
        status, done, times, rows = layout.FULL, 0.0, np.empty(0), self._no_rows
        while self.steps < last:
            rest = None if grid is None else grid[len(times) :] - done
            self._phase_at_zero, before = clock.item(layout.PHASE), z.copy()
            was_stuck = status == layout.STUCK
            if was_stuck or self._is_flooded():
                clock[layout.STEP] = clock[layout.FLOOD_STEP]
                status, *new = Integrator._integrate(self, span - done, _BRIDGE, rest, tangents)
                if was_stuck and status == layout.FULL and not (z > before + 1)[self._is_fed].any():
                    status = layout.STUCK
                goes_on = status == layout.FULL
            else:
                status, *new = super()._integrate(span - done, last - self.steps, rest, tangents)
                goes_on = status == layout.STUCK
            times, rows = np.append(times, done + new[0]), np.vstack([rows, new[1]])
            done += clock.item(layout.TIME)
            if not goes_on:
                break
        clock[layout.TIME] = done
        if status == layout.AT_END:
            times[-1] = span
        return status, times if grid is None else grid[: len(times)], rows
