"""The columns that may hold results, each with the role that its header and cells give it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..reading import vocabulary
from ..reading.cells import levels_in, split_column
from ..reading.headers import Meaning, key, meaning_of
from ..reading.sheet import Column, Sheet
from .instructions import RESULT_ROLES, Instructions, split_role

Words = tuple[str, ...]
_SAME_ROLE = {"y": "mean", "diff": "effect"}
_NOT_COUNTS = {"study", "id", "year", "period", "visit", "direction", "scale", "subgroup"}


@dataclass(frozen=True, eq=False)
class Term:
    """A column of numbers. Its ``role`` is None if the header gives it none.

    Attributes
    ----------
    rest : tuple
        The header's words that name its outcome and, until ``arm`` is known, its arm.
    named : bool
        Whether the user gave it this role.
    """

    column: Column
    role: str | None
    rest: Words
    arm: str = ""
    named: bool = False

    @property
    def header(self) -> str:
        return self.column.header

    @property
    def meaning(self) -> Meaning:
        return self.column.meaning

    @property
    def topic(self) -> frozenset[str]:
        """The words that tell one outcome from another."""
        words = set(self.rest) - vocabulary.RESPONSES
        return frozenset(word.removesuffix("s") if len(word) > 3 else word for word in words)

    @property
    def is_characteristic(self) -> bool:
        """Whether it describes the participants or the trial, as mean age does."""
        return not self.named and not vocabulary.CHARACTERISTICS.isdisjoint(self.rest)

    @property
    def is_before(self) -> bool:
        words = set(self.rest)
        return bool(words & vocabulary.BEFORE) and not words & vocabulary.CHANGE

    @property
    def may_be_count(self) -> bool:
        """Whether a column that is not known for anything else could hold events."""
        column = self.column
        unclaimed = not column.meaning.kinds & _NOT_COUNTS and not self.is_characteristic
        if not (column.header and unclaimed and column.is_whole):
            return False
        numbers_arms = "arm" in column.meaning.kinds and np.nanmax(column.numbers) < 10
        return not numbers_arms and bool((np.diff(column.numbers) != 1).any())


def terms_of(sheet: Sheet, told: Instructions, labels: list[Column]) -> list[Term]:
    """Return the columns of numbers, with cells such as 12/50 split, and the user's roles."""
    named: dict[Column, dict[str, str]] = {}
    for given in told.columns:
        (role, arm), header = split_role(given), told.named(given)
        for column in _named_columns(sheet, header) if header and role in RESULT_ROLES else []:
            named.setdefault(column, {})[_SAME_ROLE.get(role, role)] = arm
    terms = [t for c in sheet.columns if c not in labels for t in _terms(c, named.get(c, {}))]
    refused = {_SAME_ROLE.get(role, role) for role in told.columns if told.refuses(role)}
    return [term for term in terms if term.named or term.role not in refused]


def _named_columns(sheet: Sheet, header: str) -> list[Column]:
    return stemmed(sheet, header) or [sheet.column(header)]


def stemmed(sheet: Sheet, stem: str) -> list[Column]:
    """Return the columns that are this stem with an arm's mark, if none is the stem itself."""
    if sheet.find(stem) is not None:
        return []
    words, numbered = meaning_of(stem).words, re.compile(rf"{re.escape(key(stem))}\d+")
    return [
        column
        for column in sheet.columns
        if numbered.fullmatch(key(column.header))
        or words == tuple(word for word in column.meaning.words if word not in vocabulary.SIDES)
    ]


def _terms(column: Column, named: dict[str, str]) -> list[Term]:
    meaning = column.meaning
    kinds = {*meaning.kinds, *named, *([meaning.role] if meaning.role == "events" else [])}
    if {"se", "sd"} & set(named):
        kinds -= {"se", "sd"} - set(named)
    parts = split_column(column.cells, kinds)
    if parts:
        if any(levels := levels_in(column.cells)):
            parts["level"] = levels
        return [
            Term(
                replace(column, cells=cells, copied=None),
                role,
                meaning.rest,
                named.get(role, ""),
                role in named,
            )
            for role, cells in parts.items()
        ]
    if named:
        return [Term(column, role, meaning.rest, arm, True) for role, arm in named.items()]
    role = None if meaning.role in ("ci", "range") else meaning.role
    # Words among the results are faults to report, so a plain header outweighs its cells.
    plain = role in ("events", "n", "mean", "sd", "se", "effect") and not meaning.rest
    if column.is_text and not (plain and np.isfinite(column.numbers).any()):
        return []
    return [Term(column, role, meaning.rest)]
