"""Past values in equations. `delay(x, tau)` is a node of the tree, around any expression."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from bifur.errors import InputError
from bifur.model.size_limits import check_extent
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, Name, Number, Tree, extent, fold, names_in, substituted

DELAY = "delay"
_NEUTRAL = re.compile(
    r"\w'\s*\(\s*t\s*-|\bdelay\s*\(\s*(?:\w+'|d\w+\s*/\s*dt\b)|\bd\w+\s*\(\s*t\s*-[^=]{1,80}?\)\s*/\s*dt\b"
)
NEUTRAL = "bifur does not support neutral delays, in which a rate depends on a past rate"
DISTRIBUTED = (
    "bifur does not support distributed delays. For a gamma distribution, write a chain of stages"
)
IN_A_MAP = "a map has no delays; for an earlier value, add y(t+1) = x(t)"
INTEGRALS = ("int", "integral", "integrate", "Integral", "quad")


class Lag(NamedTuple):
    """The length of one delay, and where it is written."""

    length: Tree
    place: tuple[str, str]
    text: str
    offset: int

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place, self.text, self.offset)


def refuse_neutral(text: str) -> None:
    if match := _NEUTRAL.search(text):
        raise InputError(NEUTRAL, (), text, match.start())


def lag_behind(moment: Tree, time: Name) -> Tree | None:
    """The delay τ of a moment that is written as t - τ; otherwise None."""
    terms = (
        moment.arguments if isinstance(moment, Apply) and moment.operation == "sum" else (moment,)
    )
    if terms.count(time) != 1:
        return None
    rest = [
        term.arguments[0]
        if isinstance(term, Apply) and term.operation == "negative"
        else Apply("negative", (term,))
        for term in terms
        if term != time
    ]
    if len(rest) > 1:
        return Apply("sum", tuple(rest))
    return rest[0] if rest else Number(0)


class _Themselves(dict[str, Tree]):
    def __missing__(self, name: str) -> Tree:
        return Name(name)


def at_rest(tree: Tree) -> Tree:
    """The tree with each past value taken for the present one, as at an equilibrium."""

    def rebuilt(node: Apply, parts: list[Tree]) -> Tree:
        is_past = node.operation == DELAY
        return parts[0] if is_past else Apply(node.operation, tuple(parts), node.offset)

    return fold(tree, Number, _Themselves(), rebuilt)


def with_constant_history(definitions: Mapping[str, Tree]) -> dict[str, Tree]:
    """The definitions without delays, where only time moves. Each comes after those it uses."""
    timed = _Themselves()

    def rebuilt(node: Apply, parts: list[Tree]) -> Tree:
        if node.operation != DELAY:
            return Apply(node.operation, tuple(parts), node.offset)
        check_extent(*extent(parts[0], {}))
        earlier = Apply("sum", (Name(TIME), Apply("negative", (parts[1],))))
        return substituted(parts[0], _Themselves({TIME: earlier}))

    result = {}
    for name, tree in definitions.items():
        result[name] = fold(tree, Number, timed, rebuilt)
        check_extent(*extent(result[name], {}))
        if TIME in names_in(result[name]):
            timed[name] = result[name]
    return result


def delays_in(tree: Tree) -> Iterator[Apply]:
    pending = [tree]
    for node in pending:
        if isinstance(node, Apply):
            pending += node.arguments
            if node.operation == DELAY:
                yield node


def why_varying(used: Collection[str], variables: Collection[str], time: str | None) -> str | None:
    """Why a delay is refused whose length uses these names; None if it is constant."""
    if name := next((x for x in variables if x in used), None):
        return f"this delay depends on {name}; bifur does not support state-dependent delays"
    if time in used:
        return "this delay changes with time; bifur supports only constant delays"
    return None
