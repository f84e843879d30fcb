"""The curves of special equilibria that slices lead to, and their records."""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curves.chart import LocusPoint, ParameterPlane, condition_at
from bifur.continuation.curves.degeneracies import (
    PRECEDENCE,
    SAME_POSITION,
    Degeneracy,
    Reader,
    one_for_each_place,
)
from bifur.continuation.curves.locus import SPECIAL_POINT_ERROR, Locus
from bifur.continuation.curves.locus_problem import follow_locus
from bifur.results.diagram_record import LABELS, SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.plane_record import POINT_LABELS, PlaneCurve, PlanePoint
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.plane.frame import Slice
from bifur.tolerances import SAME

# A curve that is singular at such a point stalls this far from it.
_REACHES = 30 * SPECIAL_POINT_ERROR
_FLAT_POINTS = ("generalized-hopf", "generalized-flip", "chenciner")


@dataclass(eq=False)
class Traced:
    locus: Locus
    kind: PointKind
    label: str
    marks: list[LocusPoint]
    attracts: list[bool]
    coefficients: list[float]
    degeneracies: list[Degeneracy]


class EquilibriumCurves:
    def __init__(self, plane: ParameterPlane, settings: Settings) -> None:
        self.plane, self.settings = plane, settings
        self.traced: list[Traced] = []
        self.counts: Counter[str] = Counter()

    def add(self, cut: Slice, point: SpecialPoint) -> bool:
        """False if its curve can be neither found nor started."""
        plane = self.plane
        place = np.array([*(point.state[x] for x in plane.system.names), *cut.values(point.value)])
        condition, heading = (
            condition_at(plane, place, point.kind, point.omega),
            np.zeros_like(place),
        )
        heading[-1 - cut.axis] = 1.0
        place[[i for i in range(len(place) - 2) if i not in condition.present]] = 0.0
        seed = LocusPoint(place, heading, condition.kappa_for(point.omega))
        if any(
            t.locus.condition == condition and t.locus.position_of(seed) is not None
            for t in self.traced
        ):
            return True
        locus = follow_locus(plane, condition, seed, self.settings)
        if locus is not None:
            self._register(locus, point.kind)
        return locus is not None

    def _register(self, locus: Locus, kind: PointKind) -> None:
        reader = Reader(locus)
        readings = reader.read_all()
        found = reader.degeneracies(readings)
        if kind in ("transcritical", "pitchfork", "branch-point"):
            # A slice may have hit the one place where a transcritical curve is flat.
            is_flat = 2 * sum(reading.coefficient == 0 for reading in readings) > len(readings)
            kind = kind if kind == "branch-point" else "pitchfork" if is_flat else "transcritical"
        entries = [
            (float(k), mark, r.coefficient)
            for k, (mark, r) in enumerate(zip(locus.marks, readings, strict=True))
        ]
        for position in one_for_each_place(found):
            inner = SAME_POSITION < position.position < len(locus.steps) - SAME_POSITION
            if inner:
                entries = [
                    entry for entry in entries if abs(entry[0] - position.position) > SAME_POSITION
                ]
                entries.append(
                    (
                        position.position,
                        position.mark,
                        0.0 if position.kind in _FLAT_POINTS else np.nan,
                    )
                )
        entries.sort(key=lambda entry: entry[0])
        attracts = []
        for (a, _, _), (b, _, _) in itertools.pairwise(entries):
            k = min(int(0.5 * (a + b)), len(locus.steps) - 1)
            is_plain = b - a == 1 and readings[k].is_stable == readings[k + 1].is_stable
            reading = (
                readings[k]
                if is_plain and 0 < k < len(locus.steps) - 1
                else reader.read(locus.steps[k].rough(0.5 * (a + b) - k), with_coefficient=False)
            )
            attracts.append(reading.is_stable)
        self.counts[kind] += 1
        label = f"{LABELS[kind]}{self.counts[kind]}"
        self.traced.append(
            Traced(
                locus,
                kind,
                label,
                [e[1] for e in entries],
                attracts,
                [e[2] for e in entries],
                found,
            )
        )

    def points(self) -> list[PlanePoint]:
        plane, system = self.plane, self.plane.system
        sightings = [d for traced in self.traced for d in traced.degeneracies]
        distinct: list[Degeneracy] = []
        for new in sorted(sightings, key=lambda d: (PRECEDENCE.index(d.kind), d.residual)):
            is_at_zero_edge = (
                (np.abs(new.mark.place[-2:]) < SAME * plane.scale(new.mark.place)[-2:])
                & (plane.ends.prod(axis=1) == 0)
            ).any()
            if not is_at_zero_edge and all(
                plane.distance(old.mark.place, new.mark.place) > SPECIAL_POINT_ERROR
                for old in distinct
            ):
                distinct.append(new)
        counts: Counter[str] = Counter()
        points = []
        for each in sorted(distinct, key=lambda d: d.mark.place[-2:].tolist()):
            place = each.mark.place
            counts[each.kind] += 1
            points.append(
                PlanePoint(
                    kind=each.kind,
                    label=f"{POINT_LABELS[each.kind]}{counts[each.kind]}",
                    values=dict(
                        zip((system.free, system.second), place[-2:].tolist(), strict=True)
                    ),
                    state=system.state(place[:-1]),
                    residual=each.residual,
                    curves=tuple(t.label for t in self.traced if self._passes(t, place)),
                )
            )
        return points

    def _passes(self, traced: Traced, place: Floats) -> bool:
        gaps = (np.array([mark.place for mark in traced.marks]) - place) / self.plane.scale(place)
        return bool(np.linalg.norm(gaps, axis=1).min() < _REACHES)

    def records(self) -> list[PlaneCurve]:
        system, curves = self.plane.system, []
        junctions = [d.mark.place for traced in self.traced for d in traced.degeneracies]
        for traced in self.traced:
            places = np.array([mark.place for mark in traced.marks])
            states = system.states(places[:, :-1])
            values = np.clip(places[:, -2:], *self.plane.ends.T).T.copy()
            first, last = (
                Stop.JOINED
                if end is Stop.STALLED
                and any(self.plane.distance(place, j) < _REACHES for j in junctions)
                else end
                for end, place in zip(traced.locus.ends, places[[0, -1]], strict=True)
            )
            condition = traced.locus.condition
            has_l1 = traced.kind in ("hopf", "neimark-sacker") or condition.sort == "flip"
            curves.append(
                PlaneCurve(
                    kind=traced.kind,
                    label=traced.label,
                    ends=(first, last),
                    branch=system.name_where(np.asarray(states.any(axis=0))),
                    values=dict(zip((system.free, system.second), values, strict=True)),
                    states=dict(zip(system.model.variables, states.T.copy(), strict=True)),
                    attracts=np.array(traced.attracts),
                    omega=np.array([condition.omega_for(mark.kappa) for mark in traced.marks])
                    if condition.has_kappa
                    else None,
                    l1=np.array(traced.coefficients) if has_l1 else None,
                )
            )
        return curves
