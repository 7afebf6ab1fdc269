"""What `minimize` runs: the optimizer that the user chose, or the default method."""

import dataclasses
from collections.abc import Container

from cswarm._engine.machine import Machine
from cswarm._parameters.inputs import Floats, Problem, stream_key
from cswarm.optimizers.base import Optimizer
from cswarm.optimizers.peak_tracker.optimizer import PeakTracker
from cswarm.optimizers.surface_search.optimizer import SurfaceSearch
from cswarm.solving._loop import observe
from cswarm.solving.climb import Climb
from cswarm.solving.noise import NoisyMethod
from cswarm.solving.options import Options
from cswarm.solving.outcomes import Outcomes
from cswarm.solving.portfolio import Portfolio, usual_population
from cswarm.solving.relay import FOR_EVER, Steps, alone, side_by_side
from cswarm.solving.repeats import repeated
from cswarm.solving.task import Task

POPULATIONS_PER_ITERATION = 5  # makes an iteration about as long as one of PeakTracker


class Chosen:
    """One optimizer. To fill a batch, copies of it run side by side."""

    iteration_size = 0  # it counts its own
    noisy: NoisyMethod | None = None

    def __init__(
        self,
        optimizer: Optimizer,
        box: Problem,
        options: Options,
        seed: int,
        earlier: Outcomes | None,
    ) -> None:
        if options.noisy and "noisy" in {field.name for field in dataclasses.fields(optimizer)}:
            optimizer = optimizer.replace(noisy=True)
        self._optimizer, self._box, self._options = optimizer, box, options
        self._key = stream_key(seed)
        self._machine = self._started(box, 0)
        if earlier and options.noisy and not self._machine.works_in_batches:
            observe(self._machine, earlier)

    def _started(self, box: Problem, copy: int) -> Machine:
        machine = self._optimizer._machine(box)
        machine.start(self._key, copy)
        return machine

    def steps(self) -> Steps:
        steps, size = alone(self._machine), self._options.batch_size
        if not size:
            return steps
        if self._options.noisy:
            return repeated(steps, size, self._options.paired)
        box = self._box._replace(x0=self._box.x0[:0])
        return side_by_side(steps, lambda copy: alone(self._started(box, copy)), size)

    def n_iterations(self, n_spent: int) -> int:
        return self._machine.n_iterations

    def recommendation(self) -> tuple[Floats, float] | None:
        """The best point and its cost, unless that is simply the lowest cost seen."""
        machine = self._machine
        finds_noise = isinstance(self._optimizer, PeakTracker) and not self._options.batch_size
        if self._options.noisy or machine.n_changes_detected or finds_noise:
            return machine.best_x, machine.best_value
        return None

    def peaks(self) -> tuple[Floats, Floats] | None:
        """The distinct optima and their costs, if it knows them."""
        peaks = getattr(self._machine, "peaks", None)
        return peaks() if peaks else None


class PairedClimb:
    """`SurfaceSearch` alone. A live one asks a point at a time, so none would share a seed."""

    iteration_size = 0
    noisy: NoisyMethod | None = None

    def __init__(self, optimizer: SurfaceSearch, box: Problem, options: Options, seed: int) -> None:
        self._climb = Climb(box, stream_key(seed), 0, is_paired=True, max_step=optimizer.max_step)
        self._size = options.batch_size

    def steps(self) -> Steps:
        steps = self._climb.run(FOR_EVER, None)
        return repeated(steps, self._size, is_paired=True) if self._size else steps

    def n_iterations(self, n_spent: int) -> int:
        return self._climb.machine.n_iterations

    def recommendation(self) -> tuple[Floats, float] | None:
        return self._climb.recommendation()

    def peaks(self) -> None:
        return None


class Default:
    """The portfolio of searches, or the method for noise once the function has shown some."""

    def __init__(
        self,
        task: Task,
        box: Problem,
        options: Options,
        seed: int,
        earlier: Outcomes | None,
        seen: Container[bytes],
    ) -> None:
        self._options, space, key = options, task.space, stream_key(seed)
        self._portfolio = Portfolio(space, task.constraints, box, key, seen)
        self.noisy = NoisyMethod(space, box, options, key, earlier)
        self.iteration_size = POPULATIONS_PER_ITERATION * usual_population(space.dim)

    def steps(self) -> Steps:
        if self._options.noisy:
            return self.noisy.steps()
        if size := self._options.batch_size:
            return side_by_side(self._until_noisy(), lambda _: self._portfolio.filler(size), size)
        return self._until_noisy()

    def _until_noisy(self) -> Steps:
        exact = self._portfolio
        yield from exact.steps()
        yield from self.noisy.take_over(exact.best_x, exact.best_cost)

    def n_iterations(self, n_spent: int) -> int:
        return -(-n_spent // self.iteration_size)

    def recommendation(self) -> tuple[Floats, float] | None:
        return self.noisy.recommendation()

    def peaks(self) -> tuple[Floats, Floats] | None:
        return None if self.recommendation() else self._portfolio.peaks()


Method = Chosen | PairedClimb | Default


def fitted_starts(optimizer: Optimizer, box: Problem) -> Problem:
    """Keep as many of the first points of x0 as the optimizer has room for."""
    while len(box.x0) > 1:
        try:
            optimizer._machine(box)
            break
        except ValueError:
            box = box._replace(x0=box.x0[: len(box.x0) // 2])
    return box
