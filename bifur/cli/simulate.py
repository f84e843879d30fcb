"""`bifur simulate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from bifur.cli.options import (
    AsJson,
    Changes,
    Figures,
    Folder,
    IgnoreEvents,
    ModelSource,
    NamedSet,
    Nonnegative,
    Shown,
    assignments,
    held_start,
    import_options,
)


def simulate(
    source: ModelSource,
    starts: Annotated[
        list[str] | None,
        typer.Option(
            "--start",
            "--from",
            metavar="X=1,Y=2",
            help="May be repeated. With delays, a value may be a history in t. "
            "[default: the model's initial state]",
        ),
    ] = None,
    until: Annotated[float, typer.Option(metavar="TIME")] = 100.0,
    changes: Changes = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, LSODA, Radau, BDF, DOP853, RK45 or RK23.")
    ] = "auto",
    show: Shown = None,
    output: Folder = Path("results"),
    formats: Figures = None,
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """Integrate in time, name the attractor, and write a table and figures."""
    from bifur.api.loading import load_model
    from bifur.api.simulating import simulate as integrate
    from bifur.cli.console import progress, write_text
    from bifur.cli.run_session import figure_formats
    from bifur.dynamics import dynamics_of
    from bifur.files import make_folder, written_somewhere
    from bifur.model.names import file_stem
    from bifur.reports.export import brief, json_text, runs_table
    from bifur.reports.table import printable
    from bifur.scenarios.jobs import default_name

    changed, kinds = assignments("--set", changes), figure_formats(formats or ["png"])
    model = load_model(source, **import_options(nonnegative, use, ignore_events))
    model = model.with_parameters(changed)
    states = [held_start([text]) for text in starts or []]
    make_folder(output)
    with progress("Simulating"):
        result = integrate(model, states or None, until, method=method)
    stem = file_stem(default_name(model, ["simulation"], changed))
    writers: dict[str, Callable[..., object]] = {
        f"{stem}.csv": lambda to: write_text(to, runs_table(result.runs).csv())
    }
    for kind in kinds:
        writers[f"{stem}.{kind}"] = lambda to: result.plot(show, file=to)
        if len(dynamics_of(model).phase_coordinates(model, [*(show or model.variables)])) > 1:
            writers[f"{stem}-phase.{kind}"] = lambda to: result.plot_phase(
                show and show[:3], file=to
            )
    if not as_json:
        print(result)
    files = [str(written_somewhere(output / name, write)) for name, write in writers.items()]
    if as_json:
        print(json_text(brief(result) | {"files": files}), end="")
    else:
        print(printable(f"Wrote {', '.join(files)}"))
    raise typer.Exit(0 if result.complete else 1)
