"""A periodic forcing: its period, the phases at which it jumps, and how finely to resolve it."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from bifur.arrays import TINY, Flags, Floats
from bifur.continuation.field import Field
from bifur.errors import InputError
from bifur.kernels.orbits.layout import GAUSS, NODES, WEIGHTS
from bifur.model.model import Model
from bifur.model.numeric import evaluate
from bifur.model.specification import timing_in
from bifur.model.time_dependence import TIME
from bifur.model.timing import Timing
from bifur.model.tree import Apply, Number, Tree, names_in
from bifur.tolerances import DIFFERENCE, GOLDEN, LOCATED, NEWTON, SUM_ROUNDING

# Changes of sign are sought between so many phases.
_SAMPLES = 2048
_MOST_BREAKS = 400
# Of one period. They are doubled until their Gauss points give the mean of the equations.
_FEWEST_INTERVALS, _MOST_INTERVALS = 8, 512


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


def _breaks(timing: Timing, values: Mapping[str, float]) -> Floats:
    """The phases inside a period at which a term in time has a jump or a kink."""
    assert timing.period
    found, period = np.empty(0), evaluate(timing.period, values)
    for test in (switch.test for switch in timing.switches):

        def is_above(phases: Floats, test: Tree = test) -> Floats:
            return np.asarray(evaluate(test, {**values, TIME: phases * period}) + 0 * phases > 0)

        sides = np.append(
            np.append(found, 0.0) + SUM_ROUNDING, np.append(found, 1.0) - SUM_ROUNDING
        )
        phases = np.sort(np.append((np.arange(_SAMPLES) + GOLDEN) / _SAMPLES, sides))
        steps = np.flatnonzero(np.diff(is_above(phases)))
        if not len(steps):
            continue
        low, high = phases[steps], phases[steps + 1]
        first = is_above(low)
        for _ in range(44):  # halvings, down to rounding
            is_before = is_above(middle := 0.5 * (low + high)) == first
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        found = np.sort(np.append(found, high))
        found = found[np.diff(found, prepend=0.0) > SUM_ROUNDING]
    if len(found) > _MOST_BREAKS:
        raise InputError(f"the terms in time switch more than {_MOST_BREAKS} times")
    return found


class Forcing:
    """The forcing of one system.

    `edges` are 0, the phases of its jumps and kinks, and 1. `values` has the varied parameters.
    So many `intervals` of a period resolve the forcing itself.

    Where no phase is given, the equations are frozen at one at which they are near their mean.
    """

    def __init__(
        self, timing: Timing, values: dict[str, float], field: Field, probes: Floats
    ) -> None:
        assert timing.period
        self._period, self.values, self._free = timing.period, values, next(iter(values))
        self._in_period = sorted(names_in(timing.period))
        self._last: tuple[tuple[float, ...] | None, float] = None, math.nan
        self.edges = np.array([0.0, *self._fixed_breaks(timing), 1.0])
        self._probes, self.field = probes, field
        self._test_phases = self.phases(max(8, len(self.edges)))
        phases = self.phases(24)
        outputs = self._relative_outputs(phases)
        gaps = abs(outputs - outputs.mean(axis=0)).sum(axis=1)
        self.frozen = float(phases[gaps.argmin()])
        self.intervals = self._resolving_intervals()
        self.attach(field)

    def _fixed_breaks(self, timing: Timing) -> Floats:
        """The breaks that no varied parameter moves.

        A moving kink is left to the mesh. A jump would need a term of its own in the derivative.
        """
        kept = timing.switches
        for name, value in self.values.items() if kept else ():
            other = self.values | {name: 1.0137 * value}
            for switch in (s for s in kept if name in names_in(s.test)):
                a, b = (
                    _breaks(timing._replace(switches=(switch,)), v) for v in (self.values, other)
                )
                if len(a) != len(b) or not np.allclose(a, b, rtol=0, atol=SUM_ROUNDING):
                    if switch.is_jump:
                        raise InputError(
                            f"{name} moves a jump of the forcing, so it cannot be varied; smooth "
                            "the jump, as with tanh"
                        )
                    kept = tuple(s for s in kept if s is not switch)
        return _breaks(timing._replace(switches=kept), self.values)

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

    def phases(self, count: int) -> Floats:
        """Generic phases, which take the pieces between the edges in turn."""
        pieces = np.arange(count) % (len(self.edges) - 1)
        shares = (0.1373 + GOLDEN * np.arange(count)) % 1
        return np.asarray(self.edges[pieces] + shares * np.diff(self.edges)[pieces])

    def widths(self, count: int) -> Floats:
        """The widths of about so many intervals in one period, which meet at the edges."""
        pieces = np.diff(self.edges)
        counts = np.ceil(count * pieces - SUM_ROUNDING).astype(int).clip(1)
        return np.repeat(pieces / counts, counts)

    @property
    def stops(self) -> Floats:
        """The phases, rising to 1, that no step of a run may pass."""
        return np.append(self.widths(self.intervals // 2).cumsum()[:-1], 1.0)

    def quadrature(self, count: int) -> tuple[Floats, Floats]:
        """The Gauss points of those intervals, of shape (4, N), and their weights."""
        widths = self.widths(count)
        phases = np.cumsum(widths) - widths + NODES[1:, None] * widths
        return phases, WEIGHTS[GAUSS, :, None] * widths

    def _relative_outputs(self, phases: Floats) -> Floats:
        field, probes = self.field, self._probes
        rows = field.at_phases(np.tile(probes, (len(phases), 1)), phases.repeat(len(probes)))
        outputs = np.nan_to_num(field.outputs(rows), posinf=0.0, neginf=0.0).reshape(
            len(phases), -1
        )
        return np.asarray(outputs / (abs(outputs).max(axis=0) + TINY))

    def _resolving_intervals(self) -> int:
        count = _FEWEST_INTERVALS
        while count < _MOST_INTERVALS:
            (phases, weights), (others, theirs) = map(self.quadrature, (count, 2 * count + 1))
            outputs = self._relative_outputs(np.append(phases, others))
            if abs(np.append(weights, -theirs) @ outputs**2).max() < LOCATED:
                break
            count *= 2
        return count

    def changes(self, points: Floats, constants: Floats | None = None) -> Flags:
        """Whether each of the outputs changes with the phase, at any of the points."""
        field, code, phases = self.field, self.field.code, self._test_phases
        repeated = points.repeat(len(phases), 0)
        rows = field.at_phases(repeated, np.resize(phases, len(repeated)), constants)
        outputs = field.outputs(rows).reshape(len(points), len(phases), -1)
        low, high = outputs.min(axis=1), outputs.max(axis=1)
        sizes = np.maximum(high, -low)
        terms = sizes[:, field.size :] * field.scale(points)[:, code.columns]
        np.add.at(sizes.T, code.rows, terms.T)
        return np.asarray((high - low > NEWTON * sizes).any(axis=0))
