"""A defining system with its scales and borders fitted to one point. It serves for a few steps."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.characteristic import Characteristic
from bifur.continuation.curves.conditions import LEAST_FREQUENCY, Condition, defining_code
from bifur.continuation.curves.levels import LevelCode
from bifur.continuation.delayed_spectrum import Linearised
from bifur.continuation.dynamics import Dynamics
from bifur.continuation.equilibria.crossing import nudged_pair, row_sizes
from bifur.continuation.faces import Faces
from bifur.continuation.field import equations_of
from bifur.continuation.sampler import Sampler
from bifur.continuation.system import System
from bifur.continuation.walls import Walls
from bifur.kernels.newton import GUESS_ERROR
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT, TANGENT, in_slots
from bifur.model.compiled import MachineCode
from bifur.model.model import Model
from bifur.results.kinds import PAIR_KINDS, PointKind
from bifur.results.stops import Stop
from bifur.tolerances import LOCATED, OFF_CENTRE

Span = tuple[float, float]
# The auxiliary unknowns are of size 1, and should hardly count in the length of a step.
_AUXILIARY_FLOOR = 3.0
# As shares of a range: the least scale of a parameter that passes zero, and the greatest of any.
_LEAST_SCALE, _GREATEST_SCALE = 0.05, 1 / 3
# Of the fastest rate: the unit of frequency, where the frequency itself falls to zero.
_SLOWEST_RATE = 0.1
# The same, of the greatest entry, for a start at a double zero where the matrix is triangular.
_NILPOTENT_RATE = 1e-3


class ParameterPlane:
    """A model with two free parameters.

    If it `passes_takens`, a Hopf curve goes on along neutral saddles where its pair turns real.
    """

    def __init__(
        self,
        kinds: Sequence[Dynamics],
        model: Model,
        spans: Mapping[str, Span],
        passes_takens: bool = False,
    ) -> None:
        self.passes_takens = passes_takens
        (p, span), (q, (low, high)) = spans.items()
        # Faces and conserved totals are read here. A special value, such as 0, would switch off
        # terms that the rest of a curve has.
        generic = model.with_parameters({q: low + OFF_CENTRE * (high - low)})
        system = System(kinds, generic, p, span, second=q, second_span=(low, high))
        self.system, self.field, self.faces = system, system.field, Faces(system)
        self.spans = (span, (low, high))
        self.ends = np.array(self.spans)
        self._levels: dict[Condition, LevelCode] = {}

    def code_for(self, condition: Condition) -> MachineCode:
        if not condition.is_level:
            return defining_code(self.field.code, self.system.second, condition)
        if condition not in self._levels:
            face = self.faces.holding(condition.present)
            self._levels[condition] = LevelCode(face, condition, self.scale)
        return cast(MachineCode, self._levels[condition])

    def raise_pending(self) -> None:
        for code in self._levels.values():
            code.callback.check()

    def inputs(self, points: Floats, seconds: Floats) -> Floats:
        """Rows of u, each with the constants at its own q."""
        rows, n = self.field.with_constants(points), self.field.size
        rows[:, n + 1 + self.field.code.inputs.index(self.system.second)] = seconds
        return rows

    def parameter_scales(self, values: Floats) -> Floats:
        widths = self.ends[:, 1] - self.ends[:, 0]
        floors = np.where(self.ends.prod(axis=1) <= 0, _LEAST_SCALE * widths, 0.0)
        return np.minimum(np.abs(values) + floors, _GREATEST_SCALE * widths)

    def scale(self, xpq: Floats) -> Floats:
        return np.concatenate(
            [np.abs(xpq[:-2]) + self.field.state_floor, self.parameter_scales(xpq[-2:])]
        )

    def distance(self, a: Floats, b: Floats) -> float:
        return float(np.linalg.norm((a - b) / self.scale(a)))

    def go_to(self, xpq: Floats) -> Floats:
        """Set q, and return u = (x, p)."""
        self.system.set_second(float(xpq[-1]))
        return xpq[:-1].copy()


def condition_at(
    plane: ParameterPlane, xpq: Floats, kind: PointKind, omega: float | None
) -> Condition:
    faces, u = plane.faces, plane.go_to(xpq)
    rounding = np.where(plane.field.code.powers > 0, 0.0, LOCATED * plane.field.state_floor)
    is_present = abs(u[:-1]) > rounding
    face = faces.holding(np.flatnonzero(is_present).tolist())
    sample = face.new_sample(u)
    face.fill_spectrum(sample)
    is_flip, is_pair = kind == "period-doubling", kind in ("hopf", *PAIR_KINDS)
    omega = omega or (math.pi if is_flip else 0.0)
    gaps = np.hypot(in_slots(sample, GROWTH), abs(in_slots(sample, FREQUENCY)) - omega)
    slot = int(gaps.argmin())
    block = tuple(face.block_of[slot])
    if face.is_forced([*block]):
        sort: Any = "forced flip" if is_flip else "forced pair" if is_pair else "forced zero"
        return Condition(sort, face.present, block)
    if is_flip or is_pair:
        sort = "flip" if is_flip else "sacker" if kind == "neimark-sacker" else "hopf"
        return Condition("delayed hopf" if plane.system.lags else sort, face.present, block)
    if kind == "saddle-node" or block[0] not in face.present:
        return Condition("zero", face.present, block)
    return Condition("crossing", face.present, face.present)


class LocusPoint(NamedTuple):
    """A point of a curve, and its tangent. On a Hopf curve, `kappa` is Kuznetsov's κ = ω²."""

    xpq: Floats
    tangent: Floats
    kappa: float = 0.0

    @property
    def values(self) -> Floats:
        """The two parameters."""
        return self.xpq[-2:]


