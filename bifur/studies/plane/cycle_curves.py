"""The curves of special cycles that slices lead to."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import shapely

from bifur.arrays import Floats
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.curves.cycle_locus import CycleLocus, CycleLocusPoint, first_point
from bifur.continuation.curves.cycle_locus_problem import CycleLocusProblem
from bifur.continuation.curves.degeneracies import RESONANCES
from bifur.continuation.driver import Rejected, walk, walk_both_ways
from bifur.continuation.dynamics import Study
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Unsolved
from bifur.dynamics import KINDS
from bifur.results.diagram_record import LABELS, SpecialPoint
from bifur.results.kinds import PAIR_KINDS, PointKind
from bifur.results.plane_record import PlaneCurve
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.plane.connection_curves import OrbitCurvePoint
from bifur.studies.plane.frame import (
    MAX_CURVES,
    Frame,
    Slice,
    are_one_curve,
    length_of,
    passes_through,
)
from bifur.studies.plane.regions import SLIVER

# Curves of different cycles may coincide there. In this third direction a doubling is 0.2 away.
_PERIOD_WEIGHT = 0.3
# In the unit square: a fold or doubling this near a curve of connections cannot be drawn apart.
_HUGGING = 0.5 * SLIVER
_AT_A_CONNECTION = (Stop.STALLED, Stop.PERIOD, Stop.BUDGET)
# For all curves.
_WORK = 1.2e6
# Of the parameters' roles, along one direction of a curve.
_MOST_TURNS = 4
# In the cosine of its multipliers' angle: a curve has ended where they turn real.
_AT_RESONANCE = 2e-3


class _Place(NamedTuple):
    values: Floats
    orbit: Orbit
    changes_an_attractor: bool
    angle: float  # of the critical multiplier


class CycleCurves:
    """Follows the curve through each special cycle that lies on none so far.

    `connections` are the curves on which these may end. `hugging` counts the points that are too
    near one of those to have a curve of their own. `counts` has the labels of each kind so far.
    """

    def __init__(
        self,
        plane: ParameterPlane,
        frame: Frame,
        settings: Settings,
        connections: Sequence[PlaneCurve],
        counts: Counter[str],
    ) -> None:
        self.connections, self.hugging = connections, 0
        self._allowance = Allowance(_WORK * settings.effort)
        self.plane, self.frame, self.settings = plane, frame, settings
        self.curves: list[PlaneCurve] = []
        self.is_full, self._counts = False, counts
        self.resonances: list[OrbitCurvePoint] = []

    def add(self, cut: Slice, point: SpecialPoint) -> bool:
        """Follow its curve, if that is new. False if it can be neither found nor started."""
        values = cut.values(point.value)
        if any(self._covers(curve, point, values) for curve in self.curves):
            return True
        if self._gap_to_connections(values) < _HUGGING:
            self.hugging += 1
            return True
        is_many = len(self.curves) >= MAX_CURVES * self.settings.effort
        self.is_full = is_many or self._allowance.is_spent
        if self.is_full:
            return True
        assert point.orbit
        try:
            locus, start = self._started(self.plane, point.kind, point.orbit, values)
        except Unsolved:
            return False
        turns = locus.collocation.turns(start.cycle)
        problem_for = partial(CycleLocusProblem, locus, start, self.settings)
        behind, ahead, stops = walk_both_ways(
            problem_for, self.settings.max_points, self._allowance.share
        )
        before, first = self._completed(behind, stops[0], ahead)
        after, last = self._completed(ahead, stops[1], behind)
        places = before[:0:-1] + after
        if len(places) > 2:
            curve = self._entered(self._record(locus, turns, places, (first, last)))
            is_pair = locus.kind in PAIR_KINDS
            if curve and is_pair and locus.collocation.dynamics.supports(Study.RESONANCES):
                self.resonances += self._resonances(places, curve)
        return len(places) > 2

    def _entered(self, curve: PlaneCurve) -> PlaneCurve | None:
        """The curve with its label. Of two walks along one curve, only the longer is kept."""
        line = self._line(curve)
        for k, known in enumerate(self.curves):
            if known.kind == curve.kind and are_one_curve(line, self._line(known)):
                if length_of(line) <= length_of(self._line(known)):
                    return None
                self.resonances = [each for each in self.resonances if each.label != known.label]
                self.curves[k] = dataclasses.replace(curve, label=known.label)
                return self.curves[k]
        self._counts[curve.kind] += 1
        label = f"{LABELS[curve.kind]}{self._counts[curve.kind]}"
        self.curves.append(dataclasses.replace(curve, label=label))
        return self.curves[-1]

    def _resonances(self, places: list[_Place], curve: PlaneCurve) -> Iterator[OrbitCurvePoint]:
        """The strong resonances, by a parabola in the angle's cosine: that is smooth at an end."""
        names, cosines = self.plane.system.names, np.cos([place.angle for place in places])
        rows = np.array([[*(p.orbit.states[x][0] for x in names), *p.values] for p in places])
        ends = [
            k for k, end in zip((0, len(rows) - 1), curve.ends, strict=True) if end is Stop.JOINED
        ]
        for kind, angle in RESONANCES.items():
            gaps = cosines - np.cos(angle)
            steps = np.flatnonzero(gaps[1:] * gaps[:-1] < 0).tolist()
            for k in steps + [k for k in ends if abs(gaps[k]) < _AT_RESONANCE]:
                near = slice(first := min(max(k - 1, 0), len(rows) - 3), first + 3)
                line, bend = (np.polyfit(gaps[near], rows[near], degree)[-1] for degree in (1, 2))
                yield OrbitCurvePoint(kind, bend, self.plane.distance(bend, line), curve.label)

    def _gap_to_connections(self, values: Floats) -> float:
        """The distance to the nearest curve of connections, in the unit square."""
        lines = [shapely.LineString(self.frame.line(curve)) for curve in self.connections]
        point = shapely.Point(self.frame.unit(values))
        return float(shapely.distance(lines, point).min(initial=np.inf))

    def _started(
        self, plane: ParameterPlane, kind: PointKind, orbit: Orbit, values: Floats
    ) -> tuple[CycleLocus, CycleLocusPoint]:
        plane.system.set_second(values[1])
        collocation = conversion.collocation_for(plane.faces, orbit, self.settings)
        locus = CycleLocus(plane, collocation, kind)
        guess = conversion.cycle_from(collocation, orbit, values[0])
        return locus, first_point(locus, guess, values[1])

    @cached_property
    def _swapped_plane(self) -> ParameterPlane:
        plane = ParameterPlane(
            KINDS, self.plane.system.model, dict(reversed(self.frame.ranges.items()))
        )
        plane.system.field.state_floor[:] = self.plane.system.field.state_floor
        return plane

    def _completed(
        self, problem: CycleLocusProblem, stop: Stop, other: CycleLocusProblem
    ) -> tuple[list[_Place], Stop]:
        """The places of one direction, and why it ends. `other` went the other way.

        Each orbit is solved for with the second parameter held, which fails where the curve runs
        along the first. There the two change roles.
        """
        places = self._places(problem)
        self._allowance.spend(problem.spent)
        has_no_step = stop is Stop.STALLED and problem.count == 1 < other.count
        if has_no_step and problem.locus.is_ending(other.points[1], problem.last):
            return places, Stop.JOINED
        for _ in range(_MOST_TURNS):
            if stop is not Stop.STALLED or problem.count < 3 or self._meets_connection(places):
                break
            if (onward := self._with_other_roles(problem, places)) is None:
                break
            problem, stop = onward, walk(onward, self.settings.max_points, self._allowance.share)
            self._allowance.spend(problem.spent)
            places += self._places(problem)[1:]
        is_joined = stop in _AT_A_CONNECTION and self._meets_connection(places)
        return places, Stop.JOINED if is_joined else stop

    def _meets_connection(self, places: list[_Place]) -> bool:
        """Whether the curve has run into one of connections, with a period that grew on the way.

        A curve of other cycles may merely cross that one in the plane.
        """
        first, last = places[0], places[-1]
        before, now = (self._gap_to_connections(place.values) for place in (first, last))
        return now < min(before, SLIVER) and last.orbit.times[-1] > first.orbit.times[-1]

    def _with_other_roles(
        self, problem: CycleLocusProblem, places: list[_Place]
    ) -> CycleLocusProblem | None:
        """The problem that goes on from the last place, with the other parameter held."""
        plane = self._swapped_plane if problem.plane is self.plane else self.plane
        end, earlier = (self._ordered(plane, places[k].values) for k in (-1, -3))
        try:
            locus, start = self._started(plane, problem.locus.kind, places[-1].orbit, end)
            ways = (CycleLocusProblem(locus, start, self.settings, way) for way in (1.0, -1.0))
            return next((way for way in ways if way.heads_along(end - earlier)), None)
        except Rejected:
            return None

    def _ordered(self, plane: ParameterPlane, values: Floats) -> Floats:
        """The two values in that plane's order, or back from it."""
        return values if plane is self.plane else values[::-1]

    def _places(self, problem: CycleLocusProblem) -> list[_Place]:
        locus = problem.locus
        orbits = conversion.orbits_of(locus.collocation, [point.cycle for point in problem.points])
        return [
            _Place(
                self._ordered(problem.plane, point.values),
                orbit,
                locus.changes_an_attractor(point.cycle),
                locus.angle(point.cycle),
            )
            for point, orbit in zip(problem.points, orbits, strict=True)
        ]

    def records(self) -> list[PlaneCurve]:
        return list(self.curves)

    def _line(self, curve: PlaneCurve) -> Floats:
        assert curve.periods is not None
        return np.column_stack([self.frame.line(curve), _PERIOD_WEIGHT * np.log(curve.periods)])

    def _covers(self, curve: PlaneCurve, point: SpecialPoint, values: Floats) -> bool:
        place = np.append(self.frame.unit(values), _PERIOD_WEIGHT * np.log(point.period or 1))
        return curve.kind == point.kind and passes_through(self._line(curve), place)

    def _record(
        self, locus: CycleLocus, turns: int, places: list[_Place], ends: tuple[Stop, Stop]
    ) -> PlaneCurve:
        orbits = [place.orbit for place in places]
        changes = np.array([place.changes_an_attractor for place in places])
        values = np.clip([place.values for place in places], *self.plane.ends.T).T.copy()
        return PlaneCurve(
            kind=locus.kind,
            label="",
            branch=conversion.family_of_cycles(locus.collocation, turns).name,
            values=dict(zip(self.frame.names, values, strict=True)),
            states={
                x: np.array([orbit.states[x][0] for orbit in orbits]) for x in orbits[0].states
            },
            attracts=changes[1:] | changes[:-1],
            ends=ends,
            periods=np.array([orbit.times[-1] for orbit in orbits]),
        )
