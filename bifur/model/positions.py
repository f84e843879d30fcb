"""Faults at a known place in a model's text, which an editor can point at."""

from pathlib import Path
from typing import NamedTuple

from bifur.errors import FileError


class Position(NamedTuple):
    line: int
    column: int | None = None

    def __str__(self) -> str:
        return f"line {self.line}" + ("" if self.column is None else f", column {self.column}")


class SourceError(FileError):
    def __init__(self, path: Path, position: Position | None, cause: str) -> None:
        super().__init__(path, position, cause)
        self.path, self.position, self.cause = path, position, cause

    def __str__(self) -> str:
        where = f"{self.path}, {self.position}" if self.position else self.path
        return f"{where}: {self.cause}"
