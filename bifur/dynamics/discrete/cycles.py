"""The cycles of a map. One of k steps is a mesh of k intervals, each constant, whose maps are the
model's own."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import Field
from bifur.continuation.orbits.cycle import (
    Cycle,
    MeshOrbit,
)
from bifur.continuation.orbits.driven import DrivenCollocation
from bifur.continuation.residuals import Evidence
from bifur.kernels.integrator.layout import MOST_IN_A_NET
from bifur.kernels.orbits import corrector
from bifur.kernels.orbits.layout import Work
from bifur.results.settings import Settings


class MapCollocation(DrivenCollocation):
    has_mesh_error, stored_nodes, most_turns = False, 1, MOST_IN_A_NET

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
