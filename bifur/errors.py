"""Errors that a user can mend."""

from typing import NamedTuple

Place = tuple[str | int, ...]


class BifurError(Exception):
    """Bad input of any kind. The message names the cause and the place.

    Every error that bifur raises on purpose is one of these.
    """


class InputError(BifurError, ValueError):
    """A fault in a model, a scenario or an argument.

    `place` is the path of keys to the faulty entry, and `offset` the position in its `text`,
    so that a file reader can turn them into a line and a column.
    """

    def __init__(self, cause: str, place: Place = (), text: str = "", offset: int = 0) -> None:
        super().__init__(cause, place, text, offset)
        self.cause, self.place, self.text, self.offset = cause, place, text, offset

    def at(self, *place: str | int) -> "InputError":
        """The same error, seen from further out."""
        return InputError(self.cause, (*place, *self.place), self.text, self.offset)

    def excerpt(self) -> str:
        """The faulty stretch of the text, with a caret under the fault."""
        if not self.text:
            return ""
        start = max(0, self.offset - 50)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + 90])
        return f"\n  {shown}\n  {' ' * (self.offset - start)}^"

    def __str__(self) -> str:
        where = [".".join(map(str, self.place))] if self.place else []
        if self.text:
            line, column = line_and_column(self.text, self.offset)
            where.append(f"line {line}, column {column}")
        return (", ".join(where) + ": " if where else "") + self.cause + self.excerpt()


class FileError(BifurError):
    """A file cannot be read or written."""


class Position(NamedTuple):
    line: int
    column: int | None = None

    def __str__(self) -> str:
        return f"line {self.line}" + ("" if self.column is None else f", column {self.column}")


class SourceError(FileError):
    """A fault at a known place in a file's text, which an editor can point at."""

    def __init__(self, path: object, position: Position | None, cause: str) -> None:
        super().__init__(path, position, cause)
        self.path, self.position, self.cause = path, position, cause

    def __str__(self) -> str:
        where = f"{self.path}, {self.position}" if self.position else self.path
        return f"{where}: {self.cause}"


class MissingLibrary(BifurError, ImportError):
    """An optional library is not installed."""


class EngineError(BifurError):
    """PyDSTool crashed, or gave no answer."""


def line_and_column(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
