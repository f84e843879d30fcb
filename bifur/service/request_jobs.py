"""From a request to a checked job. The service does this to refuse early, a worker to compute."""

from collections.abc import Callable
from typing import Any

from bifur.api.simulating import checked_starts
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model
from bifur.reports.export import plain
from bifur.scenarios.jobs import DiagramJob, Job, default_name
from bifur.scenarios.reader import Scenario
from bifur.scenarios.schema import DiagramEntry, ScenarioEntry
from bifur.service.schema import (
    BasinsRequest,
    DiagramRequest,
    EnsembleRequest,
    OfModel,
    PlaneRequest,
    SimulationRequest,
)
from bifur.studies.ensemble.samples import given_or_drawn

Loader = Callable[[Any], Model]
# Every start's whole path is kept in the worker's memory, and in one file.
_MAX_STARTS = 100


def job_of(request: DiagramRequest | PlaneRequest | BasinsRequest, load: Loader) -> Job:
    if isinstance(request, BasinsRequest):
        return Scenario(ScenarioEntry(settings=request.settings), load).basins(request)
    if isinstance(request, DiagramRequest):
        return Scenario(ScenarioEntry(settings=request.settings), load).diagram(request)
    for text in (*request.names, *request.names.values()):
        checks.checked(checks.text, text, "names")
    scenario = ScenarioEntry(settings=request.settings, names=request.names)
    return Scenario(scenario, load).plane(request)


def simulated_model(request: SimulationRequest, load: Loader) -> Model:
    model = checks.checked(load, request.model, "model")
    model = checks.checked(model.with_parameters, request.set, "set")
    if isinstance(request.start, list) and len(request.start) > _MAX_STARTS:
        raise InputError(f"give at most {_MAX_STARTS} starts", ("start",))
    checked_starts(model, request.start)
    return model


def sampled_job(request: EnsembleRequest, load: Loader) -> tuple[DiagramJob, dict[str, Any]]:
    """The diagram that each sample changes, and the table of samples."""
    entry = DiagramEntry(**request.model_dump(include={*DiagramEntry.model_fields}))
    job = Scenario(ScenarioEntry(settings=request.settings), load).diagram(entry)
    assert isinstance(job, DiagramJob)
    drawing = request.ranges, request.count, request.method, request.seed
    numbers, labels = given_or_drawn(job.model, job.parameter, request.samples, *drawing)
    return job, {**numbers, **labels}


def checked_request(request: OfModel, load: Loader) -> tuple[str, dict[str, Any]]:
    """The job's name, and its request with the whole model in it."""
    if isinstance(request, SimulationRequest):
        model = simulated_model(request, load)
        name = default_name(model, ["simulation"], request.set)
    elif isinstance(request, EnsembleRequest):
        sampled, _ = sampled_job(request, load)
        model, name = sampled.model, sampled.name
    else:
        job = job_of(request, load)
        model, name = job.model, job.name
    return name, request.model_dump() | {"model": plain(model)}
