"""Reading a formula: its outcome, the columns it uses, and the caller's names it needs."""

import ast
import builtins
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..errors import DataError, suggestion
from .components import components
from .outcomes import OUTCOMES, Outcome

PROVIDED = {"np": np, "components": components}
_EXAMPLE = "as in 'odds_ratio(events, n) ~ treatment'"


@dataclass(frozen=True)
class Formula:
    """The outcome with the source text of its arguments, and patsy's terms of the right side."""

    outcome: Outcome
    arguments: dict[str, str]
    terms: tuple[patsy.Term, ...]

    @property
    def factor_codes(self) -> list[str]:
        return list(dict.fromkeys(factor.code for term in self.terms for factor in term.factors))


def parse(text: str) -> Formula:
    if not isinstance(text, str):
        raise TypeError(f"The formula must be a string, {_EXAMPLE}.")
    try:
        return _parse(text)
    except (patsy.PatsyError, SyntaxError) as error:
        raise DataError(
            f"The formula cannot be read: {error}\nWrite an unusual column name as Q('my column')."
        ) from None


@lru_cache(maxsize=64)
def _parse(text: str) -> Formula:
    description = patsy.ModelDesc.from_formula(text)
    left = [factor.code for term in description.lhs_termlist for factor in term.factors]
    call = _tree(left[0]) if len(left) == 1 else None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise DataError(
            f"The left side of the formula must name one outcome, {_EXAMPLE}. "
            f"The outcomes are {', '.join(OUTCOMES)}."
        )
    if call.func.id not in OUTCOMES:
        known = suggestion(call.func.id, list(OUTCOMES), "outcomes")
        raise DataError(f"There is no outcome {call.func.id!r}. {known}")
    outcome = OUTCOMES[call.func.id]
    arguments = dict(zip(outcome.columns, map(ast.unparse, call.args), strict=False))
    named = {str(keyword.arg): ast.unparse(keyword.value) for keyword in call.keywords}
    if (
        len(call.args) > len(outcome.columns)
        or set(named) & set(arguments)
        or {*arguments, *named} - set(outcome.options) != set(outcome.columns)
    ):
        raise DataError(f"{left[0]} does not fit the outcome's arguments: {outcome.signature}.")
    formula = Formula(outcome, arguments | named, tuple(description.rhs_termlist))
    for code in formula.factor_codes:
        _tree(code)
    return formula


@lru_cache(maxsize=512)
def _tree(code: str) -> ast.expr:
    return ast.parse(code.strip(), mode="eval").body


def _quoted(node: ast.AST) -> Any:
    """Return the name in Q('name'), or None."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q" and len(node.args) == 1:
        return (
            getattr(node.args[0], "value", None) if isinstance(node.args[0], ast.Constant) else None
        )
    return None


def column_named(code: str) -> Any:
    """Return the column that is the whole of an expression (n, 'n', Q('n'), std.dev), or None."""
    node = _tree(code)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.Name | ast.Attribute) and all(map(str.isidentifier, code.split("."))):
        return code
    return _quoted(node)


def coded_column(code: str) -> Any:
    """Return the column that an expression such as C(x, Treatment('a')) codes, or None."""
    node = _tree(code)
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "C" and node.args:
        return column_named(ast.unparse(node.args[0]))
    return None


@lru_cache(maxsize=512)
def names_in(code: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the variables and the functions that an expression names."""
    nodes = list(ast.walk(_tree(code)))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = [node for node in nodes if isinstance(node, ast.Name)]
    bound = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    variables = [node.id for node in names if node not in called and node.id not in bound]
    variables += [name for name in map(_quoted, nodes) if name is not None]
    return tuple(dict.fromkeys(variables)), tuple(node.id for node in names if node in called)


class Scope:
    """Looks names up in the table, then among the caller's, and remembers what was used."""

    def __init__(self, data: pd.DataFrame, caller: Mapping[str, Any], keep: Any) -> None:
        self._data, self._caller, self._keep = data, caller, keep
        self.provided: set[str] = set()  # names that will stand for the treatment
        self.namespace: dict[str, Any] = {}
        self.used: dict[Any, pd.Series] = {}
        self.missing: dict[Any, str] = {}

    def column(self, name: Any, hint: str = "") -> pd.Series | None:
        """Return the chosen rows of a column, or record that it is missing."""
        if name not in self._data.columns:
            known = suggestion(name, list(self._data.columns), "columns")
            self.missing.setdefault(name, f"there is no column {name!r}. {known}{hint}")
            return None
        column = self._data[name]
        if isinstance(column, pd.DataFrame):
            raise DataError(f"More than one column is called {name!r}. Rename all but one.")
        return self._use(name, column)

    def _use(self, name: Any, column: pd.Series) -> pd.Series:
        self.used[name] = column if self._keep is None else column.iloc[self._keep]
        return self.used[name]

    def resolve(self, code: str) -> dict[str, Any]:
        """Return the columns that an expression uses."""
        variables, functions = names_in(code)
        columns = {}
        whole = column_named(code)
        if whole in self._data.columns and "." in str(whole) and whole == code:
            raise DataError(f"On the right side, write the column {whole!r} as Q({whole!r}).")
        for name in variables:
            if name in self.provided:
                continue
            if name in self._data.columns:
                columns[name] = self.column(name)
            elif self._has_a_value_per_row(name):
                columns[name] = self._adopt(name)
            elif name == whole or not self._import(name):
                self.column(name)
        for name in functions:
            if not self._import(name, function=True):
                self.missing[name] = f"the formula calls {name!r}, which is not defined."
        return columns

    def evaluate(self, code: str, as_column: bool) -> Any:
        """Return an argument of the outcome, or None if it names something missing."""
        name = column_named(code) if as_column else None
        if name is not None:  # never a variable of the caller's that happens to share the name
            return self.column(name)
        columns = self.resolve(code) if as_column else {}
        if not as_column:
            for name in sum(names_in(code), ()):
                self._import(name)
        if self.missing:
            return None
        scope = {**vars(patsy.builtins), **PROVIDED, **self.namespace, **columns}
        try:
            return eval(code, {**scope, "Q": scope.__getitem__})
        except Exception as error:
            raise DataError(f"{code} in the formula failed: {error!r}") from error

    def _import(self, name: str, function: bool = False) -> bool:
        if name in self._caller and (not function or callable(self._caller[name])):
            value = self._caller[name]
            mutable = isinstance(value, list | dict | set | np.ndarray | pd.Series)
            self.namespace[name] = value.copy() if mutable else value
            return True
        return name in PROVIDED or hasattr(patsy.builtins, name) or hasattr(builtins, name)

    def _has_a_value_per_row(self, name: str) -> bool:
        value = self._caller.get(name)
        return isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and (
            value.shape[:1] == self._data.shape[:1]
        )

    def _adopt(self, name: str) -> pd.Series:
        """Treat the caller's array as a column, so that it follows the rows when they move."""
        value = self._caller[name]
        misaligned = isinstance(value, pd.Series) and not value.index.equals(self._data.index)
        if value.ndim != 1 or misaligned:
            raise DataError(
                f"The formula uses {name!r}, which cannot be matched to the rows of the data. "
                "Put its values in columns of the data, and name those columns."
            )
        return self._use(name, pd.Series(value, index=self._data.index))
