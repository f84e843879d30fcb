"""The structure of a forcing within its period, read from the expressions: however brief a season
is, the cells resolve it."""

import functools
import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model.subdivision import FEWEST_CELLS, Cells, Period, cut, shapes_of, split
from bifur.model.time_dependence import Switch
from bifur.model.timing import Timing
from bifur.model.tree import Apply, Number, Tree, contents_of, names_in
from bifur.tolerances import GOLDEN, HALF_THE_DIGITS, SAME, SUM_ROUNDING, WITHIN

_MOST_BREAKS, _MOST_PEAKS = 400, 2048
# Each try: a share of a term's range, and the most cells. A mean is some ten times better than
# that share. The second try is for many pulses, and for those that rounding makes rough.
_FOR_MEANS = ((1e-8, 512), (SAME, 2048))
# A run has an error control of its own, and only needs to see each pulse.
_FOR_RUNS = ((1e-5, 200_000),)
# A layout for one value serves the next, up to so many times the points that it began with.
_SPARE = 1.3
# What so many even cells resolve is not brief, wherever it lies.
_EVEN_COUNTS = (8, 16, 32, 64)
# Nor is a peak that lasts for this share of the period. A few generic phases meet it.
_LASTING = 0.25
# Of the variables' typical sizes: where terms that mix time and state are resolved, and checked.
_STATES, _OTHER_STATES = (0.0, 0.11, 0.37, 1.13, 3.1), (0.19, 0.61, 0.83, 1.9)
# Samples that show less of a term's total variation have missed a pulse.
_SEEN = 0.8


class Layout(NamedTuple):
    """One period, at some values of the varied parameters.

    points  from 0 to 1. Each term in time is smooth between two, and well resolved.
    breaks  those of them at which a term has a jump or a kink, with 0 and 1
    peaks   a phase within the brief highs and lows of each signal
    """

    points: Floats
    breaks: Floats
    peaks: Floats
    is_resolved: bool


def _middles(points: Floats) -> Floats:
    return np.asarray(points[:-1] + GOLDEN * np.diff(points))


def _peaks(period: Period, signals: tuple[Tree, ...], points: Floats) -> Floats:
    phases, widths, found = _middles(points), np.diff(points), set()
    for values in (row for signal in signals for row in period.sample(signal, phases)):
        for heights in (values - values.min(), values.max() - values):
            if 0 < widths[heights > 0.5 * heights.max()].sum() < _LASTING:
                found.add(phases[heights.argmax()])
    return np.array(sorted(found))


