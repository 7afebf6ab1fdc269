"""A study's folder; docs/result-formats.md describes it."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from cswarm._parameters.archive import read_archive, write_archive
from cswarm._parameters.files import DRAFTS, write_text
from cswarm._parameters.lock import locked
from cswarm.runs import results_file
from cswarm.runs.results import Results
from cswarm.studies.index import Index, cell_name, read_index

INDEX = "study.json"
LOCK = ".lock"
CELLS = "cells"
EARLIER = "earlier"
REPORT, TRIALS, TABLES, FIGURES = OUTPUTS = ("report.html", "trials.csv", "tables", "figures")


Cell = tuple[str, str]  # the labels of an optimizer and an environment


class StoredCells:
    """The cells of one study, read from disk each time so that none stays in memory."""

    def __init__(self, folder: Path, index: Index) -> None:
        self.folder = folder.absolute()
        self.index = index

    def _path(self, cell: Cell) -> str:
        # Not a Path, which would intern every name.
        return os.path.join(self.folder, self.index.cell_name(*cell))

    def __contains__(self, cell: Cell) -> bool:
        return os.path.exists(self._path(cell))

    def __getitem__(self, cell: Cell) -> Results:
        path = self._path(cell)
        archive = read_archive(path, {results_file.KIND: results_file.VERSION})
        name = cell_name(*map(archive.header.get, ("library_version", "plan", "revisions")))
        try:
            if name != os.path.basename(path):
                raise ValueError("it holds the results of another cell")
            return Results(*results_file.unpack(archive))
        except ValueError as error:
            raise ValueError(f"{path} is damaged, or is not for this cswarm: {error}") from None

    def __setitem__(self, cell: Cell, results: Results) -> None:
        with explaining_write_errors():
            plan, revisions = self.index.describe(*cell)  # as they were before the run
            contents = results._contents()._replace(revisions=revisions)
            write_archive(self._path(cell), results_file.pack(contents, plan))

    def is_sound(self, cell: Cell) -> bool:
        """Whether the cell can be reused. A damaged file is set aside."""
        try:
            self[cell]
        except FileNotFoundError:
            return False
        except ValueError as error:
            os.replace(self._path(cell), self._path(cell) + ".damaged")
            warnings.warn(f"{error}; it is renamed *.damaged, and is run again", stacklevel=2)
            return False
        return True


def open_cells(folder: Path) -> StoredCells:
    """For reading only, so also while a run is at work, or on a read-only disk."""
    if not (folder / INDEX).is_file():
        raise ValueError(f"{folder} must be a study's folder, with a {INDEX}; it has none")
    home = folder.resolve()
    if home.parent.name == EARLIER and not (home / CELLS).exists():
        home = home.parent.parent
    return StoredCells(home / CELLS, read_index(folder / INDEX))


@contextlib.contextmanager
def claim_folder(folder: Path, index: Index) -> Iterator[StoredCells]:
    """Make the folder this study's, and keep other runs out meanwhile."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"out must be a folder; got the file {folder}")
    busy = BlockingIOError(f"another run is using {folder}: wait for it, or choose another folder")
    with contextlib.ExitStack() as stack:
        with explaining_write_errors():
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder / LOCK, busy))
            _install(folder, index)
            (folder / CELLS).mkdir(exist_ok=True)
            for place in ("", CELLS, TABLES, FIGURES):
                for draft in (folder / place).glob(DRAFTS):  # left by a run that was killed
                    draft.unlink()
        yield StoredCells(folder / CELLS, index)


def _install(folder: Path, index: Index) -> None:
    text = index.to_json()
    outputs = [name for name in OUTPUTS if os.path.lexists(folder / name)]
    if not (folder / INDEX).exists():
        if outputs:
            raise ValueError(
                f"{folder} is no study's folder, yet has {', '.join(outputs)}, which a study "
                "would overwrite: move that away, or choose another folder"
            )
        write_text(folder / INDEX, text)
        return
    earlier_text = read_index(folder / INDEX).to_json()
    if earlier_text == text:
        return
    shelves = (folder / EARLIER / str(number) for number in itertools.count(1))
    shelf = next(shelf for shelf in shelves if not (shelf / INDEX).exists())
    shelf.mkdir(parents=True, exist_ok=True)
    # In this order, a kill never leaves outputs beside the index of another study.
    write_text(shelf / INDEX, earlier_text)
    for name in outputs:
        os.replace(folder / name, shelf / name)
    write_text(folder / INDEX, text)
    warnings.warn(
        f"the study, its code, or cswarm's version, has changed: the earlier study is now in "
        f"{shelf}, and only cells that are the same are reused",
        stacklevel=2,
    )


@contextlib.contextmanager
def explaining_write_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(
            error.errno,
            f"cannot write {error.filename}: {os.strerror(error.errno)}. "
            "Finished cells are kept: mend this, and run the study again",
        ) from None
