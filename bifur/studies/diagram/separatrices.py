"""Connections that no cycle leads to, in a model of two variables.

A separatrix is an orbit that leaves a saddle. Where its course jumps as the parameter changes, it
runs into a saddle. Halving brackets that value, and the run is then the guess for collocation.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats, equal_runs
from bifur.continuation.connections.connection_collocation import FURTHEST_CUT
from bifur.continuation.connections.connection_starts import OrbitGuess
from bifur.continuation.connections.saddles import Saddle, singular_origin
from bifur.continuation.equilibria.at_value import sample_at, steps_across
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.discretisation import FEWEST_INTERVALS
from bifur.kernels.samples import GROWTH, NOISE
from bifur.simulation.attractors import STEPS_PER_INTERVAL
from bifur.simulation.departures import Departures, eigendirections
from bifur.simulation.integration import FOREVER, Segment
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.landmarks import landmarks_at

# The values over the whole range, and the fewest where the same saddles exist throughout.
_VALUES, _FEWEST_VALUES = 14, 3
# Of such an interval: its first value is so far inside, since a saddle is degenerate at its end.
_END_MARGIN = 2e-3
# Two runs are this near each other in the parameter, as a share of a step, before one is the guess.
_HALVINGS = 11
# Of their distance from the saddle: two runs that pass it so near each other part nowhere. That
# is not tested in the first halvings.
_LEAST_PARTING, _UNTESTED_HALVINGS = 0.2, 1
# In radians: a greater difference in winding may be a jump; and more turns are those of a cycle.
_WINDING_JUMP, _MOST_WINDING = 0.6, 3 * math.pi
_STEPS = 400
# Runs, for each unit of effort. Round a centre or in a canard, courses may differ without end.
_MOST_RUNS = 500


class _Passage(NamedTuple):
    """Where a run is nearest to a saddle, and by what angle it has gone round it in the end.

    That angle changes smoothly with the parameter, unless the run goes through the saddle.
    """

    saddle: Saddle
    step: int
    distance: float
    offset: Floats
    winding: float


class _Separatrix(NamedTuple):
    value: float
    source: Saddle
    direction: Floats
    segment: Segment
    fate: Curve | str | None  # the branch of the sink that it reaches, or the kind of its failure
    passages: list[_Passage]

    def parts_from(self, other: "_Separatrix") -> bool:
        pairs = zip(self.passages, other.passages, strict=True)
        return self.fate != other.fate or any(
            abs(a.winding - b.winding) > _WINDING_JUMP for a, b in pairs
        )


def _saddle_stretches(curve: Curve) -> Iterator[Curve]:
    growths, noise = curve.samples[:, GROWTH, :-1], curve.samples[:, NOISE, :-1]
    is_saddle = np.asarray((growths > noise).any(axis=1) & (growths < -noise).any(axis=1))
    kinds = np.where(is_saddle[1:] | is_saddle[:-1], np.sign(np.diff(curve.values)), 0.0)
    for kind, first, last in equal_runs(kinds):
        if kind and not curve.is_vertical:
            yield Curve(curve.face, curve.samples[first : last + 1], curve.ends)


def _inner_growth(stretch: Curve) -> float | None:
    """For a saddle on an axis, the rate at which the absent variable grows. Its other separatrices
    stay on the axis. None for a saddle with both inside, and 0 for one with neither."""
    face, sample = stretch.face, stretch.samples[len(stretch.samples) // 2]
    walled = [i for i in range(2) if face.faces.holding([1 - i]).present == (1 - i,)]
    slots = [k for k in range(2) if face.block_of[k][0] in set(walled) - set(face.present)]
    return None if not slots else 0.0 if len(slots) == 2 else sample.item(GROWTH, slots[0])


class SeparatrixSearch:
    def __init__(self, faces: Faces, connections: Connections) -> None:
        self._faces, self._connections, self._system = faces, connections, faces.system
        self._whole, self._departures = faces.holding(range(2)), Departures(faces.system)
        self._runs_left = _MOST_RUNS * connections.settings.effort
        self._targets: list[Curve | None] = []

    @property
    def is_spent(self) -> bool:
        return self._runs_left <= 0

    def run(self) -> None:
        stretches = [s for c in self._connections.curves.values() for s in _saddle_stretches(c)]
        growths = [_inner_growth(stretch) for stretch in stretches]
        sources = [s for s, g in zip(stretches, growths, strict=True) if g is None or g > 0]
        targets = [s for s, g in zip(stretches, growths, strict=True) if g is None or g < 0]
        low, high = self._system.span
        singular = [None] if singular_origin(self._faces, 0.5 * (low + high)) else []
        ends = sorted({end for s in sources + targets for end in s.values[[0, -1]].tolist()})
        for a, b in itertools.pairwise(ends):
            middle = 0.5 * (a + b)
            self._targets = [*(s for s in targets if steps_across(s, middle)), *singular]
            count = max(_FEWEST_VALUES, math.ceil(_VALUES * (b - a) / (high - low)))
            count *= self._connections.settings.effort
            is_wide = a * b > 0 and max(a / b, b / a) > count
            shares = np.linspace(_END_MARGIN, 1 - _END_MARGIN, count)
            values = a * (b / a) ** shares if is_wide else a + (b - a) * shares
            for source in sources:
                if self._targets and steps_across(source, middle):
                    self._scan(source, values.tolist())

    def _scan(self, source: Curve, values: list[float]) -> None:
        before: list[_Separatrix] = []
        for value in values:
            runs = self._runs(source, value)
            for a, b in itertools.product(before, runs):
                if a.direction @ b.direction > 0 and a.parts_from(b):
                    self._narrow(source, a, b, _HALVINGS)
            before = runs

    def _saddle(self, stretch: Curve | None, value: float) -> Saddle | None:
        if stretch is None:
            return singular_origin(self._faces, value)
        steps = steps_across(stretch, value)
        return Saddle(stretch.face, sample_at(stretch, steps[0], value)) if steps else None

    def _runs(
        self, stretch: Curve, value: float, like: _Separatrix | None = None
    ) -> list[_Separatrix]:
        """Both separatrices, or the one that leaves as `like` does."""
        source = self._saddle(stretch, value)
        found = [source if s is stretch else self._saddle(s, value) for s in self._targets]
        targets = [saddle for saddle in found if saddle]
        if source is None or len(targets) < len(found) or self.is_spent:
            return []
        sinks = [
            (curve, landmark.target)
            for name, curve in self._connections.curves.items()
            for landmark in landmarks_at({name: curve}, [], value)
            if not landmark.unstable
        ]
        ends = [target for _, target in sinks]
        runs, u = [], np.append(source.x, value)
        unstable = eigendirections(source.face.field, u)[1][0]
        for direction in unstable, -unstable:
            if like and direction @ like.direction < 0:
                continue
            if integrator := self._departures.integrator(self._whole, u, direction, ends):
                segment = integrator.advance(FOREVER * integrator.time_scale, _STEPS)
                failure = integrator.failure[0] if integrator.failure else None
                fate = failure if integrator.arrival is None else sinks[integrator.arrival][0]
                passages = [_passage(segment, target, target is source) for target in targets]
                runs.append(_Separatrix(value, source, direction, segment, fate, passages))
                self._runs_left -= 1
        return runs

    def _narrow(self, stretch: Curve, a: _Separatrix, b: _Separatrix, halvings: int) -> None:
        partings = [
            (p, q)
            for p, q in zip(a.passages, b.passages, strict=True)
            if np.abs(p.offset - q.offset).max() > _LEAST_PARTING * min(p.distance, q.distance)
        ]
        if not partings and halvings < _HALVINGS - _UNTESTED_HALVINGS:
            return
        if not halvings:
            self._solve(
                a, b, [p for p, q in partings if max(p.distance, q.distance) < FURTHEST_CUT]
            )
            return
        for middle in self._runs(stretch, 0.5 * (a.value + b.value), a):
            for first, last in (a, middle), (middle, b):
                if first.parts_from(last):
                    self._narrow(stretch, first, last, halvings - 1)

    def _solve(self, run: _Separatrix, other: _Separatrix, passages: list[_Passage]) -> None:
        """Solve for a connection, with the run cut at the first saddle that gives one."""
        connections = self._connections
        reach = 2**_HALVINGS * connections.gap(run.value, other.value)
        for passage in sorted(passages, key=lambda passage: passage.step):
            times, points = (part[: passage.step + 1] for part in run.segment[:2])
            count = max(passage.step // STEPS_PER_INTERVAL, FEWEST_INTERVALS)
            edges = np.interp(np.linspace(0, passage.step, count + 1), range(len(times)), times)
            guess = OrbitGuess(times, points[:, :-1], edges, run.source, passage.saddle)
            is_possible = passage.step > 1 and guess.is_conditional
            if is_possible and (point := connections.solved(guess, run.value, reach)):
                connections.index_of(point)
                return


def _passage(segment: Segment, saddle: Saddle, is_source: bool) -> _Passage:
    states = segment.points[:, :-1]
    offsets = (states - saddle.x) / saddle.units(states.min(axis=0), states.max(axis=0))
    distances = abs(offsets).max(axis=1)
    first = int(np.append(np.diff(distances) < 0, True).argmax()) if is_source else 0
    step = first + int(distances[first:].argmin())
    relative = (states - saddle.x) @ (np.array([1, 1j]) / saddle.face.field.state_floor)
    angles = np.angle(relative[1:] * relative[:-1].conj()).cumsum()
    late = angles[3 * len(angles) // 4 :].clip(-_MOST_WINDING, _MOST_WINDING)
    return _Passage(
        saddle, step, distances.item(step), offsets[step], late.sum() / (len(late) or 1)
    )
