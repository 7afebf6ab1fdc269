"""Exports tidy data: one row an observation, one column a variable."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import PathLike, atomic_text_file
from cswarm.tables.markup import BYTE_ORDER_MARK, write_csv

Columns = dict[str, NDArray[Any]]

ROWS_AT_ONCE = 1000


def tidy_csv(
    path: PathLike, header: Sequence[str], chunks: Iterable[Columns], labels: Iterable[object] = ()
) -> None:
    """A chunk's field is empty where it lacks a column. `labels` are all the text in the rows."""
    with atomic_text_file(path) as file:
        if not all(str(text).isascii() for text in (*header, *labels)):
            file.write(BYTE_ORDER_MARK)
        write_csv(file, header, (row for chunk in chunks for row in _rows(header, chunk)))


def tidy_frame(header: Sequence[str], chunks: Iterable[Columns]) -> Any:
    pandas = import_extra("pandas", "pandas")
    frame = pandas.concat(map(pandas.DataFrame, chunks), ignore_index=True)
    return frame.reindex(columns=header)


def _rows(header: Sequence[str], chunk: Columns) -> Iterator[tuple[Any, ...]]:
    n_rows = len(chunk["trial"])
    for start in range(0, n_rows, ROWS_AT_ONCE):
        stop = min(start + ROWS_AT_ONCE, n_rows)
        blank = [None] * (stop - start)
        columns = [chunk[name][start:stop].tolist() if name in chunk else blank for name in header]
        yield from zip(*columns, strict=True)
