"""How fast a special point moves with each parameter: the slope of its curve in two parameters."""

import math

import numpy as np

from bifur.continuation.connections.connection_starts import connection_along, route_of
from bifur.continuation.curves.chart import Chart, LocusPoint, ParameterPlane, condition_at
from bifur.continuation.curves.cycle_locus import CycleLocus, first_point
from bifur.continuation.curves.locus import SPECIAL_POINT_ERROR
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Unsolved
from bifur.errors import InputError
from bifur.kernels.orbits.layout import PARAMETER, SECOND_PARAMETER
from bifur.kernels.samples import TANGENT
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.tolerances import HALF_THE_DIGITS


@np.errstate(all="ignore")
def sensitivities(diagram: DiagramRecord, point: SpecialPoint) -> dict[str, float]:
    """NaN where a change of that parameter destroys the point, or it is degenerate."""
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
    around = (value - 0.9 * abs(value or not diagram.model.delays), value + 3 * abs(value or 1))
    plane = ParameterPlane(diagram.model, {diagram.parameter: diagram.range, name: around})
    system = plane.system
    if point.saddles:
        system.set_second(value)
        values, route = np.array([point.value, value]), route_of(plane.faces, point, point.value)
        scales = plane.parameter_scales(values)
        connection = connection_along(route, values, scales, diagram.settings, scales * (0, 1))[1]
        return float(connection.tangent[PARAMETER] / connection.tangent[SECOND_PARAMETER])
    if point.orbit:
        system.set_second(value)
        collocation = conversion.collocation_for(plane.faces, point.orbit, diagram.settings)
        locus = CycleLocus(plane, collocation, point.kind)
        along = locus.directions(
            first_point(locus, conversion.cycle_from(collocation, point.orbit, point.value), value)
        ).along
        return float(along.z[PARAMETER] / along.second)
    place = np.array([*(point.state[x] for x in system.names), point.value, value])
    condition, heading = condition_at(plane, place, point.kind, point.omega), np.eye(len(place))[-1]
    across = plane.parameter_scales(place[-2:]) * (1, 0)
    chart = Chart(
        plane, condition, LocusPoint(place, heading, condition.kappa_for(point.omega)), across
    )
    sample, is_regular = chart.first_sample(heading)
    mark = chart.mark(sample)
    # Moore's slack changes along the curve only if the two branches part.
    comes_apart = condition.sort == "crossing" and abs(sample[TANGENT, -2]) > HALF_THE_DIGITS
    if not is_regular or comes_apart or plane.distance(place, mark.place) > SPECIAL_POINT_ERROR:
        return math.nan
    return float(mark.heading[-2] / mark.heading[-1])
