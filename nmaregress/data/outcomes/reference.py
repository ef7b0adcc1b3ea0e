"""Stage 4: the reference treatment, and the arms in the order of the model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arguments import Label
from ...errors import DataError
from ..columns import by_name, find_label
from .network import membership_of, parts_of
from .observations import Observations


def set_reference(
    rows: Observations, reference: Any, stated: Callable[[list[Label]], Any], connected_only: bool
) -> Observations:
    """Sort the arms by study, the reference first. ``stated`` finds the formula's own reference."""
    rows = replace(rows, reference=_choose_reference(rows, reference, stated))
    if connected_only:
        rows = _keep_connected(rows)
    return rows.take(np.lexsort((rows.treatment != rows.reference, rows.study)))


def _choose_reference(
    rows: Observations, reference: Any, stated: Callable[[list[Label]], Any]
) -> int:
    """Find the given reference, or the one that the formula states, or the most studied."""
    studies = membership_of(rows).sum(axis=0)
    present = sorted(np.flatnonzero(studies).tolist(), key=lambda c: by_name(rows.treatments[c]))

    def coded_against(code: int) -> int:
        level = stated([rows.treatments[c] for c in sorted(present, key=lambda c: c != code)])
        return code if level is None else rows.treatments.index(level)

    if reference is None:
        code = coded_against(max(present, key=lambda code: studies[code]))
    else:
        code = find_label(reference, rows.treatments, "reference")
    if not studies[code]:
        raise DataError(
            f"Every arm of the reference {rows.treatments[code]!r} was dropped, so it is not in "
            "the network. Complete its studies, or choose another reference."
        )
    if coded_against(code) != code:
        raise DataError(
            f"The formula compares treatments with {rows.treatments[coded_against(code)]!r}, but "
            f"the reference is {rows.treatments[code]!r}. Write plain 'treatment' in the formula, "
            "and choose the comparator with reference= alone."
        )
    return code


def _keep_connected(rows: Observations) -> Observations:
    """Drop the studies that no path joins to the reference."""
    parts = parts_of(membership_of(rows))
    keep = parts[rows.treatment] == parts[rows.reference]
    for study in np.unique(rows.study[~keep]):
        reason = "not connected to the reference (disconnected='drop')"
        rows.audit.note("dropped", reason, rows.studies[study])
    return rows.take(keep)
