"""How a run grows that has passed its ceiling: exponentially, or to infinity in a finite time."""

import math

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.kernels.integrator.layout import Run
from bifur.kernels.integrator.methods import linearise

# The relative rate of growth goes like size^power. That is measured over this factor of the size.
_SMALLER = 1e3
# A power below the first is none. Up to the second it may be a logarithm's, which is no blow-up.
_NO_POWER, _CLEAR_POWER = 0.01, 0.05
# The rate times the time. Up to the ceiling, that is 35 for an exponential, a few for a
# polynomial, and ever more towards a blow-up.
_ABOVE_POLYNOMIAL, _ABOVE_EXPONENTIAL = 10, 100


def _relative_rate(run: Run, z: Floats, is_log: Flags, is_large: Flags) -> float:
    linearise(run, z)
    slopes, is_plain = np.abs(run.slopes[0]), is_large & ~is_log
    plain = slopes[is_plain].max() / np.abs(z[is_plain]).max() if is_plain.any() else 0.0
    return float(max(plain, slopes[is_large & is_log].max(initial=0.0)))


def manner_of_growth(run: Run, is_log: Flags, is_large: Flags, time: float) -> str | None:
    """Words that follow the variable's name; None if it is neither kind."""
    z = run.states[0]
    smaller = np.where(is_large, np.where(is_log, z - math.log(_SMALLER), z / _SMALLER), z)
    earlier, rate = (_relative_rate(run, state, is_log, is_large) for state in (smaller, z))
    if not (0 < earlier < math.inf and 0 < rate < math.inf):
        return None
    power = math.log(rate / earlier) / math.log(_SMALLER)
    if power > _CLEAR_POWER and rate * time > _ABOVE_EXPONENTIAL:
        return f"blows up near t = {time + 1 / (power * rate):.6g}"
    if abs(power) < _NO_POWER and rate * time > _ABOVE_POLYNOMIAL:
        return f"grows exponentially, and is not followed beyond t = {time:.6g}"
    return None
