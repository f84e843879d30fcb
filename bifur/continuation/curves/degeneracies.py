"""Points of codimension two: where a further real part, or a coefficient, is zero on a curve."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.curves.chart import LocusPoint, Step
from bifur.continuation.curves.locus import Locus
from bifur.continuation.dynamics import Study
from bifur.continuation.equilibria.curve import Event, Sign
from bifur.continuation.equilibria.local import Local
from bifur.continuation.equilibria.normal_forms import classify
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, in_slots
from bifur.results.kinds import PlanePointKind
from bifur.results.stops import Stop
from bifur.tolerances import DIFFERENCE, LOCATED, NEWTON, SAME

# Where curves that meet give a point different names, the first of these is right.
PRECEDENCE: tuple[PlanePointKind, ...] = (
    "saddle-node-transcritical",
    "double-transcritical",
    "bogdanov-takens",
    "zero-hopf",
    "double-hopf",
    "cusp",
    "generalized-hopf",
    *("resonance-1:1", "resonance-1:2", "resonance-1:3", "resonance-1:4", "fold-flip"),
    *("fold-neimark-sacker", "flip-neimark-sacker", "double-neimark-sacker", "double-flip"),
    *("generalized-flip", "chenciner"),
)
# By the angle of a complex pair of multipliers.
RESONANCES: dict[PlanePointKind, float] = {
    "resonance-1:1": 0.0, "resonance-1:2": math.pi, "resonance-1:3": math.tau / 3,
    "resonance-1:4": math.tau / 4,
}  # fmt: skip
# Two critical multipliers, each at 1, at -1, or of a pair.
_OF_MULTIPLIERS: dict[frozenset[str], PlanePointKind] = {
    frozenset({"one", "flip"}): "fold-flip", frozenset({"one", "pair"}): "fold-neimark-sacker",
    frozenset({"flip", "pair"}): "flip-neimark-sacker", frozenset({"flip"}): "double-flip",
    frozenset({"pair"}): "double-neimark-sacker",
}  # fmt: skip
# In radians: rounding splits a double real multiplier by less.
_REAL_ANGLE = 1e-3
# A curve's points are less exact than a branch's, and their eigenvalues this many times as noisy.
_NOISIER = 10
# In such noises: rounding splits a double zero by up to the first, or by a share of the fastest
# rate; and a coefficient means nothing beside a further eigenvalue within the last.
_SPLIT, _SPLIT_SHARE, _FURTHER_ZERO = 1e6, 1e-5, 1e7
# Of a test function at a step's ends: with more left at its change of sign, that is a pole.
_GREATEST_RESIDUAL = 1e-3
# As shares of a step: the exact points around a singular one, and how well they are centred.
_OFFSETS, _CENTRED = 0.02 * np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0]), 1e-4
# Points within this share of a step are one.
SAME_POSITION = 1e-5


class Reading(NamedTuple):
    """The test functions at one point of a curve.

    `others` are the eigenvalues that are not critical along the curve, block by block.
    `coefficient` is l1, or the quadratic one for the null vectors in `frame`; NaN if unknown.
    """

    others: Complexes
    slots: list[int]
    noise: float
    coefficient: float
    frame: tuple[Floats, Floats] | None

    @property
    def is_stable(self) -> bool:
        return bool((self.others.real < -self.noise).all())


class Degeneracy(NamedTuple):
    """A point of codimension two. `position` is the index of its step, plus the share of that."""

    kind: PlanePointKind
    position: float
    point: LocusPoint
    residual: float


class Reader:
    """Evaluates the test functions along a curve, and locates and names their zeros."""

    def __init__(self, locus: Locus) -> None:
        self.locus, self.plane, self.condition = locus, locus.plane, locus.condition
        self.face = self.plane.faces.holding(self.condition.present)
        blocks = enumerate(self.face.block_of)
        self.own = [k for k, block in blocks if block[0] in self.condition.block]
        self.is_pair = self.condition.has_kappa or self.condition.sort == "forced pair"
        self._dynamics = self.face.widened(self.condition.block).dynamics

    def _event(self, point: LocusPoint) -> Event:
        sample = self.face.new_sample(self.plane.go_to(point.xpq))
        self.face.fill_spectrum(sample)
        omega = self.condition.omega_for(point.kappa)
        if self.condition.is_flip:
            omega = math.pi / self.plane.system.base_period(point.xpq.item(-2))
        elif self.condition.sort == "forced pair":
            omega = abs(sample[FREQUENCY, self.own][abs(sample[GROWTH, self.own]).argmin()])
        face = self.face.widened(self.condition.block)
        sign = Sign.HOPF if self.is_pair or self.condition.is_flip else Sign.FOLD
        return Event(sign, sample, face, omega=omega)

    def read(
        self, point: LocusPoint, like: Reading | None = None, *, with_coefficient: bool = True
    ) -> Reading:
        event = self._event(point)
        values = in_slots(event.sample, GROWTH) + 1j * in_slots(event.sample, FREQUENCY)
        own = list(self.own)
        if self.condition.is_flip:  # angles count from -1, which makes this like a fold
            values.imag = event.omega - abs(values.imag)
        targets = (1j * event.omega, -1j * event.omega) if self.is_pair else (0,)
        critical = [own.pop(int(np.argmin(np.abs(values[own] - target)))) for target in targets]
        if own:  # rounding splits a multiple eigenvalue, but keeps the sum
            nearest = own[int(np.argmin(np.abs(values[own] - targets[0])))]
            if not self.is_pair and abs(values[nearest].imag) <= 2 * abs(values[critical[0]]):
                values[nearest] += values[critical].sum()
            values[own] = np.sort(values[own])[::-1]
        kept = [k for k in range(len(values)) if k not in critical]
        noise = float(_NOISIER * event.sample[NOISE].max())
        coefficient, frame = (
            self._coefficient(event, like) if with_coefficient else (math.nan, None)
        )
        return Reading(values[kept], kept, noise, coefficient, frame)

    def _coefficient(
        self, event: Event, like: Reading | None
    ) -> tuple[float, tuple[Floats, Floats] | None]:
        if not self._dynamics.supports(Study.CRITICALITY):
            return math.nan, None
        try:
            if event.sign is Sign.HOPF:
                result = classify(event) if event.omega else None
                if not result or result.l1 is None:
                    return math.nan, None
                return 0.0 if result.criticality == "degenerate" else result.l1, None
            local = Local(event)
            left, _, right = local.decomposition()
        except np.linalg.LinAlgError:
            return math.nan, None
        v, w = right[-1], left[:, -1] * local.sizes
        if like and like.frame:
            # Not np.sign: after a double zero, the last frame can be exactly at right angles.
            v, w = v * np.copysign(1.0, v @ like.frame[0]), w * np.copysign(1.0, w @ like.frame[1])
        terms = (w / local.sizes)[:, None] * local.higher(v)[0][:, :-1] * v
        is_clear = abs(terms.sum()) > LOCATED * np.abs(terms).sum() + NEWTON
        return float(terms.sum()) if is_clear else 0.0, (v, w)

    def read_all(self) -> list[Reading]:
        readings: list[Reading] = []
        for point in self.locus.points:
            readings.append(self.read(point, readings[-1] if readings else None))
        return readings

    def degeneracies(self, readings: list[Reading]) -> list[Degeneracy]:
        """The points of codimension two, in order. One point may have several names."""
        return sorted(self._zeros(readings), key=lambda found: found.position)

    def _zeros(self, readings: list[Reading]) -> Iterator[Degeneracy]:
        real = np.array([_beyond(r.others.real, r.noise) for r in readings])
        for k in range(real.shape[1]):
            for step in _sign_changes(real[:, k]):

                def test(point: LocusPoint, k: int = k) -> float:
                    return float(self.read(point, with_coefficient=False).others[k].real)

                s, point, residual = _located(self.locus.steps[step], test)
                if residual < _GREATEST_RESIDUAL and (kind := self._kind_of_zero(point, k)):
                    yield Degeneracy(kind, step + s, point, residual)
        for step in _sign_changes(np.nan_to_num([r.coefficient for r in readings])):

            def coefficient(point: LocusPoint, like: Reading = readings[step]) -> float:
                return self.read(point, like).coefficient

            s, point, residual = _located(self.locus.steps[step], coefficient)
            if residual < _GREATEST_RESIDUAL and (kind := self._kind_of_flat(point)):
                yield Degeneracy(kind, step + s, point, residual)
        steps = self.locus.steps
        ends = (0, steps[0].start), (len(steps), steps[-1].end)
        for end, (position, point) in zip(self.locus.ends, ends, strict=True):
            is_inside = self.face.face_under(point.xpq[:-1]) is self.face
            has_turned_real = self.condition.has_kappa and end is Stop.JOINED and is_inside
            if has_turned_real and self.condition.sort == "sacker" and point.kappa > 2:
                yield Degeneracy("resonance-1:2", position, point, 0.0)
            elif has_turned_real and not self._is_crossing(point, 2):
                yield Degeneracy(self._double_one, position, point, 0.0)
        if self.condition.sort == "sacker":
            yield from self._inner_resonances()

    @property
    def _double_one(self) -> PlanePointKind:
        return "resonance-1:1" if self._dynamics.supports(Study.RESONANCES) else "bogdanov-takens"

    def _inner_resonances(self) -> Iterator[Degeneracy]:
        for kind, angle in list(RESONANCES.items())[2:]:

            def test(point: LocusPoint, level: float = self.condition.kappa_for(angle)) -> float:
                return point.kappa - level

            tests = np.array([test(point) for point in self.locus.points])
            for step in _sign_changes(_beyond(tests, LOCATED)):
                s, point, residual = _located(self.locus.steps[step], test)
                yield Degeneracy(kind, step + s, point, min(residual, abs(test(point))))

    def _singular_values(self, point: LocusPoint, with_parameters: bool) -> Floats:
        local = Local(self._event(point))
        matrix = local.jacobian
        if with_parameters:
            shift = DIFFERENCE * self.plane.scale(point.xpq) * np.eye(len(point.xpq))[-1]
            rates = [
                self.plane.field.rates(self.plane.go_to(point.xpq + side * shift)[None])[0][0]
                for side in (1, -1)
            ]
            by_second = (rates[0] - rates[1])[local.rows] / (2 * DIFFERENCE * local.scale[:-1])
            matrix = np.column_stack([matrix, local.by_parameter, by_second])
        return np.asarray(np.linalg.svd(matrix / local.sizes[:, None], compute_uv=False))

    def _is_crossing(self, point: LocusPoint, nullity: int = 0) -> bool:
        """Whether two sheets of equilibria meet here; or, given a nullity, whether J has it."""
        values = self._singular_values(point, not nullity)
        return int((values < SAME).sum()) >= max(nullity, 1)

    def _kind_of_zero(self, point: LocusPoint, k: int) -> PlanePointKind | None:
        reading = self.read(point, with_coefficient=False)
        fastest = np.abs(reading.others[np.isfinite(reading.others)]).max()
        rate = fastest + math.sqrt(abs(point.kappa))
        is_pair = abs(reading.others[k].imag) > max(_SPLIT_SHARE * rate, _SPLIT * reading.noise)
        block = self.face.block_of[reading.slots[k]]
        if self._dynamics.supports(Study.RESONANCES):
            own, other = self._sorts_of_multipliers(point, reading.others[k].imag)
            if own == other == "flip" and block[0] in self.condition.block:
                return "resonance-1:2"
            if kind := _OF_MULTIPLIERS.get(frozenset({own, other})):
                return kind
        elif self.is_pair or is_pair:
            return "double-hopf" if self.is_pair and is_pair else "zero-hopf"
        is_own, is_absent = block[0] in self.condition.block, block[0] not in self.face.present
        if is_own and not self._is_crossing(point, 2):
            return self._double_one
        if self.condition.sort == "zero" and not self.condition.is_invasion:
            return "saddle-node-transcritical" if is_absent or self._is_crossing(point) else None
        return "double-transcritical" if is_absent or is_own else "saddle-node-transcritical"

    def _sorts_of_multipliers(self, point: LocusPoint, frequency: float) -> tuple[str, str]:
        """Where the curve's own multiplier lies, and one with this frequency in a reading."""
        angle = abs(frequency) * self.plane.system.base_period(point.xpq.item(-2))
        angle = math.pi - angle if self.condition.is_flip else angle
        own = "pair" if self.is_pair else "flip" if self.condition.is_flip else "one"
        if angle < _REAL_ANGLE:
            return own, "one"
        return own, "flip" if angle > math.pi - _REAL_ANGLE else "pair"

    def _kind_of_flat(self, point: LocusPoint) -> PlanePointKind | None:
        reading = self.read(point, with_coefficient=False)
        if (np.abs(reading.others) < _FURTHER_ZERO * reading.noise).any():
            return None
        if self.condition.is_flip:
            return "generalized-flip"
        if self.is_pair:
            return "chenciner" if self.condition.sort == "sacker" else "generalized-hopf"
        if self.condition.sort == "crossing" or self.condition.is_invasion:
            return "saddle-node-transcritical"
        return None if self._is_crossing(point) else "cusp"


