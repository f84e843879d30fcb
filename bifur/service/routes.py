"""The routes under /v1. Their docstrings are the OpenAPI text."""

import asyncio
import base64
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, Response
from pydantic import Discriminator, FiniteFloat, Tag

from bifur.files import write_atomically
from bifur.reports.export import plain
from bifur.service import schema
from bifur.service.answers import answer, attachment
from bifur.service.faults import Refusal
from bifur.service.index import Index, new_id
from bifur.service.job_queue import Jobs
from bifur.service.model_registry import Models
from bifur.service.request_jobs import checked_request
from bifur.service.short_task_pool import Readers

_MEDIA = {
    "json": "application/json", "h5": "application/x-hdf5", "csv": "text/csv", "png": "image/png",
    "pdf": "application/pdf", "svg": "image/svg+xml",
}  # fmt: skip
_FILE_MEDIA = [media for kind, media in _MEDIA.items() if kind != "json"]
_BINARY = {"schema": {"type": "string", "format": "binary"}}
# A cancellation is answered when the job has ended, or at the latest after so long.
_CANCELLING_SECONDS = 5


@dataclass(frozen=True)
class Parts:
    index: Index
    models: Models
    jobs: Jobs
    readers: Readers


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Service = Annotated[Parts, Depends(_parts)]
Wait = Annotated[
    float,
    Query(ge=0, le=60, description="Answer when the job has ended, or after so many seconds."),
]
Shown = Annotated[list[str], Query(max_length=8, description="Expressions to draw.")]
Log = Annotated[Literal["x", "y", "xy", "none"] | None, Query(description="Logarithmic axes.")]
NewModel = Annotated[
    Annotated[schema.ModelText, Tag("text")] | Annotated[schema.ModelTable, Tag("table")],
    Discriminator(lambda body: "text" if isinstance(body, dict) and "text" in body else "table"),
]

_ABILITIES = ("equilibria", "cycles and simulation", "basins and connections")
router = APIRouter(
    prefix="/v1", responses={"4XX": {"model": schema.Failure, "description": "Refused"}}
)


@router.get("/status", response_model=schema.ServiceStatus)
def get_status(service: Service) -> Response:
    """What is ready, and how full the data folder is."""
    index = service.index
    ready, compiling = ((), _ABILITIES) if service.jobs.is_compiling else (_ABILITIES, ())
    sizes = {"stored_megabytes": index.stored_megabytes, "limit_megabytes": index.limit_megabytes}
    return answer({"ready": ready, "compiling": compiling} | sizes)


@router.get("/models", response_model=schema.ModelList)
def list_models(service: Service) -> Response:
    """The catalogue, and the models that were registered."""
    return answer({"models": service.models.summaries()})


@router.post("/models", response_model=schema.ModelRecord, status_code=201)
async def register_model(service: Service, model: Annotated[NewModel, Body()]) -> Response:
    """Check a model, and give it an id that jobs can name."""
    if isinstance(model, schema.ModelText):
        table = await service.readers.ask("read_model", "text", **model.model_dump())
    else:
        table = plain(await run_in_threadpool(service.models.load, model.model_dump()))
    return answer(await run_in_threadpool(service.models.register, table), 201)


@router.get("/models/{id}", response_model=schema.ModelRecord)
def get_model(service: Service, id: str) -> Response:
    return answer(service.models.record(id))


@router.post("/jobs", response_model=schema.JobRecord, status_code=202)
async def submit_job(
    service: Service,
    job: Annotated[schema.JobRequest, Body(discriminator="kind")],
    wait: Wait = 0,
    show: Annotated[str | None, Query(include_in_schema=False)] = None,  # for the explorer
) -> Response:
    """Check a job, and queue it. A full queue gives 429, and a full data folder 507."""
    await run_in_threadpool(service.jobs.check_room)
    if isinstance(job, schema.ComparisonRequest):
        file = service.index.finished_file(job.job, "job")
        await service.readers.ask("check_claims", "claims", file=str(file), claims=job.claims)
        name, request = service.index.job(job.job)["name"], job.model_dump()
    else:
        name, request = await run_in_threadpool(checked_request, job, service.models.load)
    id = await run_in_threadpool(service.jobs.submit, name, request, show)
    return answer(await _record(service, id, wait), 202, {"Location": f"/v1/jobs/{id}"})


async def _record(service: Parts, id: str, wait: float) -> dict[str, Any]:
    if wait and (ending := service.jobs.ending(id)):
        await asyncio.wait([asyncio.wrap_future(ending)], timeout=wait)
    return service.jobs.with_progress(service.index.job(id))


