"""The right side of a formula, evaluated by patsy for each arm."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ...arguments import Label
from ...core.numerics.arrays import Array
from ...errors import DataError
from ..formula.expressions import coded_column, names_in
from ..formula.parsing import parse
from ..formula.scope import PROVIDED
from ..outcomes.network import Network
from .factors import baseline_level, design_info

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
        for code in parse(self.formula).factor_codes:
            if coded_column(code) in self.treatment_names:
                column = pd.Series(pd.Categorical(treatments, pd.Index(treatments, dtype=object)))
                data = dict.fromkeys(self.treatment_names, column)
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
