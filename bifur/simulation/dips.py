"""Runs in which populations fall beyond any number, and come back."""

import math

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.faces import Faces
from bifur.continuation.field import NUDGE, RARE
from bifur.kernels.samples import GROWTH, POINT
from bifur.simulation.aperiodic import simulated
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import Fate
from bifur.simulation.segment import TREND, Segment
from bifur.simulation.targets import reach_of
from bifur.tolerances import SAME

# In the logarithm: no real population comes back from this, though the equations let it.
DEEP = -1e3
# So many dips in a row of one population show a trend. A far start gives so many by itself.
_DIPS_IN_A_TREND, _FROM_THE_START = 4, 2
# Relative: dips that differ by less are alike.
_ALIKE_DEPTHS = 0.01
# In time scales: a shorter cycle is left to be solved for.
_TOO_SLOW = 1e5


def in_deep_dip(integrator: Integrator, rows: Floats) -> Flags:
    """Where a population is present, and below any real number."""
    return np.asarray((rows < DEEP) & integrator.is_log & ~integrator.is_empty(rows))


def _gains(depths: list[float]) -> Floats:
    """The logarithm of the factor by which each dip is deeper than the one before."""
    return np.diff(np.log(np.abs(depths)))


def _is_saddle(faces: Faces, u: Floats) -> bool:
    """Whether there is an equilibrium here that does not attract, or a singular state."""
    face = faces.of_point(u)
    if not face.fill_spectrum(sample := face.new_sample(u)):
        return True
    if not (face.correct_at_value(sample) and face.fill_spectrum(sample)):
        return False
    return face.field.distance(u, sample[POINT]) < NUDGE and bool(sample[GROWTH, :-1].max() >= 0)


class Dips:
    """Follows the deep dips of a run."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator, m = integrator, len(integrator.moving)
        self._depths: dict[int, list[float]] = {}
        self._segments: list[Segment] = []
        self._rests: list[Floats] = []  # during deep dips
        self._least, self._since = np.zeros((2, m))
        self._period = 0.0
        self._common = np.log(RARE * integrator.system.field.floor[integrator.moving])
        self._outlasts = np.zeros((m, m), dtype=bool)  # one was common while the other was gone

    @property
    def depths(self) -> dict[int, list[float]]:
        """The least logarithm of each finished dip, for each population whose dips may have a
        trend. In chaos they go up and down."""
        gains = {i: _gains(own[_FROM_THE_START:]) for i, own in self._depths.items()}
        return {
            i: own
            for i, own in self._depths.items()
            if not ((gains[i] > _ALIKE_DEPTHS).any() and (gains[i] < -_ALIKE_DEPTHS).any())
        }

    def add(self, segment: Segment) -> None:
        rows, is_log = segment.coordinates, self._integrator.is_log
        is_deep = in_deep_dip(self._integrator, rows)
        self._segments = [*self._segments[-2:], segment]
        if (is_gone := is_log & (rows < self._common + math.log(RARE))).any():
            self._outlasts |= (is_log & (rows > self._common)).T.astype(float) @ is_gone > 0
        if is_deep.any():
            self._rests.append(self._resting(segment.points[is_deep.any(axis=1)]))
        for i in np.flatnonzero(is_deep.any(axis=0)).tolist():
            column, first = rows[:, i], 0
            for end in np.flatnonzero(is_deep[:-1, i] & (column[1:] >= DEEP)).tolist():
                depth = min(self._least[i], column[first : end + 1].min())
                self._depths.setdefault(i, []).append(float(depth))
                self._period = self._since[i] + segment.times[end + 1] - segment.times[first]
                self._least[i], self._since[i], first = 0.0, 0.0, end + 1
            self._least[i] = min(self._least[i], column[first:].min())
            self._since[i] += segment.times[-1] - segment.times[first]

    def fate(self) -> Fate | None:
        """A heteroclinic cycle if the dips deepen; if they repeat, a cycle too slow to solve."""
        integrator = self._integrator
        for i, depths in self.depths.items():
            if len(depths) < _DIPS_IN_A_TREND:
                continue
            gains = _gains(depths[-_DIPS_IN_A_TREND:])
            # Beside saddles each dip is deeper by one factor. Towards a cycle, the gains fade.
            deepens = (gains > _ALIKE_DEPTHS).all() and gains[-1] > (1 - TREND) * gains[-2]
            if deepens or integrator.has_underflowed(np.full((1, 1), depths[-1]))[i]:
                if fate := self._among_saddles():
                    return fate
            elif (
                self._period > _TOO_SLOW * integrator.time_scale
                and (abs(gains) < _ALIKE_DEPTHS).all()
            ):
                return simulated("cycle", integrator, self._late(), None, float(self._period))
        return None

    def heteroclinic_cycle(self) -> Fate | None:
        """The fate of a run whose dips are changing, if they deepen and it passes saddles.

        A population that is dying out has no dip, and nor has a class that only follows it.
        """
        before, now = self._segments[0].coordinates, self._segments[-1].coordinates
        was_rare = np.minimum.accumulate(np.vstack([before, now]))[len(before) :] < self._common
        comes_back = (was_rare & (now > self._common)).any(axis=0)
        deepens = self._integrator.is_log & comes_back & (now.min(axis=0) < before.min(axis=0))
        deepens[[*self._depths.keys() - self.depths.keys()]] = False
        return self._among_saddles() if deepens.any() else None

    def _among_saddles(self) -> Fate | None:
        """It must have stayed at two saddles. Those that are cycles show only in that populations
        take turns."""
        late, system = self._late(), self._integrator.system
        rests = np.vstack(self._rests or [self._resting(late.points)])
        states, saddles, faces = late.points[:, :-1], [], Faces(system)
        reach = reach_of(system, states.min(axis=0), states.max(axis=0))
        while len(rests):
            u = np.where(abs(rests[-1]) < SAME * system.field.point_floor, 0, rests[-1])
            if _is_saddle(faces, u):
                saddles.append(u)
            rests = rests[(abs(rests - rests[-1])[:, :-1] > reach).any(axis=1)]
        is_orderly = len(self.depths) == len(self._depths)
        if len(saddles) < 2 and not (is_orderly and (self._outlasts & self._outlasts.T).any()):
            return None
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
