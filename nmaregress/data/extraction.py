"""Taking the columns that a formula uses out of a DataFrame, and checking each row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.numerics.arrays import Array
from ..errors import DataError
from .columns import as_objects, encode, lookalikes, plain_column, to_covariate, to_numbers
from .findings import Findings
from .formula import Formula, Scope, column_named
from .outcomes import Options, check_options, impossible_values
from .rows import Rows


@dataclass(frozen=True)
class Extract:
    """The rows, the outcome's options, what else the right side needs, and the columns as given."""

    rows: Rows
    options: Options
    treatment_names: list[str]
    namespace: dict[str, Any]
    table: dict[Any, Any]


def extract(
    formula: Formula,
    data: pd.DataFrame,
    subset: Any,
    study: Any,
    treatment: Any,
    caller: Mapping[str, Any],
    findings: Findings,
) -> Extract:
    outcome, keep = formula.outcome, _positions(data, subset)
    scope = Scope(data, caller, keep)
    study_column = scope.column(study, " Name the column of studies with study=.")
    arguments = {
        name: scope.evaluate(code, as_column=name in outcome.columns)
        for name, code in formula.arguments.items()
    }
    if outcome.layout == "pair":
        arms = [arguments["treat1"], arguments["treat2"]]
        names = list(dict.fromkeys([treatment, "treatment"]))
    else:
        arms = [scope.column(treatment, " Name the column of treatments with treatment=.")]
        names = [treatment] + ([] if "treatment" in data.columns else ["treatment"])
    scope.provided = set(names)
    covariates = {k: v for code in formula.factor_codes for k, v in scope.resolve(code).items()}
    for message in scope.missing.values():
        findings.fault(message)
    findings.raise_faults()

    options = outcome.options | {k: v for k, v in arguments.items() if k in outcome.options}
    check_options(options)
    rows = _labelled_rows(_row_labels(data, keep), study_column, arms, findings)
    shown = {name: str(column_named(code) or code) for name, code in formula.arguments.items()}
    for name in outcome.number_columns:
        rows.values[name], text = to_numbers(_as_column(arguments[name], shown[name], len(rows)))
        _report_text(rows, shown[name], text, findings)
    for name, faulty, problem in impossible_values(outcome, rows.values, options):
        for row in np.flatnonzero(faulty):
            values = {key: column[row] for key, column in rows.values.items()}
            message = f"{shown[name]} = {values[name]:g} {problem.format(**values)}"
            findings.fault(message, *rows.where(row))
    for name, column in covariates.items():
        rows.covariates[name] = _covariate(rows, name, column, findings)
    labels_first = sorted(scope.used, key=lambda name: name not in (study, treatment))
    labels = {study, *(getattr(arm, "name", None) for arm in arms)}
    table = {name: plain_column(scope.used[name], name in labels) for name in labels_first}
    if keep is not None and len(keep) < len(data):
        reason = (
            f"subset= kept {len(rows.studies)} of {len(encode(data[study])[1])} studies, and "
            f"{len(keep)} of {len(data)} rows"
        )
        findings.note("selected", reason, None)
    return Extract(rows, options, names, scope.namespace, table)


def _positions(data: pd.DataFrame, subset: Any) -> Array | None:
    """Return the rows that a mask or a list of index labels chooses."""
    if subset is None:
        return None
    chosen = np.asarray(subset)
    if pd.api.types.infer_dtype(chosen.ravel(), skipna=True) != "boolean":
        unknown = pd.Index(chosen.ravel()).difference(data.index)
        if len(unknown):
            raise DataError(f"subset names rows that the data lack, such as {unknown[0]!r}.")
        return np.flatnonzero(data.index.isin(chosen.ravel()))
    if isinstance(subset, pd.Series) and not subset.index.equals(data.index):
        chosen = subset.reindex(data.index).to_numpy() if subset.index.is_unique else chosen[:0]
    if chosen.shape != (len(data),) or pd.isna(chosen).any():
        raise DataError("subset must hold True or False for every row of the data.")
    return np.flatnonzero(chosen.astype(bool))


def _row_labels(data: pd.DataFrame, keep: Array | None) -> Array:
    # The readers index by line of the file, which the arms of a wide table share.
    unambiguous = data.index.is_unique or data.index.name == "line"
    if pd.api.types.is_integer_dtype(data.index.dtype) and unambiguous:
        labels = data.index.to_numpy().astype(object)
    else:
        pattern = "{0!r}" if data.index.is_unique else "{0!r} (position {1})"
        texts = [pattern.format(label, number) for number, label in enumerate(data.index.tolist())]
        labels = np.array(texts, dtype=object)
    return labels if keep is None else labels[keep]


def _labelled_rows(labels: Array, study: Any, arms: list[Any], findings: Findings) -> Rows:
    if not len(labels):
        raise DataError("The data have no rows to analyse.")
    study_codes, studies = encode(study)
    stacked = [as_objects(_as_column(arm, "treatment", len(labels))) for arm in arms]
    codes, treatments = encode(np.concatenate(stacked))
    if len(treatments) > limits.TREATMENTS:
        raise DataError(
            f"There are {len(treatments)} treatments, above the limit of {limits.TREATMENTS}. "
            "Check that the right column is used for the treatment."
        )
    for fault in lookalikes(treatments, "treatments") + lookalikes(studies, "studies", " "):
        findings.fault(fault)
    codes = codes if len(arms) == 1 else codes.reshape(2, -1).T
    return Rows(labels, study_codes, codes, {}, {}, studies, treatments)


def _as_column(value: Any, name: str, length: int) -> pd.Series:
    if np.ndim(value) == 0:
        value = [value] * length
    if np.shape(value) != (length,):
        raise DataError(f"{name} in the formula does not give one value for each row.")
    return value if isinstance(value, pd.Series) else pd.Series(value)


def _report_text(
    rows: Rows, name: str, text: dict[int, Any], findings: Findings, hint: str = ""
) -> None:
    for row, value in text.items():
        message = f"{name} = {value!r} is not a number. Correct it, or leave it empty.{hint}"
        findings.fault(message, *rows.where(row))


def _covariate(rows: Rows, name: str, column: pd.Series, findings: Findings) -> Any:
    values, text = to_covariate(column)
    _report_text(rows, name, text, findings, " For categories, use the dtype 'category'.")
    if isinstance(values, pd.Categorical):
        for fault in lookalikes(values.remove_unused_categories().categories, f"values of {name}"):
            findings.fault(fault)
    else:
        for row in np.flatnonzero(np.isinf(values)):
            findings.fault(f"{name} is infinite. Correct it, or leave it empty.", *rows.where(row))
    return values


def drop_incomplete(rows: Rows, findings: Findings, optional: tuple[str, ...] = ()) -> Rows:
    """Drop rows that lack a label, a covariate or a value that is not ``optional``."""
    absent: dict[str, Any] = {
        "study": rows.study < 0,
        "treatment": (rows.treatment < 0).reshape(len(rows), rows.treatment.ndim).any(axis=1),
    }
    for name, column in [*rows.values.items(), *rows.covariates.items()]:
        if name not in optional and column.ndim == 1:
            absent[name] = absent.get(name, False) | pd.isna(column)
    incomplete = np.any(list(absent.values()), axis=0)
    for row in np.flatnonzero(incomplete):
        names = ", ".join(name for name, marks in absent.items() if marks[row])
        findings.missing(names, *rows.where(row))
    return rows.take(~incomplete)
