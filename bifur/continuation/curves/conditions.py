"""The equations of a curve of special points, as machine code for the stepping kernel.

The unknowns are x, p, some auxiliary ones, and q. With J one diagonal block of the Jacobian:

  zero      J v = 0, |v| = 1; or for one absent variable, its growth rate = 0
  hopf      J v = w, J w = -κ v, |v| = 1, c·v = 0, which stays regular where κ = ω² passes zero
  crossing  Moore's system: g + μ w = 0, Jᵀw = 0, w·dg/dd = 0, |w| = 1, for a direction d in (p, q)

For a map, J is that of the change in one step, so the multipliers are its eigenvalues plus 1:

  flip      (J + 2) v = 0, |v| = 1
  sacker    as hopf, but J w = -κ (v + w), with κ = 2 - 2 cos θ for multipliers at the angle θ

With delays, J is the present's part, and J_k that of the value τ_k ago. A disturbance starts at v
with the slope w, so that it was then at C v - S w, with C = cos ωτ_k and S = sin(ωτ_k) / ω:

  delayed hopf   J v + Σ J_k (C v - S w) = w, J w + Σ J_k (C w + κ S v) = -κ v, c·w = 1, c·v = 0

`levels.py` has the sorts that a forcing needs.
"""

import functools
import math
from typing import Literal, NamedTuple

import symengine as se

from bifur.kernels.rates import factor_and_slope
from bifur.model.compiled import CompiledField, MachineCode
from bifur.model.symbolic import Expression

# In scaled terms: a frequency that still shows which way a pair of roots turns.
LEAST_FREQUENCY = 1e-6


class Condition(NamedTuple):
    """What is critical along a curve: on which face, and in which block of the Jacobian."""

    sort: Literal[
        "zero", "hopf", "crossing", "flip", "sacker", "forced zero", "forced flip", "forced pair",
        "delayed hopf",
    ]  # fmt: skip
    present: tuple[int, ...]
    block: tuple[int, ...]

    @property
    def is_invasion(self) -> bool:
        return self.block[0] not in self.present

    @property
    def is_level(self) -> bool:
        return self.sort in ("forced zero", "forced flip", "forced pair")

    @property
    def is_flip(self) -> bool:
        return self.sort in ("flip", "forced flip")

    @property
    def has_kappa(self) -> bool:
        return self.sort in ("hopf", "sacker", "delayed hopf")

    def kappa_for(self, omega: float | None) -> float:
        if not (omega and self.has_kappa):
            return 0.0
        return 2 - 2 * math.cos(omega) if self.sort == "sacker" else omega**2

    def omega_for(self, kappa: float) -> float:
        root = math.sqrt(max(kappa, 0.0))
        return 2 * math.asin(min(0.5 * root, 1.0)) if self.sort == "sacker" else root


def _symbols(stem: str, count: int) -> list[Expression]:
    return [se.Symbol(f"{stem}_{i}") for i in range(count)]


def _dot(a: list[Expression], b: list[Expression]) -> Expression:
    return se.Add(*(x * y for x, y in zip(a, b, strict=True)))


def _entry(code: CompiledField, condition: Condition, i: int, j: int) -> Expression:
    # A zero eigenvalue within the face is one of dg/dx too, which stays regular as x_i nears 0.
    is_of_f = condition.is_invasion or condition.sort not in ("zero", "crossing")
    x, g = code.expressions[0], code.quotients[i]
    own = x[i] if i in condition.present else 0
    factor, slope = factor_and_slope(own, int(code.powers[i]) if is_of_f else 0)
    along_row = factor * code.derivative(g, x[j]) if factor != 0 else se.Integer(0)
    return along_row + slope * g if i == j and own == 0 and slope else along_row


