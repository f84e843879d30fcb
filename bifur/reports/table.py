"""A table of plain values, and the forms that it can be written in."""

import csv
import html
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bifur.errors import MissingLibrary
from bifur.model.names import GREEK

_LATEX = (
    {
        letter: rf"$\{name}$"
        for name, letter in GREEK.items()
        if name.islower() or letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    }
    | {c: rf"\{c}" for c in "&%$#_{}"}
    | {c: f"${c}$" for c in "<>|"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "ο": "o"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "[": "{[}", "*": "{*}"}
)


def printable(text: str) -> str:
    """The text without control characters, by which a user's text could drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in text)


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""

    def text(self) -> str:
        lines = [list(self.columns), *([str(cell) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return printable("\n".join([self.title, *(f"  {line}" for line in padded)]).lstrip("\n"))

    def html(self) -> str:
        def line(tag: str, cells: Sequence[Any]) -> str:
            opening = f'<{tag} style="text-align:left">'
            return f"<tr>{''.join(f'{opening}{escaped(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return (
            f"<table><caption>{escaped(self.title)}</caption>"
            f"<thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        )

    def csv(self) -> str:
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([_inert(cell) for cell in row] for row in (self.columns, *self.rows))
        return stream.getvalue()

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        return "".join(f"| {' | '.join(map(markdown_text, line))} |\n" for line in lines)

    def latex(self) -> str:
        head, *body = (
            " & ".join(map(_latex_text, row)) + r" \\" for row in (self.columns, *self.rows)
        )
        opening = rf"\begin{{tabular}}{{{'l' * len(self.columns)}}}"
        return "\n".join(
            [opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
        )

    def dataframe(self) -> Any:
        try:
            import pandas
        except ImportError:
            raise MissingLibrary("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(list(self.rows), columns=list(self.columns))


def escaped(cell: Any) -> str:
    """The cell as HTML, with each `$` in an element of its own, or notebooks would typeset it."""
    return html.escape(printable(str(cell))).replace("$", "<span>$</span>")


def markdown_text(cell: Any) -> str:
    return re.sub(r"[\\`*_\[\]<>|$&~#]", r"\\\g<0>", printable(str(cell)).replace("\n", " "))


def _latex_text(cell: Any) -> str:
    return "".join(_LATEX.get(c, c) for c in printable(str(cell)).replace("\n", " "))


def _inert(cell: Any) -> Any:
    """The cell with a leading quote if it begins like a formula, which a spreadsheet would run."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
