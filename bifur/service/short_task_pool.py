"""Workers for short tasks, so that a figure or a model's text never waits behind a job."""

import asyncio
import queue
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bifur.service.config import Config
from bifur.service.faults import Refusal
from bifur.service.workers.process import Cancelled, Worker

# The pool's limits: its processes, the tasks that may wait for them, and the time of one.
_WORKERS, _MOST_WAITING, _TASK_SECONDS = 2, 200, 60


class Readers:
    def __init__(self, config: Config) -> None:
        self._threads = ThreadPoolExecutor(_WORKERS)
        self._waiting = 0
        self._is_closing = False
        # The last one used comes first, since it has the latest file open.
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for _ in range(_WORKERS):
            worker = Worker(config.megabytes)
            worker.start()
            self._idle.put(worker)

    async def ask(self, task: str, field: str, /, **arguments: Any) -> Any:
        if self._waiting >= _MOST_WAITING:
            raise Refusal(429, "queue", "too many requests are waiting; try again soon")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(
                self._threads.submit(self._run, task, arguments, field)
            )
        finally:
            self._waiting -= 1

    def _run(self, task: str, arguments: dict[str, Any], field: str) -> Any:
        worker = self._idle.get()
        try:
            return worker.run(task, arguments, field, _TASK_SECONDS, lambda: self._is_closing)
        except Cancelled:
            raise Refusal(503, "service", "the service is stopping") from None
        finally:
            self._idle.put(worker)

    def interrupt(self) -> None:
        self._is_closing = True

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().kill()
