"""Every reading of a search, in the order told."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cswarm._parameters.archive import MAX_COUNT, checked_array
from cswarm._parameters.checks import MAX_BUDGET, integer, refusal
from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import PathLike, atomic_text_file
from cswarm._parameters.inputs import Floats
from cswarm.tables.markup import write_csv

FIELDS_AT_ONCE = 2**15  # in `to_csv`, where each is a Python object


class History:
    """The readings of a search, one row each, oldest first.

    Attributes
    ----------
    limit : int or None
        How many of the latest rows are kept; None keeps all.
    """

    def __init__(self, dim: int, limit: int | None = None, n_monitors: int = 0) -> None:
        self.limit = limit
        self._dim = dim
        # A row: the value, the changes detected so far, the point, the best point, the index of
        # the reason in `_words`, the standard error, the monitors.
        self._buffer = np.empty((0, 4 + 2 * dim + n_monitors))
        self._words = {"": 0}
        self._end = 0
        self._n_readings = 0

    def append(
        self,
        x: Floats,
        values: Floats,
        best_x: ArrayLike,
        n_changes_detected: ArrayLike = 0,
        *,
        reasons: str | Sequence[str] = "",
        se: Floats | None = None,
        monitors: Floats | None = None,
    ) -> None:
        """Add readings. A search does this itself."""
        count = len(values)
        if self._end + count > len(self._buffer):
            kept = self._rows
            self._buffer = np.empty((2 * len(kept) + count + 16, kept.shape[1]))
            self._buffer[: len(kept)], self._end = kept, len(kept)
        rows = self._buffer[self._end : self._end + count]
        rows[:, 0], rows[:, 1] = values, n_changes_detected
        middle, extras, words = 2 + self._dim, 2 + 2 * self._dim, self._words
        rows[:, 2:middle], rows[:, middle:extras] = x, best_x
        if isinstance(reasons, str):
            rows[:, extras] = words.setdefault(reasons, len(words))
        else:
            rows[:, extras] = [words.setdefault(word, len(words)) for word in reasons]
        rows[:, extras + 1 :] = np.nan
        if se is not None:
            rows[:, extras + 1] = se
        if monitors is not None:
            rows[:, extras + 2 :] = monitors
        self._end += count
        self._n_readings += count

    @property
    def _rows(self) -> Floats:
        return self._buffer[max(0, self._end - (self.limit or self._end)) : self._end]

    def __len__(self) -> int:
        return len(self._rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_buffer": self._rows.copy(), "_end": len(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_words" not in state:  # the rows of cswarm 0.2 end with the best point
            self._buffer = np.hstack([self._buffer, np.tile([0, np.nan], (len(self._buffer), 1))])
            self._words = {"": 0}

    @property
    def _extras(self) -> Floats:
        return self._rows[:, 2 + 2 * self._dim :]

    @property
    def readings(self) -> NDArray[np.int64]:
        """The number of each reading, counted from 1 at the start of the search."""
        return np.arange(self._n_readings - len(self), self._n_readings) + 1

    @property
    def x(self) -> Floats:
        """The points, of shape (n, dim)."""
        return self._rows[:, 2 : 2 + self._dim].copy()

    @property
    def values(self) -> Floats:
        """The values, as they were told."""
        return self._rows[:, 0].copy()

    @property
    def best_x(self) -> Floats:
        """The recommended point after each reading, of shape (n, dim)."""
        return self._rows[:, 2 + self._dim : 2 + 2 * self._dim].copy()

    @property
    def n_changes_detected(self) -> NDArray[np.int64]:
        """How many changes had been detected after each reading."""
        return self._rows[:, 1].astype(np.int64)

    @property
    def reasons(self) -> NDArray[np.str_]:
        """In a word, why each point was chosen, such as "probe", "step", "search" or "retreat".

        It is "" for a point that the search never handed out, or if the optimizer cannot say.
        """
        return np.array(list(self._words))[self._extras[:, 0].astype(np.intp)]

    @property
    def se(self) -> Floats:
        """The standard errors, as they were told; NaN where none was."""
        return self._extras[:, 1].copy()

    @property
    def monitors(self) -> Floats:
        """The monitors, of shape (n, n_limits)."""
        return self._extras[:, 2:].copy()

    def to_csv(self, path: PathLike) -> None:
        """Write a row for each reading, with every digit. NaN is an empty field.

        Monitors, standard errors and reasons come last, and only if there are any.
        """
        columns = self._columns()
        with atomic_text_file(path) as file:
            write_csv(file, list(columns), _rows_of(list(columns.values())))

    def to_frame(self) -> Any:
        """Return the rows of `to_csv` as a pandas DataFrame."""
        return import_extra("pandas", "pandas").DataFrame(self._columns(), copy=True)

    def _columns(self) -> dict[str, NDArray[Any]]:
        """Most are views of the buffer."""
        values, _, *points = self._rows.T[: 2 + 2 * self._dim]
        codes, se, *monitors = self._extras.T
        columns = [self.readings, *points[: self._dim], values, *points[self._dim :]]
        columns += [self.n_changes_detected, *monitors]
        named = dict(zip(column_names(self._dim, len(monitors)), columns, strict=True))
        if not np.isnan(se).all():
            named["se"] = se
        if codes.any():
            named["reason"] = np.array(list(self._words), object)[codes.astype(np.intp)]
        return named

    def _export(self) -> tuple[dict[str, NDArray[Any]], list[str]]:
        """The arrays, and the words that "reasons" are the indices of."""
        names = ("x", "values", "best_x", "n_changes_detected", "se", "monitors")
        arrays = {name: getattr(self, name) for name in names}
        arrays["count"] = np.array(self._n_readings)
        arrays["reasons"] = self._extras[:, 0].astype(np.int64)
        return arrays, list(self._words)

    def _import(self, arrays: Mapping[str, NDArray[Any]], words: Sequence[str]) -> None:
        x = checked_array(arrays, "x", np.float64, (None, self._dim))
        each, n_monitors = (len(x),), self.monitors.shape[1]
        codes = checked_array(arrays, "reasons", np.int64, each, (0, len(words) - 1))
        self.append(
            x,
            checked_array(arrays, "values", np.float64, each),
            checked_array(arrays, "best_x", np.float64, x.shape),
            checked_array(arrays, "n_changes_detected", np.int64, each, (0, MAX_COUNT)),
            reasons=[words[code] for code in codes.tolist()],
            se=checked_array(arrays, "se", np.float64, each),
            monitors=checked_array(arrays, "monitors", np.float64, (len(x), n_monitors)),
        )
        self._n_readings = int(checked_array(arrays, "count", np.int64, (), (len(x), MAX_COUNT)))

    def __repr__(self) -> str:
        return f"<History of {len(self):,} readings>"


def _rows_of(columns: list[NDArray[Any]]) -> Iterator[tuple[Any, ...]]:
    step = FIELDS_AT_ONCE // len(columns) + 1
    for start in range(0, len(columns[0]), step):
        yield from zip(*(column[start : start + step].tolist() for column in columns), strict=True)


def column_names(dim: int, n_monitors: int) -> list[str]:
    axes = [f"x{axis}" for axis in range(dim)]
    names = ["reading", *axes, "value", *(f"best_{axis}" for axis in axes), "n_changes_detected"]
    return names + [f"monitor{index}" for index in range(n_monitors)]


def as_history(history: Any, dim: int, n_monitors: int = 0) -> History | None:
    """From the argument `history`: a flag, or how many rows to keep."""
    if history is None or isinstance(history, bool | np.bool_):
        return History(dim, None, n_monitors) if history else None
    try:
        return History(dim, integer(1, MAX_BUDGET)("history", history), n_monitors)
    except (TypeError, ValueError) as error:
        allowed = "True, False, or how many of the latest readings to keep, at least 1"
        raise type(error)(refusal("history", allowed, history)) from None
