"""Expressions as data: a tree over a fixed list of operations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")

_UNARY = (
    "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh "
    "erf erfc abs sign heaviside floor ceil"
)
# The least and the greatest number of arguments.
FUNCTIONS = dict.fromkeys(_UNARY.split(), (1, 1)) | {
    "atan2": (2, 2),
    "pow": (2, 2),
    "mod": (2, 2),
    "min": (2, 100),
    "max": (2, 100),
    "if": (3, 3),
}
SYNONYMS = {"ln": "log", "heav": "heaviside", "flr": "floor", "ceiling": "ceil"} | {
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
    """An operation on arguments.

    One of `FUNCTIONS`, or `sum`, `product`, `negative`, `reciprocal`, `<`, `<=` or `delay`.
    """

    operation: str
    arguments: tuple["Tree", ...]
    offset: int = field(default=0, compare=False)


Tree = Number | Name | Apply


def compared(sign: str, left: Tree, right: Tree) -> Tree:
    """The tree that is 1 where the comparison holds, and otherwise 0."""
    if sign in ("==", "!="):
        operation, sides = ("product", ("<=", ">=")) if sign == "==" else ("sum", ("<", ">"))
        return Apply(operation, tuple(compared(side, left, right) for side in sides))
    return Apply(sign.replace(">", "<"), (left, right) if "<" in sign else (right, left))


def logical(operation: str, parts: list[Tree]) -> Tree:
    """The parts joined by `product` for "and", or `max` for "or". Anything but 0 is true."""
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


def substituted(tree: Tree, meanings: Mapping[str, Tree]) -> Tree:
    return fold(tree, Number, meanings, lambda node, parts: Apply(node.operation, tuple(parts)))


class Contents(NamedTuple):
    names: set[str]
    operations: set[str]
    exponents: list[Tree]


def contents_of(trees: Iterable[Tree]) -> Contents:
    contents, pending = Contents(set(), set(), []), list(trees)
    for node in pending:
        if isinstance(node, Apply):
            pending += node.arguments
            contents.operations.add(node.operation)
            if node.operation == "pow":
                contents.exponents.append(node.arguments[1])
        elif isinstance(node, Name):
            contents.names.add(node.name)
    return contents


def names_in(tree: Tree) -> set[str]:
    return contents_of([tree]).names


def extent(tree: Tree, named: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth, with shared parts and `named` ones written out."""
    seen: dict[int, tuple[int, int]] = {}
    pending = [tree] if isinstance(tree, Apply) else []
    while pending:
        size, depth, known = 1, 0, len(pending)
        for part in (node := pending[-1]).arguments:
            if not isinstance(part, Apply):
                own = _extent_of_leaf(part, named)
            elif not (own := seen.get(id(part), (0, 0)))[0]:
                pending.append(part)
            size, depth = size + own[0], max(depth, own[1])
        if len(pending) == known:
            seen[id(node)] = size, depth + 1
            pending.pop()
    return seen[id(tree)] if isinstance(tree, Apply) else _extent_of_leaf(tree, named)


def _extent_of_leaf(leaf: Number | Name, named: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    return named.get(leaf.name, (1, 1)) if isinstance(leaf, Name) else (1, 1)
