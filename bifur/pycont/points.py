"""PyDSTool's `args` and `Point`."""

import copy
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model import names

Labels = dict[str, dict[str, Any]]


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

    def copy(self) -> Self:
        return type(self)(self)


class UnknownCoordinate(InputError, KeyError):
    def __init__(self, name: object, known: Sequence[str]) -> None:
        super().__init__(names.unknown(str(name), known, "coordinate"))


def listed(given: Any) -> list[Any]:
    """The items as a list. Wherever PyDSTool takes a list, it takes one item or None too."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set | np.ndarray) else [given]


def columns_from(given: Mapping[str, Any]) -> dict[str, Any]:
    """Coordinates by name, from any of the forms that PyDSTool's constructors take."""
    if "coordarray" not in given:
        return {str(name): value for name, value in given.get("coorddict", given).items()}
    rows, known = np.asarray(given["coordarray"], dtype=float), listed(given.get("coordnames"))
    rows = rows[None] if len(known) == 1 and rows.shape[:1] != (1,) else rows
    if known and len(known) != len(rows):
        raise InputError(f"there are {len(known)} names for {len(rows)} rows", ("coordnames",))
    return dict(zip(known or map(str, range(len(rows))), rows, strict=True))


class Point(dict[str, float]):
    """Coordinates by name, with labels.

    Index it by a name or a position for a number, and by a list or a slice for a Point.
    """

    __array_priority__ = 1.0  # or a NumPy number on the left would make an array of it

    def __init__(
        self, coorddict: Mapping[str, Any] | None = None, labels: Labels | None = None, *,
        coordarray: Any = None, coordnames: Any = None, coordtype: Any = None, norm: Any = None,
    ) -> None:  # fmt: skip
        given = {"coordarray": coordarray, "coordnames": coordnames}
        columns = columns_from(given if coordarray is not None else coorddict or {})
        super().__init__(sorted((name, float(value)) for name, value in columns.items()))
        self.labels: Labels = {} if labels is None else labels

    def __missing__(self, name: str) -> float:
        raise UnknownCoordinate(name, self.coordnames)

    def _name(self, key: Any) -> str:
        return self.coordnames[key] if isinstance(key, int | np.integer) else str(key)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice | list | tuple | np.ndarray):
            chosen = self.coordnames[key] if isinstance(key, slice) else map(self._name, key)
            return Point({name: self[name] for name in chosen}, self.labels)
        return super().__getitem__(self._name(key))

    __call__ = __getitem__

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._name(key), float(value))

    @property
    def coordnames(self) -> list[str]:
        return list(self)

    @property
    def coordarray(self) -> Floats:
        return self.toarray()

    @property
    def dimension(self) -> int:
        return len(self)

    def todict(self) -> dict[str, float]:
        return dict(self)

    def toarray(self) -> Floats:
        return np.array(list(self.values()))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self.toarray().astype(dtype or float)

    def copy(self) -> "Point":
        return Point(self, {kind: copy.copy(entry) for kind, entry in self.labels.items()})

    __copy__ = copy

    def _combined(self, operation: Callable[[Any, Any], Any], other: Any) -> "Point":
        if isinstance(other, Mapping):
            other = [other[name] for name in self]
        values = operation(self.toarray(), np.asarray(other, dtype=float))
        return Point(coordarray=values, coordnames=self.coordnames)

    def __add__(self, other: Any) -> "Point":
        return self._combined(operator.add, other)

    def __sub__(self, other: Any) -> "Point":
        return self._combined(operator.sub, other)

    def __rsub__(self, other: Any) -> "Point":
        return -self + other

    def __mul__(self, other: Any) -> "Point":
        return self._combined(operator.mul, other)

    def __truediv__(self, other: Any) -> "Point":
        return self._combined(operator.truediv, other)

    def __neg__(self) -> "Point":
        return self * -1.0

    def __abs__(self) -> float:
        return float(np.linalg.norm(self.toarray()))

    __radd__, __rmul__ = __add__, __mul__

    def __str__(self) -> str:
        lines = [f"{name}:  {value!r}" for name, value in self.items()]
        named = [entry.get("name", kind) for kind, entry in self.labels.items()]
        if named:
            lines.append(f"Labels: {', '.join(named)}")
        return "\n".join(lines)
