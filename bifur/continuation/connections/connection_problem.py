"""A curve of connections in two parameters, as a problem for the driver."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.closure import passes_start
from bifur.continuation.connections.connecting_orbit import ConnectingOrbit, parameters_in
from bifur.continuation.connections.connection_collocation import ConnectionCollocation
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.driver import Problem, Rejected, StepLimits
from bifur.continuation.orbits.collocation import FINE, Unsolved
from bifur.continuation.orbits.cycle_problem import STRAY
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits.layout import PARAMETER, SECOND_PARAMETER
from bifur.kernels.orbits.metric import extrapolate, gap
from bifur.kernels.step_control import step_factor
from bifur.results.stops import Stop
from bifur.tolerances import SINGULAR_REACH

# Of `max_step`, since most of a step is a change of the orbit's shape.
_LONGEST = 2.0
# Of the longest step: a walk at this pace gets nowhere.
_CRAWL = 0.01
# Radians between successive tangents.
_MAX_BEND, _AIMED_BEND = 0.5, 0.2
# In scaled parameters: how far the curve may lie off a step's chord, which outlines a region.
_SAG = 2e-4
# Newton's last step is applied, so the parameters are good to about the square of this. No
# shorter step is tried.
_TOLERANCE = 1e-5
# A tail may be this many times too far from its saddle for one step, since the next one mends it.
_TAIL_SLACK = 1.5
# A curve stops where a leading eigenvalue is this share of the gap between the two. Any nearer to
# a fold, the saddle cannot be told from its node.
LEAST_HYPERBOLICITY = 1e-3
# A loop of this amplitude has shrunk to its Bogdanov-Takens point. Below the second, it is on its
# way there, which also makes it slow.
_LEAST_AMPLITUDE, _SMALL_AMPLITUDE = 1e-4, 0.02
# In scaled parameters for each unit of length: the curve stands still while the orbit grows.
_STILL_SPEED, _STILL_STEPS = 1e-5, 8


def _in_plane(z: Floats, like: ConnectingOrbit) -> complex:
    """The parameters of an orbit or a tangent as p + iq, in the metric of `like`."""
    width, height = like.parameter_units.tolist()
    return complex(z.item(PARAMETER) / width, z.item(SECOND_PARAMETER) / height)


def _velocity(connection: ConnectingOrbit) -> complex:
    """How fast the curve moves in the plane of the parameters."""
    return _in_plane(connection.tangent, connection)


class ConnectionProblem(Problem[ConnectingOrbit]):
    def __init__(
        self,
        plane: ParameterPlane,
        collocation: ConnectionCollocation,
        start: ConnectingOrbit,
        direction: float,
    ) -> None:
        longest = _LONGEST * collocation.settings.max_step
        limits = StepLimits(longest, _TOLERANCE, SINGULAR_REACH, _CRAWL * longest, FINE)
        super().__init__(limits, [*[Stop.RANGE] * 4, Stop.JOINED])
        self.plane, self.collocation = plane, collocation
        self.connections = [dataclasses.replace(start, tangent=direction * start.tangent)]
        self._still_steps, self._is_smooth = 0, False

    @property
    def count(self) -> int:
        return len(self.connections)

    @property
    def last(self) -> ConnectingOrbit:
        return self.connections[-1]

    def retry(self) -> None:
        self._is_smooth = False

    def _predicted(self) -> tuple[Floats, Floats, Floats]:
        """A mesh, the guess on it, and the last tangent."""
        a, old = self.last, self.connections[max(self.count - 2, 0)]
        widths, z, tangent = self.collocation.refitted(a)
        if not (self._is_smooth and widths is a.widths is old.widths):
            tangent = tangent / a.norm(tangent)
            return widths, z + self.step * tangent, tangent
        guess = np.empty(z.shape)
        extrapolate(a.units, z, tangent, old.z, old.tangent, self.step, guess)
        return widths, guess, tangent

    def advance(self, room: int) -> tuple[ConnectingOrbit, float]:
        a, collocation = self.last, self.collocation
        before = collocation.spent
        a.parameter_units[:] = self.plane.parameter_scales(a.values)
        widths, guess, tangent = self._predicted()
        try:
            b = collocation.solve(widths, guess, tangent, a, _TOLERANCE)
            bend = gap(a.units, b.tangent, tangent)
            if not (bend < _MAX_BEND and gap(a.units, b.z, guess) < STRAY * self.step + _TOLERANCE):
                raise Rejected
            b = collocation.refined(b, _TOLERANCE, _TAIL_SLACK)
        finally:
            self.spent += collocation.spent - before
        if not collocation.is_within_walls(b):
            raise Rejected
        # A parabola lies off its chord by a quarter of its distance from its first tangent.
        velocity, chord = _velocity(a), _in_plane(b.z, a) - _in_plane(a.z, a)
        sag = 0.25 * abs((chord * velocity.conjugate()).imag) / (abs(velocity) + FINE)
        self._is_smooth = True
        return b, min(step_factor(bend, _AIMED_BEND), step_factor(math.sqrt(sag), math.sqrt(_SAG)))

    def hyperbolicity(self, connection: ConnectingOrbit) -> float:
        """The lesser leading eigenvalue of its saddles, as a share of both; negative once it has
        crossed the axis."""
        saddles = {id(s): s for s in (connection.source, connection.target) if not s.is_singular}
        pairs = (self.collocation.leading(saddle) for saddle in saddles.values())
        return min(min(up.real, -down.real) / (up.real - down.real + FINE**2) for up, down in pairs)

    def clearances(self, point: ConnectingOrbit) -> list[float]:
        (p, q), (width, height) = point.values.tolist(), point.parameter_units.tolist()
        (left, right), (bottom, top) = self.plane.spans
        sides = (p - left) / width, (q - bottom) / height, (right - p) / width, (top - q) / height
        return [*sides, self.hyperbolicity(point) - LEAST_HYPERBOLICITY]

    def on_wall(self, outside: ConnectingOrbit, wall: int) -> ConnectingOrbit | None:
        if self.clearances(self.last)[wall] <= FINE:
            return None
        if self.walls[wall] is not Stop.RANGE:
            return self.between(
                self.last, outside, lambda connection: self.clearances(connection)[wall]
            )
        (side, axis), normal = divmod(wall, 2), np.zeros(outside.z.shape)
        slope, end = parameters_in(outside.tangent).item(axis), self.plane.spans[axis][side]
        guess = outside.z + (end - outside.values[axis]) / slope * outside.tangent
        if not gap(outside.units, guess, outside.z) < 2 * self.step:
            raise Rejected
        parameters_in(guess)[axis], parameters_in(normal)[axis] = end, slope
        return self.collocation.solve(outside.widths, guess, normal, outside, _TOLERANCE)

    def back_from(self, b: ConnectingOrbit, length: float) -> ConnectingOrbit:
        guess = b.z - length * b.tangent
        return self.collocation.solve(b.widths, guess, b.tangent, b, patience=4)

    def between(
        self, a: ConnectingOrbit, b: ConnectingOrbit, test: Callable[[ConnectingOrbit], float]
    ) -> ConnectingOrbit:
        """The orbit at a test function's zero. Tails change with each step, so b's mesh is used."""
        way = abs(_in_plane(b.z, b) - _in_plane(a.z, b)) / (abs(_velocity(b)) + FINE)
        length, solved = min(1.5 * way, 1.5 * self.limits.longest), {0.0: b}

        def tested(s: float) -> float:
            if s not in solved:
                solved[s] = self.back_from(b, s * length)
            return test(solved[s])

        if tested(0.0) * tested(1.0) > 0:
            raise Unsolved
        tested(s := bracketed_root(tested, FINE))
        return solved[s]

    def start_within(self, point: ConnectingOrbit) -> ConnectingOrbit | None:
        first = self.connections[0]
        a, b = (_in_plane(end.z, first) - _in_plane(first.z, first) for end in (self.last, point))
        is_forward = ((b - a) * _velocity(first).conjugate()).real > 0
        is_closed = is_forward and passes_start(a, b, point.amplitude / first.amplitude)
        return first if is_closed else None

    def accept(self, point: ConnectingOrbit) -> None:
        speed = abs(_velocity(point))
        is_growing = point.period >= self.last.period and point.amplitude > _SMALL_AMPLITUDE
        self._still_steps = self._still_steps + 1 if speed < _STILL_SPEED and is_growing else 0
        self.connections.append(point)

    def heads_for(self, wall: int) -> bool:
        is_upper, axis = divmod(wall, 2)
        slope = parameters_in(self.last.tangent).item(axis) / self.last.parameter_units.item(axis)
        return (-slope if is_upper else slope) < _TOLERANCE

    def ending(self) -> Stop | None:
        if self.last.amplitude < min(_LEAST_AMPLITUDE, self.connections[-2].amplitude):
            return Stop.JOINED
        return Stop.PERIOD if self._still_steps > _STILL_STEPS else None

    def why_stuck(self) -> Stop:
        return Stop.PERIOD if self._still_steps else Stop.STALLED

    def evidence(self) -> Evidence:
        evidence = self.collocation.evidence(self.connections)
        seconds: Floats = np.array([connection.values[1] for connection in self.connections])
        return evidence._replace(inputs=self.plane.inputs(evidence.inputs, seconds))

    def keep_only(self, count: int) -> None:
        del self.connections[count:]
