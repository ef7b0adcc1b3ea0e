"""Keywords that other statsmodels estimators take, and what stands for them here."""

from typing import Any

_NO_OPTIMISER = "The search has no settings: it looks for the global optimum, or raises an error."
_STRUCTURE = "Choose the random effects with heterogeneity=."
_EQUIVALENTS = {
    "method": "For the estimator, write estimator='ml' or 'reml'. For the interval, give method= "
    f"to conf_int or summary. {_NO_OPTIMISER}",
    "use_t": "For few studies, give method='lr', adjust='bartlett' to conf_int or summary.",
    "cov_type": "Standard errors are model-based. For few studies, give method='lr', "
    "adjust='bartlett' to conf_int or summary.",
    "groups": "Name the column of studies with study=.",
    "weights": "Weights follow from the outcome's variances, as in arm_estimate(y, se).",
    "drop_cols": "Leave the term out of the formula.",
    "hasconst": "No intercept is added, and none is needed.",
    **dict.fromkeys(["re_formula", "vc_formula", "exog_vc", "free"], _STRUCTURE),
    **dict.fromkeys(["start_params", "maxiter", "tol", "full_output", "retall"], _NO_OPTIMISER),
}
_ALREADY_SO = {"use_t": (False, None), "cov_type": ("nonrobust",)}


def refuse_others(function: str, keywords: dict[str, Any]) -> None:
    """Raise for a keyword that a function lacks, unless it asks for what happens anyway."""
    for name, value in keywords.items():
        if name not in _ALREADY_SO or function != "fit" or value not in _ALREADY_SO[name]:
            message = f"{function}() got an unexpected keyword argument {name!r}."
            raise TypeError(f"{message} {_EQUIVALENTS.get(name, '')}".rstrip())
