"""Makes the runs of a search, enters what they reach into the registry, and counts their work."""

import itertools
from collections import defaultdict

import numpy as np

from bifur.continuation.dynamics import Study
from bifur.continuation.faces import Face
from bifur.results.solutions import Solution
from bifur.simulation.fate import USUAL, Patience, fate_of
from bifur.simulation.integration import FOREVER, Integrator
from bifur.simulation.outcomes import KNOWN, Fate, Outcome
from bifur.simulation.starts import Start, are_unexplained, at_rest, starts_on
from bifur.simulation.targets import WINDOW_STEPS, Target
from bifur.studies.diagram.attractors.findings import APERIODIC, Findings, Sighting
from bifur.studies.diagram.attractors.runs import NUDGE, Runs
from bifur.studies.diagram.attractors.transients import lasting_steps, outflows
from bifur.studies.diagram.landmarks import Landmark
from bifur.studies.diagram.registry import Registry

# A run has reached a cycle once it has kept to it for so many turns, and at least so many periods
# of a forcing or steps of a map. Chaos nearby often mimics one turn.
_TURNS, _PERIODS = 2, 12
# Most runs reach a known attractor within so many steps.
_QUICK = 8 * WINDOW_STEPS
# In steps: the work of a call, of a short run with a record, and of naming where a run leads; and
# in each step, that of looking out for one target.
_PER_CALL, _PER_RUN, _PER_LONG_RUN, _PER_TARGET = 300, 900, 20_000, 0.03
# A step in extended arithmetic takes so many times longer.
_ON_TAPE = 5
# In steps: a cycle that took more than this to solve for is only simulated at further values.
_DEAR = 150_000
# In typical sizes: a run that begins or ends so far out need not settle. It may be escaping, or
# climbing out of a crash.
_FAR = 100
# How much of a long run was in vain. One that escapes is soon over, and others may not escape.
_IN_VAIN: dict[Outcome, float] = {"not settled": 1.0, "neutral": 1.0, "blow-up": 0.25}


