"""Separating indirect from direct design evidence (Efthimiou et al. 2019).

The indirect estimate comes from the studies that lack one of the two treatments, so a multi-arm
study is wholly direct.
"""

import numpy as np

from ...core.likelihoods.estimates import ConvergenceError
from ...core.numerics.arrays import Array, in_row_space
from .answers import Answer
from .caveats import cannot_tell
from .direct import direct_estimates
from .meta_analysis import MetaAnalysis, NotApplicable
from .request import Request
from .splits import FIXED, NO_INDIRECT, NO_RESIDUAL, Split, direct_model
from .submodels import Submodel, of_studies


def _others(nma: MetaAnalysis, pair: tuple[int, int], contrast: Array) -> Array:
    """Mark the studies that lack one of the pair, if they give an estimate of it."""
    if not contrast.any():
        raise NotApplicable(FIXED)
    others = ~nma.network.with_both(*pair)
    design = nma.data.linear.design[others[nma.data.study]]
    if not design.any() or not in_row_space(contrast[None], design)[0]:
        raise NotApplicable(NO_INDIRECT)
    return others


def sidde_model(nma: MetaAnalysis, pair: tuple[int, int], contrast: Array) -> Split:
    """Return one model of both parts, with one heterogeneity, so that any test applies."""
    _others(nma, pair, contrast)
    split = direct_model(nma, pair, contrast)
    direct, indirect = split.contrasts[0], np.pad(contrast, (0, split.columns.shape[1]))
    if (direct == indirect).all():
        raise NotApplicable(NO_INDIRECT)
    return Split(split.columns, np.array([direct, indirect, direct - indirect]))


def fit_apart(
    nma: MetaAnalysis, request: Request, first: Array, second: Array, contrasts: Array
) -> tuple[list[Answer], list[str]]:
    """Pool the direct studies with the network's tau2, and refit the rest with their own."""
    direct, notes = direct_estimates(nma, first, second), []
    indirect, variance = np.full((2, len(first)), np.nan)
    for row, pair in enumerate(zip(first, second, strict=True)):
        try:
            linear = of_studies(nma, _others(nma, pair, contrasts[row]))
        except NotApplicable as reason:
            notes.append(str(reason))
            continue
        try:
            model = Submodel.of(nma, linear)
        except (NotApplicable, ConvergenceError) as reason:
            notes.append(NO_RESIDUAL if isinstance(reason, NotApplicable) else str(reason))
            continue
        rows, estimates = model.rows(contrasts[row : row + 1]), model.fit.estimates
        indirect[row], variance[row] = estimates.value(rows)[0], estimates.variance(rows)[0]
        notes.append(cannot_tell(model.fit, 1))
    return Answer.of_split(
        direct.estimate, direct.variance, indirect, variance, request.procedure.quantile
    ), notes
