"""Everything a model holds, built from a formula and a table, or from arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.linear.model import LinearModel
from ..core.numerics.arrays import Array, independent_columns
from ..core.numerics.blocks import positive_definite, rows_by_size
from ..errors import DataError, check_choice, listing
from .between import Between, specify
from .cleaning import assemble, choose_reference, clean, in_model_order, keep_connected
from .columns import Label, as_pandas, encode
from .design import Design, RightSide, build_design
from .extraction import extract
from .findings import Findings, Note
from .formula import parse
from .matrices import finite_array, over_rows, to_blocks
from .network import Network
from .shared_error import check_covariates


@dataclass(frozen=True)
class Description:
    """What a model is, with none of the studies' results. It outlives ``remove_data``.

    Attributes
    ----------
    options : dict
        The arguments of ``from_formula`` that choose columns and handle faults.
    treatments : list
        The reference first. Empty for a model built from arrays.
    labelled : bool
        Whether results are pandas objects. As in statsmodels, plain arrays give plain arrays.
    """

    formula: str | None
    options: dict[str, Any]
    measure: str
    ratio: bool
    names: list[str]
    terms: dict[str, list[int]]
    treatments: list[Label]
    n_studies: int
    nobs: int
    notes: list[Note]
    labelled: bool
    between: Between

    @property
    def scale(self) -> str:
        """Name the scale of the coefficients."""
        return f"log {self.measure}" if self.ratio else self.measure

    def notes_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.notes, columns=Note._fields, dtype=object)


@dataclass(frozen=True)
class Trials:
    """What a model built from a formula knows beyond its arrays.

    ``table`` has the columns that the formula used, as they were given.
    """

    network: Network
    right: RightSide
    design: Design
    table: dict[Any, Any]


@dataclass(frozen=True)
class Evidence:
    """The N contrasts. ``study`` holds positions in ``studies``; ``index`` labels array rows."""

    linear: LinearModel
    study: Array
    studies: list[Label]
    trials: Trials | None = None
    index: pd.Index | None = None

    def within_blocks(self) -> list[Array]:
        """Return each study's block of R, in the order of ``studies``."""
        blocks: dict[int, Array] = {}
        for rows in rows_by_size(self.study):
            blocks.update(zip(self.study[rows[:, 0]], self.linear.within.block(rows), strict=True))
        return [blocks[study] for study in range(len(self.studies))]

    def row_labels(self) -> pd.Index:
        if self.trials is None:
            return pd.RangeIndex(len(self.study)) if self.index is None else self.index
        network = self.trials.network
        arms = network.compared
        return pd.MultiIndex(
            levels=[network.studies, network.treatments, network.treatments],
            codes=[self.study, network.treatment[arms], network.treatment[network.baseline[arms]]],
            names=["study", "treatment", "baseline"],
            verify_integrity=False,
        )


