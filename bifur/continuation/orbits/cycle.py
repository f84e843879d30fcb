"""One orbit on its mesh, and what a periodic one adds."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.kernels.orbits import layout
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER
from bifur.kernels.orbits.mesh import resample
from bifur.kernels.orbits.metric import gap, inner_product
from bifur.kernels.orbits.sliding import stretch

# In the logarithm of a multiplier: the rounding of a sum over all nodes.
LEAST_DOUBT = 1e-11
# With less doubt than this, the multipliers are taken as they are. A doubt is only an estimate, so
# a side needs the margin.
TRUSTED, _MARGIN = 1e-2, 3
# A mesh whose intervals differ so much is that of a relaxation cycle, or nearly a connection.
JUMPY = 50
# In units of `jitter`: a smaller slope has no sign, and nor has a smaller change of the parameter.
LEVEL = 30
# Beyond this, exp or the inverse of its result overflows.
_GREATEST_LOG = 690.0


def multipliers_from(logs: Floats, angles: Floats) -> Complexes:
    turns = np.where(abs(angles) == math.pi, -1.0, np.exp(1j * angles))
    return np.asarray(np.exp(np.clip(logs, -_GREATEST_LOG, _GREATEST_LOG)) * turns)


def level_of(multipliers: Complexes, target: int) -> float:
    """Zero where one of them is 1, or -1."""
    return float(((multipliers - target) / np.hypot(1, abs(multipliers))).prod().real)


@dataclass(eq=False, slots=True)
class MeshOrbit:
    """See `kernels/orbits/layout.py`. `shares` says how many intervals each one needs."""

    widths: Floats
    z: Floats
    tangent: Floats
    report: Floats
    shares: Floats

    @property
    def value(self) -> float:
        return self.z.item(PARAMETER)

    @property
    def period(self) -> float:
        return math.exp(self.z.item(LOG_PERIOD))

    @property
    def scale(self) -> Floats:
        return self.report[layout.NEW_SCALE, : len(self.z)]

    @property
    def amplitude(self) -> float:
        return self.report.item(layout.SUMMARY, layout.AMPLITUDE)

    @property
    def error(self) -> float:
        return self.report.item(layout.SUMMARY, layout.ERROR)

    def needs(self, shares: Floats) -> None:
        """At least so many intervals for each of its own."""
        np.maximum(self.shares, shares, out=self.shares)
        self.report[layout.SUMMARY, layout.NEEDED] = self.shares.sum()
        self.report[layout.SUMMARY, layout.WORST] = self.shares.max()

    def on(self, widths: Floats, *arrays: Floats, shift: float = 0.0) -> Floats:
        """These arrays of its mesh, by default the orbit itself, on another mesh."""
        sources = np.array(arrays or (self.z,))
        if widths is self.widths and not shift:
            return sources
        targets = np.zeros((*sources.shape[:-1], len(widths)))
        resample(self.widths, sources, widths, targets, shift, np.empty(5))
        return targets


@dataclass(eq=False, slots=True)
class Cycle(MeshOrbit):
    """`logs` and `angles` are those of the multipliers, without the trivial one. They go block by
    block, by falling modulus.

    `doubts` estimates the error of each logarithm.
    `jitter` is how far another mesh might move the parameter. If it `slides`, its tangent moves
    the mesh too, and `chord` is the step that led to it. With delays it `has_more_outside` if
    there are more unstable multipliers than slots.
    """

    logs: list[float] = field(default_factory=list)
    angles: list[float] = field(default_factory=list)
    doubts: list[float] = field(default_factory=list)
    jitter: float = 0.0
    iterations: int = 0
    is_critical: bool = False
    has_more_outside: bool = False
    slides: bool = False
    chord: "Chord | None" = None

    @property
    def multipliers(self) -> list[complex]:
        return list(multipliers_from(np.array(self.logs), np.array(self.angles)))

    @property
    def doubt(self) -> float:
        return max(self.doubts)

    @property
    def slope(self) -> float:
        """Of the parameter along the branch, scaled."""
        return self.tangent.item(PARAMETER) / self.report.item(layout.NEW_SCALE, len(self.z) - 1)

    @property
    def heading(self) -> int:
        """The sign of the slope, or 0 where the branch is vertical."""
        slope = self.tangent.item(PARAMETER)
        return 0 if abs(slope) < LEVEL * self.jitter else 1 if slope > 0 else -1

    @property
    def unevenness(self) -> float:
        return float(self.widths.max() / self.widths.min())

    def side(self, slot: int) -> int:
        """1 outside the unit circle, -1 inside, and 0 if that cannot be told."""
        log = self.logs[slot]
        return 0 if abs(log) <= _MARGIN * self.doubts[slot] else 1 if log > 0 else -1

    @property
    def is_stable(self) -> bool:
        """A small doubt shifts a special point a little. A large one leaves stability unknown."""
        if self.is_critical or max(self.logs) >= -LEAST_DOUBT:
            return False
        return self.doubt < TRUSTED or all(self.side(k) for k in range(len(self.logs)))

    @property
    def is_unknown(self) -> bool:
        sides = [self.side(k) for k in range(len(self.logs))] if self.doubt >= TRUSTED else [1]
        return max(sides) == 0

    def dot(self, a: Floats, b: Floats) -> float:
        return inner_product(self.scale, a, b)

    def norm(self, a: Floats) -> float:
        return math.sqrt(inner_product(self.scale, a, a))

    def distance_to(self, other: "Cycle") -> float:
        return gap(self.scale, self.z, other.on(self.widths)[0])

    def outline(self, cycle: "Cycle") -> Floats:
        """That orbit's extremes, period and value, in the metric of this one. They depend neither
        on the phase nor on the mesh."""
        m, scale = len(self.z) - 1, self.scale
        extremes = cycle.report[layout.LOW : layout.HIGH + 1, :m] / scale[:m]
        return np.append(extremes, cycle.z[m, 0, :2] / (1.0, scale[m]))

    def likeness_gap(self, other: "Cycle") -> float:
        return float(np.abs(self.outline(other) - self.outline(self)).max())

    def half_turn_difference(self) -> float:
        """Zero for an orbit that goes round twice."""
        return gap(self.scale, self.on(self.widths, shift=0.5)[0], self.z)


class Chord(NamedTuple):
    """Two orbits on meshes whose intervals match one to one."""

    first: Floats
    first_widths: Floats
    last: Floats
    last_widths: Floats

    def at(self, s: float) -> tuple[Floats, Floats]:
        """The widths and the orbit at this share of the way."""
        z, widths = self.first + s * (self.last - self.first), self.first_widths
        if widths is not self.last_widths:
            widths = widths.copy()
            stretch(widths, z, s * np.log(self.last_widths / widths))
        return widths, z

    def part(self, start: float, end: float) -> "Chord":
        (first_widths, first), (last_widths, last) = self.at(start), self.at(end)
        return Chord(first, first_widths, last, last_widths)


def rotated(z: Floats, first: int) -> Floats:
    """An orbit or a tangent, from this interval on."""
    turned = np.concatenate([z[:, :, first:], z[:, :, :first]], axis=2)
    turned[-1, 0] = z[-1, 0]
    return turned


def node_times(widths: Floats) -> Floats:
    """Of shape (5, N)."""
    return np.cumsum(widths) - widths + layout.NODES[:, None] * widths


def equidistributed(widths: Floats, shares: Floats, count: int) -> Floats:
    edges, totals = np.zeros(len(widths) + 1), np.zeros(len(widths) + 1)
    widths.cumsum(out=edges[1:])
    shares.cumsum(out=totals[1:])
    points = np.interp(np.arange(count + 1) * (totals[-1] / count), totals, edges)
    return (points[1:] - points[:-1]) / points[-1]
