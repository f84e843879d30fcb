"""A worker's long tasks: the jobs."""

import contextlib
import gc
from typing import Any

from pydantic import TypeAdapter

import bifur
from bifur.api.job_results import compared, result_of
from bifur.model.readers import model_from_table
from bifur.reports.export import brief
from bifur.service.request_jobs import job_of, simulated_model
from bifur.service.schema import ComparisonRequest, DiagramRequest, JobRequest, SimulationRequest
from bifur.service.workers.views import view_of

_REQUEST: TypeAdapter[JobRequest] = TypeAdapter(JobRequest)


def warm_up() -> None:
    """Load the kernels and the libraries, so that no job waits for them."""
    equations = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "x - z"}
    model = bifur.Model(equations, {"p": 1})
    bifur.compare(bifur.diagram(model, "p", (-1, 1)), "p = 0")
    bifur.simulate(model, dict.fromkeys(equations, 1.0), 1)
    bifur.basins(model, {"x": (0, 1)}, {"y": 0, "z": 0}, samples=16)
    bifur.diagram(bifur.Model({"x": "y", "y": "x - x^2 + y*(p - x)"}, {"p": 1}), "p", (0.5, 1.5))
    gc.freeze()


def compute(
    request: dict[str, Any], file: str, source: str | None, show: str | None
) -> dict[str, Any]:
    """With `show`, also the explorer's view, which spares it reading the file back."""
    result = _result(_REQUEST.validate_python(request), source)
    result.save(file)
    view = None
    if show is not None and isinstance(result, bifur.Diagram | bifur.Plane):
        with contextlib.suppress(bifur.BifurError):
            view = view_of(result, show)
    return {"summary": brief(result), "view": view}


def _load(table: Any) -> bifur.Model:
    return model_from_table(table, "model")


def _result(request: JobRequest, source: str | None) -> Any:
    if isinstance(request, ComparisonRequest):
        assert source
        return compared(bifur.load(source), request.claims)
    if isinstance(request, SimulationRequest):
        return bifur.simulate(
            simulated_model(request, _load), request.start, request.until,
            method=request.method, tolerance=request.tolerance, points=request.points,
        )  # fmt: skip
    job = job_of(request, _load)
    engine = request.engine if isinstance(request, DiagramRequest) else "native"
    return compared(result_of(job, engine), job.claims)
