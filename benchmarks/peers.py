"""cswarm beside evosax, Numba, pygmo, turboswarm, pyswarms, DEAP and gmpb, in turns in one run.

Install the peers with `pip install --group benchmark`, and run this on an idle machine.
"""

import argparse
import contextlib
import logging
import math
import random
import tempfile
from importlib.metadata import version

import numpy as np
from compiled_peers import Setting, evosax_job, numba_job, on_rows
from timing import Job, Timing, cswarm_job, describe_machine, keep_to_one_core, race

import cswarm

DIM, N_PARTICLES, ITERATIONS = 30, 30, 2000
BUDGET = N_PARTICLES * (ITERATIONS + 1)
N_TRIALS = 10  # in one call, for those that can; JAX gains by it
CHI, RATE = 0.729843788, 2.05
# pygmo fixes its problems' boxes, so everyone gets those.
BOXES = {
    "sphere": (-100, 100),
    "rosenbrock": (-5, 10),
    "rastrigin": (-5.12, 5.12),
    "griewank": (-600, 600),
}


def pygmo_job(name: str) -> Job:
    import pygmo

    def job(seed: int) -> tuple[int, float]:
        swarm = pygmo.pso(
            ITERATIONS, CHI, RATE, RATE, max_vel=1, variant=5, neighb_type=1, seed=seed
        )
        population = pygmo.population(getattr(pygmo, name)(DIM), N_PARTICLES, seed=seed)
        population = pygmo.algorithm(swarm).evolve(population)
        return population.problem.get_fevals(), population.champion_f[0]

    return job


def turboswarm_job(name: str) -> Job:
    import turboswarm

    def job(seed: int) -> tuple[int, float]:
        result = turboswarm.minimize(
            name,
            [BOXES[name]] * DIM,
            n_particles=N_PARTICLES,
            max_iter=ITERATIONS,
            velocity="constriction",
            c1=RATE,
            c2=RATE,
            seed=seed,
            record_history=False,
        )
        return BUDGET, result.best_value

    return job


def pyswarms_job(name: str) -> Job:
    import pyswarms

    def job(seed: int) -> tuple[int, float]:
        np.random.seed(seed)  # noqa: NPY002 (pyswarms has no other way)
        swarm = pyswarms.single.GlobalBestPSO(
            N_PARTICLES,
            DIM,
            {"w": CHI, "c1": CHI * RATE, "c2": CHI * RATE},
            bounds=tuple(np.full(DIM, limit) for limit in BOXES[name]),
        )
        return BUDGET, swarm.optimize(on_rows(np, name), ITERATIONS + 1, verbose=False)[0]

    return job


def deap_job(seed: int) -> tuple[int, float]:
    from deap.benchmarks import movingpeaks

    generator = random.Random(seed)
    peaks = movingpeaks.MovingPeaks(5, random=generator, **movingpeaks.SCENARIO_2)
    point = [generator.uniform(0, 100) for _ in range(5)]
    for _ in range(20_000):
        peaks(point)
    return 20_000, math.nan


def gmpb_job(seed: int) -> tuple[int, float]:
    import gmpb

    config = gmpb.GMPBConfig(d=5, m=10, change_frequency=5000, lb=-50, ub=50, eta_range=(0, 50))
    peaks = gmpb.GMPB(config, seed=seed)
    points = np.random.default_rng(seed).uniform(-50, 50, (5000, 5))
    for _ in range(8):
        peaks.evaluate_batch(points)
    return 8 * 5000, math.nan


def show(title: str, timings: dict[str, Timing]) -> None:
    print(f"\n{title}\n{'':28}{'ns/evaluation':>14}{'times the first':>17}{'error':>11}")
    first = next(iter(timings.values()))
    for name, timing in timings.items():
        ratio = timing.nanoseconds / first.nanoseconds
        error = "" if math.isnan(timing.error) else f"{timing.error:.3g}"
        print(f"{name:28}{timing.nanoseconds:14,.0f}{ratio:17.2f}{error:>11}", flush=True)


def static_functions(rounds: int) -> None:
    for name, box in BOXES.items():
        landscape = cswarm.Landscape(name, dim=DIM, bounds=box)
        setting = Setting(name, *box, DIM, N_PARTICLES, ITERATIONS, CHI, CHI * RATE)
        sizes = {"evaluations": BUDGET, "n_trials": N_TRIALS}
        jobs = {
            "cswarm": cswarm_job(cswarm.PSO(), landscape, "fun", **sizes),
            "evosax": evosax_job(setting, N_TRIALS),
            "Numba": numba_job(setting, N_TRIALS),
        }
        if name != "sphere":  # pygmo has no compiled sphere
            jobs["pygmo"] = pygmo_job(name)
        jobs |= {"turboswarm": turboswarm_job(name), "pyswarms": pyswarms_job(name)}
        show(f"PSO, {N_PARTICLES} particles, {DIM}-D {name}", race(jobs, rounds))


def moving_peaks(rounds: int) -> None:
    problem = (cswarm.SelfAdaptingMultiSwarm(), cswarm.MovingPeaks())
    jobs = {
        "cswarm": cswarm_job(*problem, evaluations=500_000, n_trials=4),
        "DEAP, evaluation alone": deap_job,
    }
    show("Self-adapting multi-swarm on Moving Peaks", race(jobs, rounds))


def generalized_peaks(rounds: int) -> None:
    problem = (cswarm.PeakTracker(), cswarm.GeneralizedMovingPeaks.cec("F2"))
    jobs = {
        "cswarm": cswarm_job(*problem, evaluations=500_000, n_trials=2, informed=True),
        "gmpb, evaluation alone": gmpb_job,
    }
    show("PeakTracker on the competition's F2", race(jobs, rounds))


PARTS = {"static": static_functions, "moving": moving_peaks, "generalized": generalized_peaks}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    keep_to_one_core()
    print(describe_machine())
    peers = ("evosax", "jax", "numba", "pygmo", "turboswarm", "pyswarms", "deap", "gmpb")
    print(", ".join(f"{peer} {version(peer)}" for peer in peers))
    logging.disable()
    # pyswarms writes a log file into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, part in PARTS.items():
            if options.only in (None, name):
                part(options.rounds)


if __name__ == "__main__":
    main()
