"""`bifur thresholds`."""

from typing import Annotated

import typer

from bifur.cli.options import (
    AsJson,
    Changes,
    IgnoreEvents,
    ModelSource,
    NamedSet,
    Nonnegative,
    assignments,
    import_options,
    ranges,
)
from bifur.errors import InputError


def thresholds(
    source: ModelSource,
    parameter: Annotated[str | None, typer.Argument(help="The parameter to solve for.")] = None,
    vary: Annotated[
        str | None,
        typer.Option(metavar="NAME[=LOW:HIGH]", help="The same, with the range to check on."),
    ] = None,
    changes: Changes = None,
    infected: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Infected variables, such as E,I: also derive R0."),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For the algebra.")] = 14.0,
    form: Annotated[
        str, typer.Option("--format", metavar="KIND", help="text, latex or json.")
    ] = "text",
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """Derive equilibria, thresholds and R0 in closed form, and check them numerically."""
    from bifur.api.deriving import thresholds as derive
    from bifur.api.loading import load_model
    from bifur.cli.console import progress
    from bifur.model.names import resolve

    model = load_model(source, **import_options(nonnegative, use, ignore_events))
    model = model.with_parameters(assignments("--set", changes))
    form = resolve("json" if as_json else form.lower(), ("text", "latex", "json"), "format")
    if bool(parameter) == bool(vary):
        raise InputError(
            f"name one parameter to solve for; {model.name} has {', '.join(model.parameters)}"
        )
    name, span = parameter or vary or "", None
    if "=" in name:
        ((name, span),) = ranges("--vary", [name]).items()
    listed = [part.strip() for text in infected or [] for part in text.split(",")]
    with progress("Deriving"):
        result = derive(model, name, span, infected=listed, time_limit=time_limit)
    print(result.to_text(form), end="")
    raise typer.Exit(0 if result.complete else 1)
