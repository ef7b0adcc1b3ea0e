"""Coefficients, treatment effects and other contrasts, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy import stats

from ..choices import METHODS
from ..core.inference.contrasts import Inference
from ..core.inference.procedure import Procedure
from ..core.numerics.arrays import Array
from ..data.columns import find_label
from ..data.design.covariate_patterns import CovariatePattern
from ..errors import check_choice, listing, suggestion
from . import options
from .fitted import MetaAnalysis, NotApplicable
from .request import Answer, Request

_RATIO_COLUMNS = ("estimate", "lower", "upper", "network", "direct", "indirect", "difference")


def exponentiate(table: pd.DataFrame, fitted: MetaAnalysis, exp: bool) -> pd.DataFrame:
    """Put estimates and limits on the ratio scale, if asked. Standard errors stay as they are."""
    fitted.check_ratio(exp)
    table.attrs["scale"] = fitted.description.measure if exp else fitted.description.scale
    for name in table.columns if exp else []:
        if name in _RATIO_COLUMNS or name.endswith(("_lower", "_upper")):
            with np.errstate(over="ignore"):
                table[name] = np.exp(table[name])
    return table


def show_setting(
    table: pd.DataFrame, setting: CovariatePattern, first: Array, second: Array | None
) -> pd.DataFrame:
    """Add the covariate values behind each row; those of the comparator too, where they differ."""
    table.attrs["at"] = {}
    for name, values in setting.values.items():
        column = name if name not in table.columns else f"at_{name}"
        table[column] = [values[code] for code in first]
        varies = len(set(values)) > 1
        if varies and second is not None:
            table[f"versus_{name}"] = [values[code] for code in second]
        table.attrs["at"][name] = list(values) if varies else values[0]
    return table


def _per_row(value: Any, name: str, labels: list[Any]) -> Array:
    if isinstance(value, pd.Series | Mapping):
        value = [dict(value).get(label, np.nan) for label in labels]
    values = np.asarray(value)
    if (
        values.dtype.kind not in "iuf"
        or values.shape not in ((), (len(labels),))
        or not np.isfinite(values).all()
    ):
        raise ValueError(
            f"{name} must be a finite number, or one for each of {listing(labels, 5)}."
        )
    return np.broadcast_to(values.astype(float), len(labels))


def coefficients(
    fitted: MetaAnalysis, request: Request, closed_form_at: Any = None, test: bool = False
) -> Answer:
    names = fitted.description.names
    fixed = None if closed_form_at is None else _per_row(closed_form_at, "closed_form_at", names)
    with request:
        nulls = 0.0 if test else None
        return request.answer(
            fitted.fit, np.eye(len(names)), names, nulls=nulls, closed_form_at=fixed
        )


def against(fitted: MetaAnalysis, versus: Any) -> tuple[Array, Array, pd.Index]:
    """Return the other treatments, the comparator repeated, and the others' labels."""
    treatments = fitted.description.treatments or fitted.network.treatments
    comparator = 0 if versus is None else find_label(versus, treatments, "treatment")
    others = np.delete(np.arange(len(treatments)), comparator)
    index = pd.Index([treatments[code] for code in others], name="treatment")
    return others, np.full(len(others), comparator), index


def effects(
    fitted: MetaAnalysis, request: Request, versus: Any, at: Any, exp: bool
) -> pd.DataFrame:
    fitted.check_ratio(exp)
    first, second, index = against(fitted, versus)
    setting = fitted.setting(at)
    with request:
        answer = request.answer(fitted.fit, setting.arms.contrasts(first, second), index.tolist())
    table = exponentiate(pd.DataFrame(answer.columns(), index), fitted, exp)
    comparator = fitted.description.treatments[second[0]]
    return request.stamp(show_setting(table, setting, first, second), versus=comparator)


def comparison_variances(fitted: MetaAnalysis, first: Array, second: Array) -> Array:
    """Return the between-study variance of each comparison, NaN where the data leave it open."""
    elements = fitted.description.between.elements
    if elements is None:
        raise NotApplicable(
            "The heterogeneity matrices were given for these studies' rows, so they do not say how "
            "a comparison would vary in a new study. Give matrices over the treatments instead."
        )
    directions = np.eye(elements.shape[1] + 1)[:, 1:]
    directions = directions[first] - directions[second]
    functions = np.einsum("ra,qar->rq", directions, elements @ directions.T)
    variances = np.maximum(functions @ fitted.fit.estimates.theta, 0)
    blind = fitted.fit.unidentified
    return variances if blind is None else np.where(blind.hides(functions), np.nan, variances)


def prediction_intervals(
    fitted: MetaAnalysis, versus: Any, at: Any, exp: bool, alpha: float, df: float | None
) -> pd.DataFrame:
    description = fitted.description
    if description.between.kind == "none":
        raise NotApplicable("A common-effect model has no heterogeneity to predict. Use effects().")
    df = description.nobs - len(description.names) if df is None else df
    if not df > 0:
        raise ValueError(f"df must be above 0 (np.inf for the normal distribution), not {df!r}.")
    table = effects(fitted, Request([options.procedure(alpha)]), versus, at, False)
    variance = comparison_variances(fitted, *against(fitted, versus)[:2])
    half = stats.t.isf(alpha / 2, df) * np.sqrt(table["se"] ** 2 + variance)
    table["lower"], table["upper"] = table["estimate"] - half, table["estimate"] + half
    table = table.rename(columns={"pvalue": "df"}).assign(df=df)
    table.insert(2, "tau2", variance)
    distribution = "normal" if np.isinf(df) else f"t on {df:g} df"
    table.columns.name = table.attrs["interval"] = (
        f"{options.level(alpha)} prediction, {distribution}"
    )
    return exponentiate(table, fitted, exp)


