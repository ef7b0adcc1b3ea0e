"""Direct against indirect evidence, one comparison at a time."""

import numpy as np
import pandas as pd

from ..arguments import CovariateValues
from ..core.likelihoods.fit import ConvergenceError
from ..core.numerics.arrays import Array, in_row_space
from ..data.outcomes.network import parts_of
from ..errors import check_choice
from .contributions import study_weights
from .shared import options
from .shared.direct import direct_estimates, direct_pairs, direct_share, shared_studies
from .shared.meta_analysis import MetaAnalysis, NotApplicable, with_columns
from .shared.progress import Progress
from .shared.request import Answer, Request
from .shared.tables import exponentiate, show_pattern

_PARTS = ("direct", "indirect", "difference")
_NO_INDIRECT = "not testable: no indirect evidence"
_FIXED = "not testable: the formula makes these treatments equal"


def split_nodes(
    nma: MetaAnalysis, request: Request, approach: str | None, at: CovariateValues | None, exp: bool
) -> pd.DataFrame:
    check_choice("approach", approach, (None, "back-calculation", "refit"))
    options.check_supported(nma.fit, request.procedure)
    nma.check_ratio(exp)
    network = nma.network
    if approach is None:
        simple = request.procedure.is_plain_wald and not network.effects_vary
        approach = "back-calculation" if simple else "refit"
    pattern, (first, second) = nma.pattern(at), direct_pairs(nma)
    contrasts, index = pattern.arms.contrasts(first, second), nma.pair_index(first, second)
    table = pd.DataFrame({"studies": shared_studies(network)[first, second]}, index)
    table["network"] = contrasts @ nma.fit.estimates.params
    split = _refit if approach == "refit" else _back_calculate
    with request:
        parts, notes = split(nma, request, first, second, contrasts)
    for name, answer in zip(_PARTS, parts, strict=True):
        table[name], table[f"{name}_se"] = answer.estimate, answer.se
        table[f"{name}_lower"], table[f"{name}_upper"] = answer.limits.T
    table = table.assign(pvalue=parts[-1].pvalue, testable=~np.isnan(parts[-1].pvalue), note=notes)
    table = request.stamp(
        show_pattern(exponentiate(table, nma, exp), pattern, first, second), approach=approach
    )
    table.columns.name = f"{approach}, {table.columns.name}"
    return table


def _back_calculate(
    nma: MetaAnalysis, request: Request, first: Array, second: Array, contrasts: Array
) -> tuple[list[Answer], list[str]]:
    """Take the direct evidence back out of the network estimate (Dias et al. 2010)."""
    if not request.procedure.is_plain_wald:
        raise NotApplicable(
            "Back-calculation holds heterogeneity fixed and has no likelihood, so it gives plain "
            "Wald intervals only. Use approach='refit'."
        )
    direct = direct_estimates(nma, first, second)
    network = request.answer(nma.fit, contrasts, nma.pair_index(first, second).tolist())
    share = direct_share(direct, network.se)
    # Other arms of the direct studies sharpen the estimate too, but are not indirect evidence.
    weights = study_weights(nma, contrasts, pd.RangeIndex(len(first))).to_numpy()
    elsewhere = (weights * ~nma.network.with_both(first, second).T).sum(axis=1)
    rest = np.where((share < 1 - 1e-10) & (elsewhere > 1e-12), 1 - share, np.nan)
    indirect, variance = (network.estimate - share * direct.estimate) / rest, network.se**2 / rest
    quantile = request.procedure.quantile
    parts = [
        Answer.wald(direct.estimate, direct.variance, quantile),
        Answer.wald(indirect, variance, quantile),
        Answer.wald(direct.estimate - indirect, direct.variance + variance, quantile),
    ]
    return parts, np.select([np.isnan(share), np.isnan(rest)], [_FIXED, _NO_INDIRECT], "").tolist()


def _refit(
    nma: MetaAnalysis, request: Request, first: Array, second: Array, contrasts: Array
) -> tuple[list[Answer], list[str]]:
    fields = np.full((3, 6, len(first)), np.nan)
    notes = []
    with Progress("Node splitting", "comparisons", len(first)) as progress:
        for row, pair in enumerate(zip(first, second, strict=True)):
            try:
                answer = _split_one(nma, request, pair, contrasts[row])
            except (NotApplicable, ConvergenceError) as reason:
                notes.append(str(reason))
            else:
                values = [
                    answer.estimate,
                    answer.se,
                    answer.limits,
                    answer.statistic,
                    answer.pvalue,
                ]
                fields[:, :, row] = np.column_stack(values)
                notes.append("not testable: see the warning" if np.isnan(answer.pvalue[-1]) else "")
            progress.advance(1)
    return [Answer(part[0], part[1], part[2:4].T, part[4], part[5]) for part in fields], notes


def _split_one(
    nma: MetaAnalysis, request: Request, pair: tuple[int, int], contrast: Array
) -> Answer:
    """Let the studies with both treatments differ from the rest, by half on each of the two arms.

    Sharing the parameter keeps the answer the same whichever treatment is named first, also
    in multi-arm studies (White 2015, Stata J 15:951).
    """
    network, linear = nma.network, nma.data.linear
    if not contrast.any():
        raise NotApplicable(_FIXED)
    both = network.with_both(*pair)
    parts = parts_of(network.membership[~both])
    others = linear.design[~both[nma.data.study]]
    linked = parts[pair[0]] == parts[pair[1]] or in_row_space(contrast[None], others)[0]
    halves = ((network.treatment == pair[0]) * 0.5 - (network.treatment == pair[1]) * 0.5) * both[
        network.study
    ]
    split = with_columns(linear, network.differences(halves))
    if not linked or split.df_resid == linear.df_resid:
        raise NotApplicable(_NO_INDIRECT)
    if split.structure.size and not split.df_resid:
        raise NotApplicable("not testable: no degrees of freedom would be left for heterogeneity")
    rows = np.column_stack([[contrast, contrast, np.zeros(len(contrast))], [1, 0, 1]])
    one, other = (network.treatments[code] for code in pair)
    return request.answer(nma.refit(split), rows, [f"{one} vs {other} ({part})" for part in _PARTS])
