"""The characteristic equation of linear delay equations, and its rightmost roots.

    x'(t) = A x(t) + Σ b_j x_{s_j}(t - τ_j)      Δ(λ) = λ I - A - Σ b_j exp(-λ τ_j) e_{s_j}ᵀ

The past of each delayed variable is held at Chebyshev points, which makes this a matrix (Breda,
Maset and Vermiglio, 2005). Its eigenvalues are then polished on det Δ = 0 by Newton's method.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeev

from bifur.arrays import EPSILON, Complexes, Floats, Indices
from bifur.tolerances import LOCATED, SAME

# Over the longest delay: every root whose real part is above minus this is sure to be found.
_MARGIN = 0.3
# With so many points for each radian of a root over the delay, and so many more, its error is
# below 1e-9 before it is polished.
_POINTS_PER_RADIAN, _FEWEST_POINTS = 0.75, 10
# Eigenvalues of a larger matrix take over a tenth of a second.
_LARGEST_MATRIX = 500
# Of Newton's method on a root. A few more than a simple one needs.
_MOST_STEPS = 5
# Of the way to the next eigenvalue. Beside a double root, Newton's method may leap further.
_OWN_SHARE = 0.3
# Of the fastest rate: roots further left are left out. As a delay vanishes, they go to infinity.
_FAR_LEFT = 12


class Roots(NamedTuple):
    """Roots by falling real part. `rate` is the size of the terms that add up to one."""

    values: Complexes
    rate: float
    is_resolved: bool


@functools.lru_cache(maxsize=64)
def _chebyshev(count: int) -> tuple[Floats, Floats, Floats]:
    """Chebyshev points from 0 back to -1, their barycentric weights, and their matrix of slopes.

    `count` is the number of points after the first.
    """
    points = 0.5 * (np.cos(np.pi * np.arange(count + 1) / count) - 1)
    weights = np.where(np.arange(count + 1) % 2, -1.0, 1.0)
    weights[[0, -1]] *= 0.5
    slopes = weights / weights[:, None] / (points[:, None] - points + np.eye(count + 1))
    return points, weights, (slopes - np.diag(slopes.sum(axis=1)))[1:]


def _spectral_radius(matrix: Floats) -> float:
    """The greatest eigenvalue of a matrix with no negative entry."""
    if len(matrix) == 1:
        return matrix.item()
    return float(dgeev(matrix, compute_vl=0, compute_vr=0)[0].max())


class Characteristic:
    """The matrix Δ(λ).

    `past` has a column b_j for each past value, `sources` its variable, `lengths` its delay.
    """

    def __init__(self, now: Floats, past: Floats, sources: Indices, lengths: Floats) -> None:
        self.now, self.past, self.sources, self.lengths = now, past, sources, lengths
        self._unit = np.eye(len(now))
        self._picks = self._unit[sources]

    def matrix(self, value: complex | Complexes) -> Complexes:
        """Δ, for one λ or for many."""
        value = np.asarray(value)[..., None, None]
        delayed = (self.past * np.exp(-value * self.lengths)) @ self._picks
        return np.asarray(value * self._unit - self.now - delayed)

    def slope(self, value: complex | Complexes) -> Complexes:
        factors = self.lengths * np.exp(-np.asarray(value)[..., None, None] * self.lengths)
        return np.asarray(self._unit + (self.past * factors) @ self._picks)

    def frequency_bound(self, longest: float) -> float:
        """A bound on the frequencies right of the margin, whatever the variables' units.

        There |λ - a_ii| |v_i| ≤ (M |v|)_i for the eigenvector v, where M has all other terms.
        """
        diagonal = self.now.diagonal()
        others = abs(self.now - np.diag(diagonal))
        others += (abs(self.past) * np.exp(_MARGIN / longest * self.lengths)) @ self._picks
        bound, decays = _spectral_radius(others), np.maximum(-diagonal - _MARGIN / longest, 0.0)
        # It is worth sharpening while it would more than double the points.
        while _POINTS_PER_RADIAN * bound * longest > _FEWEST_POINTS and (
            _spectral_radius(others / np.hypot(0.75 * bound, decays)[:, None]) < 1
        ):
            bound *= 0.75
        return bound

    def _discretised(self, delayed: list[int], count: int, longest: float) -> Floats:
        (points, weights, slopes), m = _chebyshev(count), len(self.now)
        matrix = np.zeros((m + len(delayed) * count,) * 2, order="F")
        matrix[:m, :m] = self.now
        gaps = -self.lengths[:, None] / longest - points
        shares = weights / np.where(gaps == 0, EPSILON**2, gaps)
        shares /= shares.sum(axis=1, keepdims=True)
        for k, i in enumerate(delayed):
            own = slice(m + k * count, m + (k + 1) * count)
            terms = self.past * self._picks[:, i] @ shares
            matrix[:m, i] += terms[:, 0]
            matrix[:m, own] = terms[:, 1:]
            matrix[own, i], matrix[own, own] = slopes[:, 0] / longest, slopes[:, 1:] / longest
        return matrix

    def _newton_steps(self, values: Complexes) -> Complexes:
        matrices, slopes = self.matrix(values), self.slope(values)
        if len(self.now) == 1:
            return (matrices / slopes).ravel()
        steps, is_off = np.zeros_like(values), np.linalg.slogdet(matrices)[0] != 0
        quotients = np.linalg.solve(matrices[is_off], slopes[is_off])
        steps[is_off] = 1 / quotients.trace(axis1=1, axis2=2)
        return steps

    def _polished(self, guesses: Complexes, rate: float) -> tuple[Complexes, Floats]:
        """The roots after Newton's method, and the relative size of each one's last step."""
        values, sizes = guesses, abs(guesses) + rate
        for _ in range(_MOST_STEPS):
            steps = self._newton_steps(values)
            values, errors = values - steps, abs(steps) / sizes
            if not (errors > LOCATED).any():
                break
        return values, errors

    @property
    def keeps_positive(self) -> bool:
        """Whether a positive disturbance stays so. Then the rightmost root is real."""
        return bool((self.past >= 0).all() and (self.now * (1 - self._unit) >= 0).all())

    def roots(self, least_radians: float = 0.0, most_radians: float = math.inf) -> Roots:
        """All roots right of the margin, and such others as the same points resolve."""
        longest, delayed = self.lengths.max(), sorted(set(self.sources.tolist()))
        bound = self.frequency_bound(longest)
        radians = min(max(bound * longest, least_radians), most_radians)
        wanted = _FEWEST_POINTS + math.ceil(_POINTS_PER_RADIAN * radians)
        count = min(wanted, max(_LARGEST_MATRIX // len(delayed), _FEWEST_POINTS))
        matrix = self._discretised(delayed, count, longest)
        real, imaginary = dgeev(matrix, compute_vl=0, compute_vr=0, overwrite_a=1)[:2]
        every, rate = real + 1j * imaginary, bound + abs(self.now.diagonal()).max()
        leftmost = -math.inf if least_radians else -_FAR_LEFT * rate
        is_near = (real > leftmost) & (real * longest > -count) & (abs(imaginary) * longest < count)
        is_sure = (real * longest > -_MARGIN) | (real == real.max())
        chosen = np.flatnonzero((is_near | is_sure) & (imaginary >= 0))
        values, errors = self._polished(guesses := every[chosen], rate)
        spacing = np.partition(abs(guesses[:, None] - every), 1, axis=1)[:, 1]
        is_own = abs(values - guesses) <= _OWN_SHARE * spacing
        is_double = spacing < SAME**0.5 * abs(guesses)
        values = np.where(is_own, values, guesses)
        values = values[(is_own & (errors < SAME)) | is_double | is_sure[chosen]]
        values = np.append(values, values[values.imag > 0].conj())
        return Roots(np.sort(values)[::-1], float(rate), count == wanted)
