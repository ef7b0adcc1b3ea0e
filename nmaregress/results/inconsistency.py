"""Disagreement between direct and indirect evidence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ..analysis.inconsistency import inconsistency_table
from ..analysis.node_split import split_nodes
from ..analysis.shared.request import Request
from ..arguments import CovariateValues, Seed
from ..choices import Adjustment, Method
from ..display.plots import figures
from .topic import Topic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Inconsistency(Topic):
    def inconsistency(
        self,
        *,
        alpha: float = 0.05,
        method: Method = "wald",
        adjust: Adjustment | None = None,
        bootstrap: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test whether treatment effects differ between designs.

        The model is refitted with an effect for each treatment in each design, and the added
        coefficients get a joint test. A formula with classes or components gets a second
        row, which tests it against a free effect for each treatment.

        With few studies the plain Wald test rejects far too often: use
        ``method="lr", bootstrap=1999``.

        Parameters
        ----------
        alpha, method, adjust, bootstrap, rng
            As in `conf_int`.

        Returns
        -------
        DataFrame
            ``statistic``, ``df``, ``pvalue``, the refit's ``tau2``, ``testable``, and a ``note``
            as in `test_terms`.

        Examples
        --------
        >>> res.inconsistency()["pvalue"].round(3).item()
        0.643
        """
        return inconsistency_table(self._nma, Request.of(alpha, method, adjust, bootstrap, rng))

    def node_split(
        self,
        approach: Literal["back-calculation", "refit"] | None = None,
        *,
        at: CovariateValues | None = None,
        exp: bool = False,
        alpha: float = 0.05,
        method: Method = "wald",
        adjust: Adjustment | None = None,
        bootstrap: int | None = None,
        rng: Seed = None,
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
        return split_nodes(self._nma, request, approach, at, exp)

    def plot_node_split(self, ax: Axes | None = None, **options: Any) -> Figure:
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
        return figures.node_split(ax, self._nma, self.node_split(**self._as_ratios(options)))
