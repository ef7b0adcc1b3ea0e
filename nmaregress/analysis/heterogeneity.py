"""How much the studies disagree, within designs and between them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..core.inference.procedure import Procedure
from ..core.inference.variances import cochran_q, variance_limits
from ..core.numerics.arrays import Array
from .shared import options
from .shared.designs import design_columns
from .shared.direct import direct_pairs
from .shared.meta_analysis import MetaAnalysis, NotApplicable, with_columns
from .shared.variances import comparison_variances, scalar_tau2

_COLUMNS = ["estimate", "lower", "upper", "df", "pvalue", "note"]


def _chi_square(statistic: float, df: int, note: str = "") -> dict[str, Any]:
    if not df:
        return {"estimate": 0.0, "df": 0, "note": "no degrees of freedom"}
    statistic = max(statistic, 0.0)
    return {"estimate": statistic, "df": df, "pvalue": special.chdtrc(df, statistic), "note": note}


def heterogeneity_table(nma: MetaAnalysis, alpha: float) -> pd.DataFrame:
    chosen, linear = options.procedure(alpha), nma.data.linear
    q, df = cochran_q(linear), linear.df_resid
    rows = _variances(nma, chosen) | {"I2": _i_squared(q, df, chosen), "Q": _chi_square(q, df)}
    if nma.data.design is not None:
        rows["Q_within"], rows["Q_between"] = _split_q(nma, q)
    table = pd.DataFrame(list(rows.values()), list(rows), _COLUMNS).fillna({"note": ""})
    table.columns.name = options.level(alpha)
    return table


def _split_q(nma: MetaAnalysis, q: float) -> tuple[dict[str, Any], dict[str, Any]]:
    linear = nma.data.linear
    try:
        full = with_columns(linear, design_columns(nma.network))
    except NotApplicable as reason:
        return {"note": str(reason)}, {"note": str(reason)}
    within = cochran_q(full) if full.df_resid else 0.0
    return (
        _chi_square(within, full.df_resid, "within designs"),
        _chi_square(q - within, linear.df_resid - full.df_resid, "between designs"),
    )


def _variances(nma: MetaAnalysis, chosen: Procedure) -> dict[str, dict[str, Any]]:
    fit, random_effects = nma.fit, nma.specification.random_effects
    theta, blind = fit.estimates.theta, fit.unidentified
    if len(theta) <= 1:
        bounds, note = (np.nan, np.nan), "fixed at 0 in a common-effect model"
        if len(theta) and fit.estimator == "dl":
            note = "moment estimate; fit by REML for an interval"
        elif len(theta):
            bounds = variance_limits(fit.likelihood, theta[0], chosen.quantile)
            note = "profile likelihood" + ("; estimate on the boundary" if theta[0] == 0 else "")
        values = np.array([scalar_tau2(nma, np.array([v])) for v in (theta.sum(), *bounds)])
        return {
            name: dict(zip(_COLUMNS, numbers, strict=False), note=note)
            for name, numbers in (("tau2", values), ("tau", np.sqrt(values)))
        }
    if random_effects.kind == "weights" or random_effects.elements is None:
        names = [f"weight[{number}]" for number in range(len(theta))]
        functions = np.eye(len(theta))
    elif nma.data.design is None:
        names = [f"tau2[{label}]" for label in random_effects.labels]
        functions = random_effects.elements.diagonal(0, 1, 2).T
    else:
        pairs = direct_pairs(nma)
        names = [f"tau2[{one} vs {other}]" for one, other in nma.pair_index(*pairs)]
        return _several(names, comparison_variances(nma, *pairs))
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
