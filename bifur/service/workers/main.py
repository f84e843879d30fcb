"""A worker's loop: one line of JSON in; lines of progress, and then one of outcome, out."""

import contextlib
import gc
import importlib
import json
import logging
import os
import queue
import sys
import threading
import time
import traceback
from typing import Any, TextIO

from bifur.children import end_with
from bifur.errors import BifurError
from bifur.service.faults import Refusal, refusal_of
from bifur.service.workers import long_tasks, short_tasks, views, warming

_TASKS: dict[str, Any] = {
    task.__name__: task
    for task in (
        warming.warm_up, long_tasks.compute, short_tasks.read_model, short_tasks.check_upload,
        short_tasks.check_claims, short_tasks.export, short_tasks.scenario, short_tasks.solutions,
        views.view,
    )
}  # fmt: skip
_PROGRESS_SECONDS = 0.1  # between two reports, at least


class _Cancelled(BaseException):
    """Raised where progress is reported, which is a safe place to stop."""


class _Channel(logging.Handler):
    def __init__(self, output: TextIO) -> None:
        super().__init__()
        self.output = output
        self.is_cancelled = False
        self._last = 0.0
        self.tasks: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def listen(self, requests: TextIO) -> None:
        for line in requests:
            self.is_cancelled = (message := json.loads(line)) == "cancel"
            if not self.is_cancelled:
                self.tasks.put(message)

    def send(self, **message: Any) -> None:
        with contextlib.suppress(OSError):  # the service has gone, and this process soon will
            print(json.dumps(message), file=self.output, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            if self.is_cancelled:
                raise _Cancelled
            if time.monotonic() - self._last > _PROGRESS_SECONDS:
                self._last = time.monotonic()
                self.send(progress=record.getMessage())


def _outcome(name: str, arguments: dict[str, Any], field: str) -> dict[str, Any]:
    try:
        return {"value": _TASKS[name](**arguments)}
    except _Cancelled:
        return {"cancelled": True}
    except BifurError as error:
        refusal = refusal_of(error, field)
    except Exception as error:  # noqa: BLE001 - the operator gets the traceback
        traceback.print_exc()
        refusal = Refusal(422, field, f"bifur could not handle this ({type(error).__name__})")
    for path in (arguments.get(key) for key in ("file", "source")):
        if path:  # the client is told no path of the server
            refusal.details["cause"] = refusal.details["cause"].replace(path, "the file")
    return {"status": refusal.status, "error": refusal.details}


def main(service: int) -> None:
    """Carry out tasks for as long as the process `service` lives."""
    end_with(service)
    # Libraries may print, so the channel moves away from standard output.
    channel = _Channel(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)
    log = logging.getLogger("bifur")
    log.setLevel(logging.INFO)
    log.addHandler(channel)
    # On Windows, a library that loads looks at standard input, and hangs while a thread reads it.
    requests = os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    importlib.import_module("scipy.linalg")
    threading.Thread(target=channel.listen, args=(requests,), daemon=True).start()
    gc.freeze()
    while True:
        channel.send(**_outcome(**channel.tasks.get()))


if __name__ == "__main__":
    main(int(sys.argv[1]))
