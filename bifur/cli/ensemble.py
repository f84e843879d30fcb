"""`bifur ensemble`."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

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
    assignments,
    import_options,
    ranges,
)
from bifur.errors import BifurError, InputError


def ensemble(
    source: ModelSource,
    vary: Annotated[str, typer.Option(metavar="NAME=LOW:HIGH", help="The free parameter.")],
    samples: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A column for each parameter.")
    ] = None,
    spread: Annotated[
        list[str] | None,
        typer.Option(
            "--sample", metavar="NAME=LOW:HIGH", help="Or draw from this range. May be repeated."
        ),
    ] = None,
    count: Annotated[int, typer.Option("--count", "-n", help="How many to draw.")] = 256,
    method: Annotated[str, typer.Option(metavar="NAME", help="sobol or lhs.")] = "sobol",
    seed: int = 0,
    cycles: Annotated[
        bool, typer.Option("--cycles/--no-cycles", help="Also follow cycles.")
    ] = False,
    changes: Changes = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")
    ] = None,
    output: Folder = Path("results"),
    formats: Figures = None,
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """Find how far thresholds move with uncertain parameters. Run it again to resume."""
    from bifur.api.ensembles import ensemble as compute
    from bifur.api.loading import load_model
    from bifur.cli.console import print_report, progress
    from bifur.cli.run_session import figure_formats
    from bifur.files import written_somewhere
    from bifur.model.names import file_stem
    from bifur.reports import summary
    from bifur.reports.export import brief, json_text
    from bifur.reports.table import printable
    from bifur.scenarios.jobs import default_name

    changed, kinds = assignments("--set", changes), figure_formats(formats or ["png"])
    model = load_model(source, **import_options(nonnegative, use, ignore_events))
    model = model.with_parameters(changed)
    ((parameter, span),) = ranges("--vary", [vary]).items()
    if bool(samples) == bool(spread):
        raise InputError("give either --samples FILE.csv, or --sample NAME=LOW:HIGH")
    stem = file_stem(default_name(model, [parameter, "ensemble"], changed))
    file, *figures = (output / f"{stem}.{kind}" for kind in ("h5", *kinds))
    with (
        _cluster(scheduler) as client,
        nullcontext() if sys.stderr.isatty() else progress("Ensemble"),
    ):
        result = compute(
            model, parameter, span, samples, client, ranges=ranges("--sample", spread) or None,
            count=count, method=method, seed=seed, cycles=cycles, file=file, workers=workers,
        )  # fmt: skip
    if as_json:
        print(json_text({"ensembles": [brief(result) | {"file": str(result._file)}]}), end="")
    else:
        print_report(summary.heading(result), summary.summary_tables(result), result.remarks)
    figures = [written_somewhere(figure, lambda to: result.plot(file=to)) for figure in figures]
    if not as_json:
        print(printable(f"Wrote {', '.join(map(str, [result._file, *figures]))}"))
    raise typer.Exit(0 if result.complete else 1)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs an extra: pip install "bifur[dask]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BifurError(f"cannot reach a Dask scheduler at {address}: {error}") from None
