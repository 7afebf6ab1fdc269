"""Tunes SurfaceSearch's constants, on none of the problems that the manual reports.

Half of the problems are BBOB's fourteen other functions, and half are drawn at random.
"""

import math

import numpy as np
import spsa
from noisy_problems import FOR_TUNING, KINDS, NOISES, Noisy, bbob, drawn

from cswarm._parameters.inputs import as_problem, stream_key
from cswarm.optimizers.surface_search.machine import Climber
from cswarm.optimizers.surface_search.tuning import TUNING, Tuning

BUDGETS = (7, 20, 100)  # readings an axis


def problem_of(seed: int, kind: str | None) -> Noisy:
    rng = np.random.default_rng(seed)
    dim = int(rng.choice([2, 3, 4, 5, 5, 7, 10]))
    if kind == "tiny":  # such a start hints at a far smaller scale than the function has
        return drawn("bowl", dim, rng)._replace(x0=np.full(dim, 1e-6))
    if kind or seed % 2:
        return drawn(kind or str(rng.choice(KINDS)), dim, rng)
    noise = list(NOISES.values())[rng.integers(len(NOISES))]
    return bbob(int(rng.choice(FOR_TUNING)), 101 + seed % 1000, min(dim, 5), noise)


def loss(tuning: Tuning, seed: int, kind: str | None = None, drift: float = 0) -> float:
    """The geometric mean of the true errors at the budgets.

    Over the run, the problem moves along a smooth path, by about the share `drift` of the box.
    """
    problem, rng, errors = problem_of(seed, kind), np.random.default_rng(seed), []
    low, high = problem.bounds.T
    path = np.random.default_rng([seed, 1]).normal(size=(BUDGETS[-1] * len(low) + 1, len(low)))
    path = path.cumsum(axis=0).cumsum(axis=0)
    path *= drift * (high - low) / np.sqrt((path[-1] ** 2).mean())
    box = as_problem(problem.bounds, maximize=False, informed=False, x0=problem.x0)
    machine = Climber(box, tuning, [math.inf] * len(box.lower))
    machine.start(stream_key(seed), 0)
    for budget in BUDGETS:
        while (left := budget * len(box.lower) - machine.n_evaluations) > 0:
            points = machine.improvise_points(min(machine.n_due(), left))
            shifts = path[machine.n_evaluations :][: len(points)]
            machine.observe_points(points, problem.read((points - shifts).clip(low, high), rng))
        answer = (machine.best_x - path[machine.n_evaluations]).clip(low, high)
        errors.append(problem.errors(answer[None])[0])
    return float(np.exp(np.log(np.clip(errors, 1e-6, 300)).mean()))


if __name__ == "__main__":
    spsa.main(TUNING, lambda first, second, seed: (loss(first, seed), loss(second, seed)), __doc__)
