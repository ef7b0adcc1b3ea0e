"""The methods of `NMAResults` that draw figures or write a report."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from .analysis.curves import plausible_variances
from .analysis.request import Request
from .analysis.review import Review
from .display import figures, report
from .display.files import write_files
from .display.plots import grids
from .results_tables import TableMethods


class OutputMethods(TableMethods):
    def _as_ratios(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"exp": self._fitted.description.ratio, **options}

    def plot_network(self, ax: Any = None) -> Any:
        """Draw the network, with nodes sized by participants or studies, and lines by studies.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_network()
        """
        return figures.network(ax, self._fitted)

    def plot_forest(self, ax: Any = None, **options: Any) -> Any:
        """Draw each treatment's effect with its numbers, on a log axis for ratios.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        **options
            Those of `effects`; ``exp`` is True for ratios unless given.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_forest(method="lr", adjust="bartlett")
        """
        return figures.forest(ax, self._fitted, self.effects(**self._as_ratios(options)))

    def plot_intervals(self, ax: Any = None, *, coefficients: Any = None, **options: Any) -> Any:
        """Draw the intervals of all the methods side by side, under both ML and REML.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        coefficients : list of str, optional
            Those to draw; all by default.
        **options
            Those of `compare_intervals`; ``exp`` is True for ratios unless given.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_intervals()
        """
        table = self.compare_intervals(**self._as_ratios({"estimator": ["ml", "reml"], **options}))
        return figures.methods(ax, self._fitted, table, coefficients)

    def plot_pvalue(
        self, ax: Any = None, *, r: Any = None, method: str = "lr", alpha: float = 0.05
    ) -> Any:
        """Draw a contrast's p-value against its null value: Wald, and a method plain and adjusted.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        r : optional
            A treatment, to compare with the reference, or a contrast as in `test_contrast`.
            The first treatment by default.
        method, alpha
            As in `conf_int`. A line marks ``alpha``: the curves cross it at their limits.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_pvalue(r="self_help")
        """
        return figures.p_values(ax, self._fitted, r, method, alpha)

    def plot_league(self, ax: Any = None, **options: Any) -> Any:
        """Draw every pair of treatments as a heat map.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        **options
            ``at`` and the interval's keywords, as in `league_table`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_league()
        """
        long = self.league_table(long=True, **self._as_ratios(options))
        return figures.league_map(ax, self._fitted, long)

    def plot_ranks(self, ax: Any = None, *, better: str, **options: Any) -> Any:
        """Draw each treatment's probability of each rank.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        better, **options
            As in `rank`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_ranks(better="higher")
        """
        return grids.ranks(ax, self.rank(better, **options))

    def plot_node_split(self, ax: Any = None, **options: Any) -> Any:
        """Draw direct against indirect evidence, for the comparisons that have both.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        **options
            Those of `node_split`; ``exp`` is True for ratios unless given.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_node_split()
        """
        return figures.node_split(ax, self._fitted, self.node_split(**self._as_ratios(options)))

    def plot_funnel(self, ax: Any = None, *, order: Any = None, alpha: float = 0.05) -> Any:
        """Draw a comparison-adjusted funnel.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        order : list, optional
            As in `funnel_test`.
        alpha : float
            The triangle would hold all but this share of studies if there were no heterogeneity.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_funnel()
        """
        return figures.funnel_plot(ax, self._fitted, order, alpha)

    def plot_covariate(
        self,
        ax: Any = None,
        *,
        covariate: str | None = None,
        treatments: Any = None,
        at: Any = None,
        alpha: float = 0.05,
        method: str = "wald",
        adjust: str | None = None,
        bootstrap: int | None = None,
        rng: Any = None,
    ) -> Any:
        """Draw effects against a covariate, with the studies that have the reference.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        covariate : str, optional
            Needed if the formula has several. ``at`` sets the others, as in `effects`.
        treatments : list, optional
            Those to draw; all by default. Up to five get interval bands.
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> formula = "odds_ratio(events, n) ~ treatment * center(year)"
        >>> figure = nr.NMAModel.from_formula(formula, data).fit().plot_covariate()
        """
        request = Request.of(alpha, method, adjust, bootstrap, rng)
        return figures.covariate(ax, self._fitted, request, covariate, treatments, at)

    def plot_coverage(
        self,
        ax: Any = None,
        *,
        table: pd.DataFrame | None = None,
        coefficient: str | None = None,
        **options: Any,
    ) -> Any:
        """Draw each method's simulated coverage against the true tau2.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        table : DataFrame, optional
            A result of `simulate_coverage`. Without it, one is simulated over a range of tau2.
        coefficient : str, optional
            The first by default.
        **options
            Those of `simulate_coverage`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = res.plot_coverage(runs=500, rng=1)
        """
        if table is None:
            table = self.simulate_coverage(**{"tau2": plausible_variances(self._fitted), **options})
        elif options:
            raise ValueError("Give either a table, or options for simulating one.")
        return figures.coverage_curves(ax, self._fitted, table, coefficient)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        better: str | None = None,
        at: Any = None,
        title: str = "Network meta-analysis",
        alpha: float = 0.05,
        method: str | None = None,
        adjust: str | None = "default",
        bootstrap: int | None = None,
        rng: Any = 0,
    ) -> None:
        """Write the whole analysis as one HTML page that works offline.

        The page holds the columns that the model used, and code that reproduces it.

        Parameters
        ----------
        path : path
            An earlier file is replaced only once the new one is complete.
        better : {"higher", "lower"}, optional
            Without it there is no ranking.
        at
            As in `effects`.
        title : str
        alpha, method, adjust, bootstrap
            As in `conf_int`, but by default LR with Bartlett's adjustment; after
            ``estimator="dl"``, plain Wald.
        rng : int or Generator
            The page shows the seed.

        Examples
        --------
        >>> res.report("nma.html", better="higher")
        """
        review = Review.of(self._fitted, better, at, alpha, method, adjust, bootstrap, rng)
        write_files([(Path(path), report.render(review, title).encode())])
