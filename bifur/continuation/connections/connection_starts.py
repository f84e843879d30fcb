"""Guesses at a connection: from a run, a long cycle or a stored point."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.connecting_orbit import ConnectingOrbit
from bifur.continuation.connections.connection_collocation import ConnectionCollocation
from bifur.continuation.connections.saddles import Saddle, saddle_near, singular_origin
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.orbits.discretisation import logarithmic_signs
from bifur.kernels.orbits.layout import NODES
from bifur.results.diagram_record import Orbit, SpecialPoint
from bifur.results.settings import MIN_INTERVALS, Settings

# Of the orbit's extent: a cycle that stays further from a saddle does not visit it.
_FURTHEST_VISIT = 0.35
# A population takes part in a link if it rises to so many times its size at both ends.
_LEAST_RISE = 2.0
_PATIENCE = 6


class Route(NamedTuple):
    """Roughly the way from one saddle to another: the kept variables at some times, and the
    edges of a first mesh."""

    times: Floats
    states: Floats
    edges: Floats
    source: Saddle
    target: Saddle

    @property
    def face(self) -> Face:
        """A population that is absent at both saddles, and never rises between, is absent."""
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
    route: Route, values: Floats, scales: Floats, settings: Settings, normal: Floats | None = None
) -> tuple[ConnectionCollocation, ConnectingOrbit]:
    """With two parameters, they change only across `normal`."""
    face, route = route.face, _while_falling(route) if route.target.is_singular else route
    collocation = ConnectionCollocation(
        face, logarithmic_signs(face, route.states), settings, route.source.count_unstable(face),
        route.target.is_singular, normal is not None,
    )  # fmt: skip
    guess = collocation.guess(*route[:3], (route.source, route.target), values, scales)
    if normal is not None:
        guess.tangent[-1, 0, 1:3] = normal
    first = collocation.solve(guess.widths, guess.z, guess.tangent, guess, patience=_PATIENCE)
    connection = collocation.refined(first)
    if not (collocation.is_between_saddles(connection) and collocation.is_within_walls(connection)):
        raise Unsolved
    return collocation, connection


def _while_falling(route: Route) -> Route:
    """Near a singular point, what is nearest in plain values may be well past it in logarithms."""
    sizes = abs(route.states[:, list(route.face.present)])
    peak = int(sizes.argmax(axis=0).max())
    end = route.times[peak + sizes[peak:].argmin(axis=0).min()]
    if len(edges := route.edges[route.edges <= end]) < MIN_INTERVALS:
        raise Unsolved
    return route._replace(edges=edges)


def _states_of(faces: Faces, orbit: Orbit) -> Floats:
    return np.column_stack([orbit.states[x] for x in faces.system.names])


def routes_round(
    orbit: Orbit, saddles: Sequence[Saddle], most: int | None = None
) -> Iterator[Route]:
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
            yield Route(own, states[rows % len(states)], own[::per_interval], source, target)


def _visits(distances: Floats) -> list[int]:
    """The nearest place of each stay that is about as close, in logarithms, as the closest, which
    comes first."""
    order = np.roll(np.arange(len(distances)), -int(distances.argmax()))
    is_near = distances[order] < min(math.sqrt(distances.min()), _FURTHEST_VISIT)
    stays = np.split(order, np.flatnonzero(np.diff(is_near)) + 1)[1::2]
    return sorted((int(stay[distances[stay].argmin()]) for stay in stays), key=distances.item)


def route_of(faces: Faces, point: SpecialPoint, value: float) -> Route:
    """`value` is that of the system's free parameter, which need not be the point's."""
    assert point.orbit and point.saddles
    saddles = []
    for state in point.saddles:
        u = faces.system.point(state, value)
        face = faces.holding(np.flatnonzero(u[:-1]).tolist())
        saddle = saddle_near(face, u) or (None if face.present else singular_origin(faces, value))
        if saddle is None:
            raise Unsolved
        saddles.append(saddle)
    times = point.orbit.times
    return Route(
        times, _states_of(faces, point.orbit), times[:: len(NODES)], saddles[0], saddles[-1]
    )