def one_for_each_position(found: Iterable[Degeneracy]) -> list[Degeneracy]:
    return list({round(each.position / SAME_POSITION): each for each in found}.values())


def _beyond(values: Floats, noise: float) -> Floats:
    """The values, with zero for those that have no clear sign."""
    return np.where(abs(values) > noise, values, 0.0)


def _sign_changes(values: Floats) -> list[int]:
    signed = np.flatnonzero(values)
    turns = np.flatnonzero(np.diff(np.sign(values[signed])))
    return [int(signed[k + 1] - 1) for k in turns if signed[k + 1] - signed[k] <= 2]


def _located(step: Step, test: Callable[[LocusPoint], float]) -> tuple[float, LocusPoint, float]:
    """A test function's zero: its s, its point and the residual.

    It is interpolated between exact points on both sides, since it may be singular itself.
    """
    first = bracketed_root(lambda s: test(step.rough(s)), _CENTRED)
    offsets, reach = _OFFSETS, _OFFSETS[-1]
    points = [step.exact(first + offset) for offset in offsets]
    tests = np.array([test(point) for point in points])
    ends = max(abs(test(step.rough(0.0))), abs(test(step.rough(1.0))))
    if not (
        np.isfinite(tests).all()
        and np.abs(tests).max() < ends
        and (np.diff(np.sign(np.diff(tests))) == 0).all()
    ):
        return first, points[2], math.inf
    basis = np.linalg.inv(np.vander(offsets / reach))

    def weights(t: float) -> Floats:
        return np.vander([2 * t - 1], len(offsets))[0] @ basis

    t = bracketed_root(lambda t: float(weights(t) @ tests))
    xpq, tangent, kappa = (weights(t) @ np.array(column) for column in zip(*points, strict=True))
    point = LocusPoint(
        np.where(points[0].xpq == points[-1].xpq, points[0].xpq, xpq), tangent, float(kappa)
    )
    return min(max(first + reach * (2 * t - 1), 0.0), 1.0), point, abs(test(point)) / ends
