"""Putting the service together, and running it."""

import asyncio
import contextlib
import socket
import sqlite3
from collections.abc import AsyncIterator, Callable

import uvicorn
from fastapi import Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bifur.errors import BifurError, InputError
from bifur.service import pages, routes
from bifur.service.answers import on_error
from bifur.service.config import Config, is_loopback
from bifur.service.guard import Guard
from bifur.service.index import Index
from bifur.service.job_queue import Jobs
from bifur.service.model_registry import Models
from bifur.service.short_task_pool import Readers
from bifur.version import __version__

_ERRORS = (
    BifurError, RequestValidationError, HTTPException, RecursionError, OSError, sqlite3.Error,
    ClientDisconnect,
)  # fmt: skip


def application(config: Config, index: Index) -> FastAPI:
    @contextlib.asynccontextmanager
    async def running(app: FastAPI) -> AsyncIterator[None]:
        parts = routes.Parts(index, Models(index), Jobs(config, index), Readers(config))
        app.state.parts = parts
        yield
        await asyncio.to_thread(parts.readers.close)
        index.close()

    # FastAPI's own documentation pages would load their scripts from the network.
    app = FastAPI(
        title="bifur", version=__version__, lifespan=running, openapi_url="/v1/openapi.json",
        docs_url=None, redoc_url=None, generate_unique_id_function=lambda route: route.name,
    )  # fmt: skip
    # Only so that OpenAPI mentions the token; the guard checks it.
    declared = [Depends(HTTPBearer(auto_error=False))] if config.token else []
    app.include_router(routes.router, dependencies=declared)
    app.include_router(pages.router)
    app.add_middleware(Guard, config=config)
    for kind in _ERRORS:
        app.add_exception_handler(kind, on_error)
    return app


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Stop the work first, so that no request is still waiting for it, and then the server."""
        parts: routes.Parts = self.config.app.state.parts  # type: ignore[union-attr]
        parts.readers.interrupt()
        await asyncio.to_thread(parts.jobs.close)
        await super().shutdown(sockets)


def serve(config: Config, port: int, announce: Callable[[str], None]) -> None:
    if config.token is not None and not (
        config.token.isascii()
        and config.token.isprintable()
        and config.token.split() == [config.token]
    ):
        raise InputError("expected ASCII letters, digits and signs, with no space", ("--token",))
    if not (config.token or is_loopback(config.host)):
        raise InputError(
            f"others can reach {config.host or 'every address'}, so it needs a token: set "
            "BIFUR_TOKEN or pass --token, with a long random text"
        )
    with _listener(config.host, port) as listener:
        app = application(config, Index(config.folder, config.data_megabytes))
        host = f"[{config.host}]" if ":" in config.host else config.host
        announce(f"http://{host}:{listener.getsockname()[1]}/")
        settings = uvicorn.Config(
            app, log_level="warning", timeout_graceful_shutdown=10, ws="none", proxy_headers=False
        )
        with contextlib.suppress(KeyboardInterrupt):
            _Server(settings).run([listener])


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise BifurError(f"cannot listen on {host}, port {port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
    return listener
