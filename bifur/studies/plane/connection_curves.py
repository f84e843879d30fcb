"""The curves of connections that slices and Bogdanov-Takens points lead to, and their points."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.connecting_orbit import ConnectingOrbit
from bifur.continuation.connections.connection_collocation import ConnectionCollocation
from bifur.continuation.connections.connection_problem import LEAST_HYPERBOLICITY, ConnectionProblem
from bifur.continuation.connections.connection_starts import connection_along, stored_guess
from bifur.continuation.connections.takens_start import guess_beside_takens
from bifur.continuation.curves.chart import LocusPoint, ParameterPlane
from bifur.continuation.driver import walk_both_ways
from bifur.continuation.orbits.collocation import Unsolved
from bifur.results.diagram_record import LABELS, SpecialPoint
from bifur.results.kinds import PlanePointKind, PointKind
from bifur.results.plane_record import PlaneCurve
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.plane.equilibrium_curves import TracedCurve
from bifur.studies.plane.frame import (
    MAX_CURVES,
    Frame,
    Slice,
    are_one_curve,
    length_of,
    passes_through,
)
from bifur.tolerances import HALF_THE_DIGITS

# For all curves.
_WORK = 6e5
# Curves of different orbits may coincide in the plane. Their sizes, so weighted, tell them apart.
_SIZE_WEIGHT = 0.05
# In scaled length along a Hopf curve, from its Bogdanov-Takens point. They are tried in turn.
_FROM_TAKENS = (3e-2, 5e-3, 0.1, 1e-3, 1e-4)
# In scaled terms: a curve may stop this far before the singular point in which it ends.
_END_REACH = 0.05


class OrbitCurvePoint(NamedTuple):
    """A point of codimension two on a curve of orbits. `xpq` has one of its states."""

    kind: PlanePointKind
    xpq: Floats
    residual: float
    label: str


def _xpq_of(connection: ConnectingOrbit) -> Floats:
    return np.concatenate([connection.source.x, connection.values])


def _to_the_ends(signatures: Floats, places: Floats) -> Floats:
    """The line of a curve's orbits, drawn on to the singular points that end its `places`."""
    ends = []
    for place, (last, before) in (places[0], signatures[:2]), (places[-1], signatures[:-3:-1]):
        step = last - before
        share = np.linalg.norm(place - last[:2]) / (np.linalg.norm(step[:2]) + HALF_THE_DIGITS)
        ends.append(np.append(place, last[2] + share * step[2]))
    return np.vstack([ends[0], signatures, ends[1]])


