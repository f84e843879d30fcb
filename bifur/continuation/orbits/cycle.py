"""One orbit on its mesh, and what a periodic one adds."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.kernels.orbits import layout
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, PERIOD_AND_PARAMETER, SCALARS
from bifur.kernels.orbits.mesh import resample
from bifur.kernels.orbits.metric import gap, inner_product
from bifur.kernels.orbits.sliding import stretch
from bifur.kernels.rates import LOWEST_LOG
from bifur.tolerances import SUM_ROUNDING

# With a smaller error in their logarithms, the multipliers are taken as they are.
TRUSTED = 1e-2
# A logarithm has a sign if it is so many times its error estimate.
_SIDE_MARGIN = 3
# An orbit's true error, and what that does to a multiplier, may be so many times its estimate.
ERROR_MARGIN = 10
# In units of `parameter_error`: a smaller slope has no sign, and nor has a smaller change.
SIGNIFICANT = 30
# A mesh whose intervals differ so much is that of a relaxation cycle, or nearly a connection.
UNEVEN_MESH = 50
# Scaled amplitudes: that of a branch's first orbit; one below which the Hopf point nearby magnifies
# errors; and one that is far from vanishing.
FIRST_AMPLITUDE = 3e-3
SMALL_AMPLITUDE = 0.1
FULL_AMPLITUDE = 0.3
# Of the size that was expected: a smaller solution has fallen onto an equilibrium or shorter cycle.
COLLAPSED = 0.3
# In radians, about the root of a multiplier's error: a smaller angle is that of a real one.
REAL_ANGLE = 1e-4


def multipliers_from(logs: Floats, angles: Floats) -> Complexes:
    turns = np.where(abs(angles) == math.pi, -1.0, np.exp(1j * angles))
    return np.asarray(np.exp(np.clip(logs, LOWEST_LOG, -LOWEST_LOG)) * turns)


def level_of(multipliers: Complexes, target: int) -> float:
    """A smooth function that is zero where a multiplier equals the target, 1 or -1."""
    return float(((multipliers - target) / np.hypot(1, abs(multipliers))).prod().real)


@dataclass(eq=False, slots=True)
class MeshOrbit:
    """An orbit as in `kernels/orbits/layout.py`. `shares` has the intervals that each needs."""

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
        """Ask for at least so many intervals for each of its own."""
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
    """A periodic orbit, and its multipliers other than the trivial one.

    logs, angles      of the multipliers: block by block, by falling modulus
    log_errors        the error estimate of each logarithm
    parameter_error   how far another mesh might move the parameter
    has_more_outside  with delays: there are more unstable multipliers than slots
    slides            its tangent moves the mesh too, and `chord` is the step that led to it
    fitted            if it passes corners: itself, on the mesh with points at them. Its own
                      quartics are right only at their nodes.
    """

    logs: list[float] = field(default_factory=list)
    angles: list[float] = field(default_factory=list)
    log_errors: list[float] = field(default_factory=list)
    parameter_error: float = 0.0
    iterations: int = 0
    is_critical: bool = False
    has_more_outside: bool = False
    slides: bool = False
    chord: "Chord | None" = None
    fitted: MeshOrbit | None = None
    _half_turn_difference: float | None = field(default=None, init=False)

    @property
    def as_solved(self) -> MeshOrbit:
        """Itself, on a mesh whose quartics solve the equations."""
        return self.fitted or self

    def on(self, widths: Floats, *arrays: Floats, shift: float = 0.0) -> Floats:
        targets = MeshOrbit.on(self, widths, *arrays, shift=shift)
        is_moved = widths is not self.widths or shift
        if self.fitted and is_moved and (not arrays or arrays[0] is self.z):
            targets[0, :-1] = self.fitted.on(widths, shift=shift)[0, :-1]
        return targets

    @property
    def multipliers(self) -> list[complex]:
        return list(multipliers_from(np.array(self.logs), np.array(self.angles)))

    @property
    def log_error(self) -> float:
        return max(self.log_errors)

    @property
    def slope(self) -> float:
        """The scaled rate of the parameter along the branch."""
        return self.tangent.item(PARAMETER) / self.report.item(layout.NEW_SCALE, len(self.z) - 1)

    @property
    def direction(self) -> int:
        """The sign of the slope, or 0 where the branch is vertical."""
        slope = self.tangent.item(PARAMETER)
        return 0 if abs(slope) < SIGNIFICANT * self.parameter_error else 1 if slope > 0 else -1

    @property
    def unevenness(self) -> float:
        return float(self.widths.max() / self.widths.min())

    def count_near(self, target: int, reach: float) -> int:
        """How many multipliers are so near 1 or -1."""
        return sum(abs(multiplier - target) < reach for multiplier in self.multipliers)

    def side(self, slot: int) -> int:
        """1 outside the unit circle, -1 inside, and 0 if that cannot be told."""
        log = self.logs[slot]
        return 0 if abs(log) <= _SIDE_MARGIN * self.log_errors[slot] else 1 if log > 0 else -1

    @property
    def is_stable(self) -> bool:
        """Whether it surely attracts. A small error only shifts a special point a little."""
        if self.is_critical or max(self.logs) >= -SUM_ROUNDING:
            return False
        return self.log_error < TRUSTED or all(self.side(k) for k in range(len(self.logs)))

    @property
    def is_unknown(self) -> bool:
        """Whether the multipliers' errors leave its stability open."""
        return self.log_error >= TRUSTED and max(map(self.side, range(len(self.logs)))) == 0

    def dot(self, a: Floats, b: Floats) -> float:
        return inner_product(self.scale, a, b)

    def norm(self, a: Floats) -> float:
        return math.sqrt(inner_product(self.scale, a, a))

    def distance_to(self, other: "Cycle") -> float:
        return gap(self.scale, self.z, other.on(self.widths)[0])

    def outline(self, cycle: "Cycle") -> Floats:
        """That orbit's extremes, period and value, in the metric of this one.

        They depend neither on the phase nor on the mesh.
        """
        m, scale = len(self.z) - 1, self.scale
        extremes = cycle.report[layout.LOW : layout.HIGH + 1, :m] / scale[:m]
        return np.append(extremes, cycle.z[PERIOD_AND_PARAMETER] / (1.0, scale[m]))

    def likeness_gap(self, other: "Cycle") -> float:
        return float(np.abs(self.outline(other) - self.outline(self)).max())

    def half_turn_difference(self) -> float:
        """The distance to itself half a period later: zero for an orbit that goes round twice."""
        if self._half_turn_difference is None:
            later = self.on(self.widths, shift=0.5)[0]
            self._half_turn_difference = gap(self.scale, later, self.z)
        return self._half_turn_difference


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
    turned[-1, SCALARS] = z[-1, SCALARS]
    return turned


def node_times(widths: Floats) -> Floats:
    """The time of each node, in periods. The shape is (5, N)."""
    return np.cumsum(widths) - widths + layout.NODES[:, None] * widths


def equidistributed(widths: Floats, shares: Floats, count: int) -> Floats:
    edges, totals = np.zeros(len(widths) + 1), np.zeros(len(widths) + 1)
    widths.cumsum(out=edges[1:])
    shares.cumsum(out=totals[1:])
    points = np.interp(np.arange(count + 1) * (totals[-1] / count), totals, edges)
    return (points[1:] - points[:-1]) / points[-1]
