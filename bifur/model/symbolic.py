"""From expression trees to SymEngine expressions."""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import symengine as se
from symengine import S

from bifur.errors import InputError
from bifur.model.delays import DELAY
from bifur.model.model import Model
from bifur.model.numeric import apply_numeric
from bifur.model.size_limits import MAX_EXACT_EXPONENT
from bifur.model.specification import names_in_equations, written_trees
from bifur.model.tree import Apply, Tree, fold

Expression = Any  # SymEngine ships no types


def constant(value: float) -> Expression:
    """The number for SymEngine. Small integers stay exact, so that terms cancel."""
    if value == round(value) and abs(value) <= MAX_EXACT_EXPONENT:
        return se.Integer(int(value))
    return se.Rational(int(2 * value), 2) if abs(value) == 0.5 else se.RealDouble(value)


def _choose(if_negative: Expression, otherwise: Expression, test: Expression) -> Expression:
    # SymEngine cannot differentiate its own abs, min, max and sign, but it can a Piecewise.
    if test.is_number:
        return if_negative if float(test) < 0 else otherwise
    return se.Piecewise((if_negative, se.Lt(test, 0)), (otherwise, True))


def _conditional(test: Expression, if_true: Expression, if_false: Expression) -> Expression:
    if isinstance(test, se.Piecewise) and {test.args[0], test.args[2]} == {S.Zero, S.One}:
        first, second = (if_true, if_false) if test.args[0] == S.One else (if_false, if_true)
        return se.Piecewise((first, test.args[1]), (second, True))
    return _choose(if_true, if_false, -test * test)


_SPECIAL: dict[str, Callable[..., Expression]] = {
    "sum": se.Add,
    "product": se.Mul,
    "negative": operator.neg,
    "reciprocal": lambda x: 1 / x,
    "pow": operator.pow,
    "log10": lambda x: se.log(x) / math.log(10),
    "log2": lambda x: se.log(x) / math.log(2),
    "abs": lambda x: _choose(-x, x, x),
    "sign": lambda x: _choose(-S.One, S.Zero, x) + _choose(S.One, S.Zero, -x),
    "heaviside": lambda x: _choose(S.Zero, S.One, x),
    "ceil": lambda x: -se.floor(-x),
    "mod": lambda x, y: x - y * se.floor(x / y),
    "<": lambda a, b: _choose(S.One, S.Zero, a - b),
    "<=": lambda a, b: _choose(S.Zero, S.One, b - a),
    "if": _conditional,
    "min": lambda *values: functools.reduce(lambda a, b: _choose(a, b, a - b), values),
    "max": lambda *values: functools.reduce(lambda a, b: _choose(b, a, a - b), values),
}


def _apply(node: Apply, arguments: list[Expression]) -> Expression:
    """The operation on expressions. An error is returned, because an `if` may never choose it."""
    if node.operation == "if" and getattr(arguments[0], "is_Number", False):
        return arguments[1 if float(arguments[0]) else 2]
    if failures := [argument for argument in arguments if isinstance(argument, InputError)]:
        return failures[0]
    if all(argument.is_Number for argument in arguments):
        # In floats: exact arithmetic on 9**9**9 would never end.
        value = float(apply_numeric(node, [float(argument) for argument in arguments]))
        if not math.isfinite(value):
            cause = "divides by zero" if node.operation == "reciprocal" else "has no finite value"
            return InputError(f"with these parameter values, this {cause}", offset=node.offset)
        return constant(value)
    if node.operation == "pow" and arguments[0].is_Number and float(arguments[0]) <= 0:
        return InputError("a variable power needs a positive base", offset=node.offset)
    return (_SPECIAL.get(node.operation) or getattr(se, node.operation))(*arguments)


def expression_of(tree: Tree, meanings: Mapping[str, Expression]) -> Expression:
    return fold(tree, constant, meanings, _apply)


class Past:
    """The symbols of past values: one for each state's index and each delay at which it is used."""

    def __init__(self, states: list[Expression]) -> None:
        self.symbols: dict[tuple[int, Expression], Expression] = {}
        self._meanings = {x: (i, S.Zero) for i, x in enumerate(states)}

    def shifted(self, expression: Expression, lag: Expression) -> Expression:
        earlier = {}
        for symbol in sorted(expression.free_symbols & self._meanings.keys(), key=str):
            index, own = self._meanings[symbol]
            new = se.Symbol(f"past_{len(self.symbols)}")
            earlier[symbol] = self.symbols.setdefault((index, own + lag), new)
            self._meanings[earlier[symbol]] = index, own + lag
        return expression.xreplace(earlier)


def right_hand_sides(
    model: Model, meanings: Mapping[str, Expression], past: Past | None = None
) -> list[Expression]:
    """The equations, with each variable and parameter replaced by its meaning.

    With no `past`, past values are the present ones.
    """
    scope, (equations, definitions) = dict(meanings), written_trees(model)

    def apply(node: Apply, parts: list[Expression]) -> Expression:
        if node.operation != DELAY or any(isinstance(part, InputError) for part in parts):
            return _apply(node, parts)
        return past.shifted(*parts) if past and parts[1] != S.Zero else parts[0]

    def convert(tree: Tree, title: str, name: str) -> Expression:
        result = fold(tree, constant, scope, apply)
        if isinstance(result, InputError) and not result.place:
            text = getattr(model, title)[name]
            result = InputError(result.cause, (title, name), text, result.offset)
        if isinstance(result, InputError) and title == "equations":
            raise result
        return result

    needed = names_in_equations(model)
    for name, tree in definitions.items():
        if name in needed:
            scope[name] = convert(tree, "definitions", name)
    return [convert(tree, "equations", name) for name, tree in equations.items()]


def slope_between_steps(expression: Expression, symbol: Expression) -> Expression:
    """The derivative. SymEngine has none for `floor`, so each is held constant."""
    held = {step: se.Dummy() for step in expression.atoms(se.floor)}
    return expression.xreplace(held).diff(symbol).xreplace({v: k for k, v in held.items()})


def divide_out(expression: Expression, variable: Expression) -> tuple[int, Expression]:
    """The greatest visible m, and g, such that the expression is variable**m * g."""
    power = 0
    while (quotient := _divide_once(expression, variable)) is not None:
        power, expression = power + 1, quotient
    return power, expression


def _divide_once(expression: Expression, variable: Expression) -> Expression | None:
    if expression == variable:
        return S.One
    if expression.is_Add:
        terms = []
        for term in expression.args:
            terms.append(_divide_once(term, variable))
            if terms[-1] is None:
                return None
        return se.Add(*terms)
    if expression.is_Mul:
        factors = expression.args
        for index, factor in enumerate(factors):
            if (quotient := _divide_once(factor, variable)) is not None:
                return se.Mul(*factors[:index], quotient, *factors[index + 1 :])
    elif expression.is_Pow:
        base, exponent = expression.args
        if exponent.is_Number and 1 <= float(exponent) <= MAX_EXACT_EXPONENT:
            quotient = _divide_once(base, variable)
            return None if quotient is None else quotient * base ** (exponent - 1)
    return None
