"""PeakTracker's tables in the manual: python benchmarks/peak_tracker.py TABLE [--trials N]

Within a table, all optimizers meet the same landscapes, so that their trials pair up.
"""

import argparse
import functools
from collections.abc import Iterator
from math import inf
from typing import Any

import family
import numpy as np
from scipy import stats
from tune_peak_tracker import draw, tuned

import cswarm
from cswarm import Landscape, MovingPeaks, PeakTracker
from cswarm._parameters.inputs import Floats
from cswarm.optimizers.peak_tracker.tuning import Tuning
from cswarm.runs.statistics import standard_error

SEED = 2026  # not one that the method's constants were tuned on
NOISY_PEAKS = MovingPeaks(noise=cswarm.AdditiveNoise(sd=1))
RARE_MOVES = Landscape(
    "sphere", motion=cswarm.RandomWalk(step_sd=0.01, clock="evaluations", period=300)
)
Run = functools.partial[cswarm.Results]
Rows = Iterator[list[str]]
RIVALS: list[cswarm.Optimizer] = [
    cswarm.AMPPSO(),
    cswarm.GIAMPPSO(),
    cswarm.AMPDE(),
    cswarm.ACFPSO(),
    cswarm.MultiCMAES(),
    cswarm.MultiJDE(scale_factor="jde"),
]
PARTS: dict[str, tuple[dict[str, float], list[str]]] = {  # how it is turned off, and where it acts
    "orthogonal samples": ({"orthogonal": 0}, ["cones", "bowls", "noise"]),
    "leaps": ({"max_misfit": 0}, ["cones", "bowls", "cusps", "spires"]),
    "annealing": ({"annealing": 0}, ["brief"]),
    "the margin": ({"margin": 0}, ["brief"]),
    "finishing climbs": ({"climbing_share": 0, "early_climbs": 0}, ["needles"]),
    "polishing": ({"polishing_share": 0}, ["rugged", "noise"]),
    "prediction": ({"velocity_rate": 0}, ["turning", "drift"]),
    "surveys": ({"survey_size": 0, "least_survey_size": 3, "least_surprise": -inf}, ["cones"]),
    "short pieces": ({"exposure": inf}, ["memoryless"]),
    "sweeps": ({"max_swept_dim": 0}, ["warped"]),
    "sweeps of known peaks": ({"sweep_wait": inf}, ["warped"]),
    "quick first scouts": ({"quick_scouts": 0}, ["F9", "F10"]),
    "averaging under noise": ({"hidden_spread": 0}, ["noise"]),
    "widening under noise": ({"least_spread": 0}, ["noise"]),
}


def cell(values: Floats) -> str:
    return f"{values.mean():.3g} ± {standard_error(values):.2g}"


def errors(run: Run, optimizer: cswarm.Optimizer, peaks: Any, informed: bool = False) -> Floats:
    """Offline errors over 100 landscapes."""
    budget = 100 * peaks.change_period
    return run(optimizer, peaks, evaluations=budget, informed=informed).offline_error


def draw_cases(run: Run, names: list[str]) -> list[family.Case]:
    """One problem for each trial, of the kinds in turn."""
    n_trials = run.keywords["n_trials"]
    return [draw(names[k % len(names)], SEED + k) for k in range(n_trials)]


def kinds(run: Run) -> Rows:
    """Geometric means. The best rival is chosen for each kind in hindsight."""
    yield ["Kind", "`PeakTracker`", "Best rival", "Its error", "Ratio", "Problems won"]
    for kind in family.KINDS:
        drawn = draw_cases(run, [kind])
        ours = np.array([case.error(PeakTracker()) for case in drawn])
        rivals = {
            type(rival).__name__: np.array([case.error(hinted(rival, case)) for case in drawn])
            for rival in RIVALS
        }
        name, theirs = min(rivals.items(), key=lambda item: stats.gmean(item[1]))
        means = [f"{stats.gmean(each):.2f}" for each in (ours, theirs, ours / theirs)]
        yield [kind, means[0], f"`{name}`", *means[1:], str((ours < theirs).sum())]


def hinted(rival: Any, case: family.Case) -> cswarm.Optimizer:
    """A rival must be told how large the noise is, or it takes that for changes."""
    noise = case.environment.noise
    return rival.replace(change_threshold=4 * noise.sd) if noise else rival


def changes(run: Run) -> Rows:
    """Moving Peaks with regular, irregular and memoryless changes, announced and not."""
    timings: dict[str, dict[str, float]] = {
        "regular": {},
        "irregular": {"period_jitter": 0.5},
        "at any moment": {"change_period": 3500, "memoryless_after": 500},
    }
    yield ["Changes", "Announced", "Unannounced", "Ratio"]
    for label, timing in timings.items():
        peaks = MovingPeaks().replace(**timing)
        told, untold = (errors(run, PeakTracker(), peaks, news) for news in (True, False))
        yield [label, cell(told), cell(untold), f"{untold.mean() / told.mean():.2f}"]


