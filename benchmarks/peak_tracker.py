"""The tables of docs/peak-tracker.md: python benchmarks/peak_tracker.py TABLE [--trials N]

Within a table, all optimizers meet the same landscapes, so that their trials pair up.
"""

import argparse
import functools
from collections.abc import Callable, Iterator
from math import inf
from typing import Any

import numpy as np
from scipy import stats
from tune_peak_tracker import tuned

import cswarm
from cswarm import GeneralizedMovingPeaks, Landscape, MovingPeaks, PeakTracker
from cswarm._parameters.inputs import Floats
from cswarm.optimizers.peak_tracker.tuning import Tuning
from cswarm.runs.statistics import standard_error

SEED = 2026  # not one that the method's constants were tuned on
NOISY_PEAKS = MovingPeaks(noise=cswarm.AdditiveNoise(sd=1))
RARE_MOVES = Landscape(
    "sphere", motion=cswarm.RandomWalk(step_sd=0.01, clock="evaluations", period=300)
)
Run = Callable[..., cswarm.Results]
Rows = Iterator[list[str]]
PARTS: dict[str, dict[str, float]] = {  # the constants that turn each one off
    "orthogonal samples": {"orthogonal": 0},
    "annealing": {"annealing": 0, "scout_annealing": 0},
    "shapes": {"shape_rate": 0, "valley_shape_rate": 0},
    "recall": {"recall_gap": inf},
    "recentering": {"recentering_share": 0},
    "prediction": {"least_agreement": inf},
    "forgetting": {"changes_before_forgetting": inf},
    "surveys": {"survey_size": 0, "least_survey_size": 3, "least_surprise": -inf},
    "quick first scouts": {"quick_scouts": 0},
    "slow descents": {"sweep_from": inf},
    "sweeps": {"max_swept_dim": 0},
    "sweeps of promising peaks": {"sweep_wait": inf},
    "spare sweeps": {"sweep_share": 0},
    "large scouts": {"large_scout_wait": inf},
    "due changes": {"due_steps": -inf},
    "idle looks": {"idle_shifts": 0},
}


def cell(values: Floats) -> str:
    return f"{values.mean():.3g} ± {standard_error(values):.2g}"


def p_value(first: Floats, second: Floats) -> float:
    return 1.0 if np.array_equal(first, second) else stats.wilcoxon(first, second).pvalue


def errors(run: Run, optimizer: cswarm.Optimizer, peaks: Any, informed: bool = False) -> Floats:
    """Offline errors over 100 landscapes."""
    budget = 100 * peaks.change_period
    return run(optimizer, peaks, evaluations=budget, informed=informed).offline_error


def changes(run: Run) -> Rows:
    """Regular and irregular changes, announced and not."""
    cases: dict[str, Any] = {
        "Moving Peaks": MovingPeaks(),
        "F2": GeneralizedMovingPeaks.cec("F2"),
    }
    yield ["Problem", "Changes", "Announced", "Unannounced", "Ratio"]
    for name, case in cases.items():
        for label, jitter in [("regular", 0), ("irregular", 0.5)]:
            peaks = case.replace(period_jitter=jitter)
            told, untold = (errors(run, PeakTracker(), peaks, news) for news in (True, False))
            yield [name, label, cell(told), cell(untold), f"{untold.mean() / told.mean():.2f}"]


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
            wall = max(50, 3000 * speed)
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
    """Uninformed. The geometric mean of the error without a part over the error with it."""
    drifting = MovingPeaks(change_period=500, correlation=0.9)
    rastrigin = Landscape("rastrigin", dim=5, bounds=(-3, 7))
    rosenbrock = Landscape("rosenbrock", dim=5, bounds=(-15, 45))

    def reaching(optimizer: cswarm.Optimizer, landscape: Landscape) -> Floats:
        """Evaluations until the error is under 1e-6, or the budget."""
        results = run(optimizer, landscape, evaluations=20_000, target=1e-6)
        return np.nan_to_num(results.evaluations_to_target, nan=20_000)

    cases: dict[str, Callable[[cswarm.Optimizer], Floats]] = {
        "P1": lambda optimizer: errors(run, optimizer, cswarm.DynPortal.cec("P1")),
        "P7": lambda optimizer: errors(run, optimizer, cswarm.DynPortal.cec("P7")),
        "P9": lambda optimizer: errors(run, optimizer, cswarm.DynPortal.cec("P9")),
        "F8": lambda optimizer: errors(run, optimizer, GeneralizedMovingPeaks.cec("F8")),
        "Irregular": lambda optimizer: errors(run, optimizer, MovingPeaks(period_jitter=0.5)),
        "Drifting peaks": lambda optimizer: errors(run, optimizer, drifting),
        "Rare moves": lambda optimizer: (
            run(optimizer, RARE_MOVES, evaluations=15_000).offline_error
        ),
        "Rosenbrock": lambda optimizer: reaching(optimizer, rosenbrock),
        "Rastrigin": lambda optimizer: reaching(optimizer, rastrigin),
    }
    whole = [measure(PeakTracker()) for measure in cases.values()]
    yield ["Without", *cases]
    for part, constants in PARTS.items():
        cells = []
        for measure, base in zip(cases.values(), whole, strict=True):
            ablated = measure(tuned(Tuning(**constants)))
            ratio = f"{stats.gmean(ablated / base):.2f}"
            cells.append(f"**{ratio}**" if p_value(ablated, base) < 0.01 else ratio)
        yield [part, *cells]


TABLES = {table.__name__: table for table in (changes, swarms, drift, still, ablation)}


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
