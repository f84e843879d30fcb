"""The explorer's files, and the one route that it needs beyond the API. None is a promise."""

from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse, Response

from bifur.service.answers import answer
from bifur.service.faults import Refusal
from bifur.service.routes import Service

_FILES = {path.name: path for path in Path(__file__).with_name("explorer").iterdir()}
_FILES["plotly.min.js"] = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
# Not left to the system, which on Windows may call a script plain text.
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

router = APIRouter(include_in_schema=False)


@router.get("/")
def page() -> Response:
    return static("index.html")


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _FILES:
        raise Refusal(404, "path", "there is no such file")
    return FileResponse(_FILES[name], media_type=_MEDIA[_FILES[name].suffix])


@router.get("/explorer/{id}")
async def view(service: Service, id: str, show: str | None = None) -> Response:
    file = str(service.index.finished_file(id))
    ready = service.jobs.ready_view(id, show)
    return answer(ready or await service.readers.ask("view", "id", file=file, show=show))
