"""A model made ready for continuation: compiled, scaled, and rid of its conserved totals."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bifur.arrays import TINY, Complexes, Floats, Indices
from bifur.continuation.conservation import (
    find_laws,
    idle_variables,
    law_text,
    laws_among,
    pulled_to_totals,
    readable,
    totals_of,
)
from bifur.continuation.dynamics import Dynamics
from bifur.continuation.field import Field, probes
from bifur.continuation.forcing import Forcing, timing_for
from bifur.continuation.lags import SHOWN_EACH, SHOWN_MORE, Lags
from bifur.continuation.seasons import Seasons
from bifur.errors import InputError
from bifur.model.compiled import CompiledField, Elimination, compile_field
from bifur.model.magnitudes import typical_sizes
from bifur.model.model import Model
from bifur.model.specification import check_delays, followers, has_delays, with_followers_defined
from bifur.results.identity import family_of
from bifur.tolerances import HALF_THE_DIGITS, LOCATED, ROUNDING, SAME

# So that a straight branch still gets some sixty points, at the default step.
_SCALES_PER_RANGE = 6
# An angle's one turn is off centre, so that an equilibrium at 0 or π is shown once.
_FIRST_ANGLE = -3.0
# A variable's typical size is at least this share of a total that it is part of.
_LEAST_SHARE = 1e-2
# Of its typical size: the limits of a variable's usual size.
_LEAST_USUAL, _GREATEST_USUAL = 1e-4, 10
# Of the usual size, and of a range that holds 0: below these, changes count as absolute.
_FLOOR, PARAMETER_FLOOR = 0.1, 1e-3
_FORCING_PROBES, _DELAY_PROBES = 4, 65
# The share of the way to a moving total that a map is made to go in one step.
_PULL_IN_A_STEP = 0.5


class System:
    """A model in terms of u = (kept variables, parameter). Its state is `lift @ (u, 1)`.

    kinds      of dynamics, among which it finds its own
    idle       variables that only keep count, and are left out unless `counts`. Their state is
               NaN, unless a conserved total gives it.
    conserved  each law, and its total; None for one that moves with a varied parameter
    horizon    the length of a run, for which the equations may depend on time in any way
    reduces    whether to hold conserved totals
    is_thorough
               whether to seek as many roots as users get, and not just those near the axis
    lags       for a model with delays. `field` takes each past value for the present one.
    """

    def __init__(
        self, kinds: Sequence[Dynamics], model: Model, free: str, span: tuple[float, float], *,
        second: str = "", counts: bool = False, second_span: tuple[float, float] | None = None,
        horizon: float | None = None, reduces: bool = True, is_thorough: bool = False,
    ) -> None:  # fmt: skip
        self.model = model = with_followers_defined(model, (free, second))
        self.free, self.span, self.second = free, span, second
        spans = {free: span} | ({second: second_span} if second_span else {})
        if model.delays:
            check_delays(model, _grid_over(spans))
        self._timing, self._is_delayed = timing_for(model, spans, horizon), has_delays(model, spans)
        self.is_timed = self._timing is not None
        self.is_irregular = self.is_timed and bool(horizon) and model.period is None
        self.lower, self.upper = _walls(model)
        sizes = typical_sizes(model, free, _typical_value(span))
        self._is_thorough = is_thorough
        self._compile((), [])
        self.dynamics = next(k for k in kinds if k.describes(model, self.is_timed, bool(self.lags)))
        signed = (self.lower < 0).astype(float)
        generic = probes(2 * len(sizes) + 16, sizes, signed, span)
        self.forcing: Forcing | None = None
        if self._timing and not model.discrete:
            values = {name: _typical_value(ends) for name, ends in spans.items()}
            named = dict(zip(model.variables, sizes.tolist(), strict=True))
            seasons = Seasons(self._timing, spans, values, named, is_for_runs=self.is_irregular)
            values |= {second: model.parameters[second]} if second else {}
            self.forcing = Forcing(
                self._timing, seasons, values, self.field, generic[:_FORCING_PROBES]
            )
        self.idle = [] if counts else idle_variables(self.moving_code)
        self.lower[self.idle], self.upper[self.idle] = -math.inf, math.inf
        self.angles = self._confine_angles(generic) if self.field.code.has_angles else {}
        reduces = reduces and not self.shortfalls  # a pulse that is not seen may break a law
        laws = find_laws(model, *self.in_every_season(generic), self.idle) if reduces else {}
        self.conserved: dict[str, float | None] = {}
        self._added_rates: list[float] = []
        if laws or self.idle:
            sizes = self._reduce(laws, sizes, generic)
        else:
            self._eliminate({})
        self.sizes, self.signed = sizes[self.kept], signed[self.kept]
        self.names = [model.variables[index] for index in self.kept]
        self.fit_metric(np.empty((0, len(self.kept) + 1)))
        self.lower_for_runs = self.lower.copy()
        if self.lags and not counts:
            self.lower_for_runs[np.array(self.kept)[self.lags.in_transit]] = -math.inf
            self._refuse_totals_in_transit(generic.take([*self.kept, -1], 1))

    def _refuse_totals_in_transit(self, generic: Floats) -> None:
        """Refuse a total with an integral over the delay in it, which no state shows."""
        for weights in laws_among(self.field, generic):
            law = law_text(self.model, np.eye(len(self.lift))[:, self.kept] @ weights)
            raise InputError(
                f"{law} is conserved, together with what is in transit during a delay. bifur "
                "cannot hold such a total, so the equilibria are not isolated. Add births and "
                "deaths; or `simulate`, which takes this"
            )

    def _reduce(self, laws: dict[int, Floats], sizes: Floats, generic: Floats) -> Floats:
        """Hold the conserved totals. Returns the sizes, fitted to them."""
        model, starts = self.model, followers(self.model, (self.free, self.second))
        is_moving = np.array([x in starts for x in model.variables])
        is_open = np.array([x not in model.initial for x in model.variables]) | is_moving
        is_open[[i for i in self.idle if i not in laws]] = True
        laws = {i: w for i, w in laws.items() if i not in self.idle or not w[is_open].any()}
        shown = readable(laws.values())
        for weights, total in zip(shown, totals_of(model, shown), strict=True):
            self.conserved[law_text(model, weights)] = None if weights[is_moving].any() else total
            if total > 0 and (weights >= 0).all() and not weights[self.idle].any():
                shares = total / np.where(weights > 0, weights, np.nan)
                sizes = np.where(weights > 0, np.clip(sizes, _LEAST_SHARE * shares, shares), sizes)
        if moving := {i: w for i, w in laws.items() if w[is_moving].any()}:
            rate = _typical_rate(self.field, np.append(sizes, generic[0, -1]))
            rate = _PULL_IN_A_STEP if model.discrete else rate
            self.model = pulled_to_totals(model, moving, starts, rate)
            self._added_rates = [-rate] * len(moving)
        self._eliminate({i: w for i, w in laws.items() if i not in moving})
        return sizes

    def _eliminate(self, laws: dict[int, Floats]) -> None:
        count = len(self.lower)
        self.kept = [i for i in range(count) if i not in laws and i not in self.idle]
        if not self.kept:
            raise InputError("with these parameter values, every equation is zero")
        self.lift = np.zeros((count, len(self.kept) + 2))
        self.lift[self.kept, range(len(self.kept))] = 1.0
        if len(self.kept) < count or self._added_rates:
            for (i, weights), total in zip(
                laws.items(), totals_of(self.model, laws.values()), strict=True
            ):
                self.lift[i] = [*-weights[self.kept], 0.0, total]
            gone = sorted({*laws, *self.idle})
            elimination = tuple((i, tuple(self.lift[i, :-2].tolist())) for i in gone)
            self._compile(elimination, self.lift[gone, -1].tolist())
            if self.forcing:
                self.forcing.attach(self.field)
            self.lift[[i for i in gone if i not in laws], -1] = math.nan

    def _compile(self, elimination: Elimination, totals: list[float]) -> None:
        code = compile_field(self.model, self.free, elimination, self.second, self._timing)
        values, phase = self.model.parameters, [1.0] if self._timing else []
        self.field = Field(code, np.array([*(values[x] for x in code.inputs), *totals, *phase]))
        self.lags = (
            Lags(self.field, self._is_thorough)
            if self._is_delayed and code.with_past.sources
            else None
        )

    @property
    def moving_code(self) -> CompiledField:
        """What a run evaluates."""
        return self.lags.code if self.lags else self.field.code.stepping

    @property
    def powers(self) -> Indices:
        """The power to which each variable, but not its past, is a factor of its equation."""
        return (self.lags or self.field).code.powers[: self.field.size]

    @property
    def shortfalls(self) -> list[str]:
        """Why even a run may miss a part of the equations."""
        if not (self.forcing and self.forcing.seasons.unresolved):
            return []
        return [
            "The terms in time could not be resolved, so a pulse may have been missed: one is too "
            "brief for floating point, or moves with the state, or there are too many. Widen the "
            "pulses, or use fewer."
        ]

    def in_motion(self, points: Floats, constants: Floats | None = None) -> tuple[Field, Floats]:
        """A field, and generic points as its inputs, each with a phase or a past of its own."""
        if self.lags:
            field = self.lags.field
            return field, field.with_constants(self.lags.mixed(points), constants)
        if self.forcing:
            return self.field, self.forcing.at_generic_phases(points, constants)
        return self.field, self.field.with_constants(points, constants)

    def in_every_season(
        self, points: Floats, constants: Floats | None = None
    ) -> tuple[Field, Floats]:
        """As `in_motion`, and then each point again within each brief season."""
        field, rows = self.in_motion(points, constants)
        if self.forcing:
            rows = np.vstack([rows, self.forcing.at_peaks(points, constants)])
        return field, rows

    def _confine_angles(self, generic: Floats) -> dict[str, tuple[float, float]]:
        """Bound each variable in which the equations have period 2π, or the search never ends."""
        angles, before = {}, self.field.outputs(generic)
        for i, name in enumerate(self.model.variables):
            after = self.field.outputs(generic + math.tau * np.eye(1, generic.shape[1], i))
            repeats = np.isclose(after, before, rtol=HALF_THE_DIGITS, atol=0, equal_nan=True).all()
            used = i in self.field.code.columns and not self.field.code.powers[i]
            if repeats and used and name not in self.model.bounds:
                low = max(self.lower[i], _FIRST_ANGLE)
                self.lower[i], self.upper[i] = angles[name] = low, low + math.tau - LOCATED
        return angles

    def fit_metric(self, points: Floats) -> None:
        """Set each variable's floor a little below its usual size among these equilibria."""
        floor, (low, high) = self.field.state_floor, self.span
        columns = np.sort(np.abs(points[:, :-1].T))
        for i, (size, column) in enumerate(zip(self.sizes.tolist(), columns, strict=True)):
            zeros = int(column.searchsorted(ROUNDING * size, side="right"))
            usual = column[(zeros + len(column)) // 2] if zeros < len(column) else size
            floor[i] = _FLOOR * min(max(usual, _LEAST_USUAL * size), _GREATEST_USUAL * size)
        parameter_floor = PARAMETER_FLOOR * (high - low) if low <= 0 <= high else 0.0
        self.field.set_parameter_scale(parameter_floor, (high - low) / _SCALES_PER_RANGE)

    def states(self, points: Floats) -> Floats:
        """The model's variables at one u or at many. A rounding error about zero becomes zero."""
        states = points[..., :-1]
        if len(self.kept) < len(self.lift):
            states = points @ self.lift[:, :-1].T + self.lift[:, -1]
            terms = np.abs(points) @ np.abs(self.lift[:, :-1].T) + np.abs(self.lift[:, -1])
            states[np.abs(states) < ROUNDING * terms] = 0.0
        states = np.maximum(states, self.lower)
        np.minimum(states, self.upper, out=states)
        states += 0.0  # no negative zero
        return states

    def state(self, u: Floats) -> dict[str, float]:
        return dict(zip(self.model.variables, self.states(u).tolist(), strict=True))

    def point(self, state: Mapping[str, float], value: float) -> Floats:
        """The inverse of `state`."""
        return np.array([*(state[x] for x in self.names), value])

    def eigenvalues(self, samples: Floats) -> Complexes:
        """The eigenvalues as users get them, with none for a conserved total."""
        values = self.dynamics.eigenvalues(samples)
        for rate in self._added_rates:
            gaps = np.abs(values - rate - self.dynamics.carry_over)
            if self.lags:  # it may lie too far left to have been found
                gaps[..., -1] = np.minimum(gaps[..., -1], SAME * abs(rate))
            values = _without(values, gaps)
        values = values[..., : self.dimension]
        if self.lags:  # the last may be half of a pair
            np.copyto(values[..., -1:], -math.inf, where=values[..., -1:].imag > 0)
        return values[values.real > -math.inf] if self.lags and values.ndim == 1 else values

    @property
    def dimension(self) -> int:
        """How many eigenvalues users get, at most."""
        count = SHOWN_EACH * self.field.size + SHOWN_MORE if self.lags else self.field.size
        return count - len(self._added_rates)

    def growth_rates(self, eigenvalues: Complexes) -> Floats:
        """The inverse of `eigenvalues`, for the rows of a branch; falling."""
        added = np.tile(self._added_rates, (len(eigenvalues), 1))
        falling = -np.sort(-np.hstack([self.dynamics.growth(eigenvalues), added]))
        return falling[:, : self.field.size]

    def multipliers(self, values: Complexes, period: float) -> Complexes:
        """A cycle's nontrivial multipliers, with none for a conserved total."""
        for rate in self._added_rates:
            log = self.dynamics.rates(rate) * period
            values = _without(values, np.abs(np.log(values + TINY) - log))
        return values

    def set_second(self, value: float) -> None:
        self.field.set_parameter(self.second, value)
        if self.forcing:
            self.forcing.values[self.second] = value

    def base_period(self, value: float) -> float:
        """The period of the forcing, or one step. A driven cycle's is a multiple of it."""
        return self.forcing.period(value) if self.forcing else 1.0

    def is_at_edge(self, u: Floats) -> bool:
        gap = min(abs(u[-1] - end) for end in self.span)
        return bool(gap <= LOCATED * self.field.scale(u)[-1])

    def name_where(self, state: Floats) -> str:
        """The name of the equilibria at which the same variables are nonzero."""
        return family_of(self.model, "equilibrium", state.tolist()).name

    def is_far(self, states: Floats, factor: float) -> bool:
        """Whether a kept variable exceeds its typical size by this factor."""
        return bool((abs(states) > factor * np.maximum(self.sizes, self.field.state_floor)).any())

    def value_text(self, u: Floats) -> str:
        return f"{self.free} = {u[-1]:.8g}"


def _without(values: Complexes, gaps: Floats) -> Complexes:
    """Each row, but for the entry with the least gap."""
    others = np.arange(values.shape[-1]) != gaps.argmin(axis=-1)[..., None]
    return values[others].reshape(*values.shape[:-1], -1)


def _grid_over(spans: dict[str, tuple[float, float]]) -> dict[str, Floats]:
    axes = (np.linspace(*ends, _DELAY_PROBES) for ends in spans.values())
    return dict(zip(spans, np.meshgrid(*axes, sparse=True), strict=True))


def _typical_rate(field: Field, u: Floats) -> float:
    rates = np.abs(field.rates(u[None])[1][0].diagonal())
    rates = rates[np.isfinite(rates) & (rates > 0)]
    return float(f"{np.median(rates):.2g}") if len(rates) else 1.0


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
