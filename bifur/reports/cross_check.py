"""The special points of two engines, side by side."""

import math
from dataclasses import dataclass

import numpy as np

from bifur.continuation.system import PARAMETER_FLOOR
from bifur.reports.table import Table
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.tolerances import SAME

# Points further apart than this are not the same one, however badly located.
_UNRELATED_GAP = 1e-2
# The state tells mirror images apart. It counts less, since at a fold it is less exact.
_STATE_WEIGHT = 0.01


@dataclass(frozen=True)
class Pair:
    """One special point by both engines. A value is None where that engine has no such point."""

    kind: str
    native: float | None
    pydstool: float | None
    difference: float | None
    agrees: bool


def paired(native: DiagramRecord, other: DiagramRecord) -> list[Pair]:
    """Match the engines' points of equilibria, nearest first. PyCont is not asked for cycles."""
    ours = [point for point in native.points if point.orbit is None]
    theirs = list(other.points)
    floor = PARAMETER_FLOOR * (native.range[1] - native.range[0])
    sizes = np.max([[abs(x) for x in p.state.values()] for p in ours + theirs] or [[0]], axis=0)

    def gap(a: SpecialPoint, b: SpecialPoint) -> float:
        if a.kind != b.kind:
            return math.inf
        states = np.subtract(list(a.state.values()), list(b.state.values())) / (sizes + SAME)
        values = abs(a.value - b.value) / max(abs(a.value), floor)
        return max(values, _STATE_WEIGHT * float(np.abs(states).max()))

    pairs = []
    for distance, a, b in sorted(
        ((gap(a, b), a, b) for a in ours for b in theirs), key=lambda e: e[0]
    ):
        if distance < _UNRELATED_GAP and a in ours and b in theirs:
            ours.remove(a)
            theirs.remove(b)
            pairs.append(Pair(a.kind, a.value, b.value, b.value - a.value, distance <= SAME))
    pairs += [Pair(point.kind, point.value, None, None, False) for point in ours]
    pairs += [Pair(point.kind, None, point.value, None, False) for point in theirs]
    return sorted(pairs, key=lambda pair: pair.native or pair.pydstool or 0.0)


def cross_check_table(pairs: list[Pair]) -> Table:
    def shown(value: float | None) -> str:
        return "missed" if value is None else f"{value:.12g}"

    rows = [
        (
            pair.kind,
            shown(pair.native),
            shown(pair.pydstool),
            "" if pair.difference is None else f"{pair.difference:.1e}",
            "agree" if pair.agrees else "DISAGREE",
        )
        for pair in pairs
    ]
    return Table(("kind", "native", "pydstool", "difference", "verdict"), rows, "Cross-check")
