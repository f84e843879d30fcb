"""Tables on standard output, and progress on standard error."""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import rich.table
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from bifur.errors import InputError
from bifur.files import STORED_SUFFIXES, write_atomically
from bifur.reports.summary import as_text
from bifur.reports.table import Table, printable

_QUIET_SECONDS = 3.0  # between two lines of progress, where there is no terminal
# In characters: twelve digits, with a sign, a point and an exponent. These are never folded.
_LONGEST_NUMBER = 18


def print_report(title: str, tables: Sequence[Table], remarks: Sequence[str] = ()) -> None:
    """Print tables and remarks: wrapped on a terminal, and elsewhere a row on each line."""
    console = Console(highlight=False)
    if not console.is_terminal:
        print(as_text(title, tables, remarks), flush=True)
        return
    console.print(_text(title, "bold"))
    for table in tables:
        console.print(_text(table.title if table.rows else f"{table.title}: none", "bold cyan"))
        grid = rich.table.Table(box=None, pad_edge=False, header_style="dim")
        for index, column in enumerate(table.columns):
            is_short = all(len(str(row[index])) <= _LONGEST_NUMBER for row in table.rows)
            grid.add_column(_text(column), overflow="fold", no_wrap=is_short)
        for row in table.rows:
            grid.add_row(*map(_text, row))
        if table.rows:
            console.print(Padding(grid, (0, 0, 0, 2), expand=False))
    for remark in remarks:
        console.print(_text(f"Note: {remark}", "yellow"))


def _text(cell: object, style: str = "") -> Text:
    return Text(printable(str(cell)), style)


def write_text(path: Path | None, text: str) -> None:
    """Write to the file, or to standard output if there is none."""
    if path is None and (sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")):
        print(text, end="")
    elif path is None:
        # Data is UTF-8 in a pipe too, whatever the system's code page can show.
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    elif path.suffix.lower() in STORED_SUFFIXES:
        raise InputError(f"this output is text, so its name must not end in {path.suffix}")
    else:
        # Without a byte-order mark, Excel garbles λ.
        is_marked = path.suffix.lower() == ".csv" and not text.isascii()
        write_atomically(path, text.encode("utf-8-sig" if is_marked else "utf-8"))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress(task: str) -> Iterator[None]:
    """Show the library's log: beside a spinner on a terminal, or else as a line now and then."""
    console = Console(stderr=True)
    status = console.status(_text(task)) if console.is_terminal else None

    class Handler(logging.Handler):
        last = time.monotonic()

        def emit(self, record: logging.LogRecord) -> None:
            if record.name == "bifur.results":
                return  # the report says it
            if record.levelno >= logging.WARNING:
                say(record.getMessage())
            elif status:
                status.update(_text(f"{task}: {record.getMessage()}"))
            elif time.monotonic() - self.last > _QUIET_SECONDS:
                say(f"{task}: {record.getMessage()}")
            else:
                return
            self.last = time.monotonic()

    log, handler = logging.getLogger("bifur"), Handler()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with status or nullcontext():
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
