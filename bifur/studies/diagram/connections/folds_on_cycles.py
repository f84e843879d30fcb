"""Whether a saddle-node lies on a cycle: the one orbit that leaves it comes back."""

from bifur.continuation.faces import Faces
from bifur.continuation.field import NUDGE
from bifur.results.diagram_record import SpecialPoint
from bifur.simulation.departures import Departures, eigendirections
from bifur.simulation.integration import FOREVER, SHORT_RUN
from bifur.simulation.targets import Target

# Of the run's offset at the start: it is back this near, having been this far away.
_RETURN_RADIUS, _LEAST_EXCURSION = 0.1, 10


def lies_on_cycle(faces: Faces, point: SpecialPoint) -> bool:
    """Whether a run shows that it does. None can where other directions both attract and repel."""
    system = faces.system
    u = system.point(point.state, point.value)
    face = faces.of_point(u)
    if point.kind != "saddle-node" or len(face.present) < 2:
        return False
    growths, directions = eigendirections(system.field, u, face.present)
    centre = int(abs(growths).argmin())
    if 0 < centre < len(growths) - 1:
        return False
    scale, departures = system.field.scale(u)[:-1], Departures(system)
    home = Target(u[:-1], u[:-1], _RETURN_RADIUS * NUDGE * scale)
    for direction in directions[centre], -directions[centre]:
        if integrator := departures.integrator(face, u, direction, [home], is_reversed=centre > 0):
            path = integrator.advance(FOREVER * integrator.time_scale, SHORT_RUN).points[:, :-1]
            if (
                integrator.arrival is not None
                and (abs(path - u[:-1]) / scale).max() > _LEAST_EXCURSION * NUDGE
            ):
                return True
    return False
