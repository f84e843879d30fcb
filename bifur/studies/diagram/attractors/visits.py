"""What is done at one value of a search along the range, and the share of the work that is used."""

import logging
from collections.abc import Callable

from bifur.results.solutions import Solution
from bifur.simulation.aperiodic import as_simulated
from bifur.simulation.fate import USUAL
from bifur.simulation.starts import starts_on
from bifur.studies.diagram.attractors.findings import Findings, Sighting
from bifur.studies.diagram.attractors.following import Following
from bifur.studies.diagram.attractors.probe import Probe
from bifur.studies.diagram.attractors.runs import NUDGE
from bifur.studies.diagram.attractors.tracks import EDGE, Tracks
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import Stretch

# In steps of a run: the budget of a search's runs, and the work of a visit itself.
_BUDGET, _PER_VISIT = 1.2e7, 3000
# A slice or a sample gets this share. A step counts for so much of a unit against its allowance.
_OF_A_ROUGH_ONE, _OF_A_UNIT = 1 / 12, 0.2
# The share of the starts that the runs at one value may leave unseen, and the most that they take.
UNSEEN, _MOST_RUNS = 1 / 12, 150
# It is so many times less once something was found that no branch listed, if a run takes fewer
# steps than the second on average.
_CLOSER, _CHEAP = 3, 10_000
# Runs from an attractor that has ended start so far to either side of it.
_TO_BOTH_SIDES = (NUDGE / 10, -NUDGE / 10)
# Of the range: a cycle that was seen at values so far apart is worth a branch, however late.
_WIDE = 2 * EDGE
# Of a stretch: its middle part.
_MIDDLE = 0.7
_log = logging.getLogger("bifur")


