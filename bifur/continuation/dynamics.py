"""The kind of dynamics: what a steady state's spectrum is, and where stability ends.

Kernels and problems see only a growth, which is negative where a disturbance dies out.
"""

import math

import numpy as np

from bifur.arrays import TINY, Complexes, Floats
from bifur.kernels.samples import FREQUENCY, GROWTH, in_slots
from bifur.results.kinds import DynamicsKind, PointKind


class ContinuousTime:
    """Differential equations in which time does not appear."""

    kind: DynamicsKind = "flow"
    # Whether a cycle's period is a multiple of one that the model sets.
    is_driven = False
    is_discrete = False
    # Whether the variables alone set the way ahead, as connections and phase planes need.
    is_ordinary = True
    # Where a complex pair crosses: of an equilibrium, and of a cycle.
    pair_kind: PointKind = "hopf"
    cycle_pair_kind: PointKind = "torus"

    @property
    def least_for_cycles(self) -> int:
        """The fewest variables that can cycle."""
        return 2 if self.is_ordinary else 1

    def eigenvalues(self, samples: Floats) -> Complexes:
        """As users get them, for one sample or many: the least stable first."""
        values = in_slots(samples, GROWTH).astype(complex)
        values.imag = in_slots(samples, FREQUENCY)
        values[..., ::-1].sort()
        return values

    def growth(self, eigenvalues: Complexes) -> Floats:
        return np.real(eigenvalues)

    def rates(self, growths: Floats | float) -> Floats:
        """In e-folds for each unit of time."""
        return np.asarray(growths)

    def eigenvalue_of_change(self, growth: Floats | float, frequency: Floats | float) -> Complexes:
        """Of the compiled equations' Jacobian."""
        return np.asarray(growth + 1j * frequency)


class ForcedTime(ContinuousTime):
    """A steady state's eigenvalues are its Floquet exponents: see `forced_spectrum.py`."""

    kind = "forced"
    is_driven, is_ordinary = True, False
    pair_kind = "torus"


class DelayedTime(ContinuousTime):
    """A steady state's eigenvalues are characteristic roots: see `delayed_spectrum.py`."""

    kind = "delay"
    is_ordinary = False


class DiscreteTime(ContinuousTime):
    """For a multiplier μ, the growth is |μ| - 1, and the frequency is its angle."""

    kind = "map"
    is_driven = is_discrete = True
    is_ordinary = False
    pair_kind = cycle_pair_kind = "neimark-sacker"

    def eigenvalues(self, samples: Floats) -> Complexes:
        values = super().eigenvalues(samples)
        turns = np.where(abs(values.imag) == math.pi, -1.0, np.exp(1j * values.imag))
        return np.asarray((1 + values.real) * turns)

    def growth(self, eigenvalues: Complexes) -> Floats:
        return np.abs(eigenvalues) - 1

    def rates(self, growths: Floats | float) -> Floats:
        return np.asarray(np.where(growths > np.float64(-1), np.log1p(growths), math.log(TINY)))

    def eigenvalue_of_change(self, growth: Floats | float, frequency: Floats | float) -> Complexes:
        return np.asarray((1 + growth) * np.exp(1j * frequency) - 1)


DYNAMICS = {
    each.kind: each for each in (ContinuousTime(), ForcedTime(), DiscreteTime(), DelayedTime())
}
