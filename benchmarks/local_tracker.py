"""What LocalTracker loses on drifting instruments, what it costs, and whether it lasts.

python benchmarks/local_tracker.py loss        beside three methods that are tuned in hindsight
python benchmarks/local_tracker.py ablation    the loss without each of its parts
python benchmarks/local_tracker.py cost        the time of a reading, beside a dither in NumPy
python benchmarks/local_tracker.py endurance   100 million readings

The tracker's constants were tuned on `instruments.TUNED_KINDS`, and never on the draws from 100 to
999, where these reports take theirs.
"""

import argparse
import itertools
import resource

import numpy as np
from timing import Job, describe_machine, race

import cswarm
from cswarm.optimizers.local_tracker.tuning import Tuning

# The constant that switches each part off.
PARTS = {
    "the first climb": {"climb_reach": 0},
    "velocities": {"walk_prior": 1e9},
    "turning coupled directions": {"payback": 0},
    "the heading": {"lead_gate": 1e9},
    "going back to the last good setting": {"patience": 1e9},
    "more turns for directions that drift more": {"need_weight": 0},
    "expecting more drift in cost along stiff directions": {"stiff_drift": 0},
    "widening the filters after a jump or a rise": {"jump_widening": 0},
    "looking for small rises": {"rise_gate": 1e9},
    "setting aside surprising slopes": {"slope_gate": 1e9},
    "longer alternation under flicker": {"flicker_gate": 1e9},
    "the test for lag": {"trough_gate": 1e9, "check_gate": 1e9},
}


def report_ablation(first: int, count: int) -> None:
    import instruments
    from tune_local_tracker import tracker_with

    kinds = [kind for kind in instruments.KINDS if kind != "100 knobs"]
    draws = [each for kind in kinds for each in instruments.draws(kind, first, count)]
    rigs = [each.rig(first * 10**7 + k) for k, each in enumerate(draws)]

    def log_losses(**changes: float) -> np.ndarray:
        tracker = tracker_with(Tuning()._replace(**changes))
        losses = [instruments.tracker_loss(tracker, rig, k) for k, rig in enumerate(rigs)]
        return np.log(losses).reshape(len(kinds), count).mean(axis=1)

    print("| Without | All kinds | The kind that suffers most | There |\n|---|--:|---|--:|")
    whole = log_losses()
    for part, changes in PARTS.items():
        rises = log_losses(**changes) - whole
        mean, most = np.exp([rises.mean(), rises.max()])
        print(f"| {part} | {mean:.2f} | {kinds[rises.argmax()]} | {most:.2f} |", flush=True)


def report_loss(first: int, count: int, n_runs: int, *, unseen_only: bool) -> None:
    import instruments
    from instruments import GRIDS, KINDS, TUNED_KINDS, Array

    def show(name: str, losses: Array) -> None:
        ratios = losses[:, :1] / losses[:, 1:]
        own, dither, *others = np.exp(np.log(np.column_stack([losses[:, 0], ratios])).mean(axis=0))
        cells = [f"{own:.2%}", *(f"{each:.2f}" for each in (dither, ratios[:, 0].max(), *others))]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    print("| Kind | Loss | Over dither | Worst draw | Over P&O | Over extremum seeking |")
    print("|---|--:|--:|--:|--:|--:|")
    tracker, courses, rows = cswarm.LocalTracker(), itertools.count(first * 10**7), []
    for kind in KINDS[len(TUNED_KINDS) * unseen_only :]:
        is_large = instruments.draws(kind, first, 1)[0].dim >= 30
        for instrument in instruments.draws(kind, first, 2 if is_large else count):
            rigs = [instrument.rig(next(courses)) for _ in range(1 if is_large else n_runs)]
            tuned = [instruments.tuned_loss(instrument, rigs, method) for method in GRIDS]
            own = [instruments.tracker_loss(tracker, rig, len(rows)) for rig in rigs]
            rows.append([np.mean(own), *tuned])
        show(kind, np.array(rows[-(2 if is_large else count) :]))
    show("all", np.array(rows))


def tracker_job(dim: int, n_readings: int) -> Job:
    search = cswarm.LocalTracker().start([(-1, 1)] * dim, rng=0)

    def job(seed: int) -> tuple[int, float]:
        for error in np.random.default_rng(seed).normal(0, 1e-3, n_readings):
            x = search.ask(1)[0]
            search.tell([x @ x + error])
        return n_readings, float(search.best_x @ search.best_x)

    return job


def dither_job(dim: int, n_readings: int) -> Job:
    def job(seed: int) -> tuple[int, float]:
        x, rng = np.zeros(dim), np.random.default_rng(seed)
        for first, second in rng.normal(0, 1e-3, (n_readings // 2, 2)):
            u = 0.01 * rng.choice([-1.0, 1.0], dim)
            plus, minus = x + u, x - u
            rise = (plus @ plus + first) - (minus @ minus + second)
            x = np.clip(x - np.clip(3 * rise, -2, 2) * u, -1, 1)
        return n_readings, float(x @ x)

    return job


def report_cost() -> None:
    print(describe_machine())
    print("| Knobs | `ask` and `tell`, µs a reading | Dither in NumPy | Ratio |\n|--:|--:|--:|--:|")
    for dim in (1, 3, 10, 100, 300, 1000):
        jobs = {"own": tracker_job(dim, 4000), "dither": dither_job(dim, 4000)}
        own, dither = (timing.nanoseconds / 1000 for timing in race(jobs, 7).values())
        print(f"| {dim:,} | {own:.1f} | {dither:.1f} | {own / dither:.2f} |")


def report_endurance(n_readings: int) -> None:
    """A noisy bowl whose bottom takes a small step in a random direction every ten readings."""
    bowl = cswarm.Landscape(
        "sphere",
        dim=2,
        bounds=(-100, 100),  # the walk is not confined, and goes about 6 far on each axis
        motion=cswarm.RandomWalk(step_sd=0.002, probability=1, clock="evaluations", period=10),
        noise=cswarm.AdditiveNoise(sd=0.01),
    )
    print("| Readings | Online error | Peak memory, MiB |\n|--:|--:|--:|")
    for count in (n_readings // 100, n_readings):
        results = cswarm.run(cswarm.LocalTracker(), bowl, evaluations=count, rng=0, progress=False)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"| {count:,} | {results.online_error[0]:.5f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["loss", "ablation", "cost", "endurance"])
    parser.add_argument("--first", type=int, default=100, help="the first draw of each kind")
    parser.add_argument("--draws", type=int, default=4, help="of each kind")
    parser.add_argument("--runs", type=int, default=2, help="of each draw")
    parser.add_argument("--all-kinds", action="store_true", help="also those that were tuned on")
    parser.add_argument("--readings", type=float, default=1e8, help="for the endurance")
    options = parser.parse_args()
    if options.what == "loss":
        report_loss(options.first, options.draws, options.runs, unseen_only=not options.all_kinds)
    elif options.what == "ablation":
        report_ablation(options.first, options.draws)
    elif options.what == "cost":
        report_cost()
    else:
        report_endurance(int(options.readings))
