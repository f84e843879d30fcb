"""Cutting a period where its terms in time switch, and until they are smooth on every cell."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import EPSILON, Flags, Floats, Indices
from bifur.model.enclosures import Enclosure, enclosures
from bifur.model.numeric import evaluate
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, Tree, contents_of, names_in
from bifur.tolerances import GOLDEN, SUM_ROUNDING

FEWEST_CELLS = 8
# A zero's bracket is cut into so many parts, so many times: down to rounding.
_SECTIONS, _ROUNDS = 64, 9
# Of a term's range: what it may change in the narrowest cell, at a cusp such as sqrt(t)'s.
_CUSP = 1e-2
# Cells that are examined at once, which bounds the memory.
_BATCH = 4096


class Cells(NamedTuple):
    """Rising phases from 0 to 1, and whether they do what was asked of them."""

    points: Floats
    is_resolved: bool = True


def shapes_of(signals: Iterable[Tree]) -> tuple[Tree, ...]:
    """The terms in time that these are sums of, without their constant factors."""
    shapes, pending = list[Tree](), list(signals)
    for tree in pending:
        if not isinstance(tree, Apply):
            continue
        timed = [part for part in tree.arguments if TIME in names_in(part)]
        if tree.operation in ("sum", "negative") or (tree.operation == "product" and not timed[1:]):
            pending += timed
        else:
            shapes.append(Apply("product", (*timed,)) if tree.operation == "product" else tree)
    return tuple(dict.fromkeys(shapes))


def _parts(points: Floats, count: int) -> Indices:
    return np.ceil(count * np.diff(points) - SUM_ROUNDING).astype(int).clip(1)


def split(points: Floats, count: int) -> Floats:
    """The widths of these cells, each cut evenly so that none is more than 1/count."""
    parts = _parts(points, count)
    return np.repeat(np.diff(points) / parts, parts)


def cut(points: Floats, count: int) -> Floats:
    """The ends of the cells that `split` gives. Those of `points` keep their last digits."""
    places = np.append(0, _parts(points, count).cumsum())
    return np.interp(range(places[-1] + 1), places, points)


def _bisected(points: Floats, is_coarse: Callable[[Floats, Floats], Flags], most: int) -> Cells:
    """Halve each cell until it is not coarse. This fails at the `most` cells, or at rounding."""
    starts, ends, found, is_resolved = points[:-1], points[1:], [points], True
    while len(starts):
        batches = (slice(k, k + _BATCH) for k in range(0, len(starts), _BATCH))
        is_open = np.concatenate([is_coarse(starts[k], ends[k]) for k in batches])
        is_wide = ends - starts > SUM_ROUNDING
        is_resolved &= not (is_open & ~is_wide).any()
        starts, ends = starts[is_open & is_wide], ends[is_open & is_wide]
        if len(starts) and sum(map(len, found)) + len(starts) > most:
            is_resolved = False
            break
        found.append(middles := 0.5 * (starts + ends))
        starts, ends = np.append(starts, middles), np.append(middles, ends)
    return Cells(np.sort(np.concatenate(found)), is_resolved)


def _graded(points: Floats, edges: Floats) -> Floats:
    """Halve the cells that are four times a neighbour, so that a pulse's tails are not cut off."""
    while True:
        widths, is_joined = np.diff(points), ~np.isin(points[1:-1], edges)
        is_wide = np.zeros(len(widths), dtype=bool)
        is_wide[1:] = is_joined & (widths[1:] > 3 * widths[:-1])
        is_wide[:-1] |= is_joined & (widths[:-1] > 3 * widths[1:])
        if not is_wide.any():
            return points
        points = np.sort(np.append(points, (points[:-1] + 0.5 * widths)[is_wide]))


