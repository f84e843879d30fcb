"""Whole results for reading: their tables with any comparison, and a Markdown report."""

import os
import urllib.parse
from collections import Counter
from pathlib import Path

from bifur.reports import summary
from bifur.reports.comparison_tables import comparison_table, comparison_text, uncovered_remarks
from bifur.reports.table import Table, markdown_text
from bifur.results.any_result import Result
from bifur.results.comparison_record import Verdict


def report_of(result: Result) -> tuple[list[Table], list[str]]:
    tables, remarks = summary.summary_tables(result), summary.notes(result)
    if result.comparison is not None:
        tables = [*tables, comparison_table(result.comparison)]
        remarks += uncovered_remarks(result.comparison)
    return tables, remarks


class Document:
    def __init__(self, path: Path) -> None:
        self.path, self.study = path, ""
        self.parts: list[str] = []
        self.verdicts: Counter[Verdict] = Counter()

    def add(self, study: str, result: Result, figures: list[Path]) -> None:
        if study != self.study:
            self.parts.append(f"## {markdown_text(study)}\n")
        self.study = study
        self.parts.append(f"### {markdown_text(summary.heading(result))}\n")
        for figure in [figure for figure in figures if figure.suffix != ".pdf"][:1]:
            link = urllib.parse.quote(Path(os.path.relpath(figure, self.path.parent)).as_posix())
            self.parts.append(f"![{markdown_text(result.name)}]({link})\n")
        self.parts += [
            table.markdown() for table in summary.summary_tables(result)[:2] if table.rows
        ]
        self.parts += [f"Note: {markdown_text(remark)}\n" for remark in summary.notes(result)]
        if result.comparison:
            self.parts.append(comparison_text(result.comparison, "markdown"))
            self.verdicts.update(row.verdict for row in result.comparison)

    def text(self) -> str:
        counts = "; ".join(f"{verdict}: {self.verdicts[verdict]}" for verdict in Verdict)
        totals = [f"Rows of claims by verdict. {counts}.\n"] if self.verdicts else []
        return "\n".join(["# Report\n", *totals, *self.parts])
