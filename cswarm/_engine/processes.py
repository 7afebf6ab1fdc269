"""The pool of worker processes, for `minimize` and for users' algorithms.

The processes are loky's: fresh interpreters that do not run the main script again. Each has a pipe
of its own. An executor's shared queue would break for all when one call has to be ended, and its
threads cannot be interrupted safely.
"""

import collections
import contextlib
import itertools
import math
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from cswarm._engine.crossing import Crossing, Fork, Function
from cswarm._engine.interrupts import (
    POLL_SECONDS,
    Overdue,
    can_break_off,
    time_limit,
    uninterrupted,
)
from cswarm._engine.resources import runs_alone
from cswarm._engine.serving import Word, serve
from cswarm._engine.shipping import Parcel
from cswarm._engine.threads import usable_cores
from cswarm._parameters.checks import MAX_THREADS

MAX_PROCESSES = 61 if sys.platform == "win32" else MAX_THREADS  # what Windows can wait for
PARTING_SECONDS = 2.0  # for an idle worker to close its files and leave
# Each worker's libraries get its share of the cores, unless the user has set these.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
TIMED_OUT = object()  # in place of the result of a task that was ended

Job = tuple[int, Any]  # a task, after its index


class _Worker:
    def __init__(self, way: Parcel | Fork, noisy: bool, n_threads: int) -> None:
        import multiprocessing

        from loky.backend import get_context

        self.way = way
        self.is_ready = False
        self.job: Job | None = None
        self.deadline = math.inf
        fork = way if isinstance(way, Fork) else None
        context: Any = multiprocessing.get_context("fork") if fork else get_context("loky")
        self.pipe, far_end = context.Pipe()
        lifeline, self.lifeline = context.Pipe(duplex=False)
        _lifelines.add(self.lifeline)
        arguments = (far_end, lifeline, os.getpid(), fork, noisy)
        self.process = context.Process(target=serve, args=arguments, name="cswarm-worker")
        self.process.env = {key: str(n_threads) for key in THREAD_LIMITS if key not in os.environ}
        with far_end, lifeline, _deaf_children(needs_trackers=fork is None):
            self.process.start()

    @property
    def is_idle(self) -> bool:
        return self.is_ready and self.job is None

    def send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # it has died, which the next read shows
            self.pipe.send_bytes(message)

    def end(self, patience: float = 0.0) -> None:
        self.process.join(patience)
        if self.process.is_alive():
            if sys.platform == "win32":
                from loky.backend.utils import kill_process_tree

                kill_process_tree(self.process)
            else:
                for kill in (os.kill, os.killpg):  # it may not lead a group yet
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        kill(self.process.pid, signal.SIGKILL)
        self.process.join()
        self.pipe.close()
        self.lifeline.close()
        _lifelines.discard(self.lifeline)


def _drop_lifelines() -> None:
    """A forked child must not keep the workers alive, once their parent has gone."""
    while _lifelines:
        _lifelines.pop().close()


_lifelines: set[Any] = set()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_drop_lifelines)


