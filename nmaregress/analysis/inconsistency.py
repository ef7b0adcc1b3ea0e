"""Whether treatment effects differ between designs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..core.inference.variances import cochran_q
from ..core.likelihoods.fit import ConvergenceError
from ..core.linear.model import LinearModel
from .shared.designs import design_columns
from .shared.meta_analysis import MetaAnalysis, with_columns
from .shared.variances import scalar_tau2


def inconsistency_table(nma: MetaAnalysis) -> pd.DataFrame:
    network, linear = nma.network, nma.data.linear
    # Start from free treatment effects, so that a misfit of classes or components is not
    # mistaken for inconsistency. It gets a test of its own.
    consistent = with_columns(linear, network.indicators)
    rows = {
        "design_by_treatment": _added_columns(
            nma, consistent, with_columns(consistent, design_columns(network))
        )
    }
    if consistent.df_resid < linear.df_resid:
        rows["formula_vs_treatments"] = _added_columns(nma, linear, consistent)
    columns = ["statistic", "df", "pvalue", "tau2", "testable", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="test"), columns)
    table.columns.name = "Wald chi-square"
    return table


def _added_columns(nma: MetaAnalysis, small: LinearModel, large: LinearModel) -> dict[str, Any]:
    """Test the columns that the larger model adds, estimating heterogeneity under it."""
    df, note = small.df_resid - large.df_resid, ""
    if not df:
        return {"df": 0, "testable": False, "note": "not testable: the designs form no closed loop"}
    theta = nma.fit.estimates.theta
    if len(theta) and large.df_resid:
        try:
            refit = nma.refit(large)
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
    statistic = max(q_small - q_large, 0.0)
    test = {"statistic": statistic, "df": df, "pvalue": special.chdtrc(df, statistic), "note": note}
    tau2 = scalar_tau2(nma, theta)
    return {**test, "tau2": tau2, "testable": True}
