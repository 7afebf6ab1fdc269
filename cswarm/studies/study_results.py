"""What a study returns."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cswarm._parameters.checks import flag
from cswarm._parameters.files import PathLike
from cswarm.runs.measures import Measure, as_measure, name_of
from cswarm.runs.results_file import COLUMNS
from cswarm.studies import varying
from cswarm.studies.compared import ComparedCells
from cswarm.studies.folder import open_cells
from cswarm.studies.report import report_tables, write_report
from cswarm.tables.tidy import Columns, tidy_csv, tidy_frame

Measures = Measure | Sequence[Measure]


class StudyResults(ComparedCells):
    """The finished cells of a study: ``results[optimizer, environment]``, by their labels.

    `Study.run` returns one, and so does `cswarm.load` for a study's folder. Stored cells are read
    when asked for. Tables, exports and reports need every cell to be finished.

    Attributes
    ----------
    title : str
    optimizers, environments : tuple of str
        The labels.
    n_reused : int
        How many cells `Study.run` found finished in its folder; 0 for loaded results.
    """

    __module__ = "cswarm"

    def to_csv(
        self, path: PathLike, *, history: bool = False, measures: Measures | None = None
    ) -> None:
        """Write tidy CSV. Its last columns are the parameters that vary in the study.

        Parameters
        ----------
        path : str or path
        history : bool
            Write a row for each sample of a trial's history, instead of one for each trial.
        measures : measure, or list of measures, optional
            Further columns for the trials, as `Results.measure` takes them. By default the
            study's own.
        """
        header, chunks, parameters = self._tidy(history, measures)
        texts = (text for _, values in parameters.values() for text in values)
        tidy_csv(path, header, chunks, [*self.optimizers, *self.environments, *texts])

    def to_frame(self, *, history: bool = False, measures: Measures | None = None) -> Any:
        """Return the rows of `to_csv` as a pandas DataFrame."""
        return tidy_frame(*self._tidy(history, measures)[:2])

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page, with the tables and, given Matplotlib, figures."""
        write_report(self, report_tables(self), path)

    def _tidy(
        self, history: bool, measures: Measures | None
    ) -> tuple[list[str], Iterator[Columns], varying.Columns]:
        self._require_all()
        if flag("history", history) and measures is not None:
            raise ValueError("measures have one value a trial, so they need history=False")
        names = self[self.optimizers[0], self.environments[0]].history if history else COLUMNS
        chosen = self._measure() if measures is None else measures
        added = _added(() if history else chosen)
        header = [*varying.ROLES, "trial", *names, *added]
        parameters = varying.columns(self._index, header)
        return [*header, *parameters], self._chunks(history, added, parameters), parameters

    def _chunks(
        self, history: bool, measures: Mapping[str, Measure], parameters: varying.Columns
    ) -> Iterator[Columns]:
        for column, environment in enumerate(self.environments):
            for row, optimizer in enumerate(self.optimizers):
                results = self._cells[optimizer, environment]
                chunk = results._columns(history, with_x=False)
                n_rows = len(chunk["trial"])
                chunk["optimizer"] = np.full(n_rows, optimizer, object)
                chunk["environment"] = np.full(n_rows, environment, object)
                chunk |= {name: results.measure(measure) for name, measure in measures.items()}
                for name, (role, values) in parameters.items():
                    chunk[name] = values[[row if role == "optimizer" else column]].repeat(n_rows)
                yield chunk


def _added(measures: Measures) -> dict[str, Measure]:
    """By the names of their columns, those that have none yet."""
    added: dict[str, Measure] = {}
    for measure in map(as_measure, measures if isinstance(measures, list | tuple) else [measures]):
        if measure not in COLUMNS:
            name = name_of(measure)
            while name in (*varying.ROLES, "trial", *COLUMNS, *added):
                name += "_"
            added[name] = measure
    return added


def load_study(folder: Path) -> StudyResults:
    cells = open_cells(folder)
    return StudyResults(cells.index, cells)
