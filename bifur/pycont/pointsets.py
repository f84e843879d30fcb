"""PyDSTool's `Pointset`: points in order, with their labels and perhaps their times."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import FileError, InputError
from bifur.pycont.partial import Partial
from bifur.pycont.points import Labels, Point, UnknownCoordinate, columns_from, listed


class PointInfo(Partial):
    """A Pointset's labels: those of one point by its position, or a label's entries by name."""

    def __init__(self, rows: list[Labels]) -> None:
        self._rows = rows

    @property
    def by_index(self) -> dict[int, Labels]:
        return {k: labels for k, labels in enumerate(self._rows) if labels}

    @property
    def by_label(self) -> dict[str, dict[int, Any]]:
        return {kind: self[kind] for kind in self.getLabels()}

    def __getitem__(self, key: int | str) -> Any:
        if isinstance(key, str):
            return {k: labels[key] for k, labels in enumerate(self._rows) if key in labels}
        return self._rows[key]

    def __contains__(self, key: int | str) -> bool:
        return key in self.by_index or key in self.getLabels()

    def __len__(self) -> int:
        return len(self.by_index)

    def getIndices(self) -> list[int]:
        return list(self.by_index)

    def getLabels(self) -> list[str]:
        return sorted(set().union(*self._rows))

    def sortByIndex(self) -> list[tuple[int, Labels]]:
        return list(self.by_index.items())

    def sortByLabel(self) -> list[tuple[str, dict[int, Any]]]:
        return list(self.by_label.items())

    def __repr__(self) -> str:
        return "\n".join(f"{k}: {', '.join(labels)}" for k, labels in self.by_index.items())


class Pointset(Partial):
    """Points in order, with their labels and perhaps their times.

    Index it by a name for an array, by a position for a Point, and by several for a Pointset.
    `coordarray` has a row for each coordinate.
    """

    def __init__(
        self, points: Sequence[Point] | Mapping[str, Any] | None = None,
        times: Floats | None = None, *, coorddict: Any = None, coordarray: Any = None,
        coordnames: Any = None, indepvararray: Any = None, indepvarname: str = "t", name: str = "",
    ) -> None:  # fmt: skip
        given: dict[str, Any] = {
            "coorddict": coorddict, "coordarray": coordarray, "coordnames": coordnames,
            "indepvararray": indepvararray if times is None else times,
            "indepvarname": indepvarname, "name": name,
        }  # fmt: skip
        given = {key: v for key, v in given.items() if v is not None}
        rows = []
        if isinstance(points, Mapping):
            is_plain = not {"coorddict", "coordarray"} & points.keys()
            given |= {"coorddict": points} if is_plain else points
        elif points is not None:
            rows = list(points)
            given["coorddict"] = {x: [p[x] for p in rows] for x in (rows[0] if rows else ())}
        columns = columns_from(given if "coordarray" in given else given.get("coorddict", {}))
        times = given.get("indepvararray")
        lengths = {np.size(each) for each in (*columns.values(), times) if each is not None}
        if len(lengths) > 1:
            raise InputError("the coordinates of a Pointset differ in length")
        self.coordnames, self.name = sorted(columns), given["name"]
        self.coordarray = np.array([np.ravel(columns[x]) for x in self.coordnames], dtype=float)
        self.indepvarname = given["indepvarname"]
        self.indepvararray = None if times is None else np.array(times, dtype=float)
        self._labels = [point.labels for point in rows] or [{} for _ in range(len(self))]

    def __len__(self) -> int:
        return int(self.coordarray.shape[-1])

    def __iter__(self) -> Iterator[Point]:
        return (self[k] for k in range(len(self)))

    def __contains__(self, name: object) -> bool:
        return name in self.coordnames if isinstance(name, str) else name in self.points

    @property
    def points(self) -> list[Point]:
        return list(self)

    @property
    def labels(self) -> PointInfo:
        return PointInfo(self._labels)

    @property
    def dimension(self) -> int:
        return len(self.coordnames)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coordarray.shape

    def _column(self, name: str) -> Floats:
        if name in self.coordnames:
            return np.asarray(self.coordarray[self.coordnames.index(name)])
        if name == self.indepvarname and self.indepvararray is not None:
            return self.indepvararray
        raise UnknownCoordinate(name, self.coordnames)

    def _part(self, rows: Any, chosen: Sequence[str]) -> "Pointset":
        part = Pointset(
            coorddict={x: self._column(x)[rows] for x in chosen},
            indepvararray=None if self.indepvararray is None else self.indepvararray[rows],
            indepvarname=self.indepvarname,
            name=self.name,
        )
        part._labels = [self._labels[k] for k in np.arange(len(self))[rows]]
        return part

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._column(key)
        if isinstance(key, int | np.integer):
            values = self.coordarray[:, key].tolist()
            return Point(dict(zip(self.coordnames, values, strict=True)), self._labels[key])
        if isinstance(key, slice):
            return self._part(key, self.coordnames)
        if len(key) and all(isinstance(entry, str) for entry in key):
            return self._part(slice(None), key)
        if isinstance(key, tuple):
            return self[key[0]][key[1]]
        return self._part(np.asarray(key, dtype=None if len(key) else int), self.coordnames)

    def __setitem__(self, key: int | str, value: Any) -> None:
        if isinstance(key, str):
            self._column(key)[:] = value
        else:
            is_named = isinstance(value, Mapping)
            self.coordarray[:, key] = [value[x] for x in self.coordnames] if is_named else value

    def __call__(self, time: Any, coords: Any = None) -> Any:
        """The point at one of its own times, or the points at several."""
        own = self._column(self.indepvarname)
        rows = abs(own - np.asarray(time)[..., None]).argmin(axis=-1)
        if not np.allclose(own[rows], time):
            raise InputError(f"this Pointset has no point at {self.indepvarname} = {time}")
        return self[rows][listed(coords) or self.coordnames]

    def keys(self) -> list[str]:
        return self.coordnames

    def values(self) -> list[Floats]:
        return list(self.coordarray)

    def items(self) -> list[tuple[str, Floats]]:
        return list(self.todict().items())

    def bylabel(self, label: str) -> "Pointset | None":
        rows = list(self.labels[label])
        return self._part(rows, self.coordnames) if rows else None

    def todict(self) -> dict[str, Floats]:
        return {name: self[name] for name in self.coordnames}

    def toarray(self) -> Floats:
        return self.coordarray

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self.coordarray.astype(dtype or float)

    def copy(self) -> "Pointset":
        twin = self[:]
        twin._labels = [{k: copy.copy(entry) for k, entry in row.items()} for row in self._labels]
        return twin

    __copy__ = copy

    def reverse(self) -> None:
        vars(self).update(vars(self[::-1]))

    def append(self, more: "Point | Pointset", t: float | None = None) -> None:
        if isinstance(more, Point):
            more = Pointset([more], None if t is None else np.array([t]))
        if self.indepvararray is not None:
            self.indepvararray = np.append(self.indepvararray, more[more.indepvarname])
        self.coordarray = np.hstack([self.coordarray, more[self.coordnames].coordarray])
        self._labels += more._labels

    extend = append

    def __repr__(self) -> str:
        return f"<Pointset of {len(self)} points in {', '.join(self.coordnames)}>"

    def __str__(self) -> str:
        with np.printoptions(threshold=8):
            return "\n".join([repr(self), *(f"{x}:  {column}" for x, column in self.items())])

    def info(self, verboselevel: int = 1) -> None:
        print(self)


def importPointset(xFileName: str, t: Any = None, sep: str = " ") -> dict[str, Floats]:
    """A table of numbers. `t` is the column of its times, or the times themselves."""
    try:
        table = np.loadtxt(xFileName, delimiter=sep.strip() or None, ndmin=2)
    except (OSError, ValueError) as error:
        raise FileError(f"{xFileName}: {error}") from None
    if isinstance(t, int):
        return {"t": table[:, t], "vararray": np.delete(table, t, axis=1).T}
    return {"vararray": table.T} | ({} if t is None else {"t": np.asarray(t, dtype=float)})
