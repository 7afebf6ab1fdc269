"""What a reading costs SurfaceSearch, and what each of its rules is worth."""

import argparse
import resource
import time

import numpy as np
from noisy_problems import KINDS
from tune_surface_search import TUNING, loss

import cswarm
from cswarm.tables.text_table import text_table

RUNS = [(5, 10_000), (5, 100_000), (5, 1_000_000), (30, 10_000), (30, 1_000_000), (1000, 100_000)]
WITHOUT = {
    "stretching the frame": {"turn": 0},
    "caution where the curvature is in doubt": {"doubt": 1e-12},
    "stopping short of walls": {"wall": 1, "room": 1e9},
    "a smaller first frame around x0": {"start_share": 1e9},
    "the two floors under the frame's size": {"keep": 0, "visible": 0},
    "reading earlier points again": {"recheck": 0},
    "the terms for drift": {"drift": 0},
}


def microseconds(optimizer: str, dim: int, readings: int) -> float:
    noisy_sphere = cswarm.Landscape("sphere", dim=dim, noise=100.0)
    began = time.process_time()
    cswarm.run(optimizer, noisy_sphere, evaluations=readings, n_trials=1, n_threads=1, rng=0)
    return 1e6 * (time.process_time() - began) / readings


def cost() -> None:
    rows = []
    for dim, readings in RUNS:
        own, peer = (microseconds(name, dim, readings) for name in ("SurfaceSearch", "PSO"))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([f"{dim:,}", f"{readings:,}", f"{own:.1f}", f"{own / peer:.0f}", f"{peak:.0f}"])
    print(text_table(["axes", "readings", "µs a reading", "times PSO's", "peak MB so far"], rows))


def ablation(n_problems: int, kind: str | None, drift: float) -> None:
    def logs(**changes: float) -> np.ndarray:
        tuning = TUNING._replace(**changes)
        return np.log([loss(tuning, seed, kind, drift) for seed in range(n_problems)])

    whole, rows = logs(), []
    for name, changes in WITHOUT.items():
        ratios = logs(**changes) - whole
        error = ratios.std() / np.sqrt(n_problems)
        rows.append([name, f"{np.exp(ratios.mean()):.2f} ± {error:.2f}"])
    print(text_table(["without", "error, as a multiple"], rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["cost", "ablation"])
    parser.add_argument("--problems", type=int, default=400)
    parser.add_argument("--kind", choices=[*KINDS, "tiny"], help="ablate on this kind alone")
    parser.add_argument("--drift", type=float, default=0, help="over a run, as a share of the box")
    options = parser.parse_args()
    cost() if options.what == "cost" else ablation(options.problems, options.kind, options.drift)
