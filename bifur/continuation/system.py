"""A model made ready for continuation: compiled, scaled, and rid of its conserved totals."""

import math

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.conservation import find_laws, law_text, readable, totals_of
from bifur.continuation.dynamics import dynamics_of
from bifur.continuation.field import Field, probes
from bifur.errors import InputError
from bifur.model.compiled import Elimination, compile_field
from bifur.model.magnitudes import typical_sizes
from bifur.model.model import Model
from bifur.results.families import family_of

# So that a straight branch still gets some sixty points, at the default step.
_SCALES_PER_RANGE = 6
# An angle's one turn is off centre, so that an equilibrium at 0 or π is shown once; and it is
# open at its end. Adding 2π to a probe of size 100 changes the equations by less than the last.
_FIRST_ANGLE, _OPEN_END, _SAME_AFTER_A_TURN = -3.0, 1e-9, 1e-7
# A variable's typical size is at least this share of a total that it is part of.
_LEAST_SHARE = 1e-2
# Of its typical size: a smaller value is zero; and the limits of a usual size.
_ZERO, _LEAST_USUAL, _GREATEST_USUAL = 1e-12, 1e-4, 10
# Of the usual size, and of a range that holds 0: below these, changes count as absolute.
_FLOOR, PARAMETER_FLOOR = 0.1, 1e-3
# Of the terms that add up to an eliminated variable: what is left of them when they cancel.
_CANCELLED = 1e-13
# In scaled length: a located point this near an end of the range is at it.
_AT_EDGE = 1e-9


class System:
    """Works on u = (kept variables, parameter). The model's state is `lift @ (u, 1)`."""

    def __init__(
        self, model: Model, free: str, span: tuple[float, float], second: str = ""
    ) -> None:
        self.model, self.free, self.span, self.second = model, free, span, second
        self.dynamics, count = dynamics_of(model), len(model.variables)
        self.lower, self.upper = _walls(model)
        sizes = typical_sizes(model, free, _typical_value(span))
        self.field = self._compile((), [])
        signed = (self.lower < 0).astype(float)
        generic = probes(2 * count + 16, sizes, signed, span)
        self.angles = self._confine_angles(generic) if self.field.code.has_angles else {}
        laws = find_laws(model, self.field, generic)
        totals = totals_of(model, laws.values())
        self.conserved = {}
        shown = readable(laws.values())
        for weights, total in zip(shown, totals_of(model, shown), strict=True):
            self.conserved[law_text(model, weights)] = total
            if total > 0 and (weights >= 0).all():
                shares = total / np.where(weights > 0, weights, np.nan)
                sizes = np.where(weights > 0, np.clip(sizes, _LEAST_SHARE * shares, shares), sizes)
        self.kept = [index for index in range(count) if index not in laws]
        if not self.kept:
            raise InputError("with these parameter values, every equation is zero")
        self.lift = np.zeros((count, len(self.kept) + 2))
        self.lift[self.kept, range(len(self.kept))] = 1.0
        for (index, weights), total in zip(laws.items(), totals, strict=True):
            self.lift[index] = [*-weights[self.kept], 0.0, total]
        if laws:
            elimination = tuple((index, tuple(self.lift[index, :-2].tolist())) for index in laws)
            self.field = self._compile(elimination, totals)
        self.sizes, self.signed = sizes[self.kept], signed[self.kept]
        self.names = [model.variables[index] for index in self.kept]
        self.fit_metric(np.empty((0, len(self.kept) + 1)))

    def _compile(self, elimination: Elimination, totals: list[float]) -> Field:
        code, values = (
            compile_field(self.model, self.free, elimination, self.second),
            self.model.parameters,
        )
        return Field(code, np.array([*(values[name] for name in code.inputs), *totals]))

    def _confine_angles(self, generic: Floats) -> dict[str, tuple[float, float]]:
        """Bound each variable in which the equations have period 2π, or the search never ends."""
        angles, before = {}, self.field.outputs(generic)
        for i, name in enumerate(self.model.variables):
            after = self.field.outputs(generic + math.tau * np.eye(1, generic.shape[1], i))
            repeats = np.isclose(
                after, before, rtol=_SAME_AFTER_A_TURN, atol=0, equal_nan=True
            ).all()
            used = i in self.field.code.columns and not self.field.code.powers[i]
            if repeats and used and name not in self.model.bounds:
                low = max(self.lower[i], _FIRST_ANGLE)
                self.lower[i], self.upper[i] = angles[name] = low, low + math.tau - _OPEN_END
        return angles

    def fit_metric(self, points: Floats) -> None:
        """Set each variable's floor a little below its usual size among these equilibria."""
        floor, (low, high) = self.field.floor, self.span
        columns = np.sort(np.abs(points[:, :-1].T))
        for i, (size, column) in enumerate(zip(self.sizes.tolist(), columns, strict=True)):
            zeros = int(column.searchsorted(_ZERO * size, side="right"))
            usual = column[(zeros + len(column)) // 2] if zeros < len(column) else size
            floor[i] = _FLOOR * min(max(usual, _LEAST_USUAL * size), _GREATEST_USUAL * size)
        floor[-2] = PARAMETER_FLOOR * (high - low) if low <= 0 <= high else 0.0
        floor[-1] = (high - low) / _SCALES_PER_RANGE

    def states(self, points: Floats) -> Floats:
        """The model's variables at one u or at many. A rounding error about zero becomes zero."""
        states = points[..., :-1]
        if self.conserved:
            states = points @ self.lift[:, :-1].T + self.lift[:, -1]
            terms = np.abs(points) @ np.abs(self.lift[:, :-1].T) + np.abs(self.lift[:, -1])
            states[np.abs(states) < _CANCELLED * terms] = 0.0
        states = np.maximum(states, self.lower)
        np.minimum(states, self.upper, out=states)
        states += 0.0  # no negative zero
        return states

    def state(self, u: Floats) -> dict[str, float]:
        return dict(zip(self.model.variables, self.states(u).tolist(), strict=True))

    def set_second(self, value: float) -> None:
        self.field.constants[self.field.code.inputs.index(self.second)] = value

    def is_at_edge(self, u: Floats) -> bool:
        gap = min(abs(u[-1] - end) for end in self.span)
        return bool(gap <= _AT_EDGE * self.field.scale(u)[-1])

    def name_where(self, present: Flags) -> str:
        """Of the equilibria at which these variables are nonzero."""
        return family_of(self.model, "equilibrium", present.tolist()).name

    def is_far(self, states: Floats, factor: float) -> bool:
        """Whether a kept variable exceeds its typical size by this factor."""
        return bool((abs(states) > factor * np.maximum(self.sizes, self.field.floor[:-2])).any())

    def place(self, u: Floats) -> str:
        return f"{self.free} = {u[-1]:.8g}"


def _walls(model: Model) -> tuple[Floats, Floats]:
    bounds = model.bounds
    lower, upper = np.array([bounds.get(x, (-math.inf, math.inf)) for x in model.variables]).T
    chosen = set(model.nonnegative)
    nonnegative = np.array([x in chosen for x in model.variables])
    lower[nonnegative] = np.maximum(lower[nonnegative], 0.0)
    return lower, upper


def _typical_value(span: tuple[float, float]) -> float:
    low, high = span
    if low > 0 or high < 0:
        return math.copysign(math.sqrt(abs(low)) * math.sqrt(abs(high)), low)
    return 0.3 * max(span, key=abs)  # not 0, which may switch a term off
