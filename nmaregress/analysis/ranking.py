"""Which treatment is best, and how sure that is."""

import numpy as np
import pandas as pd

from ..arguments import CovariateValues, Seed
from ..choices import Better
from ..core.numerics.arrays import Array, batches
from ..errors import check_choice
from .shared import options
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.request import Request
from .shared.tables import show_pattern

RANK_DRAWS = 100_000


def rank_table(
    nma: MetaAnalysis,
    request: Request,
    better: Better,
    at: CovariateValues | None,
    draws: int,
    rng: Seed,
) -> pd.DataFrame:
    check_choice("better", better, ("higher", "lower"))
    draws, sign = options.check_count("draws", draws), 1 if better == "higher" else -1
    pattern, treatments = nma.pattern(at), nma.specification.treatments
    first, second = nma.all_pairs()
    contrasts = pattern.arms.contrasts(first, second)
    if np.isnan(contrasts).any():
        raise NotApplicable(
            "Some effects cannot be estimated at these covariate values: see effects()."
        )
    with request:
        labels = nma.pair_index(first, second).tolist()
        answer = request.answer(nma.fit, contrasts, labels, limits=False)
    certainty = np.zeros((len(treatments),) * 2)
    lead = np.where(answer.se > 0, np.sign(sign * answer.estimate) * (1 - answer.pvalue) / 2, 0)
    certainty[first, second], certainty[second, first] = 0.5 + lead, 0.5 - lead

    everyone = np.arange(len(treatments))
    rows = sign * pattern.arms.contrasts(everyone, 0 * everyone)
    chances = _rank_probabilities(nma, rows, draws, rng)
    mean_rank = chances @ (everyone + 1)
    table = pd.DataFrame(
        {
            "p_score": certainty.sum(axis=1) / (len(treatments) - 1),
            "sucra": (len(treatments) - mean_rank) / (len(treatments) - 1),
            "mean_rank": mean_rank,
            **{f"rank_{place + 1}": chances[:, place] for place in everyone},
        },
        pd.Index(treatments, name="treatment"),
    )
    table = show_pattern(table, pattern, everyone, None)
    table = table.sort_values("p_score", ascending=False, kind="stable")
    table.columns.name = f"{better} is better"
    table.attrs.update(better=better, p_score=options.method_name(request.procedure), draws=draws)
    return table


def _rank_probabilities(nma: MetaAnalysis, rows: Array, draws: int, rng: Seed) -> Array:
    """Return (treatments, ranks) shares of normal draws of ``rows @ params``, the highest first."""
    estimates, generator = nma.fit.estimates, np.random.default_rng(rng)
    # Treatments that the model makes equal are drawn once, and share their ranks evenly.
    distinct, group, sizes = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    # Sorted by estimate and centred, so that a seed means the same under any labels or reference.
    order = np.argsort(distinct @ estimates.params, kind="stable")
    distinct, sizes = distinct[order] - distinct.mean(axis=0), sizes[order]
    values, vectors = np.linalg.eigh(distinct @ estimates.cov @ distinct.T)
    root = vectors * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0)) @ vectors.T
    count, groups = len(rows), len(distinct)
    leading = np.zeros(groups * count)
    for some in batches(draws, groups):
        sample = (
            distinct @ estimates.params
            + generator.standard_normal((some.stop - some.start, groups)) @ root
        )
        ranked = np.argsort(-sample, axis=1)
        places = np.cumsum(sizes[ranked], axis=1) - sizes[ranked]
        leading += np.bincount((ranked * count + places).ravel(), minlength=len(leading))
    shares = [
        np.convolve(row, np.ones(size) / size)[:count]
        for row, size in zip(leading.reshape(groups, count) / draws, sizes, strict=True)
    ]
    return np.array(shares)[np.argsort(order)[group.ravel()]]
