"""PyDSTool's containers, as far as continuation scripts use them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import BifurError, InputError
from bifur.model import names

Labels = dict[str, dict[str, Any]]


class Unsupported(BifurError, AttributeError):
    def __init__(self, what: str) -> None:
        super().__init__(f"bifur.pycont does not support {what}")


class Partial:
    """Whatever else PyDSTool's class has is refused by name."""

    def __getattr__(self, name: str) -> Any:
        raise Unsupported(f"{type(self).__name__}.{name}")


class args(dict[str, Any]):
    """A dict whose entries are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"these args have no {name!r}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        del self[name]


class Point(dict[str, float]):
    def __init__(self, coorddict: Mapping[str, float], labels: Labels | None = None) -> None:
        super().__init__(sorted((name, float(value)) for name, value in coorddict.items()))
        self.labels = labels or {}

    def __call__(self, name: str) -> float:
        return self[name]

    @property
    def coordnames(self) -> list[str]:
        return list(self)

    def todict(self) -> dict[str, float]:
        return dict(self)

    def toarray(self) -> Floats:
        return np.array(list(self.values()))


class Pointset(Partial):
    """Index it by a coordinate's name for an array, or by position for a Point."""

    def __init__(self, points: Sequence[Point], times: Floats | None = None) -> None:
        self.points, self.indepvararray = list(points), times
        self.coordnames = self.points[0].coordnames if self.points else []

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return Pointset(
                self.points[key], None if self.indepvararray is None else self.indepvararray[key]
            )
        if isinstance(key, int | np.integer):
            return self.points[key]
        if key == "t" and self.indepvararray is not None:
            return self.indepvararray
        if key not in self.coordnames:
            raise InputError(names.unknown(str(key), self.coordnames, "coordinate"))
        return np.array([point[key] for point in self.points])

    def keys(self) -> list[str]:
        return self.coordnames

    def bylabel(self, label: str) -> "Pointset | None":
        chosen = [point for point in self.points if label in point.labels]
        return Pointset(chosen) if chosen else None

    def todict(self) -> dict[str, Floats]:
        return {name: self[name] for name in self.coordnames}

    def toarray(self) -> Floats:
        return np.array([self[name] for name in self.coordnames])

    def __repr__(self) -> str:
        return f"<Pointset of {len(self)} points in {', '.join(self.coordnames)}>"
