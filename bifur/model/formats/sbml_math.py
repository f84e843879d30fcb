"""SBML's mathematics as expression trees."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import libsbml

from bifur.errors import InputError
from bifur.model.delays import DELAY
from bifur.model.size_limits import check_extent
from bifur.model.time_dependence import TIME
from bifur.model.tree import FUNCTIONS, SYNONYMS, Apply, Name, Number, Tree, compared, logical

_CONSTANTS = {"exponentiale": math.e, "pi": math.pi, "true": 1.0, "false": 0.0}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}


def of(operation: str, *parts: Tree) -> Tree:
    if operation in ("sum", "product") and len(parts) < 2:
        return parts[0] if parts else Number(1.0 if operation == "product" else 0.0)
    return Apply(operation, parts)


def quotient(a: Tree, b: Tree) -> Tree:
    return of("product", a, of("reciprocal", b))


class Mathematics:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.count = 0
        self.uses_time = self.uses_delay = False
        self.open_ended = 0  # how many piecewise functions had no last case

    def tree(self, node: Any, scope: Mapping[str, Tree], depth: int = 0) -> Tree:
        """The node as a tree. `scope` has what local names stand for."""
        self.count += 4  # reading a node through libSBML takes as long as parsing four
        check_extent(self.count, depth)
        if node is None:
            raise InputError("its formula is missing")
        kind = node.getType()
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            if not math.isfinite(node.getValue()):
                raise InputError("it has a number that is not finite")
            return Number(node.getValue())
        if kind == libsbml.AST_NAME_TIME:
            self.uses_time = True
            return Name(TIME)
        if kind == libsbml.AST_NAME:
            if not str(node.getName()).isidentifier():
                raise InputError(f"{node.getName()!r} is not a valid name")
            return scope.get(node.getName(), Name(node.getName()))
        if kind == libsbml.AST_FUNCTION_RATE_OF or self._stands_for_rate(node):
            raise InputError("bifur does not support rateOf; write out that rate instead")
        if kind == libsbml.AST_FUNCTION_PIECEWISE and node.getNumChildren() % 2 == 0:
            self.open_ended += 1
        parts = [self.tree(child, scope, depth + 1) for child in _children(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), parts, depth)
        if kind == libsbml.AST_FUNCTION_DELAY and len(parts) == 2:
            self.uses_delay = True
            return of(DELAY, *parts)
        name = node.getOperatorName() if node.isOperator() else node.getName()
        if not node.hasCorrectNumberArguments():
            raise InputError(f"{name} has the wrong number of arguments")
        return _built_in(str(name), parts)

    def _stands_for_rate(self, node: Any) -> bool:
        """Whether it calls the bodiless `rateOf` that tools defined before level 3 version 2."""
        is_named = node.getType() == libsbml.AST_FUNCTION and "rateof" in node.getName().lower()
        function = self.model.getFunctionDefinition(node.getName()) if is_named else None
        return bool(function and (function.getBody() is None or function.getBody().isNumber()))

    def _call(self, name: str, parts: list[Tree], depth: int) -> Tree:
        function = self.model.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(parts):
            raise InputError(f"there is no function {name!r} of {len(parts)} arguments")
        arguments = {function.getArgument(k).getName(): part for k, part in enumerate(parts)}
        return self.tree(function.getBody(), arguments, depth + 1)


def _children(node: Any) -> list[Any]:
    """The node's operands, flattening a long sum or product, which libSBML nests leftwards."""
    children = [node.getChild(k) for k in range(node.getNumChildren())]
    while (
        node.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES)
        and children
        and children[0].getType() == node.getType()
    ):
        children[:1] = [children[0].getChild(k) for k in range(children[0].getNumChildren())]
    return children


def _built_in(name: str, parts: list[Tree]) -> Tree:
    if name in _CONSTANTS:
        return Number(_CONSTANTS[name])
    if name in ("plus", "times"):
        return of("sum" if name == "plus" else "product", *parts)
    if name == "minus":
        return of("sum", *parts[:-1], of("negative", parts[-1]))
    if name == "divide":
        return quotient(*parts)
    if name == "root":
        degree = parts[0] if len(parts) > 1 else Number(2)
        if degree == Number(2):
            return of("sqrt", parts[-1])
        return of("pow", parts[-1], of("reciprocal", degree))
    if name == "log":
        return quotient(of("log", parts[-1]), of("log", parts[0] if len(parts) > 1 else Number(10)))
    if name in _RELATIONS:
        return logical(
            "product", [compared(_RELATIONS[name], a, b) for a, b in itertools.pairwise(parts)]
        )
    if name in ("and", "or") and parts:
        return logical("product" if name == "and" else "max", parts)
    if name == "not":
        return of("if", parts[0], Number(0), Number(1))
    if name == "piecewise":
        result = parts.pop() if len(parts) % 2 else Number(0)
        while parts:
            result = of("if", parts.pop(), parts.pop(), result)
        return result
    if name in _RECIPROCALS:
        return of("reciprocal", of(_RECIPROCALS[name], *parts))
    if (operation := {"power": "pow", **SYNONYMS}.get(name, name)) not in FUNCTIONS:
        raise InputError(f"bifur does not support the function {name}")
    return of(operation, *parts) if len(parts) > 1 or operation not in ("min", "max") else parts[0]