@contextlib.contextmanager
def _deaf_children(needs_trackers: bool) -> Iterator[None]:
    """A process that starts here does not hear Ctrl-C until it has chosen to."""
    if sys.platform == "win32":
        yield
        return
    if needs_trackers:  # starting them would undo the mask
        from multiprocessing import resource_tracker

        from loky.backend import resource_tracker as lokys_tracker

        resource_tracker.ensure_running()
        lokys_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Pool:
    """Up to `n_workers` processes that call `function` on tasks. Use it in a `with` block.

    Workers start when there are tasks for them, and `function` crosses once to each. `name` is
    what errors call it. With `noisy`, its own random generators are seeded anew in each worker.
    If it would not be safe in workers, it is called in this process, with a warning.
    """

    def __init__(
        self, function: Function, n_workers: int, *, name: str, noisy: bool = False
    ) -> None:
        self._function, self._name, self._noisy = function, name, noisy
        self._size = min(n_workers, MAX_PROCESSES)
        self._n_threads = max(1, usable_cores() // self._size)
        self._workers: list[_Worker] = []
        self._crossing = Crossing(function)
        self._waiting: collections.deque[Job] = collections.deque()
        self._has_warned = False
        self.failed: int | None = None  # the index of the task that ended the last run

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every worker; a busy one at once. The pool starts new ones if it is used again."""
        with uninterrupted():
            for worker in self._workers:
                if worker.is_idle:
                    worker.send(b"")
            deadline = time.monotonic() + PARTING_SECONDS
            for worker in sorted(self._workers, key=lambda worker: worker.is_idle):
                worker.end(max(0.0, deadline - time.monotonic()) * worker.is_idle)
            self._workers.clear()

    def run(
        self,
        tasks: Iterable[Any],
        *,
        timeout: float | None = None,
        on_poll: Callable[[], object] | None = None,
    ) -> Iterator[tuple[int, Any]]:
        """Yield each task's index and result, as they finish.

        A task that takes over `timeout` seconds is ended, and gives `TIMED_OUT`. A task's exception
        is raised here, and a worker's death as a `BrokenProcessPool`.
        Tasks are drawn one ahead of need, and must be plain to pickle.
        """
        from multiprocessing.connection import wait

        for worker in [worker for worker in self._workers if worker.job]:
            self._dismiss(worker)  # left over from a run that was given up
        queue = enumerate(tasks)
        self._waiting, self.failed = collections.deque(itertools.islice(queue, 1)), None
        while self._waiting or any(worker.job for worker in self._workers):
            for worker in self._workers:
                if self._waiting and worker.is_idle:
                    worker.job = self._waiting.popleft()
                    worker.send(pickle.dumps(worker.job[1]))
                    worker.deadline = time.monotonic() + (timeout or math.inf)
                    self._waiting.extend(itertools.islice(queue, 1))
            while self._waiting and self._crossing.way and len(self._workers) < self._size:
                self._start_worker(self._crossing.way)
            if not self._workers:
                yield from self._run_here(itertools.chain(self._waiting, queue), timeout, on_poll)
                return
            soonest = min(worker.deadline for worker in self._workers) - time.monotonic()
            pipes = [worker.pipe for worker in self._workers]
            yield from self._collect(wait(pipes, max(0.0, min(soonest, POLL_SECONDS))))
            if on_poll:
                on_poll()

    def _start_worker(self, way: Parcel | Fork) -> None:
        if isinstance(way, Fork):
            way.flush()  # or each worker would write again what is waiting
            if not runs_alone():
                self._crossing.give_up("workers cannot be forked while other threads run")
                return
        with uninterrupted():
            self._workers.append(_Worker(way, self._noisy, self._n_threads))

    def _run_here(
        self, jobs: Iterable[Job], timeout: float | None, on_poll: Callable[[], object] | None
    ) -> Iterator[tuple[int, Any]]:
        if not self._has_warned:
            self._has_warned = True
            unlimited = " and without a time limit" if timeout and not can_break_off() else ""
            warnings.warn(
                f"{self._name} runs in this process, one call after another{unlimited}, since "
                f"{self._crossing.obstacles}. To use workers, create that object inside the "
                "function, or in a module that only the function imports.",
                RuntimeWarning,
                2,
            )
        for index, task in jobs:
            try:
                with time_limit(timeout):
                    result = self._function(task)
            except Overdue:
                if self._crossing.awaits_answers:
                    raise TimeoutError(
                        f"{self._name} took over {timeout:g} s. The next call could get that one's "
                        f"late answer, since {self._crossing.obstacles}"
                    ) from None
                result = TIMED_OUT
            except Exception:
                self.failed = index
                raise
            yield index, result
            if on_poll:
                on_poll()

    def _collect(self, readable: list[Any]) -> Iterator[tuple[int, Any]]:
        failure = None
        for worker in self._workers.copy():
            index = worker.job[0] if worker.job else None
            if worker.pipe in readable or not (readable or worker.process.is_alive()):
                word, item = self._hear(worker)
                if word is Word.RESULT and index is not None:
                    yield index, item
                elif word is Word.ERROR and failure is None:
                    failure, self.failed = item, index
            elif index is not None and time.monotonic() > worker.deadline:
                if worker.pipe.poll():  # it finished while the caller dealt with another result
                    continue
                self._dismiss(worker)
                yield index, TIMED_OUT
        if failure is not None:
            raise failure

    def _hear(self, worker: _Worker) -> tuple[Word, Any]:
        try:
            if not (worker.process.is_alive() or worker.pipe.poll()):
                raise EOFError  # a child of its own holds the pipe open
            word, item = pickle.loads(worker.pipe.recv_bytes())
        except (EOFError, OSError):
            return Word.ERROR, self._death(worker)
        job, worker.job, worker.deadline = worker.job, None, math.inf
        if word is Word.STARTED:
            worker.send(pickle.dumps(worker.way))
        elif word is Word.READY:
            worker.is_ready = True
        elif word in (Word.UNLOADABLE, Word.LACKS):
            self._dismiss(worker)
            self._waiting.extendleft([job] if job else [])
            if worker.way is self._crossing.way:
                (self._crossing.include if word is Word.LACKS else self._crossing.give_up)(item)
        elif word is Word.ERROR:
            item, cause = item
            item.__cause__ = cause
        return word, item

    def _dismiss(self, worker: _Worker, patience: float = 0.0) -> None:
        with uninterrupted():
            worker.end(patience)
            self._workers.remove(worker)

    def _death(self, worker: _Worker) -> Exception:
        from concurrent.futures.process import BrokenProcessPool

        self._dismiss(worker, POLL_SECONDS)
        code = worker.process.exitcode
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"status {code}"
        doing = "running" if worker.is_ready else "loading"
        return BrokenProcessPool(f"a worker process died while {doing} {self._name} ({how})")
