"""All that a call of `minimize` asks for, checked before anything starts."""

from typing import Any

import numpy as np

from cswarm._engine.compiled import is_compiled
from cswarm._parameters.checks import refusal, shown
from cswarm._parameters.registry import registered
from cswarm.optimizers.base import Optimizer
from cswarm.optimizers.history import as_history
from cswarm.optimizers.readings import as_limits
from cswarm.solving.constraints import Constraints
from cswarm.solving.options import Options
from cswarm.solving.reading import as_table
from cswarm.solving.space import Space
from cswarm.solving.variables import Params, Variables
from cswarm.solving.workers import Job


class Task:
    def __init__(
        self,
        *,
        fun: Any,
        bounds: Any,
        maximize: bool,
        x0: Any,
        y0: Any,
        integrality: Any,
        log_scale: Any,
        constraints: Any,
        limits: Any,
        history: Any,
        **others: Any,
    ) -> None:
        self.options = options = Options(**others)
        variables = Variables(bounds, x0, keywords=options.keywords)
        self.sign = -1 if maximize else 1
        # An optimizer that the user chose keeps its change detection; the default needs none.
        space = Space(variables, integrality, log_scale, informed=options.optimizer is None)
        self.space = space
        self.params = Params(variables.names, space.integers.tolist(), variables.choices)
        self.limits = as_limits(limits, may_be_equal=not options.noisy)
        if len(self.limits) and options.noisy and options.optimizer:
            _check_takes_limits(options.optimizer)
        self.constraints = Constraints(constraints, self.limits, space)
        by_name = self.params if options.keywords else None
        if options.keywords:
            _check_keywords(fun, variables.names, options.paired)
        self.job = Job(
            fun, options.args, options.vectorized, options.paired, len(self.limits), by_name
        )
        self.caller = self.job.caller(space.dim)
        self.history = history
        as_history(history, space.dim)
        self.y0 = None
        if y0 is not None:
            if x0 is None:
                raise ValueError("y0 needs x0, the points that it gives the values of")
            self.y0 = as_table("y0", y0, len(space.x0), n_limits=len(self.limits))
            if (space.x0 != variables.x0).any():
                raise ValueError("with y0, x0 must be whole on the axes that integrality marks")

    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree in. Every later release must write the same."""
        space, optimizer, names = self.space, self.options.optimizer, self.params.names
        return {
            "bounds": np.column_stack([space.given_lower, space.given_upper]).tolist(),
            "names": names and [str(name) for name in names],
            "choices": [[axis, *choice._labels()] for axis, choice in self.params.choices.items()],
            "maximize": self.sign < 0,
            "integrality": space.integers.tolist(),
            "log_scale": space.logarithms.tolist(),
            "constraints": [
                [repr(limit) for limit in (*each.lower.tolist(), *each.upper.tolist())]
                for each in self.constraints.given
            ],
            "limits": [repr(side) for side in self.limits.ravel().tolist()],
            "noisy": self.options.noisy,
            "paired": self.options.paired,
            "optimizer": optimizer and type(optimizer).__name__,
        }


def _check_keywords(fun: Any, names: list[Any] | None, paired: bool) -> None:
    if names is None or not all(isinstance(name, str) for name in names):
        allowed = 'a dict with text for keys, such as {"gain": (0, 9)}, if keywords is True'
        raise ValueError(f"bounds must be {allowed}; got {shown(names) if names else 'no names'}")
    if paired and "seed" in names:
        raise ValueError("no variable may be named 'seed': with paired, fun gets the seed by it")
    if is_compiled(fun):
        raise ValueError("keywords must be False for a compiled function; got True")


def _check_takes_limits(optimizer: Optimizer) -> None:
    if not optimizer._takes_limits:
        names = [each.__name__ for each in registered(Optimizer) if each._takes_limits]
        allowed = f"{' or '.join(['None', *names])}, to keep limits under noise"
        raise ValueError(refusal("optimizer", allowed, optimizer))
