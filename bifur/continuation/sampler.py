"""Solving for the points of one curve, and interpolating between them."""

import math

import numpy as np

from bifur.arrays import Floats
from bifur.kernels import newton, segments
from bifur.kernels.equations import NORMAL, Equations
from bifur.kernels.samples import GROWTH, LAYER, POINT, TANGENT


class Sampler:
    """The operations on the samples of one set of equations."""

    equations: Equations
    layers = 1

    def new_sample(self, u: Floats | None = None) -> Floats:
        sample = np.zeros((GROWTH + LAYER * self.layers, len(self.equations.places)))
        if u is not None:
            sample[POINT] = u
        return sample

    def correct(self, sample: Floats, normal: Floats | None = None, reach: float = 1.0) -> float:
        """Move onto the curve, holding normal @ u; by default the normal of `interpolate`.

        Returns the curve's orientation there, or 0 on failure.
        """
        if normal is not None:
            self.equations.vectors[NORMAL] = normal
        outcome, pivot = newton.correct(self.equations, sample[POINT], sample[TANGENT], reach)
        return math.copysign(1.0, pivot) if outcome == newton.SOLVED else 0.0

    def correct_at_value(self, sample: Floats) -> float:
        """The same, holding the parameter."""
        normal = np.zeros(sample.shape[1])
        normal[-1] = 1.0
        return self.correct(sample, normal)

    def interpolate(self, a: Floats, b: Floats, s: float) -> Floats:
        sample = self.new_sample()
        segments.interpolate(self.equations, a, b, float(s), sample)
        return sample

    def between(self, a: Floats, b: Floats, s: float) -> Floats:
        """The point of the curve at s. Where Newton's method fails, the cubic stands in."""
        sample = self.interpolate(a, b, s)
        return sample if self.correct(sample) else self.interpolate(a, b, s)