def _delayed_pair(
    code: CompiledField, condition: Condition, scales: list[Expression], sizes: list[Expression],
    unknowns: tuple[list[Expression], list[Expression], Expression],
) -> list[Expression]:  # fmt: skip
    (v, w, kappa), wide, block, n = unknowns, code.with_past, condition.block, code.size
    x, omega = wide.expressions[0], (kappa**2 + LEAST_FREQUENCY**4) ** se.Rational(1, 4)
    side = kappa / omega**2  # a step may pass κ = 0, and must find no kink there
    terms = [(j, s, v_j, w_j) for j, s, v_j, w_j in zip(block, scales, v, w, strict=True)]
    for j, source in enumerate(wide.sources, start=n):
        if source in block:
            k, lag = block.index(source), wide.quotients[j] * sizes[0] / scales[0]
            cosine = 1 - side * (1 - se.cos(omega * lag))
            sine = lag - side * (lag - se.sin(omega * lag) / omega)
            then = cosine * v[k] - sine * w[k], cosine * w[k] + kappa * sine * v[k]
            terms.append((j, scales[k], *then))
    at_rest = {x[j]: x[source] for j, source in enumerate(wide.sources, start=n)}
    rows = [
        [_entry(wide, condition, i, j).xreplace(at_rest) * s / size for j, s, _, _ in terms]
        for i, size in zip(block, sizes, strict=True)
    ]
    values, slopes = ([term[k] for term in terms] for k in (2, 3))
    return [
        *(_dot(row, values) - w_i for row, w_i in zip(rows, w, strict=True)),
        *(_dot(row, slopes) + kappa * v_i for row, v_i in zip(rows, v, strict=True)),
    ]


@functools.lru_cache(maxsize=64)
def defining_code(code: CompiledField, second: str, condition: Condition) -> MachineCode:
    """The defining system. After its unknowns come the constants, scales, row sizes, c and d."""
    n, block, arguments = code.size, condition.block, code.expressions[0]
    x, p, q = arguments[:n], arguments[n], arguments[n + 1 + code.inputs.index(second)]
    scales, sizes, c = (_symbols(stem, len(block)) for stem in ("scale", "size", "border"))
    d, v = _symbols("direction", 2), _symbols("v", len(block))
    rows = [g if i in condition.present else se.Integer(0) for i, g in enumerate(code.quotients)]

    matrix = [
        [_entry(code, condition, i, j) * s / size for j, s in zip(block, scales, strict=True)]
        for i, size in zip(block, sizes, strict=True)
    ]
    if condition.sort == "flip":
        for k in range(len(block)):
            matrix[k][k] += 2
    w, kappa = _symbols("w", len(block)), se.Symbol("kappa")
    if condition.sort == "delayed hopf":
        extra = _delayed_pair(code, condition, scales, sizes, (v, w, kappa))
        extra, auxiliary = [*extra, _dot(c, w) - 1, _dot(c, v)], [*v, *w, kappa]
    elif condition.has_kappa:
        extra = [_dot(row, v) - w_i for row, w_i in zip(matrix, w, strict=True)]
        pulled = (
            [v_i + w_i for v_i, w_i in zip(v, w, strict=True)] if condition.sort == "sacker" else v
        )
        extra += [_dot(row, w) + kappa * each for row, each in zip(matrix, pulled, strict=True)]
        extra, auxiliary = [*extra, _dot(v, v) - 1, _dot(c, v)], [*v, *w, kappa]
    elif condition.sort == "crossing":
        mu, g = se.Symbol("mu"), code.quotients
        along = [
            (code.derivative(g[i], p) * d[0] + code.derivative(g[i], q) * d[1]) / size
            for i, size in zip(block, sizes, strict=True)
        ]
        for i, w_i, size in zip(block, v, sizes, strict=True):
            rows[i] += mu * w_i * size
        extra = [_dot(list(column), v) for column in zip(*matrix, strict=True)]
        extra, auxiliary = [*extra, _dot(along, v), _dot(v, v) - 1], [*v, mu]
    elif len(block) == 1:
        extra, auxiliary = matrix[0], []
    else:
        extra, auxiliary = [*(_dot(row, v) for row in matrix), _dot(v, v) - 1], v
    point = [*x, p, *auxiliary, q]
    constants = [se.Symbol("unused") if a == q else a for a in arguments[n + 1 :]]
    return MachineCode(
        point, [*point, *constants, *scales, *sizes, *c, *d], rows + extra, code.traits
    )
