"""One periodic orbit on its mesh."""

import math
from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Floats
from bifur.kernels.orbits import layout
from bifur.kernels.orbits.corrector import inner_product
from bifur.kernels.orbits.mesh import resample

# In the logarithm of a multiplier: the rounding of a sum over all nodes.
LEAST_DOUBT = 1e-11


@dataclass(eq=False, slots=True)
class Cycle:
    """`multipliers` leaves out the trivial one. It goes block by block, by falling modulus.

    `doubt` bounds the error in their logarithms, and `shares` says how many intervals each needs.
    """

    widths: Floats
    z: Floats
    tangent: Floats
    report: Floats
    shares: Floats
    multipliers: list[complex] = field(default_factory=list)
    logs: list[float] = field(default_factory=list)
    doubt: float = 0.0
    iterations: int = 0
    is_critical: bool = False
    stands_for: "Cycle | None" = None  # whose stability it takes, where its own is noise

    @property
    def value(self) -> float:
        return self.z.item(-1, 0, 1)

    @property
    def period(self) -> float:
        return math.exp(self.z.item(-1, 0, 0))

    @property
    def scale(self) -> Floats:
        return self.report[layout.NEW_SCALE, : len(self.z)]

    @property
    def amplitude(self) -> float:
        return self.report.item(layout.SUMMARY, layout.AMPLITUDE)

    @property
    def error(self) -> float:
        return self.report.item(layout.SUMMARY, layout.ERROR)

    @property
    def slope(self) -> float:
        """Of the parameter along the branch, scaled."""
        return self.tangent.item(-1, 0, 1) / self.report.item(layout.NEW_SCALE, len(self.z) - 1)

    @property
    def blur(self) -> float:
        """A multiplier whose logarithm is smaller has no side: `doubt` is only an estimate."""
        return 3 * self.doubt

    @property
    def is_stable(self) -> bool:
        return not self.is_critical and max((self.stands_for or self).logs) < -LEAST_DOUBT

    def dot(self, a: Floats, b: Floats) -> float:
        return inner_product(self.scale, a, b)

    def norm(self, a: Floats) -> float:
        return math.sqrt(inner_product(self.scale, a, a))

    def distance_to(self, other: "Cycle") -> float:
        return self.norm(self.z - other.on(self.widths)[0])

    def on(self, widths: Floats, *arrays: Floats, shift: float = 0.0) -> Floats:
        """These arrays of its mesh, by default the orbit itself, on another mesh."""
        sources = np.array(arrays or (self.z,))
        if widths is self.widths and not shift:
            return sources
        targets = np.zeros((*sources.shape[:-1], len(widths)))
        resample(self.widths, sources, widths, targets, shift, np.empty(5))
        return targets

    def half_turn_difference(self) -> float:
        """Zero for an orbit that goes round twice."""
        return self.norm(self.on(self.widths, shift=0.5)[0] - self.z)


def node_times(widths: Floats) -> Floats:
    """Of shape (5, N)."""
    return np.cumsum(widths) - widths + layout.NODES[:, None] * widths


def equidistributed(widths: Floats, shares: Floats, count: int) -> Floats:
    edges, totals = np.zeros(len(widths) + 1), np.zeros(len(widths) + 1)
    widths.cumsum(out=edges[1:])
    shares.cumsum(out=totals[1:])
    points = np.interp(np.arange(count + 1) * (totals[-1] / count), totals, edges)
    return (points[1:] - points[:-1]) / points[-1]
