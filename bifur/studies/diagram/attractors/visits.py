"""What is done at one value of a search along the range, and the work that it takes."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable

from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.simulation.aperiodic import as_simulated
from bifur.simulation.fate import USUAL
from bifur.simulation.starts import starts_on
from bifur.studies.diagram.attractors.probe import APERIODIC, Findings, Probe, Sighting
from bifur.studies.diagram.attractors.runs import NUDGE
from bifur.studies.diagram.attractors.tracks import EDGE, Tracks
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import Stretch

# In steps of a run: the budget of a search's runs, and the work of a visit itself.
_BUDGET, _PER_VISIT = 1.2e7, 3000
# Besides, so much of that goes to following the cycles that it finds; and the second to any one.
_FOR_CYCLES, _FOR_A_BRANCH = 0.7, 0.2
# A step counts for this much of a unit against the allowance of a larger study.
_OF_A_UNIT = 0.2
# A slice or a sample gets this share.
_OF_A_ROUGH_ONE = 1 / 12
# So many cycles are followed in full; later ones, and any within chaos, only while they attract.
_MOST_BRANCHES = 3
# Cycles are tracked by simulation instead, once so many windows were followed, or so many branches
# were cut off while stable.
_MOST_WINDOWS, _MOST_CUT_OFF = 12, 3
# The share of the starts that the runs at one value may leave unseen; and so many times less where
# something was found that no branch lists. The last is the most that they take.
UNSEEN, _CLOSER, _MOST_RUNS = 1 / 12, 3, 150
# That is only if a run takes fewer steps than this, on average.
_CHEAP = 10_000
# Where no run has settled, one goes on for four times as long.
_LONGER = USUAL._replace(segments=USUAL.segments + 2, steps=4 * USUAL.steps)
_log = logging.getLogger("bifur")


class Visits:
    """Runs at single values. What they solve for goes to the searches that follow branches; all
    else stays in `tracks`, as sightings.

    `exact` gives the stretches that are solved for.
    """

    def __init__(
        self, cycles: CycleSearch, exact: Callable[[], list[Stretch]], is_rough: bool
    ) -> None:
        self._cycles, self._exact, self._is_rough = cycles, exact, is_rough
        self.system, self._registry = cycles.system, cycles.registry
        self.probe, self.tracks = Probe(self._registry), Tracks(self._registry)
        self.tracks.set_exact(exact())
        self._effort, self._allowance = cycles.settings.effort, cycles.budget.allowance
        self._budget = _BUDGET * self._effort * (_OF_A_ROUGH_ONE if is_rough else 1)
        self._charged, self._unit = 0.0, self.system.dynamics.cycle_cost / self._budget
        self._earlier_cycles = cycles.budget.total
        self._followed = self._windows = self._cut_off = 0
        self._mirrored: set[Stretch] = set()

    @property
    def spent(self) -> float:
        """The share of the budget that is used."""
        own = self.probe.work / self._budget
        return max(own, 1.0) if self._allowance.is_spent else own

    @property
    def _are_runs_cheap(self) -> bool:
        return self.probe.work < _CHEAP * self.probe.count

    def visit(self, value: float, after: Solution | None = None) -> Findings:
        """Carry the attractors of the neighbouring values to this one, and run from what remains of
        an attractor that has ended. A narrow window may move the visit a little."""
        found = self._arrive(value, self.tracks.beside(value), after)
        if any(self._is_window(sighting, found) for sighting in found.sightings):
            found = self._step_aside(found)
        self._take_solved(found)
        return found

    def _arrive(self, value: float, near: list[Findings], after: Solution | None) -> Findings:
        _log.info("Simulating at %s = %.6g", self.system.free, value)
        found = self.tracks.at(value)
        self.probe.work += _PER_VISIT
        for k, other in enumerate(near):
            self._carry(other.sightings, found, near[1 - k] if len(near) == 2 else None)
        if "not settled" in found.outcomes and not self._is_rough:
            lost = (s for other in near for s in other.sightings if s.leads_to.get(value, s) is None)
            for sighting in itertools.islice(lost, 1):
                self.probe.run(found, sighting.starts[0], patience=_LONGER)
        if after:
            count = len(found.sightings)
            self.probe.run_beside(found, starts_on(self.system, after)[0], (NUDGE / 10, -NUDGE / 10))
            self.probe.explore_relatives(found, count)
        return found

    def _carry(
        self, sightings: Iterable[Sighting], found: Findings, far: Findings | None,
        with_relatives: bool = True,
    ) -> None:  # fmt: skip
        """Those that have no look-alike yet. `far` is the neighbour on the other side."""
        for sighting in list(sightings):
            if found.value in sighting.leads_to or self.tracks.look_alike(sighting, found):
                continue
            # Between two values at which it lasts, it need not be tested again.
            other = far and self.tracks.look_alike(sighting, far)
            count = len(found.sightings)
            self.probe.carry(found, sighting, bool(other and other.is_tested and sighting.is_tested))
            if with_relatives and not self.tracks.look_alike(sighting, found):  # it is another now
                self.probe.explore_relatives(found, count)

    def carry_over(self, here: Findings, there: Findings) -> bool:
        """Carry attractors to a value that was visited before. False if none was left to carry."""
        work, there.in_vain = self.probe.work, 0
        self._carry(here.sightings, there, None)
        if self.probe.work > work:
            self._take_solved(there)
        return self.probe.work > work

    def explore(self, found: Findings, on_faces: bool = False) -> None:
        """Run from fresh starts, and from the relatives of each cycle that has had no such runs."""
        found.in_vain, count = 0, len(found.sightings)
        for stretch in self.tracks.exact:
            if stretch.low < found.value < stretch.high and stretch not in self._mirrored:
                self._mirrored.add(stretch)
                if stretch.is_cycle and self.probe.has_relatives:
                    moments = starts_on(self.system, stretch.solve(found.value))
                    self.probe.run_relatives(found, moments)
        self.probe.explore_relatives(found, count)
        closer = _CLOSER if (self._followed or found.sightings) and self._are_runs_cheap else 1
        unseen = UNSEEN * (2 if self._is_rough else 1 / closer) / self._effort
        self.probe.explore(found, unseen, 1 if self._allowance.is_spent else _MOST_RUNS * self._effort)
        if on_faces and not self._allowance.is_spent:
            self.probe.explore_faces(found)
        self._take_solved(found)

    def wait_longer(self, found: Findings) -> None:
        """Make one far longer run."""
        for start in self.probe.runs.fresh(self.probe.runs.whole, 1, found.value):
            self.probe.run(found, start, patience=_LONGER)
        self._take_solved(found)

    def test_motions(self, found: Findings) -> None:
        """Test chaos or a torus again that has gained a rival, and may be a transient on the way
        there."""
        doubtful = [s for s in found.sightings if s.lasting and not s.is_tested]
        if doubtful and self.probe.count_at(found.value) > 1:
            for sighting in doubtful:
                self.probe.test_again(found, sighting, USUAL)
            self._take_solved(found)

    def _is_window(self, sighting: Sighting, found: Findings) -> bool:
        """Whether it is a new cycle that has taken the place of chaos or a torus."""
        if sighting.attractor.kind != "cycle" or not sighting.attractor.stable:
            return False
        near = self.tracks.beside(found.value)
        if any(self.tracks.look_alike(sighting, other) for other in near):
            return False
        motions = (s for other in near for s in other.sightings if s.attractor.kind in APERIODIC)
        return any(not self.tracks.look_alike(motion, found) for motion in motions)

    def _step_aside(self, found: Findings) -> Findings:
        """These findings; or those a little way off, if their windows do not reach that far. Such
        a window is narrower than an edge can be placed, so it counts as part of its chaos."""
        value, tracks = found.value, self.tracks
        way = tracks.beside(value)[-1].value - value
        length = min(tracks.length(0.5 * EDGE, value), 0.4 * abs(way))
        windows = [sighting for sighting in found.sightings if self._is_window(sighting, found)]
        aside = Findings(value + length * (1 if way > 0 else -1))
        self._carry(windows, aside, None, with_relatives=False)
        is_wide = any(tracks.look_alike(window, aside) for window in windows)
        for sighting in aside.sightings if is_wide else found.sightings:
            self._registry.discard(sighting.entered)
        if is_wide:
            return found
        tracks.remove(value)
        tracks.at(aside.value).sightings += aside.sightings
        return self._arrive(aside.value, [found], None)

    def _take_solved(self, found: Findings) -> None:
        self._allowance.spend((self.probe.work - self._charged) * _OF_A_UNIT)
        self._charged = self.probe.work
        for sighting in [each for each in found.sightings if not each.attractor.approximate]:
            solution = sighting.attractor
            if solution.kind == "equilibrium":
                self._cycles.strays.append(self.system.point(solution.state, solution.value))
            elif not self._is_on_branch(solution) and not self._is_tracked(sighting, found):
                self._follow(solution, self._is_window(sighting, found))
            if solution.stable and not self._is_on_branch(solution):
                sighting.attractor = as_simulated(self.system, solution)
            else:
                found.sightings.remove(sighting)
                if solution.stable:
                    self._registry.discard(solution)

    def _is_tracked(self, sighting: Sighting, found: Findings) -> bool:
        """Whether a cycle was left to simulation at a neighbouring value, as was this one before."""
        near = self.tracks.beside(found.value)
        return self._cut_off > 0 and any(self.tracks.look_alike(sighting, each) for each in near)

    def _is_on_branch(self, solution: Solution) -> bool:
        """Whether it is a cycle that the exact stretches list."""
        if solution.kind != "cycle" or self.tracks.gap_of(solution.value):
            return False
        known = self._registry.on_branch(solution)
        return known is not None and known.stable

    def _follow(self, cycle: Solution, is_window: bool) -> None:
        search, effort = self._cycles, self._effort
        is_full = len(search.branches) > search.settings.max_branches / 2
        is_late = self._unit * (search.budget.total - self._earlier_cycles) > _FOR_CYCLES
        is_late |= is_full or self._allowance.is_spent or self._cut_off >= _MOST_CUT_OFF * effort
        if is_window and self._windows >= (1 if self._is_rough else _MOST_WINDOWS * effort):
            is_late |= self._is_rough or self.system.dynamics.collocation.has_mesh_error
        if is_late and self._followed:
            return
        count = len(search.stored)
        is_window |= self._followed >= _MOST_BRANCHES
        most = _FOR_A_BRANCH / self._unit if self._followed and not self._is_rough else math.inf
        if not search.from_solution(cycle, is_window, most):
            return
        self._followed, self._windows = self._followed + 1, self._windows + is_window
        self.tracks.set_exact(self._exact())
        for branch in (stored.branch for stored in search.stored[count:]):
            ends = zip(branch.ends, branch.stable[[0, -1]], strict=True)
            self._cut_off += any(stable and (end.failed or end is Stop.BUDGET) for end, stable in ends)
            for found in self.tracks.between(branch.values.min(), branch.values.max()):
                for old in [s for s in found.approximate if self._is_on_branch(s.entered)]:
                    found.sightings.remove(old)
                    self._registry.discard(old.entered)