class Runner:
    """Follows runs. `count` has all of them, and `long_runs` those that reached nothing known.

    `work` is in steps of a run of three variables. All else counts as the steps that take as long.
    """

    def __init__(self, registry: Registry, runs: Runs) -> None:
        self._registry, self._system, self._runs = registry, registry.system, runs
        self.count, self.long_runs, self.work = 0, 0, 0.0
        self._step_cost = max(1.0, self._system.field.size / 3) ** 1.5
        self._watching: dict[Integrator, list[Landmark]] = {}

    def unexplained(self, starts: list[Start], face: Face, value: float) -> list[Start]:
        """Those whose runs neither reach a known attractor soon, nor break off. These runs keep no
        record, so that many take one call."""
        plain = [start for start in starts if start.is_at_rest]
        if not (plain and self._registry.attracting_at(value, face)):
            return starts
        left = [start for start in starts if not start.is_at_rest]
        states, groups = np.array([start.x for start in plain]), defaultdict[bytes, list[int]](list)
        for k, pattern in enumerate(self._runs.pattern_of(states)):
            groups[pattern.tobytes()].append(k)
        for rows in groups.values():
            integrator = self._runs.integrator_for(face, states[rows[0]])
            self._watch(integrator, face, value)
            steps = integrator.steps
            is_open = are_unexplained(integrator, states[rows], value, _QUICK)
            left += [plain[k] for k in itertools.compress(rows, is_open)]
            self.count += len(rows) - int(is_open.sum())
            self.work += _PER_CALL + self._work_since(integrator, steps)
        return left

    def run(
        self, findings: Findings, start: Start, face: Face | None = None,
        patience: Patience = USUAL, like: Sighting | None = None, is_trusted: bool = False,
        may_arrive: bool = True,
    ) -> Sighting | None:  # fmt: skip
        """Run within a face, or else among all states. Returns the sighting that it reaches.

        It may be expected to end on something `like` a sighting at another value. Beside other
        attractors, chaos or a torus must outlast a transient, unless it `is_trusted` to. If
        it may not arrive at a known cycle, it is solved for.
        """
        face, value = face or self._runs.whole, findings.value
        integrator = self._runs.integrator_for(face, start.x)
        marks = self._watch(integrator, face, value, may_arrive)
        steps, other_work = integrator.steps, integrator.work
        start.begin(integrator, value)
        must_last = bool(marks) and face is self._runs.whole and not is_trusted
        if must_last and (lasting := like.lasting if like else findings.lasting):
            fate = self._after_transient(integrator, patience, lasting)
        elif (fate := fate_of(integrator, face, patience)).outcome in APERIODIC and must_last:
            findings.lasting = lasting_steps(fate)
            later = self._after_transient(integrator, patience, findings.lasting)
            fate = fate if later.outcome == "not settled" else later
        other_work = integrator.work - other_work
        self.count, self.long_runs = self.count + 1, self.long_runs + (fate is not KNOWN)
        self.work += _PER_RUN if fate is KNOWN else _PER_LONG_RUN
        self.work += self._work_since(integrator, steps) + other_work * self._step_cost
        if fate is KNOWN:
            reached = None if integrator.arrival is None else marks[integrator.arrival].solution
        else:
            count = len(findings.sightings)
            reached = self._record(findings, face, start, fate)
            if fate.outcome == "not settled" and face is self._runs.whole:
                is_far = self._system.is_far(np.array([start.x, integrator.point[:-1]]), _FAR)
                findings.unsettled = findings.unsettled if is_far else start
            for new in findings.sightings[count:]:
                new.is_tested = must_last or is_trusted
                new.is_dear = fate.outcome == "cycle" and (
                    other_work > _DEAR or not patience.solves
                )
        return next((each for each in findings.sightings if each.entered is reached), None)

    def _work_since(self, integrator: Integrator, steps: int) -> float:
        """That of its steps, since it had taken so many."""
        targets = len(self._watching[integrator])
        each = integrator.step_cost * self._step_cost + _PER_TARGET * targets
        return (integrator.steps - steps) * each * (_ON_TAPE if integrator.is_on_tape else 1)

    def _watch(
        self, integrator: Integrator, face: Face, value: float, with_cycles: bool = True
    ) -> list[Landmark]:
        marks = [
            m for m in self._registry.attracting_at(value, face) if with_cycles or not m.period
        ]
        before = self._watching.get(integrator)
        if before is None or [*map(id, marks)] != [*map(id, before)]:
            least = _PERIODS * self._system.base_period(value) if len(integrator.run.stops) else 0.0
            integrator.watch_for([_watched_longer(mark.target, least) for mark in marks])
            self._watching[integrator] = marks
        return marks

    def _after_transient(self, integrator: Integrator, patience: Patience, steps: int) -> Fate:
        """The fate of a run, so many steps later."""
        steps *= patience.wait
        if integrator.arrives(FOREVER * integrator.time_scale, steps):
            return KNOWN
        fate = fate_of(integrator, self._runs.whole, patience)
        return KNOWN if fate.outcome == "chaos" and self._leaks(integrator, steps) else fate

    def _leaks(self, integrator: Integrator, steps: int) -> bool:
        """Whether the chaos that it is in has a saddle whose outflow reaches a known attractor."""
        value, runs = integrator.value, self._runs
        saddles = [
            m.state for m in self._registry.landmarks_at(value) if m.unstable and not m.period
        ]
        if not (saddles and self._system.dynamics.supports(Study.CONNECTIONS)):
            return False
        segment = integrator.advance(FOREVER * integrator.time_scale, steps // 4)
        states = (x for saddle in saddles for x in outflows(self._system, saddle, segment))
        for x in map(runs.invaded, states):
            if runs.integrator_for(runs.whole, x) is integrator:
                at_rest(x).begin(integrator, value)
                if integrator.arrives(FOREVER * integrator.time_scale, steps):
                    return True
        return False

    def _record(self, findings: Findings, face: Face, start: Start, fate: Fate) -> Solution | None:
        """Enter the fate. Returns its attractor as the registry has it."""
        found, is_whole, registry = fate.attractor, face is self._runs.whole, self._registry
        if found is None:
            findings.in_vain += _IN_VAIN.get(fate.outcome, 0.0)
            if is_whole:
                findings.outcomes.add(fate.outcome)
            return None
        if found.approximate and not is_whole:
            return None  # nothing tells whether an invader would grow
        if found.approximate and found.kind == "equilibrium" and not registry.on_branch(found):
            findings.outcomes.add("neutral")  # it has come to rest on a line of equilibria
            return None
        count = len(registry.added_at(findings.value))
        known = registry.add(found, face, fate.segment)
        is_new = len(registry.added_at(findings.value)) > count
        if is_new and (known.approximate or not known.identity.on_branch):
            sighting = Sighting(known, self._starts_for(fate, start), lasting_steps(fate))
            findings.sightings.append(sighting)
            findings.lasting = max(findings.lasting, sighting.lasting)
        return known

    def _starts_for(self, fate: Fate, start: Start) -> list[Start]:
        """The first leads to the same attractor at the next value, if any start does."""
        found = fate.attractor
        assert found
        if found.kind == "equilibrium":  # it may attract from one side only
            state = self._system.point(found.state, found.value)[:-1]
            away = start.x - state
            distance = np.abs(away / (abs(state) + self._system.field.state_floor)).max()
            return [at_rest(state + away * min(1.0, NUDGE / distance))]
        if found.kind == "heteroclinic-cycle":
            return [start]
        return starts_on(self._system, found, fate.segment)


def _watched_longer(target: Target, least: float) -> Target:
    if target.window and not target.is_rough:
        return target._replace(window=max(_TURNS * target.window, least))
    return target
