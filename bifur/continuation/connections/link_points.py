"""A connection in one parameter: solved to full accuracy, checked, and made a record."""

import dataclasses

import numpy as np

from bifur.continuation.connections.link import Link
from bifur.continuation.connections.link_collocation import LinkCollocation
from bifur.continuation.connections.link_starts import Route, link_along
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.residuals import count_sound
from bifur.kernels.samples import POINT
from bifur.results.diagram_record import Orbit, SpecialPoint
from bifur.results.settings import Settings

# Of `cycle_tolerance`, and at least: the second solution has a finer mesh and longer tails.
_FINER, _FINEST = 1e-3, 1e-11
# In the scaled parameter. If the two solutions differ by more, neither is to be trusted.
_CONFIRMED = 1e-5
# The second starts this far aside. It does not come back if the connection exists at every value,
# as where an energy is conserved.
_ASIDE = 3 * _CONFIRMED


def connection_along(route: Route, value: float, settings: Settings) -> SpecialPoint:
    """Its `residual` is how far the parameter moved from a coarser solution, in scaled terms."""
    face = route.face
    scales = face.field.scale(np.append(route.source.x, value))[-1:]
    settings = dataclasses.replace(settings, intervals=0)
    coarse, first = link_along(route, np.array([value]), scales, settings)
    tolerance = max(_FINER * settings.cycle_tolerance, _FINEST)
    fine = LinkCollocation(
        face, coarse.signs, dataclasses.replace(settings, cycle_tolerance=tolerance),
        coarse.unstable, route.target.is_singular,
    )  # fmt: skip
    aside = first.z.copy()
    aside[-1, 0, 1] += _ASIDE * scales.item()
    link = fine.refined(fine.solve(first.widths, aside, first.tangent, first, patience=4))
    residual = abs(link.value - first.value) / scales.item()
    if not (residual < _CONFIRMED and count_sound(fine.evidence([link]))):
        raise Unsolved
    system = face.system
    saddles = [link.source] if link.is_homoclinic else [link.source, link.target]
    states = [system.state(saddle.sample[POINT]) for saddle in saddles]
    leading = fine.leading(link.source) if link.is_homoclinic else None
    return SpecialPoint(
        kind="homoclinic" if link.is_homoclinic else "heteroclinic", label="", value=link.value,
        state=states[0], branches=(), eigenvalues=system.eigenvalues(link.source.sample),
        residual=residual, orbit=_orbit_of(fine, link), saddles=states,
        saddle_quantity=sum(leading).real if leading else None,
        saddle_focus=any(value.imag for value in leading) if leading else None,
    )  # fmt: skip


def _orbit_of(collocation: LinkCollocation, link: Link) -> Orbit:
    system, (times, points) = collocation.face.system, collocation.states(link)
    columns = system.states(points).T.copy()
    return Orbit(times, dict(zip(system.model.variables, columns, strict=True)))
