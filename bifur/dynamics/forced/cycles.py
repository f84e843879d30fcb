"""The cycles of a forced model. Their meshes have a point at each jump of the forcing."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import (
    FULL_AMPLITUDE,
    Cycle,
    MeshOrbit,
    node_times,
)
from bifur.continuation.orbits.discretisation import FEWEST_INTERVALS
from bifur.continuation.orbits.driven import DrivenCollocation
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits import layout
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import AMPLITUDE, PARAMETER, SUMMARY, Work
from bifur.kernels.samples import POINT
from bifur.results.settings import Settings
from bifur.tolerances import SUM_ROUNDING


class ForcedCollocation(DrivenCollocation):
    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        super().__init__(face, signs, settings)
        assert face.system.forcing
        self._forcing = face.system.forcing

    def first_mesh(self, turns: int) -> Floats:
        count = max(self._forcing.intervals, FEWEST_INTERVALS)
        return np.tile(self._forcing.widths(count) / turns, turns)

    def _prepare(self, work: Work, z: Floats, like: Cycle) -> None:
        self._turns = self.turns(like)
        times = self._turns * node_times(work.widths)
        times[0] += SUM_ROUNDING  # on the far side of a jump
        work.inputs[:, :, -1] = times % 1
        Collocation._prepare(self, work, z, like)
        if work.rules.any():
            shifts = (layout.RULE_POINTS[layout.RADAU] - layout.NODES[1:] - SUM_ROUNDING)[:, None]
            times[1:] += shifts * self._turns * work.widths * work.rules[: len(work.widths)]
            work.inputs[:, :, -1] = times % 1

    def _edges(self, turns: int) -> Floats:
        inner = self._forcing.edges[:-1] + np.arange(turns)[:, None]
        return np.append(inner.ravel(), turns) / turns

    def _fits_edges(self, orbit: MeshOrbit) -> bool:
        if len(self._forcing.edges) == 2:
            return True
        points, edges = np.append(0.0, orbit.widths.cumsum()), self._edges(self.turns(orbit))
        return bool(abs(points[:, None] - edges).min(axis=0).max() < SUM_ROUNDING)

    def is_fine_enough(self, orbit: MeshOrbit) -> bool:
        return super().is_fine_enough(orbit) and self._fits_edges(orbit)

    def next_mesh(self, orbit: MeshOrbit) -> Floats:
        """The next mesh, with a point at each jump of the forcing."""
        widths = super().next_mesh(orbit)
        if len(self._forcing.edges) == 2 or (widths is orbit.widths and self._fits_edges(orbit)):
            return widths
        edges, points = self._edges(self.turns(orbit)), np.append(0.0, widths.cumsum())
        places = np.interp(edges, points, range(len(points)))
        counts = np.maximum(np.diff(places.round()), 1).astype(int)
        numbers = np.interp(range(counts.sum() + 1), np.append(0, counts.cumsum()), places)
        return np.diff(np.interp(numbers, range(len(points)), points))

    def assess(
        self, work: Work, z: Floats, report: Floats, tangent: Floats, shares: Floats
    ) -> None:
        super().assess(work, z, report, tangent, shares)
        # An invader may feel a forcing that the orbit hardly shows.
        least = self._turns * self._forcing.intervals * work.widths * (1 - 1 / LANES)
        MeshOrbit(work.widths, z, tangent, report, shares).needs(least)
        self._set_size(z, report)

    def unsolved(self, widths: Floats, z: Floats) -> Cycle:
        cycle = super().unsolved(widths, z)
        self._set_size(z, cycle.report)
        return cycle

    def _set_size(self, z: Floats, report: Floats) -> None:
        """Raise a small amplitude that is due to a weak forcing, not to an equilibrium nearby."""
        if report.item(SUMMARY, AMPLITUDE) >= FULL_AMPLITUDE:
            return
        face, sample = self.face, self.face.new_sample()
        sample[POINT] = centre = self.points(z[:-1, 0].mean(axis=1), z.item(PARAMETER))
        size = FULL_AMPLITUDE
        if face.is_equilibrium_near(sample):
            size = min(size, self.field.distance(centre, sample[POINT]))
        report[SUMMARY, AMPLITUDE] = max(report[SUMMARY, AMPLITUDE], size)

    def evidence(self, cycles: Sequence[MeshOrbit]) -> Evidence:
        evidence = super().evidence(cycles)
        phases = [self.turns(c) * node_times(c.widths)[1, c.widths.argmax()] % 1 for c in cycles]
        return evidence._replace(inputs=self.field.at_phases(evidence.inputs, np.array(phases)))
