"""`bifur show`, `plot` and `export`: the commands that read a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from bifur.cli.options import AsJson, Logarithmic, Shown, StoredFile


def show(
    file: StoredFile,
    at: Annotated[
        float | None, typer.Option(metavar="VALUE", help="List the solutions at this value.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the special points, regimes and branches of a stored result."""
    from bifur.api.loading import load
    from bifur.cli.console import print_report
    from bifur.reports import summary
    from bifur.reports.document import report_of
    from bifur.reports.export import brief, json_text

    result = load(file)
    if at is not None and as_json:
        print(json_text({"solutions": result.at(at)}), end="")
    elif at is not None:
        table = summary.solutions_table(result.at(at), f"At {result.parameter} = {at:.10g}")
        print_report(summary.heading(result), [table])
    elif as_json:
        print(json_text({"diagrams": [brief(result) | {"file": str(file)}]}), end="")
    else:
        print_report(summary.heading(result), *report_of(result))


def plot(
    file: StoredFile,
    show: Shown = None,
    log: Logarithmic = None,
    at: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Draw the orbits there, in phase space.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FIGURE", help="A .png, .pdf or .svg. [default: FILE.png]"
        ),
    ] = None,
) -> None:
    """Draw a stored result."""
    from bifur.api.loading import load
    from bifur.reports.table import printable

    result = load(file)
    figure = output or file.with_suffix(".png")
    if figure.is_dir():
        figure /= f"{file.stem}.png"
    if at is None:
        result.plot(show, log=log, file=figure)
    else:
        result.plot_phase(at, show, file=figure)
    print(printable(f"Wrote {figure}"))


def export(
    file: StoredFile,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="KIND", help="csv or json. [default: by the output's name, or csv]"
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="branches, points or regimes. [default: branches; all in JSON]"
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="[default: standard output]"),
    ] = None,
) -> None:
    """Write the numbers of a stored result as CSV or JSON."""
    from bifur.api.loading import load
    from bifur.cli.console import write_text
    from bifur.model.names import resolve
    from bifur.reports.export import json_text, table_of

    suffix = output.suffix.lower() if output else ""
    kind = resolve((kind or suffix[1:] or "csv").lower(), ("csv", "json"), "format")
    result = load(file)
    if kind == "csv":
        text = table_of(result, table or "branches").csv()
    elif table:
        flat = table_of(result, table)
        text = json_text([dict(zip(flat.columns, row, strict=True)) for row in flat.rows])
    else:
        text = json_text(result, indent=None)
    write_text(output, text)
