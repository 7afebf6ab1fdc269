"""The default method without noise: a descent first, and then several searches that take turns.

Nothing here depends on the budget, so a longer run begins with the points of a shorter one.
docs/minimize-method.md gives the reasons for the order and the shares.
"""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Container, Sequence
from typing import TypeVar, cast

import numpy as np

from cswarm._engine.machine import Machine
from cswarm._parameters.inputs import Floats, Problem
from cswarm.optimizers.peak_tracker.machine import Tracker
from cswarm.optimizers.peak_tracker.optimizer import PeakTracker
from cswarm.solving.constraints import INFEASIBLE, Constraints
from cswarm.solving.relay import END_OF_TURN, Query, Relay, Steps, Turn
from cswarm.solving.repeats import shows_noise
from cswarm.solving.searchers.axis_search import AxisSearch
from cswarm.solving.searchers.constrained_descent import MAX_AXES, ConstrainedDescent
from cswarm.solving.searchers.descent import Descent
from cswarm.solving.searchers.evolution import Evolution
from cswarm.solving.searchers.gauge import Gauge
from cswarm.solving.searchers.mutation import Mutation
from cswarm.solving.searchers.searcher import Searcher
from cswarm.solving.space import Space

BOX_SHARE = 0.2  # of each axis: the first step of a search that may go anywhere
START_SIZES = 10  # a search from x0 begins with steps of at most this many times its coordinates
FAR_TOO_WIDE = 1e-4  # a box, if the first descent ends at coordinates this small beside it
# These count evaluations for each axis.
FIRST_CHECK = 15  # for noise
FIRST_DESCENT = 60
SHORTEST_TURN = 10
DESCENTS_FADE = 100
TRACKER_GROWS = 150

LEADER_WEIGHT = 6  # the search that found the best point gets this many times its usual share
MUTATION_WEIGHT = 6
TURN_SHARE = 0.2  # of the evaluations so far, if that makes a longer turn
MAX_POPULATION_NUMBERS = 2**19  # points times axes
N_TRIES = 3  # of an x0 at which the function fails
TRACKER = PeakTracker()

AnyMachine = TypeVar("AnyMachine", bound=Machine)


@dataclasses.dataclass
class Lane:
    """One of the searches that take turns."""

    name: str
    relay: Relay
    weight: Callable[[float], float]  # its usual share, by the evaluations so far for each axis
    debt: float = 0.0  # its evaluations, each divided by its weight then


