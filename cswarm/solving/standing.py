"""Where a run of `minimize` stands: its method, what it has spent, and its answer so far."""

import math
from typing import TYPE_CHECKING

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.optimizers.surface_search.optimizer import SurfaceSearch
from cswarm.solving.calls import Calls
from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.estimates import Sampler, estimate_size
from cswarm.solving.methods import Chosen, Default, Method, PairedClimb, fitted_starts
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.scorer import Scorer
from cswarm.solving.task import Task
from cswarm.solving.widening import Widening

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

WARM_STARTS = 10  # of the best recorded points, for a search that cannot retrace its checkpoint


class Standing:
    def __init__(self, task: Task, seed: int, calls: Calls) -> None:
        space, options = task.space, task.options
        self.task, self.options, self.seed, self.sign = task, options, seed, task.sign
        self.calls, self.scorer = calls, Scorer(task, seed, calls)
        self.board = self.scorer.board
        starts, earlier = self.known_values()
        self.method: Method | Widening = self.new_method(starts, earlier)
        if len(space.open_axes):
            self.method = Widening(space, self.method, self.new_method, self.best)
        self.budget = options.budget(space.dim)
        if options.iterations and self.method.iteration_size:
            self.budget = min(self.budget, options.iterations * self.method.iteration_size)
        self.n_starts = len(starts)

    def known_values(self) -> tuple[Floats, Outcomes | None]:
        """Enter y0, and the calls of an earlier search. Return the starts, and those calls."""
        task, starts, earlier = self.task, self.task.space.box.x0, None
        if task.y0 is not None:
            starts = starts[self.scorer.learn(task.space.x0, task.y0).ranks.argsort(kind="stable")]
        if calls := self.calls.earlier:
            earlier = self.scorer.count(calls)
            rows = earlier.ranks.argsort(kind="stable")[:WARM_STARTS]
            best = np.array([calls[row].point[: task.space.dim] for row in rows])
            task.space.widen(best, task.space.open_axes)
            starts = np.vstack([task.space.pin(best), starts])
        if self.options.optimizer and (earlier or task.y0 is not None):
            starts = fitted_starts(self.options.optimizer, task.space.box._replace(x0=starts)).x0
        return starts, earlier

    def new_method(self, starts: Floats, earlier: Outcomes | None = None) -> Method:
        task, options, optimizer = self.task, self.options, self.options.optimizer
        box = task.space.box._replace(x0=starts)
        if not optimizer or (optimizer._takes_limits and (options.noisy or len(task.limits))):
            box = box._replace(limits=task.constraints.limits)
        if options.paired and isinstance(optimizer, SurfaceSearch):
            return PairedClimb(optimizer, box, options, self.seed)
        if optimizer:
            return Chosen(optimizer, box, options, self.seed, earlier)
        return Default(task, box, options, self.seed, earlier, self.scorer.known)

    @property
    def is_noisy(self) -> bool:
        """By the user's word, or as the method has found."""
        return self.options.noisy or bool(self.method.noisy and self.method.noisy.has_begun)

    @property
    def reserve(self) -> int:
        """The evaluations that are kept for fresh samples of the answer."""
        return min(estimate_size(self.budget), self.budget // 2) if self.is_noisy else 0

    def best(self) -> tuple[Floats, float]:
        """The point to recommend, and its cost."""
        recommended = self.method.recommendation()
        if recommended is None or math.isnan(recommended[1]):
            return self.board.best_x, self.board.best_cost
        is_mapped = not (self.task.space.is_plain or self.is_noisy)
        if recommended[1] == self.board.best_cost and is_mapped:
            return self.board.best_x, self.board.best_cost
        return self.scorer.locate(recommended[0]), recommended[1]

    def best_cost(self) -> float:
        recommended = self.method.recommendation()
        return self.board.best_cost if recommended is None else recommended[1]

    def snapshot(self, x: Floats | None = None, cost: float = math.nan) -> "OptimizeResult":
        from scipy.optimize import OptimizeResult

        from cswarm.solving.result import NamedResult

        if x is None:
            x, cost = self.best()
        task = self.task
        has_params = task.params.names is not None or task.params.choices
        result = (NamedResult if has_params else OptimizeResult)(
            x=x.copy(),
            fun=self.sign * (math.inf if task.constraints and cost >= INFEASIBLE else float(cost)),
            nfev=self.board.n_calls,
            nit=self.method.n_iterations(self.board.n_spent),
        )
        if has_params:
            result.params = task.params.of(x)
        monitors = self.scorer.best_monitors.copy()
        if (x != self.board.best_x).any():
            monitors.fill(math.nan)
        if len(monitors):
            result.monitors = monitors
        if task.constraints:
            is_feasible = cost < INFEASIBLE
            result.maxcv = 0.0 if is_feasible else task.constraints.largest_violation(x, monitors)
        return result

    def sampler(self) -> Sampler:
        noise = self.method.noisy.noise if self.method.noisy else math.nan
        return Sampler(self.scorer, self.task.constraints.limits, self.options.batch_size, noise)
