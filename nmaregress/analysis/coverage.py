"""How often each interval covers the truth, in data simulated from a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..arguments import Seed
from ..core.inference.bootstrap import Tally
from ..core.inference.contrasts import Inference
from ..core.inference.procedure import Procedure
from ..core.likelihoods.fit import likelihood_of
from ..core.linear.model import LinearModel
from ..core.numerics.arrays import Array, batches
from ..errors import warn
from .shared import options
from .shared.meta_analysis import MetaAnalysis, NotApplicable
from .shared.options import Keywords
from .shared.progress import run_batches
from .shared.variances import scalar_tau2

_BATCH_RUNS = 1000
_BATCH_RUNS_SEVERAL_VARIANCES = 100


def simulate_coverage(
    nma: MetaAnalysis,
    keywords: Keywords,
    tau2: Any,
    runs: int,
    width: bool,
    n_jobs: int | None,
) -> pd.DataFrame:
    procedures, rng = keywords.procedures(), keywords.rng
    linear, fit, names = nma.data.linear, nma.fit, nma.specification.names
    if fit.estimator == "dl" and linear.structure.size:
        raise NotApplicable(
            "Coverage is simulated for likelihood fits. Fit with estimator='reml' or 'ml'."
        )
    for chosen in procedures:
        options.check_supported(fit, chosen)
    runs, truths = options.check_count("runs", runs), _truths(nma, tau2)
    one_variance = linear.structure.size <= 1
    plan = seeded_batches(runs, _BATCH_RUNS if one_variance else _BATCH_RUNS_SEVERAL_VARIANCES, rng)
    shared = (linear, fit.estimator, list(truths.values()), procedures, width)
    results = run_batches(_batch, [(*shared, *batch) for batch in plan], n_jobs, "Simulating")
    # Runs of a batch share their bootstrap draws, so that error does not average out over them.
    draw_sets = 1 / sum((count / runs) ** 2 for count, _ in plan) if one_variance else np.inf
    tables = {}
    for number, label in enumerate(truths):
        counts = np.sum([result[0][number] for result in results], axis=0)
        tables[label] = coverage_table(counts, procedures, names, draw_sets)
        if width:
            widths = np.concatenate([result[1][number] for result in results], axis=-1)
            tables[label]["median_width"] = np.nanmedian(widths, axis=-1).T.ravel()
    table = pd.concat(tables, names=["tau2"])
    failed = (runs - table["runs"]).max() + sum(result[2] for result in results)
    if failed:
        warn(
            f"{failed} refits did not converge. The column 'runs' counts the runs used.",
            ConvergenceWarning,
        )
    table.columns.name = f"nominal {options.level(procedures[0].alpha)}"
    table.attrs["nominal"] = 1 - procedures[0].alpha
    return table


def seeded_batches(runs: int, size: int, rng: Seed) -> list[tuple[int, np.random.SeedSequence]]:
    """Give each batch its own seed, so that the batches, not the workers, decide the result."""
    sizes = np.diff([*range(0, runs, size), runs]).tolist()
    seeds = np.random.SeedSequence(options.seed_from(rng)).spawn(len(sizes))
    return list(zip(sizes, seeds, strict=True))


def count_covered(ratios: Array) -> Array:
    """Count, along the last axis, the runs that accept the truth and the runs that converged."""
    return np.array([(ratios <= 1).sum(axis=-1), (~np.isnan(ratios)).sum(axis=-1)])


def coverage_table(
    counts: Array, procedures: Sequence[Procedure], names: Sequence[Any], draw_sets: float = np.inf
) -> pd.DataFrame:
    """Summarise (2, procedures, contrasts) counts."""
    covered, runs = counts
    coverage = covered / np.where(runs > 0, runs, np.nan)
    shared = np.array(
        [[p.alpha * (1 - p.alpha) / p.draws / draw_sets if p.draws else 0] for p in procedures]
    )
    error = np.sqrt(coverage * (1 - coverage) / runs + shared)
    keys = [(name, *options.key(chosen)) for name in names for chosen in procedures]
    return pd.DataFrame(
        {"coverage": coverage.T.ravel(), "mc_se": error.T.ravel(), "runs": runs.T.ravel()},
        pd.MultiIndex.from_tuples(keys, names=["coefficient", "method", "adjust", "bootstrap"]),
    )


def _truths(nma: MetaAnalysis, tau2: Any) -> dict[Any, Array]:
    """Return the theta to simulate from, under the label that the table gives it."""
    structure, theta = nma.data.linear.structure, nma.fit.estimates.theta
    frame = nma.specification.random_effects.frame
    if tau2 is None:
        simple = structure.size <= 1 and structure.kind != "unstructured"
        return {scalar_tau2(nma, theta) if simple else "fitted": theta}
    values = np.array(options.as_list(tau2))
    if (
        values.dtype.kind not in "iuf"
        or values.ndim != 1
        or not (np.isfinite(values) & (values >= 0)).all()
    ):
        raise ValueError(
            f"tau2 must be a number, 0 or more, or a list of such numbers, not {tau2!r}."
        )
    if not structure.size and values.any():
        raise NotApplicable("A common-effect model has no tau2 to set. Fit heterogeneity='shared'.")
    shape = structure.cone.identity
    if frame is not None and nma.data.design is None:  # independent effects of variance 1
        shape = structure.cone.vector(np.linalg.inv(frame.T @ frame))
    return {float(value): value * shape for value in values}


def _batch(
    linear: LinearModel,
    estimator: str,
    thetas: list[Array],
    procedures: Sequence[Procedure],
    width: bool,
    runs: int,
    seed: Any,
) -> tuple[Array, Array, int]:
    """Return each theta's counts and widths, and the number of failed bootstrap refits.

    No statistic's null distribution depends on the coefficients, so their true values are 0.
    """
    likelihood, rng, tally = likelihood_of(linear, estimator), np.random.default_rng(seed), Tally()
    form, (rows, columns) = likelihood.form, linear.design.shape
    normals, draw_seed = rng.standard_normal((runs, rows)), options.seed_from(rng)
    counts = np.zeros((len(thetas), 2, len(procedures), columns), dtype=int)
    widths = np.zeros((len(thetas), len(procedures), columns, runs * width))
    for some in batches(columns, max(200 * runs, 4 * sum(p.draws for p in procedures))):
        observed = Inference(likelihood, np.eye(columns)[some], procedures, draw_seed, tally)
        for theta, counted, measured in zip(thetas, counts, widths, strict=True):
            inference = observed.for_outcomes(likelihood.draw(theta / form.unit, normals))
            truth = np.zeros(len(inference.profile.rows))
            for number, chosen in enumerate(procedures):
                ratios = inference.ratio(chosen, truth).reshape(-1, runs)
                counted[:, number, some] = count_covered(ratios)
                if width:
                    measured[number, some] = np.diff(inference.limits(chosen)).reshape(-1, runs)
    return counts, widths, tally.failures