def parse_contrasts(names: list[str], r: Any) -> tuple[Array, Array, list[Any]]:
    """Return the (r, p) matrix, constants and row labels of a string, table or array."""
    if isinstance(r, pd.Series | Mapping):
        r = pd.DataFrame([dict(r)], index=[getattr(r, "name", None) or "c0"])
    labels = None
    if isinstance(r, pd.DataFrame):
        labels = r.index.tolist()
        if not r.columns.equals(pd.RangeIndex(len(names))):
            for name in set(r.columns) - set(names):
                raise ValueError(
                    f"There is no coefficient {name!r}. {suggestion(name, names, 'coefficients')}"
                )
            r = r.reindex(columns=names, fill_value=0)
        r = r.to_numpy(dtype=float)
    if isinstance(r, tuple) and not (len(r) == 2 and np.ndim(r[0])):
        r = list(r)
    try:
        constraint = patsy.DesignInfo(names).linear_constraint(r)
    except (patsy.PatsyError, ValueError) as error:
        raise ValueError(
            f"The contrast cannot be read: {error}\nGive {len(names)} weights, not all 0, or an "
            f"expression in the coefficients {listing(names)}."
        ) from None
    matrix, constants = constraint.coefs, constraint.constants[:, 0]
    if not (
        np.isfinite(matrix).all() and np.isfinite(constants).all() and matrix.any(axis=1).all()
    ):
        raise ValueError("Each contrast needs finite weights that are not all 0.")
    texts = [r] if isinstance(r, str) else r
    if isinstance(texts, list) and len(texts) == len(matrix) and isinstance(texts[0], str):
        labels = texts
    return matrix, constants, labels or [f"c{row}" for row in range(len(matrix))]


def test_contrast(
    fitted: MetaAnalysis, request: Request, r: Any, null: Any, exp: bool
) -> pd.DataFrame:
    fitted.check_ratio(exp)
    matrix, constants, labels = parse_contrasts(fitted.description.names, r)
    nulls = _per_row(null, "null", labels)
    if nulls.any() and constants.any():
        raise ValueError("Give the null value once: in the contrast, or as null=.")
    with request:
        answer = request.answer(fitted.fit, matrix, labels, nulls=nulls + constants)
    table = pd.DataFrame(
        {**answer.columns(), "statistic": answer.statistic}, pd.Index(labels, name="contrast")
    )
    return request.stamp(exponentiate(table, fitted, exp), null=(nulls + constants).tolist())


def compare_intervals(
    fitted: MetaAnalysis,
    alpha: float,
    bootstrap: Any,
    rng: Any,
    closed_form_at: Any,
    estimator: Any,
    exp: bool,
) -> pd.DataFrame:
    fitted.check_ratio(exp)
    names = fitted.description.names
    fixed = None if closed_form_at is None else _per_row(closed_form_at, "closed_form_at", names)
    procedures = options.several(alpha, METHODS, (None, "bartlett"), (None, bootstrap))
    tables = {}
    with Request(procedures, rng) as request:
        for name in options.as_list(estimator or fitted.fit.estimator):
            fit = fitted.fit
            if name != fit.estimator:
                check_choice("estimator", name, ("reml", "ml"))
                fit = fitted.refit(fitted.data.linear, name)
            answers = request.answers(fit, np.eye(len(names)), names, closed_form_at=fixed)
            for chosen, answer in zip(procedures, answers, strict=True):
                tables[(name, *options.key(chosen))] = pd.DataFrame(answer.columns(), names)
    keys = [(name, *key) for name in names for key in tables]
    levels = ["coefficient", "estimator", "method", "adjust", "bootstrap"]
    table = pd.DataFrame(
        [tables[key[1:]].loc[key[0]] for key in keys], pd.MultiIndex.from_tuples(keys, names=levels)
    )
    table.columns.name = options.level(alpha) + ("" if fixed is None else " closed form")
    return exponentiate(table, fitted, exp)


def bartlett_terms(fitted: MetaAnalysis, alpha: float) -> pd.DataFrame:
    chosen = options.procedure(alpha, adjust="bartlett")
    options.check_supported(fitted.fit, chosen)
    names = fitted.description.names
    terms = Inference(fitted.fit.likelihood, np.eye(len(names)), []).terms
    factors: dict[str, Array] = {
        method: terms.factor(method, chosen.quantile) for method in METHODS
    }
    return pd.DataFrame(
        {"a1_sq": terms.a1_sq, "c2": terms.c2, "c1_sq": terms.c1_sq, **factors}, names
    )


def widening(fitted: MetaAnalysis, alpha: float) -> tuple[float, Procedure]:
    """Return the most by which the adjustment multiplies a plain Wald interval's width."""
    # With several variances the LR limits take too long for a footnote.
    chosen = Procedure(
        "lr" if len(fitted.fit.estimates.theta) == 1 else "wald", "bartlett", 0, alpha
    )
    names = fitted.description.names
    plain, adjusted = Request([Procedure(alpha=alpha), chosen]).answers(
        fitted.fit, np.eye(len(names)), names, nulls=None
    )
    return float(
        np.fmax.reduce(np.diff(adjusted.limits) / np.diff(plain.limits), axis=None)
    ), chosen
