"""Plots of the trials of one run, or of several side by side."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cswarm._engine.measures import MEASURES
from cswarm._parameters.checks import choice, flag, optional, refusal
from cswarm._parameters.inputs import Floats
from cswarm.optimizers.history import History
from cswarm.optimizers.search import Search
from cswarm.plot._axes import add_legend, as_axes, line_style, plain, spans_widely, wrapped
from cswarm.plot._progress import has_progress, progress
from cswarm.runs.measures import Measure, as_measure, name_of
from cswarm.runs.results import Results
from cswarm.runs.statistics import interval_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_MARKS = 200
MAX_BAND_POINTS = 4000
N_MARKERS = 7  # on a curve
BANDS = {"quartiles": "median and quartiles", "interval": "mean and 95% interval", None: "mean"}

Runs = Results | Mapping[str, Results]


def history(
    results: Runs | Search | History | Mapping[str, Any] | list[Any],
    measure: str = "error",
    *,
    band: str | None = "quartiles",
    changes: bool = True,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a recorded measure over time; or, for `minimize` or a search, the best value so far.

    Parameters
    ----------
    results : Results, a result of `minimize`, Search or History, or a mapping of them by label
        All but the first need ``history=True``, take only `log` and `ax`, and may come in a list.
        Under noise, their curve is the mean of the latest tenth of the readings.
    measure : str
        One that was recorded; see `Record`.
    band : {"quartiles", "interval", None}
        The median of the trials between their quartiles, their mean within its 95% confidence
        interval, or their mean alone.
    changes : bool
        Mark the changes of the landscape, if they are at most 200 and all trials share them. For
        an environment without a `change_period`, "changes" must have been recorded.
    log : bool, optional
        Use a logarithmic axis; by default, for positive values that span a wide range.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    measure = choice(*MEASURES)("measure", measure)
    band, log = choice(*BANDS)("band", band), optional(flag)("log", log)
    if has_progress(results):
        return progress(results, log, ax)
    runs = _labelled(results, measure)
    times = change_times(runs) if flag("changes", changes) else np.empty(0)
    ax = as_axes(ax)
    lines, drawn = [], []
    for label, run in runs.items():
        low, middle, high = _spread(run.history[measure], band)
        style = line_style(len(ax.lines))
        lines += ax.plot(_times(run), middle, label=label, **style)
        # A line may leave a logarithmic axis to touch zero, but no band may cross it.
        drawn += [middle[middle != 0], low[low < 0]]
        if band:
            edges = _thinned(_times(run), low, high)
            ax.fill_between(*edges, color=style["color"], alpha=0.18, linewidth=0)
    spread_markers(lines)
    labels = list(runs)
    if 0 < len(times) <= MAX_MARKS:
        whole_height = ax.get_xaxis_transform()
        lines.append(ax.vlines(times, 0, 1, "0.8", lw=0.6, transform=whole_height, zorder=0))  # type: ignore[arg-type]
        labels.append("change")
    if spans_widely(np.concatenate(drawn)) if log is None else log:
        ax.set_yscale("log")
    _finish(ax, runs, f"{measure.replace('_', ' ')} ({BANDS[band]})")
    add_legend(ax, lines, labels)
    return ax


def diameter(results: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the swarm's diameter over time: `history` of the recorded measure "diameter"."""
    return history(results, "diameter", ax=ax)


