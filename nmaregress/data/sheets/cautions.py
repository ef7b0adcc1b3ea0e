"""Columns that may only describe the trials, or may bear on the analysis: these get a warning."""

import re
from collections.abc import Iterator

import numpy as np

from ...errors import listing
from ..reading import vocabulary
from ..reading.headers import key
from ..reading.sheet import Column, as_text
from .context import head_of, kind_of, values_in
from .instructions import Instructions
from .parts import UNSURE
from .plausibility import oddities
from .recipe import Recipe
from .remarks import contradictions
from .survey import Survey

_CROSSOVER = re.compile(r"(?i)(?<!no )(?<!non-)(?<!not )\b(cross.?over|split.?(mouth|body))")
_RECURRENT = {"episodes", "attacks", "exacerbations", "falls", "seizures"}
_ANALYSED = {
    "analysed",
    "analyzed",
    "evaluable",
    "evaluated",
    "assessed",
    "pp",
    "perprotocol",
    "safety",
}


def cautions_for(
    found: Survey, recipe: Recipe, used: set[int], told: Instructions
) -> Iterator[str]:
    sheet, studies = found.sheet, [as_text(name) for name in found.names]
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
        if "statistic" not in told.columns:
            yield from contradictions(column, recipe, studies)
        if recipe.arms and (paired := _crossovers(column, studies)):
            yield (
                f"{column.header!r} marks trials in which people have both treatments "
                f"({listing(paired, 10)}), whose arms were analysed as separate groups. Give their "
                "first period, or their paired effect with its standard error"
            )
    yield from oddities(recipe, studies, bool({"sd", "variance", "statistic"} & set(told.columns)))
    if len(found.chosen) == 1 and not told.formula:
        for check in (_of_headers, _of_sizes, _of_spares, _of_times, _of_dropouts, _of_order):
            yield from check(found, recipe, told)


def _crossovers(column: Column, studies: list[str]) -> list[str]:
    if not column.is_text or not {"design", "type"} & set(column.meaning.words):
        return []
    rows = zip(studies, column.texts, strict=True)
    return list(dict.fromkeys(study for study, text in rows if _CROSSOVER.search(text[:200])))


def _of_headers(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    anchor = found.chosen[0].first.anchor
    words = set(anchor.meaning.words)
    if "geometric" in words and "mean" in recipe.arguments:
        yield f"{anchor.header!r} was analysed as an arithmetic mean, without logarithms"
    alpha = found.sheet.find("alpha")
    usual = "lower" in recipe.arguments and "level" not in recipe.arguments
    if usual and alpha and ((alpha.numbers < 0.5) & (alpha.numbers != 0.05)).any():
        yield (
            f"all limits were read as 95%, whatever {alpha.header!r} says. Give every row's level "
            "in a column 'CI level'"
        )
    people = words & {"patients", "participants", "subjects", "people", "with", "free"}
    risks = {"events", "n"} <= set(recipe.arguments)
    if risks and words & _RECURRENT and not (people or anchor.named or told.measure):
        yield (
            f"{anchor.header!r} was read as the number of people with an event. If one person can "
            "count twice, add a column of person-time and compare rates"
        )


def _of_sizes(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    """N is taken for the size, though another column may say how many gave the result."""
    parts = found.chosen[0].first
    size = parts.roles.get("n")
    if size is None or size.named or "n" not in recipe.arguments or not recipe.arms:
        return
    if size.topic & parts.anchor.topic:
        return
    fewer = _ANALYSED | ({"completed", "completers"} if "mean" in parts.roles else set())
    for term in found.terms if fewer.isdisjoint(size.meaning.words) else []:
        own = term.arm == size.arm and term.topic - fewer <= parts.anchor.topic
        smaller = (term.column.numbers < size.column.numbers).any()
        subset = smaller and term.role in ("n", None) and fewer & set(term.meaning.words)
        # Beside "Events (eyes)", Eyes may be the denominator.
        units = term.role is None and term.topic and term.column.is_whole and not size.topic
        if own and (subset or (units and "events" in parts.anchor.meaning.kinds)):
            yield (
                f"{size.header!r} was taken as each arm's size, and not {term.header!r}. Choose "
                "with columns={'n': ...}"
            )


def _of_spares(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    """Hold the results against a percentage, or an SE, that was not needed."""
    for parts in found.chosen[0].arms.values() if recipe.arms else []:
        values = {role: term.column.numbers for role, term in parts.roles.items()}
        if {"events", "n", "percent"} <= set(values) and "n" in recipe.arguments:
            roles = "events", "percent"
            gaps = np.abs(100 * values["events"] - values["percent"] * values["n"])
            wrong = (gaps > 2 * values["n"]) & (values["percent"] > 1).any()
        elif {"sd", "se"} <= set(values):
            roles, wrong = ("sd", "se"), values["se"] > values["sd"]
        else:
            continue
        if wrong.any():
            used, spare = (parts.roles[role].header for role in roles)
            lines = [found.sheet.labels[row] for row in np.flatnonzero(wrong)]
            yield (
                f"on rows {listing(lines, 10)}, the {roles[0]} in {used!r} and the {roles[1]} in "
                f"{spare!r} do not agree. The first was used: check both, and the arm's size"
            )


def _of_dropouts(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    """Most sheets count dropouts, so they may be only the one outcome that was recognised."""
    anchor = found.chosen[0].first.anchor
    if told.outcome or anchor.named or not anchor.topic & {"dropout", "withdrawal"}:
        return
    measured = [
        term.header
        for term in found.terms
        if term.role in (None, "mean") and term.header and not term.column.is_whole
        if term.column.given.any() and not (term.is_before or term.topic & {"age", "dose", "bmi"})
    ]
    if measured:
        yield (
            f"{anchor.header!r} was taken as the outcome, and not {listing(measured, 5)}. Choose "
            "with outcome= or columns="
        )


def _of_times(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    """Beside a change, or a later value, a bare Mean may be the value before treatment."""
    chosen = found.chosen[0]
    anchor = chosen.first.anchor
    if anchor.topic or anchor.named or told.outcome:
        return
    for result in found.results:
        other = result.first.anchor
        later = other.topic & (vocabulary.CHANGE | vocabulary.AFTER)
        timed = later or other.meaning.kinds & {"period", "visit"} and other.role == anchor.role
        if timed and result.rank <= UNSURE and result.kind == chosen.kind:
            yield (
                f"{anchor.header!r} was analysed, and not {other.header!r}. Choose with outcome= "
                "or columns="
            )
            return


def _of_order(found: Survey, recipe: Recipe, told: Instructions) -> Iterator[str]:
    """Papers give ratios against the control, so one in the first column may be misplaced."""
    layout = found.layout
    if len(layout.columns) != 2 or list(recipe.effects) != [tuple(layout.arms)]:
        return
    first, second = (
        sum(key(text) in vocabulary.CONTROLS for text in column.texts) for column in layout.columns
    )
    stated = layout.settled or {"vs", "versus"} & set(found.chosen[0].first.anchor.meaning.words)
    if "logged" in recipe.arguments and not (stated or second) and 2 * first > len(found.names):
        one, other = (column.header for column in layout.columns)
        yield (
            f"the ratios were read as {one!r} against {other!r}, though the controls are in "
            f"{one!r}. Say which way they run with columns={{'treat1': ..., 'treat2': ...}}"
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
    named = named or key(column.header) in ("ae", "sideeffect", "variable", "parameter", "domain")
    return named and 1 < len(values_in(column)) <= len(set(studies)) / 2
