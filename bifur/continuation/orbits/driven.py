"""Cycles whose period is a whole number of the forcing's, or of a map's steps.

They have no free phase and no trivial multiplier. A map's cycle of k steps is a mesh of k
intervals, each constant, whose maps are the model's own. All else is shared with a flow's cycles.
"""

import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import Field
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import (
    FULL_AMPLITUDE,
    SUM_ROUNDING,
    Cycle,
    MeshOrbit,
    node_times,
)
from bifur.continuation.orbits.delayed import DelayedCollocation
from bifur.continuation.orbits.discretisation import FEWEST_INTERVALS, logarithmic_signs
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits import corrector, layout, periodic
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import AMPLITUDE, LOG_PERIOD, PARAMETER, SUMMARY, Work
from bifur.kernels.samples import POINT
from bifur.model.specification import tidy_period
from bifur.results.settings import Settings


def collocation_on(face: Face, states: Floats, settings: Settings) -> Collocation:
    """The solver for orbits like the one through these rows of kept variables."""
    kind = {
        "flow": Collocation, "forced": ForcedCollocation, "map": MapCollocation,
        "delay": DelayedCollocation,
    }  # fmt: skip
    return kind[face.dynamics.kind](face, logarithmic_signs(face, states), settings)


class DrivenCollocation(Collocation):
    def turns(self, cycle: MeshOrbit) -> int:
        return max(round(cycle.period / self.face.system.base_period(cycle.value)), 1)

    def period_of(self, cycle: MeshOrbit) -> float:
        return tidy_period(self.turns(cycle) * self.face.system.base_period(cycle.value))

    def may_repeat(self, cycle: MeshOrbit, times: int) -> bool:
        return self.turns(cycle) % times == 0

    def _prepare(self, work: Work, z: Floats, like: Cycle) -> None:
        self._turns = self.turns(like)
        work.scale[:] = like.scale

    def _close(self, work: Work, z: Floats, normal: Floats) -> bool:
        system, value = self.face.system, z.item(PARAMETER)
        if not 0 < (period := self._turns * system.base_period(value)) < math.inf:
            return False
        slope = system.forcing.log_slope(value) if system.forcing else 0.0
        return periodic.solve(work, normal, True, z.item(LOG_PERIOD) - math.log(period), slope)

    def constant(self, u: Floats, turns: int) -> Cycle:
        """An equilibrium, taken as a cycle."""
        widths, period = self.first_mesh(turns), turns * self.face.system.base_period(u.item(-1))
        return self.unsolved(widths, self.packed(np.tile(u, (5, len(widths), 1)), period, u[-1]))

    def first_mesh(self, turns: int) -> Floats:
        return np.full(turns, 1 / turns)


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


class MapCollocation(DrivenCollocation):
    has_mesh_error = False

    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        super().__init__(face, signs, settings)
        self._logs = np.flatnonzero(signs).tolist()
        self._stepping = Field(self.code, self.field.constants)

    def may_halve(self, cycle: MeshOrbit) -> bool:
        """Whether it may end at a period halving. A cycle of two steps shrinks instead."""
        return len(cycle.widths) > 2 and super().may_halve(cycle)

    def _new_work(self, count: int) -> Work:
        work = super()._new_work(count)
        work.stages[:] = np.eye(self.size, work.stages.shape[2])[:, None, :, None]
        work.maps[:] = 0.0
        return work

    def _linearise(self, work: Work, z: Floats) -> None:
        m, count = self.size, len(work.widths)
        z[:-1, 1:] = z[:-1, :1]
        corrector.evaluate(work, z, 0, 1)
        rates, maps, states = work.rates[:, :, 0, :count], work.maps[:, :, :count], z[:-1, 0]
        scale = work.scale[:m, None]
        maps[:, :m], maps[:, m + 1], images = rates[:, :m], rates[:, m], rates[:, m + 1] * scale
        for i in self._logs:  # there the kernel gave the ratio to the last state
            maps[i] /= images[i]
            maps[i, i] += 1.0
            images[i] = states[i] + np.log(images[i])
        maps[:, m + 2, :-1] = (images[:, :-1] - states[:, 1:]) / scale
        maps[:, m + 2, -1] = (images[:, -1] - states[:, 0]) / scale[:, 0]

    def _fill_across(self, work: Work, block: list[int], own: Work) -> None:
        jacobians = self._stepping.rates(work.inputs[0], own.coordinates)[1][:, :, :-1]
        own.maps[:, : len(block), : len(work.widths)] = jacobians.transpose(1, 2, 0)

    def assess(
        self, work: Work, z: Floats, report: Floats, tangent: Floats, shares: Floats
    ) -> None:
        z[:-1, 1:] = z[:-1, :1]
        super().assess(work, z, report, tangent, shares)
        self._linearise(work, z)  # Newton's last step may have moved the multipliers

    def is_fine_enough(self, orbit: MeshOrbit) -> bool:
        return True

    def next_mesh(self, orbit: MeshOrbit) -> Floats:
        return orbit.widths

    def on_halved_mesh(self, cycle: Cycle) -> Cycle:
        return cycle

    def evidence(self, cycles: Sequence[MeshOrbit]) -> Evidence:
        values = np.array([cycle.value for cycle in cycles])
        first, second = (
            self.points(np.array([cycle.z[:-1, 0, k] for cycle in cycles]).T, values)
            for k in (0, 1)
        )
        return Evidence(self.field, first, (second - first)[:, :-1], TINY)
