"""Whether groups that only the headers name are treatments, or outcomes of the same people."""

import numpy as np

from ...core.numerics.arrays import Array
from ...errors import listing
from ..reading import vocabulary
from ..reading.headers import key, meaning_of
from ..reading.questions import Choice, Question
from .marks import Layout
from .terms import Term


def check_groups(layout: Layout, terms: list[Term]) -> None:
    names = [source for source in layout.arms.values() if isinstance(source, str)]
    plain = {*vocabulary.SIDES, *vocabulary.CONTROLS}
    if layout.columns or any(key(n) in plain or len(n) < 2 or n.isdigit() for n in names):
        return
    outcomes = all(vocabulary.names_outcome(meaning_of(name).words) for name in names)
    placed = [term for term in layout.place(terms) if term.arm and not term.is_characteristic]
    if outcomes or _same_people(placed) or _other_units(placed):
        raise Question(
            f"No column names the treatments, and {listing(names)} may be outcomes. If they are, "
            "give each arm a row, and the treatments a column.",
            [Choice("they are the groups to compare", columns={"treatment": ""})],
        )


def _by_arm(terms: list[Term], role: str) -> Array:
    """Return (arms, rows) for the rows that have every arm, if there are several of each."""
    found = {term.arm: term.column.numbers for term in terms if term.role == role}
    if len(found) < 2:
        return np.empty((2, 0))
    values = np.array(list(found.values()))
    complete = (values > 0).all(axis=0)
    return values[:, complete & (complete.sum() >= 4)]


def _same_people(terms: list[Term]) -> bool:
    """Randomised arms are seldom equal in every trial, unless their sizes are round or small."""
    sizes = _by_arm(terms, "n")
    telling = (sizes[0] > 30) & (sizes[0] % 5 != 0)
    return bool((sizes == sizes[0]).all() and telling.sum() >= 3)


def _other_units(terms: list[Term]) -> bool:
    """One measurement has much the same SD in every arm."""
    sds = _by_arm(terms, "sd")
    return bool(sds.size and (sds > 3 * sds.min(axis=0)).all(axis=1).any())
