"""A model that is collected line by line, and whose errors point at their line."""

import functools
import logging
import re
from collections import ChainMap
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from bifur.errors import InputError, Position
from bifur.model import checks, names
from bifur.model.construction import Kind
from bifur.model.delays import delays_in
from bifur.model.parser import Dialect, Function, parse
from bifur.model.printing import text_of
from bifur.model.size_limits import MAX_VARIABLES
from bifur.model.time_dependence import TIME
from bifur.model.tree import Apply, Name, Number, Tree, names_in

NAME = r"[^\W\d]\w*"
# Room for each variable's own parameters and definitions.
_NAMES_EACH = 20


class Line(NamedTuple):
    number: int
    text: str


class LineError(InputError):
    """A fault of a whole text. `position` is None if no one line is to blame."""

    def __init__(self, cause: str, position: Position | None = None) -> None:
        super().__init__(cause)
        self.position = position

    def __str__(self) -> str:
        return f"{self.position}: {self.cause}" if self.position else self.cause


@contextmanager
def at_line(line: Line) -> Iterator[None]:
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        start = line.text.rfind(error.text) if error.text else -1
        column = start + error.offset + 1 if start >= 0 else None
        shown = InputError("", (), line.text, start + error.offset) if start >= 0 else error
        raise LineError(error.cause + shown.excerpt(), Position(line.number, column)) from None


def _unquoted(text: str) -> str:
    """The text without the quotes that may stand around a number."""
    return text.strip().strip("\"'“”‘’„")


def number_in(text: str) -> float:
    return checks.number(_unquoted(text))


def announced(name: str, notes: list[str]) -> list[str]:
    """Log and return notes on where a file's meaning is unclear."""
    for note in notes:
        logging.getLogger("bifur").warning("%s: %s", name, note)
    return notes


class Draft:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.functions = dialect.functions = dict(dialect.functions)
        dialect.constants = {TIME: Name(TIME)}
        self.lines: dict[str, Line] = {}
        self._declared: dict[str, str] = {}
        self.equations: dict[str, str] = {}
        self.definitions: dict[str, str] = {}
        self.parameters: dict[str, float] = {}
        self.starts: dict[str, tuple[str, Line]] = {}
        self.histories: dict[str, tuple[str, Line]] = {}  # by the same keys as the starts
        self.first_time = 0.0  # the file's time, when bifur's is 0

    def _key(self, name: str) -> str:
        return name.lower() if self.dialect.ignores_case else name

    def spelling(self, name: str) -> str | None:
        return self._declared.get(self._key(name))

    def declare(self, name: str, line: Line) -> str:
        if not name.isidentifier():
            raise InputError(f"{name[:40]!r} is not a valid name")
        if known := self.spelling(name):
            raise InputError(f"{name!r} is defined twice; first on line {self.lines[known].number}")
        if len(self.equations) > MAX_VARIABLES or len(self.lines) > _NAMES_EACH * MAX_VARIABLES:
            raise InputError(
                f"a model may have at most {MAX_VARIABLES} variables, "
                f"and {_NAMES_EACH} times as many names"
            )
        self._declared[self._key(name)] = name
        self.lines[name] = line
        return name

    def add_function(self, name: str, arguments: str, body: str, line: Line) -> None:
        listed = tuple(part.strip() for part in arguments.split(","))
        if not all(re.fullmatch(NAME, part) for part in listed) or len(set(listed)) < len(listed):
            raise InputError(f"the arguments of {name!r} must be different names")
        self.functions[self.declare(name, line)] = Function(listed, body)

    def add_start(self, name: str, text: str, line: Line) -> None:
        if self._key(name) in self.starts and not self.dialect.is_xpp:  # there the last one holds
            first = self.starts[self._key(name)][1].number
            raise InputError(f"the start of {name!r} is given twice; first on line {first}")
        self.starts[self._key(name)] = text, line

    def variable(self, name: str) -> str:
        return names.resolve(self.spelling(name) or name, self.equations, "variable")

    def parsed(self, text: str, arguments: Collection[str] = ()) -> Tree:
        """The text's tree, in the names that are declared so far."""
        self.dialect.with_past = ChainMap(self.equations, self.definitions)
        tables: list[Any] = [dict.fromkeys(arguments), self.parameters, self.definitions]
        return parse(text, ChainMap(*tables, self.equations), self.dialect)

    def _text_of(self, tree: Tree) -> str:
        """The tree as text, with the file's time in terms of bifur's."""
        if not self.first_time or self.spelling(TIME):
            return text_of(tree)
        moved = Apply("sum", (Name(TIME), Number(self.first_time)))
        return text_of(tree, {TIME: f"({text_of(moved)})"})

    def _start(self, text: str, line: Line) -> float | str:
        def variable(call: re.Match[str]) -> str:
            return call[1] if self.spelling(call[1]) in self.equations else call[0]

        with at_line(line):
            given = checks.number_or_formula(_unquoted(text))
            if not isinstance(given, str):
                return given
            plain = re.sub(rf"\b({NAME})\s*\(\s*0\s*\)", variable, given)
            return self._text_of(self.parsed(plain))

    @functools.cached_property
    def _trees(self) -> dict[str, Tree]:
        """The trees of the equations and the definitions, once all lines are read."""
        trees = {}
        for name, function in self.functions.items():
            if name in self.lines:  # checked at its own line, whether or not it is called
                with at_line(self.lines[name]):
                    self.parsed(function.body, function.arguments)
        for name, text in (self.equations | self.definitions).items():
            with at_line(self.lines[name]):
                trees[name] = self.parsed(text)
        return trees

    def delayed_variables(self) -> list[str]:
        """The variables whose past an equation or a definition reads."""
        pending = [node.arguments[0] for tree in self._trees.values() for node in delays_in(tree)]
        read: set[str] = set()
        for tree in pending:
            new = names_in(tree) - read
            pending += [self._trees[name] for name in new if name in self.definitions]
            read |= new
        return [name for name in self.equations if name in read]

    def _initial(self) -> dict[str, float | str]:
        initial, delayed = {}, self.delayed_variables()
        for key, (text, line) in self.starts.items():
            with at_line(line):
                name = self.variable(key)
            initial[name] = start = self._start(text, line)
            if name in delayed and self.histories.get(key, (text, line)) != (text, line):
                initial[name] = f"if({TIME} < 0, {self._start(*self.histories[key])}, {start})"
        return initial

    def model(self, kind: type[Kind], **options: Any) -> Kind:
        if not self.equations:
            raise LineError("there is no differential equation, such as dx/dt = r*x")
        initial = options.pop("initial", {}) | self._initial()
        equations, definitions = dict[str, str](), dict[str, str]()
        for name, tree in self._trees.items():
            with at_line(self.lines[name]):
                table = equations if name in self.equations else definitions
                table[name] = self._text_of(tree)
        try:
            return kind(equations, self.parameters, definitions, initial=initial, **options)
        except InputError as error:
            name = str(error.place[-1]) if error.place else ""
            start = self.starts.get(self._key(name)) if "initial" in error.place[:1] else None
            line_at_fault = start[1] if start else self.lines.get(name)
            position = line_at_fault and Position(line_at_fault.number)
            raise LineError(error.cause, position) from None
