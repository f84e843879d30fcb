"""The work that a diagram's cycles may take, in the units of an `Allowance`.

Near a homoclinic orbit, folds and doublings come without end, so some limit there must be.
"""

import math

from bifur.results.settings import Settings
from bifur.studies.allowance import Allowance
from bifur.studies.remarks import Remarks, listed

# For each branch that starts from a Hopf point or a simulation; and for all that branch off those.
_FOR_A_MAIN_BRANCH, _FOR_SIDE_BRANCHES = 8e5, 5e5
# The former shrinks as all of them together use up this, but not below that share.
_FOR_MAIN_BRANCHES, _LATE_SHARE = 9e5, 0.25
# Of the latter: the most that one may take, and the least that is worth a start.
_GREATEST_SHARE, _LEAST_SHARE = 0.9, 0.02
# A main branch gets this much though the allowance is spent.
_FOR_A_START = 2e4
# A unit takes longer with more variables than this, so a larger model gets fewer.
_SMALL_MODEL = 4


class CycleBudget:
    """Shares out the work among branches, and remembers those that got none.

    No side branch takes the `total` beyond the `limit`; nor does a window, but for a start.
    """

    def __init__(self, settings: Settings, size: int, allowance: Allowance) -> None:
        self.allowance = allowance
        usual = Settings()
        # Finer settings ask for more work, and should not get a shorter branch for it.
        self._factor = settings.effort * max(1.0, usual.max_step / settings.max_step)
        self._factor *= max(1.0, usual.cycle_tolerance / settings.cycle_tolerance) ** 0.2
        self._factor *= max(1.0, settings.intervals / 100)
        self._factor *= min(1.0, _SMALL_MODEL / size) ** 0.5
        self._left, self._used = 1.0, 0.0
        self.total, self.limit = 0.0, math.inf
        self._left_out: list[float] = []

    def share(self, is_side_branch: bool, is_window: bool = False) -> float:
        """The work that the next branch may take."""
        if is_window:
            room = max(0.5 * (self.limit - self.total), 0.0 if is_side_branch else _FOR_A_START)
            return min(self.share(is_side_branch), room)  # it is walked in two directions
        if not is_side_branch:
            own = self._factor * _FOR_A_MAIN_BRANCH * max(1 - self._used, _LATE_SHARE)
            return min(own, max(self.allowance.left, _FOR_A_START))
        share = min(self._left, _GREATEST_SHARE) if self._left > _LEAST_SHARE else 0.0
        room = min(self.allowance.left, self.limit - self.total)
        return min(self._factor * _FOR_SIDE_BRANCHES * share, max(room, 0.0))

    def spend(self, work: float, is_side_branch: bool) -> None:
        self.total += work
        self.allowance.spend(work)
        if is_side_branch:
            self._left -= work / (self._factor * _FOR_SIDE_BRANCHES)
        else:
            self._used += work / (self._factor * _FOR_MAIN_BRANCHES)

    def leave_out(self, value: float) -> None:
        self._left_out.append(value)

    def remark(self, parameter: str, remarks: Remarks) -> None:
        if self._left_out:
            values = listed([f"{value:.8g}" for value in self._left_out])
            remarks.add(
                f"The budget of work ran out before the cycles that branch off at {parameter} = "
                f"{values} were followed. Raise effort for more."
            )
