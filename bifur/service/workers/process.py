"""The service's end of one worker: its limits, its death, and its successor."""

import contextlib
import json
import math
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import IO, Any

import psutil

from bifur.children import ONE_THREAD, python_command
from bifur.service.faults import Refusal

_WATCH_SECONDS = 0.05  # between two looks at a task's time, memory and cancellation
_WARMING_SECONDS = 600  # enough to compile the kernels on a slow machine
_IDLE_MEGABYTES = 300  # of a warm worker with no task
# A cancelled task gets this long to stop by itself, which keeps its worker warm.
_GRACE_SECONDS = 1.5


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """Popen's options that keep Ctrl-C to the service, which then requeues running jobs."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class Cancelled(Exception):
    pass


class Worker:
    """A child process, for one thread at a time. After a kill, the next task starts a new one."""

    def __init__(self, megabytes: int) -> None:
        self._megabytes = megabytes
        self.is_warm = False
        self._process: subprocess.Popen[bytes] | None = None
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    @property
    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        if self.is_alive:
            return
        self.kill()
        command, environment = python_command("bifur.service.workers.main")
        command.append(str(os.getpid()))  # on Windows, its own parent may be a launcher
        environment.pop("BIFUR_TOKEN", None)
        self._scratch = tempfile.TemporaryDirectory(prefix="bifur-", ignore_cleanup_errors=True)
        environment["TMPDIR"] = self._scratch.name  # so that a kill leaves nothing behind
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment | ONE_THREAD,
            **_deaf_to_ctrl_c(),
        )  # fmt: skip
        self._lines = queue.SimpleQueue()
        threading.Thread(
            target=_relay, args=(self._process.stdout, self._lines), daemon=True
        ).start()

    def _family(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self._process and self._process.returncode is None:
                head = psutil.Process(self._process.pid)
                return [head, *head.children(recursive=True)]
        return []

    def kill(self) -> None:
        for member in self._family():
            with contextlib.suppress(psutil.Error):
                member.kill()
        process, self._process = self._process, None
        self.is_warm = False
        if process and process.stdin:
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()
            self._scratch.cleanup()

    def _megabytes_used(self) -> float:
        try:
            return sum(member.memory_info().rss for member in self._family()) / 2**20
        except psutil.Error:
            return 0.0

    def _send(self, message: Any) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):  # a death shows as the end of its output
                self._process.stdin.write(json.dumps(message).encode() + b"\n")
                self._process.stdin.flush()

    def _begin(self, name: str, arguments: dict[str, Any], field: str) -> None:
        try:
            self.start()
        except OSError as error:
            raise Refusal(503, field, f"its worker could not start: {error.strerror}") from None
        self._send({"name": name, "arguments": arguments, "field": field})

    def warm_up(self, is_cancelled: Callable[[], bool]) -> None:
        """Load the kernels, with no limit on memory: compiling them needs more than a job."""
        self._begin("warm_up", {}, "job")
        self._outcome("job", _WARMING_SECONDS, math.inf, is_cancelled, lambda _: None)
        self.is_warm = True

    def run(
        self,
        name: str,
        arguments: dict[str, Any],
        field: str,
        seconds: float,
        is_cancelled: Callable[[], bool],
        report: Callable[[str], None] = lambda _: None,
    ) -> Any:
        """The task's value. A Refusal blames `field` if the task names no other."""
        self._begin(name, arguments, field)
        try:
            return self._outcome(field, seconds, self._megabytes, is_cancelled, report)
        finally:
            # Memory that a task leaves behind must not count against the next.
            if self._megabytes_used() > (self._megabytes + _IDLE_MEGABYTES) / 2:
                self.kill()

    def _outcome(
        self,
        field: str,
        seconds: float,
        megabytes: float,
        is_cancelled: Callable[[], bool],
        report: Callable[[str], None],
    ) -> Any:
        watched = time.monotonic()
        deadline, was_asked = watched + seconds, False
        while True:
            message = self._receive(field)
            if "progress" in message:
                report(message["progress"])
            elif "value" in message:
                return message["value"]
            elif "error" in message:
                raise Refusal(message["status"], **message["error"])
            elif message:
                raise Cancelled
            if (now := time.monotonic()) - watched < _WATCH_SECONDS:
                continue
            watched = now
            if is_cancelled() and not was_asked:
                self._send("cancel")
                deadline, was_asked = min(deadline, now + _GRACE_SECONDS), True
            if now > deadline:
                self.kill()
                cause = f"it took longer than the time limit of {seconds:g} s"
                raise Cancelled if was_asked else Refusal(422, field, cause)
            if self._megabytes_used() > megabytes:
                self.kill()
                raise Refusal(
                    422, field, f"it needed more than the memory limit of {self._megabytes} MB"
                )

    def _receive(self, field: str) -> dict[str, Any]:
        try:
            line = self._lines.get(timeout=_WATCH_SECONDS)
        except queue.Empty:
            return {}
        if not line.endswith(b"\n"):
            self.kill()
            raise Refusal(422, field, "its worker process died")
        return dict(json.loads(line))


def _relay(stream: IO[bytes], lines: "queue.SimpleQueue[bytes]") -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")
