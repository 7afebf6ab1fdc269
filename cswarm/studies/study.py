"""`Study`: every optimizer on every environment."""

import contextlib
import contextvars
import dataclasses
import types
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np

from cswarm._engine.fingerprint import fingerprinting
from cswarm._parameters.checks import (
    MAX_BUDGET,
    MAX_THREADS,
    MAX_TRIALS,
    flag,
    integer,
    optional,
    real,
    refusal,
    suggestion,
)
from cswarm._parameters.expressions import names_code
from cswarm._parameters.files import PathLike, as_path
from cswarm._parameters.inputs import as_seed
from cswarm._version import __version__
from cswarm.environments.base import Environment
from cswarm.optimizers.base import Optimizer
from cswarm.runs import executors
from cswarm.runs.algorithm import Algorithm
from cswarm.runs.blocks import vetted
from cswarm.runs.gathering import Task
from cswarm.runs.keywords import refuse_keywords
from cswarm.runs.measures import NEED_TARGET, Measure, as_measure, check_computable
from cswarm.runs.own_code import CodeLoader
from cswarm.runs.plan import Plan
from cswarm.runs.progress import progress_reporter
from cswarm.runs.results import Results
from cswarm.studies import entries
from cswarm.studies.describing import Take, describe_entries, unstated_arguments
from cswarm.studies.folder import Cell, claim_folder
from cswarm.studies.index import COMPARABLE, Index, check_alpha, check_counts
from cswarm.studies.keys import located, spellings
from cswarm.studies.labels import check_label
from cswarm.studies.official import set_problem_seed
from cswarm.studies.outputs import write_outputs
from cswarm.studies.scheduling import run_tasks
from cswarm.studies.study_file import read_study_file
from cswarm.studies.study_results import StudyResults
from cswarm.tables.markup import counted

# That the paths in a study's entries are relative to.
_folder = contextvars.ContextVar("folder", default=Path())

_check_budget = optional(integer(1, MAX_BUDGET))

OPTIMIZER = entries.Role("optimizer", Optimizer, {"informed": flag})
ENVIRONMENT = entries.Role(
    "environment",
    Environment,
    {"evaluations": _check_budget, "iterations": _check_budget, "target": optional(real(0))},
)


