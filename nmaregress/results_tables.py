"""The methods of `NMAResults` that return tables."""

from typing import Any

import pandas as pd

from .analysis import (
    contributions,
    coverage,
    description,
    effects,
    funnel,
    heterogeneity,
    influence,
    league,
    options,
    splitting,
)
from .analysis.fitted import MetaAnalysis
from .analysis.request import Request
from .choices import METHODS
from .display.text import square_league


class TableMethods:
    _fitted: MetaAnalysis

    def effects(
        self,
        versus: Any = None,
        at: Any = None,
        exp: bool = False,
        *,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Compare each treatment with the reference, or with another.

        Parameters
        ----------
        versus : optional
            The comparator.
        at : dict, optional
            Covariate values, such as ``{"year": 1990}``. An arm-level covariate also takes a
            value for each treatment: ``{"dose": {"A": 10}}``. By default numbers are at their
            mean and categories at their first level; a treatment that never has a dose keeps 0.
        exp : bool
            Give estimates and limits as ratios. ``se`` stays that of the logarithm.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower``, ``upper``, ``pvalue``, and the covariate values used.

        Examples
        --------
        >>> res.effects(exp=True, method="lr", adjust="bartlett").loc["self_help"].round(2).tolist()
        [1.49, 0.33, 0.76, 3.01, 0.24]
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return effects.effects(self._fitted, request, versus, at, exp)

    def test_contrast(
        self,
        r: Any,
        null: Any = 0,
        *,
        exp: bool = False,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Estimate and test linear contrasts of the coefficients, each on its own.

        Parameters
        ----------
        r : array_like, str, dict or DataFrame
            Weights, a row for each contrast; or expressions in the coefficients' names.
        null : float or array_like
            The value under the null hypothesis, on the analysis scale.
        exp : bool
            As in `effects`.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            The columns of `effects`, and the chi-square ``statistic`` before any adjustment.

        Examples
        --------
        >>> r = "treatment[T.grp_counseling] - treatment[T.self_help]"
        >>> res.test_contrast(r, method="lr")["estimate"].round(3).item()
        0.472
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return effects.test_contrast(self._fitted, request, r, null, exp)

    def compare_intervals(
        self,
        alpha: float = 0.05,
        *,
        bootstrap: int | None = None,
        rng: Any = None,
        closed_form_at: Any = None,
        estimator: Any = None,
        exp: bool = False,
    ) -> pd.DataFrame:
        """Set the Wald, LR and score intervals, plain and adjusted, side by side.

        Parameters
        ----------
        alpha, rng, closed_form_at
            As in `conf_int`.
        bootstrap : int, optional
            Add the bootstrap version of each, with this many draws.
        estimator : str or list, optional
            This fit's by default. ``["ml", "reml"]`` with a bootstrap gives all 24 procedures.
        exp : bool
            As in `effects`.

        Returns
        -------
        DataFrame
            Indexed by coefficient, estimator, method, adjust and bootstrap.

        Examples
        --------
        >>> res.compare_intervals().shape
        (18, 5)
        """
        return effects.compare_intervals(
            self._fitted, alpha, bootstrap, rng, closed_form_at, estimator, exp
        )

    def bartlett_terms(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each coefficient's adjustment terms, and the factors on its critical values.

        Parameters
        ----------
        alpha : float
            The Wald and score factors depend on it.

        Returns
        -------
        DataFrame
            ``a1_sq``, ``c2``, ``c1_sq``, and the factors ``wald``, ``lr`` and ``score``.

        Examples
        --------
        >>> res.bartlett_terms()["lr"].round(2).tolist()
        [1.02, 1.03, 1.02]
        """
        return effects.bartlett_terms(self._fitted, alpha)

    def prediction_intervals(
        self,
        versus: Any = None,
        at: Any = None,
        exp: bool = False,
        *,
        alpha: float = 0.05,
        df: float | None = None,
    ) -> pd.DataFrame:
        """Return the range of true effects to expect in a new study.

        The limits are estimate -/+ t sqrt(se^2 + tau2).

        Parameters
        ----------
        versus, at, exp, alpha
            As in `effects`.
        df : float, optional
            The degrees of freedom of t. By default those of Q, as in netmeta; ``np.inf`` gives
            metafor's normal quantile.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``tau2`` (NaN if the studies leave it open), ``lower``,
            ``upper`` and ``df``.

        Examples
        --------
        >>> res.prediction_intervals().loc["self_help", ["lower", "upper", "df"]].round(2).tolist()
        [-1.15, 1.94, 23.0]
        """
        return effects.prediction_intervals(self._fitted, versus, at, exp, alpha, df)

    def league_table(
        self,
        *,
        long: bool = False,
        direct: bool = False,
        at: Any = None,
        exp: bool = False,
        decimals: int = 2,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Compare every pair of treatments.

        Parameters
        ----------
        long : bool
            False gives a square of text, each cell its row's treatment against its column's.
            True gives numbers: a row for each pair, treat1 against treat2, with the direct
            estimate and its share of the evidence beside the network's.
        direct : bool
            In the square, show direct estimates above the diagonal. They use the network's
            heterogeneity and have Wald intervals; `node_split` gives them adjusted ones.
        at, exp
            As in `effects`.
        decimals : int
            For the square. Small numbers get more.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> res.league_table(exp=True).loc["self_help", "no_contact"]
        '1.49 (0.78, 2.83)'
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        table = league.league(self._fitted, request, at, exp)
        if long:
            return table
        return square_league(table, self._fitted.description.treatments, exp, direct, decimals)

    def rank(
        self,
        better: str,
        *,
        at: Any = None,
        draws: int = league.RANK_DRAWS,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = 0,
    ) -> pd.DataFrame:
        """Rank the treatments, the best first.

        Parameters
        ----------
        better : {"higher", "lower"}
            Which values of the outcome are good. There is no default.
        at
            As in `effects`.
        draws : int
            Draws from the estimates' normal distribution, for all columns but ``p_score``.
        method, adjust, bootstrap
            As in `conf_int`; they set the one-sided p-values that ``p_score`` averages.
        rng : int or Generator
            Fixed by default, so that a ranking repeats.

        Returns
        -------
        DataFrame
            ``p_score``, ``sucra``, ``mean_rank``, and the probabilities ``rank_1``, ``rank_2``, ...

        Examples
        --------
        >>> res.rank(better="higher").index[0]
        'grp_counseling'
        """
        request = Request.of(0.05, method, adjust, bootstrap, rng)
        return league.rank(self._fitted, request, better, at, draws, rng)

    def heterogeneity(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return tau2, tau, I2, and Q split within and between designs.

        Parameters
        ----------
        alpha : float
            For the profile-likelihood interval of tau2 and the test-based one of I2.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower``, ``upper``, ``df``, ``pvalue`` and a ``note``. With several
            variance parameters there is a row for each comparison or weight, with no interval.

        Examples
        --------
        >>> res.heterogeneity().loc["tau2", "upper"].round(3).item()
        1.056
        """
        return heterogeneity.heterogeneity(self._fitted, alpha)

    def inconsistency(self) -> pd.DataFrame:
        """Test whether treatment effects differ between designs.

        The model is refitted with an effect for each treatment in each design, and the added
        coefficients get a joint Wald test. A formula with classes or components gets a second
        row, which tests it against a free effect for each treatment.

        Returns
        -------
        DataFrame
            ``statistic``, ``df``, ``pvalue``, the refit's ``tau2``, ``testable`` and a ``note``.

        Examples
        --------
        >>> res.inconsistency()["pvalue"].round(3).item()
        0.643
        """
        return heterogeneity.inconsistency(self._fitted)

    def node_split(
        self,
        approach: str | None = None,
        *,
        at: Any = None,
        exp: bool = False,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Set each comparison's direct evidence against its indirect evidence.

        Parameters
        ----------
        approach : {"back-calculation", "refit"}, optional
            Back-calculation takes the direct estimate out of the network's, as netmeta does.
            "refit" adds a direct-against-indirect parameter, and allows any interval and
            covariates. The default is back-calculation where it applies. The table says which.
        at, exp
            As in `effects`.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            For treat1 against treat2: ``direct``, ``indirect`` and their ``difference``, each
            with a standard error and limits; ``pvalue``; ``testable``; and if not, a ``note``.

        Examples
        --------
        >>> split = res.node_split("refit", method="lr", adjust="bartlett")
        >>> bool((split["pvalue"] > 0.05).all())
        True
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return splitting.node_split(self._fitted, request, approach, at, exp)

    def contributions(self, kind: str = "paths", *, at: Any = None) -> pd.DataFrame:
        """Show where each network estimate comes from, as proportions.

        Parameters
        ----------
        kind : {"paths", "studies", "direct"}
            The contribution of each direct comparison, by shortest paths; each study's weight,
            which is its share of the estimate's variance; or the share of direct evidence.
            Equally short paths are taken in the order of the treatments' names, as in netmeta,
            so renaming treatments can move a contribution by a point or two.
        at
            As in `effects`.

        Returns
        -------
        DataFrame
            A row for each pair of treatments.

        Examples
        --------
        >>> res.contributions().sum(axis=1).round(6).tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        return contributions.contributions(self._fitted, kind, at)

    def influence(self, versus: Any = None, at: Any = None) -> pd.DataFrame:
        """Refit without each study in turn.

        Parameters
        ----------
        versus, at
            As in `effects`.

        Returns
        -------
        DataFrame
            By study: ``tau2`` without it (with several variances, their average over the
            comparisons) and ``tau2_change``; the studentised deleted ``residual`` of its most
            surprising pair of arms; the ``df`` and ``pvalue`` of all its residuals together;
            ``cooks_distance``; whether leaving it out ``disconnects`` the network; and the
            ``change`` in each effect, NaN where none is left.

        Examples
        --------
        >>> res.influence()["residual"].abs().idxmax().item()
        1
        """
        return influence.influence(self._fitted, versus, at)

    def describe(self, by: str = "treatment") -> pd.DataFrame:
        """Count studies, participants and events, before any continuity correction.

        Parameters
        ----------
        by : {"treatment", "comparison"}

        Returns
        -------
        DataFrame
            ``studies``, and whichever of ``participants``, ``events`` and ``time`` the outcome has.

        Examples
        --------
        >>> res.describe().loc["self_help"].tolist()
        [6, 1571, 155]
        """
        return description.describe(self._fitted, by)

    def covariates(self, data: pd.DataFrame | None = None, columns: Any = None) -> pd.DataFrame:
        """Summarise covariates over the studies of each comparison, to judge transitivity.

        Parameters
        ----------
        data : DataFrame, optional
            A table with the study column. By default the formula's covariates are used, as the
            model keeps no others.
        columns : list, optional
            The covariates. Each is averaged over a study's rows; a category gives its shares.

        Returns
        -------
        DataFrame
            ``studies`` with a value, and their ``mean``, ``sd``, ``min`` and ``max``.

        Examples
        --------
        >>> res.covariates(data, ["year"])["studies"].tolist()
        [2, 15, 3, 4, 2, 2]
        """
        return description.covariate_table(self._fitted, data, columns)

    def funnel_test(
        self,
        order: Any = None,
        *,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Test for small-study effects: a comparison-adjusted Egger regression.

        The model is refitted with each effect's standard error as a covariate.

        Parameters
        ----------
        order : list, optional
            All treatments, from the oldest or least favoured to the newest. The test looks for
            bias in one direction of this order. By default the reference comes first, then the
            others from most to least studied; ``attrs["order"]`` shows it.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            One row: the slope on the standard error, with the columns of `test_contrast`.

        Examples
        --------
        >>> res.funnel_test().index.tolist()
        ['asymmetry']
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return funnel.funnel_test(self._fitted, request, order)

    def simulate_coverage(
        self,
        tau2: Any = None,
        *,
        runs: int = 5000,
        width: bool = False,
        alpha: float = 0.05,
        method: Any = METHODS,
        adjust: Any = (None, "bartlett"),
        bootstrap: Any = None,
        rng: Any = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Simulate this network under the normal model, and count the intervals that cover.

        Parameters
        ----------
        tau2 : float or list, optional
            True values; the fitted one by default. With several variance parameters, a value
            is given to every comparison, or to every matrix of a list.
        runs : int
            Simulated data sets for each value.
        width : bool
            Also find each run's limits, which is slower, and report the median width.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`. ``method``, ``adjust`` and ``bootstrap`` may be lists.
        n_jobs : int, optional
            Workers, as in joblib. The result does not depend on their number.

        Returns
        -------
        DataFrame
            ``coverage`` as a proportion, its Monte Carlo standard error ``mc_se``, ``runs`` and
            ``median_width``, by tau2, coefficient, method, adjust and bootstrap.

        Examples
        --------
        >>> table = res.simulate_coverage(method="lr", adjust="bartlett", rng=1)
        >>> bool(table["coverage"].between(0.94, 0.96).all())
        True
        """
        procedures = options.several(alpha, method, adjust, bootstrap)
        return coverage.simulate_coverage(self._fitted, procedures, tau2, runs, width, rng, n_jobs)
