"""Tables as spreadsheets."""

import csv
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import require
from . import text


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


def _exported(table: pd.DataFrame) -> list[list[Any]]:
    """Return cells, with columns that say how the numbers were made, and nothing for NaN."""
    header, *rows = cells(table)
    details = {
        key: table.attrs[key]
        for key in ("versus", "orientation", "scale", "interval", "approach", "better")
        if key in table.attrs
    }
    rows = [
        [None if pd.isna(cell) else cell for cell in row] + list(details.values()) for row in rows
    ]
    return [header + list(details), *rows]


def csv_text(rows: list[list[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(text.spreadsheet_text, row) for row in rows)
    return buffer.getvalue()


def side_file(path: Path, table: str) -> Path:
    """Name the CSV file that holds a further table of an export."""
    return path.with_name(f"{path.stem}-{table}{path.suffix}")


def export(tables: Mapping[str, pd.DataFrame], path: Path) -> list[tuple[Path, bytes]]:
    """Return a workbook; or CSV files, the first table at ``path`` and the others beside it."""
    if path.suffix.lower() == ".xlsx":
        return [(path, _workbook(tables))]
    names = [path, *(side_file(path, name) for name in list(tables)[1:])]
    # The byte-order mark tells Excel the encoding.
    return [
        (name, csv_text(_exported(table)).encode("utf-8-sig", "backslashreplace"))
        for name, table in zip(names, tables.values(), strict=True)
    ]


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    book = require("openpyxl", "Writing a workbook").Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row, values in enumerate(_exported(table), 1):
            for column, value in enumerate(values, 1):
                is_text = isinstance(value, str) or (isinstance(value, float) and math.isinf(value))
                cell = sheet.cell(row, column, text.printable(str(value)) if is_text else value)
                if is_text:
                    cell.data_type, cell.quotePrefix = "s", bool(re.match(r"[=+\-@]", cell.value))
                    size = sheet.column_dimensions[cell.column_letter]
                    size.width = min(max(size.width, len(cell.value) + 2), 50)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