def from_table(
    text: str,
    data: Any,
    subset: Any,
    caller: Mapping[str, Any],
    reference: Any,
    heterogeneity: Any,
    options: dict[str, Any],
) -> tuple[Description, Evidence]:
    check_choice("repeated_arms", options["repeated_arms"], ("raise", "pool", "keep"))
    check_choice("disconnected", options["disconnected"], ("raise", "drop"))
    data = pd.DataFrame(data) if isinstance(data, Mapping) else as_pandas(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError("data must be a pandas DataFrame. To read a file, use read_studies(path).")
    formula, findings = parse(text), Findings(refuse_missing=options.get("missing") == "raise")
    outcome = formula.outcome
    found = extract(formula, data, subset, options["study"], options["treatment"], caller, findings)
    rows = clean(outcome, found.rows, found.options, options["repeated_arms"], findings)
    right = RightSide(text, found.treatment_names, found.namespace)
    code = choose_reference(rows, reference, right.stated_reference)
    if options["disconnected"] == "drop":
        rows = keep_connected(rows, code, findings)
    network, y, within = assemble(outcome, rows, found.options, code, findings)
    design = build_design(right, network)
    if outcome.layout == "arm":
        check_covariates(network, design, in_model_order(rows, code).values, findings)
    study, (first, *others) = network.study[network.compared], network.treatments
    between, structure, within = specify(
        heterogeneity,
        within,
        study,
        network.studies,
        others,
        lambda: network.indicators[:, 1:],
        first,
    )
    ratio = outcome.ratio or bool(found.options.get("ratio"))
    description = Description(
        formula=text,
        options=options,
        measure=outcome.measure(ratio),
        ratio=ratio,
        names=design.names,
        terms=design.terms,
        treatments=network.treatments,
        n_studies=len(network.studies),
        nobs=len(y),
        notes=findings.notes,
        labelled=True,
        between=between,
    )
    linear = _checked(LinearModel(y, design.matrix, within, structure))
    findings.announce_cautions()
    return description, Evidence(
        linear, study, network.studies, Trials(network, right, design, found.table)
    )


def from_arrays(
    endog: Any, exog: Any, groups: Any, cov_within: Any, heterogeneity: Any, exog_re: Any
) -> tuple[Description, Evidence]:
    indexes = [
        x.index for x in (endog, exog, groups, exog_re) if isinstance(x, pd.Series | pd.DataFrame)
    ]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DataError(
            "endog, exog and groups have different indexes. Put their rows in one order."
        )
    y = finite_array(endog, "endog")
    y = y[:, 0] if y.shape[1:] == (1,) else y
    if y.ndim != 1 or not len(y) or np.shape(groups) != y.shape:
        raise DataError("endog and groups must be vectors of one length, with a row per contrast.")
    study, studies = encode(groups)
    for row in np.flatnonzero(study < 0):
        raise DataError(f"groups is missing at row {row}. Give every row its study.")
    design, names = _named_columns(exog, "exog", len(y))
    lost = [name for name, kept in zip(names, independent_columns(design), strict=True) if not kept]
    if lost:
        raise DataError(f"{listing(lost)} in exog depend on earlier columns. Remove them.")
    loadings, labels = (
        (design, names) if exog_re is None else _named_columns(exog_re, "exog_re", len(y))
    )
    effects: list[Label] = list(labels)
    if isinstance(heterogeneity, str) and heterogeneity in ("shared", "none"):
        effects = list(range(np.bincount(study).max()))
    between, structure, within = specify(
        heterogeneity,
        _within(cov_within, study, studies),
        study,
        studies,
        effects,
        lambda: loadings,
    )
    labelled = any(isinstance(x, pd.Series | pd.DataFrame) for x in (endog, exog))
    description = Description(
        formula=None,
        options={"exog_re": exog_re is not None},
        measure=str(getattr(endog, "name", None) or "y"),
        ratio=False,
        names=names,
        terms={name: [column] for column, name in enumerate(names)},
        treatments=[],
        n_studies=len(studies),
        nobs=len(y),
        notes=[],
        labelled=labelled,
        between=between,
    )
    linear = _checked(LinearModel(y, design, within, structure))
    return description, Evidence(linear, study, studies, index=indexes[0] if labelled else None)


def _named_columns(value: Any, name: str, rows: int) -> tuple[Array, list[str]]:
    matrix = finite_array(value, name)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != rows or not matrix.size:
        raise DataError(f"{name} has shape {matrix.shape}, but endog has {rows} rows.")
    names = [f"x{number}" for number in range(1, matrix.shape[1] + 1)]
    if isinstance(value, pd.Series | pd.DataFrame):
        names = [str(column) for column in pd.DataFrame(value).columns]
    if len(set(names)) < len(names):
        raise DataError(f"The columns of {name} need distinct names, not {listing(names)}.")
    return matrix, names


def _within(cov_within: Any, study: Array, studies: list[Label]) -> Any:
    matrix = over_rows(cov_within, "cov_within", study, studies)
    across = study[matrix.row] != study[matrix.col]
    for first, second in zip(study[matrix.row[across]], study[matrix.col[across]], strict=True):
        raise DataError(
            f"cov_within links study {studies[first]!r} to study {studies[second]!r}. Check that "
            "its rows are in the order of endog, or put the two in one group."
        )
    within = to_blocks(matrix, rows_by_size(study))
    faulty = [
        studies[code]
        for group, stack in zip(within.rows, within.stacks, strict=True)
        for code in study[group[~positive_definite(stack), 0]]
    ]
    if faulty:
        raise DataError(f"cov_within is not positive definite for study {listing(faulty)}.")
    return within


def _checked(linear: LinearModel) -> LinearModel:
    if linear.structure.size and linear.df_resid < 1:
        raise DataError(
            f"There are no residual degrees of freedom: {len(linear.y)} contrasts for as many "
            "coefficients, so heterogeneity cannot be estimated. Fit a common effect with "
            'heterogeneity="none".'
        )
    return linear
