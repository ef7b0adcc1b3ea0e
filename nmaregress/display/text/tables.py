"""Tables of text cells, in plain text, HTML, LaTeX and CSV."""

import csv
import html
import io
import textwrap
import unicodedata
from typing import Any

import pandas as pd
from statsmodels.iolib.table import SimpleTable

from .escaping import encodable, latex, printable, spreadsheet_text

WIDTH = 78
# Names keep at least this many columns, even if the table is then wider than the screen.
_STUB = 32


def _columns(text: str) -> int:
    """Count the columns that text takes in a terminal: two for a Chinese letter."""
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)


def _heading(column: Any) -> Any:
    """Write a pair of treatments as one name, after any design that it is in."""
    if not isinstance(column, tuple):
        return column
    return ": ".join([*column[:-2], "{} vs {}".format(*column[-2:])])


def cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return a header row and the rows, with the index in front unless it only counts them."""
    counted = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    header = [] if counted else [name or "" for name in table.index.names]
    rows = [header + list(map(_heading, table.columns))]
    for label, values in zip(
        table.index.tolist(), table.astype(object).to_numpy().tolist(), strict=True
    ):
        rows.append(
            ([] if counted else list(label) if isinstance(label, tuple) else [label]) + values
        )
    return rows


def csv_text(rows: list[list[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(spreadsheet_text, row) for row in rows)
    return buffer.getvalue()


class Table(SimpleTable):
    """A table of text cells. The base class escapes no HTML, and too little LaTeX."""

    def __init__(self, rows: list[list[str]], header: bool, title: str = "") -> None:
        self.cells, self.has_header, self.caption = rows, header, title
        headers = rows[0] if header else None
        super().__init__(rows[header:], headers, title=title)

    def as_text(self, **options: Any) -> str:
        cells = [[encodable(printable(cell)) for cell in row] for row in self.cells]
        widths = [max(map(_columns, column)) for column in zip(*cells, strict=True)]
        if self.has_header:
            widths[0] = max(WIDTH - sum(widths[1:]) - 2 * len(widths[1:]), min(widths[0], _STUB))
        lines = [self._line(row, widths) for row in cells]
        width = max(WIDTH, (sum(widths) + 2 * len(widths[1:])) * self.has_header)
        if self.has_header:
            lines = [lines[0], "-" * width, *lines[1:], "=" * width]
        return "\n".join(
            [self.caption.center(width).rstrip()] * bool(self.caption) + ["=" * width, *lines]
        )

    def _line(self, row: list[str], widths: list[int]) -> str:
        """A name that is too long for its column takes a line of its own, above its numbers."""
        name, *others = row
        above = ""
        if _columns(name) > widths[0]:
            above, name = textwrap.fill(name, WIDTH) + "\n", ""
        padded = [name + " " * (widths[0] - _columns(name))]
        for cell, width in zip(others, widths[1:], strict=True):
            gap = " " * (width - _columns(cell))
            padded.append(gap + cell if self.has_header else cell + gap)
        return above + "  ".join(padded).rstrip()

    def as_html(self, **options: Any) -> str:
        lines = ['<table class="simpletable">']
        lines += [f"<caption>{html.escape(self.caption)}</caption>"] * bool(self.caption)
        for number, row in enumerate(self.cells):
            tags = ["th"] + ["th" if self.has_header and not number else "td"] * len(row[1:])
            cells = (
                f"<{tag}>{html.escape(cell)}</{tag}>" for tag, cell in zip(tags, row, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        columns = "l" + "r" * len(self.cells[0][1:]) if self.has_header else r"lp{0.65\linewidth}"
        if not self.has_header and len(self.cells[0]) != 2:
            columns = "l" * len(self.cells[0])
        rows = [" & ".join(map(latex, row)) + r" \\" for row in self.cells]
        rows[1:1] = [r"\midrule"] * self.has_header
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **options: Any) -> str:
        return csv_text(self.cells)
