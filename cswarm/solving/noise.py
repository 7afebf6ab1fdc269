"""The default method for a noisy function: climb, look elsewhere, and race what is found.

Nothing here depends on the budget, so a longer run begins with the points of a shorter one.
docs/minimize-method.md gives the reasons.
"""

import functools
import itertools
import math

import numpy as np

from cswarm._engine.machine import Machine
from cswarm._parameters.inputs import Floats, Problem
from cswarm.optimizers.peak_tracker.optimizer import PeakTracker
from cswarm.optimizers.surface_search.tuning import TUNING
from cswarm.solving.climb import Climb
from cswarm.solving.options import Options
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.portfolio import BOX_SHARE, AnyMachine, usual_population
from cswarm.solving.race import race
from cswarm.solving.relay import Query, Steps, Turn
from cswarm.solving.repeats import repeated, shares_noise
from cswarm.solving.searchers.evolution import Evolution
from cswarm.solving.space import Space

FIRST_CLIMB = 25  # readings for each term of a quadratic, but at most six times that for each axis
EPOCH = 0.5  # its length, as a share of all readings before it
# Shares of an epoch.
TRACKER_SHARE = 0.3
EVOLUTION_SHARE = 0.25
RACE_SHARE = 0.1
SEEN = 0.8  # the first two shrink by up to this, as the leader's probes come to span the box
GENERATIONS = 15  # of CMA-ES in its turn, times the root of the dimension
LEAD = 2  # standard errors by which a point must beat one that has been climbed to
RESUMED_FRAME = 0.02  # of the box, around a point that has won a race
MAX_NEIGHBOURS = 200
ALL_VALUES = 32  # an integer axis with no more values than this has them all as neighbours


