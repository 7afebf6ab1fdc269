"""Keeps text as text in CSV and Markdown."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

# Without it, Excel reads UTF-8 in the system's code page. ASCII needs none.
BYTE_ORDER_MARK = "\ufeff"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", " ".join(text.splitlines()))


def fixed_spaces(text: str) -> str:
    """A blank as wide as these digits and signs, which HTML and Markdown do not collapse."""
    narrow, wide = "\N{PUNCTUATION SPACE}", "\N{FIGURE SPACE}"
    return "".join(narrow if mark in ". -()" else wide for mark in text)


def _csv_field(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers keep every digit, and NaN is an empty field."""
    import csv

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_csv_field, header))
    writer.writerows(map(_csv_field, row) for row in rows)
