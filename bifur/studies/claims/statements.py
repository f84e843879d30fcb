"""The mathematical parts of a claim: values as printed or as formulas, and relations."""

import functools
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.parser import Dialect, parse
from bifur.model.size_limits import check_extent
from bifur.model.specification import declared_names, evaluate_in, names_behind
from bifur.model.tokens import NUMBER, plain_signs
from bifur.model.tree import Number, Tree, extent

_LITERAL = re.compile(rf"\s*[-+]?{NUMBER}\s*")
_CONJUNCTIONS = ("&", "&&", "and")
_JOINTS = re.compile(r"[()]|[<>=]=?|[≤≥]|&&?|\band\b")


@dataclass(frozen=True)
class Value:
    """A claimed number or formula. `unit` is that of the last printed digit; 0 for a formula."""

    tree: Tree
    unit: float = 0.0


@dataclass(frozen=True)
class Relation:
    """An equation left = right, or the inequalities left < right of all its pairs."""

    pairs: tuple[tuple[Tree, Tree], ...]
    is_equation: bool

    @property
    def trees(self) -> list[Tree]:
        return [tree for pair in self.pairs for tree in pair]

    def margin(self, model: Model, values: Mapping[str, Any]) -> Any:
        """The least right - left: zero on the boundary, positive where the inequalities hold."""
        sides = ([evaluate_in(model, tree, values) for tree in pair] for pair in self.pairs)
        return functools.reduce(np.minimum, (np.subtract(right, left) for left, right in sides))


class Reader:
    """Parses in a model's names and a claim's own shorthands."""

    def __init__(self, model: Model, shorthands: Any, further: Sequence[str] = ()) -> None:
        self.known = [*declared_names(model), *further]
        self.shorthands: dict[str, Tree] = {}
        for name, text in checks.table("where", shorthands, checks.expression_text).items():
            if name in self.known:
                raise InputError(f"{name!r} is already a name of the model", ("where", name))
            self.shorthands[name] = checks.checked(self.tree, text, "where", name)

    def tree(self, text: str) -> Tree:
        tree = parse(text, self.known, Dialect(constants=self.shorthands))
        check_extent(*extent(tree, {}))
        return tree

    def formula(self, given: Any) -> Value:
        return Value(self.tree(checks.expression_text(given)))

    def value(self, given: Any) -> Value:
        """A printed number or a formula. A bare number counts as printed."""
        if isinstance(given, float) and math.isinf(given):
            return Value(Number(given))
        is_whole = isinstance(given, int) and not isinstance(given, bool)
        text = str(given) if is_whole else plain_signs(checks.expression_text(given))
        if not _LITERAL.fullmatch(text):
            return self.formula(text)
        number = checks.number(text)
        exponent = int(Decimal(text.strip()).as_tuple().exponent)
        return Value(Number(number), 10.0**exponent if number else 0.0)

    def printed(self, given: Any) -> Value:
        value = self.value(given)
        if not isinstance(value.tree, Number):
            raise InputError(f"expected a number as it was printed, not {given!r}")
        return value

    def relation(self, given: Any) -> Relation:
        text = checks.text(given)
        spans, joints = _split(text)
        trees = [self._part(text, *span) for span in spans]
        signs = [joint for joint in joints if joint not in _CONJUNCTIONS]
        # Each side of a conjunction needs a sign of its own.
        is_sign = [False, *(joint in signs for joint in joints), False]
        if not all(a or b for a, b in itertools.pairwise(is_sign)):
            raise InputError("expected an equation or an inequality, such as 'a*K = 1' or 'a < b'")
        is_equation = any(sign[0] == "=" for sign in signs)
        if is_equation and len(signs) > 1:
            raise InputError("an equation must stand alone; give each its own claim")
        pairs = (
            (b, a) if joint[0] in ">≥" else (a, b)
            for (a, b), joint in zip(itertools.pairwise(trees), joints, strict=True)
            if joint in signs
        )
        return Relation(tuple(pairs), is_equation)

    def _part(self, text: str, start: int, end: int) -> Tree:
        try:
            return self.tree(text[start:end])
        except InputError as error:
            raise InputError(error.cause, (), text, start + error.offset) from None


def _split(text: str) -> tuple[list[tuple[int, int]], list[str]]:
    """The stretches between the signs of relation that stand outside all brackets."""
    spans, joints, start, depth = [], [], 0, 0
    for match in _JOINTS.finditer(text):
        if match[0] in "()":
            depth += 1 if match[0] == "(" else -1
        elif depth == 0:
            spans.append((start, match.start()))
            joints.append(match[0])
            start = match.end()
    return [*spans, (start, len(text))], joints


def is_relation(text: str) -> bool:
    return bool(_split(text)[1])


def uses_state(model: Model, trees: list[Tree]) -> bool:
    return not names_behind(model, trees).isdisjoint(model.variables)
