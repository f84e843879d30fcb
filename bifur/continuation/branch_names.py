"""Readable names for branches."""

from collections import Counter

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.system import System

_LONGEST_LIST = 6


def states_along(curve: Curve) -> Floats:
    """The model's variables at each sample; one that is only ever rounding error is zero."""
    system = curve.face.system
    points = curve.points.copy()
    noise = (np.abs(points[:, :-1]) < 1e-13 * system.field.floor[:-2]).all(axis=0)
    points[:, :-1][:, noise & (system.field.code.powers == 0)] = 0.0
    return system.states(points)


def presence_name(system: System, present: Flags) -> str:
    variables = np.array(system.model.variables, dtype=object)
    is_population = bool((system.lower >= 0).all())
    word, opposite = ("present", "absent") if is_population else ("nonzero", "zero")
    if not present.any():
        return "none present" if is_population else "origin"
    if present.sum() <= _LONGEST_LIST:
        return f"{', '.join(variables[present])} {word}"
    if present.all():
        return f"all {word}"
    if (~present).sum() <= _LONGEST_LIST:
        return f"only {', '.join(variables[~present])} {opposite}"
    return f"{', '.join(variables[present][:3])} and {present.sum() - 3} more {word}"


def numbered(names: list[str]) -> list[str]:
    """The names, with (2), (3) and so on after repeats."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result
