"""Which of the cycles that a search finds are followed as branches. Simulation tracks the rest."""

from bifur.results.diagram_record import Branch
from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.cycle_search import CycleSearch

# As shares of the budget of the search's runs: the work up to which windows are followed, any other
# cycles, and those that are known to be wide.
_FOR_WINDOWS, _FOR_ALL, _FOR_WIDE_ONES = 0.4, 0.6, 0.8
# And that on any one with its side branches, unless it is among the first.
_FOR_ONE = 0.2
# And that on all cycles before the first, those from Hopf points included.
_BEFORE_THE_FIRST = 1.5
# So many cycles are followed in full; later ones, and any within chaos, only while they attract.
_IN_FULL = 3
# No cycle is followed once so many branches were cut off while they were stable.
_MOST_CUT_OFF = 3
# Nor beyond this share of `max_branches`, which leaves room for the side branches of the last.
_OF_MAX_BRANCHES = 0.75


class Following:
    """Hands cycles to the search for branches. `budget` is that of the runs, in steps."""

    def __init__(self, cycles: CycleSearch, budget: float, is_rough: bool) -> None:
        self._cycles, self._is_rough, self._effort = cycles, is_rough, cycles.settings.effort
        self._units = budget / cycles.system.dynamics.cycle_cost
        self._earlier = cycles.budget.total
        self.count = self._windows = self.cut_off = 0
        self.met_several_turns = False

    def follow(self, cycle: Solution, is_window: bool, is_wide: bool) -> list[Branch]:
        """The branches that it adds; none if there is no work left for it. It `is_wide` if it was
        seen over a stretch that a figure would show."""
        cycles, budget, before = self._cycles, self._cycles.budget, len(self._cycles.stored)
        self.met_several_turns |= cycle.identity.family.turns > 1
        if self.count and self._is_late(is_window and not is_wide, is_wide):
            return []
        # The first matters most, so it is followed in full unless cycles are very dear.
        most = _FOR_ALL if self.count else _BEFORE_THE_FIRST
        is_early = self.count < _IN_FULL and budget.total < most * self._units
        budget.limit = budget.total + _FOR_ONE * self._units
        # One that attracts within its face only would be left at once, as far from stable.
        if cycles.from_solution(cycle, cycle.stable and (is_window or not is_early)):
            self.count, self._windows = self.count + 1, self._windows + is_window
        branches = [stored.branch for stored in cycles.stored[before:]]
        if not is_window:
            self.cut_off += any(map(_is_cut_off, branches[:1]))
        return branches

    def _is_late(self, is_window: bool, is_wide: bool) -> bool:
        cycles, budget = self._cycles, self._cycles.budget
        most = _FOR_WIDE_ONES if is_wide else _FOR_WINDOWS if is_window else _FOR_ALL
        return (
            (is_window and self._is_rough and self._windows > 0)
            or self.cut_off >= _MOST_CUT_OFF * self._effort
            or budget.total - self._earlier > most * self._units
            or budget.allowance.is_spent
            or len(cycles.branches) > _OF_MAX_BRANCHES * cycles.settings.max_branches
        )


def _is_cut_off(branch: Branch) -> bool:
    """Whether it stops short at an end where it is stable."""
    ends = zip(branch.ends, branch.stable[[0, -1]], strict=True)
    return any(is_stable and (end.failed or end is Stop.BUDGET) for end, is_stable in ends)
