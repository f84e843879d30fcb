"""A diagram with its cycles added, and its solutions at any value."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.results.diagram_record import LABELS, DiagramRecord, Solution, SpecialPoint
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import (
    OF_A_CANARD,
    OF_A_LIMIT,
    OF_CYCLES,
    Stretch,
    regimes_from,
    stable_stretches,
)
from bifur.studies.diagram.reopened import Solver


def with_cycles(
    diagram: DiagramRecord,
    faces: Faces,
    curves: Mapping[str, Curve],
    special: Mapping[float, float],
    found: Iterable[Solution] = (),
) -> tuple[DiagramRecord, list[Floats]]:
    """`special` is as for `regimes_from`, and `found` has cycles that a simulation met.

    The list has points near equilibria that the diagram lacks.
    """
    search = CycleSearch(diagram, faces, curves)
    if not diagram.has_cycles:
        search.from_hopf_points()
    for solution in found:
        search.from_solution(solution)
    search.finish()
    cycles = [stretch for stored in search.stored for stretch in _stretches(stored)]
    stretches = stable_stretches(curves) + cycles
    anchors = {p.value: OF_CYCLES for p in search.points if p.period} | {
        b.limit: OF_A_LIMIT for b in search.branches if b.limit is not None
    }
    loose = {end: OF_A_CANARD for s in cycles for end in (s.low, s.high) if end not in special}
    anchors |= {end: tolerance for end, tolerance in loose.items() if end not in anchors}
    record = dataclasses.replace(
        diagram,
        branches=search.branches,
        points=_labelled(search.points, [branch.name for branch in search.branches]),
        regimes=regimes_from(stretches, diagram.range, {**special, **anchors})
        if search.stored
        else diagram.regimes,
        remarks=list(dict.fromkeys(diagram.remarks + search.remarks.texts)),
        complete=diagram.complete and search.remarks.complete,
        has_cycles=True,
    )
    return record, search.strays


def with_found_cycles(
    diagram: DiagramRecord, solver: Solver, found: Iterable[Solution]
) -> DiagramRecord:
    """For a finished diagram, which no longer knows how well each point was located."""
    special = {point.value: OF_CYCLES for point in diagram.points}
    return with_cycles(diagram, solver.faces, solver.curves, special, found)[0]


def _labelled(points: list[SpecialPoint], order: list[str]) -> list[SpecialPoint]:
    counts: Counter[str] = Counter()
    result = []
    for point in sorted(points, key=lambda point: point.value):
        counts[point.kind] += 1
        label = f"{LABELS[point.kind]}{counts[point.kind]}" if point.period else point.label
        result.append(
            dataclasses.replace(
                point, label=label, branches=tuple(sorted(point.branches, key=order.index))
            )
        )
    return result


def _stretches(stored: StoredCycles) -> Iterator[Stretch]:
    branch = stored.branch
    is_stable = branch.stable[1:] | branch.stable[:-1]
    parts = np.split(np.arange(len(is_stable)), np.flatnonzero(np.diff(is_stable)) + 1)
    runs = [run.tolist() for run in parts if len(run) and is_stable[run[0]]]
    if branch.stop is Stop.CLOSED and len(runs) > 1 and is_stable[0] and is_stable[-1]:
        runs[0] += runs.pop()
    for steps in runs:
        values = [float(value) for k in steps for value in branch.values[k : k + 2]]
        if branch.limit is not None:
            ends = zip(branch.ends, (0, len(is_stable) - 1), strict=True)
            diverging = [step for end, step in ends if end is Stop.PERIOD]
            values += [branch.limit] * (diverging[-1] in steps)
        yield Stretch(min(values), max(values), partial(_solve_within, stored, steps))


def _solve_within(stored: StoredCycles, steps: list[int], value: float) -> Solution:
    inside = [k for k in stored.steps_across(value) if k in steps]
    if inside:
        return stored.solve(inside[0], value)
    stable = [k for step in steps for k in (step, step + 1) if stored.branch.stable[k]]
    return stored.stored(min(stable, key=lambda k: abs(stored.branch.values[k] - value)))
