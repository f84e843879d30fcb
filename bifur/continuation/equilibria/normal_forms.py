"""Naming a located point by the coefficients of its normal form."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.continuation.equilibria.crossing import branch_directions, nudged_pair, row_sizes
from bifur.continuation.equilibria.curve import Event, Sign
from bifur.kernels.samples import TANGENT
from bifur.results.kinds import PointKind

# In scaled terms, a slope or a curvature below this is zero. Located points are far more exact.
_FLAT = 1e-7
# A coefficient this small beside the terms that add up to it has no sign.
_CANCELLED = 1e-10
# Two solvers agree on a true frequency to far less than this share of it.
_SAME_PAIR = 0.1
# In radians: rounding splits a double multiplier at -1 by less.
_HALF_TURN = 1e-6


@dataclass
class Classification:
    kind: PointKind
    residual: float
    sotomayor: dict[str, float] | None = None
    criticality: str | None = None
    omega: float | None = None
    l1: float | None = None
    tangents: list[Floats] = field(default_factory=list)  # of the branches through a crossing

    @property
    def is_degenerate(self) -> bool:
        return self.kind == "branch-point" or self.criticality == "degenerate"


class Local:
    """The equations around an event, on its face, in scaled variables: x' = F(x, p)."""

    def __init__(self, event: Event) -> None:
        face = event.face
        self.field, self.u, self.columns = face.field, event.point, face.unknowns
        self.rows = self.columns[:-1]
        self.scale = self.field.scale(self.u)[self.columns]
        self._factors = self.scale / self.scale[:-1, None]
        self._lift = face.system.lift[:, self.rows] * self.scale[:-1]
        pair = nudged_pair(face, self.u)
        rates, jacobians = self.field.rates(pair)
        if not np.isfinite(jacobians[0]).all():
            pair[0] = self.field.off_zero(self.u)
            jacobians = self.field.rates(pair)[1]
        jacobians = self._scaled(jacobians)
        self.sizes = row_sizes(jacobians)
        self.jacobian, self.by_parameter = jacobians[0, :, :-1], jacobians[0, :, -1]
        self.residual = float(np.abs(rates[0, self.rows] / self.scale[:-1] / self.sizes).max())

    def _scaled(self, matrices: Floats) -> Floats:
        return matrices.take(self.rows, -2).take(self.columns, -1) * self._factors

    def unscaled(self, direction: Floats) -> Floats:
        """A direction in x, or in (x, p), as one in u."""
        whole, count = np.zeros(len(self.u)), len(direction)
        whole[self.columns[:count]] = direction * self.scale[:count]
        return whole

    def higher(self, direction: Floats) -> tuple[Floats, Floats]:
        second, third = self.field.higher(self.u, self.unscaled(direction))
        return self._scaled(second), third[self.rows] / self.scale[:-1]

    def length(self, direction: Floats | Complexes) -> float:
        """In the model's own variables."""
        return math.hypot(*abs(self._lift @ direction))

    def upward(self, direction: Floats) -> Floats:
        """The direction or its opposite: absent species, or else the largest entry, positive."""
        absent = [entry for entry, i in zip(direction, self.rows, strict=True) if not self.u[i]]
        largest = max(absent, key=abs, default=0.0)
        if not abs(largest) > _FLAT:
            largest = max(self._lift @ direction, key=abs)
        return direction * math.copysign(1.0, largest)

    def decomposition(self) -> tuple[Floats, Floats, Floats]:
        """The SVD of the Jacobian with rows of size 1."""
        left, singular, right = np.linalg.svd(self.jacobian / self.sizes[:, None])
        return left / self.sizes[:, None], singular, right


def classify(event: Event) -> Classification:
    local = Local(event)
    if event.face.dynamics.kind == "forced":
        return _under_forcing(local, event)
    if event.sign is Sign.HOPF:
        return _oscillatory(local, event)
    if event.multiplicity > 1 or not np.isfinite(local.jacobian).all():
        return Classification("branch-point", local.residual)
    return _zero_eigenvalue(local, event)


def is_half_turn(angle: float) -> bool:
    """Whether a multiplier is real and negative."""
    return abs(abs(angle) - math.pi) < _HALF_TURN


def _under_forcing(local: Local, event: Event) -> Classification:
    """The frozen equations give no coefficient of the true normal form."""
    face, u = event.face, event.point
    if event.sign is Sign.HOPF:
        is_flip = is_half_turn(event.omega * face.system.base_period(u.item(-1)))
        kind: PointKind = "period-doubling" if is_flip else "torus"
        return Classification(kind, local.residual, omega=event.omega)
    if event.sign is Sign.FOLD:
        return Classification("saddle-node", local.residual)
    invaders = [i for i in face.present if not u[i]]
    is_invasion = invaders and event.multiplicity == 1 and not face.system.signed[invaders].any()
    return Classification("transcritical" if is_invasion else "branch-point", local.residual)


