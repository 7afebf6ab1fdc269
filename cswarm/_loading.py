"""`load`: opens any file that cswarm has saved."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

from cswarm._parameters.archive import Archive, read_archive
from cswarm._parameters.files import PathLike, as_path
from cswarm.optimizers import checkpoint
from cswarm.optimizers.search import Search
from cswarm.runs import results_file
from cswarm.runs.results import Results


class Reader(NamedTuple):
    newest_version: int
    restore: Callable[[Archive], Any]  # raises ValueError for contents that make no sense


READERS = {
    checkpoint.KIND: Reader(
        checkpoint.newest_version(), lambda archive: Search(*checkpoint.unpack(archive))
    ),
    results_file.KIND: Reader(
        results_file.VERSION, lambda archive: Results(*results_file.unpack(archive))
    ),
}


def load(path: PathLike) -> Any:
    """Read a saved file or a study's folder, from this version of cswarm or an earlier one.

    Loading runs no code from the file.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Search, Results or StudyResults
        Whichever was saved.

    Raises
    ------
    ValueError
        If the file is damaged, inconsistent, or from a newer version of cswarm.
    """
    if os.path.isdir(as_path("path", path)):
        from cswarm.studies.study_results import load_study

        return load_study(as_path("path", path))
    archive = read_archive(path, {kind: reader.newest_version for kind, reader in READERS.items()})
    try:
        return READERS[archive.kind].restore(archive)
    except ValueError as error:
        raise ValueError(f"{path} is inconsistent, or from a newer cswarm: {error}") from None
