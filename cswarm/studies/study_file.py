"""Reads a study file into the arguments of `Study`."""

import json
import re
import tomllib
from typing import Any

from cswarm._parameters.checks import integer, refusal, shown
from cswarm._parameters.files import PathLike, as_path
from cswarm.runs.keywords import names_workers
from cswarm.studies.keys import STUDY_KEYS, respell, spellings, unknown_key

VERSION = 1
MAX_BYTES = 4_000_000
MAX_PATH = 260
BACKSLASH_HINT = "put a path with backslashes in single quotes, or write it with /"
# What TOML makes of a path such as "C:\temp\new.csv", whose backslashes begin escapes.
ESCAPED_PATH = re.compile(
    r"[A-Za-z]:[\b\t\n\f\r].*|.+[\b\t\n\f\r]\S*\.[A-Za-z]\w+(:\w+(\(.*\))?)?", re.DOTALL
)


def read_study_file(path: PathLike) -> dict[str, Any]:
    with open(as_path("path", path), "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"a study file may have at most {MAX_BYTES:,} bytes; this has more")
    known = [*STUDY_KEYS, "format_version"]
    table = respell(_parse(_decode(data)), spellings(known))
    version = integer(1, 10**6)("format_version", table.pop("format_version", VERSION))
    if version > VERSION:
        raise ValueError(f"it has format {version}, and this reads up to {VERSION}: upgrade cswarm")
    arguments: dict[str, Any] = {}
    for key, value in table.items():
        if names_workers(key):
            raise ValueError(f"{key} is no part of a study: give the command --threads N")
        if key not in STUDY_KEYS:
            raise unknown_key(key, known)
        if STUDY_KEYS[key] in arguments:
            synonyms = [name for name in table if STUDY_KEYS.get(name) == STUDY_KEYS[key]]
            raise ValueError(f"{' and '.join(synonyms)} are the same key: keep one")
        arguments[STUDY_KEYS[key]] = value
        if STUDY_KEYS[key] == "rng" and (type(value) is not int or value < 0):
            raise ValueError(refusal(key, "an integer from 0", value))
    for key in ("optimizers", "environments"):
        if key not in arguments:
            raise ValueError(f"it needs the key {key!r}; got {', '.join(table) or 'an empty file'}")
    return arguments


def _decode(data: bytes) -> str:
    # JSON's rule suits any text that begins in ASCII: a byte-order mark, or else the zero bytes.
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(
            f"line {line} has the byte 0x{error.object[error.start]:02X}, which is no "
            f"{encoding.removesuffix('-sig').upper()}: save the file as UTF-8"
        ) from None
    return re.sub(r"\r\n?", "\n", text)


def _parse(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        quote = f": {shown(line)}{_hint(line)}" if line else ""
        raise ValueError(f"it is not valid TOML: {error}{quote}") from None
    _check_paths(table)
    return table


def _check_paths(value: Any) -> None:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_paths(item)
    elif isinstance(value, str) and ESCAPED_PATH.fullmatch(value[:MAX_PATH]):
        raise ValueError(f"a backslash has become an escape in {shown(value)}: {BACKSLASH_HINT}")


def _hint(line: str) -> str:
    for pattern, hint in (
        (r"[\u2018\u2019\u201c\u201d]", "use straight quotes"),
        (r'"[^"]*\\[^"]*"', BACKSLASH_HINT),
        (r"\xa0", "replace the no-break space with a plain one"),
        (r"\b(True|False|TRUE|FALSE|Inf|INF)\b", "write true, false and inf in lower case"),
        (r"=\s*-?\d+,\d", "write numbers as 0.5 or 500_000, without a comma"),
        (r"=\s*\[?\s*(?!true|false|inf)[A-Za-z]", "put names in quotes"),
    ):
        if re.search(pattern, line):
            return f"; {hint}"
    return ""
