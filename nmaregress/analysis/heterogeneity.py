"""How much the studies disagree, within designs and between them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .. import limits
from ..core.inference.procedure import Procedure
from ..core.inference.variances import cochran_q, variance_limits
from ..core.likelihoods.fit import ConvergenceError
from ..core.linear.model import LinearModel
from ..core.numerics.arrays import Array
from ..data.outcomes.network import Network
from . import options
from .direct import direct_pairs
from .effects import comparison_variances
from .fitted import MetaAnalysis, NotApplicable, with_columns

_COLUMNS = ["estimate", "lower", "upper", "df", "pvalue", "note"]


def design_columns(network: Network) -> Array:
    """Return contrasts for a separate effect of each treatment in each design."""
    design = np.unique(network.membership, axis=0, return_inverse=True)[1].ravel()
    cell = np.unique(
        design[network.study] * len(network.treatments) + network.treatment, return_inverse=True
    )[1]
    if cell.max() - design.max() > limits.COEFFICIENTS:
        raise NotApplicable(
            f"The designs would need more than the limit of {limits.COEFFICIENTS} coefficients. "
            "Use node_split()."
        )
    return network.differences((cell[:, None] == np.arange(cell.max() + 1)).astype(float))


def _chi_square(statistic: float, df: int, note: str = "") -> dict[str, Any]:
    if not df:
        return {"estimate": 0.0, "df": 0, "note": "no degrees of freedom"}
    statistic = max(statistic, 0.0)
    return {"estimate": statistic, "df": df, "pvalue": special.chdtrc(df, statistic), "note": note}


def heterogeneity(fitted: MetaAnalysis, alpha: float) -> pd.DataFrame:
    chosen, linear = options.procedure(alpha), fitted.data.linear
    q, df = cochran_q(linear), linear.df_resid
    rows = _variances(fitted, chosen) | {"I2": _i_squared(q, df, chosen), "Q": _chi_square(q, df)}
    if fitted.data.design is not None:
        rows["Q_within"], rows["Q_between"] = _split_q(fitted, q)
    table = pd.DataFrame(list(rows.values()), list(rows), _COLUMNS).fillna({"note": ""})
    table.columns.name = options.level(alpha)
    return table


def _split_q(fitted: MetaAnalysis, q: float) -> tuple[dict[str, Any], dict[str, Any]]:
    linear = fitted.data.linear
    try:
        full = with_columns(linear, design_columns(fitted.network))
    except NotApplicable as reason:
        return {"note": str(reason)}, {"note": str(reason)}
    within = cochran_q(full) if full.df_resid else 0.0
    return (
        _chi_square(within, full.df_resid, "within designs"),
        _chi_square(q - within, linear.df_resid - full.df_resid, "between designs"),
    )


def _variances(fitted: MetaAnalysis, chosen: Procedure) -> dict[str, dict[str, Any]]:
    fit, between = fitted.fit, fitted.description.between
    theta, blind = fit.estimates.theta, fit.unidentified
    if len(theta) <= 1:
        scale = 1.0 if between.frame is None else float(between.frame[0, 0] ** 2)
        bounds, note = (np.nan, np.nan), "fixed at 0 in a common-effect model"
        if len(theta) and fit.estimator == "dl":
            note = "moment estimate; fit by REML for an interval"
        elif len(theta):
            bounds = variance_limits(fit.likelihood, theta[0], chosen.quantile)
            note = "profile likelihood" + ("; estimate on the boundary" if theta[0] == 0 else "")
        values = scale * np.array([theta.sum(), *bounds])
        return {
            name: dict(zip(_COLUMNS, numbers, strict=False), note=note)
            for name, numbers in (("tau2", values), ("tau", np.sqrt(values)))
        }
    if between.kind == "weights" or between.elements is None:
        names = [f"weight[{number}]" for number in range(len(theta))]
        functions = np.eye(len(theta))
    elif fitted.data.design is None:
        names = [f"tau2[{label}]" for label in between.labels]
        functions = between.elements.diagonal(0, 1, 2).T
    else:
        pairs = direct_pairs(fitted)
        names = [f"tau2[{one} vs {other}]" for one, other in fitted.pair_index(*pairs)]
        return _several(names, comparison_variances(fitted, *pairs))
    hidden = False if blind is None else blind.hides(functions)
    return _several(names, np.where(hidden, np.nan, functions @ theta))


def _several(names: list[str], values: Array) -> dict[str, dict[str, Any]]:
    notes = ("no interval with several variance parameters", "the studies cannot inform it")
    return {
        name: {"estimate": value, "note": notes[int(np.isnan(value))]}
        for name, value in zip(names, values, strict=True)
    }


def _i_squared(q: float, df: int, chosen: Procedure) -> dict[str, Any]:
    """I2 and its test-based interval (Higgins and Thompson 2002, Stat Med 21:1539)."""
    if not df:
        return {"note": "no degrees of freedom"}
    log_h, se = np.log(max(q / df, 1)) / 2, np.nan
    if q > df + 1:
        se = log_h / (np.sqrt(2 * q) - np.sqrt(2 * df - 1))
    elif df > 1:
        se = np.sqrt((1 - 1 / (3 * (df - 1) ** 2)) / (2 * (df - 1)))
    values = 1 - np.exp(
        -2 * np.maximum(log_h + np.array([0, -1, 1]) * np.sqrt(chosen.quantile) * se, 0)
    )
    values[0] = 1 - np.exp(-2 * log_h)
    return dict(zip(_COLUMNS, values, strict=False), note="proportion, from Q")


def inconsistency(fitted: MetaAnalysis) -> pd.DataFrame:
    network, linear = fitted.network, fitted.data.linear
    # Start from free treatment effects, so that a misfit of classes or components is not
    # mistaken for inconsistency. It gets a test of its own.
    consistent = with_columns(linear, network.indicators)
    rows = {
        "design_by_treatment": _added_columns(
            fitted, consistent, with_columns(consistent, design_columns(network))
        )
    }
    if consistent.df_resid < linear.df_resid:
        rows["formula_vs_treatments"] = _added_columns(fitted, linear, consistent)
    columns = ["statistic", "df", "pvalue", "tau2", "testable", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="test"), columns)
    table.columns.name = "Wald chi-square"
    return table


def _added_columns(fitted: MetaAnalysis, small: LinearModel, large: LinearModel) -> dict[str, Any]:
    """Test the columns that the larger model adds, estimating heterogeneity under it."""
    df, note = small.df_resid - large.df_resid, ""
    if not df:
        return {"df": 0, "testable": False, "note": "not testable: the designs form no closed loop"}
    theta = fitted.fit.estimates.theta
    if len(theta) and large.df_resid:
        try:
            refit = fitted.refit(large)
        except ConvergenceError:
            return {"df": df, "testable": False, "note": "not testable: the refit did not converge"}
        theta = refit.estimates.theta
        if (
            refit.unidentified is not None
            and refit.unidentified.unsettles(np.eye(large.design.shape[1])[-df:]).any()
        ):
            note = "not testable: too few studies per design for this heterogeneity structure"
            return {"df": df, "testable": False, "note": note}
    elif len(theta):
        note = "no design is replicated, so heterogeneity is held at the fitted model's"
    covariance = small.covariance(theta)
    q_small, q_large = (cochran_q(replace(model, within=covariance)) for model in (small, large))
    test = _chi_square(q_small - q_large, df, note)
    tau2 = float(theta.sum()) if small.structure.kind in ("shared", "none") else np.nan
    return {**test, "statistic": test["estimate"], "tau2": tau2, "testable": True}
