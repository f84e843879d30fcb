"""Sorting many starts by where they lead, on all cores.

A compiled run stops at a known attractor. Of those that do not, a few are followed with every test,
which may add an attractor; then the rest go on for longer.
"""

import logging
import os
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats, Indices
from bifur.continuation.dynamics import Study
from bifur.continuation.faces import Face
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.many import advance_each
from bifur.results.basin_record import ESCAPED, UNSETTLED
from bifur.results.solutions import Solution
from bifur.simulation.dips import in_deep_dip
from bifur.simulation.integration import FOREVER, Integrator
from bifur.simulation.outcomes import Outcome
from bifur.simulation.targets import Target
from bifur.studies.basins.destinations import Destinations
from bifur.studies.basins.traps import trap_of
from bifur.studies.diagram.attractors.probe import MOST_IN_VAIN
from bifur.studies.diagram.attractors.runs import Runs
from bifur.studies.diagram.reopened import Solver
from bifur.tolerances import GOLDEN

# The steps of a run in each round; and of all runs after the first round, for each unit of effort.
_ROUNDS, _STEPS = (1500, 6000, 24_000, 100_000, 400_000), 1e8
# The starts of a first look.
FIRST_LOOK = 64
# With fewer starts, traps take longer to test than they save.
_WORTH_TRAPS = 4000
# Steps in one call, so that Python sees Ctrl-C, and the cores finish together.
_PER_CALL = 4e5
_log = logging.getLogger("bifur")


