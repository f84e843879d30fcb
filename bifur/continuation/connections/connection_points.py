"""A connection in one parameter: solved to full accuracy, checked, and made a record."""

import dataclasses

import numpy as np

from bifur.continuation.connections.connecting_orbit import ConnectingOrbit
from bifur.continuation.connections.connection_collocation import ConnectionCollocation
from bifur.continuation.connections.connection_starts import OrbitGuess, connection_along
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.residuals import count_sound
from bifur.kernels.orbits.layout import PARAMETER
from bifur.kernels.samples import POINT
from bifur.results.diagram_record import SpecialPoint
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit

# Of `cycle_tolerance`, and at least: the second solution has a finer mesh and longer tails.
_FINER, _FINEST = 1e-3, 1e-11
# In the scaled parameter. If the two solutions differ by more, neither is to be trusted.
_GREATEST_RESIDUAL = 1e-5
# The second starts this far aside. It does not come back if the connection exists at every value,
# as where an energy is conserved.
_RESTART_OFFSET = 3 * _GREATEST_RESIDUAL


def connection_point(guess: OrbitGuess, value: float, settings: Settings) -> SpecialPoint:
    """The special point. Its `residual` is the scaled parameter's move from a coarser solution."""
    face = guess.face
    scales = face.field.scale(np.append(guess.source.x, value))[-1:]
    settings = dataclasses.replace(settings, intervals=0)
    coarse, first = connection_along(guess, np.array([value]), scales, settings)
    tolerance = max(_FINER * settings.cycle_tolerance, _FINEST)
    fine = ConnectionCollocation(
        face, coarse.signs, dataclasses.replace(settings, cycle_tolerance=tolerance),
        coarse.unstable, guess.target.is_singular,
    )  # fmt: skip
    aside = first.z.copy()
    aside[PARAMETER] += _RESTART_OFFSET * scales.item()
    connection = fine.refined(fine.solve(first.widths, aside, first.tangent, first, patience=4))
    residual = abs(connection.value - first.value) / scales.item()
    if not (residual < _GREATEST_RESIDUAL and count_sound(fine.evidence([connection]))):
        raise Unsolved
    system = face.system
    saddles = (
        [connection.source] if connection.is_homoclinic else [connection.source, connection.target]
    )
    states = [system.state(saddle.sample[POINT]) for saddle in saddles]
    leading = fine.leading(connection.source) if connection.is_homoclinic else None
    return SpecialPoint(
        kind="homoclinic" if connection.is_homoclinic else "heteroclinic", label="",
        value=connection.value,
        state=states[0], branches=(), eigenvalues=system.eigenvalues(connection.source.sample),
        residual=residual, orbit=_orbit_of(fine, connection), saddles=states,
        saddle_quantity=sum(leading).real if leading else None,
        saddle_focus=any(value.imag for value in leading) if leading else None,
    )  # fmt: skip


def _orbit_of(collocation: ConnectionCollocation, connection: ConnectingOrbit) -> Orbit:
    system, (times, points) = collocation.face.system, collocation.states(connection)
    columns = system.states(points).T.copy()
    return Orbit(times, dict(zip(system.model.variables, columns, strict=True)))
