"""Roles that a header only hints at, and that the cells and the columns beside them settle."""

from dataclasses import replace

import numpy as np

from ..reading import vocabulary
from ..reading.headers import key
from .terms import Term

_IN_USE = {"bed", "device", "line", "ventilator"}  # their days are the denominators of rates


def with_neighbours(terms: list[Term]) -> list[Term]:
    for settle in (_limits, _own_means, _person_time, _clusters):
        changed = settle(terms)
        terms = [changed.get(term, term) for term in terms]
    return terms


def _limits(terms: list[Term]) -> dict[Term, Term]:
    """Two columns after an effect that bracket it are its limits: L and U, or CI over both."""
    changed = {}
    for effect, low, high in zip(terms, terms[1:], terms[2:], strict=False):
        hinted = "ci" in low.meaning.kinds or (key(low.header), key(high.header)) == ("l", "u")
        if effect.role != "effect" or low.role or high.role or not hinted:
            continue
        lower, middle, upper = (term.column.numbers for term in (low, effect, high))
        rows = np.isfinite(lower + middle + upper)
        if rows.any() and ((lower <= middle) & (middle <= upper))[rows].all():
            changed[low] = replace(low, role="lower", rest=effect.rest)
            changed[high] = replace(high, role="upper", rest=effect.rest)
    return changed


def _own_means(terms: list[Term]) -> dict[Term, Term]:
    """With an SD of its own, "Change (%)" is a mean and no share, as is an arm's "Difference"."""
    changed = {}
    precise = any(term.role in ("se", "variance", "lower", "mean") for term in terms)
    for term, sd in zip(terms, terms[1:], strict=False):
        if sd.role != "sd" or term.named or not sd.topic <= term.topic:
            continue
        numbers = term.column.numbers
        # Comparisons would leave each study's baseline empty, or at 0.
        every_arm = (term.column.given >= sd.column.given).all() and (numbers == 0).mean() < 0.2
        at_a_visit = "period" in term.meaning.kinds and any(map(str.isdigit, term.rest))
        if (
            term.role is None
            and at_a_visit
            or term.role in ("percent", "rate")
            or (term.role == "effect" and every_arm and not precise)
        ):
            changed[term] = replace(term, role="mean")
    return changed


def _person_time(terms: list[Term]) -> dict[Term, Term]:
    """Days or years that grow with the arm's size are its total, and no length of follow-up."""
    size = next((term for term in terms if term.role == "n"), None)
    if size is None or any(term.role in ("time", "sd") for term in terms):
        return {}
    spans = vocabulary.DURATIONS | {"followup", "fu"}
    spent = spans | _IN_USE | {"observation"}
    changed = {}
    for term in terms:
        if term.named or term.role not in (None, "n") or spans.isdisjoint(term.rest):
            continue
        counts_people = term.role == "n" and "total" not in term.meaning.words
        at_a_visit = any(word.isdigit() for word in term.rest)
        if term is size or counts_people or at_a_visit:
            continue
        if _grows_with(term, size) or not _IN_USE.isdisjoint(term.rest):
            changed[term] = replace(term, role="time", rest=tuple(set(term.rest) - spent))
    return changed


def _grows_with(term: Term, size: Term) -> bool:
    values, sizes = term.column.numbers, size.column.numbers
    rows = (values > 0) & (sizes > 0)
    if rows.sum() < 4 or len(set(values[rows])) < 0.7 * rows.sum():
        return False
    return bool(np.log(values[rows] / sizes[rows]).std() < 0.8 * np.log(values[rows]).std())


def _clusters(terms: list[Term]) -> dict[Term, Term]:
    """The textbook's rho, m and DE, where their values can be those."""
    changed = {}
    free = [t for t in terms if not t.named and np.isfinite(t.column.numbers).any()]
    for term in free:
        least, most = np.nanmin(term.column.numbers), np.nanmax(term.column.numbers)
        if key(term.header) in ("rho", "ρ") and 0 <= least <= most < 0.25:
            changed[term] = replace(term, role="icc", rest=())
        elif key(term.header) == "de" and least >= 1 and not term.column.is_whole:
            changed[term] = replace(term, role="design_effect", rest=())
    roles = {changed.get(term, term).role for term in terms}
    if "icc" in roles and not roles & {"cluster_size", "clusters"}:
        for term in free:
            per_unit = term.role == "n" and "per" in term.meaning.words
            per_unit = per_unit and {"arm", "group"}.isdisjoint(term.meaning.words)
            if per_unit or (key(term.header) == "m" and "sd" not in roles):
                changed[term] = replace(term, role="cluster_size", rest=())
    return changed
