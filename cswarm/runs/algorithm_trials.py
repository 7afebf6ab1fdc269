"""Runs the trials of an `Algorithm`, and defines the `problem` that it sees."""

import contextlib
import random
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cswarm._engine.fed_trials import FedTrials
from cswarm._engine.interrupts import POLL_SECONDS
from cswarm._engine.user_code import function_name
from cswarm._engine.world import World
from cswarm._parameters.inputs import Floats
from cswarm.runs.algorithm import Algorithm, BudgetExhausted
from cswarm.runs.failures import note_trial
from cswarm.runs.plan import Plan

MAX_FIRST_ITERATION = 1_000_000  # evaluations, where only iterations can end a trial

# The global generators can serve one trial at a time. Threads would gain little, under the GIL.
_turn = threading.RLock()


class Problem:
    """What an algorithm may know of one trial. `cswarm.Algorithm` describes it."""

    __slots__ = ("_budget", "_informed", "_job", "_lock", "_next_poll", "_on_poll", "_world")

    def __init__(
        self, job: FedTrials, world: World, plan: Plan, on_poll: Callable[[], object]
    ) -> None:
        self._job: FedTrials | None = job  # None once the trial is over
        self._world, self._budget, self._informed = world, plan.evaluations, plan.informed
        self._on_poll, self._next_poll = on_poll, 0.0
        self._lock = threading.Lock()

    @property
    def bounds(self) -> Floats:
        """The box, of shape (dim, 2)."""
        return self._world.bounds

    @property
    def dim(self) -> int:
        """The number of axes."""
        return len(self._world.bounds)

    @property
    def maximize(self) -> bool:
        """Whether higher values are better."""
        return self._world.maximize

    @property
    def budget(self) -> int | None:
        """The evaluations of the whole trial; None if the run counts only iterations."""
        return self._budget

    @property
    def n_evaluations(self) -> int:
        """How many of them are spent."""
        return self._world.n_evaluations

    @property
    def n_changes(self) -> int:
        """How many times the landscape has changed; for an informed run only."""
        if not self._informed:
            raise AttributeError(
                "n_changes is for a run with informed=True (--informed), and this one is not: "
                "announce the changes so, or notice them by evaluating a known point again"
            )
        return self._world.n_changes

    def evaluate(self, x: ArrayLike, *, stop_at_change: bool = False) -> Any:
        """Return the value of one point, or the values of a batch of shape (n, dim)."""
        if stop_at_change and not self._informed:
            raise ValueError("stop_at_change is for a run with informed=True; this one is not")
        with self._lock:
            values = self._job and self._job.evaluate(x, stop_at_change)
        if values is None:
            raise BudgetExhausted
        if time.monotonic() > self._next_poll:
            self._poll()
        return values

    def next_iteration(self) -> None:
        """Mark the end of an iteration."""
        with self._lock:
            job = self._job
            if job is not None and job.has_ended:
                self._job = None  # the last evaluation completes one iteration at most
            if job is None or not job.next_iteration():
                raise BudgetExhausted

    def _poll(self) -> None:
        self._next_poll = time.monotonic() + POLL_SECONDS
        self._on_poll()
        endless = self._budget is None and not self._world.n_iterations
        if endless and self.n_evaluations > MAX_FIRST_ITERATION:
            raise ValueError(
                f"the budget counts iterations, and {self.n_evaluations:,} evaluations have gone "
                "by without one: call problem.next_iteration(), or give the run evaluations="
            )

    def _close(self) -> None:
        with self._lock:
            self._job = None

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if self._informed or name != "n_changes"]

    def __repr__(self) -> str:
        return f"<problem of {self.dim} axes, to {'maximize' if self.maximize else 'minimize'}>"


def run_algorithm(
    algorithm: Algorithm,
    plan: Plan,
    job: FedTrials,
    world: World,
    trials: range,
    on_poll: Callable[[], object],
) -> None:
    for trial in trials:
        problem = Problem(job, world, plan, on_poll)
        with _turn, note_trial(lambda: trial), _generator(plan.seed, trial) as rng:  # noqa: B023
            job.begin()
            try:
                _call_until_spent(algorithm, problem, job, rng)
            finally:
                problem._close()
            job.finish()


def _call_until_spent(
    algorithm: Algorithm, problem: Problem, job: FedTrials, rng: np.random.Generator
) -> None:
    name = function_name(algorithm.function)
    function = algorithm._own_copy()
    while not job.has_ended:
        n_before = problem.n_evaluations
        try:
            function(problem, rng)
        except BudgetExhausted:
            pass
        except BaseExceptionGroup as group:  # from the algorithm's own tasks
            if others := group.split(BudgetExhausted)[1]:
                raise others from None
        except SystemExit as error:
            raise RuntimeError(f"{name} called sys.exit({error.code!r})") from error
        if problem.n_evaluations == n_before and not job.has_ended:
            raise ValueError(
                f"{name} returned without evaluating a point, after {n_before:,} evaluations of "
                "the trial: let it go on until problem.evaluate raises BudgetExhausted"
            )


@contextlib.contextmanager
def _generator(seed: int, trial: int) -> Iterator[np.random.Generator]:
    """The trial's generator. The global ones are seeded too, since many libraries draw on them."""
    # Hashed, so that the generator's seed does not give away the seed of the landscapes.
    words = np.random.SeedSequence(seed, spawn_key=(trial,)).generate_state(12)
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    np.random.seed(words[:4] if numpy_state["bit_generator"] == "MT19937" else words[0])  # noqa: NPY002
    random.seed(words[4:8].astype("<u4").tobytes())
    try:
        yield np.random.default_rng(words[8:])
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
