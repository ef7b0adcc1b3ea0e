"""One request for intervals and p-values: every table gets its inference from here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...arguments import Seed
from ...core.inference.bootstrap import Tally
from ...core.inference.contrasts import Inference
from ...core.inference.procedure import Procedure
from ...core.inference.search import closed_form
from ...core.likelihoods.fit import Fit
from ...core.numerics.arrays import Array, batches
from ...errors import NMAWarning, listing, warn
from . import options
from .progress import Progress

_INSTEAD = "Use method='lr' with adjust='bartlett' or 'exact'."
_PROBLEMS = {
    "inestimable": "{} cannot be estimated from these studies, and is shown as NaN.",
    "undetermined": (
        "The data do not determine the between-study variance behind {}. Its standard error and "
        "plain Wald interval rest on an arbitrary value, and other intervals are infinite. "
        "Use heterogeneity='shared'."
    ),
    "understated": (
        "The data do not determine the between-study variance behind {}. ML takes the least it "
        "can, so the intervals are too narrow. Use heterogeneity='shared'."
    ),
    "turning": (
        "The interval for {} is infinite: with so few studies the Bartlett-adjusted critical value "
        f"has passed its turning point at this alpha, and says nothing. {_INSTEAD}"
    ),
    "bounded": (
        "The score interval for {} is infinite: the score statistic is bounded, and with so few "
        f"studies it stays below its critical value. {_INSTEAD}"
    ),
    "unbounded": (
        "The interval for {} is infinite: the test accepts the furthest value tried, as the "
        "studies are too few for this model. Use a simpler heterogeneity structure or a larger "
        "alpha."
    ),
    "empty": (
        "The closed form for {} is empty, and shown as NaN, because the test rejects the value "
        "in closed_form_at. Leave closed_form_at out to invert the test."
    ),
    "rejected": (
        "The test rejects the value in closed_form_at for {}, so the closed form is no confidence "
        "interval there. Leave closed_form_at out to invert the test."
    ),
    "failed": (
        "A constrained fit for {} did not converge, so the result is NaN. Use method='wald' "
        "without a bootstrap, or a simpler heterogeneity structure."
    ),
}


@dataclass(frozen=True)
class Answer:
    """Results for r contrasts; ``limits`` is (r, 2)."""

    estimate: Array
    se: Array
    limits: Array
    statistic: Array
    pvalue: Array

    @classmethod
    def wald(
        cls, estimate: Array, variance: Array, quantile: float, nulls: Array | float = 0.0
    ) -> "Answer":
        """Give plain Wald results; there is no test where the variance is 0 or NaN."""
        statistic = (estimate - nulls) ** 2 / np.where(variance > 0, variance, np.nan)
        limits = closed_form(estimate, variance, np.array(quantile))
        return cls(estimate, np.sqrt(variance), limits, statistic, special.chdtrc(1, statistic))

    def columns(self) -> dict[str, Array]:
        lower, upper = self.limits.T
        return {
            "estimate": self.estimate,
            "se": self.se,
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalue,
        }


class Request:
    """The procedures asked for. As a context, it shows progress and gives each warning once."""

    def __init__(self, procedures: Sequence[Procedure], rng: Seed = None) -> None:
        self.procedures, self.procedure = procedures, procedures[0]
        self.seed = options.seed_from(rng) if any(p.draws for p in procedures) else 0
        self._progress = Progress(
            "Bootstrap" if any(p.draws for p in procedures) else "Intervals", "refits"
        )
        self._tally = Tally(self._progress.advance)
        self._problems: dict[str, dict[Any, None]] = defaultdict(dict)

    @classmethod
    def of(cls, alpha: Any, method: Any, adjust: Any, bootstrap: Any, rng: Seed) -> "Request":
        return cls([options.procedure(alpha, method, adjust, bootstrap)], rng)

    def __enter__(self) -> "Request":
        return self

    def __exit__(self, error_type: object, *exception: object) -> None:
        self._progress.__exit__()
        if error_type is not None:
            return
        for kind, message in zip(self._problems, self.warnings(), strict=True):
            warn(message, ConvergenceWarning if kind == "failed" else NMAWarning)
        if self._tally.failures:
            warn(
                f"{self._tally.failures} of {self._tally.refits} bootstrap refits did not "
                "converge. They count as extreme, which can only widen an interval.",
                ConvergenceWarning,
            )

    def warnings(self) -> list[str]:
        return [_PROBLEMS[kind].format(listing(rows, 10)) for kind, rows in self._problems.items()]

    @property
    def label(self) -> str:
        return f"{options.level(self.procedure.alpha)} {options.method_name(self.procedure)}"

    def stamp(self, table: pd.DataFrame, **details: Any) -> pd.DataFrame:
        """Say how a table was computed, where it prints and in its attrs."""
        # Short, or pandas would hide columns to fit it in.
        short = self.label.replace("likelihood ratio", "LR").replace("-adjusted", "")
        table.columns.name = short.partition(" (")[0]
        table.attrs.update(interval=self.label, **details)
        return table

    def answer(self, fit: Fit, contrasts: Array, labels: Sequence[Any], **wanted: Any) -> Answer:
        return self.answers(fit, contrasts, labels, **wanted)[0]

    def answers(
        self,
        fit: Fit,
        contrasts: Array,
        labels: Sequence[Any],
        *,
        nulls: Array | float | None = 0.0,
        limits: bool = True,
        closed_form_at: Array | None = None,
    ) -> list[Answer]:
        """Answer for (r, p) contrasts under each procedure; ``nulls=None`` skips the tests.

        A row of NaN marks a contrast that cannot be estimated. A row of zeros, such as two
        treatments of one class, is known to be 0 and has no p-value.
        """
        estimate = contrasts @ fit.estimates.params
        variance = fit.estimates.variance(contrasts)
        tested = np.broadcast_to(0.0 if nulls is None else nulls, len(contrasts))
        usable = np.flatnonzero(variance > 0)
        self._flag("inestimable", labels, np.flatnonzero(np.isnan(estimate)))
        unsettled = usable[:0]
        if fit.unidentified is not None:
            blind = usable[fit.unidentified.unsettles(contrasts[usable])]
            # The restricted likelihood is flat there; ML has a maximum, but a spurious one.
            unsettled = blind if fit.estimator == "reml" else unsettled
            self._flag("undetermined" if fit.estimator == "reml" else "understated", labels, blind)

        results = {}
        for chosen in self.procedures:
            options.check_supported(fit, chosen)
            result = Answer.wald(estimate, variance, chosen.quantile, tested)
            if not chosen.is_plain_wald:
                result.limits[unsettled] = (-np.inf, np.inf)
                result.statistic[unsettled] = result.pvalue[unsettled] = np.nan
            results[chosen] = result

        refitting = [chosen for chosen in self.procedures if not chosen.is_plain_wald]
        usable = np.setdiff1d(usable, unsettled) if len(unsettled) else usable
        for some in batches(len(usable) * bool(refitting), 4 * sum(p.draws for p in refitting)):
            rows = usable[some]
            inference = Inference(
                fit.likelihood, contrasts[rows], refitting, self.seed, self._tally
            )
            names = [labels[row] for row in rows]
            for chosen in refitting:
                result = results[chosen]
                if nulls is not None:
                    result.statistic[rows], result.pvalue[rows] = inference.test(
                        chosen, tested[rows]
                    )
                    self._flag("failed", names, np.flatnonzero(np.isnan(result.pvalue[rows])))
                if limits:
                    fixed = None if closed_form_at is None else closed_form_at[rows]
                    result.limits[rows] = self._limits(inference, chosen, names, fixed)
        return [results[chosen] for chosen in self.procedures]

    def _limits(
        self, inference: Inference, chosen: Procedure, labels: list[Any], fixed: Array | None
    ) -> Array:
        if fixed is None or (chosen.method == "wald" and chosen.adjust and not chosen.draws):
            limits = inference.limits(chosen)
            failed = np.isnan(limits).any(axis=1)
        else:
            limits, ratio = (
                inference.closed_form_limits(chosen, fixed),
                inference.ratio(chosen, fixed),
            )
            failed, empty = np.isnan(ratio), np.isnan(limits[:, 0])
            self._flag("empty", labels, np.flatnonzero(empty & ~failed))
            self._flag("rejected", labels, np.flatnonzero((ratio > 1) & ~empty))
        self._flag("failed", labels, np.flatnonzero(failed))
        infinite = np.isinf(limits).any(axis=1)
        if infinite.any():
            turned = np.zeros(len(limits), dtype=bool)
            if chosen.adjust == "bartlett" and not chosen.draws:
                turned = np.isinf(inference.terms.critical_value(chosen.method, chosen.quantile))
            self._flag("turning", labels, np.flatnonzero(turned))
            kind = "bounded" if chosen.method == "score" else "unbounded"
            self._flag(kind, labels, np.flatnonzero(infinite & ~turned))
        return limits

    def _flag(self, kind: str, labels: Sequence[Any], rows: Array) -> None:
        for row in rows:
            self._problems[kind][labels[row]] = None
