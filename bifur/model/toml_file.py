"""A TOML file that can point at the line and column of any of its entries."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bifur.errors import FileError, InputError, Place, Position, SourceError, line_and_column
from bifur.files import read_text
from bifur.model.size_limits import MAX_TOML_BYTES

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([^=#\[]+?)\s*=")
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
# TOML allows only ASCII in a bare key, yet users write λ = 2.
_BARE_KEY = re.compile(r"(?:^|(?<=[{,]))\s*+(\w++)\s*+=")
# The time that tomllib takes for a dotted key grows with the square of its depth.
_MAX_KEY_DEPTH = 100
# Mending one line at a time parses the file again for each, so a longer one is mended at once.
_MANY_LINES = 300


class TomlFile:
    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self.text = read_text(path, MAX_TOML_BYTES) if text is None else text
        self.data = self._load()

    def _load(self) -> dict[str, Any]:
        """Parse the text. What TOML forbids but has one meaning is mended, a line at a time."""
        lines = ["" if line.startswith("```") else line for line in self.text.split("\n")]
        keys = (line.partition("=")[0] for line in lines if "=" in line or line.lstrip()[:1] == "[")
        if len(self.text) > MAX_TOML_BYTES or any(key.count(".") > _MAX_KEY_DEPTH for key in keys):
            raise FileError(f"{self.path} is too large, or its keys nest too deeply")
        if self.text.count("\n") > _MANY_LINES and '"""' not in self.text:
            lines = [_mended(line) for line in lines]
        while True:
            try:
                return tomllib.loads("\n".join(lines))
            except RecursionError:
                raise FileError(f"{self.path}: its values nest too deeply") from None
            except ValueError as error:
                cause, row, column = _split_message(str(error), lines)
                quoted = _mended(lines[row - 1])
                if quoted == lines[row - 1]:
                    advice = _advice(cause, lines[row - 1], column - 1)
                    excerpt = InputError("", (), lines[row - 1], column - 1).excerpt()
                    raise SourceError(self.path, Position(row, column), advice + excerpt) from None
                lines[row - 1] = quoted

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Give errors about the file's entries the file's name, line and column."""
        try:
            yield
        except InputError as error:
            position = None
            offset = self._offset(error.place)
            if offset is not None:
                start = self.text.find(error.text, offset) if error.text else -1
                opening = re.compile(r"=\s*[\"']").search(self.text, offset)
                if start >= 0 and opening:
                    offset = max(start, self.text.find(error.text, opening.end())) + error.offset
                position = Position(*line_and_column(self.text, offset))
            entry = ".".join(key for key in error.place if isinstance(key, str))
            cause = f"{entry}: {error.cause}" if entry else error.cause
            raise SourceError(self.path, position, cause + error.excerpt()) from None

    def _offset(self, place: Place) -> int | None:
        """Where the entry stands, or else the nearest table around it."""
        best, depth = None, 0
        for path, offset in self._entries():
            if len(path) > depth and place[: len(path)] == path:
                best, depth = offset, len(path)
        if best is not None and depth < len(place):
            key = re.escape(str(place[-1]))
            inline = re.compile(rf"[^\n]*?[{{,]\s*[\"']?({key})[\"']?\s*=").match(self.text, best)
            return inline.start(1) if inline else best
        return best

    def _entries(self) -> Iterator[tuple[Place, int]]:
        table: Place = ()
        counts: dict[Place, int] = {}
        offset = 0
        for line in self.text.split("\n"):
            if header := _HEADER.match(line):
                table, keys = (), _keys(header[2])
                for depth, key in enumerate(keys, start=1):
                    table = (*table, key)
                    if header[1] == "[[" and depth == len(keys):
                        counts[table] = counts.get(table, -1) + 1
                    if table in counts:
                        table = (*table, counts[table])
                yield table, offset + header.start(1)
            elif assignment := _ASSIGNMENT.match(line):
                yield (*table, *_keys(assignment[1])), offset + assignment.start(1)
            offset += len(line) + 1


def _keys(dotted: str) -> list[str]:
    return [key.strip().strip("\"'") for key in dotted.split(".")]


def _split_message(message: str, lines: list[str]) -> tuple[str, int, int]:
    match = _POSITION.fullmatch(message)
    if match and match[2]:
        return match[1], int(match[2]), int(match[3])
    return match[1] if match else message, len(lines), len(lines[-1]) + 1


def _mended(line: str) -> str:
    """The line as valid TOML, if it has curly quotes, keys such as λ, or a typeset minus."""
    if line.isascii():
        return line
    if '"' not in line:
        line = re.sub(r"[“”„]", '"', re.sub(r"[‘’]", "'", line))
    parts = re.split(r'("[^"]*"|\'[^\']*\'|#.*)', line)
    for k in range(0, len(parts), 2):
        bare = re.sub(r"[−–]", "-", parts[k])
        parts[k] = _BARE_KEY.sub(lambda key: key[0] if key[1].isascii() else f'"{key[1]}" =', bare)
    return "".join(parts)


def _advice(cause: str, line: str, position: int) -> str:
    rest = line[position:]
    if re.match(r",\d", rest):
        return "write decimals with a point, not a comma"
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "this name is defined twice"
    if rest[:1] in ("“", "”", "‘", "’"):
        return "use straight quotes"
    if rest.startswith(("True", "False")):
        return "write true and false in small letters"
    if cause.startswith(("Invalid value", "Expected newline")) and "=" in line[:position]:
        return 'this is not a TOML value; an expression needs quotes, as in x = "r*x"'
    return f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}"
