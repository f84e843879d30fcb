"""Maps. For a multiplier μ, the growth is |μ| - 1, and the frequency is its angle."""

import cmath
import math
from collections.abc import Callable, Mapping

import numpy as np

from bifur.arrays import TINY, Complexes, Floats
from bifur.continuation.dynamics import Change, Dynamics, Expr, Notation, OfStates, Pasts, Study
from bifur.continuation.equilibria.normal_forms import is_half_turn
from bifur.continuation.faces import Face
from bifur.continuation.field import Field
from bifur.continuation.system import System
from bifur.dynamics.discrete.cycles import MapCollocation
from bifur.dynamics.discrete.formulas import flip_test, jury_test
from bifur.dynamics.discrete.iteration import MapIterator
from bifur.dynamics.ordinary.growth import growth_of_product
from bifur.model.model import Model
from bifur.results.kinds import PointKind
from bifur.simulation.integration import Integrator
from bifur.simulation.segment import Segment
from bifur.tolerances import LOCATED

_LACKING = Study.CONNECTIONS, Study.PORTRAIT, Study.PYDSTOOL


class Discrete(Dynamics):
    kind = "map"
    notation = Notation(
        "maps", "discrete", time="step", right_side="next value", change="{x}(t+1) - {x}(t)",
        spectrum="Multipliers", cycle_spectrum="Multipliers", path="dots", strobes="always",
    )  # fmt: skip
    studies = {study: "yes" for study in Study if study not in _LACKING} | {
        Study.SCIPY: "not needed"
    }
    pair_kind = cycle_pair_kind = "neimark-sacker"
    carry_over = 1.0
    counted_reach = 0.02  # its chaos soon matches the few states of a cycle
    cycle_cost = 20.0
    collocation = MapCollocation
    integrator = MapIterator

    def describes(self, model: Model, is_timed: bool, has_past: bool) -> bool:
        return model.discrete

    def eigenvalues(self, samples: Floats) -> Complexes:
        values = super().eigenvalues(samples)
        turns = np.where(abs(values.imag) == math.pi, -1.0, np.exp(1j * values.imag))
        return np.asarray((1 + values.real) * turns)

    def growth(self, eigenvalues: Complexes) -> Floats:
        return np.abs(eigenvalues) - 1

    def rates(self, growths: Floats | float) -> Floats:
        return np.asarray(np.where(growths > np.float64(-1), np.log1p(growths), math.log(TINY)))

    def eigenvalue_of_change(self, growth: Floats | float, frequency: Floats | float) -> Complexes:
        return np.asarray((1 + growth) * np.exp(1j * frequency) - 1)

    def exponents_of_change(self, eigenvalues: Complexes) -> Complexes:
        return np.log(eigenvalues + 1 + 0j)

    def oscillation(self, eigenvalue: complex) -> tuple[PointKind, float, float, complex]:
        size, angle = cmath.polar(1 + eigenvalue)
        factor = cmath.exp(-1j * abs(angle))
        if is_half_turn(angle):
            return "period-doubling", abs(angle), abs(size - 1), factor / 3
        return self.pair_kind, abs(angle), abs(size - 1), factor

    def begin(
        self, system: System, u: Floats, method: str, tolerance: float, pasts: Pasts
    ) -> Integrator:
        return MapIterator.starting(system, u, tolerance)

    def output_times(self, until: float, count: int | None) -> tuple[float, Floats | None]:
        steps, times = max(float(int(until)), 1.0), super().output_times(until, count)[1]
        return steps, None if times is None else np.unique(times.round().clip(0, steps))

    def values_needed(self, system: System) -> int:
        """Its runs are cheap, and its windows many."""
        return 2

    def invasion_rate(self, face: Face, segment: Segment, group: list[int]) -> float:
        stepping = Field(face.field.code.stepping, face.field.constants)
        jacobians = stepping.rates(segment.points[:-1])[1][:, group][:, :, group]
        return growth_of_product(jacobians) / segment.duration

    def change_of(self, function: OfStates, right_sides: OfStates, states: Floats) -> Change:
        usual = float(np.nanmedian(abs(function(states))))

        def gain_and_error(rows: Floats) -> tuple[Floats, Floats]:
            before, after = function(rows), function(right_sides(rows))
            return after - before, LOCATED * (abs(before) + usual)

        return gain_and_error

    def stability_tests(self, size: int) -> Mapping[PointKind, Callable[[Expr], Expr]]:
        flip: Mapping[PointKind, Callable[[Expr], Expr]] = {"period-doubling": flip_test}
        return {"neimark-sacker": jury_test, **flip} if size > 1 else flip
