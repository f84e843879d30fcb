"""One connecting orbit on its mesh."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bifur.arrays import Floats
from bifur.continuation.connections.saddles import Saddle
from bifur.continuation.orbits.cycle import MeshOrbit
from bifur.kernels.orbits.metric import inner_product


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
    """Its `period` is the time between the cuts. z[m, 0, 2] is the second parameter, if any.

    units     the metric: of each coordinate, then of the parameters
    extremes  (2, n) of the kept variables
    """

    source: Saddle
    target: Saddle
    units: Floats
    extremes: Floats
    tails: tuple[Tail, ...] = ()

    @property
    def values(self) -> Floats:
        return self.z[-1, 0, 1 : len(self.units) - len(self.z) + 2]

    @property
    def is_homoclinic(self) -> bool:
        return self.source is self.target

    def norm(self, a: Floats) -> float:
        return math.sqrt(inner_product(self.units, a, a))
