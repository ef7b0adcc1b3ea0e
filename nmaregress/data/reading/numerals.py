"""Numbers as people write them: decimal commas, thousands separators, marks for missing."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import DataError

MISSING = {"", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "nr", "n.r.", "-", "–", "—"}
_OTHER = {".": ",", ",": "."}
_NUMBER = r"""[+-]?
    ( ( [1-9]\d?\d? ([GROUP]\d{3})+            # 1,234,567
      | [1-9]\d? ([GROUP]\d\d)+ [GROUP]\d{3}   # 12,34,567, as in India
      | \d?\d?\d ([ '’]\d{3})+                 # 1 234 and 1'234
      | \d+
      ) ([MARK]\d*)?
    | [MARK]\d+
    ) ([eE][+-]?\d+)?"""
_PATTERNS = {
    mark: re.compile(_NUMBER.replace("GROUP", other).replace("MARK", mark), re.ASCII | re.VERBOSE)
    for mark, other in _OTHER.items()
}


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def _readings(cell: Any) -> dict[str, float]:
    """Return what a cell is worth under each decimal mark that can make sense of it."""
    if not isinstance(cell, str) or len(cell) > 100:
        return {}
    if any(unicodedata.category(char) == "No" for char in cell):  # 12² is 12 with a footnote
        return {}
    text = re.sub("^[−–]", "-", unicodedata.normalize("NFKC", cell).lstrip("'"))
    return {
        mark: float(re.sub(f"[ '’{_OTHER[mark]}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def parse_columns(
    columns: Mapping[str, list[Any]],
    required: set[str],
    labels: Sequence[Any],
    decimal: str | None,
    delimiter: str | None,
) -> dict[str, list[Any]]:
    """Turn text into numbers, in the ``required`` columns and any others that are mostly numbers.

    Text that is no number is left for the checks to report. 1,234 is read as the rest of the
    table suggests, and refused if nothing does.
    """
    readings = {name: [_readings(cell) for cell in cells] for name, cells in columns.items()}
    numeric = [
        name
        for name, cells in columns.items()
        if name in required
        or 2
        * sum(
            isinstance(c, str) and not r and not is_missing(c)
            for c, r in zip(cells, readings[name], strict=True)
        )
        < max(1, sum(not is_missing(cell) for cell in cells))
    ]
    shown = {name: {next(iter(r)) for r in readings[name] if len(r) == 1} for name in numeric}
    in_file = set().union(*(shown[name] for name in numeric if name in required)) or set().union(
        *shown.values()
    )
    by_counts: dict[str, set[str]] = {
        name: _count_mark(columns[name], readings[name])
        for name in ("n", "events")
        if name in required
    }
    result = {
        name: [None if cell == "" else cell for cell in cells] for name, cells in columns.items()
    }
    for name in numeric:
        marks = (
            {decimal}
            if decimal
            else shown[name] or by_counts.get(name) or in_file or set().union(*by_counts.values())
        )
        result[name] = [
            _value(cell, reading, marks, decimal, delimiter, f"Row {label}: {name}")
            for cell, reading, label in zip(columns[name], readings[name], labels, strict=True)
        ]
    return result


def _count_mark(cells: list[Any], readings: list[dict[str, float]]) -> set[str]:
    """Counts are whole, so a separator among them groups thousands, unless all just end in 000."""
    unclear = [cell for cell, r in zip(cells, readings, strict=True) if len(set(r.values())) > 1]
    if len(unclear) == sum(not is_missing(c) for c in cells) and all(
        c.endswith("000") for c in unclear
    ):
        return set()
    return {"." if "," in cell else "," for cell in unclear}


def _value(
    cell: Any,
    reading: dict[str, float],
    marks: set[str],
    decimal: str | None,
    delimiter: str | None,
    where: str,
) -> Any:
    if is_missing(cell):
        return math.nan
    if decimal or not reading:
        return reading.get(decimal or "", cell)
    if len(set(reading.values())) == 1:
        return next(iter(reading.values()))
    if len(marks) == 1:
        return reading[next(iter(marks))]
    if not marks and (delimiter == "," or (delimiter != ";" and "." in cell)):
        return reading["."]
    raise DataError(
        f"{where} = {cell!r} could be {reading['.']:g} or {reading[',']:g}. "
        "Give the decimal mark: decimal='.' or decimal=','."
    )
