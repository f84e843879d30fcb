"""A model as a PyDSTool generator. PyDSTool executes this text, so no user's name is in it.

PyCont's thresholds are absolute. So it works on y = (u - origin)/scale, in a time that runs at
the model's typical rate, and these numbers are parameters that each leg sets anew.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import symengine as se

from bifur.arrays import Floats
from bifur.continuation.field import Field
from bifur.model.symbolic import Expression

FREE = "free"
_SIGNS = {"Add": " + ", "Mul": "*"}


def _numbered(stem: str, count: int) -> list[str]:
    """PyDSTool sorts names, so these sort as their numbers do."""
    return [f"{stem}{index:05d}" for index in range(count)]


def constants(field: Field, origin: float, scale: Floats, rate: float) -> dict[str, float]:
    named = zip(_numbered("k", len(field.constants)), field.constants.tolist(), strict=True)
    scales = zip(_numbered("s", len(scale)), scale.tolist(), strict=True)
    return dict([*named, *scales], origin=origin, rate=rate)


def specification(field: Field) -> dict[str, Any]:
    n = field.size
    arguments, rates = field.code.expressions
    variables, scales = _numbered("y", n), _numbered("s", n + 1)
    meanings = [f"({s}*{y})" for s, y in zip(scales, variables, strict=False)]
    meanings += [f"(origin + {scales[-1]}*{FREE})", *_numbered("k", len(field.constants))]
    texts = dict(zip(arguments, meanings, strict=True))

    def entry(row: int, column: int) -> str:
        derivative = field.code.derivative(rates[row], arguments[column])
        if derivative == 0:
            return "0"
        return f"{_printed(derivative, texts)}*{scales[column]}/({scales[row]}*rate)"

    rows = (f"[{', '.join(entry(row, column) for column in range(n))}]" for row in range(n))
    return {
        "name": "bifur_model",
        "varspecs": {
            y: f"{_printed(f, texts)}/({s}*rate)"
            for y, f, s in zip(variables, rates, scales, strict=False)
        },
        "fnspecs": {
            "Jacobian": (["t", *variables], f"[{', '.join(rows)}]" if n > 1 else entry(0, 0))
        },
        "pars": constants(field, 0.0, np.ones(n + 1), 1.0) | {FREE: 0.0},
        "ics": dict.fromkeys(variables, 0.0),
    }


def _printed(expression: Expression, texts: Mapping[Expression, str]) -> str:
    if expression.is_Symbol:
        return texts[expression]
    if not expression.free_symbols:
        return f"({float(expression)!r})"
    if isinstance(expression, se.Piecewise):
        if_true, test, otherwise, _ = expression.args
        left, right = (_printed(side, texts) for side in test.args)
        return f"if({left} < {right}, {_printed(if_true, texts)}, {_printed(otherwise, texts)})"
    kind, parts = type(expression).__name__, [_printed(part, texts) for part in expression.args]
    if kind in _SIGNS:
        return f"({_SIGNS[kind].join(parts)})"
    return f"{kind.lower()}({', '.join(parts)})"
