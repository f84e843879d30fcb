"""Expressions as data: a tree over a fixed list of operations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")

_UNARY = (
    "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh "
    "erf abs sign heaviside"
)
# The least and the greatest number of arguments.
FUNCTIONS = dict.fromkeys(_UNARY.split(), (1, 1)) | {
    "atan2": (2, 2),
    "pow": (2, 2),
    "min": (2, 20),
    "max": (2, 20),
}
SYNONYMS = {"ln": "log", "heav": "heaviside"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Apply:
    """One of `FUNCTIONS`, or `sum`, `product`, `negative` or `reciprocal`."""

    operation: str
    arguments: tuple["Tree", ...]
    offset: int = field(default=0, compare=False)


Tree = Number | Name | Apply


def fold(
    tree: Tree,
    number: Callable[[float], Value],
    names: Mapping[str, Value],
    apply: Callable[[Apply, list[Value]], Value],
) -> Value:
    """Evaluate the tree in any algebra: floats, arrays, symbols, orders of magnitude."""
    if isinstance(tree, Name):
        return names[tree.name]
    if isinstance(tree, Number):
        return number(tree.value)
    return apply(tree, [fold(argument, number, names, apply) for argument in tree.arguments])


def walk(tree: Tree) -> Iterator[Tree]:
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Apply):
            pending.extend(node.arguments)


def names_in(tree: Tree) -> set[str]:
    return {node.name for node in walk(tree) if isinstance(node, Name)}
