"""Runs in which populations fall beyond any number, and come back."""

import numpy as np

from bifur.arrays import Floats
from bifur.results.diagram_record import Solution
from bifur.simulation.aperiodic import simulated
from bifur.simulation.integration import Integrator, Segment

# In the logarithm: no real population comes back from this, though the equations let it.
DEEP = -1e3
# So many dips in a row of one population show a trend. A far start gives one or two by itself.
_ENOUGH = 4
# The ratio of successive depths: above the first they deepen, and within the second they repeat.
_DEEPER, _ALIKE = 1.05, 1.01
# In time scales: a shorter cycle is left to be solved for.
_TOO_SLOW = 1e5
_NONE: Floats = np.empty(0)


class Dips:
    """`depths` has the least logarithm of each finished dip, for each population that had one."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator, self.depths = integrator, dict[int, list[float]]()
        self._least, self._segments = np.zeros(len(integrator.moving)), list[Segment]()
        self._since, self._period = np.zeros(len(integrator.moving)), 0.0

    def add(self, segment: Segment) -> None:
        is_deep = (segment.coordinates < DEEP) & self._integrator.is_log
        self._segments = [*self._segments[-2:], segment] if is_deep.any() or self.depths else []
        for i in np.flatnonzero(is_deep.any(axis=0)).tolist():
            column, first = segment.coordinates[:, i], 0
            for end in np.flatnonzero(is_deep[:-1, i] & ~is_deep[1:, i]).tolist():
                depth = min(self._least[i], column[first : end + 1].min())
                self.depths.setdefault(i, []).append(float(depth))
                self._period = self._since[i] + segment.times[end + 1] - segment.times[first]
                self._least[i], self._since[i], first = 0.0, 0.0, end + 1
            self._least[i] = min(self._least[i], column[first:].min())
            self._since[i] += segment.times[-1] - segment.times[first]

    def attractor(self) -> Solution | None:
        """A heteroclinic cycle if the dips deepen; if they repeat, a cycle too slow to solve."""
        for depths in (depths for depths in self.depths.values() if len(depths) >= _ENOUGH):
            ratios = np.exp(np.diff(np.log(np.abs(depths[-_ENOUGH:]))))
            if (ratios > _DEEPER).all():
                return simulated(
                    "heteroclinic-cycle", self._integrator, self._whole(), _NONE, whole=True
                )
            if (
                np.maximum(ratios, 1 / ratios) < _ALIKE
            ).all() and self._period > _TOO_SLOW * self._integrator.time_scale:
                return simulated(
                    "cycle", self._integrator, self._whole(), _NONE, float(self._period), whole=True
                )
        return None

    def _whole(self) -> Segment:
        """The later half of the last segments. Only their order in time is kept."""
        points, rows = (
            np.vstack([getattr(segment, name) for segment in self._segments])
            for name in ("points", "coordinates")
        )
        half = len(rows) // 2
        return self._segments[-1]._replace(
            times=np.arange(len(rows) - half, dtype=float),
            points=points[half:],
            coordinates=rows[half:],
            turns=None,
        )
