"""For open bounds: a method searches a finite box, and starts again in a wider one when need be."""

import math
from collections.abc import Callable

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.solving.constraints import INFEASIBLE
from cswarm.solving.methods import Method
from cswarm.solving.noise import NoisyMethod
from cswarm.solving.relay import Query, Relay, Steps
from cswarm.solving.space import Axes, Space

BETWEEN_CHECKS = 10  # evaluations for each axis
FEWEST_SAMPLES = 6  # of each point in a check under noise
SAMPLES_SHARE = 0.02  # of the evaluations in this box, if that is more
RUNAWAY = 3  # this many wider boxes in a row, right up to the end, look like no optimum


class Unbounded(Exception):
    """The function goes on improving beyond the widest box."""


class Widening:
    """It stands in for the method. `best` gives the point to recommend, as the user knows it."""

    def __init__(
        self,
        space: Space,
        method: Method,
        restart: Callable[[Floats], Method],
        best: Callable[[], tuple[Floats, float]],
    ) -> None:
        self._space, self._method, self._restart, self._best = space, method, restart, best
        self.iteration_size = method.iteration_size
        self._n_earlier_iterations = self._streak = 0
        self._earlier_recommendation: tuple[Floats, float] | None = None

    @property
    def noisy(self) -> NoisyMethod | None:
        return self._method.noisy

    @property
    def is_running_away(self) -> bool:
        return self._streak >= RUNAWAY

    def steps(self) -> Steps:
        space = self._space
        start, relay = space.first_guess, Relay(self._method.steps())
        n_spent = next_check = 0
        while True:
            next_check = max(next_check, n_spent + BETWEEN_CHECKS * space.dim)
            while n_spent < next_check:
                n_spent += yield from relay.run(next_check - n_spent)
            x, cost = self._best()
            if cost == -math.inf:
                raise Unbounded
            if len(axes := space.outgrown(x)):
                axes = yield from self._gaining(x, start, axes, n_spent)
                next_check = n_spent + n_spent // 2  # an axis without effect may stay out there
            self._streak = self._streak + 1 if len(axes) else 0
            if len(axes):
                if space.is_too_far(x):
                    raise Unbounded
                space.widen(x[None], axes)
                self._start_again(x)
                start, relay, n_spent, next_check = x, Relay(self._method.steps()), 0, 0

    def _gaining(self, x: Floats, start: Floats, axes: Axes, n_spent: int) -> Steps:
        """Those axes on which it is worse to go half of the way back."""
        points = np.tile(x, (1 + len(axes), 1))
        points[1 + np.arange(len(axes)), axes] = (x + start)[axes] / 2
        points = self._space.pin(points)
        if self._method.recommendation() is None:
            ranks = (yield Query(points)).ranks
            if INFEASIBLE <= ranks[0] < math.inf:  # an equality pulls them back to the wall
                return axes[ranks[1:] >= ranks[0]]
            return axes[ranks[1:] > ranks[0]]
        count = max(FEWEST_SAMPLES, int(SAMPLES_SHARE * n_spent))
        query = Query(np.tile(points, (count, 1)), np.arange(count).repeat(len(points)))
        ranks = np.minimum((yield query).ranks, 1e300).reshape(count, -1)
        losses = ranks[:, 1:] - ranks[:, :1]
        losses /= np.maximum(abs(losses).max(axis=0), 1e-300)
        return axes[losses.mean(axis=0) > 2 * losses.std(axis=0, ddof=1) / math.sqrt(count)]

    def _start_again(self, x: Floats) -> None:
        if not self.iteration_size:
            self._n_earlier_iterations = self.n_iterations(0)
        self._earlier_recommendation = self.recommendation()
        self._method = self._restart(self._space.pin(x[None]))

    def n_iterations(self, n_spent: int) -> int:
        return self._n_earlier_iterations + self._method.n_iterations(n_spent)

    def recommendation(self) -> tuple[Floats, float] | None:
        latest = self._method.recommendation()
        return latest if latest and not math.isnan(latest[1]) else self._earlier_recommendation

    def peaks(self) -> tuple[Floats, Floats] | None:
        return self._method.peaks()
