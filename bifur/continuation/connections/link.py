"""One connecting orbit on its mesh, and the saddles at its ends."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits.cycle import MeshOrbit
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT

# The extent of a variable that hardly moves is this share of its size. That of one with a spike,
# which makes the extent a poor measure of nearness, is this many times its size at the saddle.
_LEAST_EXTENT, _GREATEST_EXTENT = 1e-3, 5


class Saddle(NamedTuple):
    """`sample` has u and the spectrum. A singular one has no spectrum: there a rate is a root or a
    ratio of populations that have all died out."""

    face: Face
    sample: Floats
    is_singular: bool = False

    @property
    def x(self) -> Floats:
        return self.sample[POINT, :-1]

    def spectrum(self, within: Face) -> list[tuple[float, float]]:
        """The growth rates and frequencies of disturbances in that face, the least stable first."""
        pairs = zip(*self.sample[GROWTH : FREQUENCY + 1, :-1].tolist(), strict=True)
        if len(within.present) < len(self.x):
            blocks = zip(pairs, self.face.block_of, strict=True)
            return sorted((p for p, block in blocks if block[0] in within.present), reverse=True)
        return sorted(pairs, reverse=True)

    def count_unstable(self, within: Face) -> int:
        return sum(growth > 0 for growth, _ in self.spectrum(within))

    def units(self, low: Floats, high: Floats) -> Floats:
        """In which nearness is measured, for an orbit with these extremes."""
        extent = high - low + _LEAST_EXTENT * np.maximum(-low, high)
        usual = abs(self.x) + self.face.field.floor[:-2]
        return np.asarray(np.minimum(extent, _GREATEST_EXTENT * usual) + TINY)

    def distances(self, states: Floats) -> Floats:
        """From each row of kept variables, relative to the extent of them all."""
        units = self.units(states.min(axis=0), states.max(axis=0))
        return np.asarray((abs(states - self.x) / units).max(axis=1))


def saddle_near(face: Face, u: Floats) -> Saddle | None:
    """The equilibrium of this face, at the same parameter."""
    sample, normal = face.new_sample(), np.zeros(len(u))
    sample[POINT], normal[-1] = u, 1.0
    face.project(sample[POINT])
    is_solved = not face.present or face.correct(sample, normal)
    return Saddle(face, sample) if is_solved and face.fill_spectrum(sample) else None


def singular_origin(faces: Faces, value: float) -> Saddle | None:
    """Where all is zero, if no Jacobian exists there, and no variable is fed from outside."""
    origin = faces.holding(())
    (sample := origin.new_sample())[POINT, -1] = value
    return None if origin.present or origin.fill_spectrum(sample) else Saddle(origin, sample, True)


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
class Link(MeshOrbit):
    """Its `period` is the time between the cuts. z[m, 0, 2] is the second parameter, if any.

    units  the metric: of each coordinate, then of the parameters
    """

    source: Saddle
    target: Saddle
    units: Floats
    tails: tuple[Tail, ...] = ()
    iterations: int = 0

    @property
    def values(self) -> Floats:
        return self.z[-1, 0, 1 : len(self.units) - len(self.z) + 2]

    @property
    def is_homoclinic(self) -> bool:
        return self.source is self.target

    def dot(self, a: Floats, b: Floats) -> float:
        m, units = len(a) - 1, self.units
        along = ((a[:m, 0] * b[:m, 0]).sum(axis=1) / units[:m] ** 2).sum() / a.shape[2]
        values = slice(1, len(units) - m + 1)
        return float(along + (a[m, 0, values] * b[m, 0, values] / units[m:] ** 2).sum())

    def norm(self, a: Floats) -> float:
        return math.sqrt(self.dot(a, a))
