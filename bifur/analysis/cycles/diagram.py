"""A diagram with its cycles added, and its solutions at any value."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bifur.analysis.cycles.records import StoredCycles
from bifur.analysis.cycles.search import CycleSearch
from bifur.analysis.regimes import Stretch, regimes_from, stable_stretches
from bifur.continuation.curve import Curve
from bifur.continuation.faces import Faces
from bifur.results.records import LABELS, DiagramRecord, Solution, SpecialPoint
from bifur.results.stops import Stop


def with_cycles(
    diagram: DiagramRecord,
    faces: Faces,
    curves: Mapping[str, Curve],
    special: Mapping[float, float],
    found: Iterable[Solution] = (),
) -> DiagramRecord:
    """`special` is as for `regimes_from`, and `found` has cycles that a simulation met."""
    search = CycleSearch(diagram, faces, curves)
    if not diagram.has_cycles:
        search.from_hopf_points()
    for solution in found:
        search.from_solution(solution)
    stretches = stable_stretches(curves) + [s for stored in search.stored for s in _stretches(stored)]
    anchors = {p.value: 1e-9 for p in search.points if p.period} | {b.limit: 1e-8 for b in search.branches if b.limit is not None}
    return dataclasses.replace(
        diagram,
        branches=search.branches,
        points=_labelled(search.points),
        regimes=regimes_from(stretches, diagram.range, {**special, **anchors}) if search.stored else diagram.regimes,
        remarks=list(dict.fromkeys(diagram.remarks + search.remarks.texts)),
        complete=diagram.complete and search.remarks.complete,
        has_cycles=True,
    )


def _labelled(points: list[SpecialPoint]) -> list[SpecialPoint]:
    counts: Counter[str] = Counter()
    result = []
    for point in sorted(points, key=lambda point: point.value):
        counts[point.kind] += 1
        label = f"{LABELS[point.kind]}{counts[point.kind]}" if point.period else point.label
        result.append(dataclasses.replace(point, label=label))
    return result


def _stretches(stored: StoredCycles) -> Iterator[Stretch]:
    branch = stored.branch
    steps = branch.stable[1:] | branch.stable[:-1]
    edges = [0, *(np.flatnonzero(np.diff(steps)) + 1).tolist(), len(steps)]
    for first, last in itertools.pairwise(edges):
        if last > first and steps[first]:
            values = branch.values[first : last + 1].tolist()
            if last == len(steps) and branch.ends[1] is Stop.PERIOD and branch.limit is not None:
                values.append(branch.limit)

            def solve(value: float, first: int = first, last: int = last) -> Solution:
                inside = [k for k in stored.steps_across(value) if first <= k < last]
                nearest = first + int(np.argmin(np.abs(branch.values[first : last + 1] - value)))
                return stored.solve(inside[0], value) if inside else stored.stored(nearest)

            yield Stretch(min(values), max(values), solve)