class Seasons:
    """The layouts of one forcing, while parameters vary in their `spans`.

    edges       0, the jumps and kinks that no varied parameter moves, and 1
    movers      the varied parameters that move or reshape something brief
    unresolved  whether a layout within the spans has failed
    """

    def __init__(
        self, timing: Timing, spans: Mapping[str, tuple[float, float]],
        typical: Mapping[str, float], sizes: Mapping[str, float], is_for_runs: bool,
    ) -> None:  # fmt: skip
        assert timing.period
        self._timing, self._length, self._spans, self._sizes = timing, timing.period, spans, sizes
        self.is_for_runs = is_for_runs
        self._tries = _FOR_RUNS if is_for_runs else _FOR_MEANS
        self._shapes, self.unresolved = shapes_of(timing.signals), False
        self._moving = self._moving_switches(typical)
        self._fixed = self._edges([s for s in timing.switches if s not in self._moving], typical)
        self.edges = self._fixed.points
        self._layout = functools.lru_cache(maxsize=256)(self._new_layout)
        self._last: Layout | None = None
        self._lean_count = 0
        self._generic = {p: low + WITHIN[0] * (high - low) for p, (low, high) in spans.items()}
        self.movers: list[str] = []
        self._common = self._fresh_layout(self._generic)
        trees = [*self._shapes, *timing.mixed, self._length]
        if names := [p for p in spans if p in contents_of(trees).names]:
            self._find_movers(names)
        self.at(self._generic)

    def _edges(self, switches: list[Switch], values: Mapping[str, float]) -> Cells:
        tests = dict.fromkeys(switch.test for switch in switches)
        edges = Period(self._length, values).edges(tests, self._tries[-1][1] + 8 * _MOST_BREAKS)
        if len(edges.points) - 2 > _MOST_BREAKS:
            raise InputError(f"the terms in time switch more than {_MOST_BREAKS} times")
        return edges

    def _moving_switches(self, values: Mapping[str, float]) -> list[Switch]:
        """A moving kink is left to the mesh. A jump would need its own term in the derivative."""
        moving, switches = [], self._timing.switches
        for (name, value), switch in itertools.product(values.items(), switches):
            if name not in names_in(switch.test) | names_in(self._length):
                continue
            inner = [s for s in switches[: switches.index(switch)] if s not in moving]
            a, b = (
                self._edges([*inner, switch], v).points
                for v in (values, {**values, name: 1.0137 * value})
            )
            if len(a) != len(b) or not np.allclose(a, b, rtol=0, atol=SUM_ROUNDING):
                if switch.is_jump:
                    raise InputError(
                        f"{name} moves a jump of the forcing, so it cannot be varied; smooth "
                        "the jump, as with tanh"
                    )
                moving.append(switch)
        return moving

    def _find_movers(self, names: list[str]) -> None:
        """These parameters are `movers`, unless one set of cells serves throughout the spans."""
        shares = np.array([0.0, *WITHIN, 1.0])
        axes = (low + shares * (high - low) for low, high in (self._spans[p] for p in names))
        grid = [dict(zip(names, v, strict=True)) for v in itertools.product(*axes)]
        period = Period(self._length, self._generic | {p: [v[p] for v in grid] for p in names})
        is_mixed = bool(contents_of(self._timing.mixed).names & {*names})
        if self._moving or (
            is_mixed and any(self._hidden(self._generic | v, self.edges, _STATES) for v in grid)
        ):
            self.movers = names
        elif (even := self._even_points(period)) is not None:
            self._common = self._common._replace(points=np.union1d(even, self._common.points))
        elif self._differ(period):
            self.movers = names
        for values in grid:
            self.at(self._generic | values)

    def _even_points(self, period: Period) -> Floats | None:
        """Even cells that resolve the shapes at all the period's values, if a few will do."""
        for count in _EVEN_COUNTS:
            points = cut(self.edges, count)
            if period.resolving(self._shapes, points, points, self._tries[0][0], 0).is_resolved:
                return points
        return None

    def _differ(self, period: Period) -> bool:
        """Whether a shape depends on the values, as a function of the phase."""
        if not self._common.is_resolved:
            return True
        phases = _middles(self._common.points)
        here = Period(self._length, self._generic)
        for shape in self._shapes:
            own = here.sample(shape, phases)
            if not abs(period.sample(shape, phases) - own).max() < HALF_THE_DIGITS * np.ptp(own):
                return True
        return False

    def at(self, values: Mapping[str, float]) -> Layout:
        if not self.movers:
            self.unresolved = not self._common.is_resolved
            return self._common
        layout = self._layout(*(values[name] for name in self.movers))
        if all(self._spans[p][0] <= values[p] <= self._spans[p][1] for p in self.movers):
            self.unresolved |= not layout.is_resolved
        return layout

    def flanks(self, before: Mapping[str, float], after: Mapping[str, float]) -> Floats:
        """The phases at which brief seasons are half on: a row for each of these values."""
        (points, first), (later, second) = (
            (self.at(values).points, Period(self._length, values)) for values in (before, after)
        )
        found = [np.empty((2, 0))]
        for shape in self._shapes:
            heights = first.sample(shape, points[:-1])
            test = Apply("sum", (shape, Number(-0.5 * (heights.min() + heights.max()))))
            zeros = first.zeros(test, _middles(points)), second.zeros(test, _middles(later))
            if len(zeros[0]) == len(zeros[1]):
                widths = np.diff(points)[points.searchsorted(zeros[0]) - 1]
                found.append(np.array(zeros)[:, widths < 1 / _EVEN_COUNTS[-1]])
        phases = np.hstack(found)
        return np.asarray(phases[:, phases[0].argsort()])

    def _new_layout(self, *key: float) -> Layout:
        """The last layout with more points, while that is lean: it is far cheaper to find."""
        values, last = self._generic | dict(zip(self.movers, key, strict=True)), self._last
        if last and last.is_resolved and not (self._moving or self._timing.mixed):
            period, most = Period(self._length, values), int(_SPARE * self._lean_count)
            cells = period.resolving(self._shapes, last.points, self.edges, self._tries[0][0], most)
            if cells.is_resolved and len(cells.points) <= most:
                peaks = _peaks(period, self._timing.signals, cells.points)
                self._last = last._replace(points=cells.points, peaks=peaks)
                return self._last
        self._last = self._fresh_layout(values)
        self._lean_count = len(self._last.points)
        return self._last

    def _fresh_layout(self, values: Mapping[str, float]) -> Layout:
        period, timing = Period(self._length, values), self._timing
        edges = self._edges([*timing.switches], values) if self._moving else self._fixed
        for tolerance, most in self._tries:
            cells = period.resolving(self._shapes, edges.points, self.edges, tolerance, most)
            if cells.is_resolved:
                break
        points, is_resolved = cells.points, edges.is_resolved and cells.is_resolved
        peaks = _peaks(period, timing.signals, points)
        layout = Layout(points, edges.points, peaks, is_resolved)
        return self._with_mixed_terms(layout, values, tolerance) if timing.mixed else layout

    def _with_mixed_terms(
        self, layout: Layout, values: Mapping[str, float], tolerance: float
    ) -> Layout:
        points, breaks, peaks, is_resolved = layout
        terms, period = self._timing.mixed, self._among_states(values, _STATES)
        hidden = self._hidden(values, points, _STATES)
        # Within a pulse, a function of it and the state may be steeper than the pulse is.
        if hidden or len(peaks):
            finer = self._with_switches(values, points, _STATES) if hidden else points
            cells = period.resolving(terms, finer, self.edges, tolerance, self._tries[-1][1])
            points = cells.points if cells.is_resolved else points
            is_resolved &= cells.is_resolved or not hidden
        if hidden:
            points, is_general = self._for_any_state(values, points, hidden)
            is_resolved &= is_general
            peaks = np.union1d(peaks, _middles(points)[:: 1 + len(points) // _MOST_PEAKS])
        peaks = np.union1d(peaks, _peaks(period, terms, cut(points, _EVEN_COUNTS[-1])))
        return Layout(points, breaks, peaks, is_resolved)

    def _for_any_state(
        self, values: Mapping[str, float], points: Floats, hidden: tuple[Tree, ...]
    ) -> Cells:
        """If a pulse moves with the state, all cells must be fine enough for it."""
        period, (tolerance, most) = self._among_states(values, _OTHER_STATES), self._tries[0]

        def serve(points: Floats, tolerance: float) -> bool:
            is_smooth = period.resolving(hidden, points, points, tolerance, 0).is_resolved
            return is_smooth and not self._hidden(values, points, _OTHER_STATES)

        if serve(points, _FOR_RUNS[0][0]):
            return Cells(points)
        count = _EVEN_COUNTS[-1]
        while (count := 2 * count) <= most:
            if serve(even := cut(points, count), tolerance):
                return Cells(even)
        return Cells(points, is_resolved=False)

    def _among_states(self, values: Mapping[str, float], factors: tuple[float, ...]) -> Period:
        # No two variables are equal, or their difference would hide a term.
        shares = 0.7 + 0.6 * (GOLDEN * np.arange(len(self._sizes)) % 1)
        states = np.outer(shares * [*self._sizes.values()], factors)
        return Period(self._length, {**values, **dict(zip(self._sizes, states, strict=True))})

    def _with_switches(
        self, values: Mapping[str, float], points: Floats, factors: tuple[float, ...]
    ) -> Floats:
        """The points, and those at which a term that mixes time and state switches."""
        if not (tests := self._timing.mixed_tests):
            return points
        tests = (*(switch.test for switch in self._timing.switches), *tests)
        for factor in factors:
            edges = self._among_states(values, (factor,)).edges(tests, self._tries[-1][1]).points
            nearest = np.interp(edges, points, range(len(points))).round().astype(int)
            points = np.union1d(points, edges[abs(edges - points[nearest]) > SUM_ROUNDING])
        return points

    def _hidden(
        self, values: Mapping[str, float], points: Floats, factors: tuple[float, ...]
    ) -> tuple[Tree, ...]:
        """The terms that mix time and state, and have a pulse that these cells would miss.

        A mere step is seen from both sides, so a mesh finds it.
        """
        if not (mixed := self._timing.mixed):
            return ()
        period, (tolerance, _) = self._among_states(values, factors), _FOR_RUNS[0]
        fine = self._with_switches(values, points, factors)
        fine = period.resolving(mixed, fine, fine, tolerance, self._tries[-1][1]).points
        if len(fine) == len(cut(points, FEWEST_CELLS)):
            return ()
        widths = np.repeat(split(points, _EVEN_COUNTS[-1]) / 2, 2)
        seen = widths.cumsum() - GOLDEN * widths
        # Samples may meet a pulse by chance, but not both the odd and the even ones.
        ends = [SUM_ROUNDING, 1 - SUM_ROUNDING]
        grids = [
            np.union1d(g, ends) for g in (np.append(seen, _middles(fine)), seen[::2], seen[1::2])
        ]

        def is_hidden(term: Tree) -> bool:
            whole, *parts = (abs(np.diff(period.sample(term, g))).sum(axis=1) for g in grids)
            size = abs(period.sample(term, seen)).max(axis=1)
            return bool((np.minimum(*parts) < _SEEN * whole - SUM_ROUNDING * size).any())

        return tuple(filter(is_hidden, mixed))
