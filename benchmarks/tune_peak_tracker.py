"""Tunes PeakTracker's constants: python benchmarks/tune_peak_tracker.py NAME...

The method is Spall's simultaneous perturbation (SPSA), on the logarithms of the constants and of
the error. A trial's error depends far more on its landscapes than on any constant. So each pair of
trials meets the same landscapes, with all the named constants multiplied or divided at random: one
way in the first trial, and the opposite way in the second. Then they all move a little towards the
better trial. Copy those that move clearly into optimizers/peak_tracker/tuning.py.
"""

import argparse
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from tqdm import trange

import cswarm
from cswarm import DynPortal, GeneralizedMovingPeaks, MovingPeaks
from cswarm._engine.machine import Machine
from cswarm._parameters.inputs import Floats, Problem
from cswarm.optimizers.peak_tracker.machine import Tracker
from cswarm.optimizers.peak_tracker.tuning import Tuning

FIRST_SEED = 1_000_000  # no table reports a seed this large
# Each with whether changes are announced.
PROBLEMS: dict[str, tuple[Any, bool]] = {
    **{f"P{k}": (DynPortal.cec(f"P{k}"), True) for k in range(1, 13)},
    **{f"F{k}": (GeneralizedMovingPeaks.cec(f"F{k}"), True) for k in range(1, 13)},
    "cones": (MovingPeaks(), False),
    "many-cones": (MovingPeaks(n_peaks=100), False),
    "irregular-cones": (MovingPeaks(period_jitter=0.5), False),
    "irregular": (GeneralizedMovingPeaks(period_jitter=0.5), False),
    "drifting": (MovingPeaks(change_period=500, correlation=0.9), False),
    "noisy": (MovingPeaks(noise=cswarm.AdditiveNoise(sd=1)), False),
}
USUAL_PROBLEMS = "P2 P4 P7 P8 P9 P10 P12 F7 F8 F9 F12 irregular-cones irregular drifting noisy"
PERTURBATION = 0.3  # of a constant's logarithm
MAX_DIFFERENCE = 0.5  # between two log errors: a lucky find could outweigh everything else
PULL = 0.005  # towards the start, so that a constant with no effect does not wander off


def tuned(tuning: Tuning) -> cswarm.PeakTracker:
    class Tuned(cswarm.PeakTracker):
        def _machine(self, problem: Problem) -> Machine:
            return Tracker(problem, self.max_peaks, self.noisy, tuning)

    return Tuned()


def log_error(tuning: Tuning, problem: str, seed: int, evaluations: int) -> float:
    """The offline error of 100 landscapes, taking the last half of a shorter trial for the rest."""
    environment, informed = PROBLEMS[problem]
    whole = 100 * environment.change_period
    half = min(evaluations, whole) // 2
    record = cswarm.Record("offline_error", every=half)
    results = cswarm.run(
        tuned(tuning), environment, evaluations=2 * half, informed=informed, record=record, rng=seed
    )
    early, overall = results.history["offline_error"][0]
    late = 2 * overall - early
    return float(np.log(late + (early - late) * half / whole))


def scaled(names: Sequence[str], log_factors: Floats) -> Tuning:
    values = np.array([getattr(Tuning(), name) for name in names]) * np.exp(log_factors)
    return Tuning(**dict(zip(names, values, strict=True)))


def tune(arguments: argparse.Namespace) -> Tuning:
    """Each round has a pair of trials on each problem. The result is the mean of the last third."""
    first_seed = FIRST_SEED * (2 + arguments.seed)
    rng = np.random.default_rng(first_seed)
    path = [np.zeros(len(arguments.names))]

    def difference(problem: str, step: Floats, seed: int) -> float:
        first, second = (
            log_error(scaled(arguments.names, moved), problem, seed, arguments.evaluations)
            for moved in (path[-1] + step, path[-1] - step)
        )
        return float(np.clip(first - second, -MAX_DIFFERENCE, MAX_DIFFERENCE))

    size = len(arguments.problems)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for k in trange(arguments.rounds, disable=None):
            signs = rng.choice([-1.0, 1.0], (size, len(arguments.names)))
            seeds = range(first_seed + k * size, first_seed + (k + 1) * size)
            differences = pool.map(difference, arguments.problems, PERTURBATION * signs, seeds)
            rate = arguments.rate / (1 + 2 * k / arguments.rounds)
            path.append(path[-1] - rate * (list(differences) @ signs + PULL * size * path[-1]))
    return scaled(arguments.names, np.mean(path[2 * len(path) // 3 :], axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=Tuning._fields, metavar="NAME")
    parser.add_argument(
        "--problems",
        nargs="+",
        choices=PROBLEMS,
        default=USUAL_PROBLEMS.split(),
        help="name one twice to give it twice the weight",
    )
    parser.add_argument("--rounds", type=int, default=200)
    parser.add_argument("--rate", type=float, default=0.03, help="it falls to a third of this")
    parser.add_argument("--evaluations", type=int, default=150_000, help="of a trial, at most")
    parser.add_argument("--seed", type=int, default=0, help="each has landscapes of its own")
    arguments = parser.parse_args()
    result = tune(arguments)
    for name in arguments.names:
        old, new = getattr(Tuning(), name), getattr(result, name)
        print(f"{name} = {new:.3g}  # {new / old:.2f} times {old:g}")


if __name__ == "__main__":
    main()
