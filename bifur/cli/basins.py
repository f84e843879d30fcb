"""`bifur basins`."""

from pathlib import Path
from typing import Annotated

import typer

from bifur.cli.options import (
    AsJson,
    Changes,
    Figures,
    Folder,
    HeldStart,
    IgnoreEvents,
    ModelSource,
    NamedSet,
    Nonnegative,
    Shown,
    assignments,
    held_start,
    import_options,
    ranges,
)


def basins(
    source: ModelSource,
    over: Annotated[
        list[str] | None,
        typer.Option(
            "--over",
            "--vary",
            metavar="X=LOW:HIGH",
            help="A variable and its range. May be repeated. [default: all that --start leaves]",
        ),
    ] = None,
    start: HeldStart = None,
    changes: Changes = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="About how many starts. [default: 200 x 200]")
    ] = None,
    portrait: Annotated[
        bool, typer.Option("--portrait", help="Draw the phase portrait, with no shading.")
    ] = False,
    show: Shown = None,
    output: Folder = Path("results"),
    formats: Figures = None,
    nonnegative: Nonnegative = False,
    use: NamedSet = None,
    ignore_events: IgnoreEvents = False,
    as_json: AsJson = False,
) -> None:
    """Tell which attractor each start reaches, and write an HDF5 file and a figure."""
    from bifur.api.basins import PORTRAIT_STARTS
    from bifur.api.loading import load_model
    from bifur.cli.run_session import Options, Run
    from bifur.scenarios.jobs import BasinsJob, default_name
    from bifur.studies.basins.request import checked_box

    changed = assignments("--set", changes)
    model = load_model(source, **import_options(nonnegative, use, ignore_events))
    model = model.with_parameters(changed)
    count = PORTRAIT_STARTS if portrait and samples is None else samples
    box = checked_box(model, ranges("--over", over), held_start(start), count)
    name = default_name(model, ["portrait" if portrait else "basins"], changed)
    job = BasinsJob(name=name, model=model, box=box, show=show, shaded=not portrait)
    options = Options(folder=output, formats=formats or ["png"], as_json=as_json)
    raise typer.Exit(0 if Run(options).carry_out([job]) else 1)