class ConnectionCurves:
    def __init__(self, plane: ParameterPlane, frame: Frame, settings: Settings) -> None:
        self.plane, self.frame, self.settings = plane, frame, settings
        self.curves: list[PlaneCurve] = []
        self.orbit_points: list[OrbitCurvePoint] = []
        self.is_full, self._allowance = False, Allowance(_WORK * settings.effort)
        self._lines: list[Floats] = []
        self._takens: list[Floats] = []

    def add(self, cut: Slice, point: SpecialPoint) -> bool:
        """Follow this point's curve, unless it is known. False if it cannot be started."""
        assert point.orbit
        values, names = cut.values(point.value), self.plane.system.names
        extent = np.array([np.ptp(point.orbit.states[x]) for x in names])
        # A connection that no cycle comes near changes basins, but no attractor.
        has_cycles = any(cut.families[name].kind == "cycle" for name in point.branches)
        if self._is_known(point.kind, values, extent):
            return True
        self.plane.system.set_second(values[1])
        try:
            guess = stored_guess(self.plane.faces, point, values[0])
            scales = self.plane.parameter_scales(values)
            held = np.eye(2)[1 - cut.axis] * scales
            found = connection_along(guess, values, scales, self.settings, held)
            return self._follow(*found, has_cycles or point.kind == "homoclinic")
        except Unsolved:
            return False

    def note_takens(self, hopf_curves: Sequence[TracedCurve]) -> list[tuple[Floats, TracedCurve]]:
        """The Bogdanov-Takens points that are new, each with its Hopf curve."""
        new = [
            (each.point.xpq, traced)
            for traced in hopf_curves
            for each in traced.degeneracies
            if traced.kind == "hopf" and each.kind == "bogdanov-takens"
            if not any(each.point.xpq is known for known in self._takens)
        ]
        self._takens += [xpq for xpq, _ in new]
        return new

    def add_from_takens(self, xpq: Floats, hopf: TracedCurve) -> bool:
        if any(each.kind == "bogdanov-takens" and each.xpq is xpq for each in self.orbit_points):
            return True
        plane = self.plane
        for point in _points_near(plane, xpq, hopf):
            values, face = point.values, plane.faces.holding(hopf.locus.condition.present)
            scales = plane.parameter_scales(values)
            along = point.tangent[-2:] / np.linalg.norm(point.tangent[-2:] / scales)
            with contextlib.suppress(Unsolved, np.linalg.LinAlgError):
                omega = math.sqrt(point.kappa)
                across = (along / scales)[::-1] * (1, -1) * scales
                guess, values = guess_beside_takens(plane, face, point.xpq, omega, across)
                collocation, connection = connection_along(
                    guess, values, scales, self.settings, along
                )
                extent = np.ptp(connection.extremes, axis=0)
                is_known = self._is_known("homoclinic", connection.values, extent)
                return is_known or self._follow(collocation, connection, True)
        return False

    def _signature(self, values: Floats, extent: Floats) -> Floats:
        size = np.linalg.norm(extent / self.plane.field.state_floor)
        return np.append(self.frame.unit(values), _SIZE_WEIGHT * np.log(size))

    def _is_known(self, kind: PointKind, values: Floats, extent: Floats) -> bool:
        """Whether it lies on a known curve, or must be left out since there are too many."""
        signature = self._signature(values, extent)
        pairs = zip(self.curves, self._lines, strict=True)
        if any(curve.kind == kind and passes_through(line, signature) for curve, line in pairs):
            return True
        self.is_full = len(self.curves) >= MAX_CURVES * self.settings.effort
        return self.is_full

    def _follow(
        self, collocation: ConnectionCollocation, start: ConnectingOrbit, has_cycles: bool
    ) -> bool:
        problem_for = partial(ConnectionProblem, self.plane, collocation, start)
        share = self._allowance.share
        behind, ahead, ends = walk_both_ways(problem_for, self.settings.max_points, share)
        self._allowance.spend(collocation.spent)
        if behind.count + ahead.count < 4:
            return False
        kind: PointKind = "homoclinic" if start.is_homoclinic else "heteroclinic"
        connections = behind.connections[:0:-1] + ahead.connections
        extents = (np.ptp(connection.extremes, axis=0) for connection in connections)
        line = np.array([*map(self._signature, (k.values for k in connections), extents)])
        own = [k for k, curve in enumerate(self.curves) if curve.kind == kind]
        index = next((k for k in own if are_one_curve(line, self._lines[k])), len(self.curves))
        label = f"{LABELS[kind]}{1 + len(own)}"
        if index in own:
            if length_of(line) <= length_of(self._lines[index]):
                return True
            label = self.curves[index].label
            self.orbit_points = [each for each in self.orbit_points if each.label != label]
        (before, first), (after, last) = (
            self._finished(*pair, label) for pair in zip((behind, ahead), ends, strict=True)
        )
        rows = np.array(before[:0:-1] + after)
        system, values = self.plane.system, np.clip(rows[:, -2:], *self.plane.ends.T).T.copy()
        states = system.states(rows[:, :-1])
        curve = PlaneCurve(
            kind=kind, label=label, ends=(first, last),
            branch=system.name_where(np.asarray(states.any(axis=0))),
            values=dict(zip(self.frame.names, values, strict=True)),
            states=dict(zip(system.model.variables, states.T.copy(), strict=True)),
            # No stable cycle is born otherwise. The regions show where one is.
            attracts=np.full(len(rows) - 1, has_cycles and collocation.unstable == 1),
        )  # fmt: skip
        self.curves[index : index + 1] = [curve]
        self._lines[index : index + 1] = [_to_the_ends(line, self.frame.line(curve))]
        return True

    def _finished(
        self, problem: ConnectionProblem, stop: Stop, label: str
    ) -> tuple[list[Floats], Stop]:
        """One direction, with its points of codimension two; and why it ends.

        It stays stalled unless the singular point that it leads to is found.
        """
        rows = [_xpq_of(problem.connections[0])]
        for a, b in itertools.pairwise(problem.connections):
            if neutral := _neutral_saddle(problem, a, b, label):
                self.orbit_points.append(neutral)
                rows.append(neutral.xpq)
            rows.append(_xpq_of(b))
        if stop not in (Stop.JOINED, Stop.STALLED):
            return rows, stop
        last = problem.last
        if (takens := self._takens_at(last)) is not None:
            self.orbit_points.append(OrbitCurvePoint("bogdanov-takens", takens, 0.0, label))
            return [*rows, takens], Stop.JOINED
        if (end := _loss_of_hyperbolicity(problem)) is None:
            return rows, stop
        if last.is_homoclinic and not any(z.imag for z in problem.collocation.leading(last.source)):
            residual = problem.hyperbolicity(last) ** 2
            self.orbit_points.append(OrbitCurvePoint("saddle-node-loop", end, residual, label))
            rows.append(end)
        return rows, Stop.JOINED

    def _takens_at(self, loop: ConnectingOrbit) -> Floats | None:
        """The Bogdanov-Takens point to which it has shrunk."""
        distance = partial(self.plane.distance, _xpq_of(loop))
        nearest = min(self._takens, key=distance, default=None)
        if nearest is None or max(distance(nearest), loop.amplitude) >= _END_REACH:
            return None
        return nearest


