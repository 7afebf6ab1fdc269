"""A study's report: one HTML page that needs no other file, and no script."""

import base64
import functools
import warnings
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

import cswarm.plot as plot
from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import PathLike, atomic_text_file
from cswarm.studies.compared import ComparedCells
from cswarm.studies.comparison import MAX_ALL_PAIRS, TABLES
from cswarm.studies.figures import Draw, figures_of, file_stem, one_note_of_missing_glyphs, rendered
from cswarm.studies.official import official_note
from cswarm.studies.settings import MAX_DESCRIBED, settings_tables
from cswarm.studies.sweeps import swept_parameters
from cswarm.studies.varying import ROLES
from cswarm.tables.markup import counted
from cswarm.tables.table import Table

# What a page can show and stay readable. The files in the study's folder have every row.
MAX_ROWS = 500
MAX_PLOTTED_ENVIRONMENTS = 12
MAX_PLOTTED_OPTIMIZERS = 10
MAX_PLOTTED_SWEEPS = 12

HEADINGS = {
    "means": "Means",
    "control": "Against the control",
    "scores": "Wins, ties and losses",
    "ranks": "Ranks",
    "posthoc": "Tests of the ranks",
    "figures": "Figures",
    "summary": "Summary",
    "tests": "Tests",
    "effort": "Effort",
    "settings": "Settings",
}

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 76rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2.2rem 0 .4rem; border-bottom: 1px solid #d5dae1 }
nav a { margin-right: 1rem; color: #1259a7; white-space: nowrap }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
caption { text-align: left; color: #556070; padding-bottom: .5rem; min-width: min(46rem, 85vw) }
/* In these fonts, bold digits are as wide as the others. */
td, th { font-family: Arial, "Liberation Sans", Helvetica, sans-serif }
th, td { padding: .25rem .8rem; white-space: nowrap }
th { border-bottom: 1.5px solid #1c2430; white-space: normal; vertical-align: bottom }
tbody tr:nth-child(even) { background: #f3f5f8 }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr));
           gap: .5rem }
img { width: 100% }
.settings { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; font-size: 13px }
.settings caption { min-width: 0; font-weight: 600 }
"""


def report_tables(results: ComparedCells) -> dict[str, Table]:
    """Scores take all pairs, so those of a large study are left for Python to ask for."""
    n_optimizers, tables = len(results.optimizers), {}
    if n_optimizers > 1:
        control = results._index.control or results.optimizers[0]
        tables["control"] = results.table("means", control=control)
    left_out = ["scores"] * (n_optimizers > MAX_ALL_PAIRS) + ["posthoc"] * (n_optimizers < 3)
    return tables | {name: results.table(name) for name in TABLES if name not in left_out}


def write_report(
    results: ComparedCells, tables: Mapping[str, Table], path: PathLike, figures: Path | None = None
) -> None:
    """With `figures`, each figure is also written into that folder."""
    with atomic_text_file(path) as file, one_note_of_missing_glyphs():
        file.writelines(f"{line}\n" for line in _page(results, dict(tables), figures))


def _page(results: ComparedCells, tables: dict[str, Table], figures: Path | None) -> Iterator[str]:
    index = results._index
    if effort := _uneven_effort(results):
        tables["effort"] = effort
    shown = (*tables, "figures", "settings")
    sections = {name: heading for name, heading in HEADINGS.items() if name in shown}
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{escape(index.title)}</title><style>{STYLE}</style></head><body>"
    yield f"<h1>{escape(index.title)}</h1>"
    yield (
        f"<p>{counted(len(index.optimizers), 'optimizer')} on "
        f"{counted(len(index.environments), 'environment')}, "
        f"{counted(index.n_trials, 'trial')} each. Seed {index.seed}, "
        f"cswarm {escape(index.library_version)}.</p>"
    )
    if note := official_note(index.environments, index.n_trials):
        yield f"<p>{escape(note)}</p>"
    links = (f'<a href="#{name}">{heading}</a>' for name, heading in sections.items())
    yield f"<nav>{' '.join(links)}</nav>"
    for name, heading in sections.items():
        yield f'<h2 id="{name}">{heading}</h2>'
        if name == "figures":
            yield from _figures(results, figures)
        elif name == "settings":
            yield from _settings(results)
        else:
            yield _table(tables[name])
    yield "</body></html>"


def _table(table: Table) -> str:
    return f'<div class="table">{table._head(MAX_ROWS).to_html()}</div>'


def _uneven_effort(results: ComparedCells) -> Table | None:
    """The counts of a trial, on those environments where they differ between the optimizers."""
    rows: list[tuple[object, ...]] = []
    for environment in results.environments:
        counts = {}
        for optimizer in results.optimizers:
            cell = results[optimizer, environment]
            counts[optimizer] = [
                round(float(own.mean()))
                for own in (cell.n_changes, cell.n_evaluations, cell.n_iterations)
            ]
        if len({tuple(own[:2]) for own in counts.values()}) > 1:
            rows += [(environment, optimizer, *own) for optimizer, own in counts.items()]
    caption = (
        "Means over the trials. On these environments the clock or the budget counts iterations, "
        "so the optimizers did not meet the same changes with the same evaluations."
    )
    header = ["Environment", "Optimizer", "Changes", "Evaluations", "Iterations"]
    return Table(header, rows, caption, n_labels=2) if rows else None


def _figures(results: ComparedCells, folder: Path | None) -> Iterator[str]:
    try:
        import_extra("matplotlib", "plot")
    except ImportError as error:
        warnings.warn(f"the report has no figures: {error}", stacklevel=2)
        yield f"<p>None: {escape(str(error))}.</p>"
        return
    if folder is not None:
        folder.mkdir(exist_ok=True)
    best = np.argsort(results._compare().friedman.mean_ranks, kind="stable")
    optimizers = [results.optimizers[row] for row in sorted(best[:MAX_PLOTTED_OPTIMIZERS])]
    environments = results.environments[:MAX_PLOTTED_ENVIRONMENTS]
    if len(optimizers) < len(results.optimizers):
        yield f"<p>Shown: the {len(optimizers)} optimizers with the best ranks.</p>"
    if len(environments) < len(results.environments):
        yield f"<p>Shown: the first {len(environments)} environments.</p>"

    def image(draw: Draw, name: str, title: str, stem: str) -> str:
        png = base64.b64encode(rendered(draw, title, folder and folder / stem)).decode()
        return f'<img alt="{escape(name)}" src="data:image/png;base64,{png}">'

    if overviews := list(_overviews(results, environments)):
        yield '<div class="figures">'
        yield from (image(draw, stem, title, stem) for stem, title, draw in overviews)
        yield "</div>"
    for number, environment in enumerate(environments, 1):
        yield f'<h3>{escape(environment)}</h3><div class="figures">'
        cells = {label: results[label, environment] for label in optimizers}
        for name, draw in figures_of(cells, results._measure()):
            stem = f"{file_stem(number, environment)}-{name}"
            yield image(draw, f"{name} on {environment}", environment, stem)
        yield "</div>"


def _overviews(
    results: ComparedCells, environments: tuple[str, ...]
) -> Iterator[tuple[str, str, Draw]]:
    """The figures across cells, each with its file's stem and its title."""
    if 1 < len(results.optimizers) <= MAX_ALL_PAIRS:
        yield "ranks", "", lambda axes: plot.ranks(results, ax=axes)
    sweeps = [
        (parameter, environment)
        for parameter in swept_parameters(results._index)
        for environment in (environments if parameter.startswith("optimizer.") else [None])
    ]
    for number, (parameter, environment) in enumerate(sweeps[:MAX_PLOTTED_SWEEPS], 1):
        curves = results._curves(parameter, None, None, environment)
        if len(curves.curves) <= MAX_PLOTTED_OPTIMIZERS:
            stem = file_stem(number, f"{curves.parameter} {environment or ''}")
            draw = functools.partial(_draw_sweep, results, parameter, environment)
            yield f"sensitivity-{stem}", environment or "", draw


def _draw_sweep(results: ComparedCells, parameter: str, environment: str | None, axes: Any) -> None:
    plot.sensitivity(results, parameter, environments=environment, ax=axes)


def _settings(results: ComparedCells) -> Iterator[str]:
    for role, labels in zip(ROLES, (results.optimizers, results.environments), strict=True):
        yield f'<h3>{role.capitalize()}s</h3><div class="settings">'
        yield from map(_table, settings_tables(results._index, role))
        yield "</div>"
        if len(labels) > MAX_DESCRIBED:
            yield f"<p>These are the first {MAX_DESCRIBED} of {len(labels):,}.</p>"
