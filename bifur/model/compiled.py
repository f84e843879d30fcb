"""Machine code for a model and its exact Jacobian.

A point is u = (x_1 ... x_n, p): the states, then the free parameter. Each equation is split as
f_i = x_i**m_i * g_i, and g is what gets compiled: a branch of g = 0 passes x_i = 0 with no
singularity, where f = 0 has a branch point.

For a map, f is the change in one step. In a forced model the last argument is the phase, which runs
from 0 to 1 in a period. So a derivative by the parameter holds the phase, and not the time.

With delays, the usual code takes each past value for the present one. The code `with_past` has the
past values as further states, after the x; and as the equation of each, the length of its delay.
"""

import ctypes
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import symengine as se

from bifur.arrays import TINY
from bifur.errors import BifurError
from bifur.model.cancellation import without_cancellation
from bifur.model.delays import DELAY
from bifur.model.model import Model
from bifur.model.specification import ANY_TIME, contents_in, names_behind
from bifur.model.symbolic import (
    Expression,
    Past,
    constant,
    divide_out,
    expression_of,
    right_hand_sides,
    slope_between_steps,
)
from bifur.model.time_dependence import PIECEWISE, STEPS, TIME
from bifur.model.timing import Timing
from bifur.model.uniqueness import has_one_root_at_most

# For each eliminated variable: its index, and its coefficients in the other variables.
Elimination = tuple[tuple[int, tuple[float, ...]], ...]
_NO_LLVM = (
    "this build of SymEngine lacks LLVM, which bifur needs to compile a model. Install one that "
    "has it: pip install --force-reinstall --only-binary :all: symengine; or, where PyPI has no "
    "such wheel, conda install -c conda-forge python-symengine"
)


@dataclass(frozen=True)
class _Recipe:
    """All that the machine code depends on. Other parameter values are inputs."""

    model: Model = field(compare=False)
    texts: tuple[tuple[tuple[str, str], ...], ...]
    free: str
    inputs: tuple[str, ...]
    fixed: tuple[tuple[str, float], ...]
    elimination: Elimination
    varied_power: bool
    operations: frozenset[str]
    timing: Timing | None
    subtracts_state: bool
    keeps_past: bool = False


class Traits(NamedTuple):
    """What makes the code need extra care, which is slow."""

    varied_power: bool
    has_steps: bool
    may_cancel: bool


class MachineCode:
    """A compiled function that gives g and its sparse Jacobian.

    It takes `arguments`, which begin with u. It returns g, then the entries (`rows`, `columns`) of
    dg/du that are not always zero.
    """

    def __init__(
        self,
        point: list[Expression],
        arguments: list[Expression],
        quotients: list[Expression],
        traits: Traits,
    ) -> None:
        if not se.have_llvm:
            raise BifurError(_NO_LLVM)
        self._point, self._arguments = point, arguments
        self.traits = traits
        self.quotients, self.size = quotients, len(quotients)
        self.powers = np.zeros(self.size, dtype=np.int64)
        entries = self.entries = self._sparse_jacobian(quotients)
        self.rows = np.array([row for row, _ in entries], dtype=np.int64)
        self.columns = np.array([column for _, column in entries], dtype=np.int64)
        outputs = [*quotients, *entries.values()]
        if traits.may_cancel:
            outputs = [without_cancellation(output) for output in outputs]
        self.outputs = outputs
        # LLVM's optimiser would double the time to compile, and gains a few percent at most.
        self._code = se.Lambdify(arguments, outputs, backend="llvm", cse=True, opt_level=0)
        function, context = self._code.as_ctypes()
        self.address = int(ctypes.cast(function, ctypes.c_void_p).value or 0)
        self.context = int(context.value)

    def derivative(self, expression: Expression, symbol: Expression) -> Expression:
        if self.traits.has_steps:
            slope = slope_between_steps(expression, symbol)
        else:
            slope = expression.diff(symbol)
        return _without_log_of_zero(slope, expression) if self.traits.varied_power else slope

    def _sparse_jacobian(self, field: Sequence[Expression]) -> dict[tuple[int, int], Expression]:
        column = {symbol: index for index, symbol in enumerate(self._point)}
        return {
            (row, index): self.derivative(expression, self._point[index])
            for row, expression in enumerate(field)
            for index in sorted(column[s] for s in expression.free_symbols if s in column)
        }


