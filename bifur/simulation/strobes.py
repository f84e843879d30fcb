"""A driven run as it is seen once a period. A map's run is seen at every step."""

from collections.abc import Iterator

import numpy as np

from bifur.continuation.faces import Face
from bifur.simulation.segment import Segment

# Of a variable's size, a tenth of its floor included. A narrower swing counts as this one.
LEAST_SWING = 0.03
# A return is confirmed by a second one, which may be so many times less close.
SLACK_OF_A_REPEAT = 5
# A cycle's states recur over so many periods, or over one turn if that is longer.
_SEEN_AGAIN = 4
# E-folds: well above what a common population changes by between two returns.
_GROWTH_OF_THE_RARE = 0.5


def returns(face: Face, segment: Segment, most: int, near: float) -> Iterator[int]:
    """The numbers of periods, the least first, after which the run has twice come so near again."""
    x = segment.points[segment.strobes[-3 * most - _SEEN_AGAIN :]][:, list(face.present)]
    if len(x) < 3 or not face.present:
        return
    late = segment.points[len(segment.points) // 2 :, list(face.present)]
    sizes = abs(late).max(axis=0) + 0.1 * face.field.floor[list(face.present)]
    x = x / (np.ptp(late, axis=0) + LEAST_SWING * sizes)
    gaps = abs(x[-2 : -2 - min(most, (len(x) - 1) // 2) : -1] - x[-1]).max(axis=1)
    logarithms = segment.coordinates[segment.strobes[-len(x) :]][:, [*segment.logarithms.values()]]
    for turns in (1 + np.flatnonzero(gaps < near)).tolist():
        # A population that is too rare to show has not returned while it is still growing.
        if (logarithms[-1] - logarithms[-1 - turns] > _GROWTH_OF_THE_RARE).any():
            continue
        count = min(max(turns, _SEEN_AGAIN), len(x) - turns)
        if abs(x[-count:] - x[-count - turns : -turns]).max() < SLACK_OF_A_REPEAT * near:
            yield turns
