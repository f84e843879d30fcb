"""The same run, by one of SciPy's methods."""

import threading

import numpy as np
from scipy import integrate

from bifur.arrays import Floats
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.methods import linearise
from bifur.simulation.integration import FINEST_TOLERANCE, Integrator

_IMPLICIT = ("LSODA", "Radau", "BDF")
# Before SciPy 1.17, LSODA keeps its state in global variables.
_ONE_AT_A_TIME = threading.Lock()


class ScipyIntegrator(Integrator):
    method = "LSODA"

    def _linearise(self, time: float, z: Floats) -> None:
        self._set_phase(time)
        linearise(self.run, np.ascontiguousarray(z))

    def _set_phase(self, time: float) -> None:
        clock = self.run.clock
        if clock[layout.PERIOD]:
            clock[layout.PHASE] = (self._phase_at_zero + time / clock[layout.PERIOD]) % 1
            clock[layout.NEXT_STOP] = 1.0

    def _slope(self, time: float, z: Floats) -> Floats:
        self._linearise(time, z)
        return self.run.slopes[0].copy()

    def _jacobian(self, time: float, z: Floats) -> Floats:
        self._linearise(time, z)
        return np.nan_to_num(self.run.rates[:, :-2], posinf=0.0, neginf=0.0)

    def _integrate(
        self, span: float, max_steps: int, grid: Floats | None, tangents: int
    ) -> tuple[int, Floats, Floats]:
        if not self.moving:
            return super()._integrate(span, max_steps, grid, tangents)
        run, tolerance = self.run, self.run.clock.item(layout.TOLERANCE)
        # The error of a logarithm is relative already. Only LSODA takes a tolerance for each.
        each = np.where(self.is_log, FINEST_TOLERANCE, tolerance)
        options: dict[str, object] = {"jac": self._jacobian} if self.method in _IMPLICIT else {}
        self._phase_at_zero = run.clock.item(layout.PHASE)
        if len(run.stops):
            options["max_step"] = run.clock[layout.PERIOD] / len(run.stops)
        with _ONE_AT_A_TIME:
            solver = getattr(integrate, self.method)(
                self._slope, 0.0, run.states[0].copy(), span, atol=tolerance * run.sizes,
                rtol=each if self.method == "LSODA" else tolerance, **options,
            )  # fmt: skip
            return self._follow(solver, max_steps, grid)

    def _follow(
        self, solver: integrate.OdeSolver, max_steps: int, grid: Floats | None
    ) -> tuple[int, Floats, Floats]:
        run, status, times, rows = self.run, layout.FULL, list[float](), list[Floats]()
        run.clock[layout.TIME], last = 0.0, self.steps + max_steps
        while status == layout.FULL and self.steps < last:
            solver.step()
            is_idle = solver.t <= run.clock[layout.TIME]
            if solver.status == "failed" or is_idle or not np.isfinite(solver.y).all():
                status = layout.STUCK
                break
            run.states[0], run.clock[layout.TIME] = solver.y, solver.t
            run.clock[layout.STEPS] += 1
            if grid is None:
                times.append(solver.t)
                rows.append(solver.y.copy())
            elif len(wanted := grid[len(times) : np.searchsorted(grid, solver.t, "right")]):
                times += list(wanted)
                rows += list(solver.dense_output()(wanted).T)
            if (np.abs(self.points(solver.y[None])[0, self.moving]) > run.ceilings).any():
                status = layout.BLOWN_UP
            elif solver.status == "finished":
                status = layout.AT_END
        self._set_phase(run.clock.item(layout.TIME))
        return status, np.array(times), np.array(rows).reshape(len(times), len(self.moving))
