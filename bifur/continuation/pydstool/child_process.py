"""Talking to the child process, whose crash or silence becomes an error."""

import contextlib
import json
import queue
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import Any

from bifur.children import python_command
from bifur.errors import EngineError

# For one answer. A leg of a small model takes a tenth of a second.
PATIENCE_SECONDS = 180.0
_REMEDY = 'The default, engine="native", does not need it.'


class Child:
    """A new interpreter, so that it needs no `__main__` guard and shares no module with us."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="bifur-", ignore_cleanup_errors=True)
        self._chatter = Path(self._folder.name, "chatter.txt")
        command, environment = python_command("bifur.continuation.pydstool.worker")
        with self._chatter.open("wb") as chatter:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=chatter,
                cwd=self._folder.name, env=environment,
            )  # fmt: skip
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def _exchange(self, line: bytes) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(line)
            self._process.stdin.flush()
            self._answers.put(self._process.stdout.readline())
        except (OSError, ValueError):
            self._answers.put(b"")

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        line = json.dumps(request).encode() + b"\n"
        threading.Thread(target=self._exchange, args=(line,), daemon=True).start()
        try:
            answer = self._answers.get(timeout=PATIENCE_SECONDS)
        except queue.Empty:
            raise EngineError(
                f"PyDSTool gave no answer for {PATIENCE_SECONDS:g} s, and was stopped. {_REMEDY}"
            ) from None
        if not answer.endswith(b"\n"):
            raise EngineError(f"PyDSTool crashed ({self._last_words()}). {_REMEDY}")
        return dict(json.loads(answer))

    def _last_words(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        status = self._process.returncode or 0
        if status < 0:
            return f"signal {-status}"
        lines = self._chatter.read_text(errors="replace").strip().splitlines()
        return lines[-1][:300] if lines else f"exit status {status}"

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:
            pass  # leaving closes the pipes, and waits
        self._folder.cleanup()
