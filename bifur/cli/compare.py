"""`bifur compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bifur.cli.options import AsJson, Check, StoredFile
from bifur.errors import FileError, InputError


def compare(
    file: StoredFile,
    claims: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLAIM | CLAIMS.toml]...",
            help="Such as 'invasion: (d1 + alpha)/K'. [default: the claims stored in the file]",
        ),
    ] = None,
    check: Check = False,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="KIND", help="text, json, csv, markdown or latex."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="[default: standard output]"),
    ] = None,
    figure: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FIGURE", help="Draw the diagram with the claimed values."),
    ] = None,
    no_save: Annotated[bool, typer.Option("--no-save", help="Leave FILE.h5 as it is.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check formulas and printed values against a stored result, and store the comparison."""
    from bifur.api.comparing import compare as compare_claims
    from bifur.api.loading import load
    from bifur.cli.console import print_report, say, write_text
    from bifur.model.names import resolve
    from bifur.reports import comparison_tables as reports
    from bifur.store.comparison_group import replace_comparison

    by_name = reports.SUFFIXES.get(output.suffix.lower(), "text") if output else "text"
    form = resolve("json" if as_json else (form or by_name).lower(), reports.FORMATS, "format")
    result = load(file)
    entries = [entry for text in claims or [] for entry in _entries(text, result)]
    comparison = compare_claims(result, entries if claims else None)
    if form == "text" and output is None:
        table = reports.comparison_table(comparison)
        print_report(result.name, [table], reports.uncovered_remarks(comparison))
    else:
        write_text(output, comparison.to_text(form))
    if figure:
        result.plot(file=figure, comparison=comparison)
    if not no_save and comparison != result.comparison:
        try:
            replace_comparison(file, comparison)
        except FileError as error:
            say(f"The comparison is not stored: {error}")
    raise typer.Exit(1 if check and not comparison.passed else 0)


def _entries(text: str, result: Any) -> list[dict[str, Any]]:
    """The checked claims of one argument, which is a claim or a TOML file of them."""
    from bifur.model.names import find, unknown
    from bifur.model.specification import declared_names
    from bifur.model.toml_file import TomlFile
    from bifur.results.diagram_record import DiagramRecord
    from bifur.studies.claims.reading import as_entries, read_claims

    model = result.model
    parameter = result.parameter if isinstance(result, DiagramRecord) else ""
    if text.lower().endswith(".toml"):
        file = TomlFile(Path(text))
        with file.locating_errors():
            for key in file.data.keys() - {"claims"}:
                raise InputError(unknown(key, ["claims"], "key"), (key,))
            if not file.data.get("claims"):
                raise InputError("the file has no [claims]")
            read_claims(model, parameter, file.data["claims"])
        return [entry for _, entry in as_entries(file.data["claims"])]
    name, colon, rest = text.rpartition(":")
    if not colon:
        name, equals, rest = (part.strip() for part in text.partition("="))
        is_known = find(name, declared_names(model))
        if is_known or not (equals and name.isidentifier()) or rest.startswith("="):
            name = rest = text
    claim = {name.strip(): rest.strip()}
    read_claims(model, parameter, claim)
    return [entry for _, entry in as_entries(claim)]
