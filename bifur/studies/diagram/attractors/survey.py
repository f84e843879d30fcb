"""The search for attractors along the range. It goes on for as long as it finds something new."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from bifur.arrays import Floats
from bifur.results.diagram_record import SearchSummary
from bifur.studies.diagram.attractors.edges import LAST_SHARE, ROUGH_EDGE, Edges
from bifur.studies.diagram.attractors.findings import Findings
from bifur.studies.diagram.attractors.probe import runs_needed
from bifur.studies.diagram.attractors.tracks import EDGE
from bifur.studies.diagram.attractors.visits import UNSEEN, Visits
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import Stretch
from bifur.tolerances import OFF_CENTRE

# Shares of the range; uneven, so as not to land on round values, where models are often degenerate.
_FIRST_LOOK = np.array([0.0043, 0.1273, 0.2689, 0.3989, 0.5219, 0.6931, 0.8415, 0.9961])
# Later values halve the spaces between those, up to this many. They are taken so many at a time.
_MOST_VALUES, _AT_A_TIME = 512, 8
# The search takes so many times the values that it needed for its last discovery.
_QUIET = 4
# A factor on the values of the first look, if there is chaos or a torus, or a cycle has a rival.
_INTRICATE = 8
# If the work runs out while more than this share of the fresh starts finds something new, the
# result is incomplete.
_STILL_FINDING = 0.01
# And it is so if runs do not settle at more than this share of the values.
_OFTEN_UNSETTLED = 0.2
# A range whose ends are in a greater ratio is sampled as much by ratios as by differences.
_WIDE = 8
# Regimes that are narrower than an edge get a value of their own too, if there are only so many.
_FEW_REGIMES = 12
# Shares of the budget, up to which it takes new values; and while it still finds new attractors, or
# has fewer values than the last.
_FOR_VALUES, _WHILE_FINDING, _FEWEST_VALUES = 0.7, 1.4, 32
# Up to this share, chaos or a torus gets the most values, which show its windows.
_FOR_WINDOWS = 0.3
# After those, so much more goes to auditing regimes, and to that and placing edges together.
_FOR_AUDITS, _FOR_EDGES = 0.15, 0.4


def spread_over(span: tuple[float, float], shares: Floats) -> list[float]:
    low, high = span
    if low * high > 0 and max(low / high, high / low) > _WIDE:
        grid = np.geomspace(low, high, 257)
        places = 0.5 * (np.linspace(0, 1, 257) + (grid - low) / (high - low))
        return list(np.interp(shares, places, grid).tolist())
    return list((low + (high - low) * shares).tolist())


def _later_shares() -> Iterator[float]:
    """Shares of the range, each in one of the widest spaces that the earlier ones leave."""
    places = np.arange(len(_FIRST_LOOK))
    for level in itertools.count(1):
        # In the order of the reversed binary digits, so that any first few are spread evenly.
        for digits in itertools.product((0, 1), repeat=level - 1):
            offset = sum(d / 2 ** (k + 1) for k, d in enumerate(digits[::-1])) + 0.5**level
            yield from np.interp(places[:-1] + offset, places, _FIRST_LOOK).tolist()


class Survey:
    """The search for attractors along a range. `exact` gives the stretches that are solved for."""

    def __init__(
        self, cycles: CycleSearch, exact: Callable[[], list[Stretch]], is_rough: bool
    ) -> None:
        self._visits = Visits(cycles, exact, is_rough)
        self.system, self.tracks, self.edges = (
            cycles.system,
            self._visits.tracks,
            Edges(self._visits),
        )
        self._effort, self._shares = cycles.settings.effort, _later_shares()
        self._looks: list[Findings] = []  # at the values that were spread over the range, in turn
        self._last_discovery, self._on_values = 0, _FOR_VALUES
        self._audited: set[tuple[float, float]] = set()

    def run(self) -> None:
        """Each step may find what gives the earlier ones more to do."""
        for number, value in enumerate(spread_over(self.system.span, _FIRST_LOOK)):
            self._look(value, on_faces=number % 2 == 0)
        steps = self.edges.place_roughly, self._look_further, self._audit, self._refine
        while not self._is_hopeless() and any(step() for step in steps):
            pass
        self.tracks.forget_narrow_doubts()

    def _is_hopeless(self) -> bool:
        """Whether no work that is left could make the result complete."""
        return self._visits.spent > _WHILE_FINDING and bool(self.still_finding())

    def _look(self, value: float, on_faces: bool) -> None:
        self._looks.append(self._explore(value, on_faces))
        self._on_values = min(max(self._on_values, self._visits.spent), _WHILE_FINDING)

    def _explore(self, value: float, on_faces: bool = False) -> Findings:
        self._visits.explore(found := self._visits.visit(value), on_faces)
        if found.new:
            self._last_discovery = len(self._looks) + 1
        return found

    def _values_wanted(self) -> int:
        """How many values the range needs, by what has been seen in it."""
        count = len(_FIRST_LOOK) * self._effort
        if self._visits.is_rough:
            return count
        sightings = [sighting for found in self._looks for sighting in found.sightings]
        marks = [self._visits.probe.attracting(found.value) for found in self._looks]
        cycling = [own for own in marks if any(mark.period for mark in own)]
        is_aperiodic = any(sighting.lasting for sighting in sightings)
        if is_aperiodic and self._visits.spent < _FOR_WINDOWS:
            return _MOST_VALUES * self._effort
        if is_aperiodic or any(own[1:] for own in cycling):
            count *= _INTRICATE
        elif sightings:
            count *= 2
        else:  # one more for each of the first that has a cycle
            count += self._effort * sum(
                any(m.period for m in own) for own in marks[: len(_FIRST_LOOK)]
            )
        count *= self.system.dynamics.values_needed(self.system)
        return min(max(count, _QUIET * self._last_discovery), _MOST_VALUES * self._effort)

    def _look_further(self) -> bool:
        looks, visits = self._looks, self._visits
        is_open = self.summary().unseen > _STILL_FINDING or len(looks) < _FEWEST_VALUES
        most = _WHILE_FINDING if is_open else _FOR_VALUES
        if visits.spent > most or visits.allowance.is_spent:
            return False
        count = min(self._values_wanted() - len(looks), max(_AT_A_TIME, len(looks) // 4))
        for value in spread_over(self.system.span, np.fromiter(self._shares, float, max(count, 0))):
            if visits.spent <= most:
                self._look(value, on_faces=len(looks) < len(_FIRST_LOOK) * self._effort)
        return count > 0

    def _audit(self) -> bool:
        """Run from fresh starts in each regime that has had none, the widest first."""
        tracks, (low, high), count = self.tracks, self.system.span, len(self._audited)
        ends = sorted({low, high, *(end for end in tracks.edges() if low < end < high)})
        regimes = sorted(itertools.pairwise(ends), key=lambda regime: -tracks.share(*regime))
        for rank, (a, b) in enumerate(regimes):
            width = tracks.share(a, b)
            most = LAST_SHARE if width > ROUGH_EDGE else self._on_values + _FOR_AUDITS
            is_narrow = tracks.is_negligible(a, b) or (rank >= _FEW_REGIMES and width < 2 * EDGE)
            if is_narrow or self._visits.spent > most or self._visits.allowance.is_spent:
                break
            if (a, b) not in self._audited and not any(each.runs for each in tracks.between(a, b)):
                self._audited.add((a, b))
                self._explore(a + OFF_CENTRE * (b - a))
        return len(self._audited) > count

    def _refine(self) -> bool:
        return not self._visits.is_rough and self.edges.place_finely(self._on_values + _FOR_EDGES)

    def still_finding(self) -> list[float]:
        """The values at which new attractors were appearing when the work ran out."""
        probe, looks = self._visits.probe, self._looks
        if self._visits.allowance.is_spent:
            return []  # the larger study says so
        values = {
            found.value
            for found in self.tracks.findings.values()
            if found.new
            and not found.is_given_up
            and found.runs < runs_needed(probe.count_at(found.value), 2 * UNSEEN)
        }
        if len(looks) < self._values_wanted() and self.summary().unseen > _STILL_FINDING:
            values |= {found.value for found in looks[len(looks) // 2 :] if found.new}
        return sorted(values)

    def unsettled(self) -> list[float]:
        """The values at which some runs reached nothing beside what attracts, if they are more than
        bifurcations explain. Close to one, all runs are slow."""
        count_at = self._visits.probe.count_at
        values = sorted(f.value for f in self._looks if f.unsettled and count_at(f.value))
        is_common = len(values) > max(_OFTEN_UNSETTLED * len(self._looks), 2)
        return values if is_common and not self._visits.is_rough else []

    @property
    def met_several_turns(self) -> bool:
        return self._visits.following.met_several_turns

    def summary(self) -> SearchSummary:
        later = self._looks[len(self._looks) // 2 :]
        unseen = sum(each.new for each in later) / max(sum(each.runs for each in later), 1)
        return SearchSummary(len(self.tracks.values), self._visits.probe.runner.count, unseen)
