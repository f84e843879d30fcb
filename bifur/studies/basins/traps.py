"""Boxes that lie well inside a basin. A run that enters one need not spiral in to the end."""

from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import scattered
from bifur.results.solutions import Solution
from bifur.simulation.targets import Target

# Half-widths that are tried, as shares of each variable. The edge of a basin that cuts a box cuts
# its surface too, so starts on that test it. The trap is then this much smaller still.
_SHARES, _SAFE = (0.9, 0.45, 0.2, 0.1, 0.05), 0.6
_TEST_STARTS = 128


def _centre(face: Face, attractor: Solution) -> Floats:
    """A state of the attractor; on a cycle, one at which no population is rare."""
    if not attractor.orbit:
        return np.array([attractor.state[x] for x in face.system.names])
    states = np.column_stack([attractor.orbit.states[x] for x in face.system.names])
    return np.asarray(states[np.nanmin(abs(states) / abs(states).max(axis=0), axis=1).argmax()])


def trap_of(
    face: Face,
    attractor: Solution,
    signs: Floats,
    others: Floats,
    all_reach: Callable[[Floats], bool],
) -> Target | None:
    """A box about the attractor whose surface leads to it, and which holds none of the `others`.

    `signs` are those of the runs' logarithms.
    """
    centre, system = _centre(face, attractor), face.system
    sizes = np.where(
        (signs != 0) & (centre != 0), abs(centre), abs(centre) + face.field.state_floor
    )
    unit = 2 * scattered(_TEST_STARTS, len(centre)) - 1
    unit = unit / abs(unit).max(axis=1, keepdims=True)
    unit[::2] = np.sign(unit[::2])
    for share in _SHARES:
        states = centre + share * sizes * unit
        states = np.where(signs != 0, signs * abs(states), states)
        states = states.clip(system.lower[system.kept], system.upper[system.kept])
        if not (abs(others - centre) < share * sizes).all(axis=1).any() and all_reach(states):
            return Target(centre, centre, _SAFE * share * sizes)
    return None
