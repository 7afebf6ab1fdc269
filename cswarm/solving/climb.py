"""One run of SurfaceSearch, as a part of `minimize`'s method for noise."""

import math
from collections.abc import Sequence

import numpy as np

from cswarm._parameters.inputs import Floats, Problem
from cswarm.optimizers.max_step import MaxStep, longest_steps
from cswarm.optimizers.surface_search.machine import Climber
from cswarm.optimizers.surface_search.tuning import TUNING
from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.relay import Query, Steps, Turn


class Climb:
    """It may read points beyond the limits, which hold only for the answer."""

    def __init__(
        self,
        box: Problem,
        key: Sequence[int],
        number: int,
        *,
        is_paired: bool,
        grain: Floats | float = 0,
        max_step: MaxStep = None,
    ) -> None:
        steps = longest_steps(max_step, box)
        self.machine = Climber(box, TUNING, steps, grain=grain, paired=is_paired, is_live=False)
        self.machine.start(key, number)
        self.can_move = bool((box.lower < box.upper).any())
        self._is_paired = is_paired
        self._has_limits = len(box.limits) > 0
        self._proven: Floats | None = None  # the last centre that was read within limits
        self._level = math.nan  # what the costs of a paired batch have in common, on average

    def recall(self, earlier: Outcomes | None) -> None:
        """The readings of an earlier search. Paired ones are of no use without their seeds."""
        if earlier and not self._is_paired:
            self._learn(earlier)

    def _learn(self, outcomes: Outcomes) -> None:
        monitors = outcomes.monitors if outcomes.monitors.size else None
        self.machine.observe_points(outcomes.points, outcomes.costs, outcomes.se, monitors)

    def run(self, length: int, batch_size: int | None) -> Steps:
        end = self.machine.n_evaluations + length
        if not (self._is_paired or self._has_limits or batch_size):
            yield Turn(self.machine, end)
        while self.machine.n_evaluations < end:
            count, centre = self.machine.n_due(), self.machine.best_x
            # The seed's part cancels only if its batch is the whole design.
            count = count if self._is_paired else batch_size or count
            points = self.machine.improvise_points(count)
            outcomes = yield Query(points)
            self._learn(self._levelled(outcomes) if self._is_paired else outcomes)
            is_proven = (outcomes.ranks < INFEASIBLE) & (points == centre).all(axis=1)
            if is_proven.any():
                self._proven = outcomes.points[is_proven.argmax()]

    def _levelled(self, outcomes: Outcomes) -> Outcomes:
        costs = outcomes.costs[np.isfinite(outcomes.costs)]
        if not len(costs):
            return outcomes
        level = float((costs / len(costs)).sum())
        self._level = level if math.isnan(self._level) else 0.8 * self._level + 0.2 * level
        return outcomes._replace(costs=outcomes.costs - level)

    def recommendation(self) -> tuple[Floats, float] | None:
        cost = self.machine.best_value + (self._level if self._is_paired else 0)
        x = self._proven if self._has_limits else self.machine.proven_x
        return (x, cost) if x is not None and cost < math.inf else None
