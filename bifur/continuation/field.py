"""A compiled model with its constants filled in."""

import functools
import math
import weakref

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.continuation.higher_derivatives import Tape
from bifur.kernels.equations import VECTORS, Equations, distance, evaluate_many
from bifur.kernels.rates import Coordinates, evaluate_rates
from bifur.model.compiled import CompiledField, MachineCode

# In scaled length: a step off a special point, over which what vanishes there grows well above
# rounding, even if it does so like a square.
NUDGE = 1e-3
# In floors. A derivative that is 0 * inf at zero takes its limit from here, where x**-2 is finite.
JUST_ABOVE_ZERO = 1e-40
# In floors: a population that hardly acts on the others. It may be invading, or dying out.
RARE = 1e-4
# Of the probes of a variable that may be negative. Most models live on the positive side.
_NEGATIVE_SHARE = 0.4
# A code's tape is made when a point first needs it, and lives as long as the code.
_tapes: weakref.WeakKeyDictionary[CompiledField, Tape] = weakref.WeakKeyDictionary()


def equations_of(code: MachineCode, inputs: Floats, unknowns: Indices, floor: Floats) -> Equations:
    n, m = code.size, len(unknowns) - 1
    return Equations(
        code.address, code.context, inputs, np.zeros(n + len(code.rows)), code.rows, code.columns,
        code.powers, unknowns, *_places_and_entries(code, unknowns), floor,
        np.zeros((m + 1, m + 3)), np.zeros((VECTORS, n + 1)),
    )  # fmt: skip


def _places_and_entries(code: MachineCode, unknowns: Indices) -> tuple[Indices, Indices]:
    places = [-1] * max(code.size + 1, unknowns[-1] + 1)
    for column, i in enumerate(unknowns.tolist()):
        places[i] = column
    entries = [
        index
        for output, (i, j) in enumerate(code.entries, start=code.size)
        if places[i] >= 0 and places[j] >= 0
        for index in (output, places[i], places[j])
    ]
    return np.array(places), np.array(entries, dtype=np.int64).reshape(-1, 3)


def coordinates_of(code: MachineCode, unknowns: Indices, signs: Floats) -> Coordinates:
    """Unscaled coordinates for these variables and the parameters; a sign means a logarithm."""
    powers = code.powers[unknowns[: len(signs)]] - (signs != 0)
    return Coordinates(
        unknowns, _places_and_entries(code, unknowns)[1], powers,
        signs, np.ones(len(unknowns)), np.empty((2, len(unknowns))),
    )  # fmt: skip