class Visits:
    """Runs at single values. What they solve for goes to the searches that follow branches; all
    else stays in `tracks`, as sightings.

    `exact` gives the stretches that are solved for.
    """

    def __init__(
        self, cycles: CycleSearch, exact: Callable[[], list[Stretch]], is_rough: bool
    ) -> None:
        self._cycles, self._exact, self.is_rough = cycles, exact, is_rough
        self.system, self._registry = cycles.system, cycles.registry
        self.probe, self.tracks = Probe(self._registry), Tracks(self._registry)
        self.tracks.set_exact(exact())
        self._effort, self.allowance = cycles.settings.effort, cycles.budget.allowance
        self._budget = _BUDGET * self._effort * (_OF_A_ROUGH_ONE if is_rough else 1)
        self.following = Following(cycles, self._budget, is_rough)
        self._runner, self._charged = self.probe.runner, 0.0
        self._mirrored: set[Stretch] = set()

    @property
    def spent(self) -> float:
        """The share of the budget that is used."""
        return self._runner.work / self._budget

    def visit(self, value: float, after: Solution | None = None) -> Findings:
        """Carry the attractors of the neighbouring values to this one, and run from what remains of
        an attractor that has ended. A narrow window may move the visit a little."""
        found = self._arrive(value, self.tracks.beside(value))
        if after:
            count = len(found.sightings)
            self.probe.follow_beside(found, starts_on(self.system, after)[0], _TO_BOTH_SIDES)
            self.probe.explore_relatives(found, count)
        self._wait_longer(found)
        if any(self._is_window(sighting, found) for sighting in found.sightings):
            found = self._step_aside(found)
        self._take_solved(found)
        return found

    def _arrive(self, value: float, near: list[Findings]) -> Findings:
        _log.info("Simulating at %s = %.6g", self.system.free, value)
        found = self.tracks.at(value)
        self._runner.work += _PER_VISIT
        for k, other in enumerate(near):
            self._carry(other, found, near[1 - k] if len(near) == 2 else None)
        return found

    def _carry(self, here: Findings, there: Findings, beyond: Findings | None = None) -> None:
        """Those that have no look-alike there yet."""
        for sighting in list(here.sightings):
            if there.value in sighting.leads_to or self.tracks.look_alike(sighting, there):
                continue
            # Between two values at which it lasts, it need not be tested again.
            other, count = beyond and self.tracks.look_alike(sighting, beyond), len(there.sightings)
            self.probe.carry(
                there, sighting, sighting.is_tested and bool(other and other.is_tested)
            )
            if not self.tracks.look_alike(sighting, there):  # it has become something else
                self.probe.explore_relatives(there, count)

    def carry_over(self, here: Findings, there: Findings) -> None:
        """Carry attractors to a value that was visited before."""
        work, there.in_vain = self._runner.work, 0
        self._carry(here, there)
        if self._runner.work > work:
            self._take_solved(there)

    def explore(self, found: Findings, on_faces: bool = False) -> None:
        """Run from fresh starts, and from the relatives of each cycle that has had no such runs."""
        probe, value, is_spent = self.probe, found.value, self.allowance.is_spent
        found.in_vain, count, was_unsettled = 0, len(found.sightings), bool(found.unsettled)
        for stretch in () if is_spent else self._due_for_relatives(value):
            self._mirrored.add(stretch)
            probe.follow_relatives(found, starts_on(self.system, stretch.solve(value)), True)
        probe.explore_relatives(found, count)
        probe.explore(found, self._unseen(found), 1 if is_spent else _MOST_RUNS * self._effort)
        if not was_unsettled:
            self._wait_longer(found)
        if on_faces and not is_spent:
            probe.explore_faces(found)
        self._take_solved(found)

    def _due_for_relatives(self, value: float) -> list[Stretch]:
        """The cycles that have had no such runs. Near an end, an image may not have parted yet."""
        cycles = [
            each for each in self.tracks.exact if each.is_cycle and each not in self._mirrored
        ]
        due = [s for s in cycles if abs(2 * value - s.low - s.high) < _MIDDLE * (s.high - s.low)]
        return due if due and self.probe.structure.has_relatives else []

    def _unseen(self, found: Findings) -> float:
        if self.is_rough:
            return 2 * UNSEEN / self._effort
        is_cheap = self._runner.work < _CHEAP * self._runner.count
        is_closer = is_cheap and (self.following.count or found.sightings)
        return UNSEEN / self._effort / (_CLOSER if is_closer else 1)

    def _wait_longer(self, found: Findings) -> None:
        if not self.is_rough and self.spent < 1:
            self.probe.wait_longer(found)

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
        motions = (s for other in near for s in other.sightings if s.lasting)
        return any(not self.tracks.look_alike(motion, found) for motion in motions)

    def _step_aside(self, found: Findings) -> Findings:
        """These findings; or those a little way off, if their windows do not reach that far. Such
        a window is narrower than an edge can be placed, so it counts as part of its chaos."""
        value, tracks = found.value, self.tracks
        way = tracks.beside(value)[-1].value - value
        length = min(tracks.length(0.5 * EDGE, value), 0.4 * abs(way))
        windows = [sighting for sighting in found.sightings if self._is_window(sighting, found)]
        aside = Findings(value + length if way > 0 else value - length)
        self.probe.carry(aside, windows[0], False)
        is_wide = tracks.look_alike(windows[0], aside) is not None
        for sighting in aside.sightings if is_wide else found.sightings:
            self._registry.discard(sighting.entered)
        if is_wide:
            return found
        tracks.remove(value)
        tracks.at(aside.value).sightings += aside.sightings
        return self._arrive(aside.value, [found])

    def _take_solved(self, found: Findings) -> None:
        """Hand on what was solved for. If no branch lists it then, it rests on simulation."""
        self.allowance.spend((self._runner.work - self._charged) * _OF_A_UNIT)
        self._charged = self._runner.work
        for sighting in [each for each in found.sightings if not each.attractor.approximate]:
            solution = sighting.attractor
            if solution.kind == "equilibrium":
                self._cycles.strays.append(self.system.point(solution.state, solution.value))
            elif not (self._is_listed(solution) or self._is_tracked(sighting, found)):
                self._follow(sighting, found)
            if not solution.stable:  # it attracts within its face only
                found.sightings.remove(sighting)
            elif self._is_listed(solution):
                self._forget(found, sighting)
            else:
                sighting.attractor = as_simulated(self.system, solution)

    def _forget(self, found: Findings, sighting: Sighting) -> None:
        found.sightings.remove(sighting)
        self._registry.discard(sighting.entered)

    def _is_tracked(self, sighting: Sighting, found: Findings) -> bool:
        """Whether it is simulated at a neighbouring value, since cycles are hard to follow here."""
        near = self.tracks.beside(found.value) if self.following.cut_off else []
        return any(self.tracks.look_alike(sighting, each) for each in near)

    def _is_listed(self, solution: Solution) -> bool:
        """Whether it is a cycle that the exact stretches have."""
        if solution.kind != "cycle" or self.tracks.gap_of(solution.value):
            return False
        known = self._registry.on_branch(solution)
        return known is not None and known.stable

    def _follow(self, cycle: Sighting, here: Findings) -> None:
        near = self.tracks.beside(here.value)
        alike = [each.value for each in near if self.tracks.look_alike(cycle, each)]
        is_wide = any(self.tracks.share(here.value, value) > _WIDE for value in alike)
        is_window = self._is_window(cycle, here)
        if not (branches := self.following.follow(cycle.attractor, is_window, is_wide)):
            return
        self.tracks.set_exact(self._exact())
        low, high = min(b.values.min() for b in branches), max(b.values.max() for b in branches)
        for found in self.tracks.between(low, high):
            for sighting in list(found.sightings):
                if sighting.attractor.approximate and self._is_listed(sighting.entered):
                    self._forget(found, sighting)
