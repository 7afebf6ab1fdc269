"""The manual's code runs, its links lead somewhere, and the public names are documented."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest

import cswarm
from cswarm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(cswarm, name) for name in cswarm.__all__ if name != "__version__"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cswarm.runs.executors.usable_cores", lambda: 1)  # workers start slowly
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize(
    "line",
    [
        line
        for page in PAGES
        for block in blocks(page, "sh")
        for line in re.findall(r"\bcswarm ((?:run|list|info)\b.*)", block)
    ],
)
def test_commands_run(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = shlex.split(line, comments=True)
    assert main(arguments + ["--trials", "2"] * (arguments[0] == "run")) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, target


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_documented(name):
    value = PUBLIC[name]
    assert name in "".join(
        (ROOT / "docs" / f"{p}.md").read_text("utf-8") for p in ("reference", "choosing")
    )
    assert value.__doc__
    members = value.__all__ if inspect.ismodule(value) else vars(value)
    for member in members:
        inner = getattr(value, member, None)
        if not member.startswith("_") and (inspect.isroutine(inner) or isinstance(inner, property)):
            assert inner.__doc__, member
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(value, name, globs=PUBLIC | {"cswarm": cswarm}):
        assert runner.run(example).failed == 0
