"""Loads the code that a study file or a command names, as in "algorithms.py:climber"."""

import contextlib
import functools
import importlib
import importlib.util
import os
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cswarm._engine.compiled import is_compiled
from cswarm._engine.homes import HOME, Home, at_home, home_of
from cswarm._engine.ownership import is_installed
from cswarm._parameters.checks import suggestion
from cswarm._parameters.parameters import Parameters
from cswarm._parameters.registry import nested

ANONYMOUS = "_from_file"  # ends the name of a module whose own name is taken


def was_named(code: object) -> bool:
    """Whether it was loaded by its name. Then no program awaits its side effects."""
    return home_of(code) is not None


def code_in(parameters: Parameters) -> list[Any]:
    """The user's functions and classes among these parameters."""
    found: list[Any] = []
    for each in nested(parameters):
        found += [type(each)] * (type(each).__module__.partition(".")[0] != "cswarm")
        for value in vars(each).values():
            values = value.values() if type(value) is dict else [value]
            found += [item for item in values if callable(item) or is_compiled(item)]
    return found


def own_imports(parameters: Parameters) -> contextlib.AbstractContextManager[None]:
    """Within this block, code that was loaded by its name imports from its own folder."""
    return at_home(map(home_of, code_in(parameters)))


class CodeLoader:
    """Runs each file once. A new loader reads the files anew, and so sees every edit."""

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder  # that paths are relative to
        self._modules: dict[str, types.ModuleType] = {}
        self._homes: list[Home] = []

    def load(self, name: str) -> Any:
        source, _, attribute = name.rpartition(":")
        if source not in self._modules:
            self._modules[source] = self._import(source)
        module = self._modules[source]
        try:
            return functools.reduce(getattr, attribute.split("."), module)
        except AttributeError:
            hint = suggestion(attribute, [key for key in vars(module) if key[:1] != "_"])
            raise ValueError(f"{source} has nothing named {attribute!r}{hint}") from None

    def _import(self, source: str) -> types.ModuleType:
        if not source.lower().endswith(".py"):
            with self._importing_from(self._folder.absolute(), source):
                return importlib.import_module(source)
        path = self._folder / os.path.expanduser(source)
        if not path.is_file():  # as typed on Windows
            path = self._folder / os.path.expanduser(source.replace("\\", "/"))
        if not path.is_file():
            raise ValueError(f"there is no file {path.absolute()}")
        with self._importing_from(path.absolute().parent, source) as home:
            return _run_file(path.absolute(), home)

    @contextlib.contextmanager
    def _importing_from(self, folder: Path, source: str) -> Iterator[Home]:
        """As for a script, the modules beside the code come first."""
        home = next((home for home in self._homes if home.folders[-1] == str(folder)), None)
        if home is None:
            self._homes.append(home := Home([str(folder)], neighbours=self._homes))
        importlib.invalidate_caches()
        try:
            with at_home([home]):
                yield home
        except (Exception, SystemExit) as error:
            raise ValueError(f"cannot load {source}: {_failure(error)}") from error


def _failure(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if os.path.isfile(frame.filename)
        and not is_installed(frame.filename)
        and not Path(frame.filename).is_relative_to(Path(__file__).parents[1])
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _run_file(path: Path, home: Home) -> types.ModuleType:
    """Under its own name if `import` would find it so, which lets its objects be pickled."""
    is_free = path.stem.isidentifier() and path.stem not in sys.modules
    spec = importlib.util.find_spec(path.stem) if is_free else None
    is_free = spec is not None and spec.origin == str(path) and not _hides_another(path)
    module = types.ModuleType(path.stem if is_free else path.stem.replace(".", "_") + ANONYMOUS)
    module.__file__, module.__spec__ = str(path), spec if is_free else None
    vars(module)[HOME] = home
    sys.modules[module.__name__] = module  # dataclasses look there
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        is_free = False
        raise
    finally:
        if not is_free:
            del sys.modules[module.__name__]
    return module


def _hides_another(path: Path) -> bool:
    from importlib.machinery import PathFinder

    other = PathFinder.find_spec(path.stem, [item for item in sys.path if item != str(path.parent)])
    return other is not None and is_installed(other.origin)
