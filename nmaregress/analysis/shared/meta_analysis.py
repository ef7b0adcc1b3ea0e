"""A fit together with the model it belongs to."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...arguments import CovariateValues
from ...choices import ESTIMATORS
from ...core.likelihoods.fit import DATA_REMOVED, Fit, fit_linear
from ...core.linear.model import LinearModel
from ...core.numerics.arrays import Array, independent_columns
from ...data.design.covariate_patterns import CovariatePattern, covariate_pattern
from ...data.design.matrix import Design
from ...data.outcomes.network import Network
from ...data.specification import Specification, StudyData
from ...errors import DataError, check_choice, listing, warn


class NotApplicable(ValueError):
    """The question has no answer for this kind of model."""


def require_data(study_data: StudyData | None) -> StudyData:
    if study_data is None:
        raise NotApplicable(DATA_REMOVED)
    return study_data


def require_design(specification: Specification, study_data: StudyData | None) -> Design:
    design = require_data(study_data).design if specification.treatments else None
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
    cautions : list of str
        What the fit warned of.
    saved_pattern : CovariatePattern or None
        Stands in when the data, or the formula's functions, are gone.
    """

    specification: Specification
    study_data: StudyData | None
    fit: Fit
    n_variances: int
    cautions: list[str]
    saved_pattern: CovariatePattern | None = None

    @property
    def data(self) -> StudyData:
        return require_data(self.study_data)

    @property
    def design(self) -> Design:
        return require_design(self.specification, self.study_data)

    @property
    def network(self) -> Network:
        return self.design.network

    @property
    def df_resid(self) -> int:
        return self.specification.nobs - len(self.specification.names)

    @cached_property
    def _default_pattern(self) -> CovariatePattern:
        try:
            return covariate_pattern(self.design)
        except (NotApplicable, DataError):
            if self.saved_pattern is None:
                raise
            return self.saved_pattern

    def pattern(self, at: CovariateValues | None = None) -> CovariatePattern:
        return self._default_pattern if at is None else covariate_pattern(self.design, at)

    def portable_pattern(self) -> CovariatePattern | None:
        try:
            return self.pattern()
        except (NotApplicable, DataError):  # asking for effects raises the same error later
            return None

    def without_data(self) -> "MetaAnalysis":
        fit = replace(self.fit, linear=None)
        return replace(self, study_data=None, fit=fit, saved_pattern=self.portable_pattern())

    def refit(self, linear: LinearModel, estimator: str | None = None) -> Fit:
        return fit_linear(linear, estimator or self.fit.estimator)

    def check_ratio(self, exp: bool) -> None:
        if exp and not self.specification.ratio:
            raise ValueError(
                f"exp=True is for ratios, and this model estimates a {self.specification.measure}. "
                "If the values given are logarithms, say so with ratio=True in the outcome."
            )

    def all_pairs(self) -> tuple[Array, Array]:
        """Return every pair of treatments, the later first, those against the reference leading."""
        second, first = np.triu_indices(len(self.specification.treatments), 1)
        return first, second

    def pair_index(self, first: Array, second: Array) -> pd.MultiIndex:
        names = np.array(self.specification.treatments, dtype=object)
        return pd.MultiIndex.from_arrays(
            [names[first].tolist(), names[second].tolist()], names=["treat1", "treat2"]
        )


def with_columns(linear: LinearModel, columns: Array) -> LinearModel:
    """Add those of the columns that are not already in the span of the design."""
    design = np.column_stack([linear.design, columns])
    return replace(linear, design=design[:, independent_columns(design)])


def fit_model(specification: Specification, study_data: StudyData, estimator: str) -> MetaAnalysis:
    check_choice("estimator", estimator, ESTIMATORS)
    if estimator == "dl" and specification.random_effects.kind not in ("shared", "none"):
        raise ValueError(
            "estimator='dl' estimates one shared variance. Use heterogeneity='shared', or "
            "estimator='reml' or 'ml' for this structure."
        )
    fit = fit_linear(study_data.linear, estimator)
    hidden = 0 if fit.unidentified is None else fit.unidentified.directions.shape[1]
    messages = _uninformed(specification, fit)
    for message in messages:
        warn(message)
    return MetaAnalysis(specification, study_data, fit, len(fit.estimates.theta) - hidden, messages)


def _uninformed(specification: Specification, fit: Fit) -> list[str]:
    """Say which variance parameters, and so which standard errors, the studies leave open."""
    blind, random_effects = fit.unidentified, specification.random_effects
    if blind is None:
        return []
    if random_effects.kind == "unstructured" and random_effects.elements is not None:
        cells = list(itertools.combinations_with_replacement(range(len(random_effects.labels)), 2))
        hidden = blind.hides(np.array([random_effects.elements[:, a, b] for a, b in cells]))
        names = [
            f"({random_effects.labels[a]}, {random_effects.labels[b]})"
            for a, b in itertools.compress(cells, hidden)
        ]
        what = f"these elements of cov_between: {', '.join(names)}"
    elif random_effects.kind == "shared+design":
        what = " and ".join(itertools.compress(("tau2", "omega2"), blind.hides(np.eye(2))))
        what += ", as the designs form no loop or none is replicated"
    else:
        hidden = blind.hides(np.eye(len(blind.directions)))
        what = "the weights of " + ", ".join(f"heterogeneity[{k}]" for k in np.flatnonzero(hidden))
    message = f"The studies cannot inform {what}. Their values are arbitrary: do not report them."
    names = specification.names
    unsettled = list(itertools.compress(names, blind.unsettles(np.eye(len(names)))))
    if unsettled:
        message += f" The same goes for the standard errors of {listing(unsettled)}."
    return [message]
