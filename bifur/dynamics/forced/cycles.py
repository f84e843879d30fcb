"""The cycles of a forced model. Their meshes have a point at each jump of the forcing."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import (
    FULL_AMPLITUDE,
    Cycle,
    MeshOrbit,
    equidistributed,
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

# An interval that holds so many of those that the forcing needs spoils an invader's multiplier.
_MOST_LOAD = 2.0


class ForcedCollocation(DrivenCollocation):
    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        super().__init__(face, signs, settings)
        assert face.system.forcing
        self._forcing = face.system.forcing

    def first_mesh(self, turns: int, value: float) -> Floats:
        count = max(self._forcing.intervals, FEWEST_INTERVALS)
        return np.tile(self._forcing.widths(count, value) / turns, turns)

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

    def _solve(
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float,
        patience: int, slides: bool,
    ) -> Cycle:  # fmt: skip
        """Where a pulse has moved off the mesh, the multipliers come from one that fits it.

        The orbit need not show such a loss, if only an invader feels the pulse.
        """
        cycle = super()._solve(widths, guess, normal, like, tolerance, patience, slides)
        if not (self._forcing.seasons.movers and self.absent_blocks):
            return cycle
        if self._loads(widths, self._turns, cycle.value).max() < _MOST_LOAD:
            return cycle
        fitted = self.next_mesh(cycle)
        z, across = cycle.on(fitted, cycle.z, normal)
        other = super()._solve(fitted, z, across, cycle, tolerance, patience, slides)
        if self._loads(fitted, self._turns, other.value).max() >= _MOST_LOAD:
            raise Unsolved
        own = len(self.blocks[0])
        for name in ("logs", "angles", "log_errors"):
            getattr(cycle, name)[own:] = getattr(other, name)[own:]
        return cycle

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

    def _cells_before(self, times: Floats, turns: int, value: float) -> Floats:
        """How many of the intervals that the forcing needs have gone by, at these times."""
        ends = np.append(0.0, self._forcing.widths(self._forcing.intervals, value).cumsum())
        whole, phases = np.divmod(turns * times, 1.0)
        return np.asarray(whole * (len(ends) - 1) + np.interp(phases, ends, range(len(ends))))

    def _loads(self, widths: Floats, turns: int, value: float) -> Floats:
        """How many intervals the forcing needs for each of these."""
        cells = self._cells_before(np.append(0.0, widths.cumsum()), turns, value)
        return np.diff(cells) * (1 - 1 / LANES)

    def _fitted(self, orbit: MeshOrbit, count: int) -> Floats:
        """So many widths that share out the needs. Those of a pulse lie where the pulse does."""
        turns, value = self.turns(orbit), orbit.value
        own = np.append(0.0, orbit.widths.cumsum())
        points = np.union1d(own, np.tile(self._forcing.widths(1, value) / turns, turns).cumsum())
        loads = np.diff(self._cells_before(points, turns, value)) * (1 - 1 / LANES)
        rest = np.maximum(orbit.shares - self._loads(orbit.widths, turns, value), 0.0)
        shares = loads + np.diff(np.interp(points, own, np.append(0.0, rest.cumsum())))
        return equidistributed(np.diff(points), shares, count)

    def next_mesh(self, orbit: MeshOrbit) -> Floats:
        """The next mesh, with a point at each jump of the forcing."""
        widths = super().next_mesh(orbit)
        if widths is not orbit.widths:
            widths = self._fitted(orbit, len(widths))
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
        least = self._loads(work.widths, self._turns, z.item(PARAMETER))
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
