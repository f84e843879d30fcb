"""What a cycle approaches as its period diverges."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.equilibria.at_value import solutions_at
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import Cycle
from bifur.kernels.orbits.layout import MIDDLE
from bifur.results.diagram_record import SpecialPoint

# Of an orbit's extent: it lingers at a saddle this near. It closes in on one within the second,
# if that distance has shrunk to the share `_CLOSER` since the period was that share of its last.
_CLOSE, _WITHIN_SIGHT, _CLOSER = 5e-3, 0.3, 0.7
# Of an orbit's extent: time this near a saddle is spent at it. Such time must make up this share of
# what the period gains.
_NEAR, _MOST_OF_IT = 0.05, 0.7
# The extent of a variable that hardly moves is this share of its size. That of one with a spike,
# which makes the extent a poor measure of nearness, is this many times its size at the saddle.
_LEAST_EXTENT, _GREATEST_EXTENT = 1e-3, 5
# In the scaled parameter: a branch stops this near a saddle-node on its cycle.
_AT_FOLD = 1e-3
# A multiplier is bound to cross if its logarithm, going on as it does, is 0 within so many periods.
_SOON = 10
# The logarithms that can be extrapolated: clear of noise, and not saturated. Within the face, only
# Liouville's formula in the plane is good enough.
_LEAST_LOG, _GREATEST_LOG_WITHIN, _GREATEST_LOG_ACROSS = 1e-3, 30, 600


class Saddle(NamedTuple):
    name: str
    state: dict[str, float]
    value: float | None = None  # of a saddle-node on the cycle


class Surroundings:
    def __init__(
        self, curves: Mapping[str, Curve], points: Sequence[SpecialPoint], collocation: Collocation
    ) -> None:
        self.curves, self.points, self.collocation = curves, points, collocation

    def _distances(self, cycle: Cycle, saddle: Saddle) -> Floats:
        """From each interval of the orbit, relative to the orbit's extent."""
        system = self.collocation.face.system
        orbit = system.states(self.collocation.points(cycle.z[:-1, MIDDLE], 0.0))
        extent = np.ptp(orbit, axis=0) + _LEAST_EXTENT * np.abs(orbit).max(axis=0) + TINY
        state = np.array(list(saddle.state.values()))
        usual = np.abs(state) + np.abs(system.lift[:, :-2]) @ system.field.floor[:-2]
        gaps = abs(orbit - state) / np.minimum(extent, _GREATEST_EXTENT * usual)
        return np.asarray(np.nanmax(gaps, axis=1))

    def _time_near(self, cycle: Cycle, saddles: Sequence[Saddle]) -> float:
        distances = np.min([self._distances(cycle, saddle) for saddle in saddles], axis=0)
        return cycle.period * float(cycle.widths @ np.clip(2 - distances / _NEAR, 0, 1))

    def _candidates(self, cycle: Cycle) -> tuple[list[Saddle], list[Saddle]]:
        growth = self.collocation.dynamics.growth
        saddles = [
            Saddle(f"the saddle {s.name!r}", s.state)
            for s in solutions_at(self.curves, cycle.value)
            if growth(s.eigenvalues).min() < 0 < growth(s.eigenvalues).max()
        ]
        folds = [
            Saddle(f"the {p.kind} {p.label}", p.state, p.value)
            for p in self.points
            if p.sotomayor and abs(p.value - cycle.value) < _AT_FOLD * cycle.scale[-1]
        ]
        return saddles, folds

    def explain(self, earlier: Cycle, later: Cycle) -> bool:
        """Whether the later orbit spends its added time at saddles that it approaches."""
        saddles = self._approached(earlier, later)
        added = saddles and self._time_near(later, saddles) - self._time_near(earlier, saddles)
        return bool(added and added > _MOST_OF_IT * (later.period - earlier.period))

    def approached(self, path: Sequence[Cycle]) -> list[Saddle]:
        last = path[-1]
        shorter = (cycle for cycle in reversed(path) if cycle.period < _CLOSER * last.period)
        return self._approached(next(shorter, last), last)

    def _approached(self, earlier: Cycle, later: Cycle) -> list[Saddle]:
        """Those that the later orbit is close to, or is closing in on."""

        def is_approached(saddle: Saddle) -> bool:
            before, now = (self._distances(cycle, saddle).min() for cycle in (earlier, later))
            return bool(now < max(_CLOSE, min(_WITHIN_SIGHT, _CLOSER * before)))

        saddles, folds = (list(filter(is_approached, kind)) for kind in self._candidates(later))
        return saddles or folds


def crossings_ahead(path: Sequence[Cycle]) -> list[tuple[int, float]]:
    """Multipliers that are bound to cross, and at what period: their logarithms grow with it."""
    a, b = path[-2:]
    crossings = []
    for slot, (before, now) in enumerate(zip(a.logs, b.logs, strict=True)):
        slope = (now - before) / (b.period - a.period)
        is_within, is_planar = slot < len(b.z) - 2, len(b.z) == 3
        greatest = _GREATEST_LOG_WITHIN * is_planar if is_within else _GREATEST_LOG_ACROSS
        is_heading_there = slope * now < 0 and abs(now / slope) < _SOON * b.period
        if is_heading_there and _LEAST_LOG < abs(now) < greatest:
            crossings.append((slot, b.period - now / slope))
    return crossings
