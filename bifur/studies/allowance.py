"""A limit on the work of a study that is part of a larger one.

The unit is one Newton step on one interval of an orbit's mesh. Work is counted, never timed, so
that every machine gets one result.
"""

import math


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

    def part(self, share: float, least: float) -> "Allowance":
        """What it spends counts here too."""
        return Allowance(max(share * self.left, least), self)
