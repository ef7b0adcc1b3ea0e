"""`read_studies`: find the header, stack the arms, and read the numbers."""

import itertools
import os
from collections.abc import Mapping
from typing import IO, Any, Literal

import pandas as pd

from .. import limits
from ..errors import DataError, check_choice, listing, warn
from .from_table import from_table
from .reading import stacking
from .reading.files import Grid, grids
from .reading.headers import OUTCOME_COLUMNS, ROLES, Layout, Unrecognised, outcomes_in, recognise
from .reading.numerals import parse_columns
from .reading.stacking import Line

_MOST_TITLE_ROWS = 100
_LABELS = ("study", "treatment", "treat1", "treat2")


def read_studies(
    path: str | os.PathLike[str] | pd.DataFrame | IO[str] | IO[bytes],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """Read trials from CSV, TSV, xlsx or BUGS text, long or wide, into one long table.

    The layouts of netmeta, gemtc, multinma, BUGS, MetaInsight, CINeMA and Stata are recognised.

    Parameters
    ----------
    path : path, open file or DataFrame
    columns : dict, optional
        Headers that are not recognised, by role: ``{"study": "Trial", "events": "Deaths"}``. For
        a wide table give the stem, without the arm's number.
    sheet : str or int, optional
        Needed if several sheets of a workbook hold trials.
    encoding : str, optional
        For text that is not Unicode. Without it, Windows-1252 is assumed, with a warning.
    decimal : {".", ","}, optional
        Needed only if the table leaves the meaning of a number like 1,234 open.

    Returns
    -------
    DataFrame
        ``study``; ``treatment``, or ``treat1`` and ``treat2``; the outcome's columns under the
        names that formulas use; and all other columns.

    Raises
    ------
    DataError
        If the layout is not recognised, or the file can be read in more than one way.

    Examples
    --------
    >>> wide = pd.DataFrame({"Study": ["Lee"], "dA": [9], "nA": [140], "dB": [23], "nB": [140]})
    >>> nr.read_studies(wide)
      study treatment  events    n
    0   Lee         A       9  140
    1   Lee         B      23  140
    """
    return read_lines(path, columns, sheet, encoding, decimal).reset_index(drop=True)


def read_lines(
    source: Any,
    columns: Mapping[str, str] | None,
    sheet: Any,
    encoding: str | None,
    decimal: str | None,
    need_outcome: bool = True,
) -> pd.DataFrame:
    """Read a table indexed by its rows in the file; ``attrs`` says what its headers were."""
    check_choice("decimal", decimal, (None, ".", ","))
    named = {role: str(header) for role, header in (columns or {}).items()}
    for role in named:
        check_choice("Each key of columns", role, ROLES)
    grid, headers, layout, lines = _choose(grids(source, sheet, encoding), named, need_outcome)
    found = stacking.records(lines, layout, headers)
    labels = [label for label, _ in found]
    fullest = max((record for _, record in found), key=len)
    names = dict.fromkeys([*fullest, *(name for _, record in found for name in record)])
    cells = {name: [record.get(name, "") for _, record in found] for name in names}

    outcomes = outcomes_in(cells)
    required = {name for outcome in outcomes for name in OUTCOME_COLUMNS[outcome]} - set(_LABELS)
    others = {name: column for name, column in cells.items() if name not in _LABELS}
    cells |= parse_columns(
        others,
        required | {stacking.BASELINE_VARIANCE} & set(others),
        labels,
        decimal,
        grid.delimiter,
    )
    if stacking.BASELINE_VARIANCE in cells:
        cells["se"] = stacking.baseline_errors(cells["se"], cells.pop(stacking.BASELINE_VARIANCE))
    for group in (["study"], [name for name in _LABELS[1:] if name in cells]):
        cells |= dict(zip(group, stacking.as_labels([cells[name] for name in group]), strict=True))

    table = pd.DataFrame({name: _column(name, column) for name, column in cells.items()})
    table.index = pd.Index(labels, name="line", tupleize_cols=False)
    if need_outcome and any(table[name].dtype.kind not in "iuf" for name in required):
        # Text among the numbers: let the model's checks report it with every other fault.
        options = {
            "study": "study",
            "treatment": "treatment",
            "repeated_arms": "keep",
            "disconnected": "raise",
        }
        from_table(formula_for(outcomes[0]), table, None, {}, None, "none", options)
    if not need_outcome:
        originals = {} if layout.wide else {headers[p]: name for name, p in layout.arms[""].items()}
        table.attrs["originals"] = originals
    if layout.log_ratios:
        table.attrs["ratio"] = True
    return table


def formula_for(outcome: str, ratio: bool = False) -> str:
    return f"{outcome}({', '.join(OUTCOME_COLUMNS[outcome])}{', ratio=True' * ratio}) ~ treatment"


def _column(name: str, cells: list[Any]) -> pd.Series:
    if name in _LABELS and None in cells:
        return pd.Series(cells, dtype=object)
    column = pd.Series(cells)
    whole = column.dtype == float and ((column % 1 == 0) & (column.abs() < 2**53)).all()
    return column.astype("int64") if whole else column


def _choose(
    candidates: list[Grid], named: dict[str, str], need_outcome: bool
) -> tuple[Grid, list[str], Layout, list[Line]]:
    """Return the first delimiter, or the only sheet, that gives a table of trials."""
    tables, errors = [], []
    for grid in candidates:
        try:
            headers, layout = _find_header(grid, named, need_outcome)
            tables.append((grid, headers, layout, _body(grid, headers)))
        except DataError as error:
            errors.append((grid, error))
        if tables and grid.sheet is None:
            return tables[0]
    faulty = [(grid, error) for grid, error in errors if not isinstance(error, Unrecognised)]
    holding = [table[0] for table in tables] + [grid for grid, _ in faulty]
    sheets = [grid.sheet for grid in holding if grid.sheet is not None]
    if len(sheets) > 1:
        raise DataError(f"The sheets {listing(sheets)} all hold trials. Choose one with sheet=.")
    if tables:
        return tables[0]
    if not errors:
        raise DataError("The workbook has no visible sheet. Choose one with sheet=.")
    grid, best = (
        faulty[0] if faulty else max(errors, key=lambda entry: getattr(entry[1], "score", 0))
    )
    raise DataError(f"Sheet {grid.sheet!r}: {best}" if grid.sheet else str(best))


def _find_header(grid: Grid, named: dict[str, str], need_outcome: bool) -> tuple[list[str], Layout]:
    nearest = Unrecognised(
        "No header row was found. The table needs one that names its columns.", -1
    )
    filled = (cells for _, cells, _ in grid.rows if sum(cell != "" for cell in cells) > 1)
    for cells in itertools.islice(filled, _MOST_TITLE_ROWS):
        headers = [str(cell) for cell in cells]
        if len(headers) > limits.TABLE_COLUMNS:
            raise DataError(
                f"The table has more than the limit of {limits.TABLE_COLUMNS:,} columns."
            )
        try:
            return headers, recognise(headers, named, need_outcome)
        except Unrecognised as error:
            nearest = error if error.score > nearest.score else nearest
    raise nearest


def _body(grid: Grid, headers: list[str]) -> list[Line]:
    lines: list[Line] = []
    width = len(headers)
    for label, cells, comment in grid.rows:
        filled = [cell for cell in cells if cell != ""]
        alone = str(filled[0]) if len(filled) == 1 else ""
        if alone.upper() == "END":
            for later, more, _ in grid.rows:
                if sum(cell != "" for cell in more) >= max(2, width - 1) and any(
                    str(c).isdigit() for c in more[1:]
                ):
                    warn(f"Row {later} and what follows it come after END, and were not read.")
                    break
            break
        if not filled or alone.startswith("#") or cells == headers:
            continue
        if (
            any(cell != "" for cell in cells[width:])
            and grid.delimiter
            or (grid.delimiter == " " and len(cells) < width)
        ):
            raise DataError(
                f"Row {label} has {len(cells)} cells, but the header has {width}. Look for a "
                "missing value, or a name or number that holds the delimiter and needs quotation "
                "marks."
            )
        lines.append(Line(label, cells + [""] * (width - len(cells)), comment))
        if len(lines) * width > limits.TABLE_CELLS:
            raise DataError(f"The table has more than the limit of {limits.TABLE_CELLS:,} cells.")
    if not lines:
        raise Unrecognised("The table has a header but no rows.", len(headers) + 1)
    return lines
