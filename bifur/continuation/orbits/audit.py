"""Two rules for a branch of cycles: it turns, and changes stability, only at special orbits.

Where it breaks one, the user gets a note.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bifur.continuation.orbits.cycle import SIGNIFICANT, TRUSTED, Cycle
from bifur.kernels.orbits.layout import PARAMETER


class Audit(NamedTuple):
    """What no special orbit explains: turns, changes of stability, runs of unknown stability."""

    turns: list[Cycle]
    changes: list[Cycle]
    unknown: list[list[Cycle]]


def audited(path: list[Cycle]) -> Audit:
    """Check both rules, and smooth away the errors that make a vertical branch seem to turn."""
    edges = sorted({0, len(path) - 1, *(k for k, cycle in enumerate(path) if cycle.is_critical)})
    turns = [
        cycle
        for first, last in itertools.pairwise(edges)
        for cycle in _straightened(path[first : last + 1])
    ]
    states = [(cycle.is_critical, cycle.is_unknown, cycle.is_stable) for cycle in path]
    for order in range(len(path)), range(len(path) - 1, -1, -1):
        for k, beside in itertools.pairwise(order):  # it may be too near a special orbit to tell
            if states[k][0] and _is_marginal(path[beside]):
                states[beside] = (True, *states[beside][1:])
    changes = [
        path[k if before[2] else k + 1]
        for k, (before, after) in enumerate(itertools.pairwise(states))
        if before[2] != after[2] and not any(before[:2] + after[:2])
    ]
    runs = itertools.groupby(
        zip(path, states, strict=True), lambda pair: pair[1][:2] == (False, True)
    )
    unknown = [[cycle for cycle, _ in run] for is_unknown, run in runs if is_unknown]
    return Audit(turns, changes, unknown)


def _is_marginal(cycle: Cycle) -> bool:
    return cycle.log_error < TRUSTED and max(map(cycle.side, range(len(cycle.logs)))) == 0


def _straightened(part: list[Cycle]) -> list[Cycle]:
    """Make the values monotonic; or if that takes more than their errors, return the turns."""
    values = np.array([cycle.value for cycle in part])
    sign = 1.0 if values[-1] >= values[0] else -1.0
    even = sign * np.minimum(np.maximum.accumulate(sign * values), sign * values[-1])
    moved = np.flatnonzero(even != values).tolist()
    noise = SIGNIFICANT * max(cycle.parameter_error for cycle in part)
    if np.abs(even - values).max() <= noise:
        for k in moved:
            part[k].z[PARAMETER] = even[k]
        return []
    steps = np.diff(values)
    return [part[k + 1] for k in np.flatnonzero(steps[1:] * steps[:-1] < 0)]
