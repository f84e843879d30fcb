"""The kind of dynamics: what a steady state's spectrum is, and what closes an orbit.

Kernels and problems see only growth rates, which are negative where a disturbance dies out.
"""

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.kernels import flow_spectrum
from bifur.kernels.orbits import floquet, periodic
from bifur.kernels.samples import FREQUENCY, GROWTH
from bifur.model.model import Model


class ContinuousTime:
    """Ordinary differential equations in which time does not appear."""

    # For `Blocks.routine`.
    spectrum_routine = staticmethod(flow_spectrum.routine_address)
    # A cycle can start at any point of its orbit. So its phase must be pinned, and it has a
    # multiplier 1 that says nothing of its stability.
    close_orbit = staticmethod(periodic.solve)
    split_off_neutral = staticmethod(floquet.split_off_flow)

    def eigenvalues(self, samples: Floats) -> Complexes:
        """As users get them, for one sample or many: the least stable first."""
        values = samples[..., GROWTH, :-1].astype(complex)
        values.imag = samples[..., FREQUENCY, :-1]
        values[..., ::-1].sort()
        return values

    def growth(self, eigenvalues: Complexes) -> Floats:
        return np.real(eigenvalues)


def dynamics_of(model: Model) -> ContinuousTime:
    """`model/autonomy.py` admits no other kind."""
    return ContinuousTime()
