"""The equations of a curve of special points whose multipliers come from a forcing.

No formula gives those, so the stepping kernel calls back here, where it would call machine code.
The unknowns are x, p and q. The last equation is zero where a multiplier is critical.
"""

import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.callbacks import Callback, floats_at
from bifur.continuation.curves.conditions import Condition
from bifur.continuation.faces import Face
from bifur.continuation.orbits.cycle import level_of, multipliers_from
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT
from bifur.tolerances import HALF_THE_DIGITS


class LevelCode:
    """A stand-in for a `MachineCode`. `scale` gives the metric at (x, p, q)."""

    def __init__(self, face: Face, condition: Condition, scale: Callable[[Floats], Floats]) -> None:
        self._face, self._sort, self._scale, n = face, condition.sort, scale, face.field.size
        self._slots = [k for k, block in enumerate(face.block_of) if block[0] in condition.block]
        self._own, self.size, self.context = [*face.present, n], n + 1, 0
        self.entries = {(i, j): None for i in self._own for j in (*self._own, n + 1)}
        self.rows, self.columns = np.array([*self.entries]).T.copy()
        self.powers = np.zeros(self.size, dtype=np.int64)
        self.callback = Callback(self._fill, lambda outputs, *_: self._at(outputs).fill(math.nan))
        self.address = self.callback.address

    def _at(self, address: int) -> Floats:
        return floats_at(address, self.size + len(self.rows))

    def _level(self, sample: Floats) -> float:
        """The test function. For a real multiplier a product, which is smooth where two meet."""
        period = self._face.system.base_period(sample.item(POINT, -1))
        logs, angles = period * sample[GROWTH : FREQUENCY + 1, self._slots]
        if self._sort == "forced pair":
            is_real = abs(np.sin(angles)) < HALF_THE_DIGITS
            return float(logs[np.argmin(np.where(is_real, abs(logs) + 1, abs(logs)))])
        return level_of(multipliers_from(logs, angles), -1 if self._sort == "forced flip" else 1)

    def _equations(self, xpq: Floats) -> Floats:
        face, sample = self._face, self._face.new_sample(xpq[:-1])
        face.system.set_second(xpq.item(-1))
        g = face.field.outputs(sample[POINT][None])[0, [*face.present]]
        return np.append(g, self._level(sample) if face.fill_spectrum(sample) else math.nan)

    def _fill(self, outputs: int, inputs: int, _: int) -> None:
        xpq, result = floats_at(inputs, self.size + 1).copy(), self._at(outputs)
        # A forward difference is best at the root of a multiplier's rounding error.
        steps = np.diag(HALF_THE_DIGITS * self._scale(xpq))[[*self._own, self.size]]
        values = self._equations(xpq)
        slopes = [(self._equations(xpq + step) - values) / step.sum() for step in steps]
        result[: self.size], result[self.size :] = 0.0, np.transpose(slopes).ravel()
        result[self._own] = values
