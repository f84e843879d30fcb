"""The test that every curve must pass, whichever engine traced it: its points solve the model."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.field import Field

# Of the terms of an equation: far above any corrector's error, and below what a figure shows.
_GREATEST_RESIDUAL = 1e-5


class Evidence(NamedTuple):
    """A row for each point of a path: u, perhaps with constants after it; and on an orbit, the
    speed that the path claims there, with its own uncertainty."""

    field: Field
    inputs: Floats
    speeds: Floats | float = 0.0
    slack: Floats | float = 0.0


def count_sound(evidence: Evidence) -> int:
    """The points before the first that fails. Absent variables count: they must stay at zero."""
    field, inputs, speeds, slack = evidence
    points = inputs[:, : field.size + 1]
    quotients, terms = field.quotients_and_terms(inputs, field.scale(points))
    # Where branches cross, the terms of an equation vanish with it.
    terms[1:] = np.fmax(terms[1:], terms[:-1])
    terms[0] = np.fmax(terms[0], terms[min(1, len(terms) - 1)])
    factors = points[:, :-1] ** field.code.powers
    fails = abs(factors * quotients - speeds) > _GREATEST_RESIDUAL * abs(factors) * terms + slack
    return int(fails.any(axis=1).argmax()) if fails.any() else len(points)
