"""`run`: an optimizer on an environment, over many trials."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from cswarm._engine.threads import default_threads
from cswarm._parameters.checks import MAX_THREADS, integer, optional
from cswarm.environments.base import Environment
from cswarm.optimizers.base import Optimizer
from cswarm.runs import executors
from cswarm.runs.algorithm import Algorithm
from cswarm.runs.blocks import run_block, vetted
from cswarm.runs.gathering import Task
from cswarm.runs.keywords import refuse_keywords
from cswarm.runs.naming import if_named, label_of
from cswarm.runs.plan import Plan
from cswarm.runs.progress import progress_reporter
from cswarm.runs.record import Record
from cswarm.runs.results import Results


def run(
    optimizer: Optimizer | Algorithm | str,
    environment: Environment | str,
    *,
    evaluations: int | None = None,
    iterations: int | None = None,
    n_trials: int = 1,
    rng: Any = None,
    n_threads: int | None = None,
    informed: bool = False,
    target: float | None = None,
    record: Record | str | Sequence[str] | bool | None = None,
    progress: bool | Callable[[float], object] | None = None,
    executor: Any = None,
    **unknown: NoReturn,
) -> Results:
    """Run independent trials of an optimizer on an environment, compiled and in parallel.

    Parameters
    ----------
    optimizer : Optimizer or Algorithm
    environment : Environment
        Either may be a name as the command takes it, such as "PSO" or "F2".
    evaluations, iterations : int, optional
        The budget of each trial. Give one or both; a trial ends at the first that runs out.
        The competitions' benchmarks need neither: by default a trial lasts 100 landscapes.
    n_trials : int
    rng : int, SeedSequence or Generator, optional
        A trial depends on the seed and its own index alone, and all optimizers meet the same
        sequence of landscapes. `Results.seed` repeats the run.
    n_threads : int, optional
        By default the usable cores, within any CPU quota and ``OMP_NUM_THREADS``. With an
        executor, the threads of each task; by default one, so that its workers keep to their cores.
        For an `Algorithm`, the number of processes; 1 runs it in this one.
    informed : bool
        Tell the optimizer of each change, and switch its own detection off.
    target : float, optional
        A trial succeeds once its error is at most this. It still runs to its end.
    record : Record, or names of measures, optional
        What to keep over time in `Results.history`.
    progress : bool or callable, optional
        Show a bar; by default only on a terminal, and only for a long run. A function is called
        now and then with the share done.
    executor : concurrent.futures.Executor or a Dask client, optional
        Send the trials there, in blocks. The results are the same, bit for bit.

    Returns
    -------
    Results
    """
    refuse_keywords(run, unknown)
    n_threads = optional(integer(1, MAX_THREADS))("n_threads", n_threads)
    plan = Plan(
        optimizer=if_named(Optimizer, "optimizer", optimizer),
        environment=if_named(Environment, "environment", environment),
        evaluations=evaluations,
        iterations=iterations,
        n_trials=n_trials,
        seed=rng,
        informed=informed,
        target=target,
        record=record,
    )
    with progress_reporter(progress, plan.n_trials, "trials") as report:
        began = time.perf_counter()
        world = plan.environment._world()
        plan.check_size(len(world.bounds))
        in_python = executors.suits_processes(plan.optimizer, plan.environment)
        n_processes = executors.count_processes(n_threads, plan.n_trials) if in_python else 1
        if executor is not None:
            [(_, block, _)] = executors.run_on_executor(
                executors.as_executor(executor),
                [_task(plan)],
                plan.n_trials,
                n_threads or 1,
                report,
            )
        elif n_processes > 1:
            [(_, block, _)] = executors.run_on_processes([_task(plan)], n_processes, report)
        else:
            n_threads = n_threads or (default_threads() if plan.n_trials > 1 else 1)
            block = run_block(plan, range(plan.n_trials), n_threads, report, world)
        block = vetted(plan, block, world)
        return Results(plan, block, time.perf_counter() - began, world.maximize)


def _task(plan: Plan) -> Task:
    return Task(0, f"{label_of(plan.optimizer)} on {label_of(plan.environment)}", plan)
