"""A diagram with its cycles added, and the attractors that simulation finds."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from bifur.arrays import Floats, equal_runs
from bifur.continuation.dynamics import Study
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.results.diagram_record import LABELS, DiagramRecord, Regime, SpecialPoint
from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.attractors.probe import can_search
from bifur.studies.diagram.attractors.search_remarks import explain
from bifur.studies.diagram.attractors.survey import Survey
from bifur.studies.diagram.connections.folds_on_cycles import lies_on_cycle
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.persistence.regime_verdicts import with_persistence
from bifur.studies.diagram.regimes import (
    OF_A_LIMIT,
    Stretch,
    regimes_from,
    stable_stretches,
)
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.separatrices import SeparatrixSearch
from bifur.studies.remarks import Remarks
from bifur.tolerances import HALF_THE_DIGITS, INVISIBLE, LOCATED


class Extension:
    """Adds cycles and attractors to a diagram. `special` is as for `regimes_from`."""

    def __init__(
        self, diagram: DiagramRecord, faces: Faces, curves: Mapping[str, Curve],
        special: Mapping[float, float], allowance: Allowance | None = None,
    ) -> None:  # fmt: skip
        self._diagram, self._special = diagram, special
        self.cycles = CycleSearch(diagram, faces, curves, allowance or Allowance())
        self._equilibria, self._of_cycles = stable_stretches(curves), list[list[Stretch]]()

    def _cycle_stretches(self) -> list[Stretch]:
        self._of_cycles += [[*_stretches(s)] for s in self.cycles.stored[len(self._of_cycles) :]]
        return [stretch for own in self._of_cycles for stretch in own]

    def _exact(self) -> list[Stretch]:
        return self._equilibria + self._cycle_stretches()

    def from_equilibria(
        self, frozen: Sequence[tuple[Face, Floats]], entering: Iterable[Solution], is_rough: bool
    ) -> DiagramRecord:
        """Continue cycles from the Hopf points and these starts; and from runs, if asked to."""
        self.cycles.from_equilibrium_points()
        self.cycles.from_frozen_roots(frozen)
        for solution in entering:
            self.cycles.from_solution(solution)
        if not can_search(self.cycles.system, self.cycles.settings):
            return self._record([], [])
        if self.cycles.system.dynamics.supports(Study.CONNECTIONS):
            self._follow_separatrices()
        survey = Survey(self.cycles, self._exact, is_rough)
        survey.run()
        record = self._record(*survey.tracks.stretches(), partial(explain, survey))
        return dataclasses.replace(record, search=survey.summary())

    def _follow_separatrices(self) -> None:
        search, connections = self.cycles, self.cycles.connections
        for index, point in enumerate(search.points):
            if not point.snic and lies_on_cycle(search.faces, point):
                connections.mark_on_cycle(index)
        if search.system.field.size == 2:
            separatrices = SeparatrixSearch(search.faces, connections)
            separatrices.run()
            if separatrices.is_spent:
                search.remarks.add(
                    "The search for connections between saddles used up its share of the work. "
                    "Raise effort for more."
                )
            search.from_homoclinic_points()

    def from_solutions(self, found: Iterable[Solution]) -> DiagramRecord:
        for solution in found:
            self.cycles.from_solution(solution)
        kept = [
            Stretch(regime.low, regime.high, partial(_itself, attractor))
            for regime in self._diagram.regimes
            for attractor in regime.attractors
            if attractor.approximate
        ]
        return self._record(kept, self._diagram.simulated)

    def _record(
        self,
        stretches: list[Stretch],
        simulated: list[Solution],
        review: Callable[[list[Regime], Remarks], None] | None = None,
    ) -> DiagramRecord:
        diagram, search, special = self._diagram, self.cycles, self._special
        search.finish()
        of_cycles = search.system.dynamics.cycle_error
        anchors = {p.value: of_cycles for p in search.points if p.orbit} | {
            b.limit: OF_A_LIMIT for b in search.branches if b.limit is not None
        }
        ends = (end for s in self._cycle_stretches() for end in s[:2] if end not in special)
        # Along a canard, stability can flicker.
        anchors |= {end: HALF_THE_DIGITS for end in ends if end not in anchors}
        regimes = diagram.regimes
        if search.stored or stretches:
            regimes = regimes_from(self._exact(), diagram.range, {**special, **anchors}, stretches)
        if review:
            review(regimes, search.remarks)
        record = dataclasses.replace(
            diagram,
            branches=search.branches,
            points=_labelled(search.points, [branch.name for branch in search.branches]),
            regimes=regimes,
            remarks=list(dict.fromkeys(diagram.remarks + search.remarks.texts)),
            complete=diagram.complete and search.remarks.complete,
            has_cycles=True,
            simulated=simulated,
        )
        return with_persistence(record, search.faces, search.curves, search.stored)


def _itself(solution: Solution, _: float) -> Solution:
    return solution


def with_found_cycles(
    diagram: DiagramRecord,
    solver: Solver,
    found: Iterable[Solution],
    allowance: Allowance | None = None,
) -> DiagramRecord:
    """A finished diagram, with these cycles continued.

    It no longer knows how well each point was located.
    """
    special = {point.value: LOCATED for point in diagram.points}
    return Extension(diagram, solver.faces, solver.curves, special, allowance).from_solutions(found)


def _labelled(points: list[SpecialPoint], order: list[str]) -> list[SpecialPoint]:
    counts: Counter[str] = Counter()
    result = []
    for point in sorted(points, key=lambda point: point.value):
        counts[point.kind] += 1
        label = f"{LABELS[point.kind]}{counts[point.kind]}"
        result.append(
            dataclasses.replace(
                point, label=label, branches=tuple(sorted(point.branches, key=order.index))
            )
        )
    return result


def _stretches(stored: StoredCycles) -> Iterator[Stretch]:
    branch = stored.branch
    is_stable = branch.stable[1:] | branch.stable[:-1]
    runs = [list(range(first, last)) for stable, first, last in equal_runs(is_stable) if stable]
    if branch.stop is Stop.CLOSED and len(runs) > 1 and is_stable[0] and is_stable[-1]:
        runs[0] = runs.pop() + runs[0]
    slack = INVISIBLE * np.ptp(stored.collocation.face.system.span)
    for steps in (part for run in runs for part in _one_way(branch.values, run, slack)):
        values = [float(value) for k in steps for value in branch.values[k : k + 2]]
        if branch.limit is not None:
            ends = zip(branch.ends, (0, len(is_stable) - 1), strict=True)
            diverging = [step for end, step in ends if end is Stop.PERIOD]
            if diverging[-1] in steps:
                values.append(branch.limit)
        yield Stretch(min(values), max(values), partial(_solve_within, stored, steps), True)


def _one_way(values: Floats, steps: list[int], slack: float) -> list[list[int]]:
    """The steps, cut where the branch turns back by more than the slack. It can do so and stay
    stable, where it passes through a pitchfork onto its own mirror image."""
    along = values[[*steps, steps[-1] + 1]]
    for heights in along, -along:
        if heights.max() - max(heights[0], heights[-1]) > slack:
            turn = int(heights.argmax())
            return _one_way(values, steps[:turn], slack) + _one_way(values, steps[turn:], slack)
    return [steps]


def _solve_within(stored: StoredCycles, steps: list[int], value: float) -> Solution:
    inside = [k for k in stored.steps_across(value) if k in steps]
    if inside:
        return stored.solve(inside[0], value)
    stable = [k for step in steps for k in (step, step + 1) if stored.branch.stable[k]]
    return stored.stored(min(stable, key=lambda k: abs(stored.branch.values[k] - value)))
