"""A worker's long tasks: the jobs."""

import contextlib
import dataclasses
from typing import Any

from pydantic import TypeAdapter

import bifur
from bifur.api.job_results import compared, result_of
from bifur.model.readers import model_from_table
from bifur.reports.export import brief
from bifur.scenarios.jobs import DiagramJob
from bifur.service.request_jobs import job_of, sampled_job, simulated_model
from bifur.service.schema import (
    ComparisonRequest,
    DiagramRequest,
    EnsembleRequest,
    JobRequest,
    SimulationRequest,
)
from bifur.service.workers.views import view_of

_REQUEST: TypeAdapter[JobRequest] = TypeAdapter(JobRequest)


def compute(
    request: dict[str, Any], file: str, source: str | None, show: str | None
) -> dict[str, Any]:
    """Compute and save a job. With `show`, also make the explorer's view while it is at hand."""
    result = _result(_REQUEST.validate_python(request), source)
    result.save(file)
    view = None
    if show is not None and isinstance(result, bifur.Diagram | bifur.Plane):
        with contextlib.suppress(bifur.BifurError):
            view = view_of(result, show)
    return {"summary": brief(result), "view": view}


def _load(table: Any) -> bifur.Model:
    return model_from_table(table, "model")


def _ensemble(job: DiagramJob, samples: dict[str, Any]) -> bifur.Ensemble:
    """The ensemble, in one more process: it takes one core, and outlives a bad sample."""
    result = bifur.ensemble(
        job.model, job.parameter, job.range, samples, cycles=job.cycles, workers=1, progress=False,
        settings=job.settings,
    )  # fmt: skip
    return dataclasses.replace(result, name=job.name)


def _result(request: JobRequest, source: str | None) -> Any:
    if isinstance(request, ComparisonRequest):
        assert source
        return compared(bifur.load(source), request.claims)
    if isinstance(request, SimulationRequest):
        return bifur.simulate(
            simulated_model(request, _load), request.start, request.until,
            method=request.method, tolerance=request.tolerance, points=request.points,
        )  # fmt: skip
    if isinstance(request, EnsembleRequest):
        return _ensemble(*sampled_job(request, _load))
    job = job_of(request, _load)
    engine = request.engine if isinstance(request, DiagramRequest) else "native"
    return compared(result_of(job, engine), job.claims)
