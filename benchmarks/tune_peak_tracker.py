"""Tunes PeakTracker's constants: python benchmarks/tune_peak_tracker.py NAME...

Two problems in three come from family.py, and the others are the competitions' instances. Copy the
constants that move clearly into optimizers/peak_tracker/tuning.py.
"""

import family
import spsa

import cswarm
from cswarm._engine.machine import Machine
from cswarm._parameters.inputs import Problem
from cswarm.optimizers.peak_tracker.machine import Tracker
from cswarm.optimizers.peak_tracker.tuning import Tuning

INSTANCES = ["F2", "F7", "F8", "F9", "F12", "P2", "P4", "P7", "P8"]
PROBLEMS = [*family.KINDS, *INSTANCES]
INSTANCE_BUDGET = 50_000  # the search for peaks, which makes most of the error, comes early


def tuned(tuning: Tuning) -> cswarm.PeakTracker:
    class Tuned(cswarm.PeakTracker):
        def _machine(self, problem: Problem) -> Machine:
            return Tracker(problem, self.max_peaks, self.noisy, tuning)

    return Tuned()


def draw(name: str, seed: int) -> family.Case:
    """A problem of one of the family's kinds, or the start of a competition's instance."""
    if name in family.KINDS:
        return family.draw(name, seed)
    benchmark = cswarm.DynPortal if name[0] == "P" else cswarm.GeneralizedMovingPeaks
    return family.Case(benchmark.cec(name), INSTANCE_BUDGET, informed=True, seed=seed)


def losses(first: Tuning, second: Tuning, seed: int) -> list[float]:
    case = draw(PROBLEMS[seed % len(PROBLEMS)], seed)
    return [case.error(tuned(tuning)) for tuning in (first, second)]


if __name__ == "__main__":
    spsa.main(Tuning(), losses, __doc__)
