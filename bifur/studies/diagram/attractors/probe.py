"""Runs at one value of the parameter, and what they reach that was not known."""

import dataclasses
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.dynamics import Study
from bifur.continuation.faces import Face
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.system import System
from bifur.kernels.integrator.layout import MOST_TARGETS
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.simulation.fate import USUAL, Patience, fate_of
from bifur.simulation.integration import FOREVER, Integrator
from bifur.simulation.outcomes import KNOWN, Fate, Outcome
from bifur.simulation.starts import Start, are_unexplained, at_rest, starts_on
from bifur.simulation.targets import WINDOW_STEPS
from bifur.studies.diagram.attractors.runs import NUDGE, Runs
from bifur.studies.diagram.attractors.structure import Structure
from bifur.studies.diagram.attractors.transients import outflows
from bifur.studies.diagram.landmarks import Landmark
from bifur.studies.diagram.registry import Registry
from bifur.tolerances import DIFFERENCE

APERIODIC = ("chaos", "torus")
_MOST_FACES = 6
# After so many long runs at one value that found nothing, the other starts are dropped.
MOST_IN_VAIN = 3
# Beside other attractors, chaos must last for so many e-folds; but for no more than these steps,
# which a torus must last too.
_LASTING_E_FOLDS, _LASTING_STEPS = 3000, 100_000
# A run has reached a cycle once it has kept to it for so many turns, and at least so many periods
# of a forcing or steps of a map. Chaos nearby often mimics one turn.
_TURNS, _PERIODS = 2, 12
# Most runs reach a known attractor within so many steps.
_QUICK = 8 * WINDOW_STEPS
# What the steps of a run leave out of its work: to begin it, and to name where it leads.
_PER_RUN, _PER_LONG_RUN = 300, 20_000
# A cycle that took more than this to solve for is only simulated at further values.
_DEAR = 150_000
# And to look out for one target, in each step.
_PER_TARGET = 0.03


def can_search(system: System, settings: Settings) -> bool:
    return settings.search and system.field.size <= MAX_VARIABLES


def runs_needed(attractors: int, unseen: float) -> int:
    """After so many runs that have shown these attractors, the basins of all others are expected
    to make up this share. That is w(w + 1)/n(n - 1), by Boender and Rinnooy Kan's rule."""
    count = max(attractors, 1)
    return math.ceil(0.5 + math.sqrt(0.25 + count * (count + 1) / unseen))


def _lasting(fate: Fate) -> int:
    """The steps that its attractor must outlast; 0 if it cannot be a transient."""
    if not (fate.outcome in APERIODIC and fate.attractor and fate.segment):
        return 0
    exponent = fate.attractor.exponents.max(initial=0.0)
    per_step = exponent * fate.segment.duration / len(fate.segment.times)
    return int(_LASTING_E_FOLDS / max(per_step, _LASTING_E_FOLDS / _LASTING_STEPS))


@dataclasses.dataclass(eq=False)
class Sighting:
    """An attractor that the diagram's branches lack.

    entered   the same, as the registry has it; a cycle keeps its orbit there
    starts    some that lead to it
    lasting   for chaos or a torus, the steps that it must outlast beside other attractors
    is_tested  whether it has done so
    is_dear   whether it is a cycle that takes far longer to solve for than to simulate
    leads_to  for each value that it was carried to: what its run reached, if that is on no branch
    """

    attractor: Solution
    starts: list[Start]
    lasting: int = 0
    is_tested: bool = False
    is_dear: bool = False
    leads_to: "dict[float, Sighting | None]" = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        self.entered = self.attractor


@dataclasses.dataclass
class Findings:
    """What the runs at one value have shown.

    outcomes  of those that reached no attractor
    runs      how many began at fresh starts; of those, `new` reached what was not known
    lasting   once a run there has seemed aperiodic, the steps that a transient may take
    """

    value: float
    sightings: list[Sighting] = dataclasses.field(default_factory=list)
    outcomes: set[Outcome] = dataclasses.field(default_factory=set)
    in_vain: int = 0
    runs: int = 0
    new: int = 0
    lasting: int = 0

    @property
    def approximate(self) -> list[Sighting]:
        return [each for each in self.sightings if each.attractor.approximate]


