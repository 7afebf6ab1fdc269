"""A table that prints as text, Markdown, LaTeX, HTML or CSV."""

import copy
import io
import re
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from cswarm._parameters.checks import flag, optional, real, refusal
from cswarm._parameters.extras import import_extra
from cswarm._parameters.files import PathLike, write_text
from cswarm.tables.markup import BYTE_ORDER_MARK, fixed_spaces, markdown_text, write_csv
from cswarm.tables.numbers import Piece, lined_up, rounded
from cswarm.tables.text_table import text_table

LABEL = re.compile(r"[-\w:./+]+", re.ASCII)
FLAG = "†"


class Table:
    """Rows of labels and numbers. `StudyResults.table` makes one, and ``print`` shows it.

    Each ``to_`` method that returns text also writes it to `path`, if one is given.

    Attributes
    ----------
    columns : tuple of str
        The names for programs, as in CSV. The forms for people may spell them out in words.
    rows : list of tuple
        The numbers keep every digit here and in CSV, and in the other forms four, or as many as
        their standard error supports.
    caption : str
    """

    # Older pickles lack these.
    _headings: tuple[str, ...] = ()
    _flagged: frozenset[tuple[int, int]] = frozenset()
    _errors: Mapping[int, int] = types.MappingProxyType({})
    _has_total = False

    def __init__(
        self,
        columns: Sequence[str],
        rows: Iterable[tuple[Any, ...]],
        caption: str = "",
        *,
        n_labels: int = 1,
        bold: Iterable[tuple[int, int]] = (),
        flagged: Iterable[tuple[int, int]] = (),
        headings: Sequence[str] = (),
        _errors: Mapping[int, int] | None = None,
        _has_total: bool = False,
    ) -> None:
        self.columns = tuple(columns)
        self.rows = list(rows)
        self.caption = caption
        self._n_labels = n_labels
        self._bold = frozenset(bold)
        self._flagged = frozenset(flagged)
        self._headings = tuple(headings)
        self._errors = dict(_errors or {})  # for a column, the one that has its standard errors
        self._has_total = _has_total  # in its last row
        if self._headings and len(self._headings) != len(self.columns):
            raise ValueError(refusal("headings", "one for each column", headings))

    def _header(self) -> tuple[str, ...]:
        return self._headings or self.columns

    def _pieces(self, short_exponents: bool = False) -> list[tuple[list[Piece], ...]]:
        """The text of each cell, with the blanks that line its numbers up."""
        for row in self.rows:
            if len(row) != len(self.columns):
                raise ValueError(refusal("each row", f"of {len(self.columns)} cells", row))
        values, columns = list(zip(*self.rows, strict=True)), []
        for j, column in enumerate(values):
            texts = rounded(column, values[self._errors[j]] if j in self._errors else None)
            texts = [text + FLAG * ((i, j) in self._flagged) for i, text in enumerate(texts)]
            if j < self._n_labels:
                columns.append([[Piece(text)] for text in texts])
            else:
                columns.append(lined_up(texts, short_exponents))
        return list(zip(*columns, strict=True))

    def _cells(
        self, escape: Callable[[str], str], blank: Callable[[str], str], bold: str
    ) -> list[list[str]]:
        def cell(pieces: list[Piece], form: str) -> str:
            texts = [(blank if is_blank else escape)(text) for text, is_blank in pieces]
            end = texts.pop() if pieces[-1].is_blank else ""  # Markdown's bold cannot end in one
            return form % "".join(texts) + end

        return [
            [cell(each, bold if (i, j) in self._bold else "%s") for j, each in enumerate(row)]
            for i, row in enumerate(self._pieces())
        ]

    def _alignments(self, left: str, right: str) -> list[str]:
        return [left] * self._n_labels + [right] * (len(self.columns) - self._n_labels)

    def _head(self, n_rows: int) -> "Table":
        """The first rows, with a caption that says so."""
        if len(self.rows) <= n_rows:
            return self
        head = copy.copy(self)
        head.caption += f" These are the first {n_rows:,} of {len(self.rows):,} rows."
        head.rows, head._has_total = self.rows[:n_rows], False
        return head

    def to_text(self, path: PathLike | None = None) -> str:
        """Return aligned columns under the caption. A star stands for bold."""
        import textwrap

        cells = self._cells(str, lambda blank: " " * len(blank), "%s")
        for i, row in enumerate(cells if self._bold else ()):
            for j in range(len(row)):
                row[j] += " *" if (i, j) in self._bold else "  " * (j >= self._n_labels)
        caption = textwrap.wrap(self.caption, 100, break_on_hyphens=False)
        return _deliver([*caption, text_table(self._header(), cells, self._n_labels)], path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """Return a pipe table under the caption."""
        rows = [
            [markdown_text(name) for name in self._header()],
            self._alignments(":--", "--:"),
            *self._cells(markdown_text, fixed_spaces, "**%s**"),
        ]
        lines = [f"| {' | '.join(row)} |" for row in rows]
        return _deliver([markdown_text(self.caption), "", *lines], path)

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        floating: bool = False,
        label: str | None = None,
        width: float | None = None,
    ) -> str:
        r"""Return LaTeX that fits the page, and needs only the booktabs package.

        Long labels are wrapped. A table that is too wide or too tall is cut into several, each
        with the labels and the header.

        Parameters
        ----------
        path : str or path, optional
        floating : bool
            Give complete ``table`` floats with the caption, as many as the rows need. A wide one
            spans both columns of a two-column page. Otherwise you get only the ``tabular``, with
            the caption as a comment, to put in a float of your own.
        label : str, optional
            The float's name for ``\ref``. It implies `floating`.
        width : float, optional
            The room in points, as ``\the\linewidth`` prints it. By default a float takes at
            most 345, and a bare table comes in up to three layouts, of which LaTeX takes the widest
            that fits. The narrowest takes 229.
        """
        from cswarm.tables.latex import LatexTable
        from cswarm.tables.latex_layout import Cell

        width = optional(real(100, 10_000))("width", width)
        if label is not None and not (isinstance(label, str) and LABEL.fullmatch(label)):
            raise ValueError(refusal("label", "ASCII letters, digits and any of -_:./+", label))
        rows = [
            [Cell(tuple(pieces), (i, j) in self._bold) for j, pieces in enumerate(row)]
            for i, row in enumerate(self._pieces(short_exponents=True))
        ]
        table = LatexTable(self._header(), rows, self._n_labels, self.caption, self._has_total)
        as_float = flag("floating", floating) or label
        return _deliver(table.floats(width, label) if as_float else table.bare(width), path)

    def to_html(self, path: PathLike | None = None) -> str:
        """Return a ``<table>`` element."""
        from html import escape

        def line(tag: str, cells: Iterable[str]) -> str:
            pairs = zip(self._alignments("left", "right"), cells, strict=True)
            inner = (f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs)
            return f"<tr>{''.join(inner)}</tr>"

        lines = [
            f"<table><caption>{escape(self.caption)}</caption>",
            f"<thead>{line('th', map(escape, self._header()))}</thead><tbody>",
            *(line("td", row) for row in self._cells(escape, fixed_spaces, "<b>%s</b>")),
            "</tbody></table>",
        ]
        return _deliver(lines, path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return CSV. A label that a spreadsheet would run as a formula gets an apostrophe.

        A file that is not all ASCII begins with a byte-order mark, which Excel needs.
        """
        file = io.StringIO()
        write_csv(file, self.columns, self.rows)
        text = file.getvalue()
        if path is not None:
            write_text(path, text if text.isascii() else BYTE_ORDER_MARK + text)
        return text

    def to_frame(self) -> Any:
        """Return a pandas DataFrame."""
        return import_extra("pandas", "pandas").DataFrame(self.rows, columns=self.columns)

    def __repr__(self) -> str:
        return self.to_text().rstrip("\n")

    def _repr_html_(self) -> str:
        return self.to_html()


def _deliver(lines: Iterable[str], path: PathLike | None) -> str:
    text = "\n".join(lines) + "\n"
    if path is not None:
        write_text(path, text)
    return text
