"""The Floquet exponents of a state that stays constant under a forcing.

Its Jacobian is periodic. The orbits' kernels give the multipliers of each block that changes, and
the stepping kernel calls back here for them.
"""

import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.field import coordinates_of
from bifur.continuation.forcing import Forcing
from bifur.kernels.orbits import floquet, intervals, layout
from bifur.kernels.orbits.layout import Work, new_work
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, POINT
from bifur.tolerances import ABOVE_ROUNDING

# E-folds or radians in one interval. The error of its logarithm is 4e-8 times the ninth power.
_CHANGE_PER_INTERVAL, _MOST_INTERVALS = 0.7, 1024


class ForcedBlock:
    """A diagonal block that the forcing changes. `slots` are its columns in a sample."""

    def __init__(self, forcing: Forcing, variables: Sequence[int], slots: slice) -> None:
        self._forcing, self._field, self._slots = forcing, forcing.field, slots
        unknowns, self._size = np.array([*variables, self._field.size]), len(variables)
        self._coordinates = coordinates_of(self._field.code, unknowns, np.zeros(self._size))
        self._meshes: dict[int, tuple[Floats, Floats, Work]] = {}
        self._report = np.zeros((layout.REPORT_ROWS, self._size + layout.SUMMARY_SIZE))

    def _mesh(self, count: int) -> tuple[Floats, Floats, Work]:
        if count not in self._meshes:
            phases, weights = self._forcing.quadrature(count)
            room, none = np.empty((5, phases.shape[1], 0)), np.empty(0, np.int64)
            work = new_work(0, 0, self._coordinates, none, self._field.floor, room, room)
            self._meshes[count] = phases.ravel(), weights, work
        return self._meshes[count]

    def _jacobians(self, u: Floats, count: int) -> Floats:
        rows = self._field.at_phases(u, self._mesh(count)[0])
        return self._field.rates(rows, self._coordinates)[1][:, :, :-1]

    def fill(self, sample: Floats) -> bool:
        """Fill in its Floquet exponents. False where they are undefined."""
        u, count, m = sample[POINT], self._forcing.intervals, self._size
        self._coordinates.scale[:-1] = self._field.floor[self._coordinates.unknowns[:-1]]
        jacobians = self._jacobians(u, count)
        rate = math.sqrt(abs(jacobians * jacobians.transpose(0, 2, 1)).max())
        if not math.isfinite(rate + jacobians.sum()):
            return False
        if m == 1:
            slot, weights = self._slots.start, self._mesh(count)[1].ravel()
            sample[GROWTH, slot], sample[FREQUENCY, slot] = weights @ jacobians.ravel(), 0.0
            sample[NOISE, slot] = max(sample[NOISE, slot], ABOVE_ROUNDING * rate)
            return True
        period = self._forcing.period(u.item(-1))
        wanted = min(rate * period / _CHANGE_PER_INTERVAL + TINY, _MOST_INTERVALS)
        if (factor := 2 ** math.ceil(math.log2(wanted / count))) > 1:
            jacobians = self._jacobians(u, count := count * factor)
        growths, frequencies = self._logarithms(jacobians, count, period) / period
        sample[GROWTH, self._slots], sample[FREQUENCY, self._slots] = growths, frequencies
        sample[NOISE, self._slots] = np.maximum(sample[NOISE, self._slots], ABOVE_ROUNDING * rate)
        return bool(np.isfinite(growths).all())

    def _logarithms(self, jacobians: Floats, count: int, period: float) -> Floats:
        (_, weights, work), m = self._mesh(count), self._size
        count = weights.shape[1]
        work.rates[:, :m, 1:, :count] = jacobians.reshape(4, count, m, m).transpose(2, 3, 0, 1)
        work.durations[:count] = period * weights.sum(axis=0)
        intervals.condense(work)
        floquet.multipliers(work, work.maps, m, self._report)
        return self._report[layout.LOG : layout.ANGLE + 1, :m]
