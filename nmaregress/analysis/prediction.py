"""The effect in a new study."""

import numpy as np
import pandas as pd
from scipy import stats

from ..arguments import CovariateValues, Label
from .effects import treatment_effects
from .shared import options
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.request import Request
from .shared.tables import against, exponentiate
from .shared.variances import comparison_variances


def prediction_intervals(
    nma: MetaAnalysis,
    versus: Label | None,
    at: CovariateValues | None,
    exp: bool,
    alpha: float,
    df: float | None,
) -> pd.DataFrame:
    specification = nma.specification
    if specification.random_effects.kind == "none":
        raise NotApplicable("A common-effect model has no heterogeneity to predict. Use effects().")
    df = specification.nobs - len(specification.names) if df is None else df
    if not df > 0:
        raise ValueError(f"df must be above 0 (np.inf for the normal distribution), not {df!r}.")
    table = treatment_effects(nma, Request([options.procedure(alpha)]), versus, at, False)
    variance = comparison_variances(nma, *against(nma, versus)[:2])
    half = stats.t.isf(alpha / 2, df) * np.sqrt(table["se"] ** 2 + variance)
    table["lower"], table["upper"] = table["estimate"] - half, table["estimate"] + half
    table = table.rename(columns={"pvalue": "df"}).assign(df=df)
    table.insert(2, "tau2", variance)
    distribution = "normal" if np.isinf(df) else f"t on {df:g} df"
    table.columns.name = table.attrs["interval"] = (
        f"{options.level(alpha)} prediction, {distribution}"
    )
    return exponentiate(table, nma, exp)
