"""Writes files that appear whole or not at all."""

import contextlib
import io
import os
import stat
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from cswarm._parameters.checks import refusal

PathLike = str | os.PathLike[str]

DRAFTS = "." + "[0-9a-f]" * 16 + ".draft"  # the names of files that are being written
RETRY_PAUSES = (0.001, 0.01, 0.04, 0.1, 0.2, 0.4, 0.75, 1.5)  # seconds
ABANDONED = 600  # seconds, after which an untouched draft has no writer


def as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(refusal(name, "a path", path))
    return Path(path)


@contextlib.contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole or not at all."""
    given = as_path("path", path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f"{_draft_prefix(target)}{os.urandom(4).hex()}.draft"
    try:
        if given.exists() and not given.is_file():  # a pipe or a device must not be replaced
            with open(given, "wb") as file:
                yield file
            return
        with open(draft, "xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write: {error.strerror}", os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def atomic_text_file(path: PathLike) -> Iterator[TextIO]:
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        yield text
        text.detach()  # flushes, and leaves the closing to atomic_file


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def _draft_prefix(target: Path) -> str:
    return f".{zlib.crc32(os.fsencode(target.name)):08x}"


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has the target open."""
    for pause in RETRY_PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    return os.replace(draft, target)


def remove_drafts(path: PathLike) -> None:
    """Clear away what killed writers left. The caller must be the only one that writes `path`."""
    target = Path(os.path.realpath(path))
    for draft in target.parent.glob(DRAFTS):
        with contextlib.suppress(OSError):
            is_own = draft.name.startswith(_draft_prefix(target))
            if is_own or time.time() - draft.stat().st_mtime > ABANDONED:
                draft.unlink()
