"""The regions between the curves that change an attractor, named by what the slices found."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from bifur.results.plane_record import PlaneCurve, Region
from bifur.studies.plane.frame import Frame, Slice

Polygon = Any  # Shapely ships no types
# In the unit square: the widest gap that is closed at a curve's loose end, the margin that covers
# the error of a polygon's edge, and the least width of a region.
_GAP, _MARGIN, _THINNEST = 5e-3, 1.5e-3, 1e-6
# A bridge goes this far beyond the line that it meets, so that rounding leaves no gap.
_OVERSHOOT = 1e-7
# Curves that meet in one point agree to these digits.
_DIGITS = 11
# A strip's area is half its width times its outline, so this leaves 40% of the width.
_THIN_MARGIN = 0.6


def _pieces(frame: Frame, curves: Sequence[PlaneCurve]) -> Iterator[Any]:
    for curve in curves:
        line = frame.unit(np.column_stack(list(curve.values.values())))
        for steps in np.split(
            np.arange(len(line) - 1), np.flatnonzero(np.diff(curve.attracts)) + 1
        ):
            piece = shapely.LineString(line[steps[0] : steps[-1] + 2].round(_DIGITS))
            if curve.attracts[steps[0]] and piece.length > 0:
                yield shapely.remove_repeated_points(piece)


def polygons_between(frame: Frame, curves: Sequence[PlaneCurve]) -> list[Polygon]:
    square = shapely.box(0, 0, 1, 1)
    lines, bridges = [*_pieces(frame, curves), square.exterior], []
    for line in lines[:-1]:
        for end in line.boundary.geoms:
            for other in lines:
                if other is not line and 0 < end.distance(other) < _GAP:
                    a, b = np.array(shapely.shortest_line(end, other).coords)
                    bridges.append(
                        shapely.LineString([a, b + _OVERSHOOT * (b - a) / np.linalg.norm(b - a)])
                    )
    network = shapely.union_all([*lines, *bridges])
    polygons = shapely.polygonize([network]).geoms
    return [
        p
        for p in polygons
        if p.area > _THINNEST * p.length and square.contains(p.representative_point())
    ]


def core_of(polygon: Polygon) -> Polygon:
    """The part that is surely inside."""
    margin = min(_MARGIN, _THIN_MARGIN * polygon.area / polygon.length)
    core = polygon.buffer(-margin)
    return polygon if core.is_empty else core


def sightings(frame: Frame, core: Polygon, cut: Slice) -> list[Counter[str]]:
    """The attractors of each of the slice's regimes that passes through."""
    found = []
    for regime in cut.diagram.regimes:
        ends = frame.unit(np.array([cut.values(regime.low), cut.values(regime.high)]))
        if core.intersects(shapely.LineString(ends)):
            found.append(Counter(cut.families[a.name].name for a in regime.attractors))
    return found


def region_name(
    attractors: Iterable[str], in_part: Iterable[str], aliases: Mapping[str, str]
) -> str:
    def listed(names: Iterable[str]) -> str:
        counts = Counter(aliases.get(name, name) for name in names)
        return " or ".join(
            name if n == 1 else f"{name} ({n} of them)" for name, n in counts.items()
        )

    whole, part = listed(attractors), listed(in_part)
    return "; ".join(filter(None, [whole, part and f"in part {part}"])) or "no attractor known"


def region_from(
    frame: Frame, polygon: Polygon, seen: Sequence[Counter[str]], aliases: Mapping[str, str]
) -> Region:
    always, ever = (functools.reduce(join, seen) for join in (Counter.__and__, Counter.__or__))
    attractors, in_part = (
        tuple(sorted(names.elements(), key=lambda n: (len(n), n)))
        for names in (always, ever - always)
    )
    rings = [frame.values(np.array(ring.coords)) for ring in (polygon.exterior, *polygon.interiors)]
    return Region(
        name=region_name(attractors, in_part, aliases),
        attractors=attractors,
        in_part=in_part,
        rings=rings,
    )
