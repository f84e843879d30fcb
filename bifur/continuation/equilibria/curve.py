"""What an engine returns: one sampled curve of equilibria and the events on it."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from bifur.arrays import Complexes, Flags, Floats
from bifur.continuation.faces import Face
from bifur.kernels.segments import SAME_POINT, mark_covered
from bifur.kernels.workspace import IMAGINARY, NOISE, POINT, REAL
from bifur.results.stops import Stop


class Sign(Enum):
    """What was seen. Classification gives the bifurcation its name."""

    FOLD = auto()
    CROSSING = auto()  # of two or more branches
    HOPF = auto()
    JUMP = auto()  # an eigenvalue changes side at a corner of the equations
    TOUCH = auto()  # an eigenvalue reaches the axis and turns back


@dataclass(eq=False)
class Event:
    """`face` is the smallest that holds the critical eigenvectors too.

    Events of one sign within `radius` of each other, in scaled length, are one event.
    """

    sign: Sign
    sample: Floats
    face: Face
    multiplicity: int = 1
    omega: float = 0.0
    radius: float = SAME_POINT

    @property
    def point(self) -> Floats:
        return self.sample[POINT]


@dataclass(eq=False)
class Curve:
    face: Face
    samples: Floats  # (k, FIELDS, n + 1)
    ends: tuple[Stop, Stop]
    events: list[Event] = field(default_factory=list)
    missed: list[Floats] = field(default_factory=list)  # changes that the engine did not locate

    @property
    def points(self) -> Floats:
        return self.samples[:, POINT]

    @property
    def values(self) -> Floats:
        return self.samples[:, POINT, -1]

    @property
    def is_vertical(self) -> bool:
        """Whether it is a line of equilibria at one parameter value."""
        scale = self.face.field.scale(self.points[0])
        if abs(self.values[-1] - self.values[0]) > 1e-10 * scale[-1]:
            return False
        spread = np.ptp(self.points, axis=0) / scale
        return bool(spread[-1] < 1e-10 * min(spread.max(), 1.0))

    def step_lengths(self) -> Floats:
        steps = np.diff(self.points, axis=0) / self.face.field.scale(self.points[:-1])
        return np.linalg.norm(steps, axis=1)

    def covers(self, points: Floats) -> Flags:
        covered = np.zeros(len(points), dtype=bool)
        mark_covered(self.face.equations, self.samples, np.ascontiguousarray(points), covered)
        return covered


class Seed(NamedTuple):
    """A regular point of a curve, with its spectrum."""

    face: Face
    sample: Floats
    orientation: float


class Engine(Protocol):
    versions: dict[str, str]  # of the libraries that it adds

    def follow(self, seed: Seed) -> Curve:
        """The whole curve through the seed, with its events located."""


def eigenvalues_of(samples: Floats) -> Complexes:
    """By falling real part, for one sample or many."""
    values = samples[..., REAL, :-1] + 1j * samples[..., IMAGINARY, :-1]
    return np.sort(values, axis=-1)[..., ::-1].copy()


def is_stable(samples: Floats) -> Flags:
    return np.asarray((samples[..., REAL, :-1] < -samples[..., NOISE, :-1]).all(axis=-1))


def mark_critical(sample: Floats, slots: list[int] | None = None) -> None:
    """Declare real parts zero that are so in theory; by default the smallest eigenvalue's."""
    if slots is None:
        slots = [int(np.argmin(np.hypot(sample[REAL, :-1], sample[IMAGINARY, :-1])))]
    for slot in slots:
        sample[NOISE, slot] = max(sample[NOISE, slot], 2 * abs(sample[REAL, slot]))
