"""What a cycle approaches as its period diverges."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.analysis.solutions import solutions_at
from bifur.continuation.curve import Curve
from bifur.continuation.cycles.collocation import Collocation
from bifur.continuation.cycles.orbit import Cycle
from bifur.results.records import SpecialPoint

# Relative to the orbit's extent.
_CLOSE = 5e-3


class Saddle(NamedTuple):
    name: str
    state: dict[str, float]
    value: float | None = None  # of a saddle-node on the cycle


def saddles_near(
    curves: Mapping[str, Curve], points: Sequence[SpecialPoint], problem: Collocation, cycle: Cycle
) -> list[Saddle]:
    system = problem.face.system
    orbit = system.states(problem.points(cycle.z[:-1], 0.0)).reshape(-1, len(system.lift))
    extent = np.ptp(orbit, axis=0) + 1e-3 * np.abs(orbit).max(axis=0) + 1e-300
    saddles = [
        Saddle(f"the saddle {s.name!r}", s.state)
        for s in solutions_at(curves, cycle.value)
        if s.eigenvalues.real.min() < 0 < s.eigenvalues.real.max()
    ]
    folds = [
        Saddle(f"the {p.kind} {p.label}", p.state, p.value)
        for p in points
        if p.sotomayor and abs(p.value - cycle.value) < 1e-3 * cycle.scale[-1]
    ]

    def is_close(saddle: Saddle) -> bool:
        return bool((np.abs(orbit - list(saddle.state.values())) / extent).max(axis=1).min() < _CLOSE)

    return list(filter(is_close, saddles)) or list(filter(is_close, folds))


def limiting_value(path: Sequence[Cycle], saddles: Sequence[Saddle]) -> float:
    """Where the parameter nears its limit like a power of the period, that power is removed."""
    for saddle in saddles:
        if saddle.value is not None:
            return saddle.value
    a, b = path[max(len(path) - 4, 0)], path[-1]
    rates = [c.tangent[-1, 0, 1] / c.tangent[-1, 0, 0] for c in (a, b)]
    power = np.log(rates[0] / rates[1]) / np.log(b.period / a.period)
    return float(b.value + rates[1] / power) if power > 0.3 else b.value


def crossings_ahead(path: Sequence[Cycle]) -> list[tuple[int, float]]:
    """The multipliers that are bound to cross, and at what period: their logarithms grow with it."""
    a, b = path[-2:]
    crossings = []
    for slot, (before, now) in enumerate(zip(a.logs, b.logs, strict=True)):
        slope = (now - before) / (b.period - a.period)
        if slope * now < 0 and abs(slope) * b.period > 0.2 * abs(now) and abs(now) < 30:
            crossings.append((slot, b.period - now / slope))
    return crossings