class Period:
    """One period, at some values of the other names. Arrays of values are all served at once."""

    def __init__(self, length: Tree, values: Mapping[str, Any]) -> None:
        self._values = {name: np.reshape(value, (-1, 1, 1)) for name, value in values.items()}
        self._length = np.reshape(evaluate(length, self._values), (-1, 1, 1))

    def sample(self, tree: Tree, phases: Floats) -> Floats:
        """A row for each set of values."""
        times = self._length * phases[:, None]
        return np.asarray(evaluate(tree, {**self._values, TIME: times}) + 0 * times)[..., 0]

    def _enclose(self, trees: tuple[Tree, ...], starts: Floats, ends: Floats) -> list[Enclosure]:
        times = (self._length * phases[:, None] for phases in (starts, ends))
        return enclosures(trees, self._values, *times)

    @np.errstate(all="ignore")
    def edges(self, tests: Iterable[Tree], most: int) -> Cells:
        """0, the phases at which a test changes its sign, and 1. Inner tests come first."""
        found, is_resolved = np.array([0.0, 1.0]), True
        for test in tests:
            cells = self._isolating(test, found, most)
            is_resolved &= cells.is_resolved
            sides = [found[:-1] + SUM_ROUNDING / 2, found[1:] - SUM_ROUNDING / 2]
            phases = np.sort(np.concatenate([np.setdiff1d(cells.points, found), *sides]))
            zeros = self.zeros(test, phases)
            # A window that is narrower than this would be lost in the rounding of a mesh.
            is_resolved &= not (np.diff(zeros) <= SUM_ROUNDING).any()
            is_resolved &= not self._has_sliver(test, found)
            found = np.sort(np.append(found[:-1], zeros))
            found = np.append(found[np.diff(found, prepend=-1.0) > SUM_ROUNDING / 2], 1.0)
        return Cells(found, is_resolved)

    def _has_sliver(self, test: Tree, edges: Floats) -> bool:
        """Whether it changes its sign just beside one of the edges, but beyond their error."""
        near, far = (
            self.sample(test, np.append(edges[:-1] + gap, edges[1:] - gap))
            for gap in (16 * EPSILON, SUM_ROUNDING / 2)
        )
        return bool((near * far < 0).any())

    def _isolating(self, test: Tree, edges: Floats, most: int) -> Cells:
        """Cells in each of which the test has at most one zero."""
        size = 0.0

        def is_coarse(starts: Floats, ends: Floats) -> Flags:
            nonlocal size
            (each,) = self._enclose((test,), starts, ends)
            size = size or float(np.median(np.nan_to_num(abs(each.values))))
            width = each.high - each.low
            may_cross = (each.low < 0) & (each.high > 0) & (width > 16 * EPSILON * size)
            # At a pole, the sign changes once.
            is_pole = np.isinf(width) & (ends - starts <= SUM_ROUNDING)[:, None]
            return np.asarray((may_cross & ~each.is_monotone & ~is_pole).any(axis=(0, 2)))

        # Off the round phases, where a test may touch zero.
        grid = (np.arange(FEWEST_CELLS) + GOLDEN) / FEWEST_CELLS
        return _bisected(np.union1d(edges, grid), is_coarse, most)

    def zeros(self, test: Tree, phases: Floats) -> Floats:
        """Where its sign changes between these phases, at the first set of values."""
        steps = np.flatnonzero(np.diff(self.sample(test, phases)[0] > 0))
        low, high, rows = phases[steps], phases[steps + 1], np.arange(len(steps))
        for _ in range(_ROUNDS if len(steps) else 0):
            grid = np.linspace(low, high, _SECTIONS + 1, axis=1)
            is_above = self.sample(test, grid.ravel())[0].reshape(grid.shape) > 0
            first = np.diff(is_above).argmax(axis=1)
            low, high = grid[rows, first], grid[rows, first + 1]
        return high

    @np.errstate(all="ignore")
    def resolving(
        self, shapes: tuple[Tree, ...], points: Floats, edges: Floats, tolerance: float, most: int
    ) -> Cells:
        """Cells on which each shape is a polynomial, but for this share of its range.

        They are cut from those between the `points`. Widths may change abruptly at the `edges`.
        """
        lows, highs = [math.inf] * len(shapes), [-math.inf] * len(shapes)
        # An angle jumps where it has gone round, and no switch says so.
        is_angle = [bool({"atan2", "tan"} & contents_of([s]).operations) for s in shapes]

        def is_coarse(starts: Floats, ends: Floats) -> Flags:
            is_open = np.zeros(len(starts), dtype=bool)
            is_least = (ends - starts <= SUM_ROUNDING)[:, None]
            for k, each in enumerate(self._enclose(shapes, starts, ends)):
                is_finite = np.isfinite(each.values)
                where: Any = {"axis": (1, 2), "keepdims": True, "where": is_finite}
                lows[k] = np.minimum(lows[k], each.values.min(initial=math.inf, **where))
                highs[k] = np.maximum(highs[k], each.values.max(initial=-math.inf, **where))
                extent = highs[k] - lows[k] + SUM_ROUNDING / tolerance * abs(highs[k])
                is_rough = (each.error > tolerance * extent) & is_finite.any(-1, keepdims=True)
                # A pole is no pulse: whatever meets it fails, and says so.
                is_excused = is_angle[k] | np.isinf(each.error) | (each.error < _CUSP * extent)
                is_open |= (is_rough & ~(is_least & is_excused)).any(axis=(0, 2))
            return is_open

        cells = _bisected(cut(points, FEWEST_CELLS), is_coarse, most)
        if not cells.is_resolved:
            return cells
        return cells._replace(points=_graded(cells.points, edges))
