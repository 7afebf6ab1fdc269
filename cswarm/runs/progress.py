"""A progress bar on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from cswarm._parameters.bars import traceless
from cswarm._parameters.checks import refusal

Report = Callable[[float], object]


@contextlib.contextmanager
def progress_reporter(progress: Any, total: float, unit: str) -> Iterator[Report]:
    """Yield a function that takes how many units are done. `progress` is as for `run`."""
    if callable(progress):
        yield _rising(lambda n_done: progress(min(1.0, n_done / total)))
        return
    if progress not in (None, True, False):
        raise TypeError(refusal("progress", "True, False, None or a function", progress))
    if progress is False or (progress is None and not (sys.stderr and sys.stderr.isatty())):
        yield lambda n_done: None
        return

    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} {unit} [{elapsed}, {remaining} left]"
    delay = 0 if progress else 0.5
    # Without smoothing, the time left follows the mean pace, not that of the latest cell.
    with traceless(tqdm)(
        total=total, unit=unit, bar_format=layout, leave=False, delay=delay, smoothing=0, miniters=0
    ) as bar:
        yield _rising(lambda n_done: bar.update(min(n_done, total) - bar.n))


def _rising(report: Report) -> Report:
    """Counts read from running threads can fall back for a moment."""
    most = 0.0

    def report_most(n_done: float) -> None:
        nonlocal most
        most = max(most, n_done)
        report(most)

    return report_most
