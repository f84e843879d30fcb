"""A model in SymPy, built from its trees."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from bifur.continuation.system import System
from bifur.model.size_limits import MAX_EXACT_EXPONENT
from bifur.model.specification import ANY_TIME, change_trees, definition_trees
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, Tree, fold

Expr = Any  # SymPy ships no types
State = dict[Expr, Expr]
# Beyond this, an exact power has so many digits that SymPy may never finish it.
_MAX_EXACT_BASE = 1e30
# About twice those of a float, so that terms may cancel and leave enough.
_DIGITS = 30


def _power(base: Expr, exponent: Expr) -> Expr:
    is_huge = exponent.is_number and (
        abs(exponent) > MAX_EXACT_EXPONENT or (base.is_number and abs(base) > _MAX_EXACT_BASE)
    )
    return base ** sp.Float(exponent) if is_huge else base**exponent


_SPECIAL: dict[str, Callable[..., Expr]] = {
    "sum": sp.Add, "product": sp.Mul, "negative": operator.neg, "reciprocal": lambda x: 1 / x,
    "pow": _power, "log10": lambda x: sp.log(x, 10), "log2": lambda x: sp.log(x, 2),
    "abs": sp.Abs, "min": sp.Min, "max": sp.Max, "ceil": sp.ceiling,
    "mod": lambda x, y: x - y * sp.floor(x / y),
    "heaviside": lambda x: sp.Piecewise((0, x < 0), (1, True)),
    "<": lambda a, b: sp.Piecewise((1, a < b), (0, True)),
    "<=": lambda a, b: sp.Piecewise((1, a <= b), (0, True)),
    "if": lambda test, a, b: sp.Piecewise((b, sp.Eq(test, 0)), (a, True)),
}  # fmt: skip


def _apply(node: Apply, arguments: list[Expr]) -> Expr:
    return (_SPECIAL.get(node.operation) or getattr(sp, node.operation))(*arguments)


def exact(value: float) -> Expr:
    return sp.pi if value == math.pi else sp.Rational(repr(float(value)))


class Equations:
    """A system's equations in SymPy.

    Parameters keep the signs of their values, which lets SymPy drop impossible roots.
    The `rates` are a map's changes in one step, and a forced model's means over a period.
    """

    def __init__(self, system: System) -> None:
        self.system, model = system, system.model
        self.scope: dict[str, Expr] = {}
        for name, value in model.parameters.items():
            is_positive = system.span[0] >= 0 if name == system.free else value > 0
            self.scope[name] = sp.Symbol(name, **{"positive" if is_positive else "real": True})
        self.values = {self.scope[name]: value for name, value in model.parameters.items()}
        self.free = self.scope[system.free]
        self.variables = [
            sp.Symbol(name, **{"real" if signed else "positive": True})
            for name, signed in zip(system.names, system.signed, strict=True)
        ]
        for name, row in zip(model.variables, system.lift, strict=True):
            terms = zip(row, [*self.variables, 0, 1], strict=True)
            self.scope[name] = sp.Add(*(exact(w) * x for w, x in terms if w and not math.isnan(w)))
        time = sp.Dummy(real=True)
        self.scope.setdefault(TIME, time if system.is_timed else exact(ANY_TIME))
        for name, tree in definition_trees(model).items():
            self.scope[name] = self.of(tree)
        is_known = ~np.isnan(system.lift[:, -1])
        self._known = list(itertools.compress(model.variables, is_known))
        self.lower, self.upper = system.lower[is_known], system.upper[is_known]
        changes = [self.of(change_trees(model)[name]) for name in system.names]
        self.rates = system.dynamics.steady_equations(system, changes, time, self.of)

    def of(self, tree: Tree) -> Expr:
        return fold(tree, exact, self.scope, _apply)

    def jacobian(self, indices: list[int]) -> Expr:
        return sp.Matrix(
            [[self.rates[i].diff(self.variables[j]) for j in indices] for i in indices]
        )

    def jacobian_where_positive(self, indices: list[int]) -> Expr:
        """The Jacobian at an equilibrium, with row i as x_i times the derivative of f_i/x_i."""
        rows = []
        for i in indices:
            x = self.variables[i]
            per_capita = sp.Add(*(term / x for term in sp.Add.make_args(self.rates[i])))
            rows.append([x * per_capita.diff(self.variables[j]) for j in indices])
        return sp.Matrix(rows)

    def whole_state(self, state: State) -> dict[str, Expr]:
        """The formulas of all variables that have a value, whose limits are `lower` and `upper`."""
        return {x: self.scope[x].xreplace(state) for x in self._known}

    def number(self, expression: Expr, changes: Mapping[Expr, float] | None = None) -> float:
        """The expression's value, or NaN unless it is real."""
        values = {s: sp.Float(v, _DIGITS) for s, v in {**self.values, **(changes or {})}.items()}
        result = (sp.S.Zero + expression.xreplace(values)).evalf(_DIGITS, chop=True)
        return float(result) if result.is_Number and result.is_finite else math.nan


def without_assumptions(expression: Expr) -> Expr:
    """The expression in plain symbols, so that `subs` works with the user's own."""
    return expression.xreplace({s: sp.Symbol(s.name) for s in expression.free_symbols})
