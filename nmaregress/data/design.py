"""The right side of a formula: patsy for each arm, then differences within studies."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..core.numerics.arrays import Array
from ..errors import DataError
from .columns import Label
from .estimability import estimable_columns
from .factors import baseline_level, check_size, design_info
from .formula import PROVIDED, coded_column, column_named, names_in, parse
from .network import Network, parts_of

_NO_CHECK = patsy.NAAction(NA_types=[])


@dataclass(frozen=True)
class RightSide:
    """All that is needed to evaluate a formula again. patsy's own state cannot be saved.

    Attributes
    ----------
    treatment_names : list of str
        The names under which the formula may refer to the treatment.
    namespace : mapping
        The caller's functions and constants that the formula uses.
    text_as_categories : bool
        Evaluate as the release that wrote format 1 did, where ``x.map(numbers)`` gave dummies.
    """

    formula: str
    treatment_names: list[str]
    namespace: Mapping[str, Any]
    text_as_categories: bool = False

    def evaluate(
        self, network: Network, treatment: Array | None = None, covariates: Any = None
    ) -> tuple[patsy.DesignInfo, Array]:
        """Return patsy's columns for each arm, followed by rows for any further arms."""
        with _reporting_failure():
            info = self.describe(network)
            if treatment is None:
                data = self._columns(network, network.treatment, network.covariates)
            else:
                joined = {k: _join(v, covariates[k]) for k, v in network.covariates.items()}
                data = self._columns(network, np.append(network.treatment, treatment), joined)
            matrix = patsy.build_design_matrices([info], data, NA_action=_NO_CHECK)[0]
        return info, np.asarray(matrix)

    def describe(self, network: Network) -> patsy.DesignInfo:
        data = self._columns(network, network.treatment, network.covariates)
        text = [
            name
            for name, column in data.items()
            if column.dtype == "category" and not (column.cat.ordered or self.text_as_categories)
        ]
        with _reporting_failure():
            return design_info(parse(self.formula).terms, data, text, self._environment)

    def stated_reference(self, treatments: list[Label]) -> Label | None:
        """Return the treatment that a coding such as C(treatment, Treatment('a')) compares with.

        ``treatments`` are in the order of the model, on which a coding by position depends.
        """
        column = pd.Series(pd.Categorical(treatments, pd.Index(treatments, dtype=object)))
        data = dict.fromkeys(self.treatment_names, column)
        for code in parse(self.formula).factor_codes:
            if coded_column(code) in data:
                terms = [patsy.INTERCEPT, patsy.Term([patsy.EvalFactor(code)])]
                with _reporting_failure():
                    info = design_info(terms, data, [], self._environment)
                level = baseline_level(info, coded_column(code))
                return level if level in treatments else None
        return None

    @property
    def _environment(self) -> patsy.EvalEnvironment:
        return patsy.EvalEnvironment([dict(self.namespace), PROVIDED])

    @property
    def whole_numbers(self) -> set[str]:
        """Covariates inside C(), whose levels should read 2 and not 2.0."""
        codes = parse(self.formula).factor_codes
        return {name for code in codes if "C" in names_in(code)[1] for name in names_in(code)[0]}

    def _columns(self, network: Network, treatment: Array, covariates: Any) -> dict[str, Any]:
        columns = {name: pd.Series(_for_patsy(column)) for name, column in covariates.items()}
        labels = pd.Categorical.from_codes(treatment, pd.Index(network.treatments, dtype=object))
        for name in self.whole_numbers & set(columns):
            if columns[name].dtype == float and (columns[name] % 1 == 0).all():
                columns[name] = columns[name].astype(int)
        return columns | dict.fromkeys(self.treatment_names, pd.Series(labels))


def _for_patsy(column: Any) -> Any:
    if isinstance(column, pd.Categorical) and column.categories.dtype == bool:
        return np.asarray(column, dtype=bool)
    return column


def _join(column: Any, more: Any) -> Any:
    if isinstance(column, pd.Categorical):
        codes = np.append(column.codes, more).astype(int)
        return pd.Categorical.from_codes(codes, dtype=column.dtype)
    return np.append(column, more)


@contextmanager
def _reporting_failure() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # values that are not finite are reported by study
            yield
    except patsy.PatsyError as error:
        if isinstance(error.__cause__, DataError):
            raise error.__cause__ from None
        raise DataError(f"The right side of the formula failed. {error}") from error


@dataclass(frozen=True)
class Design:
    """The (N, p) matrix X, its column names, and the columns of each term.

    ``by_treatment`` holds a (T, p) row for each treatment, unless that depends on covariates.
    """

    matrix: Array
    names: list[str]
    terms: dict[str, list[int]]
    by_treatment: Array | None


