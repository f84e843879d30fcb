"""The curves that divide a phase plane: separatrices, and cycles that repel."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifur.continuation.faces import Face
from bifur.continuation.field import NUDGE
from bifur.results.solutions import Orbit, Solution
from bifur.simulation.departures import Departures, eigendirections
from bifur.simulation.integration import FOREVER
from bifur.simulation.segment import Segment
from bifur.simulation.targets import WINDOW_STEPS, Target

_STEPS, _STEPS_TO_A_CYCLE = 1500, 20_000
# Relative: two windows in a row of a run on a cycle have the same extent.
_STEADY = 0.01


def separatrices(face: Face, value: float, equilibria: Sequence[Solution]) -> Iterator[Orbit]:
    """Time runs forwards along each. One that ends in a saddle has times up to 0."""
    system, departures = face.system, Departures(face.system)
    places = [system.point(s.state, value) for s in equilibria]
    targets = [Target(u[:-1], u[:-1], 0.1 * NUDGE * face.field.scale(u)[:-1]) for u in places]

    def orbit_of(segment: Segment, rows: slice, way: int) -> Orbit:
        states = system.states(segment.points[rows][::way]).T.copy()
        return Orbit(
            way * segment.times[rows][::way], dict(zip(system.model.variables, states, strict=True))
        )

    for u in places:
        growths, directions = eigendirections(face.field, u)
        if growths[0] > 0 > growths[1]:
            for way, direction in zip((1, -1), directions, strict=True):
                for side in direction, -direction:
                    if integrator := departures.integrator(face, u, side, targets, way < 0):
                        segment = integrator.advance(FOREVER * integrator.time_scale, _STEPS)
                        yield orbit_of(segment, slice(None), way)
        elif growths[0] < 0 and (
            integrator := departures.integrator(face, u, directions[0], targets, True)
        ):
            segment = integrator.advance(FOREVER * integrator.time_scale, _STEPS_TO_A_CYCLE)
            if len(segment.times) > _STEPS_TO_A_CYCLE and _goes_round(segment):
                yield orbit_of(segment, slice(-WINDOW_STEPS, None), -1)


def _goes_round(segment: Segment) -> bool:
    before, last = np.ptp(
        segment.points[-2 * WINDOW_STEPS :, :-1].reshape(2, WINDOW_STEPS, -1), axis=1
    )
    whole = np.ptp(segment.points[:, :-1], axis=0)
    return bool(((abs(last - before) < _STEADY * last) & (last > 0.5 * whole)).all())
