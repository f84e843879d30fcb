"""Users' expressions over time: a history before a run, and values along a path."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bifur.errors import InputError
from bifur.model import delays
from bifur.model.numeric import apply_numeric
from bifur.model.parser import parse
from bifur.model.printing import text_of
from bifur.model.specification import (
    Specification,
    declared_names,
    delayed_definitions,
    evaluate_in,
    names_behind,
    parse_with_past,
    written_trees,
)
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, Name, Tree


def history_in(model: Specification, text: str) -> Callable[[Any], Any]:
    """A variable's past, as a function of times up to 0."""
    tree = parse(text, {TIME, *declared_names(model)})
    if used := [x for x in model._equations if x in names_behind(model, [tree])]:
        raise InputError(f"a history may use t and parameters, but not the variable {used[0]}")

    def values_at(times: Any) -> Any:
        return evaluate_in(model, tree, at_times(model, {}, times)) + np.zeros_like(times)

    return values_at


def timed_starts(model: Specification) -> dict[str, str]:
    """The formulas in `initial` that depend on t alone of all that moves."""
    trees = ((x, model._formula_trees[x]) for x in model._formula_texts if x in model._equations)
    moving = {TIME, *model._equations} - model._parameters.keys()
    return {
        x: model._formula_texts[x]
        for x, tree in trees
        if moving & names_behind(model, [tree]) == {TIME}
    }


def along_path(
    model: Specification, text: str, times: Any, states_at: Callable[[Any], Mapping[str, Any]]
) -> Any:
    """The values of an expression that may use time and past values."""
    definitions = written_trees(model)[1]

    def values(tree: Tree, when: Any) -> Any:
        if not (any(delays.delays_in(tree)) or delayed_definitions(model, tree)):
            return evaluate_in(model, tree, at_times(model, states_at(when), when))
        if not isinstance(tree, Apply):
            assert isinstance(tree, Name)
            return values(definitions[tree.name], when)
        if tree.operation != delays.DELAY:
            return apply_numeric(tree, [values(part, when) for part in tree.arguments])
        lengths = values(tree.arguments[1], when)
        if model.discrete and np.any(np.mod(lengths, 1)):
            raise InputError("in a map, a delay is a whole number of steps")
        if np.any(lengths < 0):
            raise InputError("a delay is a time of 0 or more")
        return values(tree.arguments[0], when - lengths)

    return values(parse_with_past(model, text), times) + np.zeros_like(times)


def longest_delay(model: Specification) -> float:
    """How far back a history must reach."""
    return max(model.delays, default=0.0)


def longest_delay_text(model: Specification) -> str:
    return text_of(
        max((lag.length for lag in model._lags), key=lambda t: evaluate_in(model, t, {}))
    )


def at_times(model: Specification, states: Mapping[str, Any], times: Any) -> dict[str, Any]:
    """The values that `evaluate_in` needs along an orbit: the states, and the time."""
    return dict(states) if TIME in declared_names(model) else {**states, TIME: times}
