"""Cycles whose period is a whole number of the forcing's, or of a map's steps."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import (
    Cycle,
    MeshOrbit,
)
from bifur.kernels.orbits import periodic
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, Work
from bifur.model.specification import tidy_period
from bifur.results.kinds import PointKind


class DrivenCollocation(Collocation):
    """Collocation of cycles with an imposed period: no free phase, and no trivial multiplier."""

    trivial_multipliers, may_slide = 0, False
    births: ClassVar[Mapping[PointKind, int]] = {
        "transcritical": 1,
        "branch-point": 1,
        "period-doubling": 2,
    }

    def turns(self, cycle: MeshOrbit) -> int:
        return max(round(cycle.period / self.face.system.base_period(cycle.value)), 1)

    def period_of(self, cycle: MeshOrbit) -> float:
        return tidy_period(self.turns(cycle) * self.face.system.base_period(cycle.value))

    def imposed_period(self, cycle: MeshOrbit, value: float) -> float:
        return self.turns(cycle) * self.face.system.base_period(value)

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
        widths = self.first_mesh(turns, u.item(-1))
        period = turns * self.face.system.base_period(u.item(-1))
        return self.unsolved(widths, self.packed(np.tile(u, (5, len(widths), 1)), period, u[-1]))

    def first_mesh(self, turns: int, value: float) -> Floats:
        return np.full(turns, 1 / turns)
