"""Numbers as text."""

from typing import Any

import numpy as np
import pandas as pd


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


def covariate_values(at: dict[str, Any], treatments: list[Any]) -> str:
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
