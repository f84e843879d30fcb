"""The search along the range: a few values everywhere, and many where only simulation can tell."""

import itertools
import logging
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.results.solutions import Solution
from bifur.simulation.aperiodic import as_simulated
from bifur.simulation.fate import BESIDE_OTHERS, USUAL
from bifur.studies.diagram.attractors.probe import Findings, Probe, Sighting
from bifur.studies.diagram.cycles.cycle_search import CycleSearch
from bifur.studies.diagram.regimes import Stretch
from bifur.tolerances import INVISIBLE, OFF_CENTRE, WITHIN

# Shares of the range; uneven, so as not to land on round values, where models are often degenerate.
_FIRST_LOOK = np.array([0.0043, 0.1273, 0.2689, 0.3989, 0.5219, 0.6931, 0.8415, 0.9961])
_STARTS = 3
# The values of a scan through chaos; and of any other.
_FINE, _ROUGH = 56, 16
# A range whose ends are in a greater ratio is sampled as much by ratios as by differences.
_WIDE = 8
# So many regimes get a value of their own, the widest first.
_MOST_REGIMES = 5
# And those that the cycles so found cut off, if they are this wide.
_WORTH_ANOTHER_LOOK = 0.01
# So many cycles are followed in full; later ones, and any beside chaos, only while they attract.
_MOST_BRANCHES, _MOST_WINDOWS = 3, 6
# Steps of all runs, for three variables. Once they are used up, the values get sparse.
_STEPS, _SPARSE = 4e6, 2
# A unit of the cycles' budget takes about as long as so many steps, and counts against them too.
_PER_UNIT = 2.5
# And naming where one run leads takes about so many units.
_PER_LONG_RUN = 1500
_log = logging.getLogger("bifur")


def spread_over(span: tuple[float, float], shares: Floats) -> list[float]:
    low, high = span
    if low * high > 0 and max(low / high, high / low) > _WIDE:
        grid = np.geomspace(low, high, 257)
        places = 0.5 * (np.linspace(0, 1, 257) + (grid - low) / (high - low))
        return list(np.interp(shares, places, grid).tolist())
    return list((low + (high - low) * shares).tolist())


