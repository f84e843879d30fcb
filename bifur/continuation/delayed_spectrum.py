"""The spectrum of an equilibrium with delays: the roots of each block's characteristic equation."""

import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.characteristic import Characteristic
from bifur.continuation.lags import Lags
from bifur.kernels.jacobian_spectrum import RELATIVE_NOISE
from bifur.kernels.samples import FIELDS, FREQUENCY, GROWTH, LAYER, NOISE, POINT
from bifur.tolerances import ROUNDING

# Over the longest delay. A delayed variable has a pair of roots in about each turn.
_RADIANS_IF_THOROUGH = 40.0


class Linearised:
    """The linear equations of some variables, around states at rest."""

    def __init__(self, lags: Lags, variables: Sequence[int]) -> None:
        self._lags, self._rows, self._own = lags, np.array(variables), lags.of(variables)
        self._columns = lags.columns_of(variables)[:-1]
        self._sources = np.array([variables.index(i) for i in lags.sources[self._own]], np.int64)

    def at(self, u: Floats, scale: Floats | None = None) -> Characteristic:
        """Their characteristic equation, with the variables in units of `scale` if given."""
        lags, m = self._lags, len(self._rows)
        rates, jacobians = lags.field.rates(lags.at_rest(u)[None])
        matrix = jacobians[0].take(self._rows, 0).take(self._columns, 1)
        if scale is not None:
            matrix *= np.append(scale, scale[self._sources]) / scale[:, None]
        lengths = np.maximum(rates[0, lags.size + self._own], 0.0)
        return Characteristic(matrix[:, :m], matrix[:, m:], self._sources, lengths)


def acting(equation: Characteristic) -> Characteristic | None:
    """The equation without the past values that change nothing. None if no delay is left."""
    sizes = abs(equation.past).max(axis=0, initial=0.0)
    if not (is_kept := sizes > 0).all():
        equation = Characteristic(
            equation.now, equation.past[:, is_kept], equation.sources[is_kept],
            equation.lengths[is_kept],
        )  # fmt: skip
    return equation if (equation.lengths * sizes[is_kept] > ROUNDING).any() else None


class DelayedBlock:
    """A diagonal block with delays. Its roots fill its `slots` of a sample, layer by layer.

    Populations that `invade` cannot swing about zero. If they only feed each other, their real
    rightmost root alone can mean a bifurcation, and a branch keeps just that.
    """

    def __init__(self, lags: Lags, variables: Sequence[int], slots: slice, invade: bool) -> None:
        self._invade = invade
        self._lags, self._slots, self._linearised = lags, slots, Linearised(lags, variables)

    def fill(self, sample: Floats) -> bool:
        """Replace the eigenvalues with no delay by the roots. False where they are undefined."""
        layers, equation = sample[GROWTH:, self._slots], self._linearised.at(sample[POINT])
        layers[FIELDS - GROWTH :] = 0.0
        sample[GROWTH + LAYER :: LAYER, self._slots] = -math.inf
        if not math.isfinite(equation.now.sum() + equation.past.sum() + equation.lengths.sum()):
            return False
        is_thorough = self._lags.is_thorough
        keeps_one = self._invade and not is_thorough and equation.keeps_positive
        if (delayed := acting(equation)) is None:
            if keeps_one:
                layers[0, 1:] = -math.inf
            return True
        least = _RADIANS_IF_THOROUGH if is_thorough else 0.0
        most = 0.0 if keeps_one else math.inf
        values, rate, is_resolved = delayed.roots(least, most)
        if keeps_one and (is_real := values.imag == 0).any():
            values = values[is_real][:1]
        slots = np.full(self._lags.layers * layers.shape[1], -math.inf, dtype=complex)
        slots[: len(values)] = values[: len(slots)]
        if not is_resolved or slots[-1].real > 0:
            self._lags.unresolved.append(sample.item(POINT, -1))
        slots = slots.reshape(self._lags.layers, -1)
        sample[GROWTH::LAYER, self._slots] = slots.real
        sample[FREQUENCY::LAYER, self._slots] = slots.imag
        noise = max(sample[NOISE, self._slots].max(), RELATIVE_NOISE * rate)
        sample[NOISE::LAYER, self._slots] = noise
        return True