class Sorting(NamedTuple):
    """Where each start leads: in `labels`, an index of `attractors`, `ESCAPED` or `UNSETTLED`."""

    labels: Indices
    attractors: list[Solution]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Batch:
    """Starts of one face, whose logarithms have the same signs."""

    def __init__(self, runs: Runs, destinations: Destinations, states: Floats) -> None:
        self._destinations, face = destinations, destinations.face
        self._typical = np.append(np.median(states, axis=0), destinations.value)
        self._integrators = [runs.new_integrator(face, states[0]) for _ in range(1 + _cores())]
        self._explorer, self._traps = self._integrators.pop(), dict[int, Target]()
        self._firsts, self._rows = states, self._coordinates(states)
        self._ceiling = np.abs(states[:, list(face.present)]).max(axis=0)
        self.labels = np.full(len(states), UNSETTLED)

    @property
    def _is_open(self) -> Flags:
        return np.asarray(self.labels == UNSETTLED)

    def sort(self, effort: int) -> None:
        everyone = np.arange(len(self.labels))
        pilots = everyone[:: max(len(everyone) // FIRST_LOOK, 1) | 1]
        self._advance(pilots, _ROUNDS[0])
        self._discover(pilots)
        # Traps are tested on their surface, so they need what a portrait does: runs that cannot
        # jump, and that depend on no phase and no past.
        if len(everyone) >= _WORTH_TRAPS and self._explorer.system.dynamics.supports(
            Study.PORTRAIT
        ):
            self._set_traps()
        left = _STEPS * effort + _ROUNDS[0] * len(everyone)
        for steps in _ROUNDS:
            pending = everyone[self._is_open]
            if not len(pending) or (steps := min(steps, int(left / len(pending)))) < _ROUNDS[0]:
                break
            left -= self._advance(pending, steps)
            self._assign_deep_dips()
            if self._discover(everyone) == {"neutral"}:  # more time would not help
                break

    def _coordinates(self, states: Floats) -> Floats:
        rows = states[:, list(self._destinations.face.present)]
        return np.ascontiguousarray(self._explorer.coordinates(rows))

    def _follow(self, rows: Floats, steps: int) -> Indices:
        """The label of each run. The rows become their ends."""
        idle, targets = SimpleQueue[Integrator](), self._destinations.targets
        for integrator in self._integrators:
            integrator.watch_for([*targets, *self._traps.values()])
            integrator.start(self._typical)
            integrator.stop_at_walls(self._ceiling)
            idle.put(integrator)
        first_step, until = integrator.run.clock.item(layout.STEP), FOREVER * integrator.time_scale
        statuses = np.empty(len(rows), dtype=np.int64)
        size = max(min(int(_PER_CALL / steps), len(rows) // len(self._integrators)), 1)

        def follow(first: int) -> int:
            own, part = idle.get(), slice(first, first + size)
            advance_each(own.run, rows[part], first_step, until, steps, statuses[part])
            idle.put(own)
            return min(first + size, len(rows))

        pool = ThreadPoolExecutor(len(self._integrators))
        try:
            for done in pool.map(follow, range(0, len(rows), size)):
                _log.info("Run %d of %d", done, len(rows))
        finally:
            pool.shutdown(cancel_futures=True)
        labels = np.array([*[UNSETTLED] * layout.ARRIVED, *range(len(targets)), *self._traps])
        labels[[layout.STUCK, layout.BLOWN_UP]] = ESCAPED
        return np.asarray(labels[statuses])

    def _advance(self, chosen: Indices, steps: int) -> int:
        """Run the chosen starts further. Returns the steps that it took."""
        before = sum(integrator.steps for integrator in self._integrators)
        firsts = self._coordinates(self._firsts[chosen])
        rows = self._explorer.system.dynamics.restart(firsts, self._rows[chosen])
        self.labels[chosen], self._rows[chosen] = self._follow(rows, steps), rows
        return sum(integrator.steps for integrator in self._integrators) - before

    def _set_traps(self) -> None:
        destinations, signs = self._destinations, np.zeros(self._firsts.shape[1])
        signs[self._explorer.moving] = self._explorer.signs
        for label, attractor in enumerate(destinations.attractors):

            def all_reach(states: Floats, label: int = label) -> bool:
                return bool((self._follow(self._coordinates(states), _ROUNDS[2]) == label).all())

            others = destinations.equilibria_besides(attractor)
            if not attractor.approximate and (
                trap := trap_of(destinations.face, attractor, signs, others, all_reach)
            ):
                self._traps[label] = trap

    def _discover(self, among: Indices) -> set[Outcome]:
        """Follow some of these starts with every test, and return the outcomes.

        They begin afresh, since a dip may be too deep to start again in.
        """
        pending, in_vain, outcomes = among[self._is_open[among]], 0, set()
        spread = pending[np.argsort(np.arange(len(pending)) * GOLDEN % 1)]
        for k in spread[: layout.MOST_TARGETS].tolist():
            u = np.append(self._firsts[k], self._destinations.value)
            outcome, is_new = self._destinations.explore(self._explorer, u)
            outcomes.add(outcome)
            in_vain += 0 if is_new else 1
            if in_vain >= MOST_IN_VAIN:
                break
        return outcomes

    def _assign_deep_dips(self) -> None:
        """A run that is deep in a dip beside a heteroclinic cycle has arrived at it."""
        is_deep = in_deep_dip(self._explorer, self._rows).any(axis=1)
        for label, attractor in enumerate(self._destinations.attractors):
            if attractor.kind == "heteroclinic-cycle":
                deep = np.flatnonzero(self._is_open & is_deep)
                states = self._explorer.points(self._rows[deep])[:, :-1]
                self.labels[deep[self._destinations.targets[label].is_near(states)]] = label


def sort_starts(solver: Solver, value: float, states: Floats) -> Sorting:
    """Find where each row of kept variables leads. Only attractors that are reached are listed."""
    runs, faces = Runs(solver.faces), solver.faces
    registry = solver.new_registry()
    labels, attractors = np.empty(len(states), dtype=np.int64), list[Solution]()
    known: dict[Face, Destinations] = {}
    patterns, kinds = np.unique(runs.pattern_of(states), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        rows, face = (
            np.flatnonzero(kinds.ravel() == number),
            faces.holding(pattern.nonzero()[0].tolist()),
        )
        destinations = known[face] = known.get(face) or Destinations(registry, face, value)
        batch = _Batch(runs, destinations, states[rows])
        batch.sort(solver.settings.effort)
        labels[rows] = batch.labels
        for k in np.unique(batch.labels[batch.labels >= 0]).tolist():
            found = destinations.attractors[k]
            same = (j for j, a in enumerate(attractors) if registry.are_same(found, a))
            if (index := next(same, len(attractors))) == len(attractors):
                attractors.append(found)
            labels[rows[batch.labels == k]] = index
    return Sorting(labels, attractors)
