"""The queue of jobs, and the threads that hand them to warm workers."""

import logging
import sqlite3
import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field

from bifur.kernels.cache import COMPILE_SECONDS, cache_is_empty
from bifur.service.config import Config
from bifur.service.faults import Refusal
from bifur.service.index import Index, Row, new_id
from bifur.service.workers.process import LAST_KERNELS, STAGES, Cancelled, Worker

_log = logging.getLogger("bifur.service")


@dataclass
class _Active:
    show: str | None = None
    is_light: bool = False  # it needs only the first stage
    ended: Future[None] = field(default_factory=Future)
    progress: str | None = None
    is_cancelled: bool = False


def _is_light(request: Row) -> bool:
    return request["kind"] == "diagram" and not (request["cycles"] or request.get("basins"))


class Jobs:
    """`compiled` counts the stages whose kernels are there."""

    def __init__(self, config: Config, index: Index) -> None:
        self._config, self._index = config, index
        self._waiting = deque(index.recover())
        self._active = {job: _Active(None, _is_light(index.request(job))) for job in self._waiting}
        self._changed, self._is_closing = threading.Condition(), False
        self._views: deque[tuple[str, str | None, Row]] = deque(maxlen=16)
        self._compiler: Worker | None = None
        self.compiled = [*map(cache_is_empty, LAST_KERNELS), True].index(True)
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
                self._active[job] = _Active(show, _is_light(request))
                self._waiting.append(job)
                self._changed.notify_all()
        return job

    def with_progress(self, row: Row) -> Row:
        active = self._active.get(row["id"]) if row["status"] in ("queued", "running") else None
        if active and row["status"] == "queued" and self.compiled < len(STAGES):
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
            is_compiling = worker is self._compiler and worker.stage < len(STAGES)
            job = None if is_compiling and self._config.workers > 1 else self._take(worker.stage)
            if job is None and worker.stage < len(STAGES) and not self._warm_up(worker):
                job = self._take(len(STAGES))  # it will fail with the reason, or do without
            if job is not None:
                try:
                    self._carry_out(worker, job)
                except (sqlite3.Error, OSError) as error:  # the next start runs it again
                    _log.error("Job %s could not be recorded: %s", job, error)
                with self._changed:
                    self._active.pop(job).ended.set_result(None)
        worker.kill()

    def _take(self, stage: int) -> str | None:
        """The first job that a worker at this stage can do. A warm one waits a little for it."""
        with self._changed:
            is_warm = stage == len(STAGES)
            if is_warm and not self._waiting and not self._is_closing:
                self._changed.wait(1)
                return None  # its process may have died meanwhile
            is_early = stage > 0 and self.compiled < len(STAGES)
            fitting = (
                j for j in self._waiting if is_warm or (is_early and self._active[j].is_light)
            )
            if self._is_closing or (job := next(fitting, None)) is None:
                return None
            self._waiting.remove(job)
            return job

    def _warm_up(self, worker: Worker) -> bool:
        """False if it fails. One worker compiles each stage, and the others then only load it."""
        with self._changed:
            must_compile = worker.stage >= self.compiled
            if must_compile and self._compiler not in (None, worker):
                self._changed.wait(1)
                return True
            self._compiler = worker if must_compile else self._compiler
        try:
            worker.warm_up(lambda: self._is_closing)
        except (Refusal, Cancelled, OSError) as error:
            if not self._is_closing:
                _log.error("A worker did not start: %s", error)
            with self._changed:
                self.compiled, self._compiler = len(STAGES), None
            return False
        with self._changed:
            self.compiled = max(self.compiled, worker.stage)
            self._changed.notify_all()
        return True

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
            index.finish(job, "cancelled") if active.is_cancelled else index.put_back(job)
        else:
            if outcome["view"]:
                self._views.append((job, active.show, outcome["view"]))
            index.finish(job, "done", result=outcome["summary"])
            return
        index.file_of(job).unlink(missing_ok=True)

    def close(self) -> None:
        """Running jobs go back into the queue, for the next start. Waiting clients are answered."""
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        with self._changed:
            self._waiting.clear()
            while self._active:
                self._active.popitem()[1].ended.set_result(None)
