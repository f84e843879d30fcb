"""What a cycle approaches as its period diverges."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.continuation.equilibria.at_value import solutions_at
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import Cycle
from bifur.results.diagram_record import SpecialPoint

_CLOSE = 5e-3


class Saddle(NamedTuple):
    name: str
    state: dict[str, float]
    value: float | None = None  # of a saddle-node on the cycle


class Surroundings:
    def __init__(
        self, curves: Mapping[str, Curve], points: Sequence[SpecialPoint], problem: Collocation
    ) -> None:
        self.curves, self.points, self.problem = curves, points, problem

    def _distance(self, cycle: Cycle, saddle: Saddle) -> float:
        """Of the closest approach, relative to the orbit's extent."""
        system = self.problem.face.system
        orbit = system.states(self.problem.points(cycle.z[:-1], 0.0)).reshape(-1, len(system.lift))
        extent = np.ptp(orbit, axis=0) + 1e-3 * np.abs(orbit).max(axis=0) + 1e-300
        state = np.array(list(saddle.state.values()))
        # A spike makes the extent a poor measure of nearness.
        usual = np.abs(state) + np.abs(system.lift[:, :-2]) @ system.field.floor[:-2]
        return float((np.abs(orbit - state) / np.minimum(extent, 5 * usual)).max(axis=1).min())

    def _candidates(self, cycle: Cycle) -> tuple[list[Saddle], list[Saddle]]:
        saddles = [
            Saddle(f"the saddle {s.name!r}", s.state)
            for s in solutions_at(self.curves, cycle.value)
            if s.eigenvalues.real.min() < 0 < s.eigenvalues.real.max()
        ]
        folds = [
            Saddle(f"the {p.kind} {p.label}", p.state, p.value)
            for p in self.points
            if p.sotomayor and abs(p.value - cycle.value) < 1e-3 * cycle.scale[-1]
        ]
        return saddles, folds

    def lingers(self, cycle: Cycle) -> bool:
        return any(
            self._distance(cycle, s) < _CLOSE for kind in self._candidates(cycle) for s in kind
        )

    def approached(self, path: Sequence[Cycle]) -> list[Saddle]:
        """Those that the last orbit is close to, or is closing in on."""
        last = path[-1]
        earlier = next(
            (cycle for cycle in reversed(path) if cycle.period < 0.7 * last.period), last
        )
        saddles, folds = (
            [
                s
                for s in kind
                if self._distance(last, s) < max(_CLOSE, min(0.3, 0.7 * self._distance(earlier, s)))
            ]
            for kind in self._candidates(last)
        )
        return saddles or folds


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
    """Multipliers that are bound to cross, and at what period: their logarithms grow with it."""
    a, b = path[-2:]
    crossings = []
    for slot, (before, now) in enumerate(zip(a.logs, b.logs, strict=True)):
        slope = (now - before) / (b.period - a.period)
        if (
            slope * now < 0
            and abs(slope) * b.period > 0.1 * abs(now)
            and 1e-3 < abs(now) < (30 * (len(b.z) == 3) if slot < len(b.z) - 2 else 600)
        ):
            crossings.append((slot, b.period - now / slope))
    return crossings
