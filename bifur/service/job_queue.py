"""The queue of jobs, and the threads that hand them to warm workers."""

import contextlib
import logging
import sqlite3
import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field

from bifur.kernels.library import COMPILE_SECONDS, stored_archive
from bifur.service.config import Config
from bifur.service.faults import Refusal
from bifur.service.index import Index, Row, new_id
from bifur.service.workers.process import Cancelled, Worker

_log = logging.getLogger("bifur.service")


@dataclass
class _Active:
    show: str | None = None
    ended: Future[None] = field(default_factory=Future)
    progress: str | None = None
    is_cancelled: bool = False


class Jobs:
    """The queue. `is_compiling` holds at a first start, if no kernels that fit are installed."""

    def __init__(self, config: Config, index: Index) -> None:
        self._config, self._index = config, index
        self._waiting = deque(index.recover())
        self._active = {job: _Active() for job in self._waiting}
        self._changed = threading.Condition()
        self._is_closing = False
        self._views: deque[tuple[str, str | None, Row]] = deque(maxlen=16)
        self.is_compiling = stored_archive() is None
        self._compiler = threading.Lock()
        self._threads = [
            threading.Thread(target=self._serve, daemon=True) for _ in range(config.workers)
        ]
        for thread in self._threads:
            thread.start()

    def check_room(self) -> None:
        self._check_queue()
        self._index.check_space()

    def _check_queue(self) -> None:
        if len(self._active) >= self._config.queue + self._config.workers:
            raise Refusal(429, "queue", f"{self._config.queue} jobs are waiting; try again soon")

    def submit(self, name: str, request: Row, show: str | None) -> str:
        with self._changed:
            self._check_queue()
            self._index.add_job(job := new_id(), request["kind"], name, request)
            if not self._is_closing:
                self._active[job] = _Active(show)
                self._waiting.append(job)
                self._changed.notify_all()
        return job

    def with_progress(self, row: Row) -> Row:
        active = self._active.get(row["id"]) if row["status"] in ("queued", "running") else None
        if active and row["status"] == "queued" and self.is_compiling:
            progress = f"Compiling bifur's kernels, for about {COMPILE_SECONDS} seconds"
            return row | {"progress": progress}
        return row | {"progress": active and active.progress}

    def ready_view(self, job: str, show: str | None) -> Row | None:
        return next((view for *key, view in self._views.copy() if key == [job, show]), None)

    def ending(self, job: str) -> Future[None] | None:
        return active.ended if (active := self._active.get(job)) else None

    def cancel(self, job: str) -> None:
        with self._changed:
            if job in self._waiting:
                self._index.finish(job, "cancelled")
                self._waiting.remove(job)
                self._active.pop(job).ended.set_result(None)
            elif job in self._active:
                self._active[job].is_cancelled = True

    def _serve(self) -> None:
        worker = Worker(self._config.megabytes)
        while not self._is_closing:
            if not worker.is_alive:
                worker.kill()
            if not worker.is_warm:
                self._warm_up(worker)
            if (job := self._take()) is not None:
                try:
                    self._carry_out(worker, job)
                except (sqlite3.Error, OSError) as error:  # the next start runs it again
                    _log.error("Job %s could not be recorded: %s", job, error)
                with self._changed:
                    self._active.pop(job).ended.set_result(None)
        worker.kill()

    def _take(self) -> str | None:
        """The next job. Without one it waits a little."""
        with self._changed:
            if self._is_closing:
                return None
            if self._waiting:
                return self._waiting.popleft()
            self._changed.wait(1)
            return None  # the worker's process may have died meanwhile

    def _warm_up(self, worker: Worker) -> None:
        """Warm a worker up. One compiles, and the others then only load.

        After a failure, the next job says why.
        """
        with self._compiler if self.is_compiling else contextlib.nullcontext():
            try:
                if not self._is_closing:
                    worker.warm_up(lambda: self._is_closing)
            except (Refusal, Cancelled, OSError) as error:
                if not self._is_closing:
                    _log.error("A worker did not start: %s", error)
            self.is_compiling = False

    def _carry_out(self, worker: Worker, job: str) -> None:
        active, index, request = self._active[job], self._index, self._index.request(job)
        index.start(job)
        try:
            source = str(index.finished_file(request["job"], "job")) if "job" in request else None
            files = {"file": str(index.file_of(job)), "source": source}
            outcome = worker.run(
                "compute", {"request": request, "show": active.show, **files},
                "job", self._config.seconds, lambda: active.is_cancelled or self._is_closing,
                lambda text: setattr(active, "progress", text),
            )  # fmt: skip
            index.check_space(is_written=True)
        except Refusal as refusal:
            index.finish(job, "failed", error=refusal.details)
        except Cancelled:
            if active.is_cancelled:
                index.finish(job, "cancelled")
            else:
                index.put_back(job)
        else:
            if outcome["view"]:
                self._views.append((job, active.show, outcome["view"]))
            index.finish(job, "done", result=outcome["summary"])
            return
        index.file_of(job).unlink(missing_ok=True)

    def close(self) -> None:
        """Put running jobs back in the queue, for the next start, and answer waiting clients."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        with self._changed:
            self._waiting.clear()
            while self._active:
                self._active.popitem()[1].ended.set_result(None)