def build_design(right: RightSide, network: Network) -> Design:
    formula = parse(right.formula)
    if not formula.factor_codes:
        raise DataError("The right side of the formula has nothing to estimate. Add 'treatment'.")
    if formula.factor_codes == ["treatment"] and formula.terms[0] == patsy.INTERCEPT:
        plain = "treatment" in right.treatment_names and not parts_of(network.membership).any()
        if plain and len(network.treatments) > 1:
            check_size(len(network.study), len(network.treatments))
            return _treatment_design(network)
    return _patsy_design(right, network)


def _treatment_design(network: Network) -> Design:
    """Write down what patsy gives for ``~ treatment``: its overhead would triple a fit's time."""
    names = [f"treatment[T.{label}]" for label in network.treatments[1:]]
    rows = np.eye(len(network.treatments))[:, 1:]
    terms = {"treatment": list(range(len(names)))}
    return Design(network.differences(rows[network.treatment]), names, terms, rows)


def _patsy_design(right: RightSide, network: Network) -> Design:
    info, by_arm = right.evaluate(network)
    for column in np.flatnonzero(~np.isfinite(by_arm).all(axis=0)):
        studies = np.unique(network.study[~np.isfinite(by_arm[:, column])])
        raise DataError(
            f"{info.column_names[column]} is not a finite number in study "
            f"{', '.join(repr(network.studies[study]) for study in studies[:30])}. "
            "Change the transformation, or leave those studies out."
        )
    contrasts = _differences(network, by_arm)
    pair_column = parse(right.formula).arguments.get("treat1")
    source = column_named(pair_column) if pair_column else right.treatment_names[0]
    kept = np.flatnonzero(
        estimable_columns(info, contrasts, network, right.treatment_names, source)
    )
    terms = {
        name: np.flatnonzero((kept >= span.start) & (kept < span.stop)).tolist()
        for name, span in info.term_name_slices.items()
    }
    first_arms = np.unique(network.treatment, return_index=True)[1]
    return Design(
        matrix=contrasts[:, kept],
        names=[info.column_names[column] for column in kept],
        terms={name: columns for name, columns in terms.items() if columns},
        by_treatment=None if network.covariates else by_arm[first_arms][:, kept],
    )


def _differences(network: Network, by_arm: Array) -> Array:
    contrasts = network.differences(by_arm)
    contrasts[np.abs(contrasts) <= 1e-13 * np.abs(by_arm[network.compared])] = 0
    return contrasts


@dataclass(frozen=True)
class NewArms:
    """Design rows for arms that need not be in the data.

    Attributes
    ----------
    rows : (n, p) array
    excess : (n, k) array
        What the fitted columns leave unexplained of the dropped ones. A difference between
        two arms can be estimated only if it cancels.
    """

    rows: Array
    excess: Array

    def contrasts(self, first: Any, second: Any) -> Array:
        """Return first minus second, with NaN for those that cannot be estimated."""
        one, other = self.excess[first], self.excess[second]
        unknown = (np.abs(one - other) > 1e-7 * (1 + np.abs(one))).any(axis=-1)
        return np.where(unknown[..., None], np.nan, self.rows[first] - self.rows[second])


def new_arms(
    right: RightSide, network: Network, design: Design, treatment: Array, covariates: Any
) -> NewArms:
    """Evaluate the formula for more arms; categorical covariates are given as codes."""
    info, matrix = right.evaluate(network, treatment, covariates)
    fitted, extra = np.split(matrix, [len(network.study)])
    kept = np.array([info.column_name_indexes.get(name, -1) for name in design.names])
    contrasts = _differences(network, fitted)
    scale = np.abs(design.matrix).max(axis=0)
    if (kept < 0).any() or not (np.abs(contrasts[:, kept] - design.matrix) <= 1e-9 * scale).all():
        raise DataError(
            "The formula gives other values for the fitted arms once new ones are added. One of "
            "its functions has changed since the fit, or depends on the whole column, as "
            "x - x.mean() does. Use center() or standardize(), or a fixed constant, and refit."
        )
    if not np.isfinite(extra).all():
        raise DataError("The formula is not a finite number at these covariate values.")
    dropped = np.setdiff1d(np.arange(matrix.shape[1]), kept)
    aliases = np.linalg.lstsq(design.matrix / scale, contrasts[:, dropped], rcond=None)[0]
    excess = extra[:, dropped] - extra[:, kept] / scale @ aliases
    size = np.abs(matrix[:, dropped]).max(axis=0)
    return NewArms(extra[:, kept], excess / np.where(size > 0, size, 1))