def swarms(results: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the mean numbers of converged and of free swarms over time.

    Parameters
    ----------
    results : Results, or a mapping of them by label
        With "converged_swarms" and "free_swarms" recorded. Single swarms are left out.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    names = "converged_swarms", "free_swarms"
    runs = _labelled(results, *names)
    if all(np.isnan(run.history["free_swarms"]).all() for run in runs.values()):
        raise ValueError(refusal("results", "of an optimizer with several swarms", list(runs)))
    ax = as_axes(ax)
    lines, labels = [], []
    for number, (label, run) in enumerate(runs.items()):
        converged, free = (run.history[name].mean(axis=0) for name in names)
        if not np.isnan(free).all():
            lines += ax.plot(_times(run), converged, **line_style(number, linestyle="-"))
            ax.plot(_times(run), free, **line_style(number, linestyle=":", markerfacecolor="white"))
            labels.append(label)
    spread_markers(ax.lines[-2 * len(lines) :])
    ax.set_ylim(bottom=0)
    _finish(ax, runs, "swarms: converged (solid), free (dotted)")
    add_legend(ax, lines, labels)
    return ax


def boxes(
    results: Runs,
    measure: Measure = "offline_error",
    *,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a box plot of the trials of each run. A label counts the trials that are not finite.

    Parameters
    ----------
    results : Results, or a mapping of them by label
    measure : str or callable
        As for `Results.measure`.
    log : bool, optional
        As for `history`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    measure, log = as_measure(measure), optional(flag)("log", log)
    runs = _labelled(results)
    ax = as_axes(ax)
    import matplotlib
    from matplotlib.colors import to_rgba

    samples, labels = [], []
    for label, run in runs.items():
        values = run.measure(measure)
        samples.append(values[np.isfinite(values)])
        n_left_out = len(values) - len(samples[-1])
        labels.append(wrapped(label) + (f"\n({n_left_out} not finite)" if n_left_out else ""))
    # Matplotlib 3.10 renamed the keyword.
    sideways: dict[str, Any] = (
        {"orientation": "horizontal"} if matplotlib.__version_info__ >= (3, 10) else {"vert": False}
    )
    drawn = ax.boxplot(
        samples, widths=0.6, patch_artist=True, medianprops={"color": "black"}, **sideways
    )
    for number, box in enumerate(drawn["boxes"]):
        box.set_facecolor(to_rgba(f"C{number}", 0.6))
    ax.set_yticks(range(1, len(runs) + 1), labels, **plain(*labels))
    ax.set_ylim(len(runs) + 0.5, 0.5)
    if spans_widely(np.concatenate(samples)) if log is None else log:
        ax.set_xscale("log")
    name = name_of(measure).replace("_", " ")
    ax.set_xlabel(name, **plain(name))
    ax.grid(axis="x", color="0.9")
    return ax


def change_times(runs: Mapping[str, Results]) -> Floats:
    """When the landscape changed, if that is known and the same in every trial of every run."""
    first, *others = (_own_change_times(run) for run in runs.values())
    return first if all(np.array_equal(first, other) for other in others) else np.empty(0)


def _own_change_times(run: Results) -> Floats:
    period = getattr(run.environment, "change_period", None)
    if period and _clock(run) == getattr(run.environment, "clock", "evaluations"):
        return np.arange(1.0, min(int(run.n_changes.min()), MAX_MARKS + 1) + 1) * int(period)
    counts = run.history.get("changes")
    if counts is None or (counts != counts[0]).any() or (np.diff(counts[0]) > 1).any():
        return np.empty(0)
    times: Floats = _times(run)[:-1][np.diff(counts[0]) > 0]
    return times


def _labelled(results: Any, *recorded: str) -> Mapping[str, Results]:
    runs = {repr(results.optimizer): results} if isinstance(results, Results) else results
    if not (
        isinstance(runs, Mapping)
        and runs
        and all(isinstance(label, str) and isinstance(runs[label], Results) for label in runs)
    ):
        allowed = "Results, or a mapping of them by label, such as a study's on(environment)"
        raise TypeError(refusal("results", allowed, results))
    for label, run in runs.items():
        if not set(recorded) <= run.history.keys():
            raise ValueError(
                f"this plot needs a run with record={list(recorded)}; "
                f"{label} has {', '.join(run.history) or 'no history'}"
            )
    if recorded and len(set(map(_clock, runs.values()))) > 1:
        raise ValueError("the runs must be recorded on one clock; got evaluations and iterations")
    return runs


def _clock(run: Results) -> str:
    return str(run._plan.record.clock)


def _times(run: Results) -> Floats:
    return np.arange(1.0, run._plan.n_samples + 1) * int(run._plan.record.every)


def _spread(samples: Floats, band: str | None) -> Floats:
    """The band's lower edge, the line and the upper edge; NaN once a trial has ended."""
    with np.errstate(invalid="ignore", over="ignore"):
        if band == "quartiles":
            return np.array(np.quantile(samples, [0.25, 0.5, 0.75], axis=0))
        n, mean = len(samples), samples.mean(axis=0)
        reach = 0.0
        if band and n > 1:
            reach = interval_factor(n, 0.05) * samples.std(axis=0, ddof=1) / np.sqrt(n)
        return np.array([mean - reach, mean, mean + reach])


def spread_markers(lines: Sequence[Any], until: float = np.inf) -> None:
    """Leave a few markers on each line, where those of the other lines are not."""
    for number, line in enumerate(lines):
        stride = max(1, int(np.searchsorted(line.get_xdata(), until)) // N_MARKERS)
        line.set_markevery((stride * (2 * number + 1) // (2 * len(lines)), stride))


def _thinned(times: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Matplotlib simplifies lines but not areas. The band keeps its outline."""
    if len(times) <= MAX_BAND_POINTS:
        return times, low, high
    starts = np.linspace(0, len(times) - 1, MAX_BAND_POINTS).astype(np.intp)
    return times[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def _finish(ax: "Axes", runs: Mapping[str, Results], ylabel: str) -> None:
    from matplotlib import rcParams
    from matplotlib.ticker import EngFormatter

    ax.margins(x=0)
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set_xlabel(_clock(next(iter(runs.values()))))
    ax.set_ylabel(ylabel.replace("%", r"\%") if rcParams["text.usetex"] else ylabel)
