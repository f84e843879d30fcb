"""The one parser of users' expressions. It builds a tree and executes nothing."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bifur.errors import InputError
from bifur.model import delays, names
from bifur.model.delays import DELAY
from bifur.model.size_limits import MAX_NESTING, MAX_NODES
from bifur.model.time_dependence import TIME
from bifur.model.tokens import Token, tokens_of
from bifur.model.tree import FUNCTIONS, SYNONYMS, Apply, Name, Number, Tree, compared, logical

_HINTS = {
    "e": "for the exponential function write exp(...), or define 'e' as a parameter",
    "t": "time has no meaning here",
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# By falling looseness: signs, the operation on a chain of them, and the second sign's inverse.
_CHAINS = ((("+", "-"), "sum", "negative"), (("*", "/"), "product", "reciprocal"))
_AT_A_TIME = re.compile(rf"\(\s*{TIME}\b")


class Function(NamedTuple):
    arguments: tuple[str, ...]
    body: str


@dataclass
class Dialect:
    """What another tool's expressions add. A call of one of `functions` is written out."""

    functions: Mapping[str, Function] = field(default_factory=dict)
    constants: Mapping[str, Tree] = field(default_factory=dict)
    ignores_case: bool = False
    # In XPPAUT, powers and comparisons bind alike, from the left; & binds like *, and | like +.
    is_xpp: bool = False
    # The names that have a past, as in x(t - tau). With none, `delay` is no function either.
    with_past: Collection[str] = ()
    tokens_read: int = 0  # over all calls, so that functions cannot multiply without limit


def parse(text: str, known: Collection[str], dialect: Dialect | None = None) -> Tree:
    """Parse an expression whose names must be among `known`."""
    if dialect and dialect.with_past:
        delays.refuse_neutral(text)
    return _Parser(text, known, dialect or Dialect(), {}, ()).whole()