class Survey:
    """The search for attractors along a range.

    `findings` has each value that was tried. `exact` gives the stretches solved for.
    """

    def __init__(
        self, cycles: CycleSearch, exact: Callable[[], list[Stretch]], is_rough: bool
    ) -> None:
        self._cycles, self._exact, self.is_rough = cycles, exact, is_rough
        self.system: System = cycles.system
        self.registry = cycles.registry
        self._probe, self._effort = Probe(self.registry), cycles.settings.effort
        self._effort *= 1 if is_rough else self.system.dynamics.starts_needed(self.system)
        self.unfollowed: list[float] = []  # values with a cycle that no regime lists
        self.met_several_turns = False
        self.findings: dict[float, Findings] = {}
        self._followed, self._allowance, self._charged = 0, cycles.budget.allowance, 0.0
        self.gaps = self._gaps()

    def run(self) -> None:
        shares = ((_FIRST_LOOK + np.arange(self._effort)[:, None]) / self._effort).ravel()
        values = spread_over(self.system.span, shares)
        for number, value in enumerate(sorted(values + self._in_unseen_regimes(values))):
            self._explore(value, on_faces=number % 2 == 0 and not self._allowance.is_spent)
        # A regime's one value may have hit a window. Beside another attractor, that leaves no gap.
        for value in self._in_unseen_regimes([*self.findings], _WORTH_ANOTHER_LOOK):
            if not (self.gap_of(value) or self.is_spent):
                self._explore(value)
        for _ in range(_MOST_BRANCHES):
            if not self._fill_gaps():
                break
        has_approximate = any(each.approximate for each in self.findings.values())
        if has_approximate and not self._allowance.is_spent:
            self._scan()
            for _ in range(_MOST_BRANCHES):  # each new window leaves two gaps
                if not self._fill_gaps():
                    break
        for found in self.findings.values():
            found.sightings = [s for s in found.sightings if not self._is_solved(s.attractor)]

    def _is_solved(self, attractor: Solution) -> bool:
        """Whether it is the stable cycle of a branch, which may have been followed since."""
        if attractor.kind != "cycle" or self.gap_of(attractor.value):
            return False
        known = self.registry.on_branch(attractor)
        return known is not None and known.stable

    def _in_unseen_regimes(self, values: list[float], least: float = 0.0) -> list[float]:
        """One value in each that has none of these, and is wider than this share of the range."""
        low, high = self.system.span
        ends = sorted(
            {low, high, *(end for s in self._exact() for end in s[:2] if low < end < high)}
        )
        unseen = [
            (a, b)
            for a, b in itertools.pairwise(ends)
            if b - a > least * (high - low)
            and not (self.is_negligible(a, b) or any(a < value < b for value in values))
        ]
        unseen.sort(key=lambda regime: regime[0] - regime[1])
        return [a + WITHIN[0] * (b - a) for a, b in unseen[:_MOST_REGIMES]]

    def _gaps(self) -> list[tuple[float, float]]:
        """Where nothing that is solved for attracts."""
        (reached, high), gaps = self.system.span, []
        for low, end in [*sorted(stretch[:2] for stretch in self._exact()), (high, high)]:
            if min(low, high) > reached:
                gaps.append((reached, min(low, high)))
            reached = max(reached, end)
        return gaps

    def gap_of(self, value: float) -> tuple[float, float] | None:
        return next((gap for gap in self.gaps if gap[0] < value < gap[1]), None)

    def is_negligible(self, low: float, high: float) -> bool:
        width = self.system.span[1] - self.system.span[0]
        return high - low < INVISIBLE * (width if low * high <= 0 else min(width, 10 * abs(high)))

    @property
    def is_spent(self) -> bool:
        cost = max(1.0, self.system.field.size / 3) ** 1.5 * (4 if self.is_rough else 1)
        work = self._probe.runs.work + _PER_UNIT * self._cycles.budget.total
        return work * cost > _STEPS * self._effort or self._allowance.is_spent

    def _at(self, value: float) -> Findings:
        if value not in self.findings:
            _log.info("Simulating at %s = %.6g", self.system.free, value)
            self.findings[value] = Findings(value)
        found = self.findings[value]
        found.in_vain = 0
        return found

    def _explore(self, value: float, on_faces: bool = False) -> None:
        found, is_gap = self._at(value), self.gap_of(value) is not None
        patience = USUAL if is_gap else BESIDE_OTHERS
        if near := self._nearest_with_some(value):
            self._probe.follow(found, [s.start for s in near], patience)
        count = 1 if self.is_spent else _STARTS * self._effort
        self._probe.explore(found, count, patience)
        if on_faces:
            self._probe.explore_faces(found, patience)
        self._take_solved(found)

    def _nearest_with_some(self, value: float) -> list[Sighting]:
        having = (each for each in self.findings.values() if each.approximate)
        nearest = min(having, key=lambda each: abs(each.value - value), default=None)
        return nearest.approximate if nearest else []

    def _fill_gaps(self) -> bool:
        """False if every gap has been looked into."""
        count, is_scanned = len(self.findings), self.is_spent or len(self.findings) > _FINE // 2
        for low, high in sorted(self.gaps, key=lambda gap: gap[0] - gap[1]):
            seen = (s for v, f in self.findings.items() if low < v < high for s in f.approximate)
            # A cycle that a torus locks into is seldom what fills its gap.
            is_locked = {s.attractor.kind for s in seen} == {"cycle"}
            is_enough = is_scanned and (self.is_spent or not is_locked)
            for share in WITHIN[: 1 if is_enough else None]:
                value, inside = (
                    low + share * (high - low),
                    [v for v in self.findings if low < v < high],
                )
                is_near = any(
                    abs(v - value) < (1 if is_enough else 0.2) * (high - low) for v in inside
                )
                if not (is_near or self.is_negligible(low, high)) and self.gap_of(value):
                    self.carry(self._nearest_with_some(value), value)
        return len(self.findings) > count

    def carry(self, sightings: list[Sighting], value: float) -> Findings:
        """Start where these ended. In a gap, look further if they lead to nothing."""
        found, is_gap = self._at(value), self.gap_of(value) is not None
        patience = USUAL if is_gap else BESIDE_OTHERS
        self._probe.follow(found, [s.start for s in sightings], patience)
        if is_gap and not found.sightings:
            self._probe.explore(found, 1 if self.is_spent else _STARTS, patience)
        self._take_solved(found)
        return found

    def _scan(self) -> None:
        """Up the range and down again, each attractor is carried on for as long as it lasts."""
        kinds = {s.attractor.kind for each in self.findings.values() for s in each.approximate}
        count = _ROUGH if self.is_rough or not kinds & {"chaos", "torus"} else _FINE
        shares = (np.arange(count) + OFF_CENTRE) / count
        grid = sorted({*spread_over(self.system.span, shares), *self.findings})
        for values in grid, grid[::-1]:
            carried: list[Sighting] = []
            for number, value in enumerate(values):
                found = self.findings.get(value)
                if self.is_spent and found is None and number % _SPARSE:
                    continue
                own = [s.attractor for s in found.approximate] if found else []
                lacking = [s for s in carried if not self.registry.successor(s.attractor, own)]
                is_gap = self.gap_of(value) is not None
                if (found is None and is_gap) or (
                    lacking and not (own and is_gap and len(carried) == 1)
                ):
                    found = self.carry(lacking or self._nearest_with_some(value), value)
                carried = found.approximate if found else []

    def _take_solved(self, found: Findings) -> None:
        """Hand what has been solved for to the searches that follow branches."""
        work = self._probe.runs.work / _PER_UNIT + _PER_LONG_RUN * self._probe.long_runs
        self._allowance.spend(work - self._charged)
        self._charged = work
        solved = [each for each in found.sightings if not each.attractor.approximate]
        found.sightings = found.approximate
        for solution, start, _ in solved:
            if solution.kind == "equilibrium":
                self._cycles.strays.append(self.system.point(solution.state, solution.value))
            else:
                self._follow_cycle(solution)
            is_unlisted = solution.kind == "equilibrium" or self.gap_of(found.value)
            if solution.stable and is_unlisted:
                found.sightings.append(Sighting(as_simulated(self.system, solution), start))

    def _follow_cycle(self, cycle: Solution) -> None:
        self.met_several_turns |= cycle.identity.family.turns > 1
        is_chaotic = any(s.attractor.kind == "chaos" for s in self._nearest_with_some(cycle.value))
        is_window = is_chaotic or self._followed >= _MOST_BRANCHES or self.is_spent
        most = _MOST_BRANCHES + (0 if self.is_rough else _MOST_WINDOWS * self._effort)
        if self._followed < (1 if self.is_spent else most):
            if self._cycles.from_solution(cycle, is_window):
                self._followed += 1
            self.gaps = self._gaps()
        elif cycle.stable and not self.gap_of(cycle.value):
            self.unfollowed.append(cycle.value)
