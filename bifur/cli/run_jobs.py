"""From the arguments of `bifur run` to checked jobs."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from bifur.api.loading import load_model
from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.readers import is_scenario, model_path
from bifur.model.specification import parameter_named, shown_in, two_ranges
from bifur.model.toml_file import TomlFile
from bifur.scenarios.jobs import DiagramJob, Job, PlaneJob, default_name
from bifur.studies.basins.request import checked_box

Ranges = Mapping[str, tuple[float, float]]


def plan(
    sources: list[str],
    ranges: Ranges,
    changes: Mapping[str, str],
    show: list[str] | None,
    log: str | None,
    options: Mapping[str, Any],
) -> list[Job]:
    if log is not None:
        names.resolve(log, ("x", "y", "xy", "none"), "choice of logarithmic axes")
    jobs = [job for source in sources for job in _jobs_of(source, ranges, changes, options)]
    return [dataclasses.replace(job, show=_shown(job, show), log=log or job.log) for job in jobs]


def _shown(job: Job, show: list[str] | None) -> str | list[str] | None:
    """What the job's figure shows: expressions for a diagram, or "persistence" for a plane."""
    if show == ["persistence"] and isinstance(job, PlaneJob):
        return show
    for text in show or []:
        checks.checked(partial(shown_in, job.model), text, "--show")
    return show if show and isinstance(job, DiagramJob) else job.show


def with_basins(jobs: list[Job], ranges: Ranges, start: Mapping[str, str]) -> list[Job]:
    if not any(isinstance(job, DiagramJob) for job in jobs):
        raise InputError("--basins and --start are for diagrams")
    return [
        dataclasses.replace(job, basins=checked_box(job.model, ranges, start, None))
        if isinstance(job, DiagramJob)
        else job
        for job in jobs
    ]


def _jobs_of(
    source: str, ranges: Ranges, changes: Mapping[str, str], options: Mapping[str, Any]
) -> list[Job]:
    path = model_path(source)
    if path.suffix.lower() == ".toml" and is_scenario(file := TomlFile(path)):
        from bifur.scenarios.reader import read_scenario

        if ranges:
            raise InputError(f"{source} is a scenario, and sets its own ranges; drop --vary")
        if any(options.values()):
            raise InputError(
                f"{source} is a scenario; --nonnegative, --use and --ignore-events are for a model"
            )
        return read_scenario(file, changes)
    model = load_model(source, **options).with_parameters(changes)
    if not ranges:
        raise InputError(
            f"say which parameter to vary, with --vary NAME=LOW:HIGH; {model.name} has "
            f"{', '.join(model.parameters) or 'none'}"
        )
    if len(ranges) > 2:
        raise InputError("give --vary once for a diagram, or twice for a plane")
    if len(ranges) == 2:
        spans = two_ranges(model, ranges)
        return [PlaneJob(name=default_name(model, list(spans), changes), model=model, ranges=spans)]
    ((name, span),) = ranges.items()
    parameter = parameter_named(model, name)
    name = default_name(model, [parameter], changes)
    return [DiagramJob(name=name, model=model, parameter=parameter, range=span)]
