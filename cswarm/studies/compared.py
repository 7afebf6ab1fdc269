"""A study's finished cells, and the tables that compare them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cswarm._parameters.checks import choice, refusal, suggestion
from cswarm.plot._studies import Curve, Curves, Labels, Ranking
from cswarm.runs import statistics
from cswarm.runs.measures import NEED_TARGET, Measure, as_measure, in_words
from cswarm.runs.results import Results
from cswarm.studies.comparison import MAX_ALL_PAIRS, TABLES, Comparison, Sample
from cswarm.studies.folder import Cell, StoredCells
from cswarm.studies.index import COMPARABLE, Index, check_alpha
from cswarm.studies.sweeps import sweep
from cswarm.tables.table import Table

CONTROLLED = ("means", "tests", "posthoc")
MAX_SHOWN_ROWS = 60


class ComparedCells(Mapping[Cell, Results]):
    """All that a report reads."""

    _own_measure: Measure | None = None  # older pickles lack it

    def __init__(
        self,
        index: Index,
        cells: StoredCells | dict[Cell, Results],
        n_reused: int = 0,
        own_measure: Measure | None = None,
    ) -> None:
        self._own_measure = own_measure  # a function, which no index can hold
        self._index = index
        self._cells = cells
        self._last_comparison: tuple[object, Comparison] | None = None
        self.title = index.title
        self.optimizers = tuple(index.optimizers)
        self.environments = tuple(index.environments)
        self.n_reused = n_reused

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _last_comparison=None)  # it may be another version's

    def __contains__(self, cell: Any) -> bool:
        return (
            isinstance(cell, tuple)
            and len(cell) == 2
            and cell[0] in self._index.optimizers
            and cell[1] in self._index.environments
            and cell in self._cells
        )

    def __getitem__(self, cell: Cell) -> Results:
        if cell in self:
            return self._cells[cell]
        if not isinstance(cell, tuple) or len(cell) != 2:
            raise KeyError(refusal("a key", "a pair of labels, (optimizer, environment)", cell))
        raise KeyError(
            _unknown("optimizer", cell[0], self.optimizers)
            or _unknown("environment", cell[1], self.environments)
            or f"the cell {cell} is not finished: run the study again"
        )

    def __iter__(self) -> Iterator[Cell]:
        cells = ((opt, env) for env in self.environments for opt in self.optimizers)
        return (cell for cell in cells if cell in self._cells)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def on(self, environment: str) -> dict[str, Results]:
        """Return each optimizer's results on one environment, as `cswarm.plot` takes them."""
        return {label: self[label, environment] for label in self.optimizers}

    def table(
        self,
        name: str = "means",
        *,
        measure: Measure | None = None,
        alpha: float | None = None,
        control: str | None = None,
    ) -> Table:
        """Compare the optimizers. NaN ranks worst.

        Parameters
        ----------
        name : str
            - "means": mean ± standard error, with the best and its equals marked
            - "summary": mean, standard error, confidence interval, median, best and worst
            - "tests": paired Wilcoxon tests with Holm's correction within each environment; of
              all pairs, or with more than 30 optimizers, of the best against the rest
            - "ranks": Friedman's mean ranks over environments, or over the trials of a single one
            - "posthoc": Nemenyi's tests of the gaps between those ranks
            - "scores": wins, ties and losses in uncorrected Wilcoxon tests of all pairs
        measure : str or callable, optional
        alpha : float, optional
            As for `Study`, and by default the study's own.
        control : str, optional
            The label of the one optimizer to test against the rest, with Holm's correction, in
            "tests", "posthoc" or "means". In "means", each other cell then has a sign for better,
            alike or worse, and a last row counts the signs.

        Returns
        -------
        Table
        """
        name = choice(*TABLES)("name", name)
        if control is not None:
            if name not in CONTROLLED:
                raise ValueError(
                    f"control is for the tables {', '.join(CONTROLLED)}; got the table {name!r}"
                )
            if message := _unknown("control", control, self.optimizers):
                raise ValueError(message)
        table: Table = getattr(self._compare(measure, alpha, control, name == "scores"), name)()
        return table

    def _require_all(self) -> None:
        if unfinished := self._unfinished():
            raise ValueError(unfinished)

    def _unfinished(self) -> str:
        n_finished, n_cells = len(self), len(self.optimizers) * len(self.environments)
        if n_finished == n_cells:
            return ""
        return f"only {n_finished:,} of {n_cells:,} cells are finished: run the study again"

    def _measure(self, measure: Measure | None = None) -> Measure:
        if measure is None:
            return self._own_measure or self._index.measure
        measure, columns = as_measure(measure, COMPARABLE), self._index.environments.values()
        if measure in NEED_TARGET and all(column.get("target") is None for column in columns):
            raise ValueError(f"the measure {measure} needs a target; this study has none")
        return measure

    def _compare(
        self,
        measure: Measure | None = None,
        alpha: float | None = None,
        control: str | None = None,
        all_pairs: bool = False,
    ) -> Comparison:
        measure = self._measure(measure)
        alpha = self._index.alpha if alpha is None else check_alpha("alpha", alpha)
        all_pairs = control is None and (all_pairs or len(self.optimizers) <= MAX_ALL_PAIRS)
        key = (measure, alpha, control, all_pairs)
        if self._last_comparison and self._last_comparison[0] == key:
            return self._last_comparison[1]
        self._require_all()
        samples = (self._sample(label, measure) for label in self.environments)
        comparison = Comparison(
            self.optimizers, samples, measure, alpha, all_pairs=all_pairs, control=control
        )
        if measure == self._measure() or isinstance(measure, str):  # a function may change
            self._last_comparison = key, comparison
        return comparison

    def _sample(self, environment: str, measure: Measure) -> Sample:
        values = np.empty((len(self.optimizers), self._index.n_trials))
        for row, optimizer in enumerate(self.optimizers):
            results = self._cells[optimizer, environment]
            values[row] = results.measure(measure)
        return Sample(environment, values, results._higher_is_better(measure))

    def _ranking(self, measure: Measure | None, alpha: float | None) -> Ranking:
        comparison = self._compare(measure, alpha)
        description = f"mean rank by {comparison.name}\nover {comparison.blocks()}; 1 is best"
        ranks, difference = comparison.friedman.mean_ranks, comparison.critical_difference()
        return Ranking(self.optimizers, ranks, difference, description)

    def _curves(
        self, parameter: str, measure: Measure | None, optimizers: Labels, environments: Labels
    ) -> Curves:
        measure = self._measure(measure)
        role, parameter, series, others = sweep(self._index, parameter)
        rows = _chosen("optimizers", optimizers, self.optimizers)
        columns = _chosen("environments", environments, self.environments)
        swept, held = (rows, columns) if role == "optimizer" else (columns, rows)

        def score(label: str, other: str) -> statistics.Score:
            results = self[(label, other) if role == "optimizer" else (other, label)]
            higher = results._higher_is_better(measure)
            return statistics.score(results.measure(measure), higher_is_better=higher)

        lines = [(name, [k for k in values if k in swept], values) for name, values in series]
        lines = [line for line in lines if line[1]]
        if not lines:
            raise ValueError(f"{parameter} does not vary among the chosen {role}s")
        lines += [(k, [k], {}) for k in others if k in swept and role == "optimizer"]
        curves = []
        for other in held:
            for name, labels, values in lines:
                pair = (name, other) if role == "optimizer" else (other, name)
                label = name if len(held) == 1 else other if len(lines) == 1 else " on ".join(pair)
                places = [values[k] for k in labels if values]
                curves.append(Curve(label, places, [score(k, other) for k in labels]))
        return Curves(parameter, in_words(measure), curves)

    def __repr__(self) -> str:
        return f"{self.title}\n{self._unfinished() or self.table()._head(MAX_SHOWN_ROWS)}"

    def _repr_html_(self) -> str:
        from html import escape

        body = self._unfinished() or self.table()._head(MAX_SHOWN_ROWS).to_html()
        return f"<p><b>{escape(self.title)}</b></p>{body}"


def _unknown(role: str, label: object, labels: Sequence[str]) -> str:
    if label in labels:
        return ""
    return refusal(role, "one of the study's labels", label) + suggestion(label, labels)


def _chosen(name: str, wanted: Labels, labels: Sequence[str]) -> Sequence[str]:
    if wanted is None:
        return labels
    chosen = [wanted] if isinstance(wanted, str) else list(wanted)
    if not chosen:
        raise ValueError(refusal(name, "at least one label", wanted))
    for label in chosen:
        if message := _unknown(name, label, labels):
            raise ValueError(message)
    return chosen