class CompiledField(MachineCode):
    """The machine code of a model's equations.

    Its arguments are u, the parameters in `inputs`, one offset per eliminated variable, and the
    phase if it has a `timing`.
    """

    def __init__(self, recipe: _Recipe) -> None:
        self._recipe, timing = recipe, recipe.timing
        point, arguments, self._field, self.sources = _expressions(recipe)
        split = [divide_out(f, x) for f, x in zip(self._field, point, strict=False)]
        if DELAY in recipe.operations and not recipe.keeps_past:
            for i, f in enumerate(self._field):  # as in x' = y - delay(y, tau) - x
                split[i] = split[i] if self.with_past.vanishes_with_past(i) else (0, f)
        traits = Traits(
            recipe.varied_power,
            has_steps=not recipe.operations.isdisjoint(STEPS),
            may_cancel=recipe.model.discrete or not recipe.operations.isdisjoint(("exp", "log")),
        )
        super().__init__(point, arguments, [g for _, g in split], traits)
        self.inputs = recipe.inputs
        self._unique: dict[object, bool] = {}
        self.powers = np.array([power for power, _ in split], dtype=np.int64)
        is_piecewise = not recipe.operations.isdisjoint(PIECEWISE)
        self.has_corners = timing.has_corners if timing else is_piecewise
        self.has_angles = not recipe.operations.isdisjoint(("sin", "cos", "tan"))

    @functools.cached_property
    def stepping(self) -> "CompiledField":
        """The code that a simulation evaluates.

        For a map it gives the next state itself, since adding the change to the state would lose a
        population that crashes.
        """
        recipe = self._recipe
        return _compile(replace(recipe, subtracts_state=False)) if recipe.subtracts_state else self

    @functools.cached_property
    def with_past(self) -> "CompiledField":
        """The code with past values as further states. Its `sources` give the variable of each."""
        return _compile(replace(self._recipe, keeps_past=True))

    def vanishes_with_past(self, index: int) -> bool:
        """Whether a variable that has always been zero stays so."""
        point, first = self._point, self.size - len(self.sources)
        own = {point[first + j]: point[index] for j, i in enumerate(self.sources) if i == index}
        return divide_out(self._field[index].xreplace(own), point[index])[0] > 0

    @property
    def expressions(self) -> tuple[list[Expression], list[Expression]]:
        """The symbols of all arguments, and f."""
        return self._arguments, self._field

    def has_one_root_at_most(self, present: tuple[int, ...], positive: tuple[int, ...]) -> bool:
        """Whether there is plainly at most one root with just these variables present."""
        if (present, positive) not in self._unique:
            own, signed = ({self._point[i] for i in chosen} for chosen in (present, positive))
            absent = {x: se.Integer(0) for x in self._point[:-1] if x not in own}
            equations = (
                divide_out(self.quotients[i].xreplace(absent), self._point[i])[1] for i in present
            )
            is_unique = not self.has_corners and has_one_root_at_most([*equations], own, signed)
            self._unique[present, positive] = is_unique
        return self._unique[present, positive]


