"""Poles of the equations, which no run can pass: a rate law's denominator that goes through 0."""

import functools
from collections.abc import Iterator

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.system import System
from bifur.model.printing import text_of
from bifur.model.specification import (
    definition_trees,
    equation_trees,
    evaluate_in,
    followers,
    names_behind,
)
from bifur.model.tree import Apply, Name, Number, Tree

# Shares of the way between two states. From the first to the second, a pole's rates grow at least
# by the root of their ratio; those of x/(1 - exp(-x)), which only looks like one, do not.
_FIRST_GAP, _SECOND_GAP = 1e-4, 1e-8
_KEEP_SIGN = ("sum", "product", "reciprocal", "min", "max", "pow")
_NEVER_NEGATIVE = ("exp", "sqrt", "abs", "cosh", "heaviside", "<", "<=")


def _signed_arguments(tree: Apply) -> tuple[Tree, ...]:
    """The arguments that decide its sign, which an exponent does not."""
    return tree.arguments[:1] if tree.operation == "pow" else tree.arguments


class Poles:
    """The poles that the model's `initial` state lies on one side of."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.model
        self._definitions, self._initial = definition_trees(self.model), self.model.initial

    @functools.cached_property
    def _denominators(self) -> list[Tree]:
        if not self._initial:
            return []
        model, variables = self.model, set(self.model.variables)
        lowest = model.parameters | {self.system.free: self.system.span[0]}
        lowest |= dict(zip(model.variables, self.system.lower.tolist(), strict=True))
        self._positive = {name for name, value in lowest.items() if value >= 0}
        found = dict[Tree, None]()
        pending = [*equation_trees(model).values(), *self._definitions.values()]
        for node in pending:
            if isinstance(node, Apply):
                pending += node.arguments
                is_power = node.operation == "pow" and not self._is_positive(node.arguments[1])
                if node.operation == "reciprocal" or is_power:
                    found.update(dict.fromkeys(self._signed_factors(node.arguments[0])))
        used = ((tree, names_behind(model, [tree]) & variables) for tree in found)
        return [tree for tree, own in used if own and own <= self._initial.keys()]

    def _is_positive(self, tree: Tree) -> bool:
        if isinstance(tree, Number):
            return tree.value >= 0
        if isinstance(tree, Name):
            meaning = self._definitions.get(tree.name)
            return self._is_positive(meaning) if meaning else tree.name in self._positive
        if tree.operation in _KEEP_SIGN:
            return all(map(self._is_positive, _signed_arguments(tree)))
        return tree.operation in _NEVER_NEGATIVE

    def _signed_factors(self, tree: Tree) -> Iterator[Tree]:
        if isinstance(tree, Name) and tree.name in self._definitions:
            yield from self._signed_factors(self._definitions[tree.name])
        elif isinstance(tree, Apply) and tree.operation in ("product", "negative", "abs", "pow"):
            for part in _signed_arguments(tree):
                yield from self._signed_factors(part)
        elif not self._is_positive(tree):
            yield tree

    def _value(self, tree: Tree, states: Floats, values: Floats) -> Floats:
        scope = dict(zip(self.model.variables, states.T, strict=True))
        return np.asarray(evaluate_in(self.model, tree, scope | {self.system.free: values}))

    def beyond(self, points: Floats) -> tuple[Flags, str]:
        """Which of these points lie beyond a pole, and the denominator to blame."""
        result, cause = np.zeros(len(points), dtype=bool), ""
        if not self._denominators:
            return result, cause
        states, values, free = self.system.states(points), points[:, -1], self.system.free
        starts, moving = states.copy(), followers(self.model, [free])
        for i, name in enumerate(self.model.variables):
            if name in self._initial:
                tree = moving.get(name, Number(self._initial[name]))
                starts[:, i] = evaluate_in(self.model, tree, {free: values})
        for tree in self._denominators:
            across = self._value(tree, starts, values) * self._value(tree, states, values) < 0
            if (across > result).any():
                k = np.flatnonzero(across)[across.sum() // 2]
                if self._blows_up(tree, starts[k], states[k], values[k]):
                    result, cause = result | across, cause or text_of(tree)
        return result, cause

    def _blows_up(self, tree: Tree, start: Floats, end: Floats, value: Floats) -> bool:
        s = bracketed_root(lambda s: float(self._value(tree, start + s * (end - start), value)))
        shares = s * (1 - np.array([[_FIRST_GAP], [_SECOND_GAP]]))
        states = (start + shares * (end - start))[:, self.system.kept]
        near, nearer = abs(self.system.field.rates(np.column_stack([states, [value] * 2]))[0])
        return bool((nearer > near * (_FIRST_GAP / _SECOND_GAP) ** 0.5).any())
