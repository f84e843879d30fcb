"""Telling chaos or a torus from a long transient on the way to another attractor."""

from collections.abc import Iterator

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.field import NUDGE
from bifur.continuation.system import System
from bifur.simulation.outcomes import Fate
from bifur.simulation.segment import Segment
from bifur.studies.diagram.attractors.findings import APERIODIC

# Chaos must last for so many e-folds; but for no more than these steps, as a torus must.
_E_FOLDS, _MOST_STEPS = 3000, 100_000
# Of the chaos's extent: a run that comes so near to a saddle passes it. Two passes that come nearer
# to each other than the second have the states between them in the chaos too.
_PASSES, _SIDE_BY_SIDE = 0.5, 0.01


def lasting_steps(fate: Fate) -> int:
    """The steps that its attractor must outlast; 0 if it cannot be a transient."""
    if not (fate.outcome in APERIODIC and fate.attractor and fate.segment):
        return 0
    exponent = fate.attractor.exponents.max(initial=0.0)
    per_step = exponent * fate.segment.duration / len(fate.segment.times)
    return int(_E_FOLDS / max(per_step, _E_FOLDS / _MOST_STEPS))


def outflows(system: System, saddle: Floats, segment: Segment) -> Iterator[Floats]:
    """Yield a state on each side of a saddle with one way out, if the segment's motion lies across
    the states that lead into it.

    An attractor holds all that flows out of its saddles. Where that leads elsewhere, runs leave in
    the end, though it may take longer than any run can last.
    """
    from scipy.spatial.distance import cdist

    states, u = segment.points[:, :-1], np.append(saddle, segment.points[0, -1])
    extent = np.ptp(states, axis=0) + NUDGE * system.field.state_floor
    jacobian = system.field.rates(u[None])[1][0, :, :-1] * extent / extent[:, None]
    if not np.isfinite(jacobian).all():
        return
    growths, vectors = np.linalg.eig(jacobian)
    if (growths.real > 0).sum() != 1:
        return
    out, offsets = int(growths.real.argmax()), (states - saddle) / extent
    distances = np.linalg.norm(offsets, axis=1)
    # While it closes in, the side on which it will leave is decided.
    closing = offsets[:-1][(np.diff(distances) < 0) & (distances[:-1] < _PASSES)]
    sides = (closing @ np.linalg.pinv(vectors)[out]).real
    nearest = np.argsort(abs(sides))[: round(2 / _SIDE_BY_SIDE)]
    left, right = (closing[nearest][sign * sides[nearest] > 0] for sign in (1, -1))
    if cdist(left, right).min(initial=np.inf) < _SIDE_BY_SIDE:
        for side in 1, -1:
            yield saddle + side * NUDGE * vectors[:, out].real * extent
