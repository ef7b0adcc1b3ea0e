"""From checked rows to a network of arms, with contrasts and their covariance."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.numerics.arrays import Array
from ..core.numerics.blocks import BlockMatrix, positive_definite, rows_by_size
from ..errors import DataError
from .columns import Label, by_name, find_label
from .extraction import drop_incomplete
from .findings import Findings
from .network import Network, membership_of, parts_of
from .outcomes import Options, Outcome, correct_zero_cells, drop_double_zeros
from .published import arms_from_pairs, arms_from_relative
from .repeats import contrast_covariance, find_repeats, pool, report_repeats
from .rows import Rows, comparable, constant_within


def clean(
    outcome: Outcome, rows: Rows, options: Options, repeated_arms: str, findings: Findings
) -> Rows:
    """Return one row for each usable arm, or raise with every fault found so far."""
    if outcome.layout == "relative":
        # A baseline with a missing covariate must first play its part as the baseline.
        rows = drop_incomplete(rows, findings, optional=(*rows.values, *rows.covariates))
        rows = arms_from_relative(rows, options["correlation"], findings)
    rows = drop_incomplete(rows, findings)
    if outcome.layout == "pair":
        rows = arms_from_pairs(rows, options["correlation"], findings)
    repeats = find_repeats(rows)
    report_repeats(rows, repeats, repeated_arms, findings)
    findings.raise_faults()

    if outcome.name == "arm_estimate" and outcome.estimate is not None:
        rows = replace(rows, values=outcome.estimate(rows))
    if repeats and repeated_arms == "pool":
        rows = pool(rows, repeats)
    arms = rows.study_total(np.ones(len(rows)))
    if arms.max(initial=0) > limits.TREATMENTS:
        study = rows.where(int(arms.argmax()))[0]
        raise DataError(f"Study {study!r} has more arms than the limit of {limits.TREATMENTS}.")
    for row in np.flatnonzero(arms == 1):
        findings.drop("only one usable arm, so no comparison", *rows.where(row))
    rows = rows.take(arms > 1)
    if options.get("double_zero") == "drop":
        rows = drop_double_zeros(rows, findings)
    findings.announce_drops()
    if not len(rows):
        raise DataError(
            "No study has two usable arms. Check that every row of a study carries the same "
            "study name (read_studies fills in names written only once), and for missing values."
        )
    return rows


def choose_reference(rows: Rows, reference: Any, stated: Callable[[list[Label]], Any]) -> int:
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


def keep_connected(rows: Rows, reference: int, findings: Findings) -> Rows:
    """Drop the studies that no path joins to the reference."""
    parts = parts_of(membership_of(rows))
    keep = parts[rows.treatment] == parts[reference]
    for study in np.unique(rows.study[~keep]):
        reason = "not connected to the reference (disconnected='drop')"
        findings.note("dropped", reason, rows.studies[study])
    return rows.take(keep)


def in_model_order(rows: Rows, reference: int) -> Rows:
    return rows.take(np.lexsort((rows.treatment != reference, rows.study)))


def assemble(
    outcome: Outcome, rows: Rows, options: Options, reference: int, findings: Findings
) -> tuple[Network, Array, BlockMatrix]:
    """Return the network, its contrasts y and their within-study covariance R."""
    rows = in_model_order(rows, reference)
    network = _network(rows, reference)
    if "correction" in options:
        rows = correct_zero_cells(outcome, rows, options["correction"], findings)
    if outcome.name == "standardized_mean_difference":
        for study in np.unique(rows.study[rows.study_total(rows.values["n"] - 1) < 2]):
            findings.fault("too few participants to pool an SD. Leave it out.", rows.studies[study])
    findings.raise_faults()
    values = rows.values
    with np.errstate(over="ignore", invalid="ignore"):  # reported by study below
        if "estimate" not in values and outcome.estimate is not None:
            values = outcome.estimate(rows)
        arms, baseline = network.compared, network.baseline[network.compared]
        within = BlockMatrix.build(
            rows_by_size(network.study[arms]),
            lambda group: contrast_covariance(values, arms[group], baseline[group[:, 0]]),
        )
    for group, stack in zip(within.rows, within.stacks, strict=True):
        for row in arms[group[~positive_definite(stack), 0]]:
            findings.fault(
                "the covariance of its contrasts is not positive definite. Check the standard "
                "errors (a baseline's own is normally below those of the differences), and that "
                "zero cells have a correction.",
                rows.where(row)[0],
            )
    findings.raise_faults()
    return network, network.differences(values["estimate"]), within


def _network(rows: Rows, reference: int) -> Network:
    used_studies, study = np.unique(rows.study, return_inverse=True)
    order = sorted(
        np.unique(rows.treatment).tolist(),
        key=lambda code: (code != reference, by_name(rows.treatments[code])),
    )
    position = np.zeros(len(rows.treatments), dtype=int)
    position[order] = np.arange(len(order))
    treatment = position[rows.treatment]
    return Network(
        studies=[rows.studies[code] for code in used_studies.tolist()],
        treatments=[rows.treatments[code] for code in order],
        study=study,
        treatment=treatment,
        counts={name: rows.values[name] for name in ("n", "events", "time") if name in rows.values},
        covariates={name: _tidy(column, treatment) for name, column in rows.covariates.items()},
    )


def _tidy(column: Any, treatment: Array) -> Any:
    """Drop unused categories. A class of treatments is compared with the reference's class."""
    if not isinstance(column, pd.Categorical):
        return column
    column = column.remove_unused_categories()
    if column.ordered or not constant_within(comparable(column), treatment).all():
        return column
    own = column[int(np.argmin(treatment))]
    return column.reorder_categories(sorted(column.categories, key=lambda level: level != own))
