"""From sightings at single values to the stretches over which each attractor was tracked."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bifur.results.solutions import Solution, renumbered
from bifur.simulation.likeness import are_of_one_sort, period_gap
from bifur.studies.diagram.attractors.findings import Findings, Sighting
from bifur.studies.diagram.regimes import Stretch
from bifur.studies.diagram.registry import Registry
from bifur.tolerances import INVISIBLE, SAME

# Of the range: how well an edge is placed.
EDGE = 1.2e-3
# In doublings: a greater change of period from one value to the next may be a jump.
_JUMP = 0.05
# Near zero, a range counts as at most so many times the values there.
_NEAR_ZERO = 10


class _Track(NamedTuple):
    """One attractor, as it was seen at each of the values from `low` to `high`."""

    low: float
    high: float
    seen: list[Solution]


def may_jump(a: Sighting, b: Sighting) -> bool:
    """Whether their periods differ so much that they may be two cycles, as where a burst gains a
    spike."""
    return period_gap(a.attractor, b.attractor) > _JUMP


class Tracks:
    """The findings at each value that was tried, beside the `exact` stretches that are solved for.

    gaps  where nothing that is solved for attracts
    """

    def __init__(self, registry: Registry) -> None:
        self._registry, self.span = registry, registry.system.span
        self.findings: dict[float, Findings] = {}
        self.values: list[float] = []  # rising
        self.exact: Sequence[Stretch] = []
        self.gaps = [self.span]

    def set_exact(self, stretches: Sequence[Stretch]) -> None:
        self.exact, self.gaps, (reached, high) = stretches, [], self.span
        for low, end in [*sorted(stretch[:2] for stretch in stretches), (high, high)]:
            if min(low, high) > reached:
                self.gaps.append((reached, min(low, high)))
            reached = max(reached, end)

    def gap_of(self, value: float) -> tuple[float, float] | None:
        return next((gap for gap in self.gaps if gap[0] < value < gap[1]), None)

    def share(self, low: float, high: float) -> float:
        """The share of the range between two values."""
        width = self.span[1] - self.span[0]
        if low * high > 0:
            width = min(width, _NEAR_ZERO * max(abs(low), abs(high)))
        return abs(high - low) / width

    def length(self, share: float, value: float) -> float:
        """The length of this share of the range, at a value."""
        width = self.span[1] - self.span[0]
        is_apart = self.span[0] * self.span[1] >= 0 and value
        return share * (min(width, _NEAR_ZERO * abs(value)) if is_apart else width)

    def is_negligible(self, low: float, high: float) -> bool:
        return self.share(low, high) < INVISIBLE

    def at(self, value: float) -> Findings:
        if value not in self.findings:
            self.findings[value] = Findings(value)
            bisect.insort(self.values, value)
        return self.findings[value]

    def remove(self, value: float) -> None:
        del self.findings[value]
        self.values.remove(value)

    def forget_narrow_doubts(self) -> None:
        """Drop each value at which runs did not settle, if it lies within the edge of an attractor.
        Runs always slow down where one turns into another."""
        for found in list(self.findings.values()):
            if found.outcomes == {"not settled"} and not found.sightings:
                near = self.beside(found.value)
                is_narrow = len(near) == 2 and self.share(near[0].value, near[1].value) < 3 * EDGE
                if is_narrow and any(each.sightings for each in near):
                    self.remove(found.value)

    def between(self, low: float, high: float) -> list[Findings]:
        first, last = bisect.bisect_right(self.values, low), bisect.bisect_left(self.values, high)
        return [self.findings[value] for value in self.values[first:last]]

    def beside(self, value: float) -> list[Findings]:
        """The findings at the next value on each side, the nearer first."""
        below, above = (
            bisect.bisect_left(self.values, value),
            bisect.bisect_right(self.values, value),
        )
        near = [*self.values[max(below - 1, 0) : below], *self.values[above : above + 1]]
        return [self.findings[v] for v in sorted(near, key=lambda v: abs(v - value))]

    def neighbours(self) -> list[tuple[Findings, Findings]]:
        """Each pair of neighbouring values, in both orders, whose first has a sighting."""
        pairs = list(itertools.pairwise(self.findings[value] for value in self.values))
        return [(a, b) for a, b in [*pairs, *(pair[::-1] for pair in pairs[::-1])] if a.sightings]

    def look_alike(self, sighting: Sighting, there: Findings) -> Sighting | None:
        """The sighting at another value that resembles this one."""
        others = [other.attractor for other in there.sightings if not may_jump(sighting, other)]
        found = self._registry.successor(sighting.attractor, others)
        return next((other for other in there.sightings if other.attractor is found), None)

    def heirs(self, here: Findings, there: Findings) -> dict[Sighting, Sighting]:
        """What each attractor has become at the next value, if that is on no branch either.

        It looks alike; or else a run from one has reached the other, which has no other source.
        """
        gaps = self.gap_of(here.value), self.gap_of(there.value)
        heirs: dict[Sighting, Sighting] = {}
        if all(gaps) and gaps[0] != gaps[1] and len(here.sightings) == 1:
            return heirs  # a window lies between them
        for own in here.sightings:
            if (other := self.look_alike(own, there)) and other not in heirs.values():
                heirs[own] = other
        for own, other in itertools.product(here.sightings, there.sightings):
            is_linked = (
                own.leads_to.get(there.value) is other or other.leads_to.get(here.value) is own
            )
            if is_linked and own not in heirs and other not in heirs.values():
                heirs[own] = other
        return heirs

    def next_after(self, stretch: Stretch, way: int) -> Stretch | None:
        """An exact stretch that begins where this one ends, going up the range or down."""
        end = stretch.end(way)
        for other in self.exact:
            if way * (other.end(way) - end) > 0 and self.share(other.end(-way), end) < SAME:
                return other
        return None

    def start_between(self, value: float, beyond: float) -> float | None:
        """The first value on the way from one to the other at which an exact stretch begins."""
        ends = (stretch.end(-1 if beyond > value else 1) for stretch in self.exact)
        between = (end for end in ends if min(value, beyond) <= end <= max(value, beyond))
        return min(between, key=lambda end: abs(end - value), default=None)

    def _edge(self, sighting: Sighting, index: int, way: int) -> float:
        """Between the value with this index, and the next, which lacks this attractor."""
        if not 0 <= index + way < len(self.values):
            return self.span[way > 0]
        value, beyond = self.values[index], self.values[index + way]
        if (end := self.start_between(value, beyond)) is not None:  # that has taken its place
            return end
        # A window is far likelier to be narrow than the chaos around it.
        here, there = self.findings[value], self.findings[beyond]
        step = way * min(self.length(EDGE, 0.5 * (value + beyond)), 0.5 * abs(beyond - value))
        heirs = self.heirs(here, there) if way > 0 else _inverted(self.heirs(there, here))
        if other := heirs.get(sighting):
            if other.lasting and sighting.attractor.kind == "cycle":
                return value + step
            if sighting.lasting and other.attractor.kind == "cycle":
                return beyond - step
        return 0.5 * (value + beyond)

    def _tracks(self) -> Iterator[_Track]:
        findings = [self.findings[value] for value in self.values]
        onward: dict[Sighting, Sighting] = {}
        for here, there in itertools.pairwise(findings):
            for own, other in self.heirs(here, there).items() if here.sightings else ():
                if are_of_one_sort(own.attractor, other.attractor):
                    onward[own] = other
        later = set(onward.values())
        for first, found in enumerate(findings):
            for track in ([sighting] for sighting in found.sightings if sighting not in later):
                while track[-1] in onward:
                    track.append(onward[track[-1]])
                low = self._edge(track[0], first, -1)
                high = self._edge(track[-1], first + len(track) - 1, 1)
                yield _Track(low, high, [each.attractor for each in track])

    def edges(self) -> set[float]:
        """The ends of all stretches, exact or not."""
        ends = {end for stretch in self.exact for end in (stretch.low, stretch.high)}
        return ends | {end for track in self._tracks() for end in (track.low, track.high)}

    def stretches(self) -> tuple[list[Stretch], list[Solution]]:
        """The stretch of each attractor that rests on simulation; and all sightings, by value."""
        tracks: list[_Track] = []
        for track in self._tracks():
            tracks.append(_numbered(track, tracks))
        seen = sorted((s for track in tracks for s in track.seen), key=lambda s: s.value)
        return [Stretch(low, high, partial(_nearest, own)) for low, high, own in tracks], seen


def _inverted(heirs: dict[Sighting, Sighting]) -> dict[Sighting, Sighting]:
    return {later: earlier for earlier, later in heirs.items()}


def _nearest(seen: list[Solution], value: float) -> Solution:
    return min(seen, key=lambda solution: abs(solution.value - value))


def _numbered(track: _Track, earlier: list[_Track]) -> _Track:
    """The track with one number: the least that no attractor of its family beside it has."""
    family = track.seen[0].identity.family
    beside = (other.seen[0].identity for other in earlier if other.high > track.low)
    taken = {identity.number for identity in beside if identity.family == family}
    number = min(set(range(1, len(taken) + 2)) - taken)
    return track._replace(seen=[renumbered(solution, number) for solution in track.seen])
