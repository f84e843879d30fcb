"""`bifur run`."""

from pathlib import Path
from typing import Annotated

import typer

from bifur.cli.options import (
    AsJson,
    Changes,
    Check,
    Figures,
    Folder,
    HeldStart,
    IgnoreEvents,
    Logarithmic,
    NamedSet,
    Nonnegative,
    Shown,
    assignments,
    held_start,
    import_options,
    ranges,
)


def run(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO.toml... | MODEL",
            help="Scenario files, or one model: a file, or a name from `bifur models`.",
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH", help="A free parameter and its range. Twice for a plane."
        ),
    ] = None,
    changes: Changes = None,
    no_cycles: Annotated[bool, typer.Option("--no-cycles", help="Equilibria only.")] = False,
    engine: Annotated[str, typer.Option(metavar="NAME", help="native or pydstool.")] = "native",
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Run both engines, and compare their points.")
    ] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Simulate in each regime, and add the cycles found.")
    ] = False,
    basins: Annotated[
        list[str] | None,
        typer.Option(metavar="X=LOW:HIGH", help="Add the basins' shares of these starts."),
    ] = None,
    start: HeldStart = None,
    output: Folder = Path("results"),
    formats: Figures = None,
    show: Shown = None,
    log: Logarithmic = None,
    check: Check = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.md", help="Also write one Markdown report.")
    ] = None,
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """Compute diagrams and planes, print them, and write HDF5 files and figures."""
    from bifur.cli.run_jobs import plan, with_basins
    from bifur.cli.run_session import Options, Run

    jobs = plan(
        sources,
        ranges("--vary", vary),
        assignments("--set", changes),
        show,
        log,
        import_options(nonnegative, use, ignore_events),
    )
    if basins or start:
        jobs = with_basins(jobs, ranges("--basins", basins), held_start(start))
    options = Options(
        folder=output, formats=formats or ["png"], engine=engine, cycles=not no_cycles,
        cross_check=cross_check, check=check, verify=verify, report=report, as_json=as_json,
    )  # fmt: skip
    raise typer.Exit(0 if Run(options).carry_out(jobs) else 1)
