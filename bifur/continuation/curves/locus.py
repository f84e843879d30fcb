"""A traced curve of special equilibria."""

from dataclasses import dataclass

import numpy as np

from bifur.arrays import TINY
from bifur.continuation.curves.chart import LocusPoint, ParameterPlane, Step
from bifur.continuation.curves.conditions import Condition
from bifur.kernels.samples import POINT
from bifur.results.stops import Stop
from bifur.tolerances import SAME

# As a share of a step's length: the curve lies this near its chord, at the greatest bend.
SAG = 0.1
# In scaled terms: how well a special point is known, if it is degenerate or its curve ends in it.
SPECIAL_POINT_ERROR = 1e-4


@dataclass(eq=False)
class Locus:
    """Step k leads from mark k to mark k + 1."""

    plane: ParameterPlane
    condition: Condition
    steps: list[Step]
    ends: tuple[Stop, Stop] = (Stop.STALLED, Stop.STALLED)

    @property
    def marks(self) -> list[LocusPoint]:
        return [*(step.start for step in self.steps), self.steps[-1].end]

    def position_of(self, mark: LocusPoint) -> float | None:
        """The step's index plus the share of it, if the curve passes through this mark."""
        steps, scale = self.steps, self.plane.scale(mark.place)
        starts, ends = (
            np.array([(s.a, s.b)[k][POINT, s.chart.columns] for s in steps]) for k in (0, 1)
        )
        chords, offsets = (ends - starts) / scale, (mark.place - starts) / scale
        squares = (chords**2).sum(axis=1) + TINY
        shares = np.clip((chords * offsets).sum(axis=1) / squares, 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        for k in np.flatnonzero(gaps < SAG * np.sqrt(squares) + SAME).tolist():
            s = float(shares[k])
            for _ in range(4):
                near = steps[k].exact(s)
                s += float(chords[k] @ ((mark.place - near.place) / scale) / squares[k])
            is_alike = (
                abs(near.kappa - mark.kappa) <= SPECIAL_POINT_ERROR * steps[k].chart.rate ** 2
            )
            if self.plane.distance(mark.place, near.place) < SAME and is_alike:
                return k + min(max(s, 0.0), 1.0)
        return None
