"""A limit on the work of a study that is part of a larger one.

The unit is one Newton step on one interval of an orbit's mesh. Work is counted, never timed, so
that every machine gets one result.
"""

import math

# One of many tasks may use this share of what is left; but at least the second, which is enough for
# a plain one.
_SHARE, _LEAST_WORK = 0.25, 6e4


class Allowance:
    def __init__(self, limit: float = math.inf, whole: "Allowance | None" = None) -> None:
        self.left, self._whole = limit, whole

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def spend(self, work: float) -> None:
        self.left -= work
        if self._whole:
            self._whole.spend(work)

    @property
    def share(self) -> float:
        """The work that the next of many tasks may use."""
        return max(_SHARE * self.left, _LEAST_WORK)

    def part(self) -> "Allowance":
        """That share. What it spends counts here too."""
        return Allowance(self.share, self)
