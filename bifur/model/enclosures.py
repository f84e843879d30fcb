"""Bounds of terms in time over short stretches of it, here called cells.

Samples alone miss a narrow pulse, and interval arithmetic alone overrates a sum whose terms cancel.
So each part of a term has both, and each corrects the other. Rounding is not directed.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.model.numeric import apply_numeric
from bifur.model.time_dependence import PIECEWISE, TIME
from bifur.model.tree import Apply, Name, Number, Tree

# Gauss's four points are exact up to degree 7, so the last two of ten coefficients are their error.
_POINTS = 10
_NODES = -np.cos(math.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _POINTS - 1)).T
_MIDDLE = slice(_POINTS // 2, _POINTS // 2 + 1)
# Bounds that are so many times wider than the samples' range leave room for a pulse.
_UNSEEN = 4
_NOT_NEGATIVE, _UNIT = (0.0, math.inf), (-1.0, 1.0)
_DOMAINS = dict.fromkeys(("sqrt", "log", "log10", "log2"), _NOT_NEGATIVE)
_DOMAINS |= dict.fromkeys(("asin", "acos", "atanh"), _UNIT) | {"acosh": (1.0, math.inf)}
_CRESTS = {"sin": math.pi / 2, "cos": 0.0}

_Bounds = tuple[Any, Any]


class Enclosure(NamedTuple):
    """A term on each cell. The last axis has a cell's Chebyshev points, or the length 1.

    error  how far it may stray from the polynomial through its `values`
    """

    values: Any
    low: Any
    high: Any
    error: Any

    @property
    def is_constant(self) -> bool:
        return np.shape(self.values)[-1:] != (_POINTS,)

    @property
    def is_monotone(self) -> Any:
        """Whether its slope keeps one sign. That of the k-th polynomial is at most k squared."""
        slopes = abs(self.values @ _TO_CHEBYSHEV) * np.arange(_POINTS) ** 2
        return 2 * slopes[..., 1:2] > slopes.sum(-1, keepdims=True) + _POINTS**2 * self.error


def _constant(value: Any) -> Enclosure:
    return Enclosure(value, value, value, 0.0)


def _hull(values: list[Any]) -> _Bounds:
    return functools.reduce(np.fmin, values), functools.reduce(np.fmax, values)


def _holds(bounds: _Bounds, place: float, spacing: float) -> Any:
    return np.floor((bounds[1] - place) / spacing) >= np.ceil((bounds[0] - place) / spacing)


def _product(a: _Bounds, b: _Bounds) -> _Bounds:
    return _hull([x * y for x in a for y in b])


def _bounds(node: Apply, parts: list[_Bounds]) -> _Bounds:
    """The least and the greatest value of a smooth operation, with its arguments in these."""
    operation, (low, high) = node.operation, parts[0]
    if operation == "sum":
        return sum(part[0] for part in parts), sum(part[1] for part in parts)
    if operation == "product":
        return functools.reduce(_product, parts)
    firsts = [low, high]
    if operation in _DOMAINS:
        firsts = [np.clip(end, *_DOMAINS[operation]) for end in firsts]
    if operation in ("pow", "cosh"):
        firsts.append(np.clip(0.0, low, high))
    corners = itertools.product(firsts, *parts[1:])
    least, most = _hull([apply_numeric(node, list(corner)) for corner in corners])
    if operation in _CRESTS:
        has_crest, has_trough = (
            _holds(parts[0], _CRESTS[operation] + shift, math.tau) for shift in (0.0, math.pi)
        )
        return np.where(has_trough, -1.0, least), np.where(has_crest, 1.0, most)
    if operation == "reciprocal":
        has_pole = (low < 0) & (high >= 0)
    elif operation == "pow":
        has_pole = (low < 0) & (high >= 0) & (parts[1][0] < 0) & (parts[1][0] % 2 == 1)
    elif operation == "tan":
        has_pole = _holds(parts[0], math.pi / 2, math.pi)
    else:
        return least, most
    return np.where(has_pole, -math.inf, least), np.where(has_pole, math.inf, most)


def _width(bounds: _Bounds) -> Any:
    return np.fmin(bounds[1] - bounds[0], math.inf)  # never NaN


def _smooth(node: Apply, parts: list[Enclosure]) -> Enclosure:
    values = apply_numeric(node, [part.values for part in parts])
    low, high = _bounds(node, [(part.low, part.high) for part in parts])
    coefficients = values @ _TO_CHEBYSHEV
    sizes, width = abs(coefficients), _width((low, high))
    timed = [part for part in parts if not part.is_constant]
    if node.operation in ("sum", "negative"):
        error = sum(part.error for part in timed)
    elif node.operation == "product" and len(timed) == 1:
        error = timed[0].error * abs(math.prod(p.values for p in parts if p.is_constant))
    else:
        bands = [
            (np.fmax(p.values - p.error, p.low), np.fmin(p.values + p.error, p.high)) for p in parts
        ]
        error = _width(_bounds(node, bands)).max(-1, keepdims=True) / 2
        error = error + sizes[..., -2:].sum(-1, keepdims=True)
        if node.operation != "product":
            error = np.where(width > _UNSEEN * np.ptp(values, -1, keepdims=True), width, error)
    mean, error = coefficients[..., :1], np.fmin(error, width)
    reach = sizes[..., 1:].sum(-1, keepdims=True) + error
    # The mean of huge values has lost the digits of the least.
    reach += _POINTS * np.spacing(abs(mean))
    return Enclosure(values, np.fmax(low, mean - reach), np.fmin(high, mean + reach), error)


def _middle(part: Enclosure) -> Any:
    return part.values if part.is_constant else part.values[..., _MIDDLE]


def _chosen(is_first: Any, first: Enclosure, second: Enclosure) -> Enclosure:
    return Enclosure(*(np.where(is_first, a, b) for a, b in zip(first, second, strict=True)))


def _piece(node: Apply, parts: list[Enclosure]) -> Enclosure:
    """A piecewise operation, by the formula that holds in the middle of each cell."""
    operation, first = node.operation, parts[0]
    if operation == "if":
        return _chosen(_middle(first) != 0, parts[1], parts[2])
    if operation == "abs":
        flipped = Enclosure(-first.values, -first.high, -first.low, first.error)
        size = _chosen(_middle(first) < 0, flipped, first)
        return size._replace(low=np.maximum(size.low, 0.0))
    if operation in ("min", "max"):
        is_better = np.less if operation == "min" else np.greater
        for part in parts[1:]:
            first = _chosen(is_better(_middle(part), _middle(first)), part, first)
        return first
    if operation == "mod":
        turns = _constant(-np.floor(_middle(first) / _middle(parts[1])))
        return _applied(
            Apply("sum", ()), [first, _applied(Apply("product", ()), [turns, parts[1]])]
        )
    return _constant(apply_numeric(node, [_middle(part) for part in parts]))


def _applied(node: Apply, parts: list[Enclosure]) -> Enclosure:
    if all(part.is_constant for part in parts):
        return _constant(apply_numeric(node, [part.values for part in parts]))
    return _piece(node, parts) if node.operation in PIECEWISE else _smooth(node, parts)


@np.errstate(all="ignore")
def enclosures(
    trees: tuple[Tree, ...], values: Mapping[str, Any], starts: Floats, ends: Floats
) -> list[Enclosure]:
    """The trees on the cells between these times, within which no piecewise term may switch.

    The times, and any array among the `values`, have a last axis of length 1.
    """
    times = starts + (ends - starts) * (1 + _NODES) / 2
    time = Enclosure(times, np.minimum(starts, ends), np.maximum(starts, ends), 0.0)
    known: dict[int, Enclosure] = {}  # a definition may be used many times

    def of(tree: Tree) -> Enclosure:
        if isinstance(tree, Number):
            return _constant(tree.value)
        if isinstance(tree, Name):
            return time if tree.name == TIME else _constant(values[tree.name])
        if id(tree) not in known:
            known[id(tree)] = _applied(tree, [of(part) for part in tree.arguments])
        return known[id(tree)]

    blank, column = np.zeros_like(times), np.zeros_like(starts)
    return [
        Enclosure(each.values + blank, *(part + column for part in each[1:]))
        for each in map(of, trees)
    ]
