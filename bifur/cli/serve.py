"""`bifur serve`."""

import importlib.util
import os
from pathlib import Path
from typing import Annotated

import typer

from bifur.errors import InputError

_EXTRA = ("fastapi", "uvicorn", "plotly", "psutil", "tomli_w")


def serve(
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where results and their index are kept.")
    ] = Path("bifur-data"),
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    token: Annotated[
        str | None, typer.Option(envvar="BIFUR_TOKEN", help="A secret that clients must send.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Jobs at a time. [default: the cores, from 2 to 8]"),
    ] = None,
    queue: Annotated[int, typer.Option(min=0, help="Jobs that may wait.")] = 64,
    time_limit: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="For one job.")
    ] = 300,
    memory_limit: Annotated[
        int, typer.Option(min=1, metavar="MB", help="For one worker, which starts at 300.")
    ] = 2000,
    upload_limit: Annotated[int, typer.Option(min=1, metavar="MB", help="For one file.")] = 100,
    data_limit: Annotated[
        int, typer.Option(min=1, metavar="MB", help="For the data folder. Nothing is deleted.")
    ] = 10_000,
) -> None:
    """Start the explorer and the HTTP API."""
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise InputError(
            'the service needs an extra. In a clone of bifur: pip install ".[service]"'
        )
    from bifur.cli.console import say
    from bifur.service.config import Config
    from bifur.service.server import serve as run

    config = Config(
        folder=data, host=host, token=token, queue=queue, seconds=time_limit,
        workers=workers or min(max(os.cpu_count() or 1, 2), 8), megabytes=memory_limit,
        upload_megabytes=upload_limit, data_megabytes=data_limit,
    )  # fmt: skip
    run(config, port, lambda url: say(f"Open {url} in a browser. Data is in {data}. Ctrl-C stops."))
