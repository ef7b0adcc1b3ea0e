"""Direct against indirect evidence, one comparison at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ..arguments import CovariateValues
from ..core.likelihoods.estimates import ConvergenceError
from ..core.numerics.arrays import Array
from ..errors import check_choice
from .contributions import study_weights
from .shared import options
from .shared.answers import Answer
from .shared.caveats import caveats
from .shared.direct import direct_estimates, direct_pairs, direct_share, shared_studies
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.progress import Progress
from .shared.request import Request
from .shared.sidde import fit_apart, sidde_model
from .shared.splits import FIXED, NO_INDIRECT, Split, node_split_model
from .shared.tables import exponentiate, show_pattern

_PARTS = ("direct", "indirect", "difference")
SplitModel = Callable[[MetaAnalysis, tuple[int, int], Array], Split]


def split_nodes(
    nma: MetaAnalysis, request: Request, approach: str | None, at: CovariateValues | None, exp: bool
) -> pd.DataFrame:
    check_choice("approach", approach, (None, "back-calculation", "refit", "sidde"))
    options.check_supported(nma.fit, request.procedure)
    nma.check_ratio(exp)
    network = nma.network
    simple = request.procedure.is_plain_wald and not (network.effects_vary or nma.fit.from_counts)
    approach = approach or ("back-calculation" if simple else "refit")
    pattern, (first, second) = nma.pattern(at), direct_pairs(nma)
    contrasts, index = pattern.arms.contrasts(first, second), nma.pair_index(first, second)
    table = pd.DataFrame({"studies": shared_studies(network)[first, second]}, index)
    table["network"] = nma.fit.estimates.value(contrasts)
    ways: dict[str, Callable[..., tuple[list[Answer], list[str]]]] = {
        "back-calculation": _back_calculate,
        "refit": partial(_refit, node_split_model),
        "sidde": fit_apart if simple else partial(_refit, sidde_model),
    }
    with request:
        parts, notes = ways[approach](nma, request, first, second, contrasts)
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
    if nma.fit.from_counts:
        raise NotApplicable("Back-calculation is for the normal likelihood. Use approach='refit'.")
    if not request.procedure.is_plain_wald:
        raise NotApplicable(
            "Back-calculation holds heterogeneity fixed and has no likelihood, so it gives plain "
            "Wald intervals only. Use approach='refit'."
        )
    direct = direct_estimates(nma, first, second)
    network = request.answer(nma.fit, contrasts, nma.pair_index(first, second).tolist())
    share = direct_share(direct, nma.fit.estimates.cov, contrasts)
    # Other arms of the direct studies sharpen the estimate too, but are not indirect evidence.
    weights = study_weights(nma, contrasts, pd.RangeIndex(len(first))).to_numpy()
    elsewhere = (weights * ~nma.network.with_both(first, second).T).sum(axis=1)
    rest = np.where((share < 1 - 1e-10) & (elsewhere > 1e-12), 1 - share, np.nan)
    indirect, variance = (network.estimate - share * direct.estimate) / rest, network.se**2 / rest
    quantile = request.procedure.quantile
    parts = Answer.of_split(direct.estimate, direct.variance, indirect, variance, quantile)
    return parts, np.select([np.isnan(share), np.isnan(rest)], [FIXED, NO_INDIRECT], "").tolist()


def _refit(
    model: SplitModel,
    nma: MetaAnalysis,
    request: Request,
    first: Array,
    second: Array,
    contrasts: Array,
) -> tuple[list[Answer], list[str]]:
    fields = np.full((3, 6, len(first)), np.nan)
    notes = []
    with Progress("Node splitting", "comparisons", len(first)) as progress:
        for row, pair in enumerate(zip(first, second, strict=True)):
            try:
                answer, note = _split_one(model, nma, request, pair, contrasts[row])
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
                notes.append(note)
            progress.advance(1)
    return [Answer(part[0], part[1], part[2:4].T, part[4], part[5]) for part in fields], notes


def _split_one(
    model: SplitModel, nma: MetaAnalysis, request: Request, pair: tuple[int, int], contrast: Array
) -> tuple[Answer, str]:
    split = model(nma, pair, contrast)
    refit = nma.refit(split.model(nma.data.linear))
    one, other = (nma.network.treatments[code] for code in pair)
    labels = [f"{one} vs {other} ({part})" for part in _PARTS]
    answer = request.answer(refit, split.contrasts, labels)
    if np.isnan(answer.estimate[-1]):
        return answer, "not testable: one side has too few events for an estimate"
    if np.isnan(answer.pvalue[-1]):
        return answer, "not testable: see the warning"
    return answer, caveats(refit, request.procedure, split.contrasts[-1:], answer.pvalue[-1])
