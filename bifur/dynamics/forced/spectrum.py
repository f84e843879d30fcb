"""The Floquet exponents of a state that stays constant under a forcing.

Its Jacobian is periodic. The orbits' kernels give the multipliers of each block that changes, and
the stepping kernel calls back here for them.
"""

import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import TINY, Floats, Indices
from bifur.continuation.field import coordinates_of
from bifur.continuation.forcing import Forcing, gauss_points
from bifur.kernels.orbits import floquet, intervals, layout
from bifur.kernels.orbits.layout import Work, new_work
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, POINT
from bifur.tolerances import ABOVE_ROUNDING

# E-folds or radians in one interval. The error of its logarithm is 4e-8 times the ninth power.
_CHANGE_PER_INTERVAL, _MOST_INTERVALS = 0.7, 1024
_KEPT_WORKS = 16


class ForcedBlock:
    """A diagonal block that the forcing changes. `slots` are its columns in a sample."""

    def __init__(self, forcing: Forcing, variables: Sequence[int], slots: slice) -> None:
        self._forcing, self._field, self._slots = forcing, forcing.field, slots
        unknowns, self._size = np.array([*variables, self._field.size]), len(variables)
        self._coordinates = coordinates_of(self._field.code, unknowns, np.zeros(self._size))
        self._works: dict[int, Work] = {}
        self._ends: Floats | None = None  # of the intervals that the quadrature is for
        self._last_cut = b"", b""
        self._report = np.zeros((layout.REPORT_ROWS, self._size + layout.SUMMARY_SIZE))

    def _mesh(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """The Gauss points and their weights, and the intervals' widths."""
        if (ends := self._forcing.ends(u.item(-1))) is not self._ends:
            self._ends, self._quadrature = ends, (*gauss_points(np.diff(ends)), np.diff(ends))
        return self._quadrature

    def _finer(self, widths: Floats, parts: Indices) -> tuple[Floats, Floats]:
        """The widths and Gauss points of the intervals, each cut into so many parts."""
        if (key := (widths.tobytes(), parts.tobytes())) != self._last_cut:
            finer = np.repeat(widths / parts, parts)
            self._last_cut, self._cut = key, (finer, gauss_points(finer)[0])
        return self._cut

    def _work(self, count: int) -> Work:
        if count not in self._works:
            room, none = np.empty((5, count, 0)), np.empty(0, np.int64)
            if len(self._works) > _KEPT_WORKS:
                self._works.clear()
            self._works[count] = new_work(
                0, 0, self._coordinates, none, self._field.floor, room, room
            )
        return self._works[count]

    def _jacobians(self, u: Floats, phases: Floats) -> Floats:
        rows = self._field.at_phases(u, phases.ravel())
        return self._field.rates(rows, self._coordinates)[1][:, :, :-1]

    def fill(self, sample: Floats) -> bool:
        """Fill in its Floquet exponents. False where they are undefined."""
        u, count, m = sample[POINT], self._forcing.intervals, self._size
        self._coordinates.scale[:-1] = self._field.floor[self._coordinates.unknowns[:-1]]
        phases, weights, widths = self._mesh(u)
        jacobians = self._jacobians(u, phases)
        # The fastest rate in each interval, times its width. A pulse's rate is high, but brief.
        products = abs(jacobians * jacobians.transpose(0, 2, 1)).reshape(*phases.shape, -1)
        changes = np.sqrt(products.max(axis=(0, 2))) * widths
        if not math.isfinite((most := changes.max()) + jacobians.sum()):
            return False
        noise, slot = ABOVE_ROUNDING * count * most, self._slots.start
        if m == 1:
            sample[GROWTH, slot], sample[FREQUENCY, slot] = weights.ravel() @ jacobians.ravel(), 0.0
            sample[NOISE, slot] = max(sample[NOISE, slot], noise)
            return True
        sample[NOISE, self._slots] = np.maximum(sample[NOISE, self._slots], noise)
        period = self._forcing.period(u.item(-1))
        per_change = min(period / _CHANGE_PER_INTERVAL, _MOST_INTERVALS / (changes.sum() + TINY))
        if most * per_change > 1:
            parts = 2 ** np.ceil(np.log2(np.maximum(changes * per_change, 1))).astype(int)
            widths, phases = self._finer(widths, parts)
            jacobians = self._jacobians(u, phases)
        growths, frequencies = self._logarithms(jacobians, period * widths) / period
        sample[GROWTH, self._slots], sample[FREQUENCY, self._slots] = growths, frequencies
        return bool(np.isfinite(growths).all())

    def _logarithms(self, jacobians: Floats, durations: Floats) -> Floats:
        count, m = len(durations), self._size
        work = self._work(count)
        work.rates[:, :m, 1:, :count] = jacobians.reshape(4, count, m, m).transpose(2, 3, 0, 1)
        work.durations[:count] = durations
        intervals.condense(work)
        floquet.multipliers(work, work.maps, m, self._report)
        return self._report[layout.LOG : layout.ANGLE + 1, :m]
