"""The rules that may end a run of `minimize` before its budget does."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.estimates import Estimate, estimate_size
from cswarm.solving.standing import Standing
from cswarm.solving.status import GRID_DONE, NOTHING_NEW, Status

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Rule = Callable[[], Status | None]


class Stopping:
    def __init__(self, run: Standing) -> None:
        self.run, self.options, self.board = run, run.options, run.board
        self.began = time.perf_counter()
        self.goal = math.nan if self.options.target is None else run.sign * self.options.target
        self.message = ""  # if the status alone does not say why
        self.record_cost, self.record_at = math.inf, 0
        self.doubted_cost = math.nan
        self.n_batches = self.n_reported = 0

    def rules(self) -> list[Rule]:
        """Those that the options ask for. Each is to be called after each batch."""
        options = self.options
        settings = [
            (self.callback_stops, options.callback is not None),
            (self.target_met, options.target is not None),
            (self.iterations_spent, options.iterations and not self.run.method.iteration_size),
            (self.stalled, options.stall),
            (self.time_up, options.max_seconds),
        ]
        return [rule for rule, applies in settings if applies]

    def callback_stops(self) -> Status | None:
        # As in SciPy, an optimizer's first population is not reported.
        self.n_batches += 1
        is_first = self.n_batches == 1 and not self.run.method.n_iterations(self.board.n_spent)
        if is_first or not self.run.calls.is_live or self.n_reported == self.board.n_spent:
            return None
        return self.report(self.run.snapshot())

    def report(self, result: "OptimizeResult") -> Status | None:
        self.n_reported = self.board.n_spent
        try:
            answer = self.options.callback(result)
        except StopIteration:
            return Status.CALLBACK
        # Not any true value: a callback that ends in file.write(...) returns a count.
        return Status.CALLBACK if answer is True or answer is np.True_ else None

    def target_met(self) -> Status | None:
        cost = self.run.best_cost()
        if not cost <= self.goal or cost == self.doubted_cost:
            return None
        if self.run.task.constraints and cost >= INFEASIBLE:
            return None
        if self.run.is_noisy:
            # The optimizer's estimate is looked at again and again, so one will be lucky.
            self.doubted_cost = cost
            count = estimate_size(self.board.n_spent)
            was_not_checked = not (self.run.calls.is_live or self.run.calls.n_paid_samples)
            if was_not_checked or self.board.n_spent + count + self.run.reserve > self.run.budget:
                return None
            if not self.meets_target(self.run.sampler().estimate(self.run.best()[0], count)):
                return None
        return Status.TARGET

    def meets_target(self, found: Estimate) -> bool:
        return found.cost + 2 * found.error <= self.goal and not found.violation

    def iterations_spent(self) -> Status | None:
        spent = self.run.method.n_iterations(self.board.n_spent) >= (self.options.iterations or 0)
        return Status.BUDGET if spent else None

    def stalled(self) -> Status | None:
        cost, n_spent = self.run.best_cost(), self.board.n_spent
        if cost < self.record_cost - self.options.stall_tolerance:
            self.record_cost, self.record_at = cost, n_spent
        return Status.STALL if n_spent - self.record_at >= (self.options.stall or 0) else None

    def time_up(self) -> Status | None:
        elapsed = time.perf_counter() - self.began
        return Status.TIME if elapsed >= (self.options.max_seconds or 0) else None

    def points_used_up(self) -> Status | None:
        if self.run.scorer.memory.has_every_point():
            self.message = GRID_DONE
            return Status.BUDGET
        if self.run.scorer.memory.finds_nothing_new(self.board.n_spent):
            self.message = NOTHING_NEW
            return Status.STALL
        return None

    def affordable(self) -> int:
        """How many points fit into half the time that is left, at the pace so far."""
        elapsed = max(time.perf_counter() - self.began, 1e-9)
        left = (self.options.max_seconds or 0) - elapsed
        return max(1, int(min(1.0, 0.5 * left / elapsed) * self.board.n_spent))
