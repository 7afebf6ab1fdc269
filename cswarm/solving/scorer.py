"""Turns the search's points into outcomes, and accounts for each call of the function."""

import math
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.optimizers.history import as_history
from cswarm.solving._loop import Scoreboard
from cswarm.solving._memory import Memory
from cswarm.solving.calls import Calls
from cswarm.solving.constraints import INFEASIBLE, Inspection, ranked
from cswarm.solving.journal import RecordedCall
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.reading import MONITORS, SE, TIMEOUT, VALUE, blank_table
from cswarm.solving.relay import Groups, Query, Turn
from cswarm.solving.task import Task
from cswarm.solving.workers import Evaluate

N_SEEDS = 2**31  # so that a simulation may keep its seed in a signed integer
SEED_STRIDE = 1_327_217_885  # odd, so no seed comes twice; and far from the last, for weak streams


class Scorer:
    def __init__(self, task: Task, seed: int, calls: Calls) -> None:
        space = self._space = task.space
        self._constraints, self._sign, self._calls = task.constraints, task.sign, calls
        self._noisy, self._paired = task.options.noisy, task.options.paired
        self._n_limits = len(task.limits)
        # A search that begins anew must not meet the seeds of the one before.
        self._first_seed = zlib.crc32(f"{seed:x} {len(calls.earlier)}".encode())
        self.history = as_history(task.history, space.dim, self._n_limits)
        self._caller, self._vectorized = task.caller, task.options.vectorized
        is_kept = calls.is_recorded or self.history is not None
        self._is_bare = not (is_kept or self._constraints or self._paired)
        self.board = Scoreboard(space.first_guess)
        self.best_monitors = np.full(self._n_limits, np.nan)  # at the board's best point
        self.remembers = len(space.integers) > 0 and not self._noisy
        n_points = space.n_points if self.remembers else math.inf
        self.memory = Memory(space.dim, MONITORS + self._n_limits, n_points)
        self.known = self.memory.known
        self.n_timeouts = 0
        self.has_feasible = not self._constraints
        self.recommend: Callable[[], Floats | None] = lambda: None

    def spend(self, turn: Turn | Query, limit: int) -> bool:
        """Run a turn in compiled code, up to `limit`, if its points need no Python."""
        space, caller = self._space, self._caller
        if not (self._is_bare and isinstance(turn, Turn)) or len(space.logarithms):
            return False
        if not (self.known or len(space.integers)):
            self.board.spend(*turn, caller, self._sign, limit)
        elif self.remembers and turn.machine.works_in_batches and not self._vectorized:
            self.memory.set_grid(space.lower, space.upper, space.is_whole)
            self.board.spend_on_grid(*turn, caller, self._sign, limit, self.memory)
        else:
            return False
        return True

    def locate(self, point: Floats) -> Floats:
        """The point at which the function is called, for one of the search's."""
        x: Floats = self._constraints.place(point[None])[0][0]
        return x

    def score(self, points: Floats, groups: Groups | None = None) -> Outcomes:
        """The search's points. With `groups`, equal numbers get equal seeds."""
        x, rounding = self._constraints.place(points)
        inspection = self._constraints.inspect(x, rounding)
        seeded = x if groups is None else self._seeded(x, groups)
        if not (self._constraints.given or self.known or self.remembers):
            return self._judged(x, self._search(seeded), inspection)
        table = self._recall_or_call(x, seeded, inspection)
        outcomes = self._judged(x, table, inspection)
        self._offer(x, outcomes.ranks, table)
        return outcomes

    def sample(self, x: Floats, groups: Groups | None = None) -> Outcomes:
        """New calls at points that `locate` gave, whatever the constraints now read there.

        If the run is paired, their seeds are new. Equal `groups`, below len(x), share one.
        """
        seeded = x
        if self._paired:  # numbered downwards, and so apart from the search's
            groups = np.arange(len(x)) if groups is None else groups
            seeded = self._seeded(x, -1 - self.board.n_calls - groups)
        inspection = self._constraints.inspect(x)
        table = self._table(self._calls.sample, seeded)
        return self._judged(x, table, inspection._replace(violations=np.zeros(len(x))))

    def learn(self, x: Floats, table: Floats) -> Outcomes:
        """Take results that need no call. Under noise each is one sample, and serves once."""
        self._remember(x, table)
        outcomes = self._judged(x, table, self._constraints.inspect(x))
        self._offer(x, outcomes.ranks, table)
        return outcomes

    def count(self, calls: Sequence[RecordedCall]) -> Outcomes:
        """Count calls that an earlier process made, perhaps under other constraints."""
        points, table = map(np.array, zip(*calls, strict=True))
        x = np.ascontiguousarray(points[:, : self._space.dim])
        if not self._noisy:
            self._remember(x, table)
        inspection = self._constraints.inspect(x)
        self._account(x, table, inspection.violations)
        return self._judged(x, table, inspection)

    def pass_over_samples(self) -> None:
        if unused := self._calls.unused_samples():
            self.count(unused)

    def _remember(self, x: Floats, table: Floats) -> None:
        self.known.update(zip(_keys(x), map(np.ndarray.tobytes, table), strict=True))

    def _seeded(self, x: Floats, groups: Groups) -> Floats:
        return np.column_stack([x, (self._first_seed + groups % N_SEEDS * SEED_STRIDE) % N_SEEDS])

    def _recall_or_call(self, x: Floats, seeded: Floats, inspection: Inspection) -> Floats:
        keys, known = _keys(x), self.known
        table = blank_table(len(x), self._n_limits)
        firsts: dict[bytes, int] = {}
        new = []
        for row, key in enumerate(keys):
            if key in known:
                table[row] = np.frombuffer(known.pop(key) if self._noisy else known[key])
            elif inspection.is_unplaced[row]:
                continue
            elif self._noisy or firsts.setdefault(key, row) == row:
                new.append(row)
        if rows := [row for row in new if not inspection.violations[row]]:
            table[rows] = self._search(seeded[rows])
        self.board.n_spent += len(new) - len(rows)
        self.memory.n_free += len(x) - len(new)
        if firsts and len(new) < len(x):
            table = table[[firsts.get(key, row) for row, key in enumerate(keys)]]
        for row in new if self.remembers else ():
            self.memory.keep(keys[row], table[row].tobytes())
        return table

    def _search(self, points: Floats) -> Floats:
        self.pass_over_samples()
        return self._table(self._calls.search, points)

    def _table(self, evaluate: Evaluate, points: Floats) -> Floats:
        x, table = points[:, : self._space.dim], blank_table(len(points), self._n_limits)
        has_come = np.zeros(len(points), bool)

        def deliver(first: int, part: Floats) -> None:
            table[first : first + len(part)], has_come[first : first + len(part)] = part, True

        try:
            evaluate(points, deliver)
        except BaseException:
            self._account(x[has_come], table[has_come])
            raise
        self._account(x, table)
        return table

    def _ranks(self, table: Floats, violations: Floats | float) -> tuple[Floats, Floats]:
        """And the costs."""
        costs = np.fmin(self._sign * table[:, VALUE], math.inf)
        if not self._constraints:
            return costs, costs
        measured = self._constraints.violations_of_monitors(table[:, MONITORS:])
        return ranked(costs, violations, measured), costs

    def _judged(self, x: Floats, table: Floats, inspection: Inspection) -> Outcomes:
        ranks, costs = self._ranks(table, inspection.violations)
        monitors = table[:, MONITORS:]
        if self._constraints.given:
            monitors = np.hstack([monitors, inspection.values])
            costs[(inspection.violations > 0) & np.isnan(table[:, VALUE])] = math.nan
        return Outcomes(self._space.to_box(x), ranks, costs, table[:, SE], monitors)

    def _account(self, x: Floats, table: Floats, violations: Floats | float = 0.0) -> None:
        ranks, _ = self._ranks(table, violations)
        if self.history is not None and len(x):
            leaders, monitors = self._leaders(x, ranks), table[:, MONITORS:]
            self.history.append(x, table[:, VALUE], leaders, se=table[:, SE], monitors=monitors)
        if not self._n_limits:
            self.has_feasible = self.has_feasible or bool(len(x) and np.min(violations) == 0)
        self._offer(x, ranks, table)
        self.board.n_calls += len(x)
        self.board.n_spent += len(x)
        self.n_timeouts += int(np.count_nonzero(table[:, TIMEOUT] > 0))

    def _offer(self, x: Floats, ranks: Floats, table: Floats) -> None:
        if (row := self.board.offer(x, ranks)) >= 0:
            self.best_monitors = table[row, MONITORS:].copy()
            self.has_feasible |= self.board.best_cost < INFEASIBLE

    def _leaders(self, x: Floats, ranks: Floats) -> Floats:
        """The best point after each of these."""
        if (recommended := self.recommend()) is not None:
            return recommended
        lowest = np.fmin.accumulate(np.append(self.board.best_cost, ranks))
        rows = np.where(lowest[1:] < lowest[:-1], np.arange(1, len(lowest)), 0)
        return np.vstack([self.board.best_x, x])[np.maximum.accumulate(rows)]


def _keys(points: Floats) -> list[bytes]:
    return [point.tobytes() for point in points + 0.0]
