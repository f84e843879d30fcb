"""What an engine returns: one sampled curve of equilibria and the events on it."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.faces import Face
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, POINT, in_slot, in_slots, index_of
from bifur.kernels.segments import SAME_POINT, mark_covered
from bifur.results.identity import Identity
from bifur.results.stops import Stop
from bifur.tolerances import NEWTON


class Sign(Enum):
    """What was seen. Classification gives the bifurcation its name."""

    FOLD = auto()
    CROSSING = auto()  # of two or more branches
    HOPF = auto()
    JUMP = auto()  # an eigenvalue changes side at a corner of the equations
    TOUCH = auto()  # an eigenvalue reaches the axis and turns back


@dataclass(eq=False)
class Event:
    """A located special point. `face` is the smallest that holds the critical eigenvectors too.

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
    samples: Floats  # (k, fields, n + 1)
    ends: tuple[Stop, Stop]
    events: list[Event] = field(default_factory=list)
    missed: list[Floats] = field(default_factory=list)  # changes that the engine did not locate
    identity: Identity | None = None  # once its diagram has all curves

    @property
    def points(self) -> Floats:
        return self.samples[:, POINT]

    @property
    def values(self) -> Floats:
        return self.samples[:, POINT, -1]

    @property
    def is_vertical(self) -> bool:
        """Whether it is a line of equilibria at one parameter value, as far as Newton can tell."""
        scale = self.face.field.scale(self.samples[0, POINT])
        if abs(self.samples[-1, POINT, -1] - self.samples[0, POINT, -1]) > NEWTON * scale[-1]:
            return False
        spread = np.ptp(self.points, axis=0) / scale
        return bool(spread[-1] < NEWTON * min(spread.max(), 1.0))

    def step_lengths(self) -> Floats:
        steps = np.diff(self.points, axis=0) / self.face.field.scale(self.points[:-1])
        return np.linalg.norm(steps, axis=1)

    def covers(self, points: Floats) -> Flags:
        covered = np.zeros(len(points), dtype=bool)
        mark_covered(self.face.equations, self.samples, np.ascontiguousarray(points), covered)
        return covered


class Seed(NamedTuple):
    """A regular point of a curve. Its spectrum must be filled before it is followed."""

    face: Face
    sample: Floats
    orientation: float


class Engine(Protocol):
    versions: dict[str, str]  # of the libraries that it adds

    def follow(self, seed: Seed) -> Curve:
        """The whole curve through the seed, with its events located."""


def is_stable(samples: Floats) -> Flags:
    return np.asarray((samples[..., GROWTH, :-1] < -samples[..., NOISE, :-1]).all(axis=-1))


def mark_critical(sample: Floats, slots: list[int] | None = None) -> None:
    """Declare real parts zero that are so in theory; by default the smallest eigenvalue's."""
    if slots is None:
        slots = [int(np.hypot(in_slots(sample, GROWTH), in_slots(sample, FREQUENCY)).argmin())]
    for slot in slots:
        noise = index_of(sample, NOISE, slot)
        sample[noise] = max(sample[noise], 2 * abs(in_slot(sample, GROWTH, slot)))
