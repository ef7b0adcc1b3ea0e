"""The studies, and what each adds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ..analysis.characteristics import covariate_table, describe
from ..analysis.contributions import contribution_table
from ..analysis.funnel import funnel_test
from ..analysis.influence import influence_table
from ..analysis.shared.request import Request
from ..arguments import CovariateValues, Label, Seed
from ..choices import Adjustment, Method
from ..display.plots import figures
from .topic import Topic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Evidence(Topic):
    def describe(self, by: Literal["treatment", "comparison"] = "treatment") -> pd.DataFrame:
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
        return describe(self._nma, by)

    def covariates(
        self, data: pd.DataFrame | None = None, columns: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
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
        return covariate_table(self._nma, data, columns)

    def contributions(
        self,
        kind: Literal["paths", "studies", "direct"] = "paths",
        *,
        at: CovariateValues | None = None,
    ) -> pd.DataFrame:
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
        return contribution_table(self._nma, kind, at)

    def influence(
        self, versus: Label | None = None, at: CovariateValues | None = None
    ) -> pd.DataFrame:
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
        return influence_table(self._nma, versus, at)

    def funnel_test(
        self,
        order: Sequence[Label] | None = None,
        *,
        alpha: float = 0.05,
        method: Method = "wald",
        adjust: Adjustment | None = None,
        bootstrap: int | None = None,
        rng: Seed = None,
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
        return funnel_test(self._nma, request, order)

    def plot_network(self, ax: Axes | None = None) -> Figure:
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
        return figures.network(ax, self._nma)

    def plot_funnel(
        self, ax: Axes | None = None, *, order: Sequence[Label] | None = None, alpha: float = 0.05
    ) -> Figure:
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
        return figures.funnel_plot(ax, self._nma, order, alpha)
