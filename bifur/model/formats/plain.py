"""Equations as they are typed: `dS/dt = ...`, `S' = ...`, `x(t+1) = ...`, `r = 3`, `S(0) = 1`."""

import re
from collections.abc import Iterator

from bifur.errors import InputError
from bifur.model.construction import Kind
from bifur.model.formats.draft import NAME, Draft, Line, at_line, number_in
from bifur.model.formats.steps import NEXT_VALUE, drop_indices
from bifur.model.parser import Dialect
from bifur.model.size_limits import MAX_NAME_LENGTH, check_text
from bifur.model.tokens import NUMBER, plain_signs

_RATE = re.compile(
    rf"[d∂]\s*({NAME})\s*(?:\(t\))?\s*/\s*[d∂]\s*[tTτ]|({NAME})\s*'\s*(?:\(t\))?|d\s*/\s*dt\s*\(?\s*({NAME})\s*\)?"
)
_STEP = re.compile(NEXT_VALUE)
_START = re.compile(rf"({NAME})\s*[(\[]\s*0\s*[)\]]")
_FUNCTION = re.compile(rf"({NAME})\s*\(([^()]*)\)")
# No group is repeated possessively here: Python before 3.11.5 gets that wrong.
_ARITHMETIC = re.compile(r"[\"'“”‘’„]?[-+*/^()\s0⁰¹²³⁴-⁹⁻]++[\"'“”‘’]?")
_NEXT = re.compile(
    rf";|,(?=\s*+{NAME}\s*+(?:\(0\)\s*+|'\s*+|/\s*d[tT]\s*|[(\[]\w\s*\+\s*1[)\]]\s*)?=(?!=))"
)
_SIGNS = re.compile(r"nonnegative\b[\s:=]*(.*)|([^\W\d][\w\s,]*+)(?:>=|≥)\s*0", re.IGNORECASE)


def _statements(text: str) -> Iterator[Line]:
    """The lines, joined where one ends in an operator or the next begins with one."""
    start, parts = 0, list[str]()
    for number, typed in enumerate(text.splitlines(), start=1):
        line = re.split(r"[#%]|//", plain_signs(typed), maxsplit=1)[0].rstrip()
        if not line.strip() or line.strip().startswith("```"):
            continue
        is_continued = parts and parts[-1].endswith((*"+-*/^(=\\", "..."))
        if parts and not (is_continued or line.lstrip().startswith(tuple("+-*/^)"))):
            yield _joined(start, parts)
            parts = []
        start = start if parts else number
        parts.append(line)
    if parts:
        yield _joined(start, parts)


def _joined(number: int, parts: list[str]) -> Line:
    return Line(number, " ".join(part.removesuffix("...").rstrip("\\") for part in parts))


def model_from_text(kind: type[Kind], text: str, name: str = "model") -> Kind:
    check_text(text)
    draft = Draft(Dialect())
    signs, indices = [], set[str]()
    for line in _statements(text):
        with at_line(line):
            statements = (part.strip().rstrip(",") for part in _NEXT.split(line.text))
            for statement in filter(None, statements):
                if sign := _SIGNS.fullmatch(statement):
                    signs.append((sign[1] or sign[2] or "true", line))
                else:
                    indices |= _read(draft, statement, line)
                if len(indices) > 1:
                    raise InputError("write every equation in one way: as dx/dt, or as x(t+1)")
    for index in indices - {""}:
        drop_indices(draft, index)
    nonnegative: list[str] = []
    for listed, line in signs:
        with at_line(line):
            if listed.lower() == "true":
                nonnegative += draft.equations
            elif listed.lower() != "false":
                nonnegative += map(draft.variable, listed.replace(",", " ").split())
    return draft.model(kind, name=name, nonnegative=nonnegative, discrete=any(indices))


def _read(draft: Draft, statement: str, line: Line) -> set[str]:
    """Add a statement to the draft. For an equation, returns its step index, or "" for a rate."""
    left, equals, right = (part.strip() for part in statement.partition("="))
    if not (equals and left and len(left) < MAX_NAME_LENGTH):
        raise InputError(
            "expected a line such as dx/dt = r*x, r = 3 or x(0) = 1; a comment begins with #"
        )
    if comma := re.fullmatch(r"[\"'“]?[-+]?\d+(,)\d+[\"'”]?", right):
        raise InputError("write decimals with a point, not a comma", (), right, comma.start(1))
    if rate := _RATE.fullmatch(left):
        draft.equations[draft.declare(next(filter(None, rate.groups())), line)] = right
        return {""}
    if step := _STEP.fullmatch(left):
        draft.equations[draft.declare(step[1], line)] = right
        return {step[2]}
    if start := _START.fullmatch(left):
        draft.add_start(start[1], right, line)
    elif function := _FUNCTION.fullmatch(left):
        draft.add_function(function[1], function[2], right, line)
    elif not left.isidentifier():
        raise InputError(
            f"{left!r} is neither a name nor a first derivative such as dx/dt or x', "
            "nor a next value such as x(t+1)"
        )
    elif _ARITHMETIC.fullmatch(re.sub(NUMBER, "0", right)):
        draft.parameters[draft.declare(left, line)] = number_in(right)
    else:
        draft.definitions[draft.declare(left, line)] = right
    return set()
