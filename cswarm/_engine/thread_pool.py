"""A pool of threads that Ctrl-C cannot leave half started, as it can an executor."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cswarm._engine.interrupts import POLL_SECONDS, uninterrupted


class ThreadPool:
    """Like `processes.Pool`, for a function that runs without the GIL."""

    def __init__(self, function: Callable[[Any], Any], n_workers: int) -> None:
        self._function, self._size = function, n_workers
        self._threads: list[threading.Thread] = []
        self._tasks: queue.SimpleQueue[tuple[int, Any] | None] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._is_closed = False

    def close(self) -> None:
        """Drop the tasks that have not begun, and wait for the others."""
        with uninterrupted():
            self._is_closed = True
            for _ in self._threads:
                self._tasks.put(None)
        for thread in self._threads:
            thread.join()

    def run(self, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each task's index and result, as they finish."""
        while len(self._threads) < min(self._size, len(tasks)):
            with uninterrupted():
                thread = threading.Thread(target=self._serve, name="cswarm-worker", daemon=True)
                thread.start()
                self._threads.append(thread)
        for task in enumerate(tasks):
            self._tasks.put(task)
        try:
            for _ in tasks:
                index, result = self._next_result()
                if isinstance(result, BaseException):
                    raise result
                yield index, result
        except (Exception, KeyboardInterrupt):
            self.close()
            while not self._results.empty():  # they have been paid for
                index, result = self._results.get()
                if not isinstance(result, BaseException):
                    yield index, result
            raise

    def _next_result(self) -> tuple[int, Any]:
        while True:
            with contextlib.suppress(queue.Empty):
                return self._results.get(timeout=POLL_SECONDS)

    def _serve(self) -> None:
        while (task := self._tasks.get()) and not self._is_closed:
            try:
                self._results.put((task[0], self._function(task[1])))
            except BaseException as error:
                self._results.put((task[0], error))