def usual_population(dim: int) -> int:
    """Hansen's 4 + 3 ln(dim), rounded to an even number."""
    return 4 + 2 * ((dim**13).bit_length() // 12)


def first_units(box: Problem, x: Floats) -> Floats:
    """A box may be far wider than the function's features, which the size of `x` then hints at."""
    units = BOX_SHARE * (box.upper - box.lower)
    return np.where(x == 0, units, np.minimum(units, START_SIZES * abs(x)))


class Portfolio:
    def __init__(
        self,
        space: Space,
        constraints: Constraints,
        box: Problem,
        key: Sequence[int],
        seen: Container[bytes],
    ) -> None:
        self._space, self._starts, self._key, self._seen = space, box.x0, key, seen
        self._constraints, self._limits = constraints, box.limits
        self._box = box._replace(x0=box.x0[:0], limits=box.limits[:0])
        self._wide = self._near = BOX_SHARE * (box.upper - box.lower)
        self._dim = max(1, int(np.count_nonzero(self._wide)))
        self._n_machines = 0
        self._tracker: Tracker | None = None
        self._leader = "descents"  # the lane that found the best point
        self.best_x = box.x0[0] if len(box.x0) else box.centre
        self.best_cost = math.inf

    @functools.cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._key)

    def peaks(self) -> tuple[Floats, Floats]:
        return self._tracker.peaks() if self._tracker else (self._box.x0, np.empty(0))

    def _make(self, build: Callable[..., AnyMachine], *arguments: int) -> AnyMachine:
        machine = build(self._box, *arguments)
        machine.start(self._key, self._n_machines)
        self._n_machines += 1
        return machine

    def _offer(self, x: Floats, cost: float, lane: str) -> None:
        if cost < self.best_cost:
            if cost < self.best_cost - 1e-9 * abs(cost):
                self._leader = lane
            self.best_x, self.best_cost = x, cost

    def _run(self, relay: Relay, length: int, lane: str = "descents") -> Steps:
        """Give a search a turn of about `length` evaluations, and return their count."""
        step = relay.current()
        if isinstance(step, Turn) and isinstance(step.machine, Searcher):
            step.machine.rival = self.best_cost
        count = yield from relay.run(length)
        if isinstance(step, Turn):
            self._offer(step.machine.best_x, step.machine.best_value, lane)
        return count

    def _query(self, points: Floats, lane: str) -> Steps:
        outcomes = yield Query(points)
        self._offer(points[outcomes.ranks.argmin()], float(outcomes.ranks.min()), lane)
        return outcomes

    def steps(self) -> Steps:
        """They end only if the function proves noisy."""
        if len(self._starts):
            for _ in range(N_TRIES):
                if self.best_cost == math.inf:
                    yield from self._query(self._starts, "descents")
            yield from self._find_scale()
        descent = self._make(Descent)
        descent.breaks_symmetry = True
        descent.launch(self.best_x, self.best_cost if len(self._starts) else math.nan, self._near)
        lanes = self._lanes(descent)
        first = next(lane for lane in lanes if lane.name in ("constrained", "descents"))
        n_spent = yield from self._run(first.relay, FIRST_CHECK * self._dim, first.name)
        if (yield from self._is_noisy(n_spent)):
            return
        if not descent.finished:
            n_spent += yield from self._run(
                first.relay, FIRST_DESCENT * self._dim - n_spent, first.name
            )
        is_tiny = (abs(self.best_x) <= FAR_TOO_WIDE * self._wide)[self._wide > 0].all()
        if is_tiny and not len(self._starts) and self.best_cost < INFEASIBLE:
            yield from self._find_scale()
            descent.launch(self.best_x, self.best_cost, self._near)
        next_check = 0
        while True:
            if n_spent >= next_check:
                next_check = 4 * n_spent
                if (yield from self._is_noisy(n_spent)):
                    return
            lane = min(lanes, key=lambda lane: lane.debt)
            length = max(SHORTEST_TURN * self._dim, int(TURN_SHARE * n_spent))
            weight = lane.weight(1 + n_spent / self._dim)
            weight *= LEADER_WEIGHT if lane.name == self._leader else 1
            count = yield from self._run(lane.relay, length, lane.name)
            n_spent += count
            lane.debt += (count or length) / weight

    def _is_noisy(self, n_spent: int) -> Steps:
        if not self.best_cost < INFEASIBLE:
            return False
        mean = yield from shows_noise(self.best_x, self.best_cost, n_spent)
        self.best_cost = self.best_cost if mean is None else mean
        return mean is not None

    def _lanes(self, descent: Descent) -> list[Lane]:
        """In the order of their first turns."""

        def fading(age: float) -> float:
            return 1 / (1 + age / DESCENTS_FADE)

        lanes = [
            Lane("descents", Relay(self._descents(descent)), fading),
            Lane("evolutions", Relay(self._evolutions()), lambda _: 1),
            Lane("tracking", Relay(self._tracking()), lambda age: age / (age + TRACKER_GROWS)),
        ]
        is_limited = self._constraints.given or np.isfinite(self._limits).any()
        if is_limited and 0 < len(self._space.continuous) <= MAX_AXES:
            lanes.insert(0, Lane("constrained", Relay(self._constrained_descents()), fading))
        if len(self._space.integers):
            mutation = Mutation(self._space, self._constraints.polytope, self._seen, self._rng)
            if mutation:
                relay = Relay(self._mutations(mutation))
                lanes.insert(0, Lane("mutations", relay, lambda _: MUTATION_WEIGHT))
        return lanes

    def _find_scale(self) -> Steps:
        """Of the ground around the best point."""
        if self.best_cost < math.inf:
            gauge = self._make(Gauge)
            gauge.launch(self.best_x, self.best_cost, first_units(self._box, self.best_x))
            yield Turn(gauge)
            self._offer(gauge.best_x, gauge.best_value, "descents")
            self._near = gauge.units

    # The lanes

    def _descents(self, descent: Descent) -> Steps:
        """End the first descent, and try the axes one by one. Then descend from random points."""
        yield Turn(descent)
        axis_search = self._make(AxisSearch)
        axis_search.launch(self.best_x, self.best_cost, self._wide)
        yield Turn(axis_search)
        descent.roams = True
        while True:
            descent.launch_anywhere(2 * self._dim, self.best_x, self._wide)
            yield Turn(descent)

    def _constrained_descents(self) -> Steps:
        """From the best point whenever another search has found it, and else from anywhere."""
        box, axes = self._box._replace(limits=self._limits), self._space.continuous
        x, units, lane = self.best_x, self._near, "constrained"
        while True:
            ask = functools.partial(self._query, lane=lane)
            yield from ConstrainedDescent(box, axes, units, ask).steps(x)
            polished = self.best_cost
            yield END_OF_TURN
            if self.best_cost < polished:  # the gain counts for the search that led there
                x, units, lane = self.best_x, self._near, self._leader
            else:
                x, units, lane = self._rng.uniform(box.lower, box.upper), self._wide, "constrained"

    def _evolutions(self, size: int = 0) -> Steps:
        """From the best point, and then from anywhere with ever larger populations."""
        size = size or usual_population(self._dim)
        evolution = self._make(Evolution, size)
        evolution.launch(self.best_x, math.inf, self._near / 2)
        while True:
            yield Turn(evolution)
            if 2 * size * self._space.dim <= MAX_POPULATION_NUMBERS and size < 512:
                evolution = self._make(Evolution, size := 2 * size)
            evolution.launch_anywhere(2, self.best_x, self._wide)

    def _tracking(self) -> Steps:
        self._tracker = cast(Tracker, self._make(TRACKER._machine))
        yield Turn(self._tracker)

    def _mutations(self, mutation: Mutation) -> Steps:
        while True:
            if not len(points := mutation.batch(self.best_x)):
                yield END_OF_TURN
                continue
            before = min(self.best_cost, sys.float_info.max)
            ranks = (yield from self._query(points, "mutations")).ranks
            mutation.learn(ranks - before)
            if ranks.min() == self.best_cost:  # drifting along a plateau may find its edge
                self.best_x = points[ranks.argmin()]

    def filler(self, batch_size: int) -> Steps:
        """A further search, for the places in a batch that the others leave empty."""
        size = max(usual_population(self._dim), batch_size + batch_size % 2)
        relay = Relay(self._evolutions(size))
        while True:
            yield from self._run(relay, size, "evolutions")
