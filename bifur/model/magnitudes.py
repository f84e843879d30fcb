"""A typical size for each variable, read from the equations.

Terms that are added together should be of like size, and the argument of a function such as exp
should be near 1. In logarithms these conditions are linear, and least squares settles them.
Changing a variable's unit changes its size by the same factor, so the search is free of units.

A negligible term says nothing of the sizes, but would drag them. So the fit is a trimmed one: it
may leave out terms that are lost beside the largest of their sum, at a price for each.
"""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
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
# A term is lost if the largest of its sum is so many e-folds larger.
_LOST = math.log(1e7)
# Of leaving one out, in squared residuals: what a lost term costs if the sizes go half way to it.
_PRICE = _LOST**2 / 4
# So many of the least terms are each left out on trial; and a trial is revised so many times.
_SUSPECTS, _REVISIONS = 4, 6
# Two ways to trim may fit alike. Then the sizes nearer to the user's are the likelier; or else
# those nearer to a thousand, which lies between shares and counts.
_PRIOR_WEIGHT, _LIKELY_LOG = 0.3, math.log(1e3)


class _Balance:
    """The conditions on the sizes. Terms are numbered as they are met, and the `lost` are left out.

    sums  the terms of each
    """

    def __init__(self, model: Model, values: dict[str, float], lost: frozenset[int]) -> None:
        self.model, self.values, self.lost = model, values, lost
        self.unit = np.eye(len(model.variables) + 1)
        self.residuals: list[Floats] = []
        self.sums: list[list[Floats]] = []
        self._count = 0
        scope = {name: self.number(number) for name, number in values.items()}
        scope.update(zip(model.variables, self.unit, strict=False))
        for name, tree in definition_trees(model).items():
            scope[name] = fold(tree, self.number, scope, self.apply)
        for tree in change_trees(model).values():
            fold(tree, self.number, scope, self.apply)

    def kept(self, terms: list[Floats]) -> list[Floats]:
        first, self._count = self._count, self._count + len(terms)
        self.sums.append(terms)
        return [term for k, term in enumerate(terms, first) if k not in self.lost]

    def shortfalls(self, logs: Floats) -> Floats:
        """By how many e-folds each term is less than the largest of its sum, at these sizes."""
        sizes = (np.array(terms) @ np.append(logs, 1.0) for terms in self.sums)
        return np.concatenate([np.empty(0), *(each.max() - each for each in sizes)])

    def number(self, value: float) -> _Size:
        return self.unit[-1] * math.log(abs(value)) if value else None

    def apply(self, node: Apply, sizes: list[_Size]) -> _Size:
        operands = sizes[1:] if node.operation == "if" else sizes  # a condition has no size
        present = [size for size in operands if size is not None]
        if node.operation in (*_LIKE_SUMS, "atan2", "<", "<="):
            if not present:
                return None
            present = self.kept(present)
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
            for size in present:
                if len(self.kept([size, 0 * size])) == 2:
                    self.residuals.append(size)
        return self.number(1)

    def exponent(self, node: Apply) -> float | None:
        if node.operation != "pow":
            return {"reciprocal": -1.0, "sqrt": 0.5}.get(node.operation)
        if names_behind(self.model, node.arguments[1:]) & set(self.model.variables):
            return None
        exponent = float(evaluate_in(self.model, node.arguments[1], self.values))
        return exponent if abs(exponent) < _LARGEST_LOG else None


class _Fit(NamedTuple):
    balance: _Balance
    logs: Floats
    cost: float


def _hints(model: Model) -> list[tuple[int, float]]:
    """The logarithms of the user's starts and bounds, each with the index of its variable."""
    initial, bounds = model.initial, model.bounds
    return [
        (i, math.log(abs(hint)))
        for i, name in enumerate(model.variables)
        for hint in (initial.get(name, 0.0), *bounds.get(name, ()))
        if 0 < abs(hint) < math.inf
    ]


def _fit(model: Model, values: dict[str, float], lost: frozenset[int]) -> _Fit:
    balance = _Balance(model, values, lost)
    unit = balance.unit
    hints = [_HINT_WEIGHT * (unit[i] - unit[-1] * log) for i, log in _hints(model)]
    residuals = np.array([np.zeros(len(unit)), *balance.residuals, *hints])
    logs = np.linalg.lstsq(residuals[:, :-1], -residuals[:, -1], rcond=LOCATED)[0]
    squares = float(np.square(residuals @ np.append(logs, 1.0)).sum())
    return _Fit(balance, logs, squares + _PRICE * len(lost))


def _lost_at(balance: _Balance, logs: Floats) -> frozenset[int]:
    return frozenset(np.flatnonzero(balance.shortfalls(logs) > _LOST).tolist())


def _trimmed(plain: _Fit) -> _Fit:
    """The best fit that leaves out just the terms that are lost at its own sizes."""
    model, values = plain.balance.model, plain.balance.values
    hints, indices = dict(reversed(_hints(model))), range(len(plain.logs))
    start, prior = (np.array([hints.get(i, log) for i in indices]) for log in (0.0, _LIKELY_LOG))
    shortfalls = plain.balance.shortfalls(plain.logs)
    trials = [_lost_at(plain.balance, logs) for logs in (plain.logs, start)]
    trials += [frozenset([int(k)]) for k in np.argsort(-shortfalls)[:_SUSPECTS] if shortfalls[k]]
    tried, better = {plain.balance.lost}, []
    for lost in trials:
        for _ in range(_REVISIONS):
            if lost in tried:
                break
            tried.add(lost)
            fit = _fit(model, values, lost)
            lost = _lost_at(fit.balance, fit.logs)
            if lost == fit.balance.lost and fit.cost < plain.cost:
                better.append(fit)

    def cost(fit: _Fit) -> float:
        return fit.cost + float(np.square(_PRIOR_WEIGHT * (fit.logs - prior)).sum())

    return min(better, key=cost, default=plain)


def typical_sizes(model: Model, free: str, value: float) -> Floats:
    """Sizes of the variables when the free parameter is about `value`."""
    fit = _fit(model, {TIME: ANY_TIME} | model.parameters | {free: value}, frozenset())
    if fit.cost > _PRICE:
        fit = _trimmed(fit)
    return np.exp(np.clip(fit.logs, -_LARGEST_LOG, _LARGEST_LOG))
