"""A recorded stretch of a trajectory."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.tolerances import LOCATED

# Relative: a smaller change from one segment to the next is no trend.
TREND = 0.1


class Segment(NamedTuple):
    """Its k steps, for n kept variables of which m move.

    points       (k, n + 1) the variables and the parameter
    coordinates  (k, m) as they are integrated
    logarithms   the column of each variable that has its logarithm there
    turns        if it is driven, the time in periods since one began
    """

    times: Floats
    points: Floats
    coordinates: Floats
    logarithms: dict[int, int]
    turns: Floats | None = None

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def strobes(self) -> Indices:
        """The rows at which a period begins."""
        if self.turns is None:
            return np.empty(0, np.int64)
        rows = np.flatnonzero(abs(self.turns - self.turns.round()) < LOCATED)
        return rows[np.diff(self.turns[rows], prepend=-1.0) > 0.5]
