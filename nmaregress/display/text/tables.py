"""Tables of text cells, in plain text, HTML, LaTeX and CSV."""

import csv
import html
import io
from typing import Any

import pandas as pd
from statsmodels.iolib.table import SimpleTable

from .escaping import latex, printable, spreadsheet_text

WIDTH = 78


def cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return a header row and the rows, with the index in front unless it only counts them."""
    counted = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    header = [] if counted else [name or "" for name in table.index.names]
    rows = [
        header + [" vs ".join(map(str, c)) if isinstance(c, tuple) else c for c in table.columns]
    ]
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
        cells = [[printable(cell) for cell in row] for row in self.cells]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        align = str.rjust if self.has_header else str.ljust
        if self.has_header:
            widths[0] += max(0, WIDTH - sum(widths) - 2 * len(widths[1:]))
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(align, row[1:], widths[1:])]).rstrip()
            for row in cells
        ]
        width = max(WIDTH, len(lines[0]) * self.has_header)
        if self.has_header:
            lines = [lines[0], "-" * width, *lines[1:], "=" * width]
        return "\n".join(
            [self.caption.center(width).rstrip()] * bool(self.caption) + ["=" * width, *lines]
        )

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