class Field:
    """f(u) and its derivatives, for u = (x, p); and the metric, which `floor` sets.

    It owns the constants. Others read them, or ask for a change, which then reaches every face.
    To evaluate with other constants, pass the rows of `with_constants` or `at_phases` as points.
    """

    def __init__(self, code: CompiledField, constants: Floats) -> None:
        self.code, self.size = code, code.size
        self._inputs = np.concatenate([np.zeros(self.size + 1), constants])
        self.inputs = self._inputs.view()
        self.inputs.flags.writeable = False
        self.constants = self.inputs[self.size + 1 :]
        self._followers: list[Field] = []
        self.floor = np.ones(self.size + 2)
        self.everywhere = self.equations(np.arange(self.size + 1))
        self.coordinates = coordinates_of(code, self.everywhere.unknowns, np.zeros(self.size))

    def with_code(self, code: CompiledField) -> "Field":
        """Another form of the same model, whose constants follow these."""
        self._followers.append(other := Field(code, self.constants))
        return other

    def set_parameter(self, name: str, value: float) -> None:
        self._set_constant(self.code.inputs.index(name), value)

    def set_phase(self, phase: float) -> None:
        """Freeze a forced model at this phase, for points that bring none."""
        self._set_constant(len(self.constants) - 1, phase)

    def _set_constant(self, index: int, value: float) -> None:
        self._inputs[self.size + 1 + index] = value
        for other in self._followers:
            other._set_constant(index, value)

    def with_constants(self, points: Floats, constants: Floats | None = None) -> Floats:
        """A row for each u, with these constants after it; by default the field's own."""
        rows = np.empty((len(points), len(self.inputs)))
        rows[:, : self.size + 1] = points
        rows[:, self.size + 1 :] = self.constants if constants is None else constants
        return rows

    def at_phases(self, points: Floats, phases: Floats, constants: Floats | None = None) -> Floats:
        """Such a row for each phase, from one u or from as many."""
        rows = np.empty((len(phases), len(self.inputs)))
        rows[:, : self.size + 1] = points
        rows[:, self.size + 1 :] = self.constants if constants is None else constants
        rows[:, -1] = phases
        return rows

    def equations(self, unknowns: Indices) -> Equations:
        return equations_of(self.code, self._inputs, unknowns, self.floor)

    @property
    def point_floor(self) -> Floats:
        """For each entry of u, the size below which a change counts as absolute, not relative."""
        return self.floor[:-1]

    @property
    def state_floor(self) -> Floats:
        return self.floor[:-2]

    @property
    def parameter_floor(self) -> float:
        return self.floor.item(-2)

    def set_parameter_scale(self, floor: float, greatest: float) -> None:
        self.floor[-2:] = floor, greatest

    def scale(self, u: Floats) -> Floats:
        """The unit of length for each entry of u, as the kernels' `set_scale` gives it."""
        scale, greatest = abs(u) + self.floor[:-1], self.floor[-1]  # too often for properties
        if u.ndim > 1:
            scale[..., -1] = np.minimum(scale[..., -1], greatest)
        elif scale[-1] > greatest:
            scale[-1] = greatest
        return scale

    def distance(self, u: Floats, v: Floats) -> float:
        return distance(self.everywhere, u, v)

    def outputs(self, points: Floats) -> Floats:
        """For each point, g and then the sparse entries of dg/du."""
        outputs = np.empty((len(points), len(self.everywhere.outputs)))
        evaluate_many(self.everywhere, points, outputs)
        return outputs

    def quotients(self, points: Floats) -> tuple[Floats, Floats]:
        """g and dg/du, of shapes (k, n) and (k, n, n + 1)."""
        outputs, n = self.outputs(points), self.size
        jacobians = np.zeros((len(points), n, n + 1))
        jacobians[:, self.code.rows, self.code.columns] = outputs[:, n:]
        return outputs[:, :n], jacobians

    def quotients_and_terms(self, points: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """g, and the size of its terms: |g| + |dg/du| @ scales, with no dense Jacobian."""
        outputs, n, code = self.outputs(points), self.size, self.code
        parts = np.abs(outputs[:, n:]) * scales[:, code.columns]
        return outputs[:, :n], np.abs(outputs[:, :n]) + parts @ np.eye(n)[code.rows]

    def rates(
        self, points: Floats, coordinates: Coordinates | None = None
    ) -> tuple[Floats, Floats]:
        """f and df/du; or the same in other coordinates."""
        coordinates = coordinates or self.coordinates
        rates = np.empty((len(points), len(coordinates.signs), len(coordinates.unknowns) + 1))
        evaluate_rates(self.everywhere, coordinates, points, rates)
        return rates[:, :, -1], rates[:, :, :-1]

    def off_zero(self, u: Floats) -> Floats:
        return np.where(u == 0, JUST_ABOVE_ZERO * self.point_floor, u)

    def higher(self, u: Floats, direction: Floats) -> tuple[Floats, Floats]:
        """The matrix D²f(v, ·) and the vector D³f(v, v, v)."""
        if (tape := _tapes.get(self.code)) is None:
            tape = _tapes[self.code] = Tape(self.code)
        derivatives = tape.derivatives(u, self.constants, direction)
        if not math.isfinite(derivatives.sum()):
            derivatives = tape.derivatives(self.off_zero(u), self.constants, direction)
        return derivatives[:, :-1], derivatives[:, -1]


@functools.lru_cache(maxsize=64)
def scattered(count: int, dimension: int) -> Floats:
    """Points of the unit cube, the same in every run, evenly spread in each coordinate."""
    generator = np.random.default_rng(dimension)
    ranks = generator.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    points = (ranks + generator.random((count, dimension))) / count
    points.flags.writeable = False
    return points


def probes(count: int, sizes: Floats, signed: Floats, span: tuple[float, float]) -> Floats:
    """Generic points u, with states from a thousandth to a hundred times their sizes."""
    factors, coins, shares = _unit_probes(count, len(sizes))
    points = np.empty((count, len(sizes) + 1))
    points[:, :-1] = np.where(coins < _NEGATIVE_SHARE * signed, -sizes, sizes) * factors
    points[:, -1] = span[0] + (span[1] - span[0]) * shares
    return points


@functools.lru_cache(maxsize=64)
def _unit_probes(count: int, n: int) -> tuple[Floats, Floats, Floats]:
    unit = scattered(count, 2 * n + 2)
    # A shared factor keeps some points small, or large, in all variables at once.
    exponents = 2 * unit[:, :n] + 3 * unit[:, -2:-1] - 3
    return 10**exponents, unit[:, n : 2 * n], unit[:, -1]
