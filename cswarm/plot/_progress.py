"""The best value so far, in a run of `minimize` or a live search."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cswarm._parameters.checks import refusal
from cswarm._parameters.inputs import Floats
from cswarm.optimizers.history import History
from cswarm.optimizers.search import Search
from cswarm.plot._axes import add_legend, as_axes, line_style, spans_widely

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEAN_SHARE = 0.1  # under noise, of the readings so far


def has_progress(results: Any) -> bool:
    """Whether it is a result of `minimize`, a `Search` or a `History`, or several of those."""
    runs = _by_label(results)
    return bool(runs) and all(map(_is_one, runs.values()))


def _by_label(results: Any) -> Mapping[Any, Any]:
    if isinstance(results, list | tuple):
        return {f"run {number}": run for number, run in enumerate(results, 1)}
    return results if isinstance(results, Mapping) and not _is_one(results) else {"": results}


def _is_one(run: Any) -> bool:
    is_result = isinstance(run, dict) and {"x", "nfev"} <= run.keys()
    return is_result or isinstance(run, Search | History)


def history_of(run: Any) -> History:
    """Of a `Search` or a result of `minimize`, unless it is a `History` itself."""
    if not _is_one(run):
        raise TypeError(refusal("search", "a Search, a result of minimize, or a History", run))
    history = run if isinstance(run, History) else getattr(run, "history", None)
    if not isinstance(history, History):
        if isinstance(run, Search):
            raise ValueError("this search keeps no history: start it with history=True")
        raise ValueError("this result has no history: pass history=True to minimize or maximize")
    if not len(history):
        raise ValueError("this history has no readings yet: tell the search some first")
    return history


def progress(results: Any, log: bool | None, ax: "Axes | None") -> "Axes":
    curves = {str(label): _curve(run) for label, run in _by_label(results).items()}
    ax = as_axes(ax)
    lines = []
    for label, (times, values, _) in curves.items():
        style: dict[str, Any] = line_style(len(ax.lines)) | {
            "marker": "",
            "drawstyle": "steps-post",
        }
        lines += ax.plot(times, values, label=label, **style)
    drawn = np.concatenate([values[values != 0] for _, values, _ in curves.values()])
    if spans_widely(drawn) if log is None else log:
        ax.set_yscale("log")  # which a curve may leave, to touch zero
    elif log is None and spans_widely(-drawn):  # as in maximizing the negative of an error
        top = drawn[np.isfinite(drawn)].max() / 2
        ax.set_yscale("symlog", linthresh=-top)
        ax.autoscale(axis="y")
        ax.set_ylim(top=top)
    ax.set_xlabel("evaluations")
    ax.set_ylabel(", or ".join(dict.fromkeys(name for _, _, name in curves.values())))
    if not _is_one(results):
        add_legend(ax, lines, list(curves))
    return ax


def _curve(run: Any) -> tuple[Any, Floats, str]:
    history = history_of(run)
    best = _best_values(history)
    # Under noise the lowest reading is luck, and the recommended point may never have been read.
    if (isinstance(run, dict) and "fun_se" in run) or np.isnan(best).mean() > 0.5:
        return history.readings, _recent_means(history.values), "mean of the latest readings"
    return history.readings, best, "best value so far"


def _best_values(history: History) -> Floats:
    """The latest value that was read at the best point, which respects sense and constraints."""
    x, values, best_x = history.x, history.values, history.best_x
    ends = np.append(np.flatnonzero((best_x[1:] != best_x[:-1]).any(axis=1)) + 1, len(x))
    latest = dict.fromkeys(map(np.ndarray.tobytes, best_x[ends - 1]), np.nan)
    best = np.empty(len(x))
    for start, end in zip([0, *ends], ends, strict=False):
        for point, value in zip(x[start:end], values[start:end], strict=True):
            if (key := point.tobytes()) in latest and not np.isnan(value):
                latest[key] = value
        best[start:end] = latest[best_x[start].tobytes()]
    return best


def _recent_means(values: Floats) -> Floats:
    works = np.isfinite(values)
    ends = np.arange(1, len(values) + 1)
    starts = ends - np.ceil(MEAN_SHARE * ends).astype(int)
    # Summed from the end, lest huge early values swamp the later ones.
    sums, counts = (
        np.append(terms[::-1].cumsum()[::-1], 0) for terms in (np.where(works, values, 0), works)
    )
    with np.errstate(invalid="ignore"):
        means: Floats = (sums[starts] - sums[ends]) / (counts[starts] - counts[ends])
    return means
