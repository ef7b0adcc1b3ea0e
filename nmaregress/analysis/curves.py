"""Tables behind the plots that trace a quantity over a range."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import find_label
from ..data.design.covariate_patterns import category_levels
from ..errors import DataError, suggestion
from . import effects, options
from .direct import pairwise
from .fitted import MetaAnalysis, NotApplicable
from .request import Request


def p_value_function(
    fitted: MetaAnalysis, r: Any, method: str, alpha: float
) -> tuple[pd.DataFrame, str]:
    """Return plain Wald, plain and adjusted p-values by null value, and the contrast's name."""
    description = fitted.description
    if r is None:
        r = description.treatments[1] if description.treatments else description.names[0]
    if np.isscalar(r) and str(r) in map(str, description.treatments[1:]):
        code = find_label(r, description.treatments, "treatment")
        matrix = fitted.setting().arms.contrasts([code], [0])
        labels = [f"{r!s} vs {description.treatments[0]}"]
    else:
        matrix, _, labels = effects.parse_contrasts(description.names, r)
    if len(matrix) > 1:
        raise ValueError("A p-value function is for one contrast. Give one row of weights.")
    procedures = list(
        dict.fromkeys(
            [options.procedure(alpha), *options.several(alpha, method, (None, "bartlett"), None)]
        )
    )
    with Request(procedures) as request:
        answers = request.answers(fitted.fit, matrix, labels, nulls=None)
        estimate, se = answers[0].estimate[0], answers[0].se[0]
        if not se > 0:
            raise NotApplicable(f"The model gives {labels[0]} no p-value function.")
        distances = np.abs([answer.limits - estimate for answer in answers])
        nulls = estimate + 1.5 * distances[np.isfinite(distances)].max() * np.linspace(-1, 1, 201)
        answers = request.answers(
            fitted.fit, np.repeat(matrix, 201, 0), labels * 201, nulls=nulls, limits=False
        )
    columns = {options.method_name(p): a.pvalue for p, a in zip(procedures, answers, strict=True)}
    return pd.DataFrame(columns, nulls), str(labels[0])


def along_covariate(
    fitted: MetaAnalysis, request: Request, name: Any, at: Any, exp: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return effects over a covariate's range, and the studies' own against the reference."""
    network = fitted.network
    names = list(network.covariates)
    if not names:
        raise NotApplicable(
            "The formula has no covariate. Add one, as in treatment * center(year)."
        )
    if name is None and len(names) == 1:
        name = names[0]
    if name not in names:
        raise DataError(f"Name the covariate to plot. {suggestion(name, names, 'covariates')}")
    column = network.covariates[name]
    discrete = name in category_levels(fitted.design)
    if discrete:
        values = list(
            column.categories if isinstance(column, pd.Categorical) else np.unique(column)
        )
    else:
        values = np.linspace(column.min(), column.max(), 25).tolist()
    first, second, index = effects.against(fitted, None)
    settings = [fitted.setting({**(at or {}), name: value}) for value in values]
    contrasts = np.concatenate([setting.arms.contrasts(first, second) for setting in settings])
    rows = pd.MultiIndex.from_product([values, index], names=["value", "treatment"])
    with request:
        answer = request.answer(fitted.fit, contrasts, rows.tolist(), nulls=None)
    curves = effects.exponentiate(
        pd.DataFrame(answer.columns(), rows).drop(columns="pvalue"), fitted, exp
    )
    others = {k: v if len(set(v)) > 1 else v[0] for k, v in settings[0].values.items() if k != name}
    request.stamp(curves, covariate=name, at=others, discrete=discrete)

    one, other = network.arm_pairs
    points = pairwise(fitted.data, network)[["treat1", "effect", "se"]].assign(
        value=np.asarray(column[one])
    )
    points = points[(network.treatment[other] == 0) & (network.treatment[one] != 0)]
    return curves, effects.exponentiate(points.rename(columns={"effect": "estimate"}), fitted, exp)


def plausible_variances(fitted: MetaAnalysis) -> list[float]:
    """Return values of tau2 from 0 to well past the estimate and a typical study's variance."""
    linear = fitted.data.linear
    if not linear.structure.size:
        return [0.0]
    rows = np.arange(len(linear.y))
    size = float(np.median(linear.within.entries(rows, rows)))
    if linear.structure.kind == "shared":
        size = max(size, fitted.fit.estimates.theta[0])
    elif linear.structure.kind == "weights":
        size = float(fitted.fit.likelihood.form.unit.mean())
    return [float(f"{size * multiple:.3g}") for multiple in (0, 0.1, 0.25, 0.5, 1, 2, 4)]
