"""`bifur show`, `plot` and `export`: the commands that read a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from bifur.cli.options import AsJson, Logarithmic, Shown, StoredFile
from bifur.errors import InputError


def show(
    file: StoredFile,
    at: Annotated[
        str | None, typer.Option(metavar="VALUE", help="List the solutions there; P,Q on a plane.")
    ] = None,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="How each point moves with each parameter.")
    ] = False,
    persistence: Annotated[
        bool, typer.Option("--persistence", help="Why all species persist or not, with the rates.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print the special points, regimes and branches of a stored result."""
    from bifur.api.diagrams import Diagram
    from bifur.api.loading import load
    from bifur.api.planes import Plane
    from bifur.cli.console import print_report
    from bifur.cli.run_session import json_key
    from bifur.model import checks
    from bifur.reports import summary
    from bifur.reports.basin_tables import persistence_tables
    from bifur.reports.document import report_of
    from bifur.reports.export import brief, json_text

    result = load(file)
    is_plane = isinstance(result, Plane)
    if not isinstance(result, Diagram | Plane) and at is not None:
        raise InputError("--at is for diagrams and planes")
    if sensitivity:
        if not isinstance(result, Diagram):
            raise InputError("--sensitivity is for diagrams")
        slopes = {point.label: result.sensitivity(point) for point in result.points}
        if as_json:
            print(json_text({"sensitivity": slopes}), end="")
        else:
            print_report(summary.heading(result), [summary.sensitivity_table(result, slopes)])
    elif persistence and not as_json:
        if not isinstance(result, Diagram):
            raise InputError("--persistence is for diagrams")
        print_report(summary.heading(result), persistence_tables(result))
    elif at is not None:
        values = [checks.checked(checks.number, text, "--at") for text in at.split(",")]
        if is_plane and len(values) != 2:
            raise InputError("--at expects two values, P,Q")
        if not is_plane and len(values) != 1:
            raise InputError("--at expects one value, with a decimal point")
        solutions = result.at(*values).solutions if is_plane else result.at(*values)
        attractors = [s for s in solutions if s.stable] if is_plane else result.attractors(*values)
        if as_json:
            print(json_text({"solutions": solutions, "attractors": attractors}), end="")
        else:
            solutions += [a for a in attractors if not a.identity.on_branch]
            print_report(summary.heading(result), [summary.solutions_table(solutions, f"At {at}")])
    elif as_json:
        entries = [brief(result) | {"file": str(file)}]
        print(json_text({"diagrams": [], json_key(result): entries}), end="")
    else:
        print_report(summary.heading(result), *report_of(result))


def plot(
    file: StoredFile,
    show: Shown = None,
    log: Logarithmic = None,
    at: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Draw the orbits there, in phase space.")
    ] = None,
    roots: Annotated[
        bool, typer.Option("--roots", help="With --at: the eigenvalues, in the complex plane.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FIGURE", help="A .png, .pdf or .svg. [default: FILE.png]"
        ),
    ] = None,
) -> None:
    """Draw a stored result."""
    from bifur.api.basins import Basins
    from bifur.api.diagrams import Diagram
    from bifur.api.loading import load
    from bifur.api.planes import Plane
    from bifur.api.simulating import Simulation
    from bifur.reports.table import printable

    if roots and at is None:
        raise InputError("--roots needs --at VALUE")
    result = load(file)
    figure = output or file.with_suffix(".png")
    if figure.is_dir():
        figure /= f"{file.stem}.png"
    if isinstance(result, Simulation) and at is None:
        result.plot(show, log=log in ("y", "xy"), file=figure)
    elif isinstance(result, Basins) and at is None:
        result.plot(show, file=figure)
    elif isinstance(result, Plane) and at is None:
        result.plot(", ".join(show or []) or None, log=log, file=figure)
    elif not isinstance(result, Diagram):
        if show or at is not None:
            raise InputError("--show and --at are for diagrams only")
        result.plot(log=log, file=figure)
    elif at is None:
        result.plot(show, log=log, file=figure)
    elif roots:
        result.plot_roots(at, file=figure)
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
            metavar="NAME",
            help="branches, points, regimes, invasions or shares; curves, points or regions; "
            "starts or shares; samples, points or regimes. [default: the first]",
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
        text = table_of(result, table).csv()
    elif table:
        flat = table_of(result, table)
        text = json_text([dict(zip(flat.columns, row, strict=True)) for row in flat.rows])
    else:
        text = json_text(result, indent=None)
    write_text(output, text)
