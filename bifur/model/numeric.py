"""Evaluating an expression tree on numbers and arrays."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bifur.model.tree import FUNCTIONS, SYNONYMS, Apply, Tree, fold

_NUMPY_NAMES = {short: long for long, short in SYNONYMS.items() if long.startswith("arc")}
_SPECIAL: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: functools.reduce(np.add, terms),
    "product": lambda *factors: functools.reduce(np.multiply, factors),
    "negative": np.negative,
    "reciprocal": lambda x: np.divide(1.0, x),
    "pow": np.float_power,
    "atan2": np.arctan2,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "heaviside": lambda x: np.heaviside(x, 1.0),
    "<": lambda a, b: np.heaviside(np.subtract(b, a), 0.0),
    "<=": lambda a, b: np.heaviside(np.subtract(b, a), 1.0),
    "if": lambda test, a, b: np.add(np.where(np.not_equal(test, 0), a, b), 0.0),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "erf": np.vectorize(math.erf, otypes=[float]),
}
_OPERATIONS = _SPECIAL | {
    name: getattr(np, _NUMPY_NAMES.get(name, name)) for name in FUNCTIONS if name not in _SPECIAL
}


def apply_numeric(node: Apply, arguments: list[Any]) -> Any:
    with np.errstate(all="ignore"):
        return _OPERATIONS[node.operation](*arguments)


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The tree's value; NaN or infinite where it is undefined."""
    return fold(tree, float, values, apply_numeric)
