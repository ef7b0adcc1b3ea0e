"""Columns that may only describe the trials, or may bear on the analysis: these get a warning."""

import re
from collections.abc import Iterator

from ...errors import listing
from ..outcomes.measures import CLUSTERS
from ..reading import vocabulary
from ..reading.headers import key
from ..reading.sheet import Column, Sheet
from .context import head_of, kind_of, values_in
from .instructions import Instructions
from .recipe import Recipe

_CLUSTERED = re.compile(r"(?<!non)(?<!not)(?<!no)cluster(ed)?(rct|rand|trial|cross|$)")
_YES, _NO = {"yes", "y", "1", "true", "x"}, {"no", "n", "0", "false"}


def cautions_for(
    sheet: Sheet, recipe: Recipe, used: set[int], studies: list[str], told: Instructions
) -> Iterator[str]:
    chosen = set(map(key, told.where))
    for column in sheet.columns:
        if column.position in used or key(column.header) in chosen or not column.given.any():
            continue
        adjusted = told.refuses("icc") or not recipe.arms or set(CLUSTERS) & set(recipe.arguments)
        if not adjusted and (found := _studies(studies, _clustered(column))):
            yield (
                f"{column.header!r} marks cluster trials ({found}), whose results were taken as "
                "they are. Unless those allow for clustering, add columns for the ICC and the "
                "cluster size"
            )
        if found := _studies(studies, _excluded(column)):
            yield (
                f"{column.header!r} seems to exclude rows of {found}, which were analysed all the "
                "same. Choose rows with where="
            )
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


def _studies(studies: list[str], marks: list[bool]) -> str:
    found = dict.fromkeys(study for study, mark in zip(studies, marks, strict=False) if mark)
    return listing(found, 10) if found else ""


def _flagged(column: Column, marks: set[str]) -> list[bool]:
    answers = [text.casefold() for text in column.texts]
    is_flag = {text.casefold() for text in values_in(column)} <= _YES | _NO
    return [answer in marks for answer in answers] if is_flag else []


def _clustered(column: Column) -> list[bool]:
    if "cluster" in key(column.header):
        return _flagged(column, _YES)
    short = column.texts if column.is_text else []
    return [len(text) < 60 and bool(_CLUSTERED.search(key(text))) for text in short]


def _excluded(column: Column) -> list[bool]:
    words = set(column.meaning.words) - vocabulary.FILLERS - {"from", "analysis", "nma", "ma"}
    if words in ({"include"}, {"included"}):
        return _flagged(column, _NO)
    return _flagged(column, _YES) if words in ({"exclude"}, {"excluded"}) else []


def _mixes_change(column: Column) -> bool:
    texts = [set(re.findall(r"[a-z]+", text.casefold())) for text in values_in(column)]
    changes = [bool(words & vocabulary.CHANGE) for words in texts]
    finals = [bool(words & vocabulary.AFTER) for words in texts]
    return any(changes) and not all(changes) and all(map(max, changes, finals))


def _may_list_outcomes(column: Column, studies: list[str], told: Instructions) -> bool:
    """ "Primary outcome" may be what the row's numbers are of, or only what the trial was for."""
    if not column.is_text or told.refuses("outcome") or kind_of(column, told):
        return False
    named = head_of(column) == "outcome" or (
        "events" in column.meaning.kinds and "type" in column.meaning.words
    )
    return named and 1 < len(values_in(column)) <= len(set(studies)) / 2
