"""Runs a block of consecutive trials in this process."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cswarm._engine.driver import HAS_OPENMP, SUMMARY, Trials
from cswarm._engine.fed_trials import FedTrials
from cswarm._engine.measures import MEASURES
from cswarm._engine.waiting import run_briefly, run_in_background
from cswarm._engine.world import World
from cswarm._parameters.inputs import stream_key
from cswarm.environments.cautions import IDLE_CLOCK, beaten_optimum
from cswarm.runs.algorithm import Algorithm
from cswarm.runs.algorithm_trials import run_algorithm
from cswarm.runs.failures import note_trial
from cswarm.runs.own_code import own_imports
from cswarm.runs.plan import Plan
from cswarm.runs.progress import Report

# One row a trial: the columns of SUMMARY, "x", and "history.<measure>".
Block = dict[str, NDArray[Any]]
Timed = tuple[Block, float]  # with its seconds


def run_block(
    plan: Plan,
    trials: range,
    n_threads: int = 1,
    on_progress: Report = lambda n_done: None,
    world: World | None = None,
) -> Block:
    """`world` is one of the plan's environment, if the caller has already built it."""
    with own_imports(plan):
        return _run_block(plan, trials, n_threads, on_progress, world or plan.environment._world())


def _run_block(
    plan: Plan, trials: range, n_threads: int, on_progress: Report, world: World
) -> Block:
    problem = plan.problem(world)
    plan.check_size(len(problem.lower))
    settings = _settings(plan, trials)
    job: Trials

    def on_poll() -> None:
        on_progress(job.progress)

    if isinstance(plan.optimizer, Algorithm):
        job = FedTrials(problem, world, **settings)
        run_algorithm(plan.optimizer, plan, job, world, trials, on_poll)
    else:
        n_threads = min(n_threads, len(trials)) if HAS_OPENMP and not world.needs_gil else 1
        worlds = [world] + [plan.environment._world() for _ in range(n_threads - 1)]
        job = Trials([(plan.optimizer._machine(problem), own) for own in worlds], **settings)
        with note_trial(lambda: job.failed_trial):
            _run_compiled(job, world, n_threads, on_poll)
    on_progress(len(trials))
    block: Block = {
        name: column.astype(np.int64 if name.startswith("n_") else np.float64)
        for name, column in zip(SUMMARY, job.summary.T, strict=True)
    }
    block["x"] = job.x
    for index, name in enumerate(plan.recorded):
        block[f"history.{name}"] = job.history[:, index]
    return block


def timed_block(
    plan: Plan, trials: range, n_threads: int = 1, on_progress: Report = lambda n_done: None
) -> Timed:
    began = time.perf_counter()
    return run_block(plan, trials, n_threads, on_progress), time.perf_counter() - began


def _settings(plan: Plan, trials: range) -> dict[str, Any]:
    return {
        "key": stream_key(plan.seed),
        "first_trial": trials.start,
        "n_trials": len(trials),
        "evaluations": plan.evaluations,
        "iterations": plan.iterations,
        "target": plan.target,
        "recorded": [MEASURES.index(name) for name in plan.recorded],
        "record_every": plan.record.every if plan.record else 0,
        "record_by_iterations": bool(plan.record) and plan.record.clock == "iterations",
        "n_samples": plan.n_samples,
    }


def _run_compiled(job: Trials, world: World, n_threads: int, on_poll: Callable[[], None]) -> None:
    if world.needs_gil:
        world.on_poll = on_poll
        try:
            job.run()
        finally:
            world.on_poll = None  # a cycle would keep the job's memory until a collection
    elif n_threads > 1 or world.opaque or not run_briefly(job):
        run_in_background(job, on_poll)


def join_blocks(blocks: Sequence[Block]) -> Block:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def vetted(plan: Plan, block: Block, world: World, prefix: str = "") -> Block:
    """Warn of scores that mislead, and drop the column that serves only to find them."""
    lowest_errors = block.pop("lowest_error")
    cautions = []
    if world.opaque:
        trial = lowest_errors.argmin()
        cautions.append(beaten_optimum(lowest_errors[trial], block["fun"][trial]))
    if isinstance(plan.optimizer, Algorithm) and not block["n_iterations"].any():
        cautions.append(IDLE_CLOCK if plan.environment._changes_by_iterations() else None)
    for caution in filter(None, cautions):
        warnings.warn(prefix + caution, stacklevel=3)
    return block
