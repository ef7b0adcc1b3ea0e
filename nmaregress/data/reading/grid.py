"""Rows of cells, before anything is known about them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Row = tuple[Any, list[Any], str]
_PADDING = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")


@dataclass(frozen=True)
class Grid:
    """One way to read a source: a sheet, or text split at one delimiter.

    Attributes
    ----------
    rows : iterator
        Each row's label, its cells (trimmed text, a value, or "" if empty), and any # comment.
    hidden : set
        The labels of rows that the sheet hides; complete once the rows are read.
    from_review : bool
        Whether these are the analyses of a review, which may repeat a study's results.
    remarks : list
        What the user should be told of the way in which the rows were made.
    """

    rows: Iterator[Row] = field(repr=False)
    delimiter: str | None = None
    sheet: str | None = None
    hidden: set[int] = field(default_factory=set)
    from_review: bool = False
    remarks: list[str] = field(default_factory=list)


class Uncalculated(str):
    """Stands for a formula whose result the workbook does not store; the text is its address."""


class Percentage(float):
    """A proportion that its sheet shows as a percentage."""


class Points(float):
    """A number that its sheet shows as it is, with a percent sign after it."""


def trimmed(cell: Any) -> Any:
    if isinstance(cell, str):
        return _PADDING.sub("", cell)
    if isinstance(cell, int | float):
        return "" if cell != cell else cell
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    return str(cell) if isinstance(cell, list | dict | set) else cell


def column_letters(position: int) -> str:
    """Name a column as a spreadsheet does, from A at 0."""
    return (column_letters(position // 26 - 1) if position > 25 else "") + chr(65 + position % 26)