def _zero_eigenvalue(local: Local, event: Event) -> Classification:
    """Sotomayor's conditions, with null vectors v on the right and w on the left."""
    left, singular, right = local.decomposition()
    v, w = local.upward(right[-1]), left[:, -1]
    w = w * np.copysign(1.0, w @ v)

    def solve(target: Floats) -> Floats:
        return (target @ left[:, :-1] / singular[:-1]) @ right[:-1]

    along_v, third = local.higher(v)
    square = along_v[:, :-1] @ v
    quadratic = float(w @ square)
    cubic = w @ third - 3 * w @ along_v[:, :-1] @ solve(square)
    result = Classification("saddle-node", max(local.residual, float(singular[-1])))
    mixed = w @ along_v[:, -1]
    if event.sign is Sign.CROSSING:
        # Branches leave along a*v + b*z, for the roots (a, b) of the quadratic form.
        z = np.array([*-solve(local.by_parameter), 1.0])
        basis = np.array([[*v, 0.0], z / math.hypot(*z)])
        cross = w @ along_v @ basis[1]
        form = np.array([[quadratic, cross], [cross, w @ local.higher(basis[1])[0] @ basis[1]]])
        directions = branch_directions(form) if np.isfinite(form).all() else None
        result.kind = "branch-point"
        if directions is not None and abs(directions[0] @ directions[1]) < 1 - _FLAT**2:
            tangents = directions @ basis
            result.tangents = [local.unscaled(tangent) for tangent in tangents]
            base, other = _base_first(tangents, event.sample[TANGENT, local.columns] / local.scale)
            mixed = w @ along_v @ base / base[-1]
            if abs(other[-1]) > _FLAT:
                result.kind = "transcritical"
            elif abs(cubic) > _FLAT * abs(mixed):
                result.kind = "pitchfork"
                result.criticality = "supercritical" if cubic < 0 else "subcritical"
    length, overlap, per_unit = local.length(v), float(w @ v), 1 / local.scale[-1]
    # With a double zero eigenvalue, w·v = 0 cannot be scaled to 1.
    if overlap < _FLAT * math.hypot(*w):
        overlap, result.criticality = math.hypot(*w), None
    result.sotomayor = {
        "parameter": float(w @ local.by_parameter * per_unit * length / overlap),
        "mixed": float(mixed * per_unit / overlap),
        "quadratic": float(quadratic / length / overlap),
        "cubic": float(cubic / length**2 / overlap),
    }
    return result


def _base_first(tangents: Floats, followed: Floats) -> tuple[Floats, Floats]:
    """The branch on which the point was found comes first, unless it turns there."""
    base = int(np.argmax(np.abs(tangents @ followed)))
    if abs(tangents[base, -1]) <= _FLAT:
        base = 1 - base
    return tangents[base], tangents[1 - base]


def _oscillatory(local: Local, event: Event) -> Classification:
    """The first Lyapunov coefficient, as in Kuznetsov's Elements of Applied Bifurcation Theory.

    For a map, the cubic coefficient of a Neimark-Sacker point, or minus that of a period doubling.
    The three formulas differ only in where the second harmonic lies, and in a factor.
    """
    matrix, dynamics = local.jacobian, event.face.dynamics
    values, vectors = np.linalg.eig(matrix)
    critical = int(np.argmin(np.abs(values - dynamics.eigenvalue_of_change(0.0, event.omega))))
    value, is_map = complex(values[critical]), dynamics.is_discrete
    omega = abs(cmath.phase(1 + value)) if is_map else value.imag
    if not abs(omega - event.omega) < _SAME_PAIR * event.omega:
        # Only rounding made a complex pair of a double zero.
        return Classification("branch-point", local.residual)
    is_flip = is_map and is_half_turn(omega)
    residual = abs(abs(1 + value) - 1) if is_map else abs(value.real) / omega
    result = Classification(
        "period-doubling" if is_flip else dynamics.pair_kind, max(local.residual, residual),
        criticality="degenerate", omega=None if is_flip else omega, l1=np.nan,
    )  # fmt: skip
    factor = cmath.exp(-1j * omega) / (3 if is_flip else 1) if is_map else 1 / omega
    harmonic = dynamics.eigenvalue_of_change(0.0, 2 * omega)
    if event.multiplicity > 1:
        return result
    q = vectors[:, critical]
    values, vectors = np.linalg.eig(matrix.T)
    p = vectors[:, np.argmin(np.abs(values - value))]
    p = p / (p @ q)
    a, b = q.real, q.imag
    (along_a, aaa), (along_b, bbb) = local.higher(a), local.higher(b)
    plus, minus = local.higher(a + b)[1], local.higher(a - b)[1]
    along_q = (along_a + 1j * along_b)[:, :-1]
    try:
        mean = np.linalg.solve(matrix, along_q @ q.conj())
        double = np.linalg.solve(harmonic * np.eye(len(q)) - matrix, along_q @ q)
    except np.linalg.LinAlgError:
        return result
    terms = np.array(
        [
            (4 * aaa + plus + minus) / 6 + 1j * (4 * bbb + plus - minus) / 6,  # C(q, q, conj q)
            -2 * along_q @ mean,
            along_q.conj() @ double,
        ]
    )
    total = float((factor * (terms @ p).sum()).real)
    result.l1 = total / (2 * local.length(q) ** 2)
    if abs(total / factor) > _CANCELLED * (np.abs(terms) @ np.abs(p)).sum():
        result.criticality = "supercritical" if total < 0 else "subcritical"
    return result
