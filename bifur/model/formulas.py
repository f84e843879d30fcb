"""Starting values and parameters that follow other parameters, such as S(0) = N - 1.

In such a formula a variable stands for its start, and the time is 0.
"""

import graphlib
import math
from collections.abc import Collection, Mapping

from bifur.errors import InputError
from bifur.model.numeric import evaluate
from bifur.model.time_dependence import TIME
from bifur.model.tree import Name, Number, Tree, names_in, substituted


class Formulas:
    """A model's formulas, in order of use. `places` says in which table each stands."""

    def __init__(
        self, trees: Mapping[str, Tree], definitions: Mapping[str, Tree], places: Mapping[str, str]
    ) -> None:
        self.places, self.trees = places, {**definitions, **trees}
        needed, pending = dict[str, list[str]](), list(trees)
        for name in pending:
            if name not in needed:
                needed[name] = sorted(names_in(self.trees[name]) & self.trees.keys())
                pending += needed[name]
        try:
            self._order = list(graphlib.TopologicalSorter(needed).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            first = next(name for name in circle if name in places)
            cause = f"these values go round in a circle: {' -> '.join(circle)}"
            raise InputError(cause, (places[first], first)) from None

    def values(self, numbers: Mapping[str, float]) -> dict[str, float]:
        """The value of each formula, from the values that have none."""
        scope = {TIME: 0.0, **numbers}
        for name in self._order:
            place = (self.places.get(name, "definitions"), name)
            if unset := sorted(names_in(self.trees[name]) - scope.keys()):
                raise InputError(f"this needs a starting value for {unset[0]}", place)
            scope[name] = float(evaluate(self.trees[name], scope))
            if name in self.places and not math.isfinite(scope[name]):
                raise InputError("with these parameter values, this has no finite value", place)
        return {name: scope[name] for name in self.places}

    def following(
        self, varied: Collection[str], parameters: Collection[str], starts: Mapping[str, float]
    ) -> dict[str, Tree]:
        """The formulas that move with the varied parameters, written out in parameters alone."""
        scope: dict[str, Tree] = {TIME: Number(0.0)}
        scope |= {name: Number(value) for name, value in starts.items()}
        scope |= {name: Name(name) for name in parameters}
        moving = set(varied)
        for name in (name for name in self._order if name not in varied):
            if is_moving := not moving.isdisjoint(names_in(self.trees[name])):
                moving.add(name)
            if is_moving or name not in parameters:
                scope[name] = substituted(self.trees[name], scope)
        return {name: scope[name] for name in self.places if name in moving - {*varied}}
