"""Tables as spreadsheets."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import require
from .text.escaping import printable
from .text.tables import cells, csv_text


def _exported(table: pd.DataFrame) -> list[list[Any]]:
    """Return cells, with columns that say how the numbers were made, and nothing for NaN."""
    header, *rows = cells(table)
    details = {
        key: table.attrs[key]
        for key in ("versus", "orientation", "scale", "interval", "approach", "better")
        if key in table.attrs and key not in header
    }
    rows = [
        [None if pd.isna(cell) else cell for cell in row] + list(details.values()) for row in rows
    ]
    return [header + list(details), *rows]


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
                cell = sheet.cell(row, column, printable(str(value)) if is_text else value)
                if is_text:
                    cell.data_type, cell.quotePrefix = "s", bool(re.match(r"[=+\-@]", cell.value))
                    size = sheet.column_dimensions[cell.column_letter]
                    size.width = min(max(size.width, len(cell.value) + 2), 50)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
