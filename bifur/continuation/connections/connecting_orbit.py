"""One connecting orbit on its mesh."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bifur.arrays import Floats
from bifur.continuation.connections.saddles import Saddle
from bifur.continuation.orbits.cycle import MeshOrbit
from bifur.kernels.orbits.metric import inner_product


def parameters_in(z: Floats) -> Floats:
    """A view of the two parameters in an orbit's array, or in a tangent."""
    return z[-1, 0, 1:3]


class Tail(NamedTuple):
    """Where an orbit is cut off.

    distance  from the saddle, as a share of the orbit's extent
    rate      at which that distance shrinks, away from the middle of the orbit
    order     the power of the distance that the cut adds to the parameter's error
    """

    distance: float
    rate: float
    order: float


@dataclass(eq=False, slots=True)
class ConnectingOrbit(MeshOrbit):
    """An orbit from one saddle to another. Its `period` is the time between the cuts.

    units     the metric: of each coordinate, then of the parameters
    extremes  (2, n) of the kept variables
    """

    source: Saddle
    target: Saddle
    units: Floats
    extremes: Floats
    tails: tuple[Tail, ...] = ()

    @property
    def parameter_units(self) -> Floats:
        return self.units[len(self.z) - 1 :]

    @property
    def values(self) -> Floats:
        """The one or two free parameters."""
        return parameters_in(self.z)[: len(self.parameter_units)]

    @property
    def is_homoclinic(self) -> bool:
        return self.source is self.target

    def norm(self, a: Floats) -> float:
        return math.sqrt(inner_product(self.units, a, a))
