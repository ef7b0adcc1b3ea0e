"""The standard tables of an analysis, all under one choice of interval."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..choices import METHODS
from ..core.inference.procedure import Procedure
from ..errors import check_choice
from . import coverage, description, effects, heterogeneity, league, options, splitting
from .fitted import MetaAnalysis, NotApplicable
from .request import Request

COVERAGE_RUNS = 2000


@dataclass
class Review:
    """Computes each table when it is first asked for.

    Attributes
    ----------
    cautions : dict
        The warnings that each table gave, so that a report can print them beside it.
    """

    fitted: MetaAnalysis
    procedure: Procedure
    seed: int
    better: str | None
    at: Any
    cautions: dict[str, list[str]] = field(default_factory=dict)
    _tables: dict[str, pd.DataFrame | str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        fitted: MetaAnalysis,
        better: Any,
        at: Any,
        alpha: float,
        method: str | None,
        adjust: Any,
        bootstrap: Any,
        rng: Any,
    ) -> "Review":
        """Choose the interval: by default LR with Bartlett's adjustment, or Wald after moments."""
        check_choice("better", better, (None, "higher", "lower"))
        moments = fitted.fit.estimator == "dl"
        if adjust == "default":
            adjust = None if moments else "bartlett"
        chosen = options.procedure(
            alpha, method or ("wald" if moments else "lr"), adjust, bootstrap
        )
        options.check_supported(fitted.fit, chosen)
        seed = rng if isinstance(rng, int) else options.seed_from(rng) % 2**32
        return cls(fitted, chosen, seed, better, at)

    def request(self) -> Request:
        return Request([self.procedure], self.seed)

    def table(self, name: str) -> pd.DataFrame | str:
        """Return a table, or the reason why this model has none."""
        if name not in self._tables:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    self._tables[name] = self._recipes()[name]()
                except NotApplicable as reason:
                    self._tables[name] = str(reason)
            self.cautions[name] = list(dict.fromkeys(str(warning.message) for warning in caught))
        return self._tables[name]

    def _recipes(self) -> dict[str, Callable[[], pd.DataFrame]]:
        fitted, at, alpha, exp = (
            self.fitted,
            self.at,
            self.procedure.alpha,
            self.fitted.description.ratio,
        )
        return {
            "effects": lambda: effects.effects(fitted, self.request(), None, at, exp),
            "coefficients": self._coefficients,
            "league": lambda: league.league(fitted, self.request(), at, exp),
            "ranking": self._ranking,
            "heterogeneity": lambda: heterogeneity.heterogeneity(fitted, alpha),
            "prediction": lambda: effects.prediction_intervals(fitted, None, at, exp, alpha, None),
            "inconsistency": lambda: heterogeneity.inconsistency(fitted),
            "node_split": lambda: splitting.node_split(fitted, self.request(), None, at, exp),
            "treatments": lambda: description.describe(fitted, "treatment"),
            "comparisons": lambda: description.describe(fitted, "comparison"),
            "methods": self._methods,
            "coverage": self._coverage,
        }

    def _coefficients(self) -> pd.DataFrame:
        request, description = self.request(), self.fitted.description
        answer = effects.coefficients(self.fitted, request, test=True)
        table = pd.DataFrame(answer.columns(), pd.Index(description.names, name="coefficient"))
        return request.stamp(table, scale=description.scale)

    def _ranking(self) -> pd.DataFrame:
        if self.better is None:
            raise NotApplicable(
                "A ranking needs to know which direction is good: give better='higher' or 'lower'."
            )
        return league.rank(
            self.fitted, self.request(), self.better, self.at, league.RANK_DRAWS, self.seed
        )

    def _check_adjustable(self) -> None:
        if not len(self.fitted.fit.estimates.theta):
            raise NotApplicable(
                "A common-effect model estimates no variance, so there is nothing to adjust for."
            )
        if self.fitted.fit.estimator == "dl":
            raise NotApplicable(
                "The adjustment rests on a likelihood, and this is a moment fit. Fit by REML to "
                "see it."
            )

    def _methods(self) -> pd.DataFrame:
        self._check_adjustable()
        exp = self.fitted.description.ratio
        return effects.compare_intervals(
            self.fitted, self.procedure.alpha, None, None, None, None, exp
        )

    def _coverage(self) -> pd.DataFrame:
        self._check_adjustable()
        if self.fitted.description.between.kind != "shared":
            raise NotApplicable(
                "Simulating this structure takes too long for a report. Use simulate_coverage()."
            )
        procedures = options.several(self.procedure.alpha, METHODS, (None, "bartlett"), None)
        # An estimate of 0 from few studies would flatter every method, so try a high tau2 too.
        table = self.table("heterogeneity")
        if isinstance(table, str):
            raise NotApplicable(table)
        variance = table.loc["tau2"]
        values = [value for value in variance[["estimate", "upper"]] if value < float("inf")]
        return coverage.simulate_coverage(
            self.fitted, procedures, values, COVERAGE_RUNS, False, self.seed, 1
        )
