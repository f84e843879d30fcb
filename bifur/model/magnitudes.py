"""A typical size for each variable, read from the equations.

Terms that are added together should be of like size, and the argument of a function such as exp
should be near 1. In logarithms these conditions are linear, and least squares settles them.
Changing a variable's unit changes its size by the same factor, so the search is free of units.
"""

import math

import numpy as np

from bifur.arrays import EPSILON, Floats
from bifur.model.model import Model
from bifur.model.specification import (
    ANY_TIME,
    change_trees,
    definition_trees,
    evaluate_in,
    names_behind,
)
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, fold
from bifur.tolerances import LOCATED

# log|value| = size[:-1] @ log|x| + size[-1], or None for a value that is zero.
_Size = Floats | None
_LIKE_SUMS = ("sum", "min", "max", "if", "mod")
# A user's starting state may be far from any equilibrium: it only breaks ties.
_HINT_WEIGHT = 0.05
# So that the cube of a size is still a number.
_LARGEST_LOG = 200.0


def _without_lost_constants(terms: list[Floats]) -> list[Floats]:
    """The terms without any constant that is lost in the rounding of another."""
    largest = max((term[-1] for term in terms if not term[:-1].any()), default=-math.inf)
    least = largest + math.log(EPSILON)
    return [term for term in terms if term[:-1].any() or term[-1] >= least]


class _Balance:
    def __init__(self, model: Model, values: dict[str, float]) -> None:
        self.model, self.values = model, values
        self.unit = np.eye(len(model.variables) + 1)
        self.residuals: list[Floats] = []

    def number(self, value: float) -> _Size:
        return self.unit[-1] * math.log(abs(value)) if value else None

    def apply(self, node: Apply, sizes: list[_Size]) -> _Size:
        operands = sizes[1:] if node.operation == "if" else sizes  # a condition has no size
        present = [size for size in operands if size is not None]
        if node.operation in (*_LIKE_SUMS, "atan2", "<", "<="):
            if not present:
                return None
            present = _without_lost_constants(present)
            mean = sum(present[1:], present[0]) / len(present)
            self.residuals += [size - mean for size in present]
            return mean if node.operation in _LIKE_SUMS else self.number(1)
        first = sizes[0]
        if node.operation == "product":
            return sum(present[1:], present[0]) if len(present) == len(sizes) else None
        if node.operation in ("negative", "abs", "floor", "ceil"):
            return first
        if first is not None and (exponent := self.exponent(node)) is not None:
            return first * exponent
        if node.operation not in ("sign", "heaviside"):
            self.residuals += present
        return self.number(1)

    def exponent(self, node: Apply) -> float | None:
        if node.operation != "pow":
            return {"reciprocal": -1.0, "sqrt": 0.5}.get(node.operation)
        if names_behind(self.model, node.arguments[1:]) & set(self.model.variables):
            return None
        exponent = float(evaluate_in(self.model, node.arguments[1], self.values))
        return exponent if abs(exponent) < _LARGEST_LOG else None


def typical_sizes(model: Model, free: str, value: float) -> Floats:
    """Sizes of the variables when the free parameter is about `value`."""
    values = {TIME: ANY_TIME} | model.parameters | {free: value}
    balance = _Balance(model, values)
    scope: dict[str, _Size] = {name: balance.number(number) for name, number in values.items()}
    scope.update(zip(model.variables, balance.unit, strict=False))
    for name, tree in definition_trees(model).items():
        scope[name] = fold(tree, balance.number, scope, balance.apply)
    for tree in change_trees(model).values():
        fold(tree, balance.number, scope, balance.apply)
    initial, bounds = model.initial, model.bounds
    for name, row in zip(model.variables, balance.unit, strict=False):
        for hint in (initial.get(name, 0.0), *bounds.get(name, ())):
            if 0 < abs(hint) < math.inf:
                balance.residuals.append(
                    _HINT_WEIGHT * (row - balance.unit[-1] * math.log(abs(hint)))
                )
    residuals = np.array([np.zeros(len(balance.unit)), *balance.residuals])
    logs = np.linalg.lstsq(residuals[:, :-1], -residuals[:, -1], rcond=LOCATED)[0]
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