class Probe:
    """Follows runs, and enters what they reach into the registry.

    `count` is that of the runs, and `work` counts their steps, and all else in as many steps as would take that long.
    """

    def __init__(self, registry: Registry) -> None:
        self.registry, self.system, self.runs = registry, registry.system, Runs(registry.faces)
        self.count, self.long_runs, self.work = 0, 0, 0.0
        self._step_cost = max(1.0, self.system.field.size / 3) ** 1.5
        self._watching: dict[Integrator, list[Landmark]] = {}
        can_cycle = [
            face
            for face in registry.faces.smallest(4 * _MOST_FACES)[0]
            if face.dynamics.least_for_cycles <= len(face.present) < self.system.field.size
        ]
        self._smaller = [face for face in can_cycle if face.walls and face.is_defined][
            -_MOST_FACES:
        ]

    @functools.cached_property
    def _structure(self) -> Structure:
        return Structure(self.system)

    @property
    def has_relatives(self) -> bool:
        return bool(self._structure.symmetries or self._structure.blocks)

    def attracting(self, value: float) -> list[Landmark]:
        return self.registry.attracting_at(value, self.runs.whole)

    def count_at(self, value: float) -> int:
        """How many attractors are known. One that a run has added may be on a branch too."""
        marks = self.attracting(value)
        on_branches = sum(mark.solution is None for mark in marks)
        added = [mark.solution for mark in marks if mark.solution]
        return on_branches + sum(s.approximate or not s.identity.on_branch for s in added)

    def explore(self, findings: Findings, unseen: float, most: int) -> None:
        """Run from beside what is unstable; and from fresh starts, until the attractors that none
        has reached are expected to take only the `unseen` share, or `most` have been made."""
        whole, value = self.runs.whole, findings.value
        unstable = self._unstable(value)[: min(most, runs_needed(1, unseen))]
        starts = self._beside(whole, unstable, value)
        if self.system.model.initial:
            starts.append(at_rest(self.runs.hint))
        while findings.in_vain < MOST_IN_VAIN:
            needed = runs_needed(self.count_at(value) + findings.new, unseen)
            if (count := min(needed, most) - findings.runs) > 0:
                starts += self.runs.fresh(whole, count, value, self._box(value))
                findings.runs += count
            if not starts:
                break
            self._discover(findings, starts)
            starts = []

    def _discover(self, findings: Findings, starts: list[Start]) -> None:
        """Follow these starts, and the relatives of what they find."""
        for count in self._follow(findings, starts, self.runs.whole):
            findings.new += 1
            self.explore_relatives(findings, count)

    def _follow(self, findings: Findings, starts: list[Start], face: Face) -> Iterator[int]:
        """Run from each start. Yields the index of each new sighting, as soon as it is made."""
        value, known = findings.value, None
        while starts and findings.in_vain < MOST_IN_VAIN:
            if known != (known := len(self.registry.added_at(value))):
                starts = self._unexplained(starts, face, value)
                continue
            count = len(findings.sightings)
            self.run(findings, starts.pop(0), face)
            if len(findings.sightings) > count:
                yield count

    def _unexplained(self, starts: list[Start], face: Face, value: float) -> list[Start]:
        """Those whose runs neither reach a known attractor soon, nor break off. These runs keep no
        record, so that many take one call."""
        if not self.registry.attracting_at(value, face):
            return starts
        left = [start for start in starts if len(start.times) > 1]
        plain = [start for start in starts if len(start.times) == 1]
        states = np.array([start.x for start in plain]).reshape(len(plain), len(self.runs.hint))
        groups = defaultdict[bytes, list[int]](list)
        for k, pattern in enumerate(self.runs.pattern_of(states)):
            groups[pattern.tobytes()].append(k)
        for rows in groups.values():
            integrator = self.runs.integrator_for(face, states[rows[0]])
            self._watch(integrator, face, value)
            steps = integrator.steps
            is_open = are_unexplained(integrator, states[rows], value, _QUICK)
            left += [plain[k] for k in itertools.compress(rows, is_open)]
            self.count += len(rows) - int(is_open.sum())
            self.work += _PER_RUN + self._work_of(integrator, steps)
        return left

    def _run_all(self, findings: Findings, starts: Iterable[Start], face: Face) -> None:
        for _ in self._follow(findings, list(starts), face):
            pass

    def explore_relatives(self, findings: Findings, first: int) -> None:
        """Run from the relatives of the sightings from this one on, and of all that those find."""
        while first < len(findings.sightings) < MOST_TARGETS:
            self.run_relatives(findings, findings.sightings[first].starts)
            first += 1

    def run_relatives(self, findings: Findings, moments: Sequence[Start]) -> None:
        """Run from the relatives of the attractor on which these starts lie."""
        whole, value = self.runs.whole, findings.value
        relatives = self._structure.relatives(moments)
        starts = (near for s in relatives for near in self.runs.beside(whole, s, value, [DIFFERENCE]))
        self._run_all(findings, starts, whole)

    def explore_faces(self, findings: Findings) -> None:
        """Run a little within each of the larger faces, where some species are absent."""
        value = findings.value
        for face in self._smaller:
            own = [
                m for m in self._unstable(value) if m.face is face and not m.attracts_within(face)
            ]
            starts = [*self._beside(face, own[:1], value), *self.runs.fresh(face, 1, value)]
            self._run_all(findings, starts, face)

    def _box(self, value: float) -> Floats | None:
        """The extremes of the known attractors, and of a state of each other solution."""
        rows = [mark.state for mark in self.registry.landmarks_at(value)]
        rows += [side for mark in self.attracting(value) for side in mark.target[:2]]
        return np.array([np.min(rows, axis=0), np.max(rows, axis=0)]) if rows else None

    def _unstable(self, value: float) -> list[Landmark]:
        marks = (mark for mark in self.registry.landmarks_at(value) if mark.unstable)
        return sorted(marks, key=lambda mark: (-len(mark.face.present), mark.period))

    def _beside(self, face: Face, marks: list[Landmark], value: float) -> list[Start]:
        starts = list[Start]()
        for mark in marks:
            nudges = (NUDGE, -NUDGE) if mark.face is face else (NUDGE,)
            starts += self.runs.beside(face, at_rest(mark.state), value, nudges)
        return starts

    def carry(self, findings: Findings, sighting: Sighting, is_trusted: bool) -> None:
        """Run from where an attractor is at another value. If trusted, it is no transient."""
        findings.lasting = max(findings.lasting, sighting.lasting)
        sighting.leads_to[findings.value], whole = None, self.runs.whole
        # The nudge breaks any symmetry, which a run would keep though it had become unstable.
        for start in self.runs.beside(whole, sighting.starts[0], findings.value, [DIFFERENCE]):
            patience, count = USUAL._replace(solves=not sighting.is_dear), len(findings.sightings)
            reached = self.run(findings, start, None, patience, is_trusted or not sighting.lasting)
            own = (other for other in findings.sightings if other.entered is reached)
            sighting.leads_to[findings.value] = next(own, None)
            for new in findings.sightings[count:] if sighting.is_dear else ():
                new.is_dear = new.attractor.kind == "cycle"

    def run_beside(self, findings: Findings, start: Start, nudges: Iterable[float]) -> None:
        whole = self.runs.whole
        self._run_all(findings, self.runs.beside(whole, start, findings.value, nudges), whole)

    def test_again(self, findings: Findings, sighting: Sighting, patience: Patience) -> None:
        """Replace a sighting by what a longer run from it reaches. It stays if that is nothing."""
        entries = self.registry.discard(sighting.entered)
        findings.sightings.remove(sighting)
        count, in_vain = len(findings.sightings), findings.in_vain
        self.run(findings, sighting.starts[0], patience=patience)
        for again in findings.sightings[count:]:
            again.leads_to = sighting.leads_to
        if findings.in_vain > in_vain:
            sighting.is_tested = True
            self.registry.restore(entries)
            findings.sightings.append(sighting)

    def run(
        self, findings: Findings, start: Start, face: Face | None = None,
        patience: Patience = USUAL, is_trusted: bool = False,
    ) -> Solution | None:  # fmt: skip
        """Run within a face, or else among all states. Returns what it reaches, if that is on no
        branch. Beside other attractors, chaos or a torus may be a transient, unless trusted."""
        face, value = face or self.runs.whole, findings.value
        integrator = self.runs.integrator_for(face, start.x)
        marks = self._watch(integrator, face, value)
        steps, work, self.count = integrator.steps, integrator.work, self.count + 1
        start.begin(integrator, value)
        must_last = bool(marks) and face is self.runs.whole and not is_trusted
        if must_last and findings.lasting:
            fate = self._after_transient(integrator, patience, findings.lasting)
        elif (fate := fate_of(integrator, face, patience)).outcome in APERIODIC:
            findings.lasting = max(findings.lasting, _lasting(fate))
            if must_last:
                later = self._after_transient(integrator, patience, findings.lasting)
                fate = fate if later.outcome == "not settled" else later
        self.long_runs += fate is not KNOWN
        self.work += 3 * _PER_RUN if fate is KNOWN else _PER_LONG_RUN
        self.work += self._work_of(integrator, steps) + (integrator.work - work) * self._step_cost
        if fate is KNOWN:
            return None if integrator.arrival is None else marks[integrator.arrival].solution
        count, known = len(findings.sightings), self._record(findings, face, start, fate)
        for new in findings.sightings[count:]:
            new.is_tested = must_last or is_trusted
            new.is_dear = fate.outcome == "cycle" and integrator.work - work > _DEAR
        return known

    def _work_of(self, integrator: Integrator, before: int) -> float:
        """That of its steps since it had taken so many."""
        each = integrator.step_cost * self._step_cost + _PER_TARGET * len(self._watching[integrator])
        return (integrator.steps - before) * each

    def _watch(self, integrator: Integrator, face: Face, value: float) -> list[Landmark]:
        marks, before = self.registry.attracting_at(value, face), self._watching.get(integrator)
        if before is None or [*map(id, marks)] != [*map(id, before)]:
            least = _PERIODS * self.system.base_period(value) if len(integrator.run.stops) else 0.0
            targets = [mark.target for mark in marks]
            integrator.watch_for([
                t._replace(window=max(_TURNS * t.window, least)) if t.window and not t.is_rough else t
                for t in targets
            ])  # fmt: skip
            self._watching[integrator] = marks
        return marks

    def _arrives(self, integrator: Integrator, steps: int) -> bool:
        return integrator.arrives(FOREVER * integrator.time_scale, steps)

    def _after_transient(self, integrator: Integrator, patience: Patience, steps: int) -> Fate:
        """The fate of a run, so many steps later."""
        if self._arrives(integrator, steps := steps * patience.wait):
            return KNOWN
        fate = fate_of(integrator, self.runs.whole, patience)
        return KNOWN if fate.outcome == "chaos" and self._leaks(integrator, steps) else fate

    def _leaks(self, integrator: Integrator, steps: int) -> bool:
        """Whether the chaos that it is in holds a saddle whose outflow leads to a known attractor."""
        value = integrator.value
        saddles = [mark.state for mark in self._unstable(value) if not mark.period]
        if not (saddles and self.system.dynamics.supports(Study.CONNECTIONS)):
            return False
        segment = integrator.advance(FOREVER * integrator.time_scale, steps // 4)
        states = (x for saddle in saddles for x in outflows(self.system, saddle, segment))
        for x in map(self.runs.invaded, states):
            if self.runs.integrator_for(self.runs.whole, x) is integrator:
                at_rest(x).begin(integrator, value)
                if self._arrives(integrator, steps):
                    return True
        return False

    def _record(self, findings: Findings, face: Face, start: Start, fate: Fate) -> Solution | None:
        found, is_whole = fate.attractor, face is self.runs.whole
        if found is None:
            findings.in_vain += fate.outcome in ("not settled", "neutral", "blow-up")
            if is_whole:
                findings.outcomes.add(fate.outcome)
            return None
        if found.approximate and not is_whole:
            return None  # nothing tells whether an invader would grow
        if found.approximate and found.kind == "equilibrium" and not self.registry.on_branch(found):
            findings.outcomes.add("neutral")  # it has come to rest on a line of equilibria
            return None
        count = len(self.registry.added_at(findings.value))
        known = self.registry.add(found, face, fate.segment)
        is_new = len(self.registry.added_at(findings.value)) > count
        if is_new and (known.approximate or not known.identity.on_branch):
            starts = self._starts_for(fate, start)
            findings.sightings.append(Sighting(known, starts, _lasting(fate)))
        return known

    def _starts_for(self, fate: Fate, start: Start) -> list[Start]:
        """The first leads to the same attractor at the next value, if any start does."""
        found = fate.attractor
        assert found
        if found.kind == "equilibrium":  # it may attract from one side only
            state = self.system.point(found.state, found.value)[:-1]
            away = start.x - state
            distance = np.abs(away / (abs(state) + self.system.field.state_floor)).max()
            return [at_rest(state + away * min(1.0, NUDGE / distance))]
        if found.kind == "heteroclinic-cycle":
            return [start]
        return starts_on(self.system, found, fate.segment)
