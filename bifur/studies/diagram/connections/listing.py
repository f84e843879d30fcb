"""Connections among a diagram's points: each once, with the branches that lead to it."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from bifur.continuation.connections.connection_points import connection_point
from bifur.continuation.connections.connection_starts import OrbitGuess
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.system import System
from bifur.results.diagram_record import SpecialPoint
from bifur.results.settings import Settings
from bifur.studies.remarks import Remarks, listed
from bifur.tolerances import SAME

# Of their extent: how well two solutions for one connection agree.
_SAME_EXTREMES = 0.03


class Connections:
    """Solves for connections, and adds the new ones to `points`."""

    def __init__(
        self, system: System, curves: Mapping[str, Curve], points: list[SpecialPoint],
        settings: Settings,
    ) -> None:  # fmt: skip
        self.system, self.curves, self.points, self.settings = system, curves, points, settings

    def gap(self, value: float, other: float) -> float:
        """The distance between two values, in the scaled parameter."""
        scale = self.system.field.scale(np.append(self.system.sizes, value))
        return abs(other - value) / scale.item(-1)

    def solved(self, guess: OrbitGuess, value: float, reach: float) -> SpecialPoint | None:
        """The connection, if there is one within this gap of the value, and in the range."""
        try:
            point = connection_point(guess, value, self.settings)
        except Unsolved:
            return None
        low, high = self.system.span
        return (
            point if low <= point.value <= high and self.gap(value, point.value) < reach else None
        )

    def index_of(self, new: SpecialPoint) -> int:
        """Its index among the points. It is added if it is not there."""
        for index, point in enumerate(self.points):
            if point.kind == new.kind and self._is_same(point, new):
                return index
        saddles = np.array([[*map(s.get, self.system.names), new.value] for s in new.saddles or []])
        names = tuple(name for name, curve in self.curves.items() if curve.covers(saddles).any())
        self.points.append(dataclasses.replace(new, branches=names))
        return len(self.points) - 1

    def _is_same(self, a: SpecialPoint, b: SpecialPoint) -> bool:
        first, second = (self._outline(point) for point in (a, b))
        extent = np.ptp(first, axis=0)
        is_alike = (abs(first - second) <= _SAME_EXTREMES * extent).all()
        return bool(is_alike and self.gap(a.value, b.value) < SAME)

    def _outline(self, point: SpecialPoint) -> np.ndarray:
        """Its extremes, and its start, which tells it from its reverse."""
        assert point.orbit
        states = np.array([point.orbit.states[x] for x in self.system.names])
        return np.array([states.min(axis=1), states.max(axis=1), states[:, 0]])

    def remark(self, remarks: Remarks) -> None:
        chaotic = dict.fromkeys(f"{p.value:.8g}" for p in self.points if self._is_shilnikov(p))
        if chaotic:
            remarks.add(
                f"The homoclinic orbit at {self.system.free} = {listed(list(chaotic))} meets "
                "Shilnikov's condition: its saddle is a focus, whose spiral is the weaker motion. "
                "Infinitely many cycles and chaotic orbits lie near it; they need not attract."
            )

    def _is_shilnikov(self, point: SpecialPoint) -> bool:
        """Whether the leading eigenvalue that is nearer to the axis is complex."""
        if not (point.saddle_focus and point.saddle_quantity):
            return False
        values = point.eigenvalues
        side = values[values.real * point.saddle_quantity < 0]
        other = values[values.real * point.saddle_quantity > 0]
        sums = abs(side.real[:, None] + other.real - point.saddle_quantity).min(axis=1)
        return bool(side[sums.argmin()].imag)

    def mark_on_cycle(self, index: int) -> None:
        self.points[index] = dataclasses.replace(self.points[index], snic=True)
