"""Users' names with Greek letters and subscripts. No other text of theirs is read as markup."""

import re
from collections.abc import Collection

from bifur.model.names import GREEK, spelled_out

_PARTS = re.compile(r"([A-Za-z]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")


def symbol(name: str) -> str:
    """A name such as `lambda_1` as mathtext. A name of any other shape stays as it is."""
    match = _PARTS.fullmatch(spelled_out(name))
    if not match or not (name.isascii() or match[1] in GREEK):
        return name
    base, subscript = GREEK.get(match[1], match[1]), match[2] or match[3]
    if len(base) > 1:
        if not subscript:
            return name
        base = rf"\mathrm{{{base}}}"
    return (
        rf"${base}_{{\mathrm{{{GREEK.get(subscript, subscript)}}}}}$" if subscript else f"${base}$"
    )


def with_symbols(text: str, names: Collection[str]) -> str:
    """Text in which these names are typeset."""
    plain = "".join(c if c.isprintable() else " " for c in text)
    plain = plain.replace("\\", "∖").replace("$", r"\$")
    return _WORD.sub(lambda word: symbol(word[0]) if word[0] in names else word[0], plain)


def legend_label(text: str, names: Collection[str]) -> str:
    """Typeset text behind an unseen space, since a legend skips a label that begins with `_`."""
    return "\u200b" + with_symbols(text, names)


def expression(text: str, names: Collection[str]) -> str:
    return with_symbols(text.replace("**", "^").replace("*", "·"), names)


def kind(text: str) -> str:
    """The kind of a special point, with capitals where it is named after people."""
    return text.title() if text in ("hopf", "neimark-sacker") else text
