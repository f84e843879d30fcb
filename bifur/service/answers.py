"""Answers: JSON, files to keep, and errors that name a field and a cause."""

import json
import urllib.parse
from collections.abc import Mapping
from typing import Any

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from bifur.errors import BifurError
from bifur.model.names import file_stem
from bifur.service.faults import Refusal, refusal_of

_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}


def answer(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """A JSON response in ASCII, which can also quote text that is not valid Unicode."""
    return Response(json.dumps(content), status, headers, "application/json")


def attachment(name: str, suffix: str) -> dict[str, str]:
    quoted = urllib.parse.quote(f"{file_stem(name)}.{suffix}")
    return {"Content-Disposition": f"attachment; filename*=utf-8''{quoted}"}


def refused(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    return answer(
        {"error": refusal.details}, refusal.status, headers or _ADVICE.get(refusal.status)
    )


async def on_error(request: Request, error: Exception) -> Response:
    if isinstance(error, BifurError):
        return refused(refusal_of(error, "body"))
    if isinstance(error, RequestValidationError):
        return refused(_invalid(error))
    if isinstance(error, HTTPException):
        field = {404: "path", 405: "method"}.get(error.status_code, "body")
        return refused(Refusal(error.status_code, field, error.detail), error.headers)
    if isinstance(error, RecursionError):
        return refused(Refusal(422, "body", "its values nest too deeply"))
    cause = getattr(error, "strerror", None) or str(error)
    return refused(Refusal(507, "service", f"the data folder cannot be used: {cause}"))


def _invalid(failure: RequestValidationError) -> Refusal:
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    error = min(failure.errors(), key=lambda e: (e["type"] != "extra_forbidden", -len(e["loc"])))
    where, *path = error["loc"]
    if error["type"] == "json_invalid":
        return Refusal(400, "body", f"this is not JSON: {error['ctx']['error']}, at {path[0]}")
    if isinstance(failure.body, bytes):
        return Refusal(415, "Content-Type", "send JSON, as application/json")
    if error["type"].startswith("union_tag"):
        return Refusal(
            422, "kind", "expected diagram, plane, basins, comparison, simulation or ensemble"
        )
    if where == "body":
        path = _within(failure.body, path[1:], is_missing=error["type"] == "missing")
    causes = {"extra_forbidden": "unknown key", "missing": "this is required"}
    cause = causes.get(error["type"]) or error["msg"].replace("Input should be", "expected")
    return Refusal(422, ".".join(map(str, path)) or "body", cause)


def _within(body: Any, path: list[Any], *, is_missing: bool) -> list[Any]:
    """The path without pydantic's names for the members of a union."""
    given, missing = (path[:-1], path[-1:]) if is_missing else (path, [])
    keys = []
    for key in given:
        is_in_list = isinstance(body, list) and key in range(len(body))
        if is_in_list or (isinstance(body, dict) and key in body):
            keys.append(key)
            body = body[key]
    return keys + missing
