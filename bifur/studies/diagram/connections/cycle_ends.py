"""The connections on which a branch of cycles ends."""

from collections.abc import Sequence

from bifur.continuation.connections.connection_starts import guesses_from_cycle
from bifur.continuation.connections.saddles import Saddle
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.conversion import orbits_of
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import CONVERGING
from bifur.results.diagram_record import SpecialPoint
from bifur.studies.diagram.connections.listing import Connections
from bifur.tolerances import SAME

# In the scaled parameter: how far the connection may be from the last cycle of a branch that was
# cut off before it had settled.
_IF_CUT_OFF = 2e-2


def connections_of(
    connections: Connections, collocation: Collocation, last: Cycle, saddles: Sequence[Saddle],
    has_settled: bool,
) -> list[SpecialPoint]:  # fmt: skip
    """The connections of the loop through all these saddles, or else of the loop through one.

    A cycle may merely pass close to some of them.
    """
    (orbit,) = orbits_of(collocation, [last])
    reach = CONVERGING if has_settled else _IF_CUT_OFF
    whole = [*guesses_from_cycle(orbit, saddles)] if saddles else []
    own = [s for s in saddles if s.face is collocation.face and len(whole) > 1]
    for loop in [whole, *(guesses_from_cycle(orbit, [saddle], 1) for saddle in own)]:
        guesses = [guess for guess in loop if guess.is_conditional]
        points: list[SpecialPoint] = []
        for guess in guesses:
            point = connections.solved(guess, last.value, reach)
            if not point or (points and connections.gap(point.value, points[0].value) > SAME):
                break
            points.append(point)
        if guesses and len(points) == len(guesses):
            return points
    return []
