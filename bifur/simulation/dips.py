"""Runs in which populations fall beyond any number, and come back."""

import numpy as np

from bifur.arrays import Floats
from bifur.simulation.aperiodic import simulated
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import Fate
from bifur.simulation.segment import TREND, Segment
from bifur.simulation.targets import reach_of
from bifur.tolerances import SAME

# In the logarithm: no real population comes back from this, though the equations let it.
DEEP = -1e3
# So many dips in a row of one population show a trend. A far start gives one or two by itself.
_DIPS_IN_A_TREND = 4
# Relative: dips that differ by less are alike.
_ALIKE_DEPTHS = 0.01
# In time scales: a shorter cycle is left to be solved for.
_TOO_SLOW = 1e5


class Dips:
    """Follows the deep dips of a run. `depths` has the least logarithm of each finished one, for
    each population that had one."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator = integrator
        self.depths: dict[int, list[float]] = {}
        self._segments: list[Segment] = []
        self._rests: list[Floats] = []  # during deep dips
        self._least, self._since = np.zeros((2, len(integrator.moving)))
        self._period = 0.0

    def add(self, segment: Segment) -> None:
        is_deep = (segment.coordinates < DEEP) & self._integrator.is_log
        self._segments = [*self._segments[-2:], segment]
        if is_deep.any():
            self._rests.append(self._resting(segment.points[is_deep.any(axis=1)]))
        for i in np.flatnonzero(is_deep.any(axis=0)).tolist():
            column, first = segment.coordinates[:, i], 0
            for end in np.flatnonzero(is_deep[:-1, i] & ~is_deep[1:, i]).tolist():
                depth = min(self._least[i], column[first : end + 1].min())
                self.depths.setdefault(i, []).append(float(depth))
                self._period = self._since[i] + segment.times[end + 1] - segment.times[first]
                self._least[i], self._since[i], first = 0.0, 0.0, end + 1
            self._least[i] = min(self._least[i], column[first:].min())
            self._since[i] += segment.times[-1] - segment.times[first]

    def fate(self) -> Fate | None:
        """A heteroclinic cycle if the dips deepen; if they repeat, a cycle too slow to solve."""
        integrator = self._integrator
        for depths in (own for own in self.depths.values() if len(own) >= _DIPS_IN_A_TREND):
            gains = np.diff(np.log(np.abs(depths[-_DIPS_IN_A_TREND:])))
            # Beside saddles each dip is deeper by one factor. Towards a cycle, the gains fade.
            if (gains > _ALIKE_DEPTHS).all() and gains[-1] > (1 - TREND) * gains[-2]:
                return self.heteroclinic_cycle()
            is_slow = self._period > _TOO_SLOW * integrator.time_scale
            if is_slow and (abs(gains) < _ALIKE_DEPTHS).all():
                return simulated("cycle", integrator, self._late(), None, float(self._period))
        return None

    def heteroclinic_cycle(self) -> Fate:
        """The fate of a run whose dips deepen."""
        late, system = self._late(), self._integrator.system
        rests = np.vstack(self._rests or [self._resting(late.points)])
        states, saddles = late.points[:, :-1], []
        reach = reach_of(system, states.min(axis=0), states.max(axis=0))
        while len(rests):
            saddles.append(np.where(abs(rests[-1]) < SAME * system.field.point_floor, 0, rests[-1]))
            rests = rests[(abs(rests - rests[-1])[:, :-1] > reach).any(axis=1)]
        return simulated("heteroclinic-cycle", self._integrator, late, None, saddles=saddles)

    def _resting(self, points: Floats) -> Floats:
        """The points at which the run has stayed for a whole step."""
        scales = self._integrator.system.field.scale(points[1:])
        return points[1:][(abs(np.diff(points, axis=0)) <= SAME * scales).all(axis=1)]

    def _late(self) -> Segment:
        """The later half of the last segments. Only their order in time is kept."""
        points = np.vstack([segment.points for segment in self._segments])
        rows = np.vstack([segment.coordinates for segment in self._segments])
        half = len(rows) // 2
        times = np.arange(len(rows) - half, dtype=float)
        return Segment(times, points[half:], rows[half:], self._segments[-1].logarithms)
