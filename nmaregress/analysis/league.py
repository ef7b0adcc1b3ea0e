"""Every pair of treatments."""

import pandas as pd

from ..arguments import CovariateValues
from .shared.direct import direct_estimates, direct_share
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.request import Answer, Request
from .shared.tables import exponentiate, show_pattern


def league_pairs(
    nma: MetaAnalysis, request: Request, at: CovariateValues | None, exp: bool
) -> pd.DataFrame:
    """Return one row for each pair."""
    nma.check_ratio(exp)
    pattern, (first, second) = nma.pattern(at), nma.all_pairs()
    index = nma.pair_index(first, second)
    with request:
        answer = request.answer(nma.fit, pattern.arms.contrasts(first, second), index.tolist())
    table = pd.DataFrame(answer.columns(), index)
    try:
        direct = direct_estimates(nma, first, second)
    except NotApplicable as reason:
        table.attrs["direct"] = str(reason)
    else:
        pooled = Answer.wald(direct.estimate, direct.variance, request.procedure.quantile)
        table = table.assign(
            studies=direct.studies,
            direct=direct.estimate,
            direct_se=pooled.se,
            direct_wald_lower=pooled.limits[:, 0],
            direct_wald_upper=pooled.limits[:, 1],
            direct_share=direct_share(direct, answer.se),
        )
    table = show_pattern(exponentiate(table, nma, exp), pattern, first, second)
    return request.stamp(table, orientation=f"treat1 {'over' if exp else 'minus'} treat2")
