"""Equilibria on one face from many starts, at several values of the parameter."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import probes
from bifur.continuation.system import PARAMETER_FLOOR, System
from bifur.kernels.seeding import find_roots
from bifur.studies.diagram.coverage import MAX_THOROUGH_VARIABLES
from bifur.tolerances import SAME

# Uneven, so as not to land on the round values at which models are often degenerate.
_FRACTIONS = np.array([0.1273, 0.3183, 0.5219, 0.6931, 0.8862])
_STARTS = 97
_ROOM = 2000
# A range whose ends are in a smaller ratio also gets values in geometric steps.
_WIDE_RATIO = 0.05
# Where there is one root at most, a start or two find it, or else find it with the parameter free.
_PATIENCE_IF_UNIQUE = 2


class Roots(NamedTuple):
    isolated: Floats
    degenerate: Floats


def seeding_values(span: tuple[float, float], effort: int) -> Floats:
    """The values at which to seek roots. The ends matter most, since most branches reach one."""
    low, high = span
    fractions = (_FRACTIONS + np.arange(effort)[:, None]).ravel() / effort
    values = low + (high - low) * fractions
    if low >= 0 or high <= 0:
        far = max(span, key=abs)
        ratio = min(span, key=abs) / far or PARAMETER_FLOOR
        if ratio < _WIDE_RATIO:
            values = np.concatenate([values[1::2], far * ratio**fractions])
    # A zero parameter often switches a term off, and the model degenerates.
    ends = [low or SAME * high, high or SAME * low]
    return np.concatenate([values, ends])


def starting_states(system: System, effort: int) -> Floats:
    """The user's hint, the typical sizes, then a spread around them; all inside the bounds."""
    initial = system.model.initial
    hint = [
        initial.get(name) or size for name, size in zip(system.names, system.sizes, strict=True)
    ]
    count = _STARTS * effort
    spread = 10 * probes(count, system.sizes, system.signed, system.span)[:, :-1]
    spread[::2] = np.sign(spread[::2]) * np.sqrt(np.abs(spread[::2]) * system.sizes)
    starts = np.vstack([hint, system.sizes, spread])
    lower, upper = system.lower[system.kept], system.upper[system.kept]
    if np.isinf(upper).all() and (lower <= 0).all() and np.isinf(lower[lower < 0]).all():
        return starts
    # A start outside is folded in, to a place that still depends on it.
    depth = np.abs(starts)
    with np.errstate(invalid="ignore"):
        inside = lower + (upper - lower) * depth / (depth + system.sizes)
    inside = np.where(
        np.isinf(upper), lower + depth, np.where(np.isinf(lower), upper - depth, inside)
    )
    return np.where((lower < starts) & (starts < upper), starts, inside)


def roots_on(face: Face, values: Floats, starts: Floats, effort: int) -> Roots:
    system = face.system
    n = system.field.size
    if not face.present:
        points = np.zeros((len(values), n + 1))
        points[:, -1] = values
        return Roots(points, points[:0])
    box = np.empty((2, n + 1))
    box[:, :-1] = system.lower[system.kept], system.upper[system.kept]
    box[:, -1] = system.span
    roots, isolated = np.empty((_ROOM * effort, n + 1)), np.empty(_ROOM * effort, dtype=bool)
    patience = effort * (4 + 2 * min(len(face.present), 6))
    if n > MAX_THOROUGH_VARIABLES:
        # Random starts seldom converge here, and each costs a great deal.
        patience, starts = effort, starts[: 2 * effort]
        roots, isolated = roots[: 8 * effort * len(values)], isolated[: 8 * effort * len(values)]
    elif system.field.code.has_one_root_at_most(
        face.present, tuple(i for i in face.present if not system.signed[i])
    ):
        patience = effort * _PATIENCE_IF_UNIQUE
    count = find_roots(face.equations, box, values, starts, patience, roots, isolated)
    return Roots(roots[:count][isolated[:count]], roots[:count][~isolated[:count]])
