"""How far each attractor that is known lasts, and what takes over where it ends."""

import itertools
import math

from bifur.simulation.likeness import are_of_one_sort
from bifur.studies.diagram.attractors.tracks import EDGE, may_jump
from bifur.studies.diagram.attractors.visits import Visits
from bifur.studies.diagram.regimes import Stretch
from bifur.tolerances import INVISIBLE, SAME, WITHIN

# Of the range: how well an edge is placed at once; and in a slice or a sample, at all.
_FIRST_EDGE, ROUGH_EDGE = 0.01, 0.03
# Where one sort of attractor only turns into another, an edge may be so many times less exact.
_FOR_A_CHANGE = 3
# Up to this share of the budget, it does what the regimes cannot do without.
LAST_SHARE = 2.2


class Edges:
    """Chooses the visits that place edges. Each method says whether it has made any."""

    def __init__(self, visits: Visits) -> None:
        self._visits, self._tracks = visits, visits.tracks
        self._passed: set[tuple[Stretch, int]] = set()
        self._tried: set[float] = set()

    def place_roughly(self) -> bool:
        """Do what the regimes cannot do without."""
        visits = self._visits
        if visits.spent > LAST_SHARE:
            return False
        if visits.allowance.is_spent:
            return self._carry() or self._fill_gaps()
        return (
            self._carry()
            or self._pass_ends(_FIRST_EDGE, LAST_SHARE)
            or self._fill_gaps()
            or self._bisect(ROUGH_EDGE if visits.is_rough else _FIRST_EDGE, LAST_SHARE, False)
        )

    def place_finely(self, most: float) -> bool:
        """Go on up to this share of the budget."""
        return (
            self._pass_ends(EDGE, most)
            or self._bisect(EDGE, most, True)
            or self._pass_ends(INVISIBLE, most)
        )

    def unplaced(self) -> list[tuple[float, float]]:
        """The wide stretches in which an attractor ends, and for which no work was left."""
        if self._visits.is_rough:
            return []
        spans: list[tuple[float, float]] = []
        for low, high in sorted({(min(ab), max(ab)) for ab in self._wide(ROUGH_EDGE, False)}):
            spans.append((spans.pop()[0] if spans and spans[-1][1] == low else low, high))
        return spans

    def _is_untried(self, value: float) -> bool:
        count = len(self._tried)
        self._tried.add(value)
        return len(self._tried) > count

    def _carry(self) -> bool:
        """Up the range and down again, each attractor is carried on for as long as it lasts."""
        visits, before = self._visits, self._visits.spent
        findings = [self._tracks.findings[value] for value in self._tracks.values]
        for found in findings:
            if found.sightings and visits.spent < LAST_SHARE:
                visits.test_motions(found)
        for here, there in *itertools.pairwise(findings), *itertools.pairwise(findings[::-1]):
            if here.sightings and visits.spent < LAST_SHARE:
                visits.carry_over(here, there)
        return visits.spent > before

    def _open_ends(self, least: float) -> list[tuple[Stretch, int]]:
        """Each exact stretch that hands over to no other, with the way out of it. It must take up
        this share of the range, and the widest come first."""
        tracks, widths = self._tracks, {}
        for stretch, way in itertools.product(tracks.exact, (-1, 1)):
            is_at_end = tracks.is_negligible(stretch.end(way), tracks.span[way > 0])
            if is_at_end or (stretch, way) in self._passed or tracks.next_after(stretch, way):
                continue
            first = stretch  # of a cascade, whose later parts are ever narrower
            while (earlier := tracks.next_after(first, -way)) and earlier.is_cycle:
                first = earlier
            widths[stretch, way] = tracks.share(first.end(-way), stretch.end(way))
        return sorted((each for each in widths if widths[each] > least), key=lambda e: -widths[e])

    def _pass_ends(self, least: float, most: float) -> bool:
        """Run from just beyond each end, to see what takes over; up to that share of the budget."""
        visits, tracks, count = self._visits, self._tracks, len(self._passed)
        for stretch, way in self._open_ends(least):
            if visits.spent > most:
                break
            self._passed.add((stretch, way))
            end, limit = stretch.end(way), tracks.span[way > 0]
            ahead = tracks.start_between(end + way * tracks.length(SAME, end), limit)
            room = WITHIN[0] * abs((limit if ahead is None else ahead) - end)
            step = tracks.length(_FIRST_EDGE if visits.is_rough else EDGE, end)
            visits.visit(end + way * min(step, room), stretch.solve(end))
        return len(self._passed) > count

    def _fill_gaps(self) -> bool:
        """Look for an attractor in each gap that shows none."""
        visits, tracks, count = self._visits, self._tracks, len(self._tried)
        gaps = sorted(tracks.gaps, key=lambda gap: gap[0] - gap[1])
        for (low, high), share in itertools.product(gaps, WITHIN):
            value, inside = low + share * (high - low), tracks.between(low, high)
            is_known = any(
                each.sightings or (each.runs and abs(each.value - value) < 0.2 * (high - low))
                for each in inside
            )
            is_open = tracks.gap_of(value) and not (is_known or tracks.is_negligible(low, high))
            if is_open and visits.spent < LAST_SHARE and self._is_untried(value):
                found = visits.visit(value)
                if not found.sightings:
                    visits.explore(found)
        return len(self._tried) > count

    def _wide(self, share: float, with_changes: bool) -> list[tuple[float, float]]:
        """The pairs of values that are further apart than this, and of which only the first has
        some attractor; the widest first. After them come those at which it has only changed."""
        tracks, found = self._tracks, []
        for here, there in tracks.neighbours():
            if (width := tracks.share(here.value, there.value)) <= share:
                continue
            heirs = tracks.heirs(here, there)
            has_changed = with_changes and any(
                may_jump(own, other) or not are_of_one_sort(own.attractor, other.attractor)
                for own, other in heirs.items()
            )
            is_lost = len(heirs) < len(here.sightings)
            if is_lost or (has_changed and width > _FOR_A_CHANGE * share):
                found.append((not is_lost, -width, here.value, there.value))
        return [(a, b) for _, _, a, b in sorted(found)]

    def _bisect(self, share: float, most: float, with_changes: bool) -> bool:
        """Visit a value within each edge that is wider than this, up to that share of the work."""
        visits, tracks, count = self._visits, self._tracks, len(self._tried)
        for a, b in self._wide(share, with_changes) if visits.spent < most else ():
            if visits.spent > most or tracks.between(min(a, b), max(a, b)):
                continue
            value = 0.5 * (a + b)
            if (end := tracks.start_between(a, b)) is not None:
                # Most often it ends where that stretch begins, so look just before and just after.
                step = math.copysign(tracks.length(0.45 * share, end), b - a)
                sides = (v for v in (end - step, end + step) if (v - a - step / 2) * (b - v) > 0)
                value = next(sides, value)
            if self._is_untried(value):
                visits.visit(value)
        return len(self._tried) > count
