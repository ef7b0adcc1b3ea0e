"""Numbers as text."""

from typing import Any

import numpy as np


def number(value: float, decimals: int = 3) -> str:
    """Round, but keep at least two significant digits, so that small units do not read as 0."""
    if not np.isfinite(value) or value == 0:
        return f"{value + 0.0:.{decimals}f}"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{max(decimals, 2)}e}"
    return f"{value:.{max(decimals, 1 - int(np.floor(np.log10(abs(value)))))}f}"


def interval(estimate: float, lower: float, upper: float, decimals: int = 2) -> str:
    if np.isnan(estimate):
        return ""
    return f"{number(estimate, decimals)} ({number(lower, decimals)}, {number(upper, decimals)})"


def covariate_values(at: dict[str, Any], treatments: list[Any]) -> str:
    """Describe the covariate values in a table's ``attrs['at']``."""

    def show(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        typed = float(f"{value:.8g}") == value  # a mean has endless digits, and needs few
        return f"{value:.{8 if typed else max(4, len(f'{abs(value):.0f}') + 1)}g}"

    return "; ".join(
        f"{name} = "
        + (
            ", ".join(f"{show(v)} for {t}" for t, v in zip(treatments, value, strict=True))
            if isinstance(value, list)
            else show(value)
        )
        for name, value in at.items()
    )
