"""The equilibria that a connecting orbit leaves and reaches."""

from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face, Faces
from bifur.kernels.orbits.tails import unit_of
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT


class Saddle(NamedTuple):
    """An equilibrium, whose `sample` has u and the spectrum.

    A singular one has no spectrum: a rate is a root or a ratio of populations that are all zero.
    """

    face: Face
    sample: Floats
    is_singular: bool = False

    @property
    def x(self) -> Floats:
        return self.sample[POINT, :-1]

    def spectrum(self, within: Face) -> list[tuple[float, float]]:
        """The growth rates and frequencies of disturbances in that face, the least stable first.
        With delays, only each block's rightmost."""
        pairs = zip(*self.sample[GROWTH : FREQUENCY + 1, :-1].tolist(), strict=True)
        if len(within.present) < len(self.x):
            blocks = zip(pairs, self.face.block_of, strict=False)
            return sorted((p for p, block in blocks if block[0] in within.present), reverse=True)
        return sorted(pairs, reverse=True)

    def count_unstable(self, within: Face) -> int:
        return sum(growth > 0 for growth, _ in self.spectrum(within))

    def units(self, low: Floats, high: Floats) -> Floats:
        """The units of distance from it, for an orbit with these extremes."""
        return np.asarray(unit_of(low, high, self.x, self.face.field.state_floor))

    def distances(self, states: Floats) -> Floats:
        """Its distance from each row of kept variables, relative to the extent of them all."""
        units = self.units(states.min(axis=0), states.max(axis=0))
        return np.asarray((abs(states - self.x) / units).max(axis=1))


def saddle_near(face: Face, u: Floats) -> Saddle | None:
    """The equilibrium of this face, at the same parameter."""
    sample = face.new_sample(u)
    face.project(sample[POINT])
    is_solved = not face.present or face.correct_at_value(sample)
    return Saddle(face, sample) if is_solved and face.fill_spectrum(sample) else None


def singular_origin(faces: Faces, value: float) -> Saddle | None:
    """The origin, if no Jacobian exists there, and no variable is fed from outside."""
    origin = faces.holding(())
    (sample := origin.new_sample())[POINT, -1] = value
    return None if origin.present or origin.fill_spectrum(sample) else Saddle(origin, sample, True)
