"""Disturbances that change too fast for a mesh that suits the orbit itself.

Over one interval, collocation multiplies a mode of exponent z by a Padé fraction, in place of
exp(z). So a fast growth or decay comes out too weak. The eigenvalues of each interval's mean
Jacobian say by how much, and how many intervals would do.
"""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Flags, Floats
from bifur.kernels.orbits.layout import ROUGH_EXPONENT, WEIGHTS, Work
from bifur.kernels.small_eigenvalues import eigenvalues_of_each

# The error in one interval's logarithm is 4e-8 |z|⁹: 8e-4 at the first, and 2e-5 at the second.
RESOLVED, AIMED_EXPONENT = 3.0, 2.0
# In the logarithm: a multiplier this small cannot be mistaken for a critical one.
_FAR_INSIDE = 14.0
# A multiplier with this share of a mode's decay is that mode's.
_MOST_OF_IT = 0.9
# Orbits whose durations and traces agree so well, in relative terms, share their fast modes.
_SAME_MODES = 1e-3


def _pade(degree: int, other: int) -> list[float]:
    """The numerator of exp's fraction with these degrees, from the highest power."""
    return [math.comb(degree, k) / math.perm(degree + other, k) for k in range(degree, -1, -1)]


class FastModes(NamedTuple):
    """What collocation misses of the fast modes of one orbit.

    missed    as the multipliers go: what each mode's logarithm lacks over the whole orbit
    flipped   and whether its sign is wrong
    growth    all the growth that is missed
    decay     the decay that is missed, of modes that are slow enough for a growth to offset it
    shares    the intervals that each needs, to miss neither
    rises     the greatest growth within each interval
    """

    missed: Floats
    flipped: Flags
    growth: float
    decay: float
    shares: Floats
    rises: Floats
    work: Work
    durations: Floats
    traces: Floats

    def holds_for(self, work: Work) -> bool:
        """Whether they serve for this orbit too, as around a special point. They are dear."""
        if work is not self.work:
            return False
        is_as_long = (abs(work.durations - self.durations) <= _SAME_MODES * self.durations).all()
        # Under a forcing, the durations stay the same all along a branch.
        return bool(
            is_as_long
            and abs(_traces(work) - self.traces).max() <= _SAME_MODES * abs(self.traces).max()
        )


def _traces(work: Work) -> Floats:
    return np.asarray(work.rates[:, : len(work.signs), 1, : len(work.widths)].trace())


def fast_modes(work: Work, logs: list[float]) -> FastModes:
    """Find them. `logs` are those of the multipliers as they came out, by falling modulus."""
    m, count = len(work.signs), len(work.widths)
    is_damped = work.rules[:count, None] > 0
    weights = WEIGHTS[is_damped[:, 0].astype(int)] * work.durations[:count, None]
    means = np.einsum("rckj,jk->jrc", work.rates[:, :m, 1:, :count], weights)
    z = np.sort(eigenvalues_of_each(means, ROUGH_EXPONENT))[:, ::-1]
    factors = np.polyval(_pade(4, 4), z) / np.polyval(_pade(4, 4), -z)
    if is_damped.any():
        damped = np.polyval(_pade(3, 4), z) / np.polyval(_pade(4, 3), -z)
        factors = np.where(is_damped, damped, factors)
    found = np.log(abs(factors) + TINY)
    rises, order = np.maximum(z.real[:, 0], 0.0), np.argsort(-found.sum(axis=0), kind="stable")
    z, factors, found = z[:, order], factors[:, order], found[:, order]
    missed, growth = z.real - found, rises.sum()
    # A decay may be followed roughly if no growth could offset it, or if it plainly belongs to a
    # multiplier that is far inside.
    is_lost = np.minimum(z.real, 0.0).sum(axis=0) < -2 * growth - _FAR_INSIDE
    ranked = np.array([0.0] * (m - len(logs)) + logs)
    is_lost |= ranked < np.minimum(_MOST_OF_IT * found.sum(axis=0), -_FAR_INSIDE)
    matters = ~is_lost | (z.real > 0)
    counted = missed * matters
    return FastModes(
        missed.sum(axis=0),
        ((factors.real < 0) & (z.imag == 0)).sum(axis=0) % 2 == 1,
        float(np.maximum(counted, 0.0).max(axis=1).sum()),
        float(-np.minimum(counted, 0.0).min(axis=1).sum()),
        (abs(z) * matters).max(axis=1) / AIMED_EXPONENT,
        rises,
        work,
        work.durations.copy(),
        _traces(work),
    )
