"""From a job to its result, alike for the command line and the service."""

from typing import Any

from bifur.api.basins import Basins, basins
from bifur.api.comparing import compare
from bifur.api.comparison import with_comparison
from bifur.api.diagrams import Diagram, diagram
from bifur.api.planes import Plane, plane
from bifur.scenarios.jobs import BasinsJob, DiagramJob, Job, PlaneJob


def result_of(job: Job, engine: str) -> Diagram | Plane | Basins:
    """The job's result, with no claims compared. A plane always takes the native engine."""
    if isinstance(job, BasinsJob):
        ranges, start, samples = job.box
        return basins(
            job.model, ranges, start, samples=samples, name=job.name, settings=job.settings
        )
    common: dict[str, Any] = {"cycles": job.cycles, "name": job.name, "settings": job.settings}
    if isinstance(job, PlaneJob):
        return plane(job.model, job.ranges, names=job.names, **common)
    assert isinstance(job, DiagramJob)
    result = diagram(job.model, job.parameter, job.range, engine=engine, **common)
    if job.basins is None:
        return result
    return result.with_basins(job.basins.ranges, job.basins.start, samples=job.basins.samples)


def compared(result: Any, claims: Any) -> Diagram | Plane | Basins:
    return with_comparison(result, compare(result, claims)) if claims else result
