"""A periodic forcing: its period, and the phases for samples, stops and mesh points."""

import functools
import itertools
import math
from collections.abc import Mapping

import numpy as np

from bifur.arrays import TINY, Flags, Floats
from bifur.continuation.field import Field
from bifur.continuation.seasons import Layout, Seasons
from bifur.errors import InputError
from bifur.kernels.orbits.layout import GAUSS, NODES, WEIGHTS
from bifur.model.model import Model
from bifur.model.numeric import evaluate
from bifur.model.specification import timing_in
from bifur.model.subdivision import cut, split
from bifur.model.timing import Timing
from bifur.model.tree import Apply, Number, names_in
from bifur.tolerances import DIFFERENCE, GOLDEN, LOCATED, NEWTON, SUM_ROUNDING

# Of one period. They are doubled until their Gauss points give the mean of the equations.
_FEWEST_INTERVALS, _MOST_INTERVALS = 8, 512
_FINER = 4
# Phases at which the equations are compared, besides the peaks. More, if the state may move a peak.
_TESTS, _MIXED_TESTS = 8, 128


def timing_for(
    model: Model, spans: Mapping[str, tuple[float, float]], horizon: float | None
) -> Timing | None:
    """The terms in time, with a positive period. If they have none, a run's `horizon` serves."""
    if (timing := timing_in(model, spans)) is None:
        return None
    if horizon and (timing.obstacle or model.discrete):
        return timing._replace(period=Number(1.0 if model.discrete else horizon), obstacle=None)
    if model.discrete:
        raise InputError(
            "a map that depends on time has no fixed points or cycles to follow; `simulate` takes "
            "it. For seasons, write the map from one year to the next"
        )
    if timing.period is None:
        raise timing.obstacle or InputError("the forcing has no period")
    corners = np.array([*itertools.product(*spans.values())]).T
    periods = np.asarray(evaluate(timing.period, dict(zip(spans, corners, strict=True))))
    if not (np.isfinite(periods).all() and periods.min() * periods.max() > 0):
        raise InputError("the forcing's frequency or period is zero within this range", ("range",))
    period = timing.period if periods.min() > 0 else Apply("negative", (timing.period,))
    return timing._replace(period=period)


def gauss_points(widths: Floats) -> tuple[Floats, Floats]:
    """The Gauss points of successive intervals, of shape (4, N), and their weights."""
    phases = np.cumsum(widths) - widths + NODES[1:, None] * widths
    return phases, WEIGHTS[GAUSS, :, None] * widths


