"""Times rivals in turns, so that a busy or throttled machine slows them alike."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import cswarm
from cswarm._kernels.dispatch import CHOSEN

# Takes a seed, does the work, and returns its evaluation count and final error.
Job = Callable[[int], tuple[int, float]]


class Timing(NamedTuple):
    nanoseconds: float  # an evaluation
    error: float


def race(jobs: Mapping[str, Job], rounds: int) -> dict[str, Timing]:
    """The medians over the rounds, after one round to warm up."""
    samples: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
    for seed in range(rounds + 1):
        for name, job in jobs.items():
            began = time.perf_counter_ns()
            n_evaluations, error = job(seed)
            samples[name].append(((time.perf_counter_ns() - began) / n_evaluations, error))
    return {
        name: Timing(*map(statistics.median, zip(*pairs[1:], strict=True)))
        for name, pairs in samples.items()
    }


def cswarm_job(
    optimizer: cswarm.Optimizer,
    environment: cswarm.Environment,
    measure: str = "offline_error",
    **options: object,
) -> Job:
    def job(seed: int) -> tuple[int, float]:
        settings = {"n_threads": 1, "progress": False} | options
        results = cswarm.run(optimizer, environment, rng=seed, **settings)
        return int(results.n_evaluations.sum()), float(getattr(results, measure).mean())

    return job


def keep_to_one_core() -> None:
    """JAX has no setting that keeps it to one thread."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"cswarm {cswarm.__version__}, {CHOSEN}, {processor}, Python {platform.python_version()}"
