"""`bifur models`."""

from typing import Annotated

import typer

from bifur.cli.options import AsJson, IgnoreEvents, NamedSet, Nonnegative, import_options


def models(
    source: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="A name from the list, or a file.")
    ] = None,
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """List the catalogue, or print one model's equations and symbols."""
    from bifur.api.loading import load_model
    from bifur.cli.console import print_report
    from bifur.model.readers import catalogue_names
    from bifur.reports.export import json_text
    from bifur.reports.table import Table

    chosen = [
        load_model(name, **import_options(nonnegative, use, ignore_events))
        for name in ([source] if source else catalogue_names())
    ]
    if as_json:
        print(json_text({"models": chosen}), end="")
    elif not source:
        rows = [(model.name, ", ".join(model.variables), model.description) for model in chosen]
        table = Table(("name", "variables", "description"), rows, "Models")
        print_report("For details: bifur models NAME", [table])
    else:
        from bifur.dynamics import dynamics_of

        (model,) = chosen
        values = {name: f"{value:.12g}" for name, value in model.parameters.items()}
        parts = [
            ("Equations", dynamics_of(model).notation.right_side, model.equations),
            ("Definitions", "stands for", model.definitions),
            ("Parameters", "value", values),
        ]
        tables = [
            Table(
                ("name", column, "meaning"),
                [(name, text, model.symbols.get(name, "")) for name, text in entries.items()],
                title,
            )
            for title, column, entries in parts
            if entries
        ]
        print_report(
            "\n".join(filter(None, [model.name, model.description, model.citation])), tables
        )