class Forcing:
    """The forcing of one system.

    `edges` are 0, the phases of its jumps and kinks, and 1. `values` has the varied parameters.
    So many `intervals` of a period resolve the equations, with more where a season is brief.
    A varied parameter may move such a season, so what follows takes the free one's `value`.

    Where no phase is given, the equations are frozen at one at which they are near their mean.
    """

    def __init__(
        self, timing: Timing, seasons: Seasons, values: dict[str, float], field: Field,
        probes: Floats,
    ) -> None:  # fmt: skip
        assert timing.period
        self._period, self.values, self._free = timing.period, values, next(iter(values))
        self._in_period = sorted(names_in(timing.period))
        self._last: tuple[tuple[float, ...] | None, float] = None, math.nan
        self._ends: tuple[Floats | None, Floats] = None, np.empty(0)  # and the layout's points
        self.seasons, self.edges = seasons, seasons.edges
        self._probes, self.field = probes.copy(), field
        if seasons.movers:
            self._probes[:, -1] = values[self._free]
        count = _MIXED_TESTS if timing.mixed else _TESTS
        self._test_phases = self._generic_phases(max(count, len(self.edges)))
        self.intervals = self._resolving_intervals()
        self.frozen = self._frozen_phase()
        self.attach(field)

    def _frozen_phase(self) -> float:
        if self.seasons.is_for_runs or not len(self.layout().peaks):
            phases = self._generic_phases(24)
            outputs = self._relative_outputs(phases)
            return float(phases[abs(outputs - outputs.mean(axis=0)).sum(axis=1).argmin()])
        # A pulse is at its mean only far down its flank, so the phases are dense.
        widths = np.repeat(self.widths(self.intervals) / _FINER, _FINER)
        phases, weights = (part.ravel() for part in gauss_points(widths))
        outputs = self._relative_outputs(phases)
        gaps = abs(outputs - weights @ outputs).sum(axis=1)
        # Between the seasons a term may be off, which would leave equilibria that are not isolated.
        field, n = self.field, self.field.size
        jacobians = field.rates(field.at_phases(self._probes[0], phases))[1][:, :, :n]
        ranks = np.linalg.matrix_rank(np.nan_to_num(jacobians, posinf=0.0, neginf=0.0))
        return float(phases[np.lexsort((gaps, -ranks))[0]])

    def attach(self, field: Field) -> None:
        """Freeze and use this field, which may be the same model with fewer variables."""
        self.field = field
        field.set_phase(self.frozen)

    def period(self, value: float) -> float:
        values = self.values | {self._free: value}
        key = tuple(values[name] for name in self._in_period)
        if key != self._last[0]:  # Newton's method asks many times for one value
            self._last = key, float(evaluate(self._period, values))
        return self._last[1]

    def log_slope(self, value: float) -> float:
        """The slope of the period's logarithm."""
        if self._free not in self._in_period:
            return 0.0
        step = DIFFERENCE * (abs(value) or 1.0)
        sides = {self._free: np.array([value - step, value + step])}
        below, above = evaluate(self._period, self.values | sides).tolist()
        return math.log(above / below) / (2 * step)

    def layout(self, value: float | None = None, constants: Floats | None = None) -> Layout:
        """At this value, and with the second parameter as in these constants of the field."""
        values = self.values if value is None else self.values | {self._free: value}
        if constants is not None and self.seasons.movers:
            values = values | dict(zip(self.field.code.inputs, constants.tolist(), strict=False))
        return self.seasons.at(values)

    def flanks(self, start: float, end: float) -> Floats:
        """0, the flanks of the brief seasons, and 1: a row for each of two values."""
        found = self.seasons.flanks(*(self.values | {self._free: value} for value in (start, end)))
        return np.hstack([np.zeros((2, 1)), found, np.ones((2, 1))])

    def _generic_phases(self, count: int) -> Floats:
        """Generic phases, which take the pieces between the edges in turn."""
        pieces = np.arange(count) % (len(self.edges) - 1)
        shares = (0.1373 + GOLDEN * np.arange(count)) % 1
        return np.asarray(self.edges[pieces] + shares * np.diff(self.edges)[pieces])

    def _peaks(self, points: Floats, constants: Floats | None) -> list[Floats]:
        if not self.seasons.movers:
            return [self.layout().peaks] * len(points)
        return [self.layout(value, constants).peaks for value in points[:, -1].tolist()]

    def at_generic_phases(self, points: Floats, constants: Floats | None) -> Floats:
        """The field's inputs, a row for each point. Every other one is within a brief season."""
        phases = self._generic_phases(len(points))
        for k, peaks in enumerate(self._peaks(points[1::2], constants)):
            if len(peaks):
                phases[2 * k + 1] = peaks[k % len(peaks)]
        return self.field.at_phases(points, phases, constants)

    def at_peaks(self, points: Floats, constants: Floats | None = None) -> Floats:
        """The field's inputs, for each point within each brief season."""
        peaks = self._peaks(points, constants)
        repeated = points.repeat([len(each) for each in peaks], 0)
        return self.field.at_phases(repeated, np.concatenate(peaks), constants)

    def widths(self, count: int, value: float | None = None) -> Floats:
        """The widths of at least so many intervals in one period, which meet at the edges."""
        return split(self.layout(value).points, count)

    def ends(self, value: float | None) -> Floats:
        """The ends of the intervals that resolve the forcing, from 0 to 1."""
        if (points := self.layout(value).points) is not self._ends[0]:
            self._ends = points, cut(points, self.intervals)
        return self._ends[1]

    @functools.cached_property
    def even_count(self) -> int:
        """The number of those intervals, if they are all alike at every value; otherwise 0."""
        widths = np.diff(self.ends(None))
        return 0 if self.seasons.movers or np.ptp(widths) > SUM_ROUNDING else len(widths)

    @functools.cached_property
    def has_moving_pulse(self) -> bool:
        value = self.values[self._free]
        return self._free in self.seasons.movers and self.flanks(value, value).shape[1] > 2

    def stops_at(self, value: float | None) -> Floats:
        """The phases, rising to 1, that no step of a run may pass: one for two intervals."""
        ends = self.ends(value)
        is_stop = np.arange(len(ends)) % 2 == 0
        is_stop[ends.searchsorted(self.layout(value).breaks)] = True
        return np.asarray(ends[is_stop][1:])

    @property
    def stops(self) -> Floats:
        return self.stops_at(None)

    def quadrature(self, count: int, value: float | None = None) -> tuple[Floats, Floats]:
        return gauss_points(self.widths(count, value))

    def _relative_outputs(self, phases: Floats) -> Floats:
        field, probes = self.field, self._probes
        rows = field.at_phases(np.tile(probes, (len(phases), 1)), phases.repeat(len(probes)))
        outputs = np.nan_to_num(field.outputs(rows), posinf=0.0, neginf=0.0).reshape(
            len(phases), -1
        )
        return np.asarray(outputs / (abs(outputs).max(axis=0) + TINY))

    def _resolving_intervals(self) -> int:
        count = _FEWEST_INTERVALS
        if np.diff(self.layout().points).max() < 1 / _MOST_INTERVALS:
            return count  # no count would split these
        while count < _MOST_INTERVALS:
            (phases, weights), (others, theirs) = map(self.quadrature, (count, 2 * count + 1))
            outputs = self._relative_outputs(np.append(phases, others))
            if abs(np.append(weights, -theirs) @ outputs**2).max() < LOCATED:
                break
            count *= 2
        return count

    def changes(self, points: Floats, constants: Floats | None = None) -> Flags:
        """Whether each of the outputs changes with the phase, at any of the points."""
        field, code, peaks = self.field, self.field.code, self._peaks(points, constants)
        count = len(self._test_phases) + max(map(len, peaks))
        phases = np.empty((len(points), count))
        phases[:, : len(self._test_phases)] = self._test_phases
        for row, own in zip(phases[:, len(self._test_phases) :], peaks, strict=True):
            row[: len(own)], row[len(own) :] = own, self.frozen
        rows = field.at_phases(points.repeat(count, 0), phases.ravel(), constants)
        outputs = field.outputs(rows).reshape(len(points), count, -1)
        low, high = outputs.min(axis=1), outputs.max(axis=1)
        sizes = np.maximum(high, -low)
        terms = sizes[:, field.size :] * field.scale(points)[:, code.columns]
        np.add.at(sizes.T, code.rows, terms.T)
        return np.asarray((high - low > NEWTON * sizes).any(axis=0))