class Study:
    """Every optimizer on every environment, in paired trials.

    In trial k all optimizers meet the same sequence of landscapes. They meet them at the same
    evaluations too, unless the environment's clock or the budget counts iterations.

    Making a study checks all of it, and runs no trial. It does run any file that an entry names.

    Parameters
    ----------
    optimizers, environments : list of entries, or dict of entries by label
        An entry is an object, a name such as "F2", text such as "PSO(topology=ring)" or
        "algorithms.py:climber", or a dict. A dict has "type", any parameters, and optionally a
        "label" and a "grid" of parameters and their lists of values. An optimizer's dict may set
        its own "informed", and an environment's its own "evaluations", "iterations" and "target".
    evaluations, iterations, informed, target
        As for `run`.
    n_trials : int
    rng : int, SeedSequence, Generator or None
        Fixed by default, since only a study with the same seed resumes.
    problem_seed : int, optional
        For each `GeneralizedMovingPeaks` and `DynPortal` that has none of its own. With 1, the
        trials of F1 to F12 and P1 to P12 have the official landscapes of CEC 2027.
    record : Record, names of measures, or False
        As for `run`. The report plots what is recorded.
    measure : str or callable, optional
        What tables compare: the name of a measure, or a function of a trial's history, as for
        `Results.measure`. By default "offline_error", or "fun" if an environment is an
        `Objective`, or a `Benchmark` with no optimum.
    control : str, optional
        The label of the optimizer that the report tests the others against; by default the first.
    alpha : float
        The level of the tests; confidence intervals cover ``1 - alpha``.
    title : str

    Attributes
    ----------
    optimizers, environments : mapping
        The objects by label, with the grids expanded.
    n_trials, seed : int
    """

    __module__ = "cswarm"

    def __init__(
        self,
        optimizers: Any,
        environments: Any,
        *,
        evaluations: int | None = None,
        iterations: int | None = None,
        n_trials: int = 31,
        rng: Any = 0,
        informed: bool = False,
        target: float | None = None,
        problem_seed: int | None = None,
        record: Any = ("error", "offline_error", "changes"),
        measure: Measure | None = None,
        control: str | None = None,
        alpha: float = 0.05,
        title: str = "Study",
        **unknown: NoReturn,
    ) -> None:
        refuse_keywords(Study.__init__, unknown)
        self.n_trials: int = integer(1, MAX_TRIALS)("n_trials", n_trials)
        self.seed = as_seed(rng)
        loader = CodeLoader(_folder.get())
        rows = entries.read_families(OPTIMIZER, optimizers, loader)
        columns = entries.read_families(ENVIRONMENT, environments, loader)
        check_counts(*(sum(family.size for family in side) for side in (rows, columns)))

        # The fields of a Plan that each optimizer, and each environment, decides.
        self._rows = _fields(OPTIMIZER, rows, loader, informed=informed)
        self._columns = _fields(
            ENVIRONMENT,
            columns,
            loader,
            evaluations=evaluations,
            iterations=iterations,
            target=target,
        )
        set_problem_seed(self._columns, problem_seed)
        self._check_cells(entries.plain_spec(record, spellings(entries.parameter_keys())))
        self.optimizers: Mapping[str, Optimizer | Algorithm] = _objects(OPTIMIZER, self._rows)
        self.environments: Mapping[str, Environment] = _objects(ENVIRONMENT, self._columns)

        needs_fun = any(each._default_measure() == "fun" for each in self.environments.values())
        default = "fun" if needs_fun else "offline_error"
        measure = self._checked_measure(default if measure is None else measure, loader)
        self._own_measure = measure if callable(measure) else None
        if control is not None and control not in self._labels[0]:
            allowed = "an optimizer's label"
            raise ValueError(refusal("control", allowed, control) + suggestion(control, self._rows))
        self._index = Index(
            __version__,
            check_label("title", title),
            default if callable(measure) else measure,
            check_alpha("alpha", alpha),
            self.n_trials,
            self.seed,
            {},
            {},
            control,
        )

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """Read and check a study file, which is TOML with the parameters of this class as keys.

        If the file names code, as in "algorithms.py:climber", this runs that code.
        """
        with located(str(path)):
            arguments = read_study_file(path)
            token = _folder.set(Path(path).parent)
            try:
                return cls(**arguments)
            finally:
                _folder.reset(token)

    def run(
        self,
        out: PathLike | None = None,
        *,
        n_threads: int | None = None,
        executor: Any = None,
        progress: bool | Callable[[float], object] | None = None,
        report: bool = True,
        **unknown: NoReturn,
    ) -> StudyResults:
        """Run the cells that are not finished yet.

        Parameters
        ----------
        out : str or path, optional
            The folder where each cell is stored as it finishes, and found again by a later run.
            Without one, the results stay in memory.
        n_threads, executor, progress
            As for `run`. None of them changes the results.
        report : bool
            Write the report, tables, figures and tidy CSV into `out` at the end.

        Returns
        -------
        StudyResults
            If an exception ends the run, its ``partial_result`` has the finished cells.
        """
        refuse_keywords(Study.run, unknown)
        n_threads = optional(integer(1, MAX_THREADS))("n_threads", n_threads)
        executor = None if executor is None else executors.as_executor(executor)
        report = flag("report", report)
        n_cells = len(self._rows) * len(self._columns)
        folder = None if out is None else as_path("out", out)
        for caution in self._cautions():
            warnings.warn(caution, stacklevel=2)
        if folder is None:
            results = StudyResults(self._current_index(None), {}, 0, self._own_measure)
            self._fill(results, np.arange(n_cells), n_threads, executor, progress)
            return results
        with fingerprinting() as take, claim_folder(folder, self._current_index(take)) as cells:
            missing = np.flatnonzero([not cells.is_sound(self._cell(k)) for k in range(n_cells)])
            results = StudyResults(cells.index, cells, n_cells - len(missing), self._own_measure)
            self._fill(results, missing, n_threads, executor, progress)
            if report:
                write_outputs(results, folder)
        return results

    def _fill(
        self,
        results: StudyResults,
        missing: Any,
        n_threads: int | None,
        executor: Any,
        progress: Any,
    ) -> None:
        if not len(missing):
            return
        version = results._index.library_version
        try:
            with progress_reporter(progress, len(missing) * self.n_trials, "trials") as report:
                work = run_tasks(self._task, missing, n_threads, executor, report)
                with contextlib.closing(work):
                    for (number, name, plan), block, seconds in work:
                        world = plan.environment._world()
                        block = vetted(plan, block, world, f"{name}: ")
                        results._cells[self._cell(number)] = Results(
                            plan, block, seconds, world.maximize, version
                        )
        except BaseException as error:
            vars(error)["partial_result"] = results
            raise

    def _current_index(self, take: Take | None) -> Index:
        """Of the code as it is now. A stored study needs `take`, for its fingerprints."""
        arguments = {
            role: unstated
            for role, objects in (
                ("optimizer", self.optimizers),
                ("environment", self.environments),
            )
            if (unstated := unstated_arguments(objects))
        }
        return dataclasses.replace(
            self._index,
            optimizers=describe_entries("optimizer", self._rows, take),
            environments=describe_entries("environment", self._columns, take),
            arguments=arguments or None,
        )

    def _cautions(self) -> list[str]:
        if len(self._rows) == 1:
            return []
        uneven = [label for label, own in self.environments.items() if own._changes_by_iterations()]
        if not uneven:
            return []
        others = f" and {len(uneven) - 1:,} more" if len(uneven) > 1 else ""
        return [
            f"the clock of {uneven[0]!r}{others} counts iterations, which cost each optimizer "
            "another number of evaluations. So the optimizers do not meet the same changes for the "
            "same effort; the report shows the changes and evaluations of each"
        ]

    def _task(self, number: int) -> Task:
        cell = self._cell(number)
        return Task(int(number), f"the cell {cell}", self._plan(*cell))

    def _cell(self, number: int) -> Cell:
        """Cells are numbered environment by environment, so that whole comparisons land early."""
        column, row = divmod(number, len(self._rows))
        return self._labels[0][row], self._labels[1][column]

    def _plan(self, optimizer: str, environment: str) -> Plan:
        fields = self._rows[optimizer] | self._columns[environment]
        return Plan(n_trials=self.n_trials, seed=self.seed, **fields)

    def _check_cells(self, record: Any) -> None:
        """Find what would fail hours into the run. An optimizer's limits depend on the box."""
        self._labels = list(self._rows), list(self._columns)
        for optimizer, row in self._rows.items():
            if isinstance(row["optimizer"], Algorithm):
                with located(f"optimizer {optimizer!r}"):
                    row["optimizer"]._check_call()
        boxes = set()
        for environment, column in self._columns.items():
            with located(f"environment {environment!r}"):
                column["record"] = record
                plan = self._plan(self._labels[0][0], environment)
                column["record"], column["evaluations"] = plan.record, plan.evaluations
                problem = plan.problem(plan.environment._world())
                plan.check_size(len(problem.lower))
            box = hash((problem.lower.tobytes(), problem.upper.tobytes()))
            if box not in boxes:
                boxes.add(box)
                for optimizer, row in self._rows.items():
                    if isinstance(row["optimizer"], Algorithm):
                        continue
                    with located(f"optimizer {optimizer!r} on {environment!r}"):
                        row["optimizer"]._machine(problem._replace(informed=row["informed"]))

    def _checked_measure(self, named: Any, loader: CodeLoader) -> Measure:
        measure = as_measure(loader.load(named) if names_code(named) else named, COMPARABLE)
        for label, column in self._columns.items():
            if measure in NEED_TARGET and column["target"] is None:
                raise ValueError(f"the measure {measure} needs a target; {label!r} has none")
        check_computable(measure, self._task(0).plan)
        return measure

    def __repr__(self) -> str:
        return (
            f"<{self._index.title}: {counted(len(self._rows), 'optimizer')} on "
            f"{counted(len(self._columns), 'environment')}, "
            f"{counted(self.n_trials, 'trial')} each, seed {self.seed}>"
        )


def _fields(
    role: entries.Role, families: list[entries.Family], loader: CodeLoader, **shared: Any
) -> dict[str, dict[str, Any]]:
    shared = {name: role.settings[name](name, value) for name, value in shared.items()}
    return {
        label: {role.name: entry.value} | shared | entry.settings
        for label, entry in entries.expand(role, families, loader).items()
    }


def _objects(role: entries.Role, fields: dict[str, dict[str, Any]]) -> Mapping[str, Any]:
    return types.MappingProxyType({label: own[role.name] for label, own in fields.items()})
