"""What a run returns."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cswarm._parameters.archive import write_archive
from cswarm._parameters.checks import flag
from cswarm._parameters.files import PathLike
from cswarm._parameters.inputs import Floats
from cswarm._parameters.registry import revisions as revisions_of
from cswarm._version import __version__
from cswarm.environments.base import Environment
from cswarm.optimizers.base import Optimizer
from cswarm.runs.algorithm import Algorithm
from cswarm.runs.blocks import Block
from cswarm.runs.measures import RECOVERY, Measure, as_measure, from_history, higher_is_better
from cswarm.runs.plan import Plan
from cswarm.runs.results_file import COLUMNS, Contents, pack, with_later_columns
from cswarm.runs.statistics import describe_sample
from cswarm.tables.markup import counted
from cswarm.tables.numbers import percent
from cswarm.tables.table import Table
from cswarm.tables.tidy import Columns, tidy_csv, tidy_frame


class Results:
    """The outcome of `run`. Arrays have one entry a trial, and values are noise-free.

    Attributes
    ----------
    offline_error : ndarray
        The mean, over all evaluations, of the error of the best point since the last change.
    best_error_before_change : ndarray
        The mean of that error at each landscape's last evaluation.
    online_error : ndarray
        The mean error of all evaluated points, which is what a running system pays.
    mean_personal_best : ndarray
        The mean value of the memories, averaged over iterations.
    x : ndarray of shape (n_trials, dim)
        The point that the optimizer recommends at the end; for an `Algorithm`, the one with the
        best value since the last change.
    fun : ndarray
        Its value in the last landscape.
    n_evaluations, n_iterations, n_changes, n_changes_detected : ndarray
    evaluations_to_target, iterations_to_target : ndarray
        Counted at the end of the batch that first met `target`; NaN if none did.
    history : dict of ndarray of shape (n_trials, n_samples)
        The recorded measures, with "evaluations" and "iterations". Empty without `record`.
    optimizer, environment
        What was run.
    seed : int
        Pass it as `rng` to repeat the run.
    seconds : float
        The wall time; for a cell of a study, the sum over its blocks of trials.
    maximize : bool
        Whether a higher `fun` is better.
    version : str
        The version of cswarm that made the results.
    revisions : dict
        By class name, the revision of its code that made them, where that is not the first.
    """

    def __init__(
        self,
        plan: Plan,
        block: Block,
        seconds: float,
        maximize: bool | None = None,
        version: str = __version__,
        revisions: dict[str, int] | None = None,
    ) -> None:
        self._plan = plan
        self._block = block = with_later_columns(block)
        self._trial_seconds: Floats = block.pop("seconds")  # the rest is the same in every repeat
        self.optimizer: Optimizer | Algorithm = plan.optimizer
        self.environment: Environment = plan.environment
        self.seed: int = plan.seed
        self.n_trials: int = plan.n_trials
        self.seconds = seconds
        self.maximize: bool = plan.environment._world().maximize if maximize is None else maximize
        self.version = version
        self.revisions = revisions_of(plan) if revisions is None else revisions
        self.offline_error: Floats = block["offline_error"]
        self.best_error_before_change: Floats = block["best_error_before_change"]
        self.online_error: Floats = block["online_error"]
        self.mean_personal_best: Floats = block["mean_personal_best"]
        self.x: Floats = block["x"]
        self.fun: Floats = block["fun"]
        self.n_evaluations: NDArray[np.int64] = block["n_evaluations"]
        self.n_iterations: NDArray[np.int64] = block["n_iterations"]
        self.n_changes: NDArray[np.int64] = block["n_changes"]
        self.n_changes_detected: NDArray[np.int64] = block["n_changes_detected"]
        self.evaluations_to_target: Floats = block["evaluations_to_target"]
        self.iterations_to_target: Floats = block["iterations_to_target"]
        self.history: dict[str, Floats] = {name: block[f"history.{name}"] for name in plan.recorded}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle lacks the attributes that were added after it was written.
        block = with_later_columns(state["_block"])
        self.revisions, self._trial_seconds = {}, block.pop("seconds")
        vars(self).update({name: block[name] for name in COLUMNS} | state, _block=block)

    @property
    def success_rate(self) -> float:
        """The share of trials that met `target`; NaN for a run without one."""
        return float(self.measure("success_rate").mean())

    def measure(self, measure: Measure) -> Floats:
        """Return one number for each trial.

        Parameters
        ----------
        measure : str or callable
            An attribute with one entry a trial, or one of these:

            - "seconds": the trial's wall time; "success_rate": 1 if it met `target`, else 0
            - "error_after_change", "recovery_time", "recovery_rate", "absolute_recovery_rate":
              means over the changes, from the recorded "error" and "changes"
            - a function that takes one trial's `history`, a dict of 1-D arrays, and returns a
              number. Tables take lower as better, unless it has ``higher_is_better = True`` as an
              attribute.

        Examples
        --------
        >>> results = cswarm.run("PSO", "beale", evaluations=500, n_trials=3, record=True)
        >>> results.measure(lambda history: history["error"].max()).shape
        (3,)
        """
        measure = as_measure(measure)
        if callable(measure) or measure in RECOVERY:
            return from_history(measure, self._plan, self.history)
        if measure == "success_rate":
            missed = math.nan if self._plan.target is None else 0.0
            return np.where(np.isfinite(self.evaluations_to_target), 1.0, missed)
        return self._trial_seconds if measure == "seconds" else self._block[measure]

    def summary(self) -> dict[str, dict[str, float]]:
        """Return the mean, standard error, median, best and worst of the main measures."""
        return {
            name: describe_sample(self._block[name], higher_is_better=self._higher_is_better(name))
            for name in ("offline_error", "best_error_before_change", "online_error", "fun")
        }

    def save(self, path: PathLike) -> None:
        """Write everything to one file, whole or not at all, for `cswarm.load` to read.

        Of a user's function, only the name is saved.

        Parameters
        ----------
        path : str or path
            Used as given. With the suffix ".npz", NumPy's users will know that it can open it.
        """
        write_archive(path, pack(self._contents()))

    def _contents(self) -> Contents:
        block = self._block | {"seconds": self._trial_seconds}
        return Contents(
            self._plan, block, self.seconds, self.maximize, self.version, self.revisions
        )

    def to_csv(self, path: PathLike, *, history: bool = False) -> None:
        """Write tidy CSV, with every digit.

        Parameters
        ----------
        path : str or path
        history : bool
            Write a row for each sample of `history`, instead of one for each trial.
        """
        columns = self._columns(history, with_x=True)
        tidy_csv(path, list(columns), [columns])

    def to_frame(self, *, history: bool = False) -> Any:
        """Return the rows of `to_csv` as a pandas DataFrame."""
        columns = self._columns(history, with_x=True)
        return tidy_frame(list(columns), [columns])

    def _higher_is_better(self, measure: Measure) -> bool:
        return higher_is_better(measure, self.maximize)

    def _columns(self, history: bool, *, with_x: bool) -> Columns:
        trials = np.arange(self.n_trials)
        if not flag("history", history):
            x = {f"x{axis}": values for axis, values in enumerate(self.x.T)} if with_x else {}
            return {"trial": trials, **{name: self._block[name] for name in COLUMNS}, **x}
        if not self.history:
            raise ValueError("these results have no history: run with record=True")
        samples = {name: values.ravel() for name, values in self.history.items()}
        return {"trial": trials.repeat(self._plan.n_samples), **samples}

    def _table(self, caption: str = "") -> Table:
        rows = [
            (name, *statistics.values())
            for name, statistics in self.summary().items()
            if name == "fun" or not math.isnan(statistics["best"])
        ]
        columns = ["", "mean", "std. error", "median", "best", "worst"]
        return Table(columns, rows, caption, _errors=dict.fromkeys((1, 3, 4, 5), 2))

    def _title(self) -> str:
        return f"{self.optimizer!r} on {self.environment!r}"

    def _notes(self) -> list[str]:
        total = int(self.n_evaluations.sum())
        notes = [
            f"{counted(self.n_trials, 'trial')}, {total:,} evaluations, "
            f"time {self.seconds:.3g} s, seed {self.seed}"
        ]
        if self._plan.target is not None:
            notes.append(f"{percent(self.success_rate)} met the target, {self._plan.target:g}")
        return notes

    def __repr__(self) -> str:
        return "\n".join([self._title(), repr(self._table()), *self._notes()])

    def _repr_html_(self) -> str:
        return f"{self._table(self._title()).to_html()}<p>{'<br>'.join(self._notes())}</p>"
