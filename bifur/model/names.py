"""Users' names: Greek spellings that find each other, and suggestions for a misspelling."""

import difflib
import re
import unicodedata
from collections.abc import Collection

from bifur.errors import InputError

_SPELLED = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip(_SPELLED.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = _SMALL | {name.capitalize(): letter.upper() for name, letter in _SMALL.items()}
_LATIN = {ord(letter): name for name, letter in GREEK.items()}
# More than these would bury the message.
_LONGEST_SHOWN, _MAX_CHOICES = 80, 30
# File systems allow 255, and suffixes are still to come.
_MAX_STEM_BYTES = 180


def spelled_out(name: str) -> str:
    """The name with its Greek letters spelled out: `λ1` as `lambda1`."""
    return unicodedata.normalize("NFKC", name).translate(_LATIN)


def find(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` means: itself, or its one other spelling."""
    if name in known:
        return name
    plain = spelled_out(name)
    others = (other for other in known if not (other.isascii() and other != plain))
    matches = [other for other in others if spelled_out(other) == plain]
    return matches[0] if len(matches) == 1 else None


def resolve(name: object, known: Collection[str], what: str) -> str:
    found = find(name, known) if isinstance(name, str) else None
    if found is None:
        raise InputError(unknown(str(name), known, what))
    return found


def unknown(name: str, known: Collection[str], what: str) -> str:
    """A message for an unknown name, with the nearest known one."""
    name = name[:_LONGEST_SHOWN]
    spellings = {spelled_out(other).lower(): other for other in known}
    close = difflib.get_close_matches(spelled_out(name).lower(), spellings, n=1)
    message = f"unknown {what} {name!r}"
    if close:
        return f"{message}; did you mean {spellings[close[0]]!r}?"
    if 0 < len(known) <= _MAX_CHOICES:
        return f"{message}; the choices are {', '.join(known)}"
    return message


def unknown_factor(name: str, known: Collection[str]) -> str:
    """A message for an unknown name in an expression, which may be a product such as `rS`."""
    splits: list[list[str] | None] = [[], *[None] * len(name[:_LONGEST_SHOWN])]
    for end in range(1, len(splits)):
        for start in range(end):
            if (head := splits[start]) is not None and name[start:end] in known:
                splits[end] = splits[end] or [*head, name[start:end]]
    if len(name) <= _LONGEST_SHOWN and splits[-1]:
        return f"unknown name {name!r}; if '*' is missing, write {'*'.join(splits[-1])}"
    return unknown(name, known, "name")


def file_stem(text: str) -> str:
    """Text as a file name that stays in its folder on every system."""
    stem = re.sub(r"[^\w.=+-]+", "-", text).strip("-.")
    stem = stem.encode()[:_MAX_STEM_BYTES].decode(errors="ignore") or "diagram"
    reserved = re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", stem.partition(".")[0])
    return f"_{stem}" if reserved else stem
