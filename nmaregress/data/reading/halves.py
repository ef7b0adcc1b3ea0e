"""Columns that hold both arms: 50/48 under "Sample size (T/C)"."""

import re
from typing import Any

from .numerals import is_missing
from .vocabulary import SIDES

_PAIR = re.compile(r"(?<![^\W_])([^\W\d_]+) ?(?:/|\bvs\b\.?) ?([^\W\d_]+)")
_BETWEEN = re.compile(r"/|\bvs\b\.?")


def halves(header: str, cells: list[Any]) -> list[tuple[str, list[Any]]]:
    """Return a header and cells for each arm, or else the column as it is."""
    for pair in _PAIR.finditer(header[:200]):
        if {SIDES.get(word.casefold()) for word in pair.groups()} != {"1", "2"}:
            continue
        split = [[cell] * 2 if is_missing(cell) else _BETWEEN.split(str(cell)) for cell in cells]
        if all(len(parts) == 2 for parts in split) and not all(map(is_missing, cells)):
            before, after = header[: pair.start()], header[pair.end() :]
            return [
                (f"{before}{word}{after}", [parts[side].strip() for parts in split])
                for side, word in enumerate(pair.groups())
            ]
    return [(header, cells)]
