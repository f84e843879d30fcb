"""Stepping through time. A population that cannot reach zero is integrated as its logarithm."""

import ctypes
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.field import coordinates_of
from bifur.continuation.system import System

_IMPLICIT = ("LSODA", "Radau", "BDF")
METHODS = (*_IMPLICIT, "DOP853", "RK45", "RK23")
# Beyond this many times its typical or starting size, a variable has blown up.
_BLOWN_UP = 1e15
# Of that ceiling. A solver that is stuck after a thousandfold growth has met a blow-up too.
_GROWN = 1e3 / _BLOWN_UP
# A variable's size is at most so many times its start, so that a small start keeps its digits.
_HEADROOM = 1e3
# Of a variable's size. Below this, its error is held in absolute terms, since it may pass zero.
_SMALL = 1e-4
# Errors add up over the steps, so only a dip of so many absolute tolerances crosses a wall.
_WALL_SLACK = 1e3
# Just above the least relative tolerance that SciPy takes, which is 100 times the rounding error.
FINEST_TOLERANCE = 1e-13
# Its exponential is still a normal number, so a rare population is never rounded to zero.
_LEAST_LOGARITHM = -700.0
# Before SciPy 1.17, LSODA keeps its state in global variables.
_ONE_AT_A_TIME = threading.Lock()
_MODEL_CODE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class Piece(NamedTuple):
    times: Floats
    points: Floats  # (k, n + 1)


class Flow:
    """`failure` is None, or why it can go no further: an outcome and a sentence."""

    def __init__(self, system: System, u: Floats, method: str, tolerance: float) -> None:
        self.system, self.method, self.tolerance = system, method, tolerance
        field, self.size, self.value = system.field, system.field.size, u[-1]
        code, x = field.code, u[:-1]
        self.inputs = np.concatenate([u, field.constants])
        self.outputs = np.empty(self.size + len(code.rows))
        addresses = self.outputs.ctypes.data, self.inputs.ctypes.data, code.context
        function = _MODEL_CODE(code.address)
        self.call: Callable[[], None] = lambda: function(*addresses)
        self.is_log = (code.powers > 0) & (x != 0)
        self.signs, self.powers = np.sign(x), code.powers - self.is_log
        self.is_frozen = (code.powers > 0) & (x == 0)
        moving = np.flatnonzero(~self.is_frozen)
        self.coordinates = coordinates_of(
            code, np.append(moving, self.size), (self.signs * self.is_log)[moving]
        )
        self.sizes = np.where(x != 0, np.minimum(system.sizes, _HEADROOM * np.abs(x)), system.sizes)
        self.ceiling = _BLOWN_UP * np.maximum(system.sizes, np.abs(x))
        self.time, self.y = 0.0, np.where(self.is_log, np.log(np.abs(x)), x)
        self.failure: tuple[str, str] | None = None
        self.steps = 0

    def _x(self, y: Floats) -> Floats:
        return np.where(
            self.is_log, self.signs * np.exp(np.maximum(y, _LEAST_LOGARITHM)), y * ~self.is_frozen
        )

    def _rates(self, _: float, y: Floats) -> Floats:
        self.inputs[: self.size] = x = self._x(y)
        self.call()
        return np.where(self.is_frozen, 0.0, x**self.powers * self.outputs[: self.size])

    def _jacobian(self, time: float, y: Floats) -> Floats:
        u, moving = np.append(self._x(y), self.value), self.coordinates.unknowns[:-1]
        matrix = np.zeros((self.size, self.size))
        matrix[moving[:, None], moving] = self.system.field.rates(u[None], self.coordinates)[1][
            0, :, :-1
        ]
        return np.nan_to_num(matrix, posinf=0.0, neginf=0.0)

    def _points(self, rows: list[Floats]) -> Floats:
        return np.column_stack([self._x(np.array(rows)), np.full(len(rows), self.value)])

    def advance(self, until: float, max_steps: int, grid: Floats | None = None) -> Piece:
        """At the integrator's own steps, or else at the times of the grid."""
        if not np.isfinite(self._rates(self.time, self.y)).all():
            self.failure = "undefined", f"the equations are undefined at t = {self.time:.6g}"
            return Piece(np.array([self.time]), self._points([self.y]))
        # The error of a logarithm is relative already.
        absolute = self.tolerance * np.where(self.is_log, 1.0, _SMALL * self.sizes)
        relative = (
            np.where(self.is_log, FINEST_TOLERANCE, self.tolerance)
            if self.method == "LSODA"
            else self.tolerance
        )
        options = {"jac": self._jacobian} if self.method in _IMPLICIT else {}
        times, rows, last = [self.time], [self.y], self.steps + max_steps
        with _ONE_AT_A_TIME:
            solver = getattr(integrate, self.method)(
                self._rates, self.time, self.y, until, rtol=relative, atol=absolute, **options
            )
            while solver.status == "running" and self.steps < last and not self.failure:
                solver.step()
                self._accept(solver)
                wanted = (
                    [self.time]
                    if grid is None
                    else grid[len(times) : np.searchsorted(grid, self.time, "right")]
                )
                if grid is None and self.time > times[-1]:
                    times.append(self.time)
                    rows.append(self.y)
                elif grid is not None and len(wanted):
                    times += list(wanted)
                    rows += list(solver.dense_output()(wanted).T)
        return Piece(np.array(times), self._points(rows))

    def _accept(self, solver: integrate.OdeSolver) -> None:
        self.steps += 1
        system, x = self.system, self._x(solver.y)
        is_stuck = solver.status == "failed" or solver.t <= self.time or not np.isfinite(x).all()
        if is_stuck or (np.abs(x) > self.ceiling).any():
            relative = np.abs(self._x(self.y) if is_stuck else x) / self.ceiling
            if relative.max() > _GROWN:
                self.failure = (
                    "blow-up",
                    f"{system.names[int(relative.argmax())]} blows up near t = {solver.t:.6g}",
                )
            else:
                self.failure = (
                    "undefined",
                    f"the equations are undefined or singular beyond t = {self.time:.6g}",
                )
            return
        slack = _WALL_SLACK * self.tolerance * _SMALL * self.sizes
        states, margins = (
            system.lift[:, :-2] @ x + system.lift[:, -1],
            np.abs(system.lift[:, :-2]) @ slack,
        )
        outside = (system.lower == 0) & (states < -margins)
        self.time, self.y = solver.t, solver.y.copy()
        if outside.any():
            self._stop_at_wall(solver, int(outside.argmax()))

    def _stop_at_wall(self, solver: integrate.OdeSolver, index: int) -> None:
        curve, row = solver.dense_output(), self.system.lift[index]
        start, width = solver.t_old, solver.t - solver.t_old
        s = bracketed_root(lambda s: row[:-2] @ self._x(curve(start + s * width)) + row[-1])
        self.time, self.y = start + s * width, curve(start + s * width)
        self.failure = (
            "left the orthant",
            f"{self.system.model.variables[index]} becomes negative at t = {self.time:.6g}",
        )