class Chart(Sampler):
    """A defining system near one point. Its unknowns are x, p, the auxiliary ones, and q."""

    def __init__(
        self, plane: ParameterPlane, condition: Condition, point: LocusPoint, across: Floats
    ) -> None:
        """`across` is a direction in (p, q) that crosses the curve."""
        self.plane, self.condition = plane, condition
        field, n = plane.field, plane.field.size
        code = plane.code_for(condition)
        self.width = code.size + 1
        self.columns = np.array([*range(n + 1), code.size])
        scale = plane.scale(point.xpq)
        self.rate = 1.0
        auxiliary, constants = self._fit(point, scale[list(condition.block)])
        self.guess = np.concatenate([point.xpq[:-1], auxiliary, point.xpq[-1:]])
        floor = np.full(self.width + 1, _AUXILIARY_FLOOR)
        floor[self.columns], floor[-1] = scale - np.abs(point.xpq), np.inf
        inputs = np.concatenate([self.guess, field.constants, constants, across])
        unknowns = np.array([*condition.present, *range(n, self.width)])
        self.equations = equations_of(code, inputs, unknowns, floor)

    def _fit(self, point: LocusPoint, scales: Floats) -> tuple[Floats, Floats]:
        """The auxiliary unknowns, and the constants that go with them."""
        condition, field = self.condition, self.plane.field
        block, u = list(condition.block), self.plane.go_to(point.xpq)
        if condition.is_level:
            return np.empty(0), np.empty(0)
        if condition.has_kappa or condition.is_flip:
            if lags := self.plane.system.lags:
                auxiliary, border = self._fit_delayed(
                    Linearised(lags, block).at(u, scales), point.kappa
                )
            else:
                matrix = field.rates(u[None])[1][0][np.ix_(block, block)] * scales / scales[:, None]
                auxiliary, border = self._fit_turning(matrix, point.kappa)
            return auxiliary, np.concatenate([scales, self.rate * scales, border])
        pair = nudged_pair(self.plane.faces.holding(condition.present), u)
        jacobians = (field.rates if condition.is_invasion else field.quotients)(pair)[1]
        jacobians = jacobians[:, block][:, :, block] * scales
        sizes = row_sizes(jacobians)
        left, _, right = np.linalg.svd(jacobians[0] / sizes[:, None])
        if condition.sort == "crossing":
            auxiliary = np.append(left[:, -1], 0.0)
        else:
            auxiliary = right[-1] if len(block) > 1 else np.empty(0)
        return auxiliary, np.concatenate([scales, sizes, 0 * scales])

    def _fit_turning(self, matrix: Floats, kappa: float) -> tuple[Floats, Floats]:
        unit = np.eye(len(matrix))
        if self.condition.is_flip:
            v = np.linalg.svd(matrix + 2 * unit)[2][-1]
            return v if len(v) > 1 else np.empty(0), 0 * v
        if self.condition.sort == "hopf":
            slowest = _SLOWEST_RATE * float(np.abs(matrix * matrix.T).max()) ** 0.5
            if self.plane.passes_takens:
                slowest = max(slowest, _NILPOTENT_RATE * float(np.abs(matrix).max()))
            self.rate = max(abs(kappa) ** 0.5, slowest, TINY)
        matrix, kappa = matrix / self.rate, kappa / self.rate**2
        shift = kappa if self.condition.sort == "sacker" else 0.0
        plane = np.linalg.svd(matrix @ matrix + shift * matrix + kappa * unit)[2][-2:]
        # The longer image makes v the generalised eigenvector at a double eigenvalue.
        v, c = np.linalg.svd(plane @ (matrix + 0.5 * shift * unit).T)[0].T @ plane
        return np.array([*v, *matrix @ v, kappa]), c

    def _fit_delayed(self, equation: Characteristic, kappa: float) -> tuple[Floats, Floats]:
        longest, omega = float(equation.lengths.max(initial=TINY)), abs(kappa) ** 0.5
        sizes = abs(equation.now) + abs(equation.now + equation.matrix(0.0))
        slowest = _SLOWEST_RATE * min(float((sizes * sizes.T).max()) ** 0.5, math.pi / longest)
        self.rate = max(omega, slowest, TINY)
        omega = max(omega, LEAST_FREQUENCY * self.rate)
        vector = np.linalg.svd(equation.matrix(1j * omega))[2][-1].conj()
        vector *= np.exp(-0.5j * np.angle(vector @ vector))  # its real part is then the long axis
        vector /= np.linalg.norm(vector.real)
        v, w = vector.imag * self.rate / omega, vector.real
        return np.array([*v, *w, kappa / self.rate**2]), w

    def point_of(self, sample: Floats) -> LocusPoint:
        kappa = sample[POINT, -2] * self.rate**2 if self.condition.has_kappa else 0.0
        return LocusPoint(sample[POINT, self.columns], sample[TANGENT, self.columns], float(kappa))

    def first_sample(self, tangent: Floats) -> tuple[Floats, float]:
        sample, normal = self.new_sample(self.guess), np.zeros(self.width)
        normal[self.columns] = tangent / self.plane.scale(self.guess[self.columns]) ** 2
        return sample, self.correct(sample, normal)

    def walls(self) -> Walls:
        """The face's own, the ends of the second range, and where a complex pair turns real."""
        own, n = self.plane.faces.holding(self.condition.present).walls, self.plane.field.size
        assert own is not None
        own, (low, high) = own.solid(), self.plane.spans[1]
        # The weights of κ and q, and the offset.
        more = [([0.0, 1.0, -low], Stop.RANGE), ([0.0, -1.0, high], Stop.RANGE)]
        if self.condition.has_kappa and not self.plane.passes_takens:
            more.append(([1.0, 0.0, 0.0], Stop.JOINED))
            if self.condition.sort == "sacker":
                more.append(([-1.0, 0.0, 4.0], Stop.JOINED))
        count = len(own.stops)
        rows = np.zeros((count + len(more), self.width + 1))
        rows[:count, [*range(n + 1), -1]] = own.rows
        rows[count:, -3:] = [row for row, _ in more]
        return Walls(rows, [*own.stops, *(stop for _, stop in more)])


class Step(NamedTuple):
    """The piece of a curve between two samples of one chart."""

    chart: Chart
    a: Floats
    b: Floats

    @property
    def start(self) -> LocusPoint:
        return self.chart.point_of(self.a)

    @property
    def end(self) -> LocusPoint:
        return self.chart.point_of(self.b)

    def reversed(self) -> "Step":
        ends = np.array([self.b, self.a])
        ends[:, TANGENT] *= -1
        return Step(self.chart, *ends)

    def rough(self, s: float) -> LocusPoint:
        return self.chart.point_of(self.chart.interpolate(self.a, self.b, s))

    def exact(self, s: float) -> LocusPoint:
        """The point at s. Where Newton's method fails or strays, the cubic stands in."""
        sample = self.chart.interpolate(self.a, self.b, s)
        rough = self.chart.point_of(sample)
        if self.chart.correct(sample):
            point = self.chart.point_of(sample)
            if self.chart.plane.distance(rough.xpq, point.xpq) < GUESS_ERROR:
                return point
        return rough
