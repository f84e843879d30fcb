"""The same run, by one of SciPy's methods."""

import itertools
import threading
from collections.abc import Iterator

import numpy as np
from scipy import integrate

from bifur.arrays import Floats
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.methods import linearise
from bifur.simulation.integration import FINEST_TOLERANCE, Integrator
from bifur.tolerances import ROUNDING

_IMPLICIT = ("LSODA", "Radau", "BDF")
# Before SciPy 1.17, LSODA keeps its state in global variables.
_ONE_AT_A_TIME = threading.Lock()
# Stops whose gaps differ by no more than this factor are left to a limit on the step.
_EVEN = 3


class ScipyIntegrator(Integrator):
    method = "LSODA"
    # While it goes from one stop to the next: the turns before, and the phases of the two.
    _leg: tuple[int, float, float] | None = None

    def _linearise(self, time: float, z: Floats) -> None:
        self._set_phase(time)
        linearise(self.run, np.ascontiguousarray(z))

    def _set_phase(self, time: float) -> None:
        clock = self.run.clock
        if not clock[layout.PERIOD]:
            return
        turns = self._phase_at_zero + time / clock[layout.PERIOD]
        if self._leg:  # at either end, a jump has the value from within
            whole, first, last = self._leg
            clock[layout.PHASE], clock[layout.NEXT_STOP] = max(turns - whole, first), last
        else:
            clock[layout.PHASE], clock[layout.NEXT_STOP] = turns % 1, 1.0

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
        gaps = np.diff(run.stops, prepend=0.0)
        ends: Iterator[float] = iter([span])
        if len(gaps) and gaps.max() > _EVEN * gaps.min():
            ends = self._ends_of_legs(span)
        elif len(gaps):
            options["max_step"] = run.clock[layout.PERIOD] * gaps.min()
        solvers = (
            getattr(integrate, self.method)(
                self._slope, run.clock.item(layout.TIME), run.states[0].copy(), end,
                atol=tolerance * run.sizes, rtol=each if self.method == "LSODA" else tolerance,
                **options,
            )
            for end in ends
        )  # fmt: skip
        run.clock[layout.TIME] = 0.0
        with _ONE_AT_A_TIME:
            return self._follow(solvers, span, max_steps, grid)

    def _ends_of_legs(self, span: float) -> Iterator[float]:
        """The times of the stops ahead. A solver begins afresh at each."""
        clock, stops = self.run.clock, self.run.stops.tolist()
        for whole in itertools.count():
            for first, last in itertools.pairwise([0.0, *stops]):
                end = (whole + last - self._phase_at_zero) * clock.item(layout.PERIOD)
                if end > clock[layout.TIME] * (1 + ROUNDING):
                    self._leg = whole, first, last
                    yield span if end > span * (1 - ROUNDING) else end

    def _follow(
        self, solvers: Iterator[integrate.OdeSolver], span: float, max_steps: int,
        grid: Floats | None,
    ) -> tuple[int, Floats, Floats]:  # fmt: skip
        run, status, times, rows = self.run, layout.FULL, list[float](), list[Floats]()
        solver, last = next(solvers), self.steps + max_steps
        while status == layout.FULL and self.steps < last:
            if solver.status == "finished":
                solver = next(solvers)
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
            elif solver.t >= span:
                status = layout.AT_END
        self._leg = None
        self._set_phase(run.clock.item(layout.TIME))
        return status, np.array(times), np.array(rows).reshape(len(times), len(self.moving))
