"""Naming a located point by the coefficients of its normal form."""

import math
from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.crossing import branch_directions
from bifur.continuation.equilibria.curve import Event, Sign
from bifur.continuation.equilibria.local import FLAT, Local, local_at
from bifur.results.kinds import PointKind
from bifur.tolerances import NEWTON, SAME

# Two solvers agree on a true frequency to far less than this share of it.
_SAME_PAIR = 0.1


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


def classify(event: Event) -> Classification:
    local = local_at(event)
    if event.face.feels_forcing:
        return _under_forcing(local, event)
    if event.sign is Sign.HOPF:
        return _oscillatory(local, event)
    if event.multiplicity > 1 or not np.isfinite(local.jacobian).all():
        return Classification("branch-point", local.residual)
    return _zero_eigenvalue(local, event)


def is_half_turn(angle: float) -> bool:
    """Whether a multiplier is real and negative."""
    return abs(abs(angle) - math.pi) < SAME


def _under_forcing(local: Local, event: Event) -> Classification:
    """Name it by its multipliers. The frozen equations give no coefficient of its normal form."""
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
    slope = local.characteristic_slope(0.0).real  # the identity, but for delays
    overlap, length = w @ slope @ v, local.length(v)
    is_simple = abs(overlap) >= FLAT * math.hypot(*w)
    # With a double zero eigenvalue, w·v = 0 cannot be scaled to 1.
    w = w / (overlap / length if is_simple else local.signed_length_of_left(w))

    def solve(target: Floats) -> Floats:
        return (target @ left[:, :-1] / singular[:-1]) @ right[:-1]

    along_v, third = local.higher(v)
    square = along_v[:, :-1] @ v
    quadratic = float(w @ square)
    if is_simple:  # the centre manifold's bend, whatever the variables' scales
        bend = solve(square - slope @ v * quadratic / length)
        bend -= v * (w @ slope @ bend) / length
    else:
        bend = solve(square)
    cubic = w @ third - 3 * w @ along_v[:, :-1] @ bend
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
        if directions is not None and abs(directions[0] @ directions[1]) < 1 - FLAT**2:
            tangents = directions @ basis
            result.tangents = [local.unscaled(tangent) for tangent in tangents]
            base, other = _base_first(local, tangents, v)
            mixed = w @ along_v @ base / base[-1]
            if abs(other[-1]) > FLAT:
                result.kind = "transcritical"
            elif abs(cubic) > FLAT * abs(mixed):
                result.kind = "pitchfork"
                if is_simple:
                    result.criticality = "supercritical" if cubic < 0 else "subcritical"
    per_unit = 1 / local.scale[-1]
    result.sotomayor = {  # for v of length 1
        "parameter": float(w @ local.by_parameter * per_unit),
        "mixed": float(mixed * per_unit / length),
        "quadratic": float(quadratic / length**2),
        "cubic": float(cubic / length**3),
    }
    return result


def _base_first(local: Local, tangents: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The two tangents. First that of the branch which the other leaves.

    It does not turn; it lacks the absent species; it moves less; or else it moves against v.
    """

    def rank(tangent: Floats) -> tuple[bool, bool, float]:
        absent = np.abs(local.absent_part(tangent)).max(initial=0.0)
        if abs(tangent[-1]) <= FLAT:
            return True, True, math.inf
        return False, bool(absent > FLAT), local.length(tangent[:-1] / tangent[-1] + FLAT * v)

    base, other = sorted(tangents, key=rank)
    return base, other


def _oscillatory(local: Local, event: Event) -> Classification:
    """The first Lyapunov coefficient, as in Kuznetsov's Elements of Applied Bifurcation Theory.

    For a map, the cubic coefficient of a Neimark-Sacker point, or minus that of a period doubling.
    The three formulas differ only in where the second harmonic lies, and in a factor. With delays,
    a harmonic's past values enter too.
    """
    dynamics = event.face.dynamics
    value, p, vector = local.mode(complex(dynamics.eigenvalue_of_change(0.0, event.omega)))
    kind, omega, residual, factor = dynamics.oscillation(value)
    if not abs(omega - event.omega) < _SAME_PAIR * event.omega:
        # Only rounding made a complex pair of a double zero.
        return Classification("branch-point", local.residual)
    result = Classification(
        kind, max(local.residual, residual),
        criticality="degenerate", omega=None if kind == "period-doubling" else omega, l1=np.nan,
    )  # fmt: skip
    harmonic = complex(dynamics.eigenvalue_of_change(0.0, 2 * omega))
    if event.multiplicity > 1:
        return result
    p, q = p / local.paired(p, vector, value), local.arguments(vector, value)
    a, b, higher = q.real, q.imag, local.higher_in_arguments
    (along_a, aaa), (along_b, bbb) = higher(a), higher(b)
    plus, minus = higher(a + b)[1], higher(a - b)[1]
    along_q = (along_a + 1j * along_b)[:, :-1]
    try:
        mean = np.linalg.solve(local.jacobian, along_q @ q.conj())
        double = np.linalg.solve(local.characteristic(harmonic), along_q @ q)
    except np.linalg.LinAlgError:
        return result
    terms = np.array(
        [
            (4 * aaa + plus + minus) / 6 + 1j * (4 * bbb + plus - minus) / 6,  # C(q, q, conj q)
            -2 * along_q @ local.arguments(mean.astype(complex), 0.0),
            along_q.conj() @ local.arguments(double.astype(complex), harmonic),
        ]
    )
    total = float((factor * (terms @ p).sum()).real)
    result.l1 = total / (2 * local.length(vector) ** 2)
    if abs(total / factor) > NEWTON * (np.abs(terms) @ np.abs(p)).sum():
        result.criticality = "supercritical" if total < 0 else "subcritical"
    return result
