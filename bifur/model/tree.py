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
    "min": (2, 100),
    "max": (2, 100),
    "if": (3, 3),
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
    """One of `FUNCTIONS`, or `sum`, `product`, `negative`, `reciprocal`, `<` or `<=`."""

    operation: str
    arguments: tuple["Tree", ...]
    offset: int = field(default=0, compare=False)


Tree = Number | Name | Apply


def compared(sign: str, left: Tree, right: Tree) -> Tree:
    """1 where the comparison holds, and otherwise 0."""
    if sign in ("==", "!="):
        operation, sides = ("product", ("<=", ">=")) if sign == "==" else ("sum", ("<", ">"))
        return Apply(operation, tuple(compared(side, left, right) for side in sides))
    return Apply(sign.replace(">", "<"), (left, right) if "<" in sign else (right, left))


def logical(operation: str, parts: list[Tree]) -> Tree:
    """`product` for "and", `max` for "or". Anything but 0 is true."""
    if len(parts) == 1:
        return parts[0]
    truths = (
        part
        if isinstance(part, Apply) and part.operation in ("<", "<=")
        else Apply("if", (part, Number(1), Number(0)))
        for part in parts
    )
    return Apply(operation, tuple(truths))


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


def extent(tree: Tree, named: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth, with shared parts and `named` ones written out."""
    seen: dict[int, tuple[int, int]] = {}
    pending = [tree]
    while pending:
        node = pending[-1]
        if not isinstance(node, Apply):
            seen[id(node)] = named.get(node.name, (1, 1)) if isinstance(node, Name) else (1, 1)
        elif new := [part for part in node.arguments if id(part) not in seen]:
            pending += new
            continue
        else:
            sizes, depths = zip(*(seen[id(part)] for part in node.arguments), strict=True)
            seen[id(node)] = 1 + sum(sizes), 1 + max(depths)
        pending.pop()
    return seen[id(tree)]
