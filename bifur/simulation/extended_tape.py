"""A model's outputs as a tape for `kernels/extended.py`, in which nothing underflows."""

import dataclasses
import functools
import math
import weakref

import numpy as np
import symengine as se

from bifur.kernels import extended
from bifur.kernels.extended import ExtendedTape
from bifur.model.compiled import CompiledField
from bifur.model.symbolic import Expression

NO_TAPE = ExtendedTape(0, 0, np.empty((0, 5), np.int64), np.empty(0, np.int64), np.empty((0, 2)))
_FUNCTIONS = {
    se.log: extended.LOG, se.sin: extended.SIN, se.tan: extended.TAN, se.sinh: extended.SINH,
    se.tanh: extended.TANH, se.asin: extended.ASIN, se.atan: extended.ATAN,
    se.asinh: extended.ASINH, se.atanh: extended.ATANH, se.erf: extended.ERF,
    se.cos: extended.COS, se.cosh: extended.COSH, se.acos: extended.ACOS,
    se.acosh: extended.ACOSH, se.erfc: extended.ERFC, se.floor: extended.FLOOR,
    se.atan2: extended.ANGLE,
}  # fmt: skip
_tapes: weakref.WeakKeyDictionary[CompiledField, ExtendedTape] = weakref.WeakKeyDictionary()


def tape_of(code: CompiledField) -> ExtendedTape:
    """A tape with numbers of its own, for one run."""
    if (tape := _tapes.get(code)) is None:
        tape = _tapes[code] = _Recorder(code).tape
    return dataclasses.replace(tape, numbers=tape.numbers.copy())


class _Recorder:
    def __init__(self, code: CompiledField) -> None:
        arguments = code.expressions[0]
        self._places = {symbol: k for k, symbol in enumerate(arguments)}
        self._numbers = [0.0] * len(arguments)
        self._steps: list[tuple[int, ...]] = []
        results = [self._place(g) for g in code.outputs[: code.size]]
        for_rates = len(self._steps)
        results += map(self._place, code.outputs[code.size :])
        numbers = np.array([extended.tidy(number, 0.0) for number in self._numbers])
        steps = np.array(self._steps, dtype=np.int64).reshape(-1, 5)
        self.tape = ExtendedTape(len(arguments), for_rates, steps, np.array(results), numbers)

    def _number(self, value: float) -> int:
        self._numbers.append(value)
        return len(self._numbers) - 1

    def _step(self, operation: int, first: int, second: int = 0, test: int = 0) -> int:
        self._steps.append((operation, target := self._number(0.0), first, second, test))
        return target

    def _place(self, expression: Expression) -> int:
        if (place := self._places.get(expression)) is None:
            place = self._places[expression] = self._record(expression)
        return place

    def _record(self, expression: Expression) -> int:
        parts = expression.args
        if not parts:
            return self._number(
                float(expression) if expression.is_finite is not False else math.nan
            )
        if expression.is_Add or expression.is_Mul:
            step = functools.partial(
                self._step, extended.SUM if expression.is_Add else extended.PRODUCT
            )
            return functools.reduce(step, map(self._place, parts))
        if expression.is_Pow and parts[0] == se.E:
            return self._step(extended.EXP, self._place(parts[1]))
        if isinstance(expression, se.Piecewise):
            if_less, test, otherwise, _ = parts
            choice = if_less, otherwise, test.args[0] - test.args[1]
            return self._step(extended.CHOICE, *map(self._place, choice))
        operation = extended.POWER if expression.is_Pow else _FUNCTIONS[type(expression)]
        return self._step(operation, *map(self._place, parts))
