"""A comparison, in each form that it can be written in."""

import dataclasses
from typing import Any

from bifur.model import names
from bifur.reports.export import json_text, plain
from bifur.reports.summary import as_text
from bifur.reports.table import Table, markdown_text
from bifur.results.comparison_record import ComparisonRecord, Finding, start_text

FORMATS = ("text", "json", "csv", "markdown", "latex")
SUFFIXES = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}


def comparison_table(comparison: ComparisonRecord, *, with_claims: bool = False) -> Table:
    def shown(number: float | None, form: str) -> str:
        return "" if number is None else format(number, form)

    first = ("name", "claim") if with_claims else ("name",)
    rows = [
        (
            *(getattr(row, column) for column in first),
            "" if row.analytic is None and row.start is None else row.quantity,
            shown(row.analytic, ".10g"),
            shown(row.numeric, ".10g"),
            shown(row.error, ".1e"),
            row.point or "",
            row.verdict,
            row.note,
        )
        for row in comparison
    ]
    columns = ("quantity", "analytic", "numeric", "error", "point", "verdict", "note")
    return Table((*first, *columns), rows, "Claims")


def full_table(comparison: ComparisonRecord) -> Table:
    columns = [*(field.name for field in dataclasses.fields(Finding)), "agrees"]
    rows = (
        vars(row) | {"agrees": row.agrees, "start": start_text(row.start or {})}
        for row in comparison
    )
    return Table(columns, [[row[name] for name in columns] for row in rows])


def uncovered_remarks(comparison: ComparisonRecord) -> list[str]:
    return [f"No claim covers {', '.join(comparison.uncovered)}."] if comparison.uncovered else []


def comparison_text(comparison: ComparisonRecord, form: Any) -> str:
    form, remarks = names.resolve(form, FORMATS, "format"), uncovered_remarks(comparison)
    if form == "json":
        return json_text(plain(comparison))
    if form == "csv":
        table = full_table(comparison)
        blank = dict.fromkeys(table.columns, "") | {"verdict": "no claim"}
        extra = [list((blank | {"point": label}).values()) for label in comparison.uncovered]
        return Table(table.columns, [*table.rows, *extra]).csv()
    table = comparison_table(comparison, with_claims=form != "text")
    if form == "text":
        return as_text("", [table], remarks).lstrip() + "\n"
    if form == "latex":
        return table.latex() + "".join(f"\n{remark}\n" for remark in remarks)
    return table.markdown() + "".join(f"\n{markdown_text(remark)}\n" for remark in remarks)
