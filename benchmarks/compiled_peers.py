"""Particle swarms that a just-in-time compiler turns into one loop: evosax's, and one in Numba.

Both compile in the round that warms up, which is not timed.
"""

import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from timing import Job


class Setting(NamedTuple):
    function: str
    low: float
    high: float
    dim: int
    n_particles: int
    iterations: int
    inertia: float
    pull: float

    @property
    def budget(self) -> int:
        return self.n_particles * (self.iterations + 1)


def on_rows(xp: Any, name: str) -> Callable[[Any], Any]:
    """A function of rows of points, in NumPy or a module like it."""
    return {
        "sphere": lambda x: (x**2).sum(1),
        "rosenbrock": lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(
            1
        ),
        "rastrigin": lambda x: (x**2 - 10 * xp.cos(2 * np.pi * x) + 10).sum(1),
        "griewank": lambda x: (
            1 + (x**2).sum(1) / 4000 - xp.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(1)
        ),
    }[name]


def evosax_job(setting: Setting, n_trials: int) -> Job:
    """In doubles, with all iterations in one `scan`, and vectorized over the trials."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    import jax
    from evosax.algorithms import PSO

    jax.config.update("jax_enable_x64", True)
    function = on_rows(jax.numpy, setting.function)
    swarm = PSO(setting.n_particles, jax.numpy.zeros(setting.dim))
    rates = swarm.default_params.replace(
        inertia_coeff=setting.inertia, cognitive_coeff=setting.pull, social_coeff=setting.pull
    )

    def iterate(state: Any, key: Any) -> tuple[Any, None]:
        x, state = swarm.ask(key, state, rates)
        x = x.clip(setting.low, setting.high)
        return swarm.tell(key, x, function(x), state, rates)[0], None

    def trial(key: Any) -> Any:
        keys = jax.random.split(key, setting.iterations + 1)
        shape = (setting.n_particles, setting.dim)
        x = jax.random.uniform(keys[0], shape, minval=setting.low, maxval=setting.high)
        state = swarm.init(keys[0], x, function(x), rates)
        return jax.lax.scan(iterate, state, keys[1:])[0].best_fitness

    trials = jax.jit(jax.vmap(trial))

    def job(seed: int) -> tuple[int, float]:
        errors = np.asarray(trials(jax.random.split(jax.random.key(seed), n_trials)))
        return n_trials * setting.budget, errors.mean()

    return job


def sphere(x: Any) -> float:
    total = 0.0
    for value in x:
        total += value * value
    return total


def rosenbrock(x: Any) -> float:
    total = 0.0
    for j in range(len(x) - 1):
        total += 100 * (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2
    return total


def rastrigin(x: Any) -> float:
    total = 0.0
    for value in x:
        total += value * value - 10 * math.cos(2 * math.pi * value) + 10
    return total


def griewank(x: Any) -> float:
    total, product = 0.0, 1.0
    for j in range(len(x)):
        total += x[j] * x[j]
        product *= math.cos(x[j] / math.sqrt(j + 1))
    return 1 + total / 4000 - product


def numba_job(setting: Setting, n_trials: int) -> Job:
    """The textbook's loops, as a user would write them."""
    import numba

    name, low, high, dim, n_particles, iterations, inertia, pull = setting
    functions = {each.__name__: each for each in (sphere, rosenbrock, rastrigin, griewank)}
    function = numba.njit(functions[name], fastmath=True)

    @numba.njit(fastmath=True)
    def trial(rng: np.random.Generator) -> float:
        x = low + (high - low) * rng.random((n_particles, dim))
        v, memory = np.zeros_like(x), x.copy()
        held = np.empty(n_particles)
        for i in range(n_particles):
            held[i] = function(x[i])
        for _ in range(iterations):
            guide = memory[held.argmin()].copy()
            for i in range(n_particles):
                for j in range(dim):
                    v[i, j] = inertia * v[i, j] + pull * (
                        rng.random() * (memory[i, j] - x[i, j])
                        + rng.random() * (guide[j] - x[i, j])
                    )
                    x[i, j] = min(max(x[i, j] + v[i, j], low), high)
                value = function(x[i])
                if value < held[i]:
                    held[i] = value
                    memory[i] = x[i]
        return held.min()

    def job(seed: int) -> tuple[int, float]:
        rng = np.random.default_rng(seed)
        return n_trials * setting.budget, float(np.mean([trial(rng) for _ in range(n_trials)]))

    return job
