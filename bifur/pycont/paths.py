"""A native curve through a starting point, and PyCont's points along it.

The native engine takes its own steps. A script's steps are then laid along that curve, and each
point is solved for, so the step options set the spacing and the length but never the accuracy.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.curves import degeneracies
from bifur.continuation.system import System
from bifur.pycont.points import Labels, Point, args

Spans = Mapping[str, tuple[float, float]]
LABELS = {
    "saddle-node": "LP", "hopf": "H", "cusp": "CP", "bogdanov-takens": "BT", "zero-hopf": "ZH",
    "generalized-hopf": "GH", "double-hopf": "DH", "cycle-fold": "LPC", "period-doubling": "PD",
    "torus": "NS", "neimark-sacker": "NS",
}  # fmt: skip
# As in PyCont, this is absolute: a smaller rate is zero.
ZERO_RATE = 1e-6
# Two computations of a path place one point alike to within this share of a native step.
SAME_POSITION = degeneracies.SAME_POSITION
# Beside the distance from a point, how much the length along the path counts in finding it again.
_LENGTH_WEIGHT = 1e-3


class Path(NamedTuple):
    """A curve's points. `between(k, s)` solves for one at the share s of the step from point k."""

    points: list[Point]
    between: Callable[[int, float], Point]
    start: int = 0
    is_closed: bool = False
    failed: tuple[bool, bool] = (False, False)


class Level(NamedTuple):
    """A value that gets a label where a coordinate passes it: with a `side`, only outwards."""

    label: str
    name: str
    value: float
    side: int = 0
    slack: float = 0.0

    def is_passed(self, a: Point, b: Point) -> bool:
        before, after = a[self.name] - self.value, b[self.name] - self.value
        if self.side:
            return bool(self.side * before < self.slack <= self.side * after)
        return bool(before and before * after <= 0)


def stability(growths: Floats) -> str:
    return "S" if (growths < -ZERO_RATE).all() else "U" if (growths > ZERO_RATE).all() else "N"


def steady_point(
    system: System, kind: str, u: Floats, tangent: Floats, second: tuple[float, float] | None = None
) -> Point:
    """An equilibrium as PyCont has it. `second` is q, and its entry in the tangent."""
    jacobian = np.nan_to_num(system.field.rates(u[None])[1][0])
    jacx = jacobian[:, :-1] + system.dynamics.carry_over * np.eye(len(jacobian))
    values, vectors = np.linalg.eig(jacx)
    growths = system.dynamics.growth(values)
    order = np.lexsort((-values.imag, -growths))
    coordinates = system.state(u) | {system.free: u[-1]}
    direction = dict(zip(coordinates, [*system.lift[:, :-1] @ tangent, tangent[-1]], strict=True))
    if second:
        coordinates[system.second], direction[system.second] = second
    data = args(V=direction, evals=values[order].astype(complex), evecs=vectors[:, order])
    data.update(jacx=jacx, jacp=jacobian[:, -1:])
    return Point(coordinates, {kind: {"data": data, "stab": stability(growths)}})


def label_special(point: Point, label: str, **data: object) -> None:
    own = next(iter(point.labels.values()))["data"]
    point.labels[label] = {"data": args(X=point.todict(), V=own.V, eigs=own.evals, **data)}


class Way:
    """A path in one direction from its start. A position counts the native steps."""

    def __init__(self, path: Path, sign: int) -> None:
        self._path, self.sign = path, sign
        indices = list(range(len(path.points)))
        self._order = indices[path.start :: sign]
        if path.is_closed:
            self._order += indices[::sign][1 : len(indices) - len(self._order) + 1]
        self.nodes = [path.points[k] for k in self._order]
        self.end, self.has_failed = len(self.nodes) - 1.0, path.failed[sign > 0]
        self._rows = np.nan_to_num([node.toarray() for node in self.nodes])
        chords = np.linalg.norm(np.diff(self._rows, axis=0), axis=1)
        self._lengths = np.append(0.0, np.cumsum(chords))

    def at(self, position: float) -> Point:
        step, share = int(position), position % 1
        if not share:
            return self.nodes[step].copy()
        if self.sign > 0:
            return self._path.between(self._order[step + 1] - 1, share)
        return self._path.between(self._order[step + 1], 1 - share)

    def is_closed_at(self, position: float) -> bool:
        return self._path.is_closed and position > self.end - SAME_POSITION

    def length_to(self, position: float) -> float:
        return float(np.interp(position, range(len(self.nodes)), self._lengths))

    def positions_at(self, lengths: Floats) -> Floats:
        return np.asarray(np.interp(lengths, self._lengths, range(len(self.nodes))))

    def position_of(self, point: Point, length: float) -> float:
        """The position of a point that had this length in an earlier computation of the path."""
        if not (self.end and length):
            return 0.0
        chords, offsets = np.diff(self._rows, axis=0), np.nan_to_num(point) - self._rows[:-1]
        shares = np.clip((chords * offsets).sum(axis=1) / ((chords**2).sum(axis=1) + TINY), 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        step = int(np.argmin(gaps + _LENGTH_WEIGHT * abs(self._lengths[:-1] - length)))
        return step + bracketed_root(
            lambda s: float(chords[step] @ np.nan_to_num(self.at(step + s) - point))
        )

    def crossings(self, level: Level) -> Iterator[float]:
        for step, (a, b) in enumerate(itertools.pairwise(self.nodes)):
            if level.is_passed(a, b):

                def height(s: float, step: int = step) -> float:
                    return float(self.at(step + s)[level.name] - level.value)

                yield step + bracketed_root(height)


def oriented(labels: Labels, sign: int) -> None:
    """Make each V a unit vector that points forward."""
    for entry in labels.values():
        if "V" in entry.get("data", ()):
            entry["data"] = data = entry["data"].copy()
            length = sign * (math.hypot(*data.V.values()) or 1.0)
            data.V = {name: float(value / length) for name, value in data.V.items()}
