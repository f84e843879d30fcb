"""The connections on which a branch of cycles ends."""

from collections.abc import Sequence

from bifur.continuation.connections.connection_starts import routes_round
from bifur.continuation.connections.saddles import Saddle
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.conversion import orbits_of
from bifur.continuation.orbits.cycle import Cycle
from bifur.results.diagram_record import SpecialPoint
from bifur.studies.diagram.connections.listing import Connections
from bifur.tolerances import SAME

# In the scaled parameter: how far the connection may be from the last cycle of a branch that has
# settled, and of one that was cut off while it still swung about its limit.
_IF_SETTLED, _IF_CUT_OFF = 1e-3, 2e-2


def connections_of(
    connections: Connections, collocation: Collocation, last: Cycle, saddles: Sequence[Saddle],
    has_settled: bool,
) -> list[SpecialPoint]:  # fmt: skip
    """The loop through all these saddles; or else, since a cycle may merely pass close to some of
    them, the loop of one, which it may pass on the way too."""
    (orbit,), reach = orbits_of(collocation, [last]), _IF_SETTLED if has_settled else _IF_CUT_OFF
    whole = [*routes_round(orbit, saddles)] if saddles else []
    own = [s for s in saddles if s.face is collocation.face and len(whole) > 1]
    for loop in [whole, *(routes_round(orbit, [saddle], 1) for saddle in own)]:
        routes = [route for route in loop if route.is_conditional]
        points: list[SpecialPoint] = []
        for route in routes:
            point = connections.solved(route, last.value, reach)
            if not point or (points and connections.gap(point.value, points[0].value) > SAME):
                break
            points.append(point)
        if routes and len(points) == len(routes):
            return points
    return []
