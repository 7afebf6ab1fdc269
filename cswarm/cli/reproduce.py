"""Rerun a paper or a competition, and write its tables and figures beside the published ones."""

import argparse
import dataclasses
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from cswarm._parameters.checks import MAX_THREADS, choice, integer, optional
from cswarm._parameters.expressions import parse
from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import atomic_file
from cswarm._version import __version__
from cswarm.cli.run import DEFAULTS
from cswarm.reproduce import blackwell, carlisle, cec, dofpso, noise, upso
from cswarm.reproduce.figures import Figure
from cswarm.reproduce.lab import Lab
from cswarm.reproduce.sheets import Sheet
from cswarm.runs.naming import optimizer_from_text

PAPERS = {
    "blackwell": blackwell.reproduce,
    "upso": upso.reproduce,
    "carlisle": carlisle.reproduce,
    "noise": noise.reproduce,
    "dofpso": dofpso.reproduce,
}
COMPETITION_NAMES = " or ".join(cec.COMPETITIONS)
MAX_SEED = 2**128 - 1
QUICK_NOTE = "A quick run: too small to be compared with the published figures."

Output = Sheet | Figure | cec.Entry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", help=f"{', '.join(PAPERS)}, or all five; or a competition, {COMPETITION_NAMES}"
    )
    parser.add_argument("--quick", action="store_true", help="a smoke run of two trials a row")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="files go to DIR/NAME; by default DIR is reproduction, or reproduction-quick",
    )
    parser.add_argument("--seed", type=parse, default=0, help="0 by default")
    parser.add_argument("--threads", type=parse, help="all usable cores by default")
    competition = parser.add_argument_group("for a competition")
    competition.add_argument(
        "--optimizer",
        metavar="NAME",
        help=f"such as AMPDE or algorithms.py:climber; {DEFAULTS['optimizer']} by default",
    )
    competition.add_argument(
        "--rivals",
        action=argparse.BooleanOptionalAction,
        help="also run the rivals, on the same landscapes; the default without --optimizer",
    )
    competition.add_argument("--instances", metavar="NAMES", help="such as F2,F8; all by default")


def execute(options: argparse.Namespace) -> None:
    chosen = choice(*PAPERS, "all", *cec.COMPETITIONS)("name", options.name)
    for flag in ("optimizer", "rivals", "instances"):
        if getattr(options, flag) is not None and chosen not in cec.COMPETITIONS:
            raise ValueError(
                f"--{flag} is for {COMPETITION_NAMES} only, as papers fix their own; got {chosen!r}"
            )
    n_threads = optional(integer(1, MAX_THREADS))("--threads", options.threads)
    lab = Lab(options.quick, integer(0, MAX_SEED)("--seed", options.seed), n_threads)
    jobs: dict[str, Iterator[Output]]
    if chosen in cec.COMPETITIONS:
        jobs = {chosen: _competition(lab, cec.COMPETITIONS[chosen], options)}
    else:
        jobs = {name: job(lab) for name, job in PAPERS.items() if chosen in (name, "all")}

    out = options.out or Path("reproduction-quick" if lab.quick else "reproduction")
    for name in jobs:
        _prepare(out / name)
    can_draw = _has_matplotlib()
    for name, outputs in jobs.items():
        print(f"== {name} ==\n{QUICK_NOTE}\n" if lab.quick else f"== {name} ==\n", flush=True)
        began = time.perf_counter()
        n_files = 0
        for output in outputs:
            if can_draw or not isinstance(output, Figure):
                for file_name, content in _files(output, lab).items():
                    with atomic_file(out / name / file_name) as file:
                        file.write(content)
                    n_files += 1
            if isinstance(output, Sheet) and output.printed:
                print(output.table().to_text(), flush=True)
        seconds = time.perf_counter() - began
        print(f"{name} took {seconds:.0f} s, and wrote {n_files} files in {out / name}\n")


def _competition(
    lab: Lab, competition: cec.Competition, options: argparse.Namespace
) -> Iterator[Output]:
    if options.instances is not None:
        check = choice(*competition.instances)
        names = [str(check("--instances", name)) for name in options.instances.split(",")]
        competition = competition.only(names)
    is_default = options.optimizer is None
    optimizer = optimizer_from_text(DEFAULTS["optimizer"] if is_default else options.optimizer)
    with_rivals = is_default if options.rivals is None else options.rivals
    return cec.reproduce(lab, competition, optimizer, with_rivals=with_rivals)


def _prepare(folder: Path) -> None:
    """Find out now, not after minutes of work, whether files can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"--out must be a folder that can be written to; got {folder.parent}: {error.strerror}"
        ) from None


def _has_matplotlib() -> bool:
    try:
        import_extra("matplotlib.figure", "plot")
    except ImportError as error:
        print(f"cswarm reproduce: writing tables, but no figures: {error}", file=sys.stderr)
        return False
    return True


def _files(output: Output, lab: Lab) -> dict[str, bytes]:
    if isinstance(output, Figure):
        title = output.title + " (quick run)" * lab.quick
        return {f"{output.name}.png": dataclasses.replace(output, title=title).png()}
    if isinstance(output, cec.Entry):
        return {output.name: output.text.encode()}
    footer = f"cswarm {__version__}, seed {lab.seed}.{f' {QUICK_NOTE}' if lab.quick else ''}"
    return {
        f"{output.name}.txt": f"{output.table().to_text()}\n{footer}\n".encode(),
        f"{output.name}.csv": output.table().to_csv().encode(),
    }
