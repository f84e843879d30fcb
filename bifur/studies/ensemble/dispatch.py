"""Handing batches to workers, a few at a time, and living through a worker's death."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

from bifur.arrays import Floats
from bifur.children import ONE_THREAD, end_with
from bifur.errors import BifurError, InputError
from bifur.results.ensemble_record import EnsembleJob
from bifur.studies.ensemble.batches import Batch, compute_batch, failed_rows
from bifur.version import exact_version

# How often to look for workers that have joined.
_RECOUNT_SECONDS = 1.0
_DEAD = "every worker died; with a `file`, the same call tries again"


def _lost(batch: range, message: str = _DEAD) -> Batch:
    return Batch(failed_rows(batch, message), is_final=False)


def local_pool(workers: int | None) -> Executor:
    """A pool of processes that, unlike Python's own, needs no `__main__` guard."""
    import loky

    return loky.ProcessPoolExecutor(
        workers or loky.cpu_count(), env=ONE_THREAD, initializer=end_with, initargs=(os.getpid(),)
    )


class Dispatcher:
    def __init__(
        self, job: EnsembleJob, samples: Mapping[str, Floats], executor: Any, workers: int | None
    ) -> None:
        self.job, self.samples, self.workers = job, samples, workers
        self._cluster = executor if hasattr(executor, "get_executor") else None  # a Dask client
        if self._cluster is not None:
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                "expected a concurrent.futures executor or a Dask client", ("executor",)
            )
        self.executor = executor
        self.is_own = executor is None
        self._is_dead = False

    def _width(self) -> int:
        """How many batches to keep submitted: two for each worker, of whom more may join."""
        threads = 0 if self._cluster is None else sum(self._cluster.nthreads().values())
        own = getattr(self.executor, "_max_workers", 0)
        return 2 * max(self.workers or os.cpu_count() or 1, threads, own)

    def _submit(self, batch: range) -> Future[Batch]:
        self.executor = self.executor or local_pool(self.workers)
        columns = {name: values[batch.start : batch.stop] for name, values in self.samples.items()}
        try:
            return self.executor.submit(
                compute_batch, self.job, batch.start, columns, exact_version()
            )
        except BrokenExecutor as error:
            future: Future[Batch] = Future()
            future.set_exception(error)
            return future

    def _result(self, future: Future[Batch]) -> Batch | None:
        """The future's batch, or None if its worker died."""
        error = future.exception()
        if isinstance(error, BrokenExecutor) and not self.is_own:
            raise BifurError("the executor broke; with a `file`, the same call resumes the run")
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            return None
        return future.result()

    def _restart(self) -> None:
        if self.is_own and self.executor:
            self.executor.shutdown(wait=False, kill_workers=True)
            self.executor = None

    def run(self, batches: list[range], keep: Callable[[range, Batch], None]) -> None:
        waiting, running = deque(batches), dict[Future[Batch], range]()
        try:
            while waiting or running:
                width = self._width()
                while waiting and self._is_dead:
                    keep(waiting[0], _lost(waiting.popleft()))
                while waiting and len(running) < width:
                    running[self._submit(waiting[0])] = waiting[0]
                    waiting.popleft()
                for batch in list(self._collect(running, keep)):
                    keep(batch, self._alone(batch))
        finally:
            for future in running:
                future.cancel()
            self._restart()

    def _collect(
        self, running: dict[Future[Batch], range], keep: Callable[[range, Batch], None]
    ) -> Iterator[range]:
        """Keeps what is done, and yields the batches that were lost."""
        done = wait(running, _RECOUNT_SECONDS, return_when=FIRST_COMPLETED).done
        is_broken = any(self._result(future) is None for future in done)
        for future in wait(running).done if is_broken else done:
            batch, rows = running.pop(future), self._result(future)
            if rows is None:
                yield batch
            else:
                keep(batch, rows)
        if is_broken:
            self._restart()

    def _alone(self, batch: range) -> Batch:
        """Compute a batch with nothing else running, halving it to find a sample that kills."""
        if self._is_dead:
            return _lost(batch)
        for _ in range(2 if len(batch) == 1 else 1):
            if (rows := self._result(self._submit(batch))) is not None:
                return rows
            self._restart()
        if len(batch) == 1:
            # If even an empty batch kills a worker, no sample is to blame.
            self._is_dead = self._result(self._submit(range(0))) is None
            return _lost(batch, _DEAD if self._is_dead else "its worker died twice")
        first, second = self._alone(batch[: len(batch) // 2]), self._alone(batch[len(batch) // 2 :])
        return first.joined(second)
