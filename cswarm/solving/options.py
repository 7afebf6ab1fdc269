"""The checked options of `minimize`, and its defaults."""

import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from cswarm._engine.processes import MAX_PROCESSES
from cswarm._engine.threads import usable_cores
from cswarm._parameters.checks import (
    MAX_BUDGET,
    MAX_MAGNITUDE,
    MAX_PARTICLES,
    flag,
    integer,
    optional,
    real,
    refusal,
)
from cswarm._parameters.expressions import parse
from cswarm._parameters.parameters import Parameters
from cswarm._parameters.registry import build
from cswarm.optimizers.base import Optimizer

EVALUATIONS_PER_AXIS = 3000

Count = Annotated[int | None, optional(integer(1, MAX_BUDGET))]


def _check_optimizer(name: str, value: Any) -> Optimizer:
    return build(Optimizer, name, parse(value) if isinstance(value, str) else value)


def _check_callback(name: str, value: Any) -> Any:
    if value is not None and not callable(value):
        raise TypeError(refusal(name, "a function or None", value))
    return value


def _check_path(name: str, value: Any) -> Path | None:
    if value is not None and not isinstance(value, str | os.PathLike):
        raise TypeError(refusal(name, "the path of a file, or None", value))
    if value is not None and Path(value).is_dir():
        raise ValueError(refusal(name, "the path of a file, not of a folder", value))
    return None if value is None else Path(value)


def _check_workers(name: str, value: Any) -> Any:
    """A count, or a map-like callable."""
    if value is None or callable(value):
        return 1 if value is None else value
    try:
        count = integer(-1, MAX_PROCESSES)(name, value)
    except (TypeError, ValueError):
        count = 0
    if count == 0:
        allowed = f"a count from 1 to {MAX_PROCESSES:,}, -1 for all cores, or a function like map"
        raise (ValueError if np.isreal(value) is True else TypeError)(refusal(name, allowed, value))
    return min(usable_cores(), MAX_PROCESSES) if count == -1 else count


class Options(Parameters):
    """Those options that can be checked without knowing the bounds."""

    optimizer: Annotated[Optimizer | None, optional(_check_optimizer)]
    evaluations: Count
    iterations: Count
    target: Annotated[float | None, optional(real(-MAX_MAGNITUDE, MAX_MAGNITUDE))]
    stall: Count
    stall_tolerance: Annotated[float, real(0, MAX_MAGNITUDE)]
    max_seconds: Annotated[float | None, optional(real(0, above=True))]
    args: Annotated[tuple[Any, ...], lambda _, args: args if isinstance(args, tuple) else (args,)]
    keywords: Annotated[bool, flag]
    vectorized: Annotated[bool, flag]
    noisy: Annotated[bool, flag]
    paired: Annotated[bool, flag]
    callback: Annotated[Any, _check_callback]
    workers: Annotated[Any, _check_workers]
    batch_size: Annotated[int | None, optional(integer(1, MAX_PARTICLES))]
    call_timeout: Annotated[float | None, optional(real(0, above=True))]
    checkpoint: Annotated[Path | None, _check_path]
    progress: Annotated[bool, flag]

    def _check(self) -> None:
        is_noisy = self.noisy or self.paired or getattr(self.optimizer, "noisy", False)
        object.__setattr__(self, "noisy", is_noisy)
        if self.call_timeout and callable(self.workers):
            allowed = "a count with call_timeout, since a call in another pool cannot be ended"
            raise ValueError(refusal("workers", allowed, self.workers))

    def budget(self, dim: int) -> int:
        if self.evaluations:
            return self.evaluations
        return MAX_BUDGET if self.iterations or self.max_seconds else EVALUATIONS_PER_AXIS * dim
