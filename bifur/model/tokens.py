"""An expression's text as tokens, in whichever way its signs were typed or pasted."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bifur.errors import InputError
from bifur.model.size_limits import MAX_NAME_LENGTH

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# One character for another, so that positions stay true.
_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑﹣－", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | {"ˆ": "^", "’": "'", "′": "'"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{NUMBER})|(?P<raised>⁻?[⁰¹²³⁴-⁹]+)"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/^(),<>&|≤≥])|(?P<other>\S))"
)
_SAME_SIGNS = {"**": "^", "&&": "&", "||": "|", "≤": "<=", "≥": ">="}


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the sign itself
    text: str
    offset: int


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN)


def tokens_of(typed: str) -> Iterator[Token]:
    text, position = plain_signs(typed), 0
    while match := _TOKEN.match(text, position):
        kind = str(match.lastgroup)
        start, position = match.span(kind)
        if kind == "other":
            if not text[start].isidentifier():
                raise InputError(f"unexpected character {typed[start]!r}", (), typed, start)
            while position < len(text) and f"a{text[position]}".isidentifier():
                position += 1
                if position - start > MAX_NAME_LENGTH:
                    raise InputError("this name is too long", (), typed, start)
            kind = "name"
        word = text[start:position]
        if kind == "raised":
            yield Token("^", word, start)
            yield Token("number", word.translate(_RAISED), start)
        elif kind == "number" and word != typed[start:position].replace("−", "-"):
            raise InputError("a subscript must follow a name", (), typed, start)
        else:
            yield Token(_SAME_SIGNS.get(word, word) if kind == "sign" else kind, word, start)
    yield Token("end", "", len(text.rstrip()))
