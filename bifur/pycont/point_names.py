"""The names of special points: LP1, H2, and P1 and P2 for the ends."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bifur.pycont.cycle_paths import cycle_of
from bifur.pycont.points import Point, args
from bifur.pycont.pointsets import Pointset


def label_of(name: str) -> str:
    return name.rstrip("0123456789")


def named(points: Iterable[Point]) -> Iterator[tuple[str, str, Point]]:
    """The name, the label and the point of each special point."""
    for point in points:
        for label, entry in point.labels.items():
            if "name" in entry:
                yield entry["name"], label, point


def cycles(points: Iterable[Point]) -> dict[str, Pointset]:
    return {name: point.labels[label]["cycle"] for name, label, point in named(points)}


def mark_regular(points: Sequence[Point], spacing: int) -> None:
    """Label every so many cycles as regular, so that a script can draw them by name."""
    for point in points[spacing - 1 : -1 : spacing]:
        if len(point.labels) == 1:
            point.labels["RG"] = {}


def _is_multiple(entry: dict[str, Any]) -> bool:
    """Whether two eigenvalues cross at once there.

    PyCont misses such points. They are numbered last, so that the others have the names that a
    script knows.
    """
    return bool(entry.get("data", {}).get("multiplicity", 1) > 1)


def name_new(points: Sequence[Point], kind: str, is_closed: bool) -> list[str]:
    """Name the points that have no name, and the ends anew. Returns the new labels."""
    for point in points:
        point.labels.pop("P", None)
    for end in [points[0]] if is_closed else [points[0], points[-1]]:
        if "MX" not in end.labels:
            end.labels["P"] = {}
    counts, new = collections.Counter(label for _, label, _ in named(points)), []
    entries = [(point, *entry) for point in points for entry in point.labels.items()]
    for point, label, entry in sorted(entries, key=lambda each: _is_multiple(each[2])):
        if label != kind and "name" not in entry:
            counts[label] += 1
            new.append(label)
            entry["name"] = f"{label}{counts[label]}"
            own = point.labels[kind]
            entry.setdefault("data", args(V=own["data"].V))
            if "orbit" in own:
                entry["cycle"] = cycle_of(own["orbit"])
                entry["cycle"].name = entry["name"]
    return new


def renumber(points: Sequence[Point], kind: str) -> None:
    """Name all points anew, in their order along the curve."""
    for point in points:
        for entry in point.labels.values():
            entry.pop("name", None)
    name_new(points, kind, "P" not in points[-1].labels and "MX" not in points[-1].labels)
