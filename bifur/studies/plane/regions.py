"""The regions between the curves that change an attractor, named by what the slices found."""

import dataclasses
import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from bifur.arrays import equal_runs
from bifur.results.diagram_record import CONNECTION_KINDS
from bifur.results.identity import Family
from bifur.results.plane_record import PlaneCurve, Region
from bifur.studies.plane.frame import Frame, Slice
from bifur.tolerances import HALF_THE_DIGITS, SAME

Polygon = Any  # Shapely ships no types
# In the unit square: the widest gap that is closed at a curve's loose end, and the margin that
# covers the error of a polygon's edge.
_GAP, _MARGIN = 5e-3, 1.5e-3
# Curves that meet in one point agree to these digits.
_DIGITS = 11
# A strip's area is half its width times its outline, so this leaves 40% of the width.
_THIN_MARGIN = 0.6
# In the unit square: about the error of an outline along a curve of orbits.
SLIVER = 5e-4


class Contents(NamedTuple):
    """What attracts throughout a region, what does in a part only, and whether all persist."""

    families: tuple[Family, ...]
    families_in_part: tuple[Family, ...]
    persistent: bool | None


def _pieces(frame: Frame, curves: Iterable[PlaneCurve]) -> Iterator[Any]:
    for curve in curves:
        line = frame.line(curve)
        for attracts, first, last in equal_runs(curve.attracts):
            piece = shapely.LineString(line[first : last + 1].round(_DIGITS))
            if attracts and piece.length > 0:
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
                        shapely.LineString(
                            [a, b + HALF_THE_DIGITS * (b - a) / np.linalg.norm(b - a)]
                        )
                    )
    network = shapely.union_all([*lines, *bridges])
    polygons = shapely.polygonize([network]).geoms
    return [
        p
        for p in polygons
        if p.area > SAME * p.length and square.contains(p.representative_point())
    ]


def core_of(polygon: Polygon) -> Polygon:
    """The part that is surely inside."""
    margin = min(_MARGIN, _THIN_MARGIN * polygon.area / polygon.length)
    core = polygon.buffer(-margin)
    return polygon if core.is_empty else core


def sightings(frame: Frame, core: Polygon, cut: Slice) -> list[tuple[Counter[Family], bool | None]]:
    """The attractors and the persistence of each of the slice's regimes that passes through."""
    found = []
    for regime in cut.diagram.regimes:
        ends = frame.unit(np.array([cut.values(regime.low), cut.values(regime.high)]))
        if core.intersects(shapely.LineString(ends)):
            found.append((Counter(a.identity.family for a in regime.attractors), regime.persistent))
    return found


def region_name(
    attractors: Iterable[Family], in_part: Iterable[Family], aliases: Mapping[str, str]
) -> str:
    def listed(families: Iterable[Family]) -> str:
        counts = Counter(aliases.get(family.name, family.name) for family in families)
        return " or ".join(
            name if n == 1 else f"{name} ({n} of them)" for name, n in counts.items()
        )

    whole, part = listed(attractors), listed(in_part)
    return "; ".join(filter(None, [whole, part and f"in part {part}"])) or "no attractor known"


def is_sliver(polygon: Polygon, rough_lines: Any) -> bool:
    """Whether it is narrower than the error of a curve of orbits that bounds it."""
    is_narrow = polygon.buffer(-0.5 * SLIVER).is_empty
    return bool(is_narrow and polygon.boundary.intersection(rough_lines).length > _GAP * SLIVER)


def lines_of(frame: Frame, curves: Iterable[PlaneCurve]) -> Any:
    """The curves as a band, which takes in the rounding of where they cross."""
    return shapely.union_all([piece.buffer(SAME, 2) for piece in _pieces(frame, curves)])


def with_slivers(polygons: Sequence[Polygon], slivers: Sequence[Polygon]) -> list[Polygon]:
    """Each sliver joins the neighbour with which it has the longest border."""
    grown, left = list(polygons), list(slivers)
    while left and grown:
        borders = shapely.length(shapely.intersection(np.array(left)[:, None], np.array(grown)))
        if not borders.any():
            break
        for sliver, row in zip(left, borders, strict=True):
            if row.any():
                grown[row.argmax()] = grown[row.argmax()].union(sliver)
        left = list(itertools.compress(left, ~borders.any(axis=1)))
    return grown


def merged(
    frame: Frame, curves: Sequence[PlaneCurve], parts: Sequence[tuple[Polygon, Contents]]
) -> list[tuple[Polygon, Contents]]:
    """Neighbours that differ in nothing, and that only a curve of connections divides, are one."""
    cells = polygons_between(frame, [c for c in curves if c.kind not in CONNECTION_KINDS])
    groups = defaultdict[tuple[int, Contents], list[Polygon]](list)
    for polygon, contents in parts:
        inner = core_of(polygon).representative_point()
        cell = int(shapely.distance(np.array(cells), inner).argmin())
        groups[cell, contents].append(polygon)
    wholes = [
        (whole, contents)
        for (_, contents), group in groups.items()
        for whole in shapely.get_parts(shapely.union_all(group))
    ]
    return sorted(wholes, key=lambda whole: -whole[0].area)


def where_it_divides(frame: Frame, curve: PlaneCurve, regions: Sequence[Region]) -> PlaneCurve:
    """A connection changes an attractor only where it runs along a region's outline."""
    if curve.kind not in CONNECTION_KINDS:
        return curve
    line = frame.line(curve)
    rings = shapely.MultiLineString([frame.unit(ring) for r in regions for ring in r.rings])
    inner = rings.difference(shapely.box(0, 0, 1, 1).exterior)
    is_near = shapely.dwithin(shapely.points(0.5 * (line[1:] + line[:-1])), inner, SLIVER)
    return dataclasses.replace(curve, attracts=curve.attracts & is_near)


def contents_of(seen: Sequence[tuple[Counter[Family], bool | None]]) -> Contents:
    counts, verdicts = [families for families, _ in seen], {verdict for _, verdict in seen}
    always, ever = (functools.reduce(join, counts) for join in (Counter.__and__, Counter.__or__))
    attractors, in_part = (
        tuple(sorted(families.elements(), key=lambda f: (len(f.name), f.name)))
        for families in (always, ever - always)
    )
    return Contents(attractors, in_part, verdicts.pop() if len(verdicts) == 1 else None)


def region_from(
    frame: Frame, polygon: Polygon, contents: Contents, aliases: Mapping[str, str]
) -> Region:
    rings = [frame.values(np.array(ring.coords)) for ring in (polygon.exterior, *polygon.interiors)]
    return Region(
        name=region_name(contents.families, contents.families_in_part, aliases),
        attractors=tuple(family.name for family in contents.families),
        in_part=tuple(family.name for family in contents.families_in_part),
        rings=rings,
        **contents._asdict(),
    )