class NoisyMethod:
    def __init__(
        self, space: Space, box: Problem, options: Options, key: list[int], earlier: Outcomes | None
    ) -> None:
        self._space, self._box, self._options, self._earlier = space, box, options, earlier
        self._key, self._numbers = key, itertools.count()
        self._is_paired = options.paired
        self._size = options.batch_size
        self._leader: Climb | None = None
        self._guess: tuple[Floats, float] | None = None  # while the leader has nothing better
        self._noise = math.nan  # as an earlier leader found it
        self._start: Floats | None = None  # the best of x0

    @functools.cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._key)

    def steps(self) -> Steps:
        steps = self._from_the_starts()
        return repeated(steps, self._size, self._options.paired) if self._size else steps

    def take_over(self, best_x: Floats, best_cost: float) -> Steps:
        """From a search that has found the function noisy."""
        self._guess, self._size = (best_x, best_cost), None
        return self._search(self._climb(best_x[None], relaxed=True))

    def _from_the_starts(self) -> Steps:
        box = self._box
        if len(box.x0):
            outcomes = yield Query(box.x0)
            best = outcomes.ranks.argmin()
            self._start = outcomes.points[best]
            self._guess = self._start, float(outcomes.ranks[best])
        starts = box.x0 if self._start is None else self._start[None]
        if self._options.vectorized and not self._is_paired:
            centre = starts[0] if len(starts) else box.centre
            self._is_paired = not self._size and (yield from shares_noise(centre))
        climb = self._climb(starts, relaxed=True)
        climb.recall(self._earlier)
        yield from self._search(climb)

    def _climb(self, starts: Floats, *, relaxed: bool, radius: float = math.nan) -> Climb:
        """A relaxed one moves along the integer axes too. None moves between choices."""
        space, box = self._space, self._box
        fixed = space.choices if relaxed else space.integers
        lower, upper, grain = box.lower.copy(), box.upper.copy(), np.zeros(space.dim)
        whole = np.setdiff1d(space.integers, space.logarithms)
        grain[whole], lower[whole], upper[whole] = 1, space.lower[whole], space.upper[whole]
        x = starts[0] if len(starts) else space.to_box(space.first_guess[None])[0]
        lower[fixed] = upper[fixed] = x[fixed]
        box = box._replace(lower=lower, upper=upper, x0=starts.clip(lower, upper))
        climb = Climb(box, self._key, next(self._numbers), is_paired=self._is_paired, grain=grain)
        if radius > 0:
            climb.machine.resume(box.x0, np.array([math.nan]), np.array([radius]))
        return climb

    def _search(self, first: Climb) -> Steps:
        box, has_integers = self._box, len(self._space.integers) > 0
        plain = box._replace(x0=box.x0[:0], limits=box.limits[:0])
        dim = max(1, int(np.count_nonzero(box.lower < box.upper)))
        n_spent = FIRST_CLIMB * min((dim + 1) * (dim + 2) // 2, 6 * dim) // (1 + 2 * has_integers)
        self._leader = first
        if first.can_move:
            yield from first.run(n_spent, self._size)
        if has_integers:
            self._promote(*self._best())
        tracker = self._started(PeakTracker(noisy=True)._machine(plain))
        former = [self._start] if self._start is not None else []
        while True:
            length = int(EPOCH * n_spent)
            finds, count = yield from self._explore(tracker, plain, length)
            if has_integers:
                if first.can_move:
                    yield from first.run(length // 4, self._size)
                finds += [first.machine.best_x, *self._neighbours(self._best()[0])]
            points = self._distinct(np.array([self._best()[0], *former, *finds]))
            share = 0.5 if has_integers else RACE_SHARE
            winner, n_raced = yield from self._race(points, int(share * length))
            former = list(points[[0, winner]]) if winner else former
            if self._leader.can_move:
                yield from self._leader.run(max(length - count - n_raced, length // 4), self._size)
            n_spent += length

    def _explore(self, tracker: Machine, box: Problem, length: int) -> Steps:
        """Return the best points of PeakTracker and CMA-ES, and the readings that they took."""
        assert self._leader is not None
        length = int(length * (1 - SEEN * self._leader.machine.radius() / TUNING.widest))
        count = 1 + int(TRACKER_SHARE * length)
        yield Turn(tracker, tracker.n_evaluations + count)
        # A large population sees past ripples, and past noise, without any repeats.
        size = int(EVOLUTION_SHARE * length / GENERATIONS / math.sqrt(len(box.lower)))
        if size < usual_population(len(box.lower)):
            return [tracker.best_x], count
        evolution = self._started(Evolution(box, min(size + size % 2, 512)))
        evolution.launch(self._best()[0], math.inf, BOX_SHARE * (box.upper - box.lower))
        yield Turn(evolution, int(EVOLUTION_SHARE * length))
        return [tracker.best_x, evolution.best_x], count + evolution.n_evaluations

    def _race(self, points: Floats, budget: int) -> Steps:
        """The leader's point comes first. Return the winner's row, and the readings taken."""
        assert self._leader is not None
        if len(points) == 1:
            return 0, 0
        is_climbed = self._leader.can_move
        rules = self._box.limits, max(budget, 2 * len(points)), LEAD * is_climbed, self.noise
        winner, cost, count = yield from race(points, *rules)
        if winner:  # a lucky win would throw away all that has been learned of the leader
            has_won, cost, n_more = yield from race(points[[0, winner]], *rules)
            winner, count = winner * has_won, count + n_more
        if winner or not is_climbed:
            self._promote(points[winner], cost)
        return winner, count

    def _started(self, machine: AnyMachine) -> AnyMachine:
        machine.start(self._key, next(self._numbers))
        return machine

    def _promote(self, x: Floats, cost: float) -> None:
        self._guess = x, cost
        self._noise = self.noise
        self._leader = self._climb(self._distinct(x[None]), relaxed=False, radius=RESUMED_FRAME)

    def _distinct(self, points: Floats) -> Floats:
        """As they would be evaluated, and in their order."""
        points = self._space.to_box(self._space.from_box(points))
        points = points.clip(self._box.lower, self._box.upper)
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def _neighbours(self, point: Floats) -> Floats:
        """Points that differ on one integer axis."""
        space = self._space
        x, moves = space.from_box(point[None])[0], []
        for axis in space.integers:
            low, high = space.lower[axis], space.upper[axis]
            is_listed = high - low < ALL_VALUES or axis in space.choices
            values = np.arange(low, high + 1) if is_listed else x[axis] + np.array([-1, 1])
            moves += [(axis, value) for value in values if low <= value <= high]
        picked = self._rng.permutation(len(moves))[:MAX_NEIGHBOURS]
        points = np.tile(x, (len(picked), 1))
        for row, index in enumerate(picked):
            points[row, moves[index][0]] = moves[index][1]
        return space.to_box(points)

    def _best(self) -> tuple[Floats, float]:
        assert self._leader is not None
        return self.recommendation() or (self._leader.machine.best_x, math.inf)

    def recommendation(self) -> tuple[Floats, float] | None:
        return (self._leader and self._leader.recommendation()) or self._guess

    def conclude(self) -> None:
        if self._leader:
            self._leader.machine.conclude()

    @property
    def has_begun(self) -> bool:
        return self._leader is not None

    @property
    def noise(self) -> float:
        """The standard deviation of a reading near the answer, or NaN before the search began."""
        return (self._leader and self._leader.machine.noise) or self._noise
