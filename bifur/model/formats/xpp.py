"""XPPAUT's .ode files."""

import itertools
import re
from collections.abc import Iterator

from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.construction import Kind
from bifur.model.formats.draft import NAME, Draft, Line, announced, at_line, number_in
from bifur.model.formats.indices import index_range, with_index
from bifur.model.parser import Dialect, Function
from bifur.model.size_limits import MAX_FILE_BYTES, MAX_NAME_LENGTH, check_text
from bifur.model.time_dependence import TIME
from bifur.model.tokens import NUMBER, plain_signs

_COMMAND = re.compile(r"([a-z]+)\s+(?![\s=('])(.*)", re.IGNORECASE | re.DOTALL)
_RATE = re.compile(rf"d({NAME})/dt|({NAME})'", re.IGNORECASE)
_CALL = re.compile(rf"({NAME})\((.*)\)")
_RANGE = re.compile(r"\[([^\[\].]{1,20})\.\.([^\[\].]{1,20})\]")
_FIXED_INDEX = re.compile(r"\[[-+*\d ]{1,20}\]")
# The only options that change what the equations mean.
_OPTION = re.compile(r"\b(meth|t0)\w*\s*=\s*([^\s,]+)", re.IGNORECASE)
_DISCRETE = re.compile(r"d(?!o)|0\b", re.IGNORECASE)
_MOST_LISTED = 10  # in one note
# XPPAUT knows a command by its first letters.
_REFUSED_COMMANDS = {
    "w": "noise (wiener)", "m": "Markov processes", "g": "events (global)", "t": "tables",
    "v": "Volterra equations", "sp": "networks (special)", "so": "algebraic equations",
    "e": "external code (export)",
}  # fmt: skip
_REFUSED_TERMS = {
    r"\bdel_shft\s*\(": "del_shft; use delay", r"\b(?:ran|normal|poisson)\s*\(": "noise",
    r"\bint\s*[\[{]": "distributed delays (Volterra integrals)",
    r"\bshift\s*\(|\)\s*of\s*\(": "shift and sum; use [j]",
}  # fmt: skip


def _refusal(feature: str) -> InputError:
    return InputError(f"bifur does not support {feature}")


def _joined(text: str) -> Iterator[Line]:
    parts: list[str] = []
    for number, typed in enumerate([*text.splitlines(), ""], start=1):
        line = plain_signs(typed).strip()
        if re.match(r"#include\s", line):
            with at_line(Line(number, line)):
                raise _refusal("#include")
        line = "" if line.startswith(('"', "“")) else line.partition("#")[0].strip()
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            if whole := "".join(parts):
                yield Line(number + 1 - len(parts), whole)
            parts = []


def _expanded(lines: Iterator[Line]) -> Iterator[Line]:
    """The lines with arrays written out, and blocks between `%[1..n]` and `%`."""
    size = 0
    for line in lines:
        with at_line(line):
            span, block = _RANGE.search(line.text), [line]
            if not span:
                if not line.text.startswith("%"):
                    yield Line(line.number, _FIXED_INDEX.sub(lambda m: with_index(m[0]), line.text))
                continue
            if line.text.startswith("%"):
                block = list(itertools.takewhile(lambda each: each.text != "%", lines))
            indices = index_range(span[1], span[2])
            size += len(indices) * sum(len(each.text) for each in block)
            if size > MAX_FILE_BYTES:
                raise InputError("written out, these arrays are too long")
            copies = [
                Line(each.number, with_index(_RANGE.sub("[j]", each.text), "j", j))
                for j in indices
                for each in block
            ]
        yield from copies


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    for item in re.sub(r" ?= ?", "=", " ".join(text.split())).replace(",", " ").split():
        name, equals, value = item.partition("=")
        if name[:1].isdigit():
            raise InputError(f"unexpected {item!r}; write decimals with a point, not a comma")
        yield name, value if equals else "0"


