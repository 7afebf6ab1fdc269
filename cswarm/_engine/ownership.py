"""Tells the user's own code from what is installed."""

import functools
import os
import site
import sys
import sysconfig
from collections.abc import Mapping
from types import ModuleType
from typing import Any

_installed: dict[str, ModuleType] = {}  # seen before: there are thousands, and they stay so


def is_installed(file: str | None) -> bool:
    """Whether this file belongs to Python, or to a package that was installed into it."""
    if file is None:
        return False
    return "site-packages" in file or "dist-packages" in file or file.startswith(_libraries())


@functools.cache
def _libraries() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages()]
    return tuple(os.path.join(folder, "") for folder in folders)


def is_own(name: str, file: str | None) -> bool:
    """Whether the module of this name and file is the user's. A notebook has no file."""
    package = name.partition(".")[0]
    if file is None and package in sys.stdlib_module_names:  # built in
        return False
    if file is None:  # such as a part of a compiled module
        file = getattr(sys.modules.get(package), "__dict__", {}).get("__file__")
    # In a worker, the main module's file is that of the worker, and not of the script.
    return name == "__main__" or (package != "cswarm" and not is_installed(file))


def file_of(scope: Mapping[str, Any]) -> str | None:
    """Of the module with these globals. A package without `__init__.py` gives its folder."""
    file = scope.get("__file__")
    if file is None and "__path__" in scope:
        try:
            file = os.path.join(next(iter(scope["__path__"])), "")
        except (StopIteration, TypeError, KeyError):  # KeyError: its parent is no longer loaded
            return None
    return None if file is None else str(file)


def owns_scope(scope: Mapping[str, Any]) -> bool:
    return is_own(str(scope.get("__name__")), file_of(scope))


def owns_module(name: object) -> bool:
    module = sys.modules.get(str(name))
    return is_own(str(name), file_of(vars(module)) if isinstance(module, ModuleType) else None)


def own_modules() -> dict[str, ModuleType]:
    """The user's modules that have been imported from a file or a folder."""
    own = {}
    for name, module in sys.modules.copy().items():
        # Reading an attribute of a subclass of ModuleType may set off a lazy import.
        if _installed.get(name) is module or type(module) is not ModuleType:
            continue
        if is_installed(file := file_of(vars(module))):
            _installed[name] = module
        elif file and vars(module).get("__name__") == name != "__main__" and is_own(name, file):
            own[name] = module
    return own


def is_extension(file: str | None) -> bool:
    return str(file).endswith((".so", ".pyd"))


def is_within(file: str | None, folder: str) -> bool:
    return file is not None and file.startswith(os.path.join(folder, ""))
