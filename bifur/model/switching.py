"""The functions of the state at whose zeros the equations change their formula."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import symengine as se

from bifur.arrays import Floats
from bifur.model.compiled import CompiledField


class SwitchingFunctions(NamedTuple):
    """Those of one model's code.

    evaluate   from rows of the code's arguments to rows of their values; None if there are none
    has_steps  whether the state is in a `floor`, which has no such function
    """

    evaluate: Callable[[Floats], Floats] | None
    has_steps: bool


@functools.lru_cache(maxsize=32)
def switching_functions(code: CompiledField) -> SwitchingFunctions:
    arguments, field = code.expressions
    states = set(arguments[: code.size])
    tests = {
        condition.args[0] - condition.args[1]
        for f in field
        for choice in f.atoms(se.Piecewise)
        for condition in choice.args[1::2]
        if condition.free_symbols & states
    }
    has_steps = any(step.free_symbols & states for f in field for step in f.atoms(se.floor))
    if not tests:
        return SwitchingFunctions(None, has_steps)
    compiled = se.Lambdify(arguments, sorted(tests, key=str), backend="llvm", cse=True, opt_level=0)
    return SwitchingFunctions(lambda rows: compiled(rows).reshape(len(rows), -1), has_steps)