class _Reader:
    def __init__(self) -> None:
        functions = {"not": Function(("x",), "if(x, 0, 1)")}
        self.draft = Draft(Dialect(functions, ignores_case=True, is_xpp=True))
        self.auxiliary: list[tuple[str, str, Line]] = []
        self.formulas: list[str] = []
        self.has_next_values = False
        self.options: dict[str, tuple[str, Line]] = {}  # of two with one name, the later holds
        self.sets: dict[str, tuple[str, Line]] = {}

    def read(self, line: Line) -> None:
        if line.text.startswith("@"):
            self._read_options(line.text, line)
        elif command := _COMMAND.fullmatch(line.text):
            self._command(command[1].lower(), command[2], line)
        else:
            self._assignment(line)

    def _read_options(self, text: str, line: Line) -> None:
        for name, value in _OPTION.findall(text):
            self.options[name.lower()] = value, line

    @property
    def is_map(self) -> bool:
        method = self.options["meth"][0] if "meth" in self.options else ""
        return self.has_next_values or bool(_DISCRETE.match(method))

    def _value(self, name: str, text: str) -> str:
        """Return the text, and note it if XPPAUT would differ: it reads a leading number, or 0."""
        leading = re.match(rf"[-+]?{NUMBER}", text)
        theirs = float(leading[0]) if leading else 0.0
        if checks.number_or_formula(text.strip("\"'")) != theirs:
            self.formulas.append(f"{name}={text} as {theirs:g}")
        return text

    def _command(self, word: str, rest: str, line: Line) -> None:
        draft = self.draft
        if refused := _REFUSED_COMMANDS.get(word[0]) or _REFUSED_COMMANDS.get(word[:2]):
            raise _refusal(refused)
        if word[0] in "pn":
            for name, value in _pairs(rest):
                draft.parameters[draft.declare(name, line)] = number_in(self._value(name, value))
        elif word[0] == "i":
            for name, value in _pairs(rest):
                draft.add_start(name, self._value(name, value), line)
        elif word[0] == "a":
            name, _, body = rest.partition("=")
            self.auxiliary.append((re.sub(r"\W", "_", name.strip()), body.strip(), line))
        elif word[:2] == "se":
            name, _, body = rest.partition("{")
            self.sets[name.strip().lower()] = body.rstrip("} "), line
        elif word[0] not in "bo":  # boundary conditions, `only` and `options` change no equation
            raise InputError(
                names.unknown(word, ("par", "init", "number", "aux", "set"), "command")
            )

    def _assignment(self, line: Line) -> None:
        left, equals, right = line.text.partition("=")
        left, right = "".join(left.split()).removeprefix("!"), right.strip()
        draft = self.draft
        if not equals:
            raise InputError("expected an equation, or a command such as par or init")
        _check_terms(right)
        call = _CALL.fullmatch(left[:MAX_NAME_LENGTH])
        if left == "0":
            raise _refusal("algebraic equations")
        if rate := _RATE.fullmatch(left):
            draft.equations[draft.declare(rate[1] or rate[2], line)] = right
        elif call and call[2].lower() == "t+1":
            draft.equations[draft.declare(call[1], line)] = right
            self.has_next_values = True
        elif call and call[2] == "0":
            draft.add_start(call[1], right, line)
            draft.histories[call[1].lower()] = right, line
        elif call:
            draft.add_function(call[1], call[2], right, line)
        else:
            draft.definitions[draft.declare(left, line)] = right

    def add_auxiliary(self) -> list[str]:
        """Define the `aux` quantities, leaving out any that cannot be read. Returns notes."""
        draft, declared, notes = self.draft, [], []
        for name, body, line in self.auxiliary:
            if body.lower() != name.lower():
                is_taken = draft.spelling(name) or name.lower() == TIME
                with at_line(line):
                    declared.append(draft.declare(f"{name}_aux" if is_taken else name, line))
                draft.definitions[declared[-1]] = body
        for name in declared:
            try:
                _check_terms(draft.definitions[name])
                draft.parsed(draft.definitions[name])
            except InputError as error:
                del draft.definitions[name]
                notes.append(f"The auxiliary quantity {name} is left out: {error.cause}.")
        return notes[:_MOST_LISTED]

    def check_histories(self) -> list[str]:
        """Notes on the histories that XPPAUT would read differently.

        `x(0)=` gives the history, and the start too unless a later line does.
        """
        draft = self.draft
        for key, history in draft.histories.items():
            if draft.starts[key] == history:
                with at_line(history[1]):
                    self._value(f"{draft.spelling(key) or key}(0)", history[0])
        started = draft.starts.keys() - draft.histories.keys()
        without = [x for x in draft.delayed_variables() if x.lower() in started]
        if not without:
            return []
        return [
            f"XPPAUT takes the history of {', '.join(without[:_MOST_LISTED])} to be 0; bifur takes "
            f"it to be constant. For XPPAUT's, write {without[0]}(0)=0 before init."
        ]

    def move_time(self) -> list[str]:
        """Shift the file's `t0` to time 0, where bifur's runs begin. Returns notes."""
        if "t0" not in self.options:
            return []
        text, line = self.options["t0"]
        with at_line(line):
            self.draft.first_time = number_in(self._value("t0", text))
        if not self.draft.first_time:
            return []
        return [f"Time counts from t0={text}: bifur's t = 0 is the file's t = {text}."]

    def use_set(self, name: str) -> None:
        body, line = self.sets[names.resolve(name.lower(), self.sets, "set")]
        draft = self.draft
        with at_line(line):
            self._read_options(body, line)
            for key, value in _pairs(body):  # the other keys are options
                if (known := draft.spelling(key)) in draft.parameters:
                    draft.parameters[known] = number_in(self._value(key, value))
                elif known in draft.equations:
                    draft.starts[key.lower()] = self._value(key, value), line


def _check_terms(text: str) -> None:
    for pattern, feature in _REFUSED_TERMS.items():
        if re.search(pattern, text, re.IGNORECASE):
            raise _refusal(feature)


def model_from_ode(kind: type[Kind], text: str, name: str, use: str | None = None) -> Kind:
    check_text(text)
    reader = _Reader()
    for line in _expanded(_joined(text)):
        if re.fullmatch(r"(?i)d(o(ne?)?)?", line.text):
            break
        with at_line(line):
            reader.read(line)
    left_out = reader.add_auxiliary()
    if use is not None:
        reader.use_set(use)
    notes = [f"Named sets: {', '.join(reader.sets)}."] if reader.sets else []
    notes += announced(name, left_out + reader.check_histories() + reader.move_time())
    if reader.formulas:
        differences = ", ".join(reader.formulas[:_MOST_LISTED])
        note = f"XPPAUT reads {differences}; bifur works out the whole of each value."
        notes += announced(name, [note])
    zeros = dict.fromkeys(reader.draft.equations, 0.0)
    return reader.draft.model(
        kind,
        name=f"{name} {use}" if use else name,
        description=" ".join(notes),
        initial=zeros,
        discrete=reader.is_map,
    )
