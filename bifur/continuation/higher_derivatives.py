"""A model's expressions as a tape, from which a kernel takes second and third derivatives."""

import functools
import math

import numpy as np
import symengine as se

from bifur.arrays import TINY, Floats
from bifur.kernels import jets
from bifur.model.compiled import CompiledField
from bifur.model.symbolic import Expression, slope_between_steps


class Tape:
    def __init__(self, code: CompiledField) -> None:
        self._arguments, field = code.expressions
        self._nodes = {symbol: k for k, symbol in enumerate(self._arguments)}
        self._rows = [(jets.INPUT, 0, 0, 0)] * len(self._nodes)
        self._numbers = [0.0] * len(self._nodes)
        self._outer: dict[int, list[Expression]] = {}
        self.results = np.array([self._node(f) for f in field])
        self.rows, self.numbers = np.array(self._rows), np.array(self._numbers)
        series = [term for terms in self._outer.values() for term in terms]
        self._outer_code = series and se.Lambdify(self._arguments, series, backend="lambda")

    def _add(self, operation: int, a: int, b: int, test: int = 0, number: float = 0.0) -> int:
        self._rows.append((operation, a, b, test))
        self._numbers.append(number)
        return len(self._rows) - 1

    def _node(self, expression: Expression) -> int:
        if (node := self._nodes.get(expression)) is None:
            node = self._nodes[expression] = self._new_node(expression)
        return node

    def _new_node(self, expression: Expression) -> int:
        parts = expression.args
        if not parts:
            return self._add(jets.NUMBER, 0, 0, number=float(expression))
        if expression.is_Add or expression.is_Mul:
            operation = jets.SUM if expression.is_Add else jets.PRODUCT
            return functools.reduce(functools.partial(self._add, operation), map(self._node, parts))
        if expression.is_Pow:
            return self._power(*parts)
        if isinstance(expression, se.Piecewise):
            if_less, test, otherwise, _ = parts
            return self._choice(if_less, otherwise, test.args[0] - test.args[1])
        if isinstance(expression, se.atan2):
            # Each form is smooth on its own half of the plane.
            y, x = parts
            half_turn = se.Piecewise((-math.pi, se.Lt(y, 0)), (math.pi, True))
            right = 2 * se.atan(y / (x + se.sqrt(x * x + y * y)))
            return (
                self._choice(se.atan(y / x) + half_turn, right, x) if x != 0 else self._node(right)
            )
        return self._function(expression.func, parts[0])

    def _choice(self, if_negative: Expression, otherwise: Expression, test: Expression) -> int:
        return self._add(jets.CHOICE, *map(self._node, (if_negative, otherwise, test)))

    def _power(self, base: Expression, exponent: Expression) -> int:
        if exponent.is_Number:
            node = self._node(base)
            return self._add(jets.POWER, node, node, number=float(exponent))
        # x**p is 0 at x = 0, and so is its derivative by p.
        logarithm = exponent if base == se.E else exponent * se.log(base + TINY)
        return self._function(se.exp, logarithm)

    def _function(self, function: Expression, argument: Expression) -> int:
        inner, x = self._node(argument), se.Symbol("inner")
        terms = [function(x)]
        for order in 1, 2, 3:
            terms.append(slope_between_steps(terms[-1], x) / order)
        node = self._add(jets.FUNCTION, inner, inner)
        self._outer[node] = [term.xreplace({x: argument}) for term in terms]
        return node

    def derivatives(self, u: Floats, constants: Floats, direction: Floats) -> Floats:
        """[ D²f(v, ·) | D³f(v, v, v) ], of shape (n, n + 2)."""
        n, series = len(self.results), np.zeros((len(self.rows), jets.WIDTH))
        inputs = series[: len(self._arguments), jets.SERIES]
        inputs[: n + 1], inputs[n + 1 :], series[: n + 1, jets.SERIES + 1] = u, constants, direction
        if self._outer_code:
            outer = np.empty(4 * len(self._outer))
            self._outer_code.unsafe_real(inputs.copy(), outer)
            series[list(self._outer), jets.OUTER :] = outer.reshape(-1, 4)
        derivatives = np.empty((n, n + 2))
        jets.differentiate(self.rows, self.numbers, self.results, series, derivatives)
        return derivatives
