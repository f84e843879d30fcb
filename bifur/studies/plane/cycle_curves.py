"""The curves of special cycles that slices lead to."""

import dataclasses
from functools import partial

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.curves.chart import Sheet
from bifur.continuation.curves.cycle_locus import CycleLocus, Spot, first_spot
from bifur.continuation.curves.cycle_locus_problem import CycleLocusProblem
from bifur.continuation.curves.locus import SAG
from bifur.continuation.driver import walk_both_ways
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Unsolved
from bifur.results.diagram_record import LABELS, SpecialPoint
from bifur.results.plane_record import PlaneCurve
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.plane.frame import Frame, Slice

MAX_CURVES = 10
# In the unit square: about one step of a curve.
NEARBY = 0.02
# Curves of different cycles may coincide there. In this third direction a doubling is 0.2 away.
_PERIOD_WEIGHT = 0.3
# A slice's special cycle is this near its curve.
_SAME_PLACE = 1e-5


class CycleCurves:
    def __init__(self, sheet: Sheet, frame: Frame, settings: Settings) -> None:
        self.sheet, self.frame, self.settings = sheet, frame, settings
        self.curves: list[PlaneCurve] = []
        self.is_full = False

    def add(self, cut: Slice, point: SpecialPoint) -> bool:
        """False if its curve can be neither found nor started."""
        values = cut.values(point.value)
        if any(self._covers(curve, point, values) for curve in self.curves):
            return True
        self.is_full = len(self.curves) >= MAX_CURVES * self.settings.effort
        if self.is_full:
            return True
        assert point.orbit
        self.sheet.system.set_second(values[1])
        collocation = conversion.collocation_for(self.sheet.faces, point.orbit, self.settings)
        locus = CycleLocus(self.sheet, collocation, point.kind)
        try:
            start = first_spot(
                locus, conversion.cycle_from(collocation, point.orbit, values[0]), values[1]
            )
        except Unsolved:
            return False
        problem_for = partial(CycleLocusProblem, locus, start, self.settings)
        behind, ahead, ends = walk_both_ways(problem_for, self.settings.max_points)
        spots = behind.spots[:0:-1] + ahead.spots
        if len(spots) > 2:
            self.curves.append(self._record(locus, spots, ends))
        return len(spots) > 2

    def records(self) -> list[PlaneCurve]:
        """A curve stalls where it runs along p at the top of an isola; its other half meets it."""
        ends = [
            (
                curve,
                side,
                self.frame.unit(np.array([values[-side] for values in curve.values.values()])),
            )
            for curve in self.curves
            for side in (0, 1)
        ]

        def stop(curve: PlaneCurve, side: int) -> Stop:
            own = next(place for c, s, place in ends if c is curve and s == side)
            others = (place for c, _, place in ends if c is not curve and c.kind == curve.kind)
            is_met = any(np.linalg.norm(place - own) < NEARBY for place in others)
            return Stop.JOINED if curve.ends[side] is Stop.STALLED and is_met else curve.ends[side]

        return [dataclasses.replace(c, ends=(stop(c, 0), stop(c, 1))) for c in self.curves]

    def _covers(self, curve: PlaneCurve, point: SpecialPoint, values: Floats) -> bool:
        if curve.kind != point.kind or curve.periods is None:
            return False
        line = np.column_stack(
            [
                self.frame.unit(np.column_stack(list(curve.values.values()))),
                _PERIOD_WEIGHT * np.log(curve.periods),
            ]
        )
        offsets, chords = (
            np.append(self.frame.unit(values), _PERIOD_WEIGHT * np.log(point.period or 1))
            - line[:-1],
            np.diff(line, axis=0),
        )
        lengths = np.linalg.norm(chords, axis=1) + TINY
        shares = np.clip((offsets * chords).sum(axis=1) / lengths**2, 0, 1)
        return bool(
            (
                np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
                < SAG * lengths + _SAME_PLACE
            ).any()
        )

    def _record(self, locus: CycleLocus, spots: list[Spot], ends: tuple[Stop, Stop]) -> PlaneCurve:
        cycles = [spot.cycle for spot in spots]
        orbits = conversion.orbits_of(locus.collocation, cycles)
        changes = np.array([locus.changes_an_attractor(cycle) for cycle in cycles])
        values = np.clip([spot.values for spot in spots], *self.sheet.ends.T).T.copy()
        number = 1 + sum(curve.kind == locus.kind for curve in self.curves)
        return PlaneCurve(
            kind=locus.kind,
            label=f"{LABELS[locus.kind]}{number}",
            branch=conversion.cycle_name(locus.collocation),
            values=dict(zip(self.frame.names, values, strict=True)),
            states={
                x: np.array([orbit.states[x][0] for orbit in orbits]) for x in orbits[0].states
            },
            attracts=changes[1:] | changes[:-1],
            ends=ends,
            periods=np.array([cycle.period for cycle in cycles]),
        )
