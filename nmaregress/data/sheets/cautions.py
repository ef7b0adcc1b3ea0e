"""Columns that may only describe the trials, or may bear on the analysis: these get a warning."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import listing
from ..reading import vocabulary
from ..reading.headers import key
from ..reading.sheet import Column, Sheet
from .context import head_of, kind_of, values_in
from .instructions import Instructions
from .recipe import Recipe


def cautions_for(
    sheet: Sheet, recipe: Recipe, used: set[int], studies: list[str], told: Instructions
) -> Iterator[str]:
    chosen = set(map(key, told.where))
    for column in sheet.columns:
        if column.position in used or key(column.header) in chosen or not column.given.any():
            continue
        if recipe.function == "standardized_mean_difference" and _mixes_change(column):
            yield (
                f"{column.header!r} shows both final values and changes, whose SDs differ, so "
                "their standardised differences are not on one scale"
            )
        if _may_list_outcomes(column, studies, told):
            yield (
                f"{column.header!r} holds {listing(values_in(column), 5)}, which were analysed as "
                "one outcome. Choose rows with where="
            )
    for column in (source["mean"] for source in recipe.sources[:1] if "mean" in source):
        if "geometric" in column.meaning.words:
            yield f"{column.header!r} was analysed as an arithmetic mean, without logarithms"
    yield from _missing_codes(recipe, sheet)


def _missing_codes(recipe: Recipe, sheet: Sheet) -> Iterator[str]:
    for source in recipe.sources:
        if {"mean", "sd"} <= set(source):
            mean, sd = source["mean"].numbers, source["sd"].numbers
            coded = np.flatnonzero((mean == sd) & np.isin(sd, (99, 999, 9999)))
            if len(coded):
                yield (
                    f"rows {listing([sheet.labels[row] for row in coded], 10)} have a mean and an "
                    f"SD of {sd[coded[0]]:g}, which were analysed. If that means missing, empty "
                    "the cells"
                )


def _mixes_change(column: Column) -> bool:
    texts = [set(re.findall(r"[a-z]+", text.casefold())) for text in values_in(column)]
    changes = [bool(words & vocabulary.CHANGE) for words in texts]
    finals = [bool(words & vocabulary.AFTER) for words in texts]
    return any(changes) and not all(changes) and all(map(max, changes, finals))


def _may_list_outcomes(column: Column, studies: list[str], told: Instructions) -> bool:
    """ "Primary outcome" may be what the row's numbers are of, or only what the trial was for."""
    if not column.is_text or told.refuses("outcome") or kind_of(column, told):
        return False
    named = head_of(column) == "outcome" or "events" in column.meaning.kinds
    named = named or key(column.header) in ("ae", "sideeffect")
    return named and 1 < len(values_in(column)) <= len(set(studies)) / 2
