"""Curves, points and regions in the plane of two parameters."""

from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.model.model import Model
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.identity import Family
from bifur.results.kinds import PlanePointKind, PointKind
from bifur.results.record import Record
from bifur.results.settings import Settings
from bifur.results.solutions import state_text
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

    Attributes:
        kind: As for a `SpecialPoint`.
        label: Such as "H1".
        branch: The name of the solution that bifurcates.
        values: Each parameter's (k,) values.
        states: Each variable's. For cycles, one point of each orbit; for connections, the saddle.
        attracts: (k - 1,) Whether an attractor changes across that step.
        ends: Why it stops at each end.
        omega: (k,) The frequency, on a Hopf curve.
        l1: (k,) There it is supercritical where this is negative.
        periods: (k,) On a curve of cycles.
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
    """A point at which curves meet, end or change their nature.

    Attributes:
        kind: Such as "cusp" or "bogdanov-takens".
        label: Such as "BT1".
        values: Of the two parameters.
        state: Of the variables.
        curves: The labels of those that meet there.
        residual: What is left of its defining condition.
    """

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

    Attributes:
        name: Of what attracts in it.
        attractors: The names of those found throughout.
        in_part: Those found in a part only, behind a boundary that is not traced.
        rings: The outline, then any holes, each of shape (k, 2).
        persistent: Whether all species persist throughout; None if that is unknown, or differs.
        families: What the names in `attractors` say, for programs to compare.
        families_in_part: The same for `in_part`.
    """

    name: str
    attractors: tuple[str, ...]
    in_part: tuple[str, ...]
    rings: list[Floats]
    persistent: bool | None = None
    families: tuple[Family, ...] = ()
    families_in_part: tuple[Family, ...] = ()

    def contains(self, p: float, q: float) -> bool:
        """Test one point.

        Args:
            p: The first parameter.
            q: The second.

        Returns:
            Whether it lies in the region, or on its edge.
        """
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
        """Their two names."""
        return tuple(self.ranges)
