"""A fit together with the model it belongs to."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..choices import ESTIMATORS
from ..core.likelihoods.fit import DATA_REMOVED, Fit, fit_linear
from ..core.linear.model import LinearModel
from ..core.numerics.arrays import Array, independent_columns
from ..data.design.covariate_patterns import CovariatePattern, covariate_pattern
from ..data.design.matrix import Design
from ..data.outcomes.network import Network
from ..data.specification import Specification, StudyData
from ..errors import DataError, check_choice, listing, warn


class NotApplicable(ValueError):
    """The question has no answer for this kind of model."""


def require_data(evidence: StudyData | None) -> StudyData:
    if evidence is None:
        raise NotApplicable(DATA_REMOVED)
    return evidence


def require_design(description: Specification, evidence: StudyData | None) -> Design:
    design = require_data(evidence).design if description.treatments else None
    if design is None:
        raise NotApplicable(
            "This needs treatments, and a model built from arrays has only coefficients. "
            "Use test_contrast, or build the model with NMAModel.from_formula."
        )
    return design


@dataclass(frozen=True)
class MetaAnalysis:
    """A fit and its model.

    Attributes
    ----------
    n_variances : int
        The variance parameters that the studies inform.
    uninformed : list of str
        What they leave open, in words.
    saved_setting : CovariatePattern or None
        Stands in when the data, or the formula's functions, are gone.
    """

    description: Specification
    evidence: StudyData | None
    fit: Fit
    n_variances: int
    uninformed: list[str]
    saved_setting: CovariatePattern | None = None

    @property
    def data(self) -> StudyData:
        return require_data(self.evidence)

    @property
    def design(self) -> Design:
        return require_design(self.description, self.evidence)

    @property
    def network(self) -> Network:
        return self.design.network

    @cached_property
    def _default_setting(self) -> CovariatePattern:
        try:
            return covariate_pattern(self.design)
        except (NotApplicable, DataError):
            if self.saved_setting is None:
                raise
            return self.saved_setting

    def setting(self, at: Any = None) -> CovariatePattern:
        return self._default_setting if at is None else covariate_pattern(self.design, at)

    def portable_setting(self) -> CovariatePattern | None:
        try:
            return self.setting()
        except (NotApplicable, DataError):  # asking for effects raises the same error later
            return None

    def without_data(self) -> "MetaAnalysis":
        fit = replace(self.fit, linear=None)
        return replace(self, evidence=None, fit=fit, saved_setting=self.portable_setting())

    def refit(self, linear: LinearModel, estimator: str | None = None) -> Fit:
        return fit_linear(linear, estimator or self.fit.estimator)

    def check_ratio(self, exp: bool) -> None:
        if exp and not self.description.ratio:
            raise ValueError(
                f"exp=True is for ratios, and this model estimates a {self.description.measure}. "
                "If the values given are logarithms, say so with ratio=True in the outcome."
            )

    def all_pairs(self) -> tuple[Array, Array]:
        """Return every pair of treatments, the later first, those against the reference leading."""
        second, first = np.triu_indices(len(self.description.treatments), 1)
        return first, second

    def pair_index(self, first: Array, second: Array) -> pd.MultiIndex:
        names = np.array(self.description.treatments, dtype=object)
        return pd.MultiIndex.from_arrays(
            [names[first].tolist(), names[second].tolist()], names=["treat1", "treat2"]
        )


def with_columns(linear: LinearModel, columns: Array) -> LinearModel:
    """Add those of the columns that are not already in the span of the design."""
    design = np.column_stack([linear.design, columns])
    return replace(linear, design=design[:, independent_columns(design)])


def fit_model(description: Specification, evidence: StudyData, estimator: str) -> MetaAnalysis:
    check_choice("estimator", estimator, ESTIMATORS)
    if estimator == "dl" and description.between.kind not in ("shared", "none"):
        raise ValueError(
            "estimator='dl' estimates one shared variance. Use heterogeneity='shared', or "
            "estimator='reml' or 'ml' for this structure."
        )
    fit = fit_linear(evidence.linear, estimator)
    hidden = 0 if fit.unidentified is None else fit.unidentified.directions.shape[1]
    messages = _uninformed(description, fit)
    for message in messages:
        warn(message)
    return MetaAnalysis(description, evidence, fit, len(fit.estimates.theta) - hidden, messages)


def _uninformed(description: Specification, fit: Fit) -> list[str]:
    """Say which variance parameters, and so which standard errors, the studies leave open."""
    blind, between = fit.unidentified, description.between
    if blind is None:
        return []
    if between.kind == "unstructured" and between.elements is not None:
        cells = list(itertools.combinations_with_replacement(range(len(between.labels)), 2))
        hidden = blind.hides(np.array([between.elements[:, a, b] for a, b in cells]))
        names = [
            f"({between.labels[a]}, {between.labels[b]})"
            for a, b in itertools.compress(cells, hidden)
        ]
        what = f"these elements of cov_between: {', '.join(names)}"
    else:
        hidden = blind.hides(np.eye(len(blind.directions)))
        what = "the weights of " + ", ".join(f"heterogeneity[{k}]" for k in np.flatnonzero(hidden))
    message = f"The studies cannot inform {what}. Their values are arbitrary: do not report them."
    names = description.names
    unsettled = list(itertools.compress(names, blind.unsettles(np.eye(len(names)))))
    if unsettled:
        message += f" The same goes for the standard errors of {listing(unsettled)}."
    return [message]
