"""The curves of special equilibria that slices lead to, and their records."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.curves.chart import LocusPoint, ParameterPlane, condition_at
from bifur.continuation.curves.degeneracies import (
    PRECEDENCE,
    SAME_POSITION,
    Degeneracy,
    Reader,
    Reading,
    one_for_each_position,
)
from bifur.continuation.curves.locus import Locus
from bifur.continuation.curves.locus_problem import follow_locus
from bifur.continuation.stalls import STALL_REACH, leads_to
from bifur.results.diagram_record import LABELS, SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.plane_record import POINT_LABELS, PlaneCurve, PlanePoint
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.plane.frame import Slice
from bifur.tolerances import SAME, SINGULAR_REACH

_FLAT_POINTS = ("generalized-hopf", "generalized-flip", "chenciner")


@dataclass(eq=False)
class TracedCurve:
    locus: Locus
    kind: PointKind
    label: str
    points: list[LocusPoint]
    attracts: list[bool]
    coefficients: list[float]
    degeneracies: list[Degeneracy]


class _Node(NamedTuple):
    position: float
    point: LocusPoint
    coefficient: float


def _nodes(locus: Locus, readings: list[Reading], found: list[Degeneracy]) -> list[_Node]:
    """The curve's own points and its points of codimension two, in order."""
    pairs = enumerate(zip(locus.points, readings, strict=True))
    nodes = [_Node(float(k), point, reading.coefficient) for k, (point, reading) in pairs]
    for kind, position, point, _ in one_for_each_position(found):
        if SAME_POSITION < position < len(locus.steps) - SAME_POSITION:
            nodes = [node for node in nodes if abs(node.position - position) > SAME_POSITION]
            nodes.append(_Node(position, point, 0.0 if kind in _FLAT_POINTS else np.nan))
    return sorted(nodes, key=lambda node: node.position)


class EquilibriumCurves:
    def __init__(self, plane: ParameterPlane, settings: Settings) -> None:
        self.plane, self.settings = plane, settings
        self.traced: list[TracedCurve] = []
        self.counts: Counter[str] = Counter()

    def add(self, cut: Slice, point: SpecialPoint) -> bool:
        """Follow this point's curve, unless it is known. False if it cannot be started."""
        plane = self.plane
        xpq = np.array([*(point.state[x] for x in plane.system.names), *cut.values(point.value)])
        condition = condition_at(plane, xpq, point.kind, point.omega)
        tangent = np.zeros_like(xpq)
        tangent[-1 - cut.axis] = 1.0
        xpq[[i for i in range(len(xpq) - 2) if i not in condition.present]] = 0.0
        seed = LocusPoint(xpq, tangent, condition.kappa_for(point.omega))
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
        nodes = _nodes(locus, readings, found)
        attracts = []
        for a, b in itertools.pairwise(node.position for node in nodes):
            middle, last = 0.5 * (a + b), len(locus.steps) - 1
            k = min(int(middle), last)
            if b - a == 1 and 0 < k < last and readings[k].is_stable == readings[k + 1].is_stable:
                attracts.append(readings[k].is_stable)
            else:
                between = locus.steps[k].rough(middle - k)
                attracts.append(reader.read(between, with_coefficient=False).is_stable)
        self.counts[kind] += 1
        label = f"{LABELS[kind]}{self.counts[kind]}"
        _, points, coefficients = map(list, zip(*nodes, strict=True))
        self.traced.append(TracedCurve(locus, kind, label, points, attracts, coefficients, found))

    def points(self) -> list[PlanePoint]:
        plane, system = self.plane, self.plane.system
        found = [d for traced in self.traced for d in traced.degeneracies]
        distinct: list[Degeneracy] = []
        for new in sorted(found, key=lambda d: (PRECEDENCE.index(d.kind), d.residual)):
            gaps = (plane.distance(old.point.xpq, new.point.xpq) for old in distinct)
            if not self._is_at_zero_end(new.point) and all(g > SINGULAR_REACH for g in gaps):
                distinct.append(new)
        counts: Counter[str] = Counter()
        points = []
        for each in sorted(distinct, key=lambda d: d.point.values.tolist()):
            xpq = each.point.xpq
            counts[each.kind] += 1
            points.append(
                PlanePoint(
                    kind=each.kind,
                    label=f"{POINT_LABELS[each.kind]}{counts[each.kind]}",
                    values=dict(zip((system.free, system.second), xpq[-2:].tolist(), strict=True)),
                    state=system.state(xpq[:-1]),
                    residual=each.residual,
                    curves=tuple(t.label for t in self.traced if self._passes(t, xpq)),
                )
            )
        return points

    def _is_at_zero_end(self, point: LocusPoint) -> bool:
        """Whether it is at an end of a range at 0, where a term vanishes and all is degenerate."""
        is_zero = np.abs(point.values) < SAME * self.plane.parameter_scales(point.values)
        return bool((is_zero & (self.plane.ends.prod(axis=1) == 0)).any())

    def _passes(self, traced: TracedCurve, xpq: Floats) -> bool:
        gaps = (np.array([point.xpq for point in traced.points]) - xpq) / self.plane.scale(xpq)
        return bool(np.linalg.norm(gaps, axis=1).min() < STALL_REACH)

    def _stop_at(self, end: Floats, outward: Floats, stop: Stop) -> Stop:
        """A curve that stalls on its way into a point of codimension two has met another there."""
        junctions = (d.point.xpq for traced in self.traced for d in traced.degeneracies)
        scale = self.plane.scale(end)
        if stop is Stop.STALLED and any(
            leads_to(end, outward, junction, scale, SINGULAR_REACH) for junction in junctions
        ):
            return Stop.JOINED
        return stop

    def records(self) -> list[PlaneCurve]:
        system, curves = self.plane.system, []
        for traced in self.traced:
            rows = np.array([point.xpq for point in traced.points])
            states = system.states(rows[:, :-1])
            values = np.clip(rows[:, -2:], *self.plane.ends.T).T.copy()
            start, end = traced.points[0], traced.points[-1]
            first = self._stop_at(start.xpq, -start.tangent, traced.locus.ends[0])
            last = self._stop_at(end.xpq, end.tangent, traced.locus.ends[1])
            condition = traced.locus.condition
            omegas = [condition.omega_for(point.kappa) for point in traced.points]
            has_l1 = traced.kind in ("hopf", "neimark-sacker") or condition.sort == "flip"
            curves.append(
                PlaneCurve(
                    kind=traced.kind, label=traced.label, ends=(first, last),
                    branch=system.name_where(np.asarray(states.any(axis=0))),
                    values=dict(zip((system.free, system.second), values, strict=True)),
                    states=dict(zip(system.model.variables, states.T.copy(), strict=True)),
                    attracts=np.array(traced.attracts),
                    omega=np.array(omegas) if condition.has_kappa else None,
                    l1=np.array(traced.coefficients) if has_l1 else None,
                )
            )  # fmt: skip
        return curves