def _loss_of_hyperbolicity(problem: ConnectionProblem) -> Floats | None:
    """Where a saddle's leading eigenvalue reaches the axis, if that is just ahead of the path."""
    last = problem.last
    try:  # the eigenvalue goes through zero like the length along the curve
        earlier = problem.back_from(last, LEAST_HYPERBOLICITY)
    except Unsolved:
        return None
    now, before = problem.hyperbolicity(last), problem.hyperbolicity(earlier)
    if not now < min(before, _END_REACH):
        return None
    xpq = _xpq_of(last)
    end = xpq + now / (before - now) * (xpq - _xpq_of(earlier))
    return end if problem.plane.distance(xpq, end) < _END_REACH else None


def _neutral_saddle(
    problem: ConnectionProblem, a: ConnectingOrbit, b: ConnectingOrbit, label: str
) -> OrbitCurvePoint | None:
    def quantity(connection: ConnectingOrbit) -> float:
        up, down = problem.collocation.leading(connection.source)
        return (up.real + down.real) / (up.real - down.real)

    if not (a.is_homoclinic and quantity(a) * quantity(b) < -(HALF_THE_DIGITS**2)):
        return None
    try:
        connection = problem.between(a, b, quantity)
    except Unsolved:
        connection = min(a, b, key=lambda connection: abs(quantity(connection)))
    return OrbitCurvePoint("neutral-saddle", _xpq_of(connection), abs(quantity(connection)), label)


def _points_near(plane: ParameterPlane, xpq: Floats, hopf: TracedCurve) -> Iterator[LocusPoint]:
    steps = hopf.locus.steps
    if plane.distance(xpq, steps[-1].end.xpq) < plane.distance(xpq, steps[0].start.xpq):
        steps = [step.reversed() for step in steps[::-1]]
    lengths = np.cumsum([0.0, *(plane.distance(s.start.xpq, s.end.xpq) for s in steps)])
    for length in _FROM_TAKENS:
        if length < lengths[-1]:
            k, share = divmod(float(np.interp(length, lengths, range(len(lengths)))), 1)
            if (point := steps[int(k)].exact(share)).kappa > 0:
                yield point
