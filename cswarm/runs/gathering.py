"""Cuts plans into blocks of trials, and joins the blocks as they come back from workers."""

import dataclasses
import math
import queue
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from cswarm._engine.interrupts import POLL_SECONDS
from cswarm._engine.user_code import UserCode
from cswarm.runs.blocks import Block, Timed, join_blocks
from cswarm.runs.plan import Plan
from cswarm.runs.progress import Report

if TYPE_CHECKING:
    from concurrent.futures import Future

# A block is small enough to be cheap to lose or to send, and for the workers to end together.
MAX_BLOCK_EVALUATIONS = 2_000_000
MAX_PYTHON_EVALUATIONS = 10_000
MAX_BLOCK_VALUES = 100_000
EVALUATIONS_PER_ITERATION = 50  # a guess, which only sizes blocks
BLOCKS_PER_WORKER = 4


class Task(NamedTuple):
    position: int  # tasks come in rising order of this
    name: str  # for messages
    plan: Plan


class Outcome(NamedTuple):
    task: Task
    block: Block
    seconds: float  # summed over the blocks


Outcomes = Generator[Outcome, None, None]  # closing one stops its work


@dataclasses.dataclass
class Assembly:
    """The blocks of one plan that have come back, by their first trial."""

    task: Task
    n_missing: int
    blocks: dict[int, Block] = dataclasses.field(default_factory=dict)
    seconds: float = 0.0

    def add(self, trials: range, result: Timed) -> Iterator[Outcome]:
        """Yield the outcome if this was the last block."""
        self.blocks[trials.start] = result[0]
        self.seconds += result[1]
        self.n_missing -= len(trials)
        if not self.n_missing:
            blocks = [self.blocks.pop(start) for start in sorted(self.blocks)]
            yield Outcome(self.task, join_blocks(blocks), self.seconds)


def cut_blocks(
    tasks: Iterable[Task], n_trials: int, n_workers: int, n_threads: int = 1
) -> Iterator[tuple[Assembly, range]]:
    """`n_trials` is over all tasks, and `n_threads` for each block."""
    fair_share = math.ceil(n_trials / (BLOCKS_PER_WORKER * n_workers))
    for task in tasks:
        plan = task.plan
        evaluations = plan.evaluations or EVALUATIONS_PER_ITERATION * (plan.iterations or 1)
        in_python = isinstance(plan.optimizer, UserCode) or isinstance(plan.environment, UserCode)
        most = MAX_PYTHON_EVALUATIONS if in_python else MAX_BLOCK_EVALUATIONS
        n_values = 1 + len(plan.recorded) * plan.n_samples
        size = min(fair_share, most // evaluations, MAX_BLOCK_VALUES // n_values)
        size = n_threads * max(1, size // n_threads)
        assembly = Assembly(task, plan.n_trials)
        for start in range(0, plan.n_trials, size):
            yield assembly, range(start, min(start + size, plan.n_trials))


def noted(error: Exception, task: Task) -> Exception:
    error.add_note(f"in {task.name}")
    return error


def gather(
    submit: Callable[[Plan, range], "Future[Timed]"],
    waiting: Iterator[tuple[Assembly, range] | None],
    n_workers: int,
    report: Report,
    restate: Callable[[Exception, range], Exception] = lambda error, trials: error,
) -> Outcomes:
    """Only a window of blocks is ever submitted, so memory does not grow with the plans.
    While blocks are under way, `waiting` may give None to hold the next one back.

    When a block fails, the tasks before its own are still finished, as they would be in turn.
    """
    pending: dict[Future[Timed], tuple[Assembly, range]] = {}
    finished: queue.SimpleQueue[Future[Timed]] = queue.SimpleQueue()
    failure: Exception | None = None
    n_done = 0

    def drop(first_position: int) -> None:
        for future in [*reversed(pending)]:  # the last first, lest a worker start on it meanwhile
            if pending[future][0].task.position >= first_position:
                del pending[future]
                future.cancel()

    try:
        while True:
            while failure is None and len(pending) < BLOCKS_PER_WORKER * n_workers:
                if (job := next(waiting, None)) is None:
                    break
                future = submit(job[0].task.plan, job[1])
                pending[future] = job
                future.add_done_callback(finished.put)
            report(n_done)
            if not pending:
                break
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if future not in pending:
                continue
            if future.cancelled():
                raise ConnectionError("the executor cancelled the work: it was shut down, or lost")
            assembly, trials = pending.pop(future)
            try:
                result = future.result()
            except Exception as error:
                failure = noted(restate(error, trials), assembly.task)
                drop(assembly.task.position)
            else:
                n_done += len(trials)
                yield from assembly.add(trials, result)
    finally:
        drop(0)
    if failure is not None:
        raise failure


def span(trials: range) -> str:
    return f"trial {trials[0]}" if len(trials) == 1 else f"trials {trials[0]} to {trials[-1]}"
