"""How fast a special point moves with each parameter: the slope of its curve in two parameters."""

import math

import numpy as np

from bifur.continuation.connections.connection_starts import connection_along, stored_guess
from bifur.continuation.curves.chart import Chart, LocusPoint, ParameterPlane, condition_at
from bifur.continuation.curves.cycle_locus import CycleLocus, first_point
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Unsolved
from bifur.dynamics import KINDS
from bifur.errors import InputError
from bifur.kernels.orbits.layout import PARAMETER, SECOND_PARAMETER
from bifur.kernels.samples import TANGENT
from bifur.model.specification import may_take
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.tolerances import HALF_THE_DIGITS, SINGULAR_REACH


@np.errstate(all="ignore")
def sensitivities(diagram: DiagramRecord, point: SpecialPoint) -> dict[str, float]:
    """The slope for each parameter. NaN where its change destroys the point, or at a degeneracy."""
    result = {}
    for name in diagram.model.parameters:
        if name != diagram.parameter:
            try:
                result[name] = _slope(diagram, point, name) + 0.0
            except (InputError, Unsolved, np.linalg.LinAlgError):
                result[name] = math.nan
    return result


def _slope(diagram: DiagramRecord, point: SpecialPoint, name: str) -> float:
    value = diagram.model.parameters[name]
    size = abs(value or 1.0)
    below = value - 0.9 * size
    around = (below if may_take(diagram.model, name, below) else value, value + 3 * size)
    plane = ParameterPlane(KINDS, diagram.model, {diagram.parameter: diagram.range, name: around})
    system = plane.system
    if point.saddles:
        system.set_second(value)
        values, guess = (
            np.array([point.value, value]),
            stored_guess(plane.faces, point, point.value),
        )
        scales = plane.parameter_scales(values)
        connection = connection_along(guess, values, scales, diagram.settings, scales * (0, 1))[1]
        return float(connection.tangent[PARAMETER] / connection.tangent[SECOND_PARAMETER])
    if point.orbit:
        system.set_second(value)
        collocation = conversion.collocation_for(plane.faces, point.orbit, diagram.settings)
        locus = CycleLocus(plane, collocation, point.kind)
        along = locus.directions(
            first_point(locus, conversion.cycle_from(collocation, point.orbit, point.value), value)
        ).along
        return float(along.z[PARAMETER] / along.second)
    xpq = np.array([*(point.state[x] for x in system.names), point.value, value])
    condition = condition_at(plane, xpq, point.kind, point.omega)
    tangent = np.eye(len(xpq))[-1]
    across = plane.parameter_scales(xpq[-2:]) * (1, 0)
    chart = Chart(
        plane, condition, LocusPoint(xpq, tangent, condition.kappa_for(point.omega)), across
    )
    sample, is_regular = chart.first_sample(tangent)
    solved = chart.point_of(sample)
    # Moore's slack changes along the curve only if the two branches part.
    comes_apart = condition.sort == "crossing" and abs(sample[TANGENT, -2]) > HALF_THE_DIGITS
    if not is_regular or comes_apart or plane.distance(xpq, solved.xpq) > SINGULAR_REACH:
        return math.nan
    return float(np.divide(*solved.tangent[-2:]))
