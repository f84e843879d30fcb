"""Time may appear in equations only where it drops out, as in a forcing of amplitude 0."""

import math
from collections.abc import Mapping
from typing import Any

from bifur.errors import InputError
from bifur.model.numeric import apply_numeric
from bifur.model.tree import Apply, Name, Number, Tree, fold

TIME = "t"
_VARIES, _TIMED = object(), object()


def without_time(tree: Tree) -> Tree:
    """Any time will do, since it drops out."""
    if isinstance(tree, Apply):
        return Apply(tree.operation, tuple(map(without_time, tree.arguments)), tree.offset)
    return Number(1.0) if tree == Name(TIME) else tree


class _Scope(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return _TIMED if name == TIME else _VARIES


def _apply(node: Apply, parts: list[Any]) -> Any:
    if node.operation == "product" and 0.0 in parts:
        return 0.0
    if node.operation == "if" and isinstance(parts[0], float):
        return parts[1 if parts[0] else 2]
    if node.operation == "if" and isinstance(parts[1], float) and parts[1] == parts[2]:
        return parts[1]
    if all(isinstance(part, float) for part in parts):
        value = float(apply_numeric(node, parts))
        return value if math.isfinite(value) else _VARIES
    return _TIMED if _TIMED in parts else _VARIES


def check_autonomous(
    equations: Mapping[str, Tree], definitions: Mapping[str, Tree], constants: Mapping[str, float]
) -> None:
    scope = _Scope(constants)
    for name, tree in definitions.items():
        scope[name] = fold(tree, float, scope, _apply)
    for name, tree in equations.items():
        if fold(tree, float, scope, _apply) is _TIMED:
            cause = (
                "the equations may not depend on time; a forcing must have its amplitude held at 0"
            )
            raise InputError(cause, ("equations", name))
