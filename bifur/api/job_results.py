"""From a job to its result, alike for the command line and the service."""

from typing import Any

from bifur.api.comparing import compare
from bifur.api.comparison import with_comparison
from bifur.api.diagrams import Diagram, diagram
from bifur.api.planes import Plane, plane
from bifur.scenarios.jobs import DiagramJob, Job, PlaneJob


def result_of(job: Job, engine: str) -> Diagram | Plane:
    """Before its claims are compared. A plane is always computed by the native engine."""
    common: dict[str, Any] = {"cycles": job.cycles, "name": job.name, "settings": job.settings}
    if isinstance(job, PlaneJob):
        return plane(job.model, job.ranges, names=job.names, **common)
    assert isinstance(job, DiagramJob)
    return diagram(job.model, job.parameter, job.range, engine=engine, **common)


def compared(result: Diagram | Plane, claims: Any) -> Diagram | Plane:
    return with_comparison(result, compare(result, claims)) if claims else result
