"""What a cycle approaches as its period diverges."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.saddles import Saddle, singular_origin
from bifur.continuation.dynamics import Study
from bifur.continuation.equilibria.at_value import named_samples
from bifur.continuation.equilibria.curve import Curve, Event, Sign
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import CONVERGING
from bifur.continuation.orbits.cycle_events import AT_CIRCLE
from bifur.kernels.orbits.layout import MIDDLE
from bifur.kernels.samples import POINT
from bifur.results.diagram_record import SpecialPoint
from bifur.studies.diagram.connections.folds_on_cycles import lies_on_cycle

# Of an orbit's extent: it lingers at a saddle this near. It closes in on one within the second,
# if that distance has shrunk to the share `_CLOSER` since the period was that share of its last.
_LINGERING, _WITHIN_SIGHT, _CLOSER = 5e-3, 0.3, 0.7
# Of an orbit's extent: time this near a saddle is spent at it. Such time must make up this share of
# what the period gains.
_AT_SADDLE, _MOST_OF_IT = 0.05, 0.7
# A multiplier is bound to cross if its logarithm, going on as it does, is 0 within so many periods.
_MOST_PERIODS_AHEAD = 10


class Waypoint(NamedTuple):
    """Where a long cycle lingers. `fold` is the index of the point, if it is a special one.

    One that `is_corner` is an equilibrium that appears, or changes its stability, at a corner.
    """

    name: str
    saddle: Saddle
    fold: int | None = None
    is_corner: bool = False

    @property
    def state(self) -> dict[str, float]:
        return self.saddle.face.system.state(self.saddle.sample[POINT])


def corner_events(curves: Mapping[str, Curve]) -> list[Event]:
    """Where equilibria turn back, or change their stability, at a corner of the equations."""
    return [event for curve in curves.values() for event in curve.events if event.sign is Sign.JUMP]


class Surroundings:
    """The saddles and saddle-nodes at which the cycles of one face may linger."""

    def __init__(
        self, curves: Mapping[str, Curve], points: Sequence[SpecialPoint], collocation: Collocation
    ) -> None:
        self.curves, self.points, self.collocation = curves, points, collocation
        self._on_cycle: dict[int | None, bool] = {}

    def _distances(self, cycle: Cycle, waypoint: Waypoint) -> Floats:
        """The distance to it from each interval of the orbit."""
        return waypoint.saddle.distances(self.collocation.points(cycle.z[:-1, MIDDLE], 0.0)[:, :-1])

    def _time_near(self, cycle: Cycle, saddles: Sequence[Waypoint]) -> float:
        distances = np.min([self._distances(cycle, saddle) for saddle in saddles], axis=0)
        return cycle.period * float(cycle.widths @ np.clip(2 - distances / _AT_SADDLE, 0, 1))

    def _candidates(self, cycle: Cycle) -> tuple[list[Waypoint], list[Waypoint]]:
        face = self.collocation.face
        saddles = []
        for name, sample in named_samples(self.curves, cycle.value):
            saddle = Saddle(self.curves[name].face, sample)
            if 0 < saddle.count_unstable(face) < len(face.present) * face.layers:
                saddles.append(Waypoint(f"the saddle {name!r}", saddle))
        if origin := singular_origin(face.faces, cycle.value):
            saddles.append(Waypoint("the singular point", origin))
        folds = []
        for k, point in enumerate(self.points):
            if point.sotomayor and abs(point.value - cycle.value) < CONVERGING * cycle.scale[-1]:
                sample = face.new_sample()
                sample[POINT] = face.system.point(point.state, point.value)
                folds.append(Waypoint(f"the {point.kind} {point.label}", Saddle(face, sample), k))
        return saddles, folds

    def _corners(self, cycle: Cycle) -> list[Waypoint]:
        return [
            Waypoint("an equilibrium at a corner", Saddle(event.face, event.sample), is_corner=True)
            for event in corner_events(self.curves)
            if abs(event.point[-1] - cycle.value) < CONVERGING * cycle.scale[-1]
        ]

    def explain(self, earlier: Cycle, later: Cycle) -> bool:
        """Whether the later orbit spends its added time at saddles that it approaches."""
        saddles = self._approached(earlier, later)
        added = saddles and self._time_near(later, saddles) - self._time_near(earlier, saddles)
        return bool(added and added > _MOST_OF_IT * (later.period - earlier.period))

    def approached(self, path: Sequence[Cycle]) -> list[Waypoint]:
        last = path[-1]
        shorter = (cycle for cycle in reversed(path) if cycle.period < _CLOSER * last.period)
        return self._approached(next(shorter, last), last)

    def _approached(self, earlier: Cycle, later: Cycle) -> list[Waypoint]:
        """The waypoints that the later orbit is close to, or is closing in on."""

        def is_approached(saddle: Waypoint) -> bool:
            before, now = (self._distances(cycle, saddle).min() for cycle in (earlier, later))
            return bool(now < max(_LINGERING, min(_WITHIN_SIGHT, _CLOSER * before)))

        saddles, folds = (list(filter(is_approached, kind)) for kind in self._candidates(later))
        corners = list(filter(is_approached, self._corners(later)))
        if not (saddles and self.collocation.dynamics.supports(Study.CONNECTIONS)):
            return (saddles or folds) + corners
        # It may pass saddles on its way, and yet gain its time at a saddle-node.
        faces = self.collocation.face.faces
        for fold in folds:
            if fold.fold is not None and fold.fold not in self._on_cycle:
                self._on_cycle[fold.fold] = lies_on_cycle(faces, self.points[fold.fold])
        return [fold for fold in folds if self._on_cycle[fold.fold]] or saddles + corners


def crossings_ahead(path: Sequence[Cycle]) -> list[tuple[int, float]]:
    """Multipliers that are bound to cross, and at what period: their logarithms grow with it."""
    a, b = path[-2:]
    crossings = []
    for slot, (before, now) in enumerate(zip(a.logs, b.logs, strict=True)):
        slope = (now - before) / (b.period - a.period)
        is_within, is_planar = slot < len(b.z) - 2, len(b.z) == 3
        # Within the face, only Liouville's formula in the plane is good enough to extrapolate.
        is_known = (is_planar or not is_within) and abs(now) > AT_CIRCLE
        if is_known and slope * now < 0 and abs(now / slope) < _MOST_PERIODS_AHEAD * b.period:
            crossings.append((slot, b.period - now / slope))
    return crossings
