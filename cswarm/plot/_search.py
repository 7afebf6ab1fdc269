"""The course of a live search."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cswarm._parameters.checks import MAX_MAGNITUDE, refusal
from cswarm._parameters.extras import import_extra
from cswarm._parameters.inputs import Floats
from cswarm.optimizers.history import History
from cswarm.optimizers.search import Search
from cswarm.plot._axes import add_legend, as_axes
from cswarm.plot._progress import history_of

MAX_NAMED_KNOBS = 10
MAX_DOTS = 60_000  # of the points tried; the lines and the readings are always whole
MAX_SPAN_RATIO = 8  # knobs that differ more are drawn as shares of their bounds
MAX_MONITORS = 4  # panels in a figure of its own
MAX_ERROR_BARS = 2000
REASON_HEIGHT = 0.075  # of each row of the strip, as a share of the readings' panel
WILD = 3  # a reading this many spans outside the middle 98% would flatten all others


def search(search: Search | History | Mapping[str, Any], *, ax: Sequence[Any] | None = None) -> Any:
    """Plot the knobs, the readings and the monitors of a search over time.

    Lines show the recommended setting, and dots the points tried. A strip above the readings shows
    why each point was chosen. Detected changes and, for a `Search`, the limits are marked.

    Parameters
    ----------
    search : Search, a result of `minimize`, or History
        The first two need ``history=True``.
    ax : sequence of matplotlib.axes.Axes, optional
        For the knobs, for the readings, and for as many of the monitors as are to be shown. By
        default the first four monitors are.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        Two, and one for each monitor shown.
    """
    history = history_of(search)
    knobs, readings, *panels = axes = _axes_for(ax, history.monitors.shape[1])
    legend = _draw_knobs(knobs, history, search.bounds if isinstance(search, Search) else None)
    legend |= _draw_readings(readings, history.readings, history.values, "value")
    _draw_errors(readings, history)
    _draw_reasons(readings, history)
    for index, (panel, values) in enumerate(zip(panels, history.monitors.T, strict=False)):
        legend |= _draw_readings(panel, history.readings, values, f"monitor {index}")
        if isinstance(search, Search):
            legend |= _draw_limits(panel, *search.limits[index])
    counts = history.n_changes_detected
    before = 0 if history.readings[0] == 1 else counts[0]
    times = history.readings[np.diff(counts, prepend=before) > 0]
    for each in axes if len(times) else ():
        style = {"transform": each.get_xaxis_transform(), "zorder": 0, "linewidth": 0.8}
        legend["change detected"] = each.vlines(times, 0, 1, "0.6", "--", **style)
    axes[-1].set_xlabel("reading number")
    add_legend(axes[-1], list(legend.values()), list(legend))
    return axes


def _axes_for(ax: Any, n_monitors: int) -> Any:
    if ax is None:
        heights = [2.8, 2.8] + [1.6] * min(n_monitors, MAX_MONITORS)
        pyplot = import_extra("matplotlib.pyplot", "plot")
        options = {"figsize": (8, sum(heights)), "height_ratios": heights, "layout": "constrained"}
        return pyplot.subplots(len(heights), sharex=True, **options)[1]
    if np.ndim(ax) != 1 or not 2 <= len(ax) <= 2 + n_monitors:
        allowed = "two Matplotlib Axes, for the knobs and the readings"
        raise TypeError(
            refusal("ax", allowed + ", and up to one for each monitor" * bool(n_monitors), ax)
        )
    return np.array([as_axes(each) for each in ax])


def _draw_knobs(ax: Any, history: History, bounds: Floats | None) -> dict[str, Any]:
    times, tried, best = history.readings, history.x, history.best_x
    ax.set_ylabel("setting")
    if bounds is not None:
        width = bounds[:, 1] - bounds[:, 0]
        if np.ptp(bounds) > MAX_SPAN_RATIO * width.min(where=width > 0, initial=np.inf):
            tried, best = ((x - bounds[:, 0]) / np.where(width, width, 1) for x in (tried, best))
            ax.set_ylabel("setting, as a share of its bounds")
    lines = ax.plot(times, best, linewidth=1.3 if best.shape[1] <= MAX_NAMED_KNOBS else 0.6)
    every = (tried.size // MAX_DOTS + 1) | 1  # odd, to show both sides of a dither
    for line, values in zip(lines, tried.T, strict=True):
        style = {"color": line.get_color(), "alpha": 0.25, "rasterized": True, "zorder": 1}
        ax.plot(times[::every], values[::every], ".", markersize=2.5, markeredgewidth=0, **style)
    if len(lines) > MAX_NAMED_KNOBS:
        return {f"{len(lines):,} knobs": lines[0]}
    return {f"x{axis}": line for axis, line in enumerate(lines)}


def _draw_readings(ax: Any, times: Any, values: Floats, name: str) -> dict[str, Any]:
    is_failed = ~(abs(values) < MAX_MAGNITUDE)
    is_high = is_low = np.zeros(len(values), bool)
    if not is_failed.all():
        low, high = np.quantile(values[~is_failed], [0.01, 0.99], method="nearest")
        margin = WILD * (high - low) or np.inf
        is_low, is_high = (
            ~is_failed & (values < low - margin),
            ~is_failed & (values > high + margin),
        )
    shown = ~(is_failed | is_low | is_high)
    ax.plot(times[shown], values[shown], ".", color="0.2", markersize=2.5, mew=0, rasterized=True)
    ax.set_ylabel(name)
    marks = {}
    for label, where, height, marker in [
        ("failed reading", is_failed, 0.03, "x"),
        ("far below", is_low, 0.03, "v"),
        ("far above", is_high, 0.97, "^"),
    ]:
        if where.any():
            style = {"transform": ax.get_xaxis_transform(), "color": "crimson", "markersize": 4}
            [marks[label]] = ax.plot(times[where], np.full(where.sum(), height), marker, **style)
    return marks


def _draw_errors(ax: Any, history: History) -> None:
    values, se = history.values, history.se
    known = (abs(values) < MAX_MAGNITUDE) & (se < MAX_MAGNITUDE)
    if 0 < known.sum() <= MAX_ERROR_BARS:
        view, values, se = ax.get_ylim(), values[known], se[known]
        ax.vlines(history.readings[known], values - se, values + se, "0.7", linewidth=0.6, zorder=1)
        ax.set_ylim(view)


def _draw_reasons(ax: Any, history: History) -> None:
    reasons, times = history.reasons, history.readings
    if not (words := [word for word in dict.fromkeys(reasons.tolist()) if word]):
        return
    strip = ax.inset_axes([0, 1.03, 1, REASON_HEIGHT * len(words)], sharex=ax)
    for row, word in enumerate(words):
        own = times[reasons == word]
        style = {"color": "0.3", "markersize": 5, "markeredgewidth": 0.6, "rasterized": True}
        strip.plot(own, np.full(len(own), row), "|", **style)
    strip.set_yticks(range(len(words)), words, fontsize="x-small")
    strip.set_ylim(len(words) - 0.5, -0.5)
    strip.tick_params(length=0, labelbottom=False)
    strip.spines[:].set_visible(False)


def _draw_limits(ax: Any, low: float, high: float) -> dict[str, Any]:
    """Of two, one that is far away stays out of the view."""
    (bottom, top), lines = ax.get_ylim(), {}
    gaps = {side: max(bottom - side, side - top) for side in (low, high) if np.isfinite(side)}
    for side, gap in gaps.items():
        if gap <= max(WILD * (top - bottom), min(gaps.values())):
            lines["limit"] = ax.axhline(side, color="crimson", linewidth=1)
    return lines
