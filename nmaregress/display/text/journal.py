"""Words and numbers as a journal prints them."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

NOT_ESTIMABLE = "not estimable"
MINUS = "\N{MINUS SIGN}"
_MOST_DECIMALS = 8
_VAST_RATIO = 10_000
_SYMBOLS = {"tau2": "τ²", "omega2": "ω²", "I2": "I²"}


def decimals_for(sizes: ArrayLike, least: int = 2) -> int:
    """Return the decimals that give a typical one of the sizes two significant digits."""
    sizes = np.abs(np.asarray(sizes, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not sizes.size:
        return least
    needed = 1 - int(np.floor(np.log10(np.median(sizes))))
    return max(needed, min(least, needed + 1), 0)


def interval_decimals(values: ArrayLike, ratio: bool) -> int:
    """Return one precision for (n, 3) estimates and limits, from the width of the intervals."""
    estimate, lower, upper = np.asarray(values, dtype=float).reshape(-1, 3).T
    bounded = np.isfinite(lower) & np.isfinite(upper)
    decimals = decimals_for(upper[bounded] - lower[bounded] if bounded.any() else estimate)
    return max(decimals, 2) if ratio else decimals


def number(value: float, decimals: int = 2, positive: bool = False) -> str:
    """Round a number. One that is ``positive`` by nature, as a ratio is, reads 0 only if it is."""
    if np.isnan(value):
        return NOT_ESTIMABLE
    if np.isinf(value):
        digits = "∞"
    elif positive and not value:
        digits = "0"
    elif value and (abs(value) >= 1e7 or decimals > _MOST_DECIMALS):
        digits = f"{abs(value):.2e}"
    else:
        digits = f"{abs(value):.{decimals if decimals <= _MOST_DECIMALS else 0}f}"
    if not digits.strip("0."):
        return f"<{10.0**-decimals:.{decimals}f}" if positive and value > 0 else digits
    return MINUS * bool(value < 0) + digits


def column(values: Iterable[float], least: int = 2, positive: bool = False) -> list[str]:
    """Write numbers to one precision, leaving a blank for NaN."""
    values = list(values)
    decimals = decimals_for(values, least)
    return ["" if np.isnan(value) else number(value, decimals, positive) for value in values]


def limits(lower: float, upper: float, decimals: int = 2, positive: bool = False) -> str:
    if np.isnan(lower) and np.isnan(upper):
        return NOT_ESTIMABLE
    return f"{number(lower, decimals, positive)} to {_limit(upper, lower, decimals, positive)}"


def _limit(upper: float, lower: float, decimals: int, ratio: bool) -> str:
    """The digits of a vast upper limit of a ratio mean nothing, and widen its whole column."""
    if ratio and lower < _VAST_RATIO < upper < np.inf:
        return f">{_VAST_RATIO}"
    return number(upper, decimals, ratio)


def interval(values: Iterable[float], decimals: int = 2, positive: bool = False) -> str:
    """Write an estimate and its limits, as in '2.38 (1.13 to 5.31)'."""
    estimate, lower, upper = values
    if np.isnan(estimate):
        return NOT_ESTIMABLE
    return f"{number(estimate, decimals, positive)} ({limits(lower, upper, decimals, positive)})"


def intervals(values: ArrayLike, ratio: bool) -> list[str]:
    """Write (n, 3) estimates and limits to one precision."""
    decimals = interval_decimals(values, ratio)
    return [interval(row, decimals, ratio) for row in np.asarray(values, dtype=float).tolist()]


def p_value(value: float) -> str:
    """Give three decimals; or four, where rounding would take a value below 0.05 up to it."""
    if 0.0495 <= value < 0.05:
        return f"{min(value, 0.0499):.4f}"
    return "" if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def p_equals(value: float) -> str:
    """Write a p-value for a sentence."""
    return f"p = {p_value(value) or NOT_ESTIMABLE}".replace("= <", "< ")


def percent(share: float, decimals: int = 0) -> str:
    return "" if np.isnan(share) else f"{number(100 * share, decimals)}%"


def count(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if value % 1 == 0 else f"{value:,.1f}"


def counted(value: float, one: str, several: str = "") -> str:
    """Write '1 study' or '3 studies'."""
    return f"{count(value)} {one if value == 1 else several or one + 's'}"


def series(items: Iterable[object], most: int = 12) -> str:
    """Write 'a, b and c', cutting a long list short."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(words: str) -> str:
    """Start our own words with a capital. Users' names are never passed here."""
    return words[:1].upper() + words[1:] if words[:1].isascii() else words


def sentence(words: str) -> str:
    return capital(words) + "." * (not words.endswith((".", "?")))


def symbols(words: str) -> str:
    """Write tau2 as τ² in our own messages, but not in the names and code that they quote."""
    pattern = r"'[^']*'(?!\w)|(?<![\w.])(tau2|omega2|I2)(?![\w=])"
    return re.sub(pattern, lambda match: _SYMBOLS.get(match[1], match[0]), words)


def level_of(label: str) -> str:
    """Return '95%' from a table's ``attrs['interval']``."""
    return label.partition(" ")[0]


def method_of(label: str) -> str:
    """Return the method alone from a table's ``attrs['interval']``."""
    return re.sub(r"^[\d.]+% (prediction, )?", "", label)
