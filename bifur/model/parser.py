"""The one parser of users' expressions. It builds a tree and executes nothing."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from bifur.errors import InputError
from bifur.model import names
from bifur.model.tree import FUNCTIONS, SYNONYMS, Apply, Name, Number, Tree

# Far above any written equation, and low enough for Python's stack.
MAX_NESTING = 60

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S))")
_HINTS = {
    "e": "for the exponential function write exp(...), or define 'e' as a parameter",
    "t": "the equations may not depend on time",
}


class _Token(NamedTuple):
    kind: str  # "number", "name", "end", or the sign itself
    text: str
    offset: int


def parse(text: str, known: Collection[str]) -> Tree:
    """Parse an expression whose names must be among `known`."""
    return _Parser(text, known).whole()


def _tokens(text: str) -> list[_Token]:
    tokens, position = [], 0
    while match := _TOKEN.match(text, position):
        kind = str(match.lastgroup)
        start, position = match.span(kind)
        if kind == "other":
            if not text[start].isidentifier():
                raise InputError(f"unexpected character {text[start]!r}", (), text, start)
            while position < len(text) and f"a{text[position]}".isidentifier():
                position += 1
            kind = "name"
        word = text[start:position]
        tokens.append(_Token(word.replace("**", "^") if kind == "sign" else kind, word, start))
    return [*tokens, _Token("end", "", len(text.rstrip()))]


class _Parser:
    """Recursive descent. Powers group to the right and bind tighter than a leading minus."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text, self.known = text, known
        self.tokens = _tokens(text)
        self.position = self.depth = 0

    @property
    def ahead(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def error(self, cause: str, token: _Token) -> InputError:
        return InputError(cause, (), self.text, token.offset)

    def whole(self) -> Tree:
        if self.ahead.kind == "end":
            raise InputError("the expression is empty")
        tree = self.sum()
        if self.ahead.kind != "end":
            raise self.unexpected()
        return tree

    def unexpected(self) -> InputError:
        token = self.ahead
        if token.kind in ("name", "number", "("):
            return self.error(f"an operator such as '*' is missing before {token.text!r}", token)
        if token.kind == ",":
            return self.error("unexpected ','; write decimals with a point", token)
        return self.error("this ')' has no '(' before it", token)

    def sum(self) -> Tree:
        return self.chain("sum", ("+", "-"), "negative")

    def chain(self, operation: str, signs: tuple[str, str], inverse: str) -> Tree:
        def operand() -> Tree:
            return self.chain("product", ("*", "/"), "reciprocal") if is_sum else self.signed()

        is_sum, start = operation == "sum", self.ahead.offset
        parts = [operand()]
        while self.ahead.kind in signs:
            sign = self.take()
            part = operand()
            parts.append(part if sign.kind == signs[0] else Apply(inverse, (part,), sign.offset))
        return parts[0] if len(parts) == 1 else Apply(operation, tuple(parts), start)

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"the expression nests more than {MAX_NESTING} deep", self.ahead)
        if self.ahead.kind in ("+", "-"):
            sign = self.take()
            tree = self.signed()
            if sign.kind == "-":
                tree = Apply("negative", (tree,), sign.offset)
        else:
            tree = self.atom()
            if self.ahead.kind == "^":
                offset = self.take().offset
                tree = Apply("pow", (tree, self.signed()), offset)
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise self.error("this number is too large", token)
            return Number(float(token.text))
        if token.kind == "name":
            return self.call(token) if self.ahead.kind == "(" else self.name(token)
        if token.kind == "(":
            tree = self.sum()
            self.close(token)
            return tree
        found = "the expression ends" if token.kind == "end" else f"found {token.text!r}"
        raise self.error(f"expected a number, a name or '(', but {found}", token)

    def close(self, opening: _Token) -> None:
        if self.ahead.kind == "end":
            raise self.error("this '(' is never closed", opening)
        if self.ahead.kind != ")":
            raise self.unexpected()
        self.take()

    def name(self, token: _Token) -> Tree:
        if found := names.find(token.text, self.known):
            return Name(found)
        if token.text in ("pi", "π"):
            return Number(math.pi)
        if token.text in _HINTS:
            raise self.error(f"unknown name {token.text!r}; {_HINTS[token.text]}", token)
        raise self.error(names.unknown(token.text, self.known, "name"), token)

    def call(self, token: _Token) -> Tree:
        function = SYNONYMS.get(token.text, token.text)
        if function not in FUNCTIONS:
            if names.find(token.text, self.known):
                raise self.unexpected()
            raise self.error(names.unknown(token.text, FUNCTIONS, "function"), token)
        opening = self.take()
        arguments = [self.sum()]
        while self.ahead.kind == ",":
            self.take()
            arguments.append(self.sum())
        self.close(opening)
        least, most = FUNCTIONS[function]
        if not least <= len(arguments) <= most:
            wanted = f"{least} to {most}" if least < most else str(least)
            raise self.error(
                f"{token.text} takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)}",
                token,
            )
        return Apply(function, tuple(arguments), token.offset)
