"""Curves, points and regions in the plane of two parameters."""

from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.model.model import Model
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.diagram_record import Record, state_text
from bifur.results.kinds import PlanePointKind, PointKind
from bifur.results.settings import Settings
from bifur.results.stops import Stop

POINT_LABELS: dict[PlanePointKind, str] = {
    "cusp": "CP", "bogdanov-takens": "BT", "generalized-hopf": "GH", "zero-hopf": "ZH",
    "double-hopf": "HH", "double-transcritical": "DT", "saddle-node-transcritical": "ST",
    "neutral-saddle": "NE", "saddle-node-loop": "SL", "resonance-1:1": "1:1 R",
    "resonance-1:2": "1:2 R", "resonance-1:3": "1:3 R", "resonance-1:4": "1:4 R",
    "generalized-flip": "GF", "chenciner": "CH", "fold-flip": "FF", "fold-neimark-sacker": "FNS",
    "flip-neimark-sacker": "PNS", "double-neimark-sacker": "DNS", "double-flip": "DF",
}  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlaneCurve(Record):
    """A curve of special points of one kind, as k points in order.

    values     parameter -> (k,)
    states     variable -> (k,); for cycles, one point of each orbit; for connections, the saddle
    branch     the name of the solution that bifurcates
    attracts   (k - 1,) whether an attractor changes across that step
    omega, l1  (k,) on a Hopf curve; it is supercritical where l1 < 0
    """

    kind: PointKind
    label: str
    branch: str
    values: dict[str, Floats]
    states: dict[str, Floats]
    attracts: Flags
    ends: tuple[Stop, Stop]
    omega: Floats | None = None
    l1: Floats | None = None
    periods: Floats | None = None

    def __repr__(self) -> str:
        return (
            f"<{self.label}: {self.kind} curve of {self.branch!r}, {len(self.attracts) + 1} points>"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlanePoint(Record):
    """A point of codimension two. `curves` has the labels of those that meet there."""

    kind: PlanePointKind
    label: str
    values: dict[str, float]
    state: dict[str, float]
    curves: tuple[str, ...]
    residual: float

    def __repr__(self) -> str:
        return f"<{self.label}: {self.kind} at {state_text(self.values)}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Region(Record):
    """A connected part of the plane.

    attractors  the names of those found throughout
    in_part     those found in a part only, behind a boundary that is not traced
    persistent  whether all species persist throughout; None if that is unknown, or differs
    rings       the outline, then any holes, each of shape (k, 2)
    """

    name: str
    attractors: tuple[str, ...]
    in_part: tuple[str, ...]
    rings: list[Floats]
    persistent: bool | None = None

    def contains(self, p: float, q: float) -> bool:
        import shapely

        return bool(shapely.intersects_xy(shapely.Polygon(self.rings[0], self.rings[1:]), p, q))

    @property
    def extent(self) -> Floats:
        """The least and the greatest value of each parameter."""
        return np.column_stack([self.rings[0].min(axis=0), self.rings[0].max(axis=0)])

    def __repr__(self) -> str:
        return f"<Region {self.name!r}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlaneRecord(Record):
    model: Model
    ranges: dict[str, tuple[float, float]]
    name: str
    curves: list[PlaneCurve]
    points: list[PlanePoint]
    regions: list[Region]
    remarks: list[str]
    complete: bool
    has_cycles: bool
    settings: Settings
    versions: dict[str, str] = field(compare=False)
    comparison: ComparisonRecord | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.ranges)