class _Parser:
    """Recursive descent. Powers group to the right and bind tighter than a leading minus."""

    def __init__(
        self,
        text: str,
        known: Collection[str],
        dialect: Dialect,
        arguments: Mapping[str, Tree],
        callers: tuple[str, ...],
    ) -> None:
        self.text, self.known, self.dialect = text, known, dialect
        self.arguments, self.callers = arguments, callers
        self.tokens = tokens_of(text)
        self.ahead, self.depth = next(self.tokens), 0

    def take(self) -> Token:
        self.dialect.tokens_read += 1
        if self.dialect.tokens_read > MAX_NODES:
            raise self.error(f"written out, this has more than {MAX_NODES:,} terms", self.ahead)
        token, self.ahead = self.ahead, next(self.tokens, self.ahead)
        return token

    def error(self, cause: str, token: Token) -> InputError:
        return InputError(cause, (), self.text, token.offset)

    def find(self, word: str, among: Collection[str]) -> str | None:
        if self.dialect.ignores_case and word not in among:
            return next((name for name in among if name.lower() == word.lower()), None)
        return names.find(word, among) if among else None

    def whole(self) -> Tree:
        if self.ahead.kind == "end":
            raise InputError("the expression is empty")
        tree = self.condition()
        if self.ahead.kind != "end":
            raise self.unexpected()
        return tree

    def unexpected(self) -> InputError:
        token = self.ahead
        if token.kind in ("name", "number", "("):
            return self.error(f"an operator such as '*' is missing before {token.text!r}", token)
        if token.kind == ",":
            return self.error("unexpected ','; write decimals with a point", token)
        if token.kind in _COMPARISONS:
            return self.error("join two comparisons with '&'", token)
        return self.error("this ')' has no '(' before it", token)

    def condition(self) -> Tree:
        choices = [[self.comparison()]]
        while self.ahead.text in ("&", "&&", "and", "|", "||", "or"):
            if self.take().text in ("|", "||", "or"):
                choices.append([])
            choices[-1].append(self.comparison())
        return logical("max", [logical("product", parts) for parts in choices])

    def comparison(self) -> Tree:
        left = self.chain(0)
        if self.ahead.kind not in _COMPARISONS:
            return left
        return compared(self.take().kind, left, self.chain(0))

    def chain(self, level: int) -> Tree:
        """A sum at level 0, or a product at level 1."""
        signs, operation, inverse = _CHAINS[level]
        start = self.ahead.offset
        parts = [self.signed() if level else self.chain(1)]
        while self.ahead.kind in signs or (self.dialect.is_xpp and self.ahead.kind == "|&"[level]):
            sign = self.take()
            part = self.signed() if level else self.chain(1)
            if sign.kind not in signs:
                self.deepen()
                left = parts[0] if len(parts) == 1 else Apply(operation, tuple(parts), start)
                parts = [logical("product" if level else "max", [left, part])]
                continue
            parts.append(part if sign.kind == signs[0] else Apply(inverse, (part,), sign.offset))
        return parts[0] if len(parts) == 1 else Apply(operation, tuple(parts), start)

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"the expression nests more than {MAX_NESTING} deep", self.ahead)

    def signed(self, *, with_powers: bool = True) -> Tree:
        depth = self.depth
        self.deepen()
        if self.ahead.kind in ("+", "-"):
            sign = self.take()
            tree = self.signed(with_powers=with_powers)
            if sign.kind == "-":
                tree = Apply("negative", (tree,), sign.offset)
        else:
            tree = self.atom()
            tight = ("^", *_COMPARISONS) if self.dialect.is_xpp else ("^",)
            while with_powers and self.ahead.kind in tight:
                sign, right = self.take(), self.signed(with_powers=not self.dialect.is_xpp)
                if sign.kind == "^":
                    tree = Apply("pow", (tree, right), sign.offset)
                else:
                    tree = compared(sign.kind, tree, right)
                self.deepen()
        self.depth = depth
        return tree

    def atom(self) -> Tree:
        if self.ahead.kind == "(":
            return self.bracketed()
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise self.error("this number is too large", token)
            return Number(float(token.text))
        if token.kind == "name":
            return self.call(token) if self.ahead.kind == "(" else self.name(token)
        found = "the expression ends" if token.kind == "end" else f"found {token.text!r}"
        raise self.error(f"expected a number, a name or '(', but {found}", token)

    def bracketed(self) -> Tree:
        opening = self.take()
        tree = self.condition()
        self.close(opening)
        return tree

    def close(self, opening: Token) -> None:
        if self.ahead.kind == "end":
            raise self.error("this '(' is never closed", opening)
        if self.ahead.kind != ")":
            raise self.unexpected()
        self.take()

    def name(self, token: Token) -> Tree:
        if found := self.find(token.text, self.arguments):
            return self.arguments[found]
        if found := self.find(token.text, self.known):
            return Name(found)
        if found := self.find(token.text, self.dialect.constants):
            return self.dialect.constants[found]
        if self.find(token.text, ("pi",)):
            return Number(math.pi)
        if token.text in _HINTS:
            raise self.error(f"unknown name {token.text!r}; {_HINTS[token.text]}", token)
        raise self.error(names.unknown_factor(token.text, self.known), token)

    def call(self, token: Token) -> Tree:
        own = self.find(token.text, self.dialect.functions)
        word = token.text.lower() if self.dialect.ignores_case else token.text
        function = SYNONYMS.get(word, word)
        if not own and function not in FUNCTIONS:
            if self.dialect.with_past and (past := self.past_value(token, function)):
                return past
            if self.find(token.text, self.dialect.with_past):
                missing = self.unexpected()
                hint = f"; or for a past value, write {token.text}(t - tau)"
                raise InputError(missing.cause + hint, (), missing.text, missing.offset)
            if self.find(token.text, self.known):
                raise self.unexpected()
            if self.dialect.with_past and _AT_A_TIME.match(self.text, self.ahead.offset):
                raise self.error(
                    names.unknown(token.text, self.dialect.with_past, "variable"), token
                )
            choices = [*self.dialect.functions, *FUNCTIONS]
            raise self.error(names.unknown(token.text, choices, "function"), token)
        arguments = self.call_arguments()
        if own:
            count = len(self.dialect.functions[own].arguments)
            self.check_count(token, len(arguments), count, count)
            return self.written_out(own, arguments, token)
        self.check_count(token, len(arguments), *FUNCTIONS[function])
        return Apply(function, tuple(arguments), token.offset)

    def past_value(self, token: Token, function: str) -> Tree | None:
        """The tree of `delay(x, tau)` or `x(t - tau)`; None if this call is neither."""
        is_known = self.find(token.text, self.known)
        no_operator = self.unexpected()
        if function in delays.INTEGRALS and not is_known:
            raise self.error(delays.DISTRIBUTED, token)
        is_time = not (self.find(TIME, self.known) or self.find(TIME, self.arguments))
        name = self.find(token.text, self.dialect.with_past)
        if name and is_time and _AT_A_TIME.match(self.text, self.ahead.offset):
            if (lag := delays.lag_behind(self.bracketed(), Name(TIME))) is None:
                raise self.error(f"a past value is written as {name}(t - tau)", token)
            return Name(name) if lag == Number(0) else Apply(DELAY, (Name(name), lag), token.offset)
        if function != DELAY:
            return None
        if len(arguments := self.call_arguments()) != 2 and is_known:
            raise no_operator
        self.check_count(token, len(arguments), 2, 2)
        return Apply(DELAY, tuple(arguments), token.offset)

    def call_arguments(self) -> list[Tree]:
        opening = self.take()
        arguments = [] if self.ahead.kind == ")" else [self.condition()]
        while self.ahead.kind == ",":
            self.take()
            arguments.append(self.condition())
        self.close(opening)
        for word in "then", "else":  # XPPAUT's if(a)then(b)else(c)
            if self.ahead.text.lower() == word:
                token = self.take()
                if self.ahead.kind != "(":
                    raise self.error(f"expected '(' after {word!r}", token)
                arguments.append(self.bracketed())
        return arguments

    def check_count(self, token: Token, count: int, least: int, most: int) -> None:
        if not least <= count <= most:
            wanted = f"{least} to {most}" if least < most else str(least)
            noun = "argument" if most == 1 else "arguments"
            raise self.error(f"{token.text} takes {wanted} {noun}, not {count}", token)

    def written_out(self, name: str, arguments: list[Tree], token: Token) -> Tree:
        if name in self.callers:
            raise self.error(f"the function {name!r} calls itself", token)
        function = self.dialect.functions[name]
        given = dict(zip(function.arguments, arguments, strict=True))
        inner = _Parser(function.body, self.known, self.dialect, given, (*self.callers, name))
        inner.depth = self.depth
        return inner.whole()