@router.get("/jobs", response_model=schema.JobList)
def list_jobs(
    service: Service,
    status: schema.Status | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Response:
    """The newest come first."""
    rows = service.index.jobs(status, limit, offset)
    return answer({"jobs": [service.jobs.with_progress(row) for row in rows]})


@router.get("/jobs/{id}", response_model=schema.JobRecord)
async def get_job(service: Service, id: str, wait: Wait = 0) -> Response:
    """Its status and progress; when it is done, a summary of the result."""
    return answer(await _record(service, id, wait))


@router.post("/jobs/{id}/cancel", response_model=schema.JobRecord)
async def cancel_job(service: Service, id: str) -> Response:
    """A job that has ended stays as it is."""
    await run_in_threadpool(service.jobs.cancel, id)
    return answer(await _record(service, id, _CANCELLING_SECONDS))


@router.delete("/jobs/{id}", status_code=204)
async def delete_job(service: Service, id: str) -> Response:
    """Cancel it if need be, and remove it with its file."""
    await cancel_job(service, id)
    await run_in_threadpool(service.index.remove, id)
    return Response(status_code=204)


@router.get(
    "/jobs/{id}/result",
    responses={200: {"content": dict.fromkeys(_FILE_MEDIA, _BINARY)}},
)
async def get_result(
    service: Service,
    id: str,
    format: Literal["json", "h5", "csv", "png", "pdf", "svg"] = "json",
    show: Shown = [],  # noqa: B006 - FastAPI copies it
    log: Log = None,
    table: Annotated[str | None, Query(description="For CSV, as in `bifur export`.")] = None,
    at: Annotated[FiniteFloat | None, Query(description="Draw a diagram's orbits there.")] = None,
    roots: Annotated[bool, Query(description="With `at`: draw the eigenvalues instead.")] = False,
) -> Response:
    """The whole result: as from `bifur export` or `bifur plot`, or its HDF5 file."""
    file = service.index.finished_file(id)
    headers = attachment(service.index.job(id)["name"], format)
    if format == "h5":
        return FileResponse(file, headers=headers, media_type=_MEDIA[format])
    asked = service.index.request(id)
    shown = show or (at is None and asked.get("show")) or []
    data = await service.readers.ask(
        "export", "format", file=str(file), kind=format, table=table, log=log or asked.get("log"),
        show=[shown] if isinstance(shown, str) else shown, at=at, roots=roots,
    )  # fmt: skip
    return Response(
        base64.b64decode(data), 200, {} if format == "json" else headers, _MEDIA[format]
    )


@router.get("/jobs/{id}/solutions")
async def get_solutions(
    service: Service,
    id: str,
    at: Annotated[list[FiniteFloat], Query(description="One value; on a plane, give it twice.")],
) -> Response:
    """Every equilibrium and cycle at one place, solved there."""
    file = str(service.index.finished_file(id))
    return answer(await service.readers.ask("solutions", "at", file=file, at=at))


@router.get(
    "/jobs/{id}/scenario",
    response_class=Response,
    responses={200: {"content": {"application/toml": {}}}},
)
async def get_scenario(
    service: Service,
    id: str,
    show: Shown = [],  # noqa: B006
    log: Log = None,
) -> Response:
    """A file with which `bifur run` computes and draws this result again."""
    index, file = service.index, str(service.index.finished_file(id))
    aliases = index.request(id).get("names", {})
    text = await service.readers.ask(
        "scenario", "id", file=file, show=show, log=log, aliases=aliases
    )
    return Response(text, 200, attachment(index.job(id)["name"], "toml"), "application/toml")


@router.post(
    "/uploads",
    response_model=schema.JobRecord,
    status_code=201,
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/octet-stream": _BINARY}}
    },
)
async def upload_result(service: Service, request: Request) -> Response:
    """The body is an HDF5 file that bifur wrote. It becomes a finished job."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Refusal(415, "Content-Type", "send the file itself as the body, not as a form")
    file = service.index.file_of(id := new_id())
    draft = file.with_name(f".{id}.part")
    await run_in_threadpool(service.index.check_space, len(body := await request.body()))
    try:
        await run_in_threadpool(write_atomically, draft, body)
        found = await service.readers.ask("check_upload", "body", file=str(draft))
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
    await run_in_threadpool(service.index.add_upload, id, found["name"], found["result"])
    return answer(await _record(service, id, 0), 201, {"Location": f"/v1/jobs/{id}"})
