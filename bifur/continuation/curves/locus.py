"""A traced curve of special equilibria."""

from dataclasses import dataclass

import numpy as np

from bifur.arrays import TINY
from bifur.continuation.curves.chart import LocusPoint, ParameterPlane, Step
from bifur.continuation.curves.conditions import Condition
from bifur.kernels.samples import POINT
from bifur.kernels.stepping import MAX_BEND
from bifur.results.stops import Stop
from bifur.tolerances import SAME, SINGULAR_REACH

# As a share of a step's length: the curve lies this near its chord, at the greatest bend.
SAG = MAX_BEND


@dataclass(eq=False)
class Locus:
    """A curve in two parameters. Step k leads from point k to point k + 1."""

    plane: ParameterPlane
    condition: Condition
    steps: list[Step]
    ends: tuple[Stop, Stop] = (Stop.STALLED, Stop.STALLED)

    @property
    def points(self) -> list[LocusPoint]:
        return [*(step.start for step in self.steps), self.steps[-1].end]

    def position_of(self, point: LocusPoint) -> float | None:
        """The step's index plus the share of it, if the curve passes through this point."""
        steps, scale = self.steps, self.plane.scale(point.xpq)
        starts, ends = (
            np.array([(s.a, s.b)[k][POINT, s.chart.columns] for s in steps]) for k in (0, 1)
        )
        chords, offsets = (ends - starts) / scale, (point.xpq - starts) / scale
        squares = (chords**2).sum(axis=1) + TINY
        shares = np.clip((chords * offsets).sum(axis=1) / squares, 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        for k in np.flatnonzero(gaps < SAG * np.sqrt(squares) + SAME).tolist():
            s = float(shares[k])
            for _ in range(4):
                near = steps[k].exact(s)
                s += float(chords[k] @ ((point.xpq - near.xpq) / scale) / squares[k])
            is_alike = abs(near.kappa - point.kappa) <= SINGULAR_REACH * steps[k].chart.rate ** 2
            if self.plane.distance(point.xpq, near.xpq) < SAME and is_alike:
                return k + min(max(s, 0.0), 1.0)
        return None
