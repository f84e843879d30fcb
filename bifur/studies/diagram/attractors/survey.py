"""The search for attractors along the range. It goes on for as long as it finds something new."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from bifur.arrays import Floats
from bifur.results.diagram_record import SearchSummary
from bifur.simulation.likeness import are_of_one_sort
from bifur.studies.diagram.attractors.probe import APERIODIC, MOST_IN_VAIN, Findings, runs_needed
from bifur.studies.diagram.attractors.tracks import EDGE
from bifur.studies.diagram.attractors.visits import UNSEEN, Visits
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import Stretch
from bifur.tolerances import INVISIBLE, SAME, WITHIN

# Shares of the range; uneven, so as not to land on round values, where models are often degenerate.
_FIRST_LOOK = np.array([0.0043, 0.1273, 0.2689, 0.3989, 0.5219, 0.6931, 0.8415, 0.9961])
# Later values halve the spaces between those, up to this many. They are taken so many at a time.
_MOST_VALUES, _AT_A_TIME = 512, 8
# The search takes so many times the values that it needed for its last discovery.
_QUIET = 4
# Factors on the values of the first look: if something oscillates; and if that has a rival, or
# is chaos or a torus.
_OSCILLATING, _INTRICATE = 2, 8
# If the work runs out while more than this share of the fresh starts finds something new, the
# result is incomplete.
_STILL_FINDING = 0.01
# A range whose ends are in a greater ratio is sampled as much by ratios as by differences.
_WIDE = 8
# Regimes that are narrower than an edge get a value of their own too, if there are only so many.
_FEW_REGIMES = 12
# Of the range: how well an edge is placed at once, and in a slice or a sample at all.
_FIRST_EDGE, _ROUGH_EDGE = 0.01, 0.03
# Where one kind of attractor only turns into another, an edge may be so many times less exact.
_FOR_A_CHANGE = 3
# Shares of the budget, up to which it takes new values; and while it still finds new attractors, or
# has fewer values than the last.
_FOR_VALUES, _WHILE_FINDING, _FEWEST_VALUES = 0.7, 1.4, 32
# After those, so much more goes to auditing regimes, and to that and placing edges together.
_FOR_AUDITS, _FOR_EDGES = 0.15, 0.4
# Up to this share, it does what is needed to tell how far each known attractor lasts.
_FOR_LOOSE_ENDS = 2.2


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
    """The search for attractors along a range. `exact` gives the stretches that are solved for.

    looks  the findings at the values that were spread over the range, in their order
    """

    def __init__(
        self, cycles: CycleSearch, exact: Callable[[], list[Stretch]], is_rough: bool
    ) -> None:
        self._visits, self.is_rough = Visits(cycles, exact, is_rough), is_rough
        self.system, self.tracks = cycles.system, self._visits.tracks
        self._effort, self._shares = cycles.settings.effort, _later_shares()
        self.looks: list[Findings] = []
        self._last_discovery, self._on_values = 0, _FOR_VALUES
        self._tried: set[object] = set()

    def run(self) -> None:
        for number, value in enumerate(spread_over(self.system.span, _FIRST_LOOK)):
            self._look(value, on_faces=number % 2 == 0)
        while self._tie_up() or self._look_further() or self._audit() or self._place_edges():
            pass

    def _is_first_time(self, task: object) -> bool:
        count = len(self._tried)
        self._tried.add(task)
        return len(self._tried) > count

    def _look(self, value: float, on_faces: bool = False) -> None:
        self.looks.append(self._explore(self._visits.visit(value), on_faces))
        self._on_values = min(max(self._on_values, self._visits.spent), _WHILE_FINDING)

    def _explore(self, found: Findings, on_faces: bool = False) -> Findings:
        self._visits.explore(found, on_faces)
        if found.new:
            self._last_discovery = len(self.looks) + 1
        return found

    # More values

    @property
    def values_wanted(self) -> int:
        """How many values the range needs, by what has been seen in it."""
        count = len(_FIRST_LOOK) * self._effort
        if self.is_rough:
            return count
        kinds = {s.attractor.kind for each in self.looks for s in each.sightings}
        marks = [self._visits.probe.attracting(found.value) for found in self.looks]
        cycling = [own for own in marks if any(mark.period for mark in own)]
        if not kinds.isdisjoint(APERIODIC) or any(len(own) > 1 for own in cycling):
            count *= _INTRICATE
        elif cycling or kinds:
            count *= _OSCILLATING
        count *= self.system.dynamics.values_needed(self.system)
        return min(max(count, _QUIET * self._last_discovery), _MOST_VALUES * self._effort)

    def _look_further(self) -> bool:
        is_open = self.summary().unseen > _STILL_FINDING or len(self.looks) < _FEWEST_VALUES
        most = _WHILE_FINDING if is_open else _FOR_VALUES
        if self._visits.spent > most:
            return False
        count = min(self.values_wanted - len(self.looks), max(_AT_A_TIME, len(self.looks) // 4))
        shares = np.fromiter(self._shares, float, max(count, 0))
        for value in spread_over(self.system.span, shares):
            if self._visits.spent <= most:
                self._look(value, on_faces=len(self.looks) <= 4 * self._effort)
        return count > 0

    def _audit(self) -> bool:
        """Run from fresh starts in each regime that has had none, the widest first."""
        tracks, (low, high) = self.tracks, self.system.span
        ends = sorted({low, high, *(end for end in tracks.edges() if low < end < high)})
        regimes = sorted(itertools.pairwise(ends), key=lambda regime: -tracks.share(*regime))
        is_done = True
        for rank, (a, b) in enumerate(regimes):
            inside = tracks.between(a, b)
            is_narrow = tracks.is_negligible(a, b) or (
                rank >= _FEW_REGIMES and tracks.share(a, b) < 2 * EDGE
            )
            is_late = self._visits.spent > self._on_values + _FOR_AUDITS and tracks.share(a, b) < _ROUGH_EDGE
            if is_narrow or is_late or self._visits.spent > _FOR_LOOSE_ENDS:
                break
            if not any(each.runs for each in inside) and self._is_first_time(("audit", a, b)):
                self._explore(self._visits.visit(a + WITHIN[0] * (b - a)))
                is_done = False
        return not is_done

    # What is known to attract

    def _tie_up(self) -> bool:
        """Find out how far each known attractor lasts, and what follows it. False if that is known."""
        if self._visits.spent > _FOR_LOOSE_ENDS:
            return False
        return (
            self._carry()
            or self._pass_ends(_FIRST_EDGE, _FOR_LOOSE_ENDS)
            or self._fill_gaps()
            or self._bisect(_ROUGH_EDGE if self.is_rough else _FIRST_EDGE, _FOR_LOOSE_ENDS, False)
        )

    def _carry(self) -> bool:
        """Up the range and down again, each attractor is carried on for as long as it lasts."""
        visits, work = self._visits, self._visits.probe.work
        for found in list(self.tracks.findings.values()):
            if found.sightings and visits.spent < _FOR_LOOSE_ENDS:
                visits.test_motions(found)
        findings = [self.tracks.findings[value] for value in self.tracks.values]
        for here, there in *itertools.pairwise(findings), *itertools.pairwise(findings[::-1]):
            if here.sightings and visits.spent < _FOR_LOOSE_ENDS:
                visits.carry_over(here, there)
        return visits.probe.work > work

    def _open_ends(self, least: float) -> list[tuple[Stretch, float, int]]:
        """Each end at which no other exact stretch takes over, with the way out of it; for the
        stretches that take up this share of the range, the widest first."""
        tracks, (low, high) = self.tracks, self.system.span
        found = []
        for stretch, way in itertools.product(tracks.exact, (-1, 1)):
            end = stretch.high if way > 0 else stretch.low
            if (stretch, way) in self._tried or tracks.is_negligible(end, high if way > 0 else low):
                continue
            if tracks.next_after(stretch, way) is None:
                first = stretch  # of a cascade, whose later parts are ever narrower
                while (earlier := tracks.next_after(first, -way)) and earlier.is_cycle:
                    first = earlier
                found.append((tracks.share(first.low if way > 0 else first.high, end), stretch, end, way))
        found.sort(key=lambda each: -each[0])
        return [each[1:] for each in found if each[0] > least]

    def _pass_ends(self, least: float, most: float) -> bool:
        """Run from just beyond each end, to see what takes over; up to that share of the budget."""
        tracks, (low, high), count = self.tracks, self.system.span, len(self._tried)
        for stretch, end, way in self._open_ends(least):
            if self._visits.spent > most:
                break
            self._tried.add((stretch, way))
            limit = high if way > 0 else low
            ahead = tracks.start_between(end + way * tracks.length(SAME, end), limit)
            room = abs((limit if ahead is None else ahead) - end)
            step = tracks.length(_ROUGH_EDGE / 3 if self.is_rough else EDGE, end)
            self._visits.visit(end + way * min(step, WITHIN[0] * room), stretch.solve(end))
        return len(self._tried) > count

    def _fill_gaps(self) -> bool:
        """Look for an attractor in each gap that shows none."""
        tracks, count = self.tracks, len(self._tried)
        for low, high in sorted(tracks.gaps, key=lambda gap: gap[0] - gap[1]):
            for share in WITHIN:
                inside, value = tracks.between(low, high), low + share * (high - low)
                is_known = any(each.sightings for each in inside) or any(
                    each.runs and abs(each.value - value) < 0.2 * (high - low) for each in inside
                )
                if is_known or tracks.is_negligible(low, high) or not tracks.gap_of(value):
                    continue
                if self._visits.spent < _FOR_LOOSE_ENDS and self._is_first_time(value):
                    if not (found := self._visits.visit(value)).sightings:
                        self._explore(found)
            inside = tracks.between(low, high)
            unsettled = [each for each in inside if each.outcomes == {"not settled"}]
            is_open = unsettled and not any(each.sightings for each in inside)
            if is_open and self._visits.spent < _FOR_LOOSE_ENDS and self._is_first_time((low, high)):
                self._visits.wait_longer(unsettled[len(unsettled) // 2])
        return len(self._tried) > count

    def _place_edges(self) -> bool:
        most = self._on_values + _FOR_EDGES
        return not self.is_rough and (
            self._pass_ends(EDGE, most)
            or self._bisect(EDGE, most, True)
            or self._pass_ends(INVISIBLE, most)
        )

    def unplaced(self, share: float, with_changes: bool) -> list[tuple[float, float]]:
        """The pairs of values, the widest first, that are further apart than this, and of which
        only the first has some attractor. In a change, it has only turned into another kind."""
        tracks, found = self.tracks, []
        for here, there in tracks.neighbours():
            if (width := tracks.share(here.value, there.value)) <= share:
                continue
            heirs = tracks.heirs(here, there)
            has_changed = with_changes and any(
                not are_of_one_sort(own.attractor, other.attractor) for own, other in heirs.items()
            )
            is_lost = len(heirs) < len(here.sightings)
            if is_lost or (has_changed and width > _FOR_A_CHANGE * share):
                found.append((not is_lost, -width, here.value, there.value))
        return [(a, b) for _, _, a, b in sorted(found)]

    def _bisect(self, share: float, most: float, with_changes: bool) -> bool:
        """Visit a value within each edge that is wider than this, up to that share of the budget."""
        tracks, count = self.tracks, len(self._tried)
        for a, b in self.unplaced(share, with_changes) if self._visits.spent < most else ():
            if self._visits.spent > most or tracks.between(*sorted((a, b))):
                continue
            value, end = 0.5 * (a + b), tracks.start_between(a, b)
            if end is not None:  # most often, it ends where that stretch begins
                step = np.copysign(tracks.length(0.45 * share, end), b - a)
                sides = (end + way * step for way in (-1, 1))
                value = float(next((v for v in sides if (v - a - step / 2) * (b - v) > 0), value))
            if self._is_first_time(value):
                self._visits.visit(value)
        return len(self._tried) > count

    # How hard it has looked

    def still_finding(self) -> list[float]:
        """The values near which new attractors were appearing when the work ran out."""
        findings, count_at = self.tracks.findings.values(), self._visits.probe.count_at
        crowded = [
            found.value
            for found in findings
            if found.new and found.runs < runs_needed(count_at(found.value), 2 * UNSEEN)
            and found.in_vain < MOST_IN_VAIN
        ]  # fmt: skip
        if len(self.looks) < self.values_wanted and self.summary().unseen > _STILL_FINDING:
            crowded += [found.value for found in self.looks[len(self.looks) // 2 :] if found.new]
        return sorted(set(crowded))

    def loose_ends(self) -> list[tuple[float, float]]:
        """The wide stretches in which an attractor ends, at a place that was not found."""
        if self._visits.spent < _FOR_LOOSE_ENDS:
            return []
        pairs = sorted({(min(a, b), max(a, b)) for a, b in self.unplaced(_ROUGH_EDGE, False)})
        spans: list[tuple[float, float]] = []
        for low, high in pairs:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == low else low, high))
        return spans

    def summary(self) -> SearchSummary:
        later = self.looks[len(self.looks) // 2 :]
        new, runs = sum(each.new for each in later), sum(each.runs for each in later)
        return SearchSummary(
            values=len(self.tracks.values), runs=self._visits.probe.count, unseen=new / max(runs, 1)
        )
