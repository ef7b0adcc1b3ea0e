"""Numbers as text, and users' text made safe for each format."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.fitted import NotApplicable
from ..core.numerics.arrays import Array

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*"},  # after a line break these would be options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


def latex(text: str) -> str:
    """Escape text. Brackets need care only at the start of a cell."""
    return "".join(
        char if position and char in "[]*" else _LATEX.get(char, char)
        for position, char in enumerate(text)
    )


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula in a CSV file."""
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value):
        return value if re.fullmatch(r"-?(\d+\.?\d*(e[+-]?\d+)?|inf)", value) else "'" + value
    return value


def printable(text: str) -> str:
    """Show as escapes the characters that a terminal would obey, or that XML forbids."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def number(value: float, decimals: int = 3) -> str:
    """Round, but keep at least two significant digits, so that small units do not read as 0."""
    if not np.isfinite(value) or value == 0:
        return f"{value + 0.0:.{decimals}f}"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{max(decimals, 2)}e}"
    return f"{value:.{max(decimals, 1 - int(np.floor(np.log10(abs(value)))))}f}"


def p_value(value: float) -> str:
    return "" if np.isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"


def interval(estimate: float, lower: float, upper: float, decimals: int = 2) -> str:
    if np.isnan(estimate):
        return ""
    return f"{number(estimate, decimals)} ({number(lower, decimals)}, {number(upper, decimals)})"


def setting(at: dict[str, Any], treatments: list[Any]) -> str:
    """Describe the covariate values in a table's ``attrs['at']``."""

    def show(value: Any) -> str:
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    return "; ".join(
        f"{name} = "
        + (
            ", ".join(f"{show(v)} for {t}" for t, v in zip(treatments, value, strict=True))
            if isinstance(value, list)
            else show(value)
        )
        for name, value in at.items()
    )


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of numbers as text for reading."""

    def cell(value: Any, column: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if value is None or (isinstance(value, float) and np.isnan(value)):
            return ""
        if not isinstance(value, float):
            return str(value)
        if column in ("df", "studies"):
            return f"{value:g}"
        return p_value(value) if column == "pvalue" else number(0 if abs(value) < noise else value)

    floats = table.select_dtypes(float).abs()
    noise = 1e-13 * floats[floats < np.inf].median().fillna(0).min() if floats.size else 0
    rows = [list(map(cell, row, table.columns)) for row in table.itertuples(index=False)]
    return pd.DataFrame(rows, table.index, table.columns, dtype=object)


def both_ways(long: pd.DataFrame, treatments: list[Any], exp: bool, columns: list[str]) -> Array:
    """Return (T, T, 3) estimates and limits of each row's treatment against each column's."""
    place = {treatment: code for code, treatment in enumerate(treatments)}
    one, other = np.array([[place[label] for label in pair] for pair in long.index]).T
    cells = np.full((len(treatments), len(treatments), 3), np.nan)
    cells[one, other] = values = long[columns].to_numpy()
    with np.errstate(divide="ignore"):
        cells[other, one] = (1 / values if exp else -values)[:, [0, 2, 1]]
    return cells


def square_league(
    long: pd.DataFrame, treatments: list[Any], exp: bool, direct: bool, decimals: int
) -> pd.DataFrame:
    """Lay pairs out so that every cell is its row's treatment against its column's."""
    values = both_ways(long, treatments, exp, ["estimate", "lower", "upper"])
    if direct:
        if "direct" not in long.columns:
            raise NotApplicable(long.attrs["direct"])
        above, columns = (
            np.triu_indices(len(treatments)),
            ["direct", "direct_wald_lower", "direct_wald_upper"],
        )
        values[above] = both_ways(long, treatments, exp, columns)[above]
    cells = [[interval(a, b, c, decimals) for a, b, c in row] for row in values.tolist()]
    orientation = f"row {'over' if exp else 'minus'} column"
    heading = long.attrs["interval"] + ("; above the diagonal: direct, Wald" if direct else "")
    if long.attrs["at"]:
        heading += f"; at {setting(long.attrs['at'], treatments)}"
    table = pd.DataFrame(
        cells, pd.Index(treatments, name=orientation), pd.Index(treatments, name=heading)
    )
    table.attrs.update(long.attrs, orientation=orientation)
    return table
