"""The times at which an orbit passes a corner of the equations, as of `abs`, `min` or `max`."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bifur.arrays import TINY, Floats, Indices
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.field import Field
from bifur.kernels.orbits.layout import END_VALUE, NODES
from bifur.model.switching import switching_functions
from bifur.tolerances import GOLDEN, LOCATED, NEWTON, SAME, SUM_ROUNDING

# A switching function is sampled at an interval's nodes and at its end, each from within.
_SAMPLES = np.append(NODES, 1.0)
_TO_SAMPLES = np.vstack([np.eye(len(NODES)), END_VALUE])
# From the samples to the quintic through them, by falling power; and to its Bernstein coefficients,
# which enclose its values.
_TO_POWERS = np.linalg.inv(np.vander(_SAMPLES))
_BERNSTEIN = np.vander(_SAMPLES, increasing=True) * np.vander(1 - _SAMPLES) * (1, 5, 10, 10, 5, 1)
_TO_BERNSTEIN = np.linalg.inv(_BERNSTEIN)
# A slope that keeps within this share of its mean lets so many steps reach rounding.
_NEARLY_STRAIGHT, _NEWTON_STEPS = 0.4, 4
# Halvings of a line across a switch, which leave a stretch of the length of rounding.
_HALVINGS = 45


def _value(coefficients: list[float], start: float, end: float, share: float) -> float:
    s, total = start + share * (end - start), 0.0
    for coefficient in coefficients:
        total = total * s + coefficient
    return total


def _zeros(coefficients: list[float]) -> Iterator[float]:
    """Where a polynomial changes its sign between 0 and 1: at most once between two extremes."""
    degree = len(coefficients) - 1
    slope = [c * (degree - k) for k, c in enumerate(coefficients[:-1])]
    extremes = () if degree == 1 else _zeros(slope)
    for start, end in itertools.pairwise([0.0, *extremes, 1.0]):
        function = partial(_value, coefficients, start, end)
        if (function(0.0) < 0) != (function(1.0) < 0):
            yield start + (end - start) * bracketed_root(function, NEWTON)


def _zeros_of_each(samples: Floats) -> tuple[Indices, Floats]:
    """The zeros of the quintics through these rows, and the row of each."""
    coefficients, rises = samples @ _TO_POWERS.T, np.diff(samples @ _TO_BERNSTEIN.T)
    first, last = samples[:, 0], samples[:, -1]
    # Most are so nearly straight that Newton's method is safe, and serves all at once.
    shares = rises * len(NODES) / (last - first + TINY)[:, None]
    is_plain = (abs(shares - 1) < _NEARLY_STRAIGHT).all(axis=1) & ((first < 0) != (last < 0))
    own, zeros = coefficients[is_plain], first[is_plain] / (first - last)[is_plain]
    slopes = own[:, :-1] * np.arange(len(NODES), 0, -1)
    for _ in range(_NEWTON_STEPS):
        powers = np.vander(zeros, len(_SAMPLES))
        zeros -= (own * powers).sum(axis=1) / (slopes * powers[:, 1:]).sum(axis=1)
    owners, found = np.flatnonzero(is_plain).tolist(), zeros.tolist()
    for row in np.flatnonzero(~is_plain).tolist():
        for zero in _zeros(coefficients[row].tolist()):
            owners.append(row)
            found.append(zero)
    return np.array(owners, dtype=np.int64), np.array(found)


class Corners:
    """The corners that the orbits of one face pass.

    At a corner the rates are continuous, and only their Jacobian jumps. Where they jump themselves,
    a mesh point would not be enough. Such a switch is left out, and sets `has_jumps`.

    `points` gives the model's points u for an orbit's coordinates, as `Discretisation.points` does.
    """

    def __init__(self, field: Field, points: Callable[[Floats, float], Floats]) -> None:
        self._field, self._points = field, points
        self._evaluate, self.has_jumps = switching_functions(field.code)
        self._is_jump: dict[int, bool] = {}

    def passed(
        self, widths: Floats, z: Floats, value: float, scale: Floats, turns: int | None
    ) -> Floats:
        """The times, in periods. `turns` are those of a forcing, if the orbit feels one."""
        if self._evaluate is None:
            return np.empty(0)
        count, starts = len(widths), widths.cumsum() - widths
        samples = _TO_SAMPLES @ z[:-1]
        # A function that is zero all along, as x - y is for twins in step, has only rounding to
        # change its sign. It is told by how much a nudge to the orbit changes it.
        nudge = LOCATED * scale[:-1] * (1 + GOLDEN * np.arange(len(samples)))
        samples = np.concatenate([samples, samples[:, :1] + nudge[:, None, None]], axis=1)
        points = self._points(samples, value).reshape(-1, self._field.size + 1)
        rows = self._field.with_constants(points)
        if turns:
            inside = np.append(np.clip(_SAMPLES, LOCATED, 1 - LOCATED), LOCATED)[:, None]
            rows[:, -1] = (turns * (starts + inside * widths) % 1).ravel()
        values = self._evaluate(rows).T.reshape(-1, len(_SAMPLES) + 1, count)
        values, noise = values[:, :-1], abs(values[:, -1] - values[:, 0])
        is_felt = (abs(values[:, 0]) > noise).any(axis=1)
        hulls = _TO_BERNSTEIN @ values
        may_cross = (hulls.min(axis=1) < 0) & (hulls.max(axis=1) >= 0)
        is_between = (values[:, -1] < 0) != np.roll(values[:, 0] < 0, -1, axis=1)
        is_kept = is_felt & (may_cross | is_between).any(axis=1)
        for k in np.flatnonzero(is_kept).tolist():
            is_kept[k] = not self._jumps(k, rows, values[k].ravel())
        tests, intervals = np.nonzero(may_cross & is_kept[:, None])
        owners, shares = _zeros_of_each(values[tests, :, intervals])
        inner = starts[intervals[owners]] + shares * widths[intervals[owners]]
        return np.sort(np.append(inner, (starts + widths)[is_between[is_kept].any(axis=0)]))

    def _jumps(self, k: int, rows: Floats, values: Floats) -> bool:
        """Whether the rates or the function itself jump, on a line between its two sides."""
        if k not in self._is_jump:
            assert self._evaluate
            is_finite = np.isfinite(values)
            below, above = (np.flatnonzero(is_finite & side) for side in (values < 0, values >= 0))
            if not (len(below) and len(above)):
                return False
            ends = rows[[below[values[below].argmin()], above[values[above].argmax()]]]
            near = ends.copy()
            for _ in range(_HALVINGS):
                middle = near.mean(axis=0)
                near[int(self._evaluate(middle[None])[0, k] >= 0)] = middle
            rates = self._field.outputs(np.vstack([near, rows]))[:, : self._field.size]
            allowed = SAME * np.ptp(rates[2:], axis=0) + SUM_ROUNDING * abs(rates[0])
            gap, whole = (np.ptp(self._evaluate(pair)[:, k]) for pair in (near, ends))
            self._is_jump[k] = bool(
                (abs(rates[1] - rates[0]) > allowed).any() or gap > SAME * whole
            )
            self.has_jumps |= self._is_jump[k]
        return self._is_jump[k]