def swarms(run: Run) -> Rows:
    """Unannounced changes. Under noise, a swarm has the better of its two settings."""
    yield ["Optimizer", "Moving Peaks", "With noise of sd 1"]
    ours = [errors(run, PeakTracker(), case) for case in (MovingPeaks(), NOISY_PEAKS)]
    yield ["`PeakTracker`", *map(cell, ours)]
    for swarm in (cswarm.AdaptiveSpeciesPSO, cswarm.MultiSwarm):
        noisy = (errors(run, swarm(noisy=hint), NOISY_PEAKS) for hint in (False, True))
        theirs = [errors(run, swarm(), MovingPeaks()), min(noisy, key=np.mean)]
        cells = [f"{cell(b)} ({(a < b).sum()})" for a, b in zip(ours, theirs, strict=True)]
        yield [f"`{swarm.__name__}`", *cells]


def drift(run: Run) -> Rows:
    """Uninformed, against the method of the paper that each problem is from."""
    cases: dict[str, tuple[cswarm.Optimizer, Landscape, int]] = {}
    for clock, period in [("iterations", 1), ("evaluations", 41)]:
        for speed in (0.01, 1):
            # PeakTracker never leaves the box, so the box must hold the beacon's whole path.
            wall = max(50, 4000 * speed)
            motion = cswarm.LinearMotion(speed=speed, clock=clock, period=period)
            beacon = Landscape("beacon", bounds=(-wall, wall), motion=motion)
            cases[f"Beacon, speed {speed}, by {clock}"] = cswarm.SentryPSO(), beacon, 102_500
    for clock, period in [("iterations", 1), ("evaluations", 45)]:
        for sd in (0.01, 0.5):
            walk = cswarm.RandomWalk(step_sd=sd, clock=clock, period=period)
            rival, sphere = cswarm.UnifiedPSO(unification=0.5), Landscape("sphere", motion=walk)
            cases[f"30-D sphere, step {sd}, by {clock}"] = rival, sphere, 45_000
    cases["30-D sphere, step 0.01, rarely"] = rival, RARE_MOVES, 45_000
    yield ["Problem", "Offline error", "Paper's method", "Late error", "Paper's method"]
    for name, (rival, landscape, budget) in cases.items():
        record = cswarm.Record("recommended_value", every=budget // 100)
        both = [
            run(optimizer, landscape, evaluations=budget, record=record)
            for optimizer in (PeakTracker(), rival)
        ]
        late = [results.history["recommended_value"][:, 50:].mean() for results in both]
        offline = [cell(results.offline_error) for results in both]
        yield [name, *offline, *(f"{error:.2g}" for error in late)]


def still(run: Run) -> Rows:
    """The median final value. Boxes are off centre, and noise comes with the `noisy` hint."""
    additive, multiplicative = cswarm.AdditiveNoise(sd=0.1), cswarm.MultiplicativeNoise(sd=0.5)
    cases = {
        "Rosenbrock, 10-D": (Landscape("rosenbrock", dim=10, bounds=(-15, 45)), 20_000),
        "Ackley, 30-D": (Landscape("ackley", bounds=(-16, 48)), 30_000),
        "Rastrigin, 10-D": (Landscape("rastrigin", dim=10, bounds=(-3, 7)), 100_000),
        "Schaffer's F6": (Landscape("schaffer_f6", bounds=(-50, 150)), 20_000),
        "Beale, additive noise of sd 0.1": (Landscape("beale", noise=additive), 20_000),
        "Beale, multiplicative noise of sd 0.5": (Landscape("beale", noise=multiplicative), 20_000),
    }
    classes = (PeakTracker, cswarm.UnifiedPSO, cswarm.PSO)
    yield ["Function", "Evaluations", *(f"`{cls.__name__}`" for cls in classes)]
    for name, (landscape, budget) in cases.items():
        optimizers = [cls(noisy=landscape.noise is not None) for cls in classes]
        values = [run(optimizer, landscape, evaluations=budget).fun for optimizer in optimizers]
        yield [name, f"{budget:,}", *(f"{np.median(value):.2g}" for value in values)]


def ablation(run: Run) -> Rows:
    """The geometric mean of the error without a part over the error with it."""
    yield ["Without", "Kinds", "Factor", "p"]
    for part, (constants, names) in PARTS.items():
        drawn = draw_cases(run, names)
        whole, ablated = (
            np.array([case.error(optimizer) for case in drawn])
            for optimizer in (PeakTracker(), tuned(Tuning(**constants)))
        )
        ratios = np.log(ablated / whole)
        p_value = stats.wilcoxon(ratios).pvalue if ratios.any() else 1
        yield [part, ", ".join(names), f"{np.exp(ratios.mean()):.2f}", f"{p_value:.1g}"]


TABLES = {table.__name__: table for table in (kinds, changes, swarms, drift, still, ablation)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--trials", type=int, default=31)
    arguments = parser.parse_args()
    run = functools.partial(cswarm.run, n_trials=arguments.trials, rng=SEED)
    for index, row in enumerate(TABLES[arguments.table](run)):
        print(f"| {' | '.join(row)} |", flush=True)
        if index == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
