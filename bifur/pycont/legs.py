"""The points that one call of `forward` or `backward` adds."""

import math
from collections.abc import Sequence

from bifur.pycont.paths import SAME_POSITION, Level, Way, label_special
from bifur.pycont.points import Point


def special_points(
    way: Way, kind: str, located: set[str], levels: Sequence[Level]
) -> dict[float, Point]:
    """The located points and the crossings of levels, by their positions."""
    found = {
        float(k): plain_point(way, float(k), {kind, *located})
        for k, node in enumerate(way.nodes)
        if node.labels.keys() & located - {kind}
    }
    for level in levels:
        for position in way.crossings(level):
            point = found.setdefault(position, plain_point(way, position, {kind}))
            point[level.name] = level.value
            label_special(point, level.label)
    return found


def plain_point(way: Way, position: float, kept: set[str]) -> Point:
    point = way.at(position)
    point.labels = {label: entry for label, entry in point.labels.items() if label in kept}
    return point


def leg(
    way: Way, kind: str, origin: float, positions: Sequence[float], special: dict[float, Point],
    stops: set[str],
) -> dict[float, Point]:  # fmt: skip
    """The points from after `origin` to the last of the positions, or to a point to stop at."""
    ahead = {s: point for s, point in special.items() if s > origin + SAME_POSITION}
    stop = min((s for s, p in ahead.items() if p.labels.keys() & stops - {kind}), default=math.inf)
    end = min(max(positions, default=origin), stop)
    points = {s: point for s, point in ahead.items() if s <= end + SAME_POSITION}
    taken = [origin, *points]
    for position in sorted(set(positions)):
        if position <= end and all(abs(position - s) > SAME_POSITION for s in taken):
            points[position] = plain_point(way, position, {kind})
    return dict(sorted(points.items()))
