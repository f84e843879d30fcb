"""Guesses at a connection: from a run, a long cycle or a stored point."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.connecting_orbit import ConnectingOrbit, parameters_in
from bifur.continuation.connections.connection_collocation import ConnectionCollocation
from bifur.continuation.connections.saddles import Saddle, saddle_near, singular_origin
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.orbits.discretisation import logarithmic_signs
from bifur.kernels.orbits.layout import NODES
from bifur.results.diagram_record import SpecialPoint
from bifur.results.settings import MIN_INTERVALS, Settings
from bifur.results.solutions import Orbit

# Of the orbit's extent: a cycle that stays further from a saddle does not visit it.
_FURTHEST_VISIT = 0.35
# A population takes part in a connection if it rises to so many times its size at both ends.
_LEAST_RISE = 2.0
_PATIENCE = 6


class OrbitGuess(NamedTuple):
    """A rough connecting orbit: the kept variables at some times, and the edges of a first mesh."""

    times: Floats
    states: Floats
    edges: Floats
    source: Saddle
    target: Saddle

    @property
    def face(self) -> Face:
        """Its face, which lacks what is absent at both saddles and never rises between."""
        sizes, faces = abs(self.states), self.source.face.faces
        rising = np.flatnonzero(
            sizes.max(axis=0) > _LEAST_RISE * sizes[[0, -1]].max(axis=0)
        ).tolist()
        return faces.holding({*rising, *self.source.face.present, *self.target.face.present})

    @property
    def is_conditional(self) -> bool:
        """Whether it exists for one value of a parameter only. Within a face, many always do."""
        if self.source.is_singular:
            return False
        face = self.face
        leaving = self.source.count_unstable(face)
        stretching = 1 if self.target.is_singular else self.target.count_unstable(face)
        return 0 < leaving == stretching < len(face.present)


def connection_along(
    guess: OrbitGuess,
    values: Floats,
    scales: Floats,
    settings: Settings,
    normal: Floats | None = None,
) -> tuple[ConnectionCollocation, ConnectingOrbit]:
    """Solve for the connecting orbit. Two parameters change only across `normal`."""
    face = guess.face
    if guess.target.is_singular:
        guess = _while_falling(guess)
    collocation = ConnectionCollocation(
        face, logarithmic_signs(face, guess.states), settings, guess.source.count_unstable(face),
        guess.target.is_singular, normal is not None,
    )  # fmt: skip
    saddles = guess.source, guess.target
    start = collocation.guess(guess.times, guess.states, guess.edges, saddles, values, scales)
    if normal is not None:
        parameters_in(start.tangent)[:] = normal
    first = collocation.solve(start.widths, start.z, start.tangent, start, patience=_PATIENCE)
    connection = collocation.refined(first)
    if not (collocation.is_between_saddles(connection) and collocation.is_within_walls(connection)):
        raise Unsolved
    return collocation, connection


def _while_falling(guess: OrbitGuess) -> OrbitGuess:
    """Cut it where a population stops falling, which may be well before its nearest point."""
    sizes = abs(guess.states[:, list(guess.face.present)])
    peak = int(sizes.argmax(axis=0).max())
    end = guess.times[peak + sizes[peak:].argmin(axis=0).min()]
    if len(edges := guess.edges[guess.edges <= end]) < MIN_INTERVALS:
        raise Unsolved
    return guess._replace(edges=edges)


def _states_of(faces: Faces, orbit: Orbit) -> Floats:
    return np.column_stack([orbit.states[x] for x in faces.system.names])


def guesses_from_cycle(
    orbit: Orbit, saddles: Sequence[Saddle], most: int | None = None
) -> Iterator[OrbitGuess]:
    """A long cycle, cut where it visits one of these: at each visit, or at the `most` closest."""
    states, per_interval = _states_of(saddles[0].face.faces, orbit)[:-1], len(NODES)
    visits = sorted(
        ((k, s) for s in saddles for k in _visits(s.distances(states)[::per_interval])[:most]),
        key=lambda visit: visit[0],
    )
    times = np.append(orbit.times[:-1], orbit.times[:-1] + orbit.times[-1])
    again = [(k + len(states) // per_interval, saddle) for k, saddle in visits[:1]]
    for (first, source), (last, target) in itertools.pairwise(visits + again):
        if last > first + 1:
            rows = np.arange(per_interval * first, per_interval * last + 1)
            own = times[rows]
            yield OrbitGuess(own, states[rows % len(states)], own[::per_interval], source, target)


def _visits(distances: Floats) -> list[int]:
    """The nearest point of each stay that is about as close, in logarithms, as the closest, which
    comes first."""
    order = np.roll(np.arange(len(distances)), -int(distances.argmax()))
    is_near = distances[order] < min(math.sqrt(distances.min()), _FURTHEST_VISIT)
    stays = np.split(order, np.flatnonzero(np.diff(is_near)) + 1)[1::2]
    return sorted((int(stay[distances[stay].argmin()]) for stay in stays), key=distances.item)


def stored_guess(faces: Faces, point: SpecialPoint, value: float) -> OrbitGuess:
    """A stored connection as a guess, at this `value` of the system's free parameter."""
    assert point.orbit and point.saddles
    saddles = []
    for state in point.saddles:
        u = faces.system.point(state, value)
        face = faces.of_point(u)
        saddle = saddle_near(face, u) or (None if face.present else singular_origin(faces, value))
        if saddle is None:
            raise Unsolved
        saddles.append(saddle)
    times = point.orbit.times
    return OrbitGuess(
        times, _states_of(faces, point.orbit), times[:: len(NODES)], saddles[0], saddles[-1]
    )
