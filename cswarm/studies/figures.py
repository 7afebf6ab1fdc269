"""Chooses and draws the figures of a study's report."""

import contextlib
import functools
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import cswarm.plot as plot
from cswarm._parameters.files import atomic_file
from cswarm.plot._axes import plain, wrapped
from cswarm.plot._trials import MAX_MARKS, change_times, spread_markers
from cswarm.runs.measures import Measure
from cswarm.runs.results import Results

SIZE = (6.4, 4.2)
DPI = 130
MAX_LANDSCAPES = 12  # in the figure of the error, whose teeth would otherwise merge
MAX_DECADES = 7  # likewise, or one optimizer's full precision would flatten the others
NO_SCRIPT = "Matplotlib currently does not support"  # follows the warning of a missing glyph

Draw = Callable[[Any], object]  # on the given axes


def rendered(draw: Draw, title: str, stem: Path | None) -> bytes:
    """The figure as PNG. With a `stem`, it is also written there as PNG and PDF."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure  # without pyplot, so that no window or state is left

    figure = Figure(SIZE, layout="constrained")
    axes = figure.add_subplot()
    draw(axes)
    axes.set_title(wrapped(title), **plain(title))
    figure.set_figheight(max(SIZE[1], _height_needed(axes)))
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DPI)
    if stem is not None:
        figure.set_layout_engine(None)  # laid out already
        with atomic_file(f"{stem}.png") as file:
            file.write(png.getvalue())
        # Publishers refuse the default Type 3 fonts. Undated, equal studies give equal files.
        with atomic_file(f"{stem}.pdf") as file, rc_context({"pdf.fonttype": 42}):
            figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    figure.clear()
    return png.getvalue()


@contextlib.contextmanager
def one_note_of_missing_glyphs() -> Iterator[None]:
    """Matplotlib warns of each character, each time that it lays it out."""
    missing: set[str] = set()
    with warnings.catch_warnings():
        show = warnings.showwarning

        def sort(message: Warning | str, *details: Any) -> None:
            if glyph := re.match(r"Glyph (\d+) ", str(message)):
                missing.add(chr(int(glyph[1])))
            elif not re.match(NO_SCRIPT, str(message)):
                show(message, *details)

        warnings.filterwarnings("always", f"Glyph |{NO_SCRIPT}")
        warnings.showwarning = sort  # type: ignore[assignment]
        yield
    if missing:
        marks = "".join(sorted(missing))
        warnings.warn(f"Matplotlib has no font for {marks}, so figures show boxes", stacklevel=2)


def _height_needed(axes: Any) -> float:
    """In inches: many labels, or long ones, must not squeeze the data."""
    if legend := axes.get_legend():
        return float(SIZE[1] - 0.6 + legend.get_window_extent().height / axes.figure.dpi)
    labels = [label.get_text() for label in axes.get_yticklabels()]
    return 1 + 0.2 * len(labels) * max(int(label.count("\n")) + 1 for label in labels)


def file_stem(number: int, label: str) -> str:
    """Safe on every system, and distinct by its number whatever the label."""
    words = re.findall(r"[a-z0-9]+", label.lower())
    return "-".join([f"{number:02}", *words])[:50].rstrip("-")


def figures_of(results: Mapping[str, Results], measure: Measure) -> Iterator[tuple[str, Draw]]:
    """Those of one environment, by name."""

    def having(name: str) -> dict[str, Results]:
        return {
            label: own
            for label, own in results.items()
            if name in own.history and np.isfinite(own.history[name]).any()
        }

    def draw_error(axes: Any) -> None:
        plot.history(results, "error", ax=axes)
        times = change_times(results)
        if len(times) and axes.get_yscale() == "log":
            bottom, top = axes.get_ylim()
            axes.set_ylim(bottom=max(bottom, top / 10**MAX_DECADES))
        if MAX_LANDSCAPES < len(times) <= MAX_MARKS:
            axes.set_xlim(0, times[MAX_LANDSCAPES - 1])
            spread_markers(axes.lines, times[MAX_LANDSCAPES - 1])
            axes.set_xlabel(f"{axes.get_xlabel()}, in the first {MAX_LANDSCAPES} landscapes")

    yield "boxes", lambda axes: plot.boxes(results, measure, ax=axes)
    swarms = having("free_swarms") and having("converged_swarms")
    for name in next(iter(results.values())).history:
        counted = name in ("evaluations", "iterations", "changes")
        if counted or not having(name) or (swarms and name.endswith("_swarms")):
            continue
        if name == "error":
            yield name, draw_error
        else:
            yield name, functools.partial(_draw_history, results, name)
    if swarms:
        yield "swarms", lambda axes: plot.swarms(results, ax=axes)


def _draw_history(results: Mapping[str, Results], measure: str, axes: Any) -> None:
    plot.history(results, measure, changes=False, ax=axes)
