"""How fast a special point moves with each parameter: the slope of its curve in two parameters."""

import math

import numpy as np

from bifur.continuation.connections.link_starts import link_along, route_of
from bifur.continuation.curves.chart import Chart, Mark, Sheet, condition_at
from bifur.continuation.curves.cycle_locus import CycleLocus, first_spot
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Unsolved
from bifur.errors import InputError
from bifur.kernels.samples import TANGENT
from bifur.results.diagram_record import DiagramRecord, SpecialPoint

# Moore's slack changes along the curve only if the two branches part; else it is rounding error.
_COMES_APART = 1e-7
# In scaled length: a special point that moves further when solved again is another.
_STRAY = 1e-5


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
    sheet = Sheet(diagram.model, {diagram.parameter: diagram.range, name: around})
    system = sheet.system
    if point.saddles:
        system.set_second(value)
        values, route = np.array([point.value, value]), route_of(sheet.faces, point, point.value)
        scales = sheet.parameter_scales(values)
        link = link_along(route, values, scales, diagram.settings, scales * (0, 1))[1]
        return float(link.tangent[-1, 0, 1] / link.tangent[-1, 0, 2])
    if point.orbit:
        system.set_second(value)
        collocation = conversion.collocation_for(sheet.faces, point.orbit, diagram.settings)
        locus = CycleLocus(sheet, collocation, point.kind)
        along = locus.directions(
            first_spot(locus, conversion.cycle_from(collocation, point.orbit, point.value), value)
        ).along
        return float(along.z[-1, 0, 1] / along.second)
    place = np.array([*(point.state[x] for x in system.names), point.value, value])
    condition, heading = condition_at(sheet, place, point.kind, point.omega), np.eye(len(place))[-1]
    across = sheet.parameter_scales(place[-2:]) * (1, 0)
    chart = Chart(sheet, condition, Mark(place, heading, condition.kappa_for(point.omega)), across)
    sample, is_regular = chart.first_sample(heading)
    mark = chart.mark(sample)
    comes_apart = condition.sort == "crossing" and abs(sample[TANGENT, -2]) > _COMES_APART
    if not is_regular or comes_apart or sheet.distance(place, mark.place) > _STRAY:
        return math.nan
    return float(mark.heading[-2] / mark.heading[-1])
