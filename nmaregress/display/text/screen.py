"""What the command prints."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from ...analysis.review import Review
from . import effects, journal, statements, summary
from .escaping import encodable, printable
from .tables import WIDTH, Table


def overview(review: Review, ranked: bool) -> str:
    """Return the model, its effects, their heterogeneity and inconsistency, and any ranking."""
    specification = review.nma.specification
    facts = summary.facts(review.nma) | {"Intervals": review.request().label}
    facts["Measure"] = specification.measure
    rows = [[f"{name}:", value] for name, value in facts.items()]
    parts = [Table(rows, False, "Network meta-analysis").as_text(), _effects(review)]
    if not effects.has_only_treatments(specification):
        parts.append(_coefficients(review))
    parts.append(_wrapped("Heterogeneity.", *_with_notes(review, "heterogeneity")))
    if len(specification.treatments) > 2:
        parts.append(_wrapped("Inconsistency.", *_with_notes(review, "inconsistency")))
    if ranked:
        parts.append(_ranking(review))
    notes = summary.notes(review.nma, review.request())
    parts.append("\n".join(map(_wrapped, notes)))
    return encodable("\n\n".join(filter(None, parts)))


def _wrapped(*sentences: str) -> str:
    return textwrap.fill(printable(" ".join(sentences)), WIDTH, subsequent_indent="  ")


def _with_notes(review: Review, name: str) -> list[str]:
    write = statements.heterogeneity if name == "heterogeneity" else statements.inconsistency
    table = review.table(name)
    return write(review) + ([] if isinstance(table, str) else statements.notes_of(table))


def _text(title: str, columns: Mapping[str, Sequence[str]], table: pd.DataFrame) -> str:
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    lines = [_wrapped(title), Table(rows, True).as_text()]
    return "\n".join(lines + list(map(_wrapped, statements.notes_of(table))))


def _effects(review: Review) -> str:
    table, specification = review.table("effects"), review.nma.specification
    if isinstance(table, str):
        return _wrapped(table)
    table = effects.by_effect(table, review.better)
    title = (
        f"{journal.capital(table.attrs['scale'])} against {table.attrs['versus']}"
        f"{effects.at(table, specification)} ({table.attrs['interval']})"
    )
    names = {"Treatment": list(map(str, table.index))}
    return _text(title, names | effects.columns(table, specification.ratio), table)


def _coefficients(review: Review) -> str:
    table = review.table("coefficients")
    if isinstance(table, str):
        return _wrapped(table)
    title = f"Coefficients, on the scale of the {table.attrs['scale']}"
    return _text(title, effects.coefficient_columns(table), table)


def _ranking(review: Review) -> str:
    table = review.table("ranking")
    if isinstance(table, str):
        return _wrapped(table)
    title = f"Ranking ({table.columns.name}). A rank is not proof of a difference."
    return _text(title, effects.ranking_columns(table), table)