def compile_field(
    model: Model,
    free: str,
    elimination: Elimination = (),
    second: str = "",
    timing: Timing | None = None,
) -> CompiledField:
    """The model's code, from a cache that changes of ordinary parameter values do not disturb.

    Zero parameters and exponents are built in, because they decide the structure: which terms
    exist, and which factors divide out. A `second` parameter that varies is always an input.
    """
    contents = contents_in(model)
    exponents = names_behind(model, contents.exponents)
    values = {name: value for name, value in model.parameters.items() if name != free}
    fixed = {
        name: value
        for name, value in values.items()
        if (value == 0 or name in exponents) and name != second
    }
    recipe = _Recipe(
        model=model,
        texts=(tuple(model.equations.items()), tuple(model.definitions.items())),
        free=free,
        inputs=tuple(name for name in values if name not in fixed),
        fixed=tuple(fixed.items()),
        elimination=elimination,
        varied_power=not exponents.isdisjoint({free, second, *model.variables}),
        operations=frozenset(contents.operations),
        timing=timing,
        subtracts_state=model.discrete,
    )
    return _compile(recipe)


_compile = functools.lru_cache(maxsize=32)(CompiledField)


@functools.lru_cache(maxsize=32)
def with_second_slope(code: CompiledField, second: str) -> MachineCode:
    """The same g, of (u, q) and then all constants. Among those, q's own place is unused."""
    n, arguments = code.size, code.expressions[0]
    q = arguments[n + 1 + code.inputs.index(second)]
    point = [*arguments[: n + 1], q]
    constants = [se.Symbol("unused") if a == q else a for a in arguments[n + 1 :]]
    wider = MachineCode(point, [*point, *constants], code.quotients, code.traits)
    wider.powers = code.powers
    return wider


def forget_compiled_fields() -> None:
    _compile.cache_clear()


def _expressions(
    recipe: _Recipe,
) -> tuple[list[Expression], list[Expression], list[Expression], list[int]]:
    """The symbols of u, all arguments, f, and the sources of past values.

    Users' names never reach SymEngine.
    """
    variables = recipe.model.variables
    eliminated = dict(recipe.elimination)
    kept = [index for index in range(len(variables)) if index not in eliminated]
    point = [se.Symbol(f"point_{i}") for i in range(len(kept) + 1)]
    inputs = [se.Symbol(f"input_{i}") for i in range(len(recipe.inputs))]
    offsets = [se.Symbol(f"offset_{i}") for i in range(len(eliminated))]
    meanings = dict(zip([*(variables[i] for i in kept), recipe.free], point, strict=True))
    meanings.update(zip(recipe.inputs, inputs, strict=True))
    meanings.update((name, constant(value)) for name, value in recipe.fixed)
    for offset, (index, weights) in zip(offsets, recipe.elimination, strict=True):
        terms = (constant(w) * x for w, x in zip(weights, point, strict=False))
        meanings[variables[index]] = se.Add(offset, *terms)
    phase, time = [], constant(ANY_TIME)
    if recipe.timing and recipe.timing.period:
        phase = [se.Symbol("phase")]
        time = phase[0] * expression_of(recipe.timing.period, meanings)
    past = Past(point[:-1])
    whole = right_hand_sides(
        recipe.model, {TIME: time} | meanings, past if recipe.keeps_past else None
    )
    pairs = zip(kept, point, strict=False)
    changes = [whole[index] - x if recipe.subtracts_state else whole[index] for index, x in pairs]
    used = set().union(*(f.free_symbols for f in changes)) if past.symbols else set()
    lags = {key: symbol for key, symbol in past.symbols.items() if symbol in used}
    point = [*point[:-1], *lags.values(), point[-1]]  # the free parameter stays last
    sources = [index for index, _ in lags]
    return point, [*point, *inputs, *offsets, *phase], changes + [lag for _, lag in lags], sources


def _without_log_of_zero(derivative: Expression, original: Expression) -> Expression:
    """The derivative, mended so that its x**p * log(x) is 0 at x = 0, and not 0 * inf."""
    new_logs = derivative.atoms(se.log) - original.atoms(se.log)
    return derivative.xreplace({log: se.log(log.args[0] + TINY) for log in new_logs})
