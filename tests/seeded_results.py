"""Prints a digest of each optimizer's seeded results on each environment.

Any two builds, instruction sets or processors must print the same lines.
"""

import hashlib
import itertools

import numpy as np

import cswarm
from cswarm._parameters.registry import registered
from cswarm.environments.landscape import FORMULAS

EVALUATIONS = 3000
OPTIMIZERS = [cls() for cls in registered(cswarm.Optimizer)] + [
    cswarm.MultiSwarm(charges="classical"),
    cswarm.UnifiedPSO(mutation_on="local"),
    cswarm.PSO(noisy=True, detection="best", initial_positions="sobol"),
]
PEAKS = [
    cls(change_period=500) for cls in registered(cswarm.Environment) if hasattr(cls, "n_peaks")
]
ENVIRONMENTS = [
    *(cswarm.Landscape(name) for name in FORMULAS),
    *(cswarm.Landscape(dim=5, motion=cls()) for cls in registered(cswarm.Motion)),
    *(cswarm.Landscape("rastrigin", dim=11, noise=cls()) for cls in registered(cswarm.Noise)),
    *PEAKS,
    *(peaks.replace(dim=9) for peaks in PEAKS),
    cswarm.MovingPeaks(change_period=500, n_peaks=77),
    cswarm.MovingPeaks(change_period=500, dim=3, peak_shape="rational"),
    cswarm.VaryingGriewank(),
]


def digest(results):
    values = np.concatenate([array.ravel() for array in results._block.values()])
    # Processors differ in the sign that they give a NaN.
    return hashlib.sha256(np.where(np.isnan(values), np.nan, values)).hexdigest()[:16]


def pairs(briefly):
    """`briefly`, one optimizer meets every `Landscape`, and the others one of each dimension."""
    landscapes = [each for each in ENVIRONMENTS if isinstance(each, cswarm.Landscape)]
    others = set(landscapes) - set({each.dim: each for each in landscapes}.values())
    for optimizer, environment in itertools.product(OPTIMIZERS, ENVIRONMENTS):
        if not (briefly and environment in others) or optimizer == cswarm.PSO():
            yield optimizer, environment


def print_digests(briefly=False):
    for optimizer, environment in pairs(briefly):
        results = cswarm.run(optimizer, environment, evaluations=EVALUATIONS, rng=0)
        print(digest(results), optimizer, environment)


if __name__ == "__main__":
    print_digests()
