"""An SBML file's XML, made safe for libSBML and rid of all that cannot touch the equations."""

import re
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from bifur.errors import Position
from bifur.model.formats.draft import LineError
from bifur.model.size_limits import MAX_DEPTH

# libSBML takes about a second for so many.
_MAX_ELEMENTS = 60_000
_COMMENTARY = ("annotation", "notes")
_DRAWING = re.compile(r"/(?:layout|render)/|eml\.org/bcb/sbml")


def without_markup(text: str) -> str:
    """The XML without notes, annotations, layout and render, whose faults must not block it.

    Every element stays on its line. Entities could expand without limit, and deep nesting would
    crash libSBML, so both are refused.
    """
    return _Filter().filtered(re.sub(r"\A\s*(<\?xml[^>]*\?>)?", _line_ends, text, count=1))


def _line_ends(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


class _Filter:
    def __init__(self) -> None:
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse(
            "a DOCTYPE, with its entities, is not allowed"
        )
        self._parts = ['<?xml version="1.0" encoding="UTF-8"?>']
        self._line, self._count = 1, 0
        # For each open element: whether it is kept, and the prefixes that stand for drawings.
        self._stack: list[tuple[bool, frozenset[str]]] = [(True, frozenset())]

    def filtered(self, text: str) -> str:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = f"this is not valid XML: {expat.ErrorString(error.code)}"
            raise LineError(cause, Position(error.lineno)) from None
        return "".join(self._parts)

    def _refuse(self, cause: str) -> None:
        raise LineError(cause, Position(self._parser.CurrentLineNumber))

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        is_kept, drawing = self._stack[-1]
        drawing |= {
            key.partition(":")[2]
            for key, value in attributes.items()
            if key.startswith("xmlns") and _DRAWING.search(value)
        }
        prefix, _, local = name.rpartition(":")
        is_kept = is_kept and prefix not in drawing and local not in _COMMENTARY
        self._stack.append((is_kept, drawing))
        if is_kept:
            self._count += 1
        if len(self._stack) > MAX_DEPTH + 1 or self._count > _MAX_ELEMENTS:
            self._refuse(
                f"the XML nests more than {MAX_DEPTH} deep, or has over {_MAX_ELEMENTS:,} elements"
            )
        if is_kept:
            own = (
                f" {key}={quoteattr(value)}"
                for key, value in attributes.items()
                if ":" not in key or key.removeprefix("xmlns:").partition(":")[0] not in drawing
            )
            line = self._parser.CurrentLineNumber
            self._parts += ["\n" * (line - self._line), f"<{name}", *own, ">"]
            self._line = line

    def _close(self, name: str) -> None:
        if self._stack.pop()[0]:
            self._parts.append(f"</{name}>")

    def _characters(self, text: str) -> None:
        if self._stack[-1][0]:
            self._parts.append(escape(text.replace("\n", " ")))
