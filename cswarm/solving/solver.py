"""The loop behind `minimize`: ask, evaluate and tell, and then make the result."""

import contextlib
import math
from typing import TYPE_CHECKING, Any

from cswarm._parameters.bars import traceless
from cswarm._parameters.checks import MAX_BUDGET
from cswarm._parameters.inputs import Floats
from cswarm.solving.calls import Calls, Diverged
from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.estimates import Estimate, estimate_size
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.peaks import listed_peaks
from cswarm.solving.relay import Relay
from cswarm.solving.standing import Standing
from cswarm.solving.status import FOUND_NOISE, MESSAGES, NO_GAIN, ORDINARY, Status, timeouts_note
from cswarm.solving.stopping import Stopping
from cswarm.solving.task import Task
from cswarm.solving.widening import Unbounded, Widening
from cswarm.solving.workers import IdleWatch

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Solver:
    def __init__(self, task: Task, seed: int, calls: Calls) -> None:
        self.task, self.options, self.calls = task, task.options, calls
        self.run = Standing(task, seed, calls)
        self.scorer, self.board = self.run.scorer, self.run.board
        self.stopping = Stopping(self.run)
        self.start: tuple[Floats, float] | None = None  # the best of x0, and the cost that it read
        self.bar: Any = None
        self.remarks = ""

    def solve(self) -> "OptimizeResult":
        self.scorer.recommend = lambda: self.run.best()[0] if self.run.is_noisy else None
        try:
            if self.options.progress:
                self.bar = _new_bar(self.run.budget)
            return self.conclude(self.search_or_give_up())
        except Diverged:
            raise
        except BaseException as error:
            # A constraint may be what failed, and an exception may refuse attributes.
            with contextlib.suppress(Exception):
                error.partial_result = self.finish(self.run.snapshot(), Status.EXCEPTION)  # type: ignore[attr-defined]
            raise
        finally:
            self.scorer.recommend = lambda: None  # frees the run's memory without the collector
            if self.bar is not None:
                self.bar.close()

    def search_or_give_up(self) -> Status:
        try:
            status = self.search()
        except Unbounded:
            return Status.UNBOUNDED
        is_running_away = isinstance(self.run.method, Widening) and self.run.method.is_running_away
        return Status.UNBOUNDED if is_running_away and status in ORDINARY else status

    def search(self) -> Status:
        options, scorer, board = self.options, self.scorer, self.board
        relay, rules = Relay(self.run.method.steps()), self.stopping.rules()
        if self.bar is not None:
            rules.insert(0, self.show_progress)
        is_serial = options.workers == 1 and not options.call_timeout
        is_paced = bool(options.max_seconds and is_serial and not options.vectorized)
        is_unwatched = is_serial and not rules
        rules.append(self.stopping.points_used_up)
        watch = None if is_serial or options.batch_size else IdleWatch(options.workers)
        n_asked = 0
        while (room := self.room()) > 0:
            if n_asked < self.run.n_starts:
                room = min(room, self.run.n_starts - n_asked)
            elif is_unwatched and scorer.spend(relay.current(), self.run.budget - self.run.reserve):
                if (status := self.stopping.points_used_up()) is not None:
                    return status
                continue
            if not (count := self.advance(relay, room, is_paced and self.calls.is_live)):
                return Status.TIME
            n_asked += count
            if n_asked == self.run.n_starts and board.best_cost < INFEASIBLE:
                self.start = board.best_x, board.best_cost
            if watch:
                watch.note(count)
            for rule in rules:
                if (status := rule()) is not None and self.calls.is_live:
                    return status
        if watch:
            watch.judge()
        return Status.BUDGET

    def room(self) -> int:
        left = self.run.budget - self.board.n_spent
        return self.calls.room(left - self.run.reserve, left)

    def advance(self, relay: Relay, room: int, is_paced: bool) -> int:
        """Evaluate a batch, and return its size; or 0 if the time ran out within it."""
        points = relay.ask(room)
        groups = relay.groups(len(points)) if self.options.paired else None
        parts, done = [], 0
        while done < len(points):
            if done and self.stopping.time_up():
                return 0
            count = self.stopping.affordable() if is_paced else len(points)
            rows = slice(done, done := done + count)
            parts.append(self.scorer.score(points[rows], None if groups is None else groups[rows]))
        relay.tell(Outcomes.joined(parts))
        return len(points)

    def estimate(self, x: Floats, cost: float, status: Status) -> Estimate | None:
        """Under noise, spend the reserve on fresh samples of the answer."""
        run = self.run
        count = min(run.reserve, run.budget - self.board.n_spent)
        if status != Status.BUDGET:
            count = min(count, estimate_size(self.board.n_spent))
        count = max(count, self.calls.n_paid_samples) if run.reserve else 0
        if not (count > 0 and cost < (INFEASIBLE if self.task.constraints else math.inf)):
            return None
        if self.start is None or status == Status.TARGET:
            return run.sampler().estimate(x, count)
        found, has_gained = run.sampler().estimate_beside(x, cost, *self.start, count)
        self.remarks += NO_GAIN * (not has_gained)
        return found

    def conclude(self, status: Status) -> "OptimizeResult":
        if self.run.method.noisy and status != Status.TARGET:
            self.run.method.noisy.conclude()
        x, cost = self.run.best()
        if found := self.estimate(x, cost, status):
            x, cost = found.x, found.cost
        self.scorer.pass_over_samples()
        result = self.run.snapshot(x, cost)
        if self.run.is_noisy:
            result.fun_se = found.error if found else math.nan
            self.remarks += FOUND_NOISE * (not self.options.noisy)
        if found and len(self.task.constraints.limits):
            result.maxcv = found.violation
            if len(self.task.limits):
                result.monitors = found.monitors[: len(self.task.limits)]
        if found and status in ORDINARY and self.stopping.meets_target(found):
            status = Status.TARGET
        if self.bar is not None:
            self.show_progress(cost)
        has_news = self.stopping.n_reported != self.board.n_spent and status != Status.CALLBACK
        if self.options.callback is not None and has_news:
            self.stopping.report(self.run.snapshot(x, cost))
        is_infeasible = not self.scorer.has_feasible and self.board.best_cost < math.inf
        if is_infeasible or (found and found.is_infeasible):
            status = Status.NO_FEASIBLE_POINT
        elif not self.run.sign * result.fun < math.inf:
            status = Status.NO_VALUE
        return self.finish(result, status)

    def finish(self, result: "OptimizeResult", status: Status) -> "OptimizeResult":
        is_ordinary = status in ORDINARY
        missed = is_ordinary and self.options.target is not None
        message = (is_ordinary and self.stopping.message) or MESSAGES[status]
        if self.options.call_timeout:
            result.n_timeouts = self.scorer.n_timeouts
            message += timeouts_note(result.n_timeouts, result.nfev, self.options.call_timeout)
        result.update(
            success=status < Status.CALLBACK and not missed,
            status=int(status),
            message=message + " The target is not met." * missed + self.remarks,
            seed=self.run.seed,
        )
        if math.isfinite(result.fun) and (found := self.run.method.peaks()):
            result.peaks = listed_peaks(self.task, found, result.x, result.fun)
        if self.scorer.history is not None:
            result.history = self.scorer.history
        return result

    def show_progress(self, cost: float | None = None) -> None:
        cost = self.run.best_cost() if cost is None else cost
        self.bar.set_postfix_str(f"best {self.run.sign * cost:.6g}" * (cost < INFEASIBLE), False)
        self.bar.update(self.board.n_spent - self.bar.n)


def _new_bar(budget: int) -> Any:
    from tqdm.auto import tqdm

    total = budget if budget < MAX_BUDGET else None
    return traceless(tqdm)(total=total, unit=" evaluations", miniters=1)
