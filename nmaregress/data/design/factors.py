"""How patsy sees each factor of the right side: its columns' types, and its size."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ... import limits
from ...errors import DataError
from ..formula.expressions import coded_column, column_named, names_in

_FULL_CODINGS = (patsy.Treatment, patsy.Sum, patsy.Helmert, patsy.Diff, patsy.Poly)


def check_size(rows: int, columns: int) -> None:
    if columns > limits.COEFFICIENTS or rows * columns > limits.DESIGN_CELLS:
        raise DataError(
            f"The formula gives {columns} columns or more for {rows} arms. The limits are "
            f"{limits.COEFFICIENTS} columns and {limits.DESIGN_CELLS:,} cells: simplify it."
        )


class _Factor(patsy.EvalFactor):
    """A factor that may see some categorical columns as plain text, and shows each value."""

    def __init__(self, code: str, plain: Collection[str], show: Callable[[str, Any], None]) -> None:
        super().__init__(code)
        self._plain, self._show = plain, show

    def _view(self, data: dict[str, pd.Series]) -> dict[str, pd.Series]:
        return data | {name: pd.Series(data[name].tolist()) for name in self._plain}

    def memorize_chunk(self, state: Any, which_pass: int, data: dict[str, pd.Series]) -> None:
        super().memorize_chunk(state, which_pass, self._view(data))

    def eval(self, memorize_state: Any, data: dict[str, pd.Series]) -> Any:
        value = super().eval(memorize_state, self._view(data))
        self._show(self.code, value)
        return value


def _holds_numbers(value: Any) -> bool:
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return False
    return np.asarray(value).dtype.kind in "iuf"


def _fewest_columns(value: Any) -> int:
    if _holds_numbers(value):
        return math.prod(np.shape(value)[1:])
    coding, levels = getattr(value, "contrast", None), getattr(value, "levels", None)
    if not (coding is None or coding in _FULL_CODINGS or isinstance(coding, _FULL_CODINGS)):
        return 1
    if levels is None:
        inside = value.data if hasattr(value, "contrast") else value  # C() wraps its column
        levels = pd.unique(np.asarray(inside, dtype=object).ravel())
    return len(levels) - 1


def design_info(
    terms: Sequence[patsy.Term],
    data: dict[str, pd.Series],
    text: Collection[str],
    environment: patsy.EvalEnvironment,
) -> patsy.DesignInfo:
    """Set up the design, refusing one that is too large before patsy builds any coding for it.

    The ``text`` columns are categorical only to fix the order of their levels. An expression that
    makes numbers of them, as ``alloc.map(scores)`` does, sees them as the text that they were.
    """
    rows, widths = len(next(iter(data.values()))), {}

    def watch(code: str, value: Any) -> None:
        if code not in widths:
            widths[code] = _fewest_columns(value)
            sizes = (math.prod(widths.get(f.code, 0) for f in term.factors) for term in terms)
            check_size(rows, sum(sizes))

    factors = {}
    for code in dict.fromkeys(factor.code for term in terms for factor in term.factors):
        used = [name for name in names_in(code)[0] if name in text and not column_named(code)]
        plain = used if used and _gives_numbers(code, used, data, environment) else []
        factors[code] = _Factor(code, plain, watch)
    watched = [patsy.Term([factors[factor.code] for factor in term.factors]) for term in terms]
    info = patsy.design_matrix_builders([watched], lambda: iter([data]), environment)[0]
    check_size(rows, len(info.column_names))
    return info


class _NotNumbers(Exception):
    pass


def _gives_numbers(
    code: str, plain: list[str], data: dict[str, pd.Series], environment: patsy.EvalEnvironment
) -> bool:
    def insist(code: str, value: Any) -> None:
        if not _holds_numbers(value):
            raise _NotNumbers

    term = patsy.Term([_Factor(code, plain, insist)])
    try:
        patsy.design_matrix_builders([[term]], lambda: iter([data]), environment)
    except (_NotNumbers, patsy.PatsyError):
        return False
    return True


def baseline_level(info: patsy.DesignInfo, name: str) -> Any:
    """Return the level of ``C(name, ...)`` that its coefficients compare with, or None.

    With a coding that compares with no level, such as Sum, that is the first.
    """
    for factor, details in info.factor_infos.items():
        if details.type == "categorical" and coded_column(factor.code) == name:
            subterms = [subterm for term in info.term_codings.values() for subterm in term]
            for subterm in (subterm for subterm in subterms if factor in subterm.factors):
                omitted = np.flatnonzero(~subterm.contrast_matrices[factor].matrix.any(axis=1))
                if len(omitted) == 1:
                    return details.categories[omitted[0]]
            return details.categories[0]
    return None
